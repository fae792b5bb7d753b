"""Four-terminal resistors on a current-comparator bridge, directly or through a scanner."""

import math
from typing import Any

from ..core.circuit import Circuit
from ..instruments.ratio_bridge import Seen

# Seconds: the Peltier voltage that a user may plant dies away fast, and the stated effect slowly.
_PELTIER_TIME, _SLOW_TIME = 8.0, 200.0
_UNSTATED_EFFECT = 2e-9


class OnRatioBridge(Circuit):
    """With no scanner, the first resistor is on Rx and the second on Rs."""

    name = "ratio bridge"

    def connect(self) -> None:
        self._bridge, self._resistors = self.parts["bridge"], self.parts["resistors"]
        self._scanner = self.parts.get("scanner")
        insulation = self._scanner.stated["insulation"] if self._scanner else None
        self._leaks = {one.name: one.leak(insulation) for one in self._resistors}
        self._effects = {one.name: self._reversal_effect(one) for one in self._resistors}
        bathed = zip(self.parts.get("bathed", ()), self.parts.get("baths", ()), strict=True)
        for resistor, bath in bathed:
            resistor.surroundings = bath.place_of(resistor.name)
        self._bridge.look, self._bridge.on_change = self._look, self._judge
        if self._scanner:
            self._scanner.on_change = self._switched

    def disconnect(self) -> None:
        for resistor in self._resistors:
            resistor.surroundings = resistor.lab.room
        self._bridge.unwire()
        if self._scanner:
            self._scanner.on_change = None
        super().disconnect()

    def _reversal_effect(self, resistor: Any) -> float:
        if not resistor.lab.calibration_errors:
            return 0.0
        limit = resistor.stated.get("reversal_effect")
        limit = _UNSTATED_EFFECT if limit is None else limit
        return limit * resistor.random("reversal").uniform(-1, 1)

    def _sides(self) -> list[Any]:
        """The resistors on Rx and Rs; none if either is open."""
        if not self._scanner:
            return self._resistors[:2]
        on = {resistor.stated.get("channel"): resistor for resistor in self._resistors}
        channels = [self._scanner.lines[line] for line in "AB"]
        is_closed = channels[0] != channels[1] and all(channel in on for channel in channels)
        return [on[channel] for channel in channels] if is_closed else []

    def _look(self, time: float) -> Seen | None:
        if not (sides := self._sides()):
            return None
        volts = self._bridge.amperes * sides[0].resistance(time, 0.0)
        return Seen(*(self._apparent(resistor, time, volts) for resistor in sides))

    def _apparent(self, resistor: Any, time: float, volts: float) -> float:
        bridge = self._bridge
        ohms = resistor.resistance(time, volts)
        effect = self._effects[resistor.name] * math.exp(-bridge.reversal_time / _SLOW_TIME)
        if peltier := resistor.hidden.get("peltier"):
            effect += peltier * math.exp(-bridge.reversal_time / _PELTIER_TIME)
        return ohms * (1 + effect) / (1 + ohms * self._leaks[resistor.name])

    def _judge(self) -> None:
        bridge, sides = self._bridge, self._sides()
        for resistor in self._resistors:
            volts = bridge.volts.level if resistor in sides else 0.0
            resistor.judge(volts)
            if hasattr(resistor, "heat"):
                resistor.heat(bridge.now, volts)

    def _switched(self) -> None:
        if self._bridge.operating:
            self._bridge.abuse("its resistors were switched under current")
            self._bridge.energise(self._bridge.amperes)


CIRCUITS = (OnRatioBridge,)
