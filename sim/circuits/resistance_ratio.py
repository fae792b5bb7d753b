"""Four-terminal resistors in series on a current source, read by two meters."""

import functools
import math
from typing import Any

from ..core.circuit import Circuit

# Thermal voltages in each pair of potential leads: their size, and their drift per second.
_EMF, _EMF_DRIFT = 0.5e-6, 5e-11
# After a change of current the unknown's voltage creeps, as its terminals find their temperature.
_CREEP, _CREEP_TIME = 20e-6, 1.2


class ResistorsInSeries(Circuit):
    """Each meter is on the resistor at its place in the list, or on its line of a scanner."""

    name = "resistors in series"

    def connect(self) -> None:
        self._source, self._resistors = self.parts["source"], self.parts["resistors"]
        self._emfs = {one.name: one.random("leads").normal(size=2) for one in self._resistors}
        switch = self.parts["scanner"].stated["insulation"] if "scanner" in self.parts else None
        self._leaks = [resistor.leak(switch) for resistor in self._resistors]
        if bath := self.parts.get("bath"):
            for resistor in self._resistors:
                resistor.surroundings = bath.place_of(resistor.name)
        for place, meter in enumerate(self.parts["meters"]):
            meter.voltage = functools.partial(self._reading, place, meter)
        self._source.load = sum(one.stated["nominal"] for one in self._resistors)
        self._source.on_change = self._judge

    def disconnect(self) -> None:
        for resistor in self._resistors:
            resistor.surroundings = resistor.lab.room
        self._source.load = math.inf
        super().disconnect()

    def _reading(self, place: int, meter: Any, start: float, end: float) -> float:
        scanner = self.parts.get("scanner")
        if not scanner:
            return self._across(place, meter, start, end)
        line = "AB"[place]
        channels = [resistor.stated["channel"] for resistor in self._resistors]
        if scanner.lines[line] not in channels:
            return 0.0
        volts = self._across(channels.index(scanner.lines[line]), meter, start, end)
        return volts + scanner.emf(line, start)

    def _across(self, place: int, meter: Any, start: float, end: float) -> float:
        resistor, source, middle = self._resistors[place], self._source, (start + end) / 2
        amperes = source.current(start, end)
        ohms = resistor.resistance(middle, amperes * resistor.stated["nominal"])
        if resistor is self._resistors[-1]:
            amperes -= _CREEP * source.amperes.tail(start, end, _CREEP_TIME)
        offset, drift = self._emfs[resistor.name].tolist()
        volts = amperes * ohms / (1 + ohms * (1 / meter.input_resistance() + self._leaks[place]))
        return volts + _EMF * offset + _EMF_DRIFT * drift * middle

    def _judge(self) -> None:
        for resistor in self._resistors:
            resistor.judge(self._source.amperes.level * resistor.stated["nominal"])


CIRCUITS = (ResistorsInSeries,)
