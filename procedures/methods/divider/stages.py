"""A stage is the circuit with one reference. A step has one for each reference that it uses."""

from dataclasses import dataclass
from functools import cached_property

from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.relay_switch import RelaySwitchSpec
from ...equipment.source import SourceSpec
from ...items import specs_in
from .roles import Input, Reference, Setup, meter_of, rating_of
from .settings import Settings

PROVING_VOLTAGE = 1000.0
# Well above any charge that is left in a circuit which counts as discharged.
_CALIBRATOR_PROBE = 200.0


@dataclass(frozen=True)
class Stage:
    setup: Setup
    settings: Settings
    reference: Reference

    @property
    def source(self) -> SourceSpec:
        return self.reference if isinstance(self.reference, SourceSpec) else self.setup.supply

    @cached_property
    def inputs(self) -> dict[str, Input]:
        """By the name of their column in the tables."""
        own = {} if isinstance(self.reference, SourceSpec) else {"reference": self.reference}
        return {**own, **self.setup.tested}

    @property
    def dividers(self) -> tuple[DividerSpec, ...]:
        return tuple(one for one in self.inputs.values() if isinstance(one, DividerSpec))

    @property
    def meters(self) -> list[MeterSpec]:
        return [meter_of(one) for one in self.inputs.values()]

    @property
    def is_plain(self) -> bool:
        """One reference divider serves every level."""
        return isinstance(self.reference, DividerSpec) and len(self.setup.references) == 1

    @property
    def levels(self) -> list[float]:
        chosen = ((v, reference_at(self.setup, self.settings, v)) for v in self.settings.voltages)
        return [volts for volts, reference in chosen if reference.name == self.reference.name]

    @property
    def idle(self) -> tuple[Reference, ...]:
        """The references that must be off the high-voltage side."""
        own = (self.reference.name, self.source.name)
        return tuple(one for one in self.setup.references if one.name not in own)

    @property
    def endangered(self) -> tuple[Reference, ...]:
        """Those of them that one of its levels would harm."""
        highest = max(map(abs, self.levels), default=0.0)
        return tuple(one for one in self.idle if rating_of(one) < highest)

    @property
    def unwatched(self) -> tuple[DividerSpec, ...]:
        """The smaller idle dividers that have no meter of their own to show a voltage."""
        dividers = (one for one in self.idle if isinstance(one, DividerSpec))
        shared, own = self.setup.shared_meters, rating_of(self.reference)
        return tuple(one for one in dividers if one.meter.name in shared and rating_of(one) < own)

    @property
    def probe(self) -> float:
        """A voltage that every reference bears, even from a supply that is far off."""
        halves = () if self.is_plain else (rating_of(one) / 2 for one in self.setup.references)
        return min((PROVING_VOLTAGE, *halves))

    @property
    def first_connected(self) -> tuple[Input, ...]:
        alone = {"test divider warm": self.setup.dividers, "reference warm": self.dividers[:1]}
        return alone.get(self.settings.test, tuple(self.inputs.values()))

    @property
    def added_later(self) -> tuple[DividerSpec, ...]:
        return tuple(one for one in self.dividers if one not in self.first_connected)

    @property
    def live_switch(self) -> RelaySwitchSpec | None:
        """The switch that adds those under voltage, if it is rated for that."""
        switch, level = self.setup.switch, abs(self.settings.stability_level)
        return (
            switch if switch and self.added_later and level <= (switch.live_voltage or 0) else None
        )


def reference_at(setup: Setup, settings: Settings, volts: float) -> Reference:
    """The one that the settings name, or else the smallest that bears the level."""
    references = setup.references
    if len(references) == 1:
        return references[0]
    named = (one.reference for one in settings.level_references if one.level == volts)
    if chosen := {one.name: one for one in references}.get(next(named, "")):
        return chosen
    if settings.is_stability:
        references = [one for one in references if isinstance(one, DividerSpec)] or references
    able = (one for one in references if abs(volts) <= rating_of(one))
    return min(able, key=rating_of, default=max(references, key=rating_of))


def stage_at(setup: Setup, settings: Settings, volts: float) -> Stage:
    return Stage(setup, settings, reference_at(setup, settings, volts))


def stages_of(setup: Setup, settings: Settings) -> list[Stage]:
    """In the order of their first levels."""
    stages = (stage_at(setup, settings, volts) for volts in settings.voltages)
    return list({stage.reference.name: stage for stage in stages}.values())


def calibrator_probe(calibrator: SourceSpec) -> float:
    """The voltage by which an idle calibrator shows whether it is still on the dividers."""
    sign = -1 if calibrator.polarity == "negative" else 1
    return sign * min(_CALIBRATOR_PROBE, rating_of(calibrator))


def unused_items(setup: Setup, settings: Settings) -> list[str]:
    """The names of those on which no result rests."""
    stages = stages_of(setup, settings)
    used = specs_in([(s.source, s.reference, setup.dividers, s.live_switch) for s in stages])
    return sorted({item.name for item in specs_in(setup)} - {item.name for item in used})
