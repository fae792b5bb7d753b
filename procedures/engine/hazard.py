"""Whether a source may be on, or come on unasked. This only listens, and records nothing."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from ...analysis.quantities import format_quantity
from ...drivers.roles import Source
from ...recording.session import Event
from ..items import InstrumentSpec, specs_in
from ..safety.limits import HIGH_VOLTAGE, VOLTAGE_UNITS
from ..sequences.sequence import Sequence, Step

State = Literal["off", "armed", "live", "unknown"]
# After these, every source has confirmed standby.
_ALL_CLEAR = ("paused", "recovered", "step")
# After these, what a procedure has said of its next level no longer holds.
_CHANGE_OF_PLAN = (*_ALL_CLEAR, "fault", "retry", "error")


@dataclass(frozen=True)
class Hazard:
    state: State
    text: str
    is_high: bool = False
    """Whether more than 50 V are, or may be, involved."""


@dataclass(frozen=True)
class LiveSource:
    name: str
    level: float
    unit: str
    before: float


@dataclass(frozen=True)
class _Next:
    not_before: float
    """On the run's monotonic clock."""
    source: str = ""
    volts: float = 0.0


class HazardWatch:
    """The run's thread tells it. `now` may be called from another, so nothing changes in place."""

    def __init__(self, sequence: Sequence) -> None:
        self._is_confirmed_in_advance = sequence.general.high_voltage_in_advance
        self._steps = {
            index: item
            for index, item in enumerate(sequence.items)
            if isinstance(item, Step) and _sources_of(item)
        }
        specs = [spec for spec in sequence.instruments if issubclass(spec.driver, Source)]
        self.sources = [spec.name for spec in specs]
        self.unsafe = frozenset[str]()
        """The sources that the run has given up, or whose circuit has kept its charge."""
        # One with no bus is in doubt until a person has said that it is off.
        self._doubted = frozenset(spec.name for spec in specs if spec.driver.by_hand)
        self._heard: Mapping[str, LiveSource] = {}
        self._is_confirmed = self._is_confirming = False
        self._next: _Next | None = None

    def foretell(self, not_before: float, source: str = "", volts: float = 0.0) -> None:
        self._next = _Next(not_before, source, volts)

    def hear(self, event: Event) -> None:
        kind, details = event.kind, event.details
        name, is_high = details.get("source", ""), details.get("prompt") == "high voltage"
        if kind == "source" and "level" in details:
            self._hear_of_level(name, details["level"], details.get("unit", "V"))
        elif kind == "alarm" and name:
            self._doubted |= {name}
        elif kind == "unsafe" and name:
            self.unsafe |= {name}
        elif details.get("still_live"):
            self.unsafe |= set(self.sources)
        self._is_confirming |= is_high
        self._is_confirmed |= is_high and kind == "answer"
        if kind in _CHANGE_OF_PLAN:
            self._next = None
        if kind in _ALL_CLEAR:
            self._doubted = frozenset()
        if kind == "paused":
            self._is_confirmed = self._is_confirming = False

    def now(
        self, live: Mapping[str, float], index: int, time: float, is_paused: bool, is_asking: bool
    ) -> Hazard:
        """At the item `index` and the monotonic `time`. `is_asking`: a prompt is waiting."""
        if doubted := sorted(self._doubted | self.unsafe):
            return Hazard("unknown", f"{', '.join(doubted)} may still be on", is_high=True)
        ahead = [step for at, step in self._steps.items() if at >= index]
        unasked = [
            step
            for step in ahead
            if self._is_confirmed_in_advance
            or not step.high_voltage
            or step is self._steps.get(index)
        ]
        steps = unasked or ahead[:1] or list(self._steps.values())[-1:]
        is_high = any(step.high_voltage for step in steps)
        if live:
            sources = [self._heading_for(name, level) for name, level in live.items()]
            return Hazard("live", sources_text(sources), is_high)
        will_ask = not self._is_confirming and all(step.high_voltage for step in ahead)
        if not steps or is_paused or (not self._is_confirmed and (is_asking or will_ask)):
            names = ", ".join(self.sources)
            return Hazard("off", f"{names} in standby, read back" if names else "no source in use")
        return Hazard("armed", self._what_comes(steps, time, is_asking), is_high)

    def _hear_of_level(self, name: str, level: float | None, unit: str) -> None:
        before = self._heard[name].level if name in self._heard else 0.0
        self._heard = {**self._heard, name: LiveSource(name, level or 0.0, unit, before)}
        if level is None:
            self._doubted -= {name}
        else:
            self._is_confirmed, self._next = True, None

    def _heading_for(self, name: str, level: float) -> LiveSource:
        """A level is set an instant before its event is heard."""
        heard = self._heard.get(name, LiveSource(name, 0.0, "V", 0.0))
        return heard if heard.level == level else LiveSource(name, level, heard.unit, heard.level)

    def _what_comes(self, steps: list[Step], time: float, is_asking: bool) -> str:
        coming = self._next
        if coming and coming.source:
            what = f"{coming.source} {_level_text(coming.volts, 'V')}"
        else:
            what = ", ".join(dict.fromkeys(name for step in steps for name in _sources_of(step)))
            if volts := max((abs(d.volts) for step in steps for d in step.demands), default=0.0):
                what += f" up to {format_quantity(volts, 'V', 6)}"
        if is_asking:
            return f"{what} once the prompt is answered"
        return f"{what} {_when(coming.not_before - time if coming else 0.0)}"


def ended_unsafe(events: Iterable[Event]) -> bool:
    """Whether the last sitting gave up a source, or left a circuit that may be charged."""
    is_unsafe = False
    for event in events:
        if event.kind == "start":
            is_unsafe = False
        elif event.kind == "unsafe":
            is_unsafe = True
        elif event.kind == "error":
            # Sessions that were stored without the detail say it only in words.
            is_unsafe |= event.details.get("still_live", event.message.startswith("DANGER"))
    return is_unsafe


def sources_text(sources: Iterable[LiveSource]) -> str:
    """On its way down a source is still near its earlier level, so that is named too."""

    def one(source: LiveSource) -> str:
        is_falling = abs(source.level) < abs(source.before) / 2
        earlier = f" (from {_level_text(source.before, source.unit)})" * is_falling
        return f"{source.name} {_level_text(source.level, source.unit)}{earlier}"

    return ",  ".join(map(one, sources))


def is_high_voltage(sources: Iterable[LiveSource]) -> bool:
    voltages = (one for one in sources if one.unit in VOLTAGE_UNITS)
    return any(max(abs(one.level), abs(one.before)) > HIGH_VOLTAGE for one in voltages)


def _sources_of(step: Step) -> list[str]:
    specs = (spec for spec in specs_in(step.setup) if isinstance(spec, InstrumentSpec))
    return [spec.name for spec in specs if issubclass(spec.driver, Source)]


def _level_text(value: float, unit: str) -> str:
    text = format_quantity(value, unit, 6).replace("-", "−")
    has_sign = unit != "Ω" and not unit.endswith(" peak")
    return f"+{text}" if value > 0 and has_sign else text


def _when(seconds: float) -> str:
    """Rounded down: it may name too early a time, never too late a one."""
    hours, minutes = divmod(math.floor(max(seconds, 0.0) / 60), 60)
    if hours:
        return f"in {hours} h {minutes} min"
    return f"in {minutes} min" if minutes else "at any moment"
