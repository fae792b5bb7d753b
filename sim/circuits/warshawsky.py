"""Four equal arms, of which one is free, with a source, a voltmeter and a detector."""

import math

from ..core.noise import BOLTZMANN
from .substitution import Place

_EMF, _EMF_DRIFT = 0.5e-6, 5e-11
# Peltier heat follows the current, so its voltage reverses too: a share, and seconds.
PELTIER, PELTIER_TIME = 1e-6, 1.5


class WarshawskyBridge(Place):
    """The free arm lies between the detector's high side and the source's low."""

    name = "Warshawsky bridge"

    def connect(self) -> None:
        super().connect()
        self._source, self._bridge = self.parts["source"], self.parts["bridge"]
        self._source.on_change = self._driven
        self._source.load = self._bridge.stated["nominal"]
        self._emf = self._bridge.random("leads").normal(size=2).tolist()
        self._peltier = {
            x.name: PELTIER * x.random("terminals").standard_normal() for x in self.resistors
        }
        self._leads = {one.name: self._bridge.lead_error(one.name) for one in self.resistors}
        self.parts["voltmeter"].voltage = self._source.output
        self.parts["detector"].voltage = self._unbalance

    def disconnect(self) -> None:
        self._source.load = math.inf
        super().disconnect()

    def changed(self) -> None:
        if self.in_place and self._source.volts.level:
            self._bridge.abuse("a resistor was switched in under voltage")
        self._driven()

    def _driven(self) -> None:
        for resistor in self.resistors:
            volts = self._source.volts.level / 2 if resistor is self.in_place else 0.0
            resistor.judge(volts)
            resistor.heat(self._source.now, volts)

    def _unbalance(self, start: float, end: float) -> float:
        source, bridge, middle = self._source, self._bridge, (start + end) / 2
        applied, nominal = source.output(start, end), bridge.stated["nominal"]
        siemens, creep = 0.0, 0.0
        if resistor := self.in_place:
            ohms = self.ohms(resistor, middle, source.volts.level / 2)
            siemens = 1 / (ohms * (1 + self._leads[resistor.name]))
            creep = self._peltier[resistor.name] * source.volts.tail(start, end, PELTIER_TIME) / 4
        if "shunt" in self.parts and resistor is self.resistors[0]:
            siemens += 1 / self.parts["shunt"].resistance(middle, source.volts.level / 2)
        volts = applied * (1 / (1 + siemens * bridge.tare(middle)) - bridge.divider) - creep
        volts /= 1 + nominal / self.parts["detector"].input_resistance()
        volts += bridge.white.normal(0, math.sqrt(2 * BOLTZMANN * 296.15 * nominal / (end - start)))
        volts += _EMF * self._emf[0] + _EMF_DRIFT * self._emf[1] * middle + self.relay_emf(middle)
        return -volts if bridge.hidden["detector_reversed"] else volts


CIRCUITS = (WarshawskyBridge,)
