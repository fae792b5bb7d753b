"""The roles of the divider comparison, and what each kind of reference can bear."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import Field, field_validator

from ....analysis.fields import Advanced, Model
from ....drivers.errors import InstrumentError
from ....drivers.roles import VoltageSource, Voltmeter
from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.relay_switch import RelaySwitchSpec
from ...equipment.source import SourceSpec, VoltageSourceSpec
from ...items import Spec

Reference = DividerSpec | MeterSpec | SourceSpec
Input = DividerSpec | MeterSpec
"""What gives a reading of the high voltage: a divider, or a meter alone."""
_HIGHEST_CALIBRATOR = 1100.0
_TOP_RANGES = (1000.0, 200.0, 100.0, 10.0)


class Setup(Model):
    supply: VoltageSourceSpec
    """The high-voltage supply."""
    reference: Reference
    """The divider whose scale factor is known. Up to 1 kV, a meter or a calibrator will do."""
    dividers: tuple[DividerSpec, ...] = Field(min_length=1)
    """The dividers to calibrate."""
    other_references: tuple[Reference, ...] = Field(default=(), max_length=8)
    """More known dividers, a meter or a calibrator. A level takes the smallest that bears it."""
    switch: Advanced[RelaySwitchSpec | None] = None
    """A high-voltage switch, by which a test of stability adds the cold divider under voltage."""

    @property
    def references(self) -> tuple[Reference, ...]:
        return tuple({one.name: one for one in (self.reference, *self.other_references)}.values())

    @property
    def tested(self) -> dict[str, DividerSpec]:
        """The dividers under test, by the name of their column in the tables."""
        return {f"test{number}": spec for number, spec in enumerate(self.dividers, start=1)}

    @property
    def shared_meters(self) -> set[str]:
        """Those that are moved from one reference to another."""
        metered = (one for one in self.references if not isinstance(one, SourceSpec))
        return {
            n for n, count in Counter(meter_of(one).name for one in metered).items() if count > 1
        }

    @property
    def in_several_roles(self) -> set[str]:
        """The supply may be a calibrator that is its own reference."""
        own = {self.supply.name} & {one.name for one in self.references}
        return own | (self.shared_meters - {divider.meter.name for divider in self.dividers})

    @field_validator("dividers", "other_references", mode="before")
    @classmethod
    def _one_needs_no_list(cls, written: Any) -> Any:
        return [written] if isinstance(written, Spec) else written


def usual_roles(items: Sequence[Spec]) -> Mapping[str, object]:
    """A bench's only divider is its reference, whatever meters it has."""
    dividers = [item.name for item in items if isinstance(item, DividerSpec)]
    return {"reference": dividers[0]} if len(dividers) == 1 else {}


def meter_of(item: Input) -> MeterSpec:
    return item.meter if isinstance(item, DividerSpec) else item


def nominal_of(item: Reference, volts: float = 0.0) -> float:
    """The voltage that one volt of its reading stands for."""
    return item.nominal_at(volts).nominal if isinstance(item, DividerSpec) else 1.0


def rating_of(item: Reference) -> float:
    """The highest voltage that it may see. Zero for an instrument that can be no reference."""
    if isinstance(item, DividerSpec):
        return min(item.rated_voltage, item.limits.voltage or math.inf)
    if isinstance(item, MeterSpec):
        return next((volts for volts in _TOP_RANGES if _reads(item, volts)), 0.0)
    if not issubclass(item.driver, VoltageSource):
        return 0.0
    span = item.driver.voltage_span()[1]
    is_calibrator = math.isfinite(span) or item.driver.by_hand
    return min(span, item.limits.voltage or 0.0, _HIGHEST_CALIBRATOR) * is_calibrator


def _reads(meter: MeterSpec, volts: float) -> bool:
    try:
        return issubclass(meter.driver, Voltmeter) and bool(meter.voltage_range(volts))
    except InstrumentError:
        return False
