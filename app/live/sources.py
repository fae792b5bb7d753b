"""The sources that are set by hand, under the guards of a script, and what is known of them."""

from collections.abc import Callable
from typing import Any

from ...analysis.errors import InputError
from ...analysis.quantities import format_quantity
from ...procedures.engine.direct import DirectBench, Loads
from ...procedures.engine.hazard import Hazard, LiveSource, sources_text
from ...procedures.equipment.source import SourceSpec
from ...procedures.safety.limits import HIGH_VOLTAGE, VOLTAGE_UNITS, demand_of
from .messages import Output


class Sources:
    """`hazard` and `status` may be called from another thread, so nothing changes in place."""

    def __init__(self, direct: DirectBench, changed: Callable[[], None]) -> None:
        self._direct, self._changed = direct, changed
        self.connected: tuple[str, ...] = ()
        """These have confirmed standby since they were connected."""
        self.in_doubt: tuple[str, ...] = ()
        self.read_back: tuple[str, ...] = ()
        self._live: dict[str, LiveSource] = {}
        self._ohms: dict[str, float] = {}
        self._set_points: dict[str, str] = {}
        """As shown, of each source that has settled."""

    @property
    def live(self) -> list[str]:
        return list(self._live)

    def hear(self, levels: dict[str, float]) -> None:
        """Before a source moves, and after it has gone off."""
        live = {}
        for name, level in levels.items():
            old = self._live.get(name)
            if old and old.level == level:
                live[name] = old
                continue
            # One that is caught on its way may be near either end of it.
            ends = (0.0,) if old is None else (old.level, old.before)
            live[name] = LiveSource(
                name, level, self._direct.context.units[name], max(ends, key=abs)
            )
            self._set_points.pop(name, None)
        gone = tuple(name for name in self._live if name not in live)
        self._live, self.read_back = live, (*self.read_back, *gone) if gone else ()
        self._changed()

    def operate(
        self,
        spec: SourceSpec,
        loads: Loads,
        level: float,
        unit: str,
        hertz: float | None = None,
        wires: int = 4,
    ) -> None:
        name = spec.name
        if name not in self.connected:
            raise InputError(f"{name} is not connected.")
        if name not in self._live:
            self._ohms = self._ohms | {name: demand_of(spec, loads, 1.0, "A").volts}
        set_point = self._direct.apply(spec, loads, level, unit, 0.0, hertz, wires)
        frequency = f", {format_quantity(hertz, 'Hz', 6)}" if hertz else ""
        self._set_points[name] = format_quantity(set_point, unit, 10) + frequency
        now = demand_of(spec, loads, level, unit, hertz, wires)
        self._live = self._live | {name: LiveSource(name, now.level, now.unit, now.level)}

    def outputs(self) -> dict[str, Output]:
        found = dict.fromkeys(self.connected, Output())
        for name, one in self._live.items():
            level = self._set_points.get(name) or format_quantity(one.level, one.unit, 10)
            found[name] = Output(level, name in self._set_points, self._is_high(one))
        return found

    def hazard(self) -> Hazard | None:
        live, doubted = list(self._live.values()), self.in_doubt
        if doubted:
            return Hazard("unknown", f"{', '.join(doubted)} may still be on", is_high=True)
        if live:
            return Hazard("live", sources_text(live), any(map(self._is_high, live)))
        names = ", ".join(self.connected)
        return Hazard("off", f"{names} in standby, read back") if names else None

    def status(self) -> dict[str, Any]:
        """With the keys of a run's."""
        if (hazard := self.hazard()) is None:
            return {}
        live = list(self._live.values())
        return {
            "sources": {one.name: one.level for one in live},
            "units": {one.name: one.unit for one in live},
            "hazard": hazard.state,
            "hazard_text": hazard.text,
            "high_voltage": hazard.is_high,
        }

    def _is_high(self, source: LiveSource) -> bool:
        ohms = self._ohms.get(source.name, 0.0) if source.unit.startswith("A") else 0.0
        volts_per_unit = 1.0 if source.unit in VOLTAGE_UNITS else ohms
        return max(abs(source.level), abs(source.before)) * volts_per_unit > HIGH_VOLTAGE
