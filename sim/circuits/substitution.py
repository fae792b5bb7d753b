"""One place that several four-terminal resistors take in turn, and an ohmmeter on it."""

import math
from typing import Any

from ..core.circuit import Circuit
from ..core.terminals import no_load

_UNSTATED_EMF = 0.5e-6
# A resistor's terminals find their temperature once its current flows: a share, and seconds.
PELTIER, PELTIER_TIME = 3e-6, 1.5
# A meter's current source goes on warming up, so that its gain drifts along a curve.
WARM_UP, WARM_UP_TIME = 2e-6, 1200.0


class Place(Circuit):
    """Without a scanner it holds the only resistor, if there is one.

    With one, it holds that whose potential is on line A and whose current is on line B.
    """

    def connect(self) -> None:
        self.resistors, self.scanner = self.parts["resistors"], self.parts.get("scanner")
        for place, resistor in enumerate(self.resistors):
            if bath := self.parts.get(f"bath {place}"):
                resistor.surroundings = bath.place_of(resistor.name)
        if self.scanner:
            self.scanner.on_change = self.changed

    def disconnect(self) -> None:
        for resistor in self.resistors:
            resistor.heat(resistor.lab.clock.monotonic(), 0.0)
            resistor.surroundings = resistor.lab.room
        if self.scanner:
            self.scanner.on_change = None
        super().disconnect()

    def changed(self) -> None:
        raise NotImplementedError

    @property
    def in_place(self) -> Any:
        if not self.scanner:
            return next(iter(self.resistors), None)
        lines = self.scanner.lines["A"], self.scanner.lines["B"]
        if self.scanner.stated["four_terminal"]:
            return next((x for x in self.resistors if x.stated["channel"] == lines[0]), None)
        wired = {(x.stated["channel"], x.stated["current_channel"]): x for x in self.resistors}
        return wired.get(lines)

    def ohms(self, resistor: Any, time: float, volts: float) -> float:
        ohms = resistor.resistance(time, volts)
        insulation = self.scanner.stated["insulation"] if self.scanner else None
        return ohms / (1 + ohms * resistor.leak(insulation))

    def relay_emf(self, time: float) -> float:
        return self.scanner.emf("A", time) if self.scanner else 0.0


class OnOhmmeter(Place):
    name = "ohmmeter"

    def connect(self) -> None:
        super().connect()
        self._meter = self.parts["meter"]
        self._meter.load = self._load
        self._warm_up = WARM_UP * self._meter.random("warm-up").standard_normal()
        self.changed()

    def disconnect(self) -> None:
        self._meter.load = no_load
        super().disconnect()

    def changed(self) -> None:
        self._since, self._volts = self._meter.lab.clock.monotonic(), 0.0
        for resistor in self.resistors:
            resistor.heat(self._since, 0.0)
        if resistor := self.in_place:
            random, limit = resistor.random("terminals"), self._meter.stated.get("offset")
            self._peltier = PELTIER * random.standard_normal()
            self._emf = _UNSTATED_EMF * random.standard_normal()
            if limit is not None:
                self._emf = self._meter.bound("offset") * random.uniform(-1, 1)

    def _load(self, start: float, end: float, amperes: float) -> float:
        if (resistor := self.in_place) is None:
            return math.inf
        meter, middle, volts = self._meter, (start + end) / 2, amperes * resistor.stated["nominal"]
        if volts != self._volts:
            self._since, self._volts = start, volts
            resistor.judge(volts)
            resistor.heat(start, volts)
        early, late = (math.exp((self._since - time) / PELTIER_TIME) for time in (start, end))
        creep = self._peltier * (early - late) * PELTIER_TIME / (end - start)
        across = amperes * self.ohms(resistor, middle, volts) * (1 - creep)
        if not meter.compensates():
            across += self._emf + self.relay_emf(middle)
        # Its converter is that of its voltage ranges, with their bends and their wander.
        read = meter.convert(across, 10.0 ** math.ceil(math.log10(volts / 2)), middle)
        return read / amperes * (1 + self._warm_up * math.exp(-middle / WARM_UP_TIME))


CIRCUITS = (OnOhmmeter,)
