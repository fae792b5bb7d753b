"""A meter or sensor that is read again and again. It never waits for a reading to be ready."""

import math
from collections.abc import Sequence
from typing import Any

from ...analysis.errors import InputError
from ...analysis.quantities import format_quantity
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ...drivers.meter_functions import select_function
from ...drivers.roles import MISSING, Reading
from ...drivers.triggering import prepare_trigger
from ...procedures.equipment.ambient import AMBIENT_UNITS
from ...procedures.equipment.sensor import SensorSpec
from ...procedures.equipment.thermometer import ProbeSpec
from ...procedures.items import InstrumentSpec
from ...procedures.methods.log.settings import UNITS
from .messages import Readings, Setting
from .tally import Tally

Row = tuple[float, list[Reading]]
"""The monotonic time at which it was begun, and a reading for each quantity."""


class Readout:
    def __init__(
        self, spec: InstrumentSpec, setting: Setting, clock: Clock, probes: Sequence[ProbeSpec] = ()
    ) -> None:
        """A thermometer's quantities are the names of its `probes`."""
        self.spec, self.setting, self._clock = spec, setting, clock
        self.quantities = [probe.name for probe in probes] or [setting.quantity]
        self._probes, self._fresh = probes, dict[str, float]()
        if isinstance(spec, SensorSpec):
            self.quantities = [quantity for quantity in AMBIENT_UNITS if spec.reads(quantity)]
        self.faults = 0
        """Since its last reading."""
        self._tallies: dict[str, Tally] = {}
        self._count, self._in_use, self._takes = 0, "", 0.0
        self._started: float | None = None
        self._due = -math.inf

    def set_up(self, driver: Any) -> None:
        """Raises `InputError` for a setting that the model does not have."""
        self._driver, self._started, setting, span = driver, None, self.setting, None
        if not (self._probes or isinstance(self.spec, SensorSpec)):
            chosen = (setting.quantity, setting.largest, setting.nplc)
            try:
                span = select_function(driver, *chosen, wires=setting.wires)
            except InstrumentError as error:
                if type(error) is not InstrumentError:
                    raise
                raise InputError(str(error)) from None
            self._start, self._takes = prepare_trigger([driver]), driver.reading_time()
            takes = format_quantity(self._takes, "s", 2)
            self._in_use = (
                f"{format_quantity(span, UNITS[setting.quantity], 3)} range, {takes} each"
            )
        units = {q: "°C" if self._probes else UNITS[q] for q in self.quantities}
        self._tallies = self._tallies or {q: Tally(unit, span) for q, unit in units.items()}

    def attend(self) -> Row | None:
        """Begin a reading if one is due, or fetch the one that is ready."""
        now = self._clock.monotonic()
        if self._started is not None:
            return self.collect() if now >= self._started + self._takes else None
        if now < self._due:
            return None
        interval = self.setting.interval
        self._due = self._due + interval if now < self._due + interval else now + interval
        if self._probes or isinstance(self.spec, SensorSpec):
            if (values := self._temperatures() if self._probes else self._air()) is None:
                return None
            return self._keep(now, [Reading(v) if math.isfinite(v) else MISSING for v in values])
        self._start()
        self._started = self._clock.monotonic()
        return None

    def collect(self) -> Row | None:
        """Wait for the reading that is under way, if one is."""
        started, self._started = self._started, None
        return None if started is None else self._keep(started, [self._driver.fetch()])

    def clear(self) -> None:
        for tally in self._tallies.values():
            tally.clear()

    def view(self, recorded: int | None) -> Readings:
        traces = {quantity: tally.trace() for quantity, tally in self._tallies.items()}
        period = max(self.setting.interval, self._takes)
        return Readings(self._in_use, period, self._count, traces, recorded)

    def _air(self) -> list[float]:
        air = self._driver.read_ambient()
        return [getattr(air, quantity) for quantity in self.quantities]

    def _temperatures(self) -> list[float] | None:
        """None until each probe has given a new reading."""
        read = getattr(self._driver, "temperature_if_new", self._driver.read_temperature)
        for probe in self._probes:
            if (celsius := read(probe.channel)) is not None:
                self._fresh[probe.name] = celsius
        if len(self._fresh) < len(self._probes):
            return None
        return [self._fresh.pop(probe.name) for probe in self._probes]

    def _keep(self, started: float, readings: list[Reading]) -> Row:
        for tally, reading in zip(self._tallies.values(), readings, strict=True):
            tally.add(started, reading)
        self._count, self.faults = self._count + 1, 0
        return started, readings
