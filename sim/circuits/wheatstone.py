"""Two sources, two resistors, and a detector at the junction."""

import functools
import math
from dataclasses import dataclass

from ..core.circuit import Circuit
from ..core.terminals import SourceTwin, no_signal
from ..instruments.electrometers import Electrometer
from ..instruments.resistor import Resistor


@dataclass(frozen=True)
class _Arm:
    name: str
    source: SourceTwin
    resistor: Resistor
    gain: float
    stray: float

    def terminals(self, start: float, end: float) -> float:
        return self.gain * self.source.output(start, end)


class DualSourceBridge(Circuit):
    name = "dual-source bridge"

    def connect(self) -> None:
        parts = self.parts
        self._bridge, self._detector = parts["bridge"], parts["detector"]
        self._arms = [
            _Arm(
                name, parts[f"{name}_source"], parts[place], self._bridge.source_gains[name], stray
            )
            for name, place, stray in (
                ("unknown", "resistor", self._bridge.stray),
                ("reference", "reference", 0.0),
            )
        ]
        for arm in self._arms:
            arm.source.on_change = functools.partial(self._judge, arm)
            if meter := parts.get(f"{arm.name}_meter"):
                meter.voltage = arm.terminals
        self._detector.voltage = self._junction_voltage
        if isinstance(self._detector, Electrometer):
            self._detector.current = self._junction_current

    def disconnect(self) -> None:
        super().disconnect()
        if isinstance(self._detector, Electrometer):
            self._detector.current = no_signal

    def _conducting(self, time: float) -> list[tuple[_Arm, float]]:
        """Each arm that reaches the detector, and its conductance. In standby a source is open."""
        broken = self._bridge.hidden["open_lead"]
        return [
            (arm, (1 + arm.stray) / arm.resistor.apparent_resistance(time, arm.source.volts.level))
            for arm in self._arms
            if arm.source.operating and broken not in (arm.name, "detector")
        ]

    def _short_circuit_current(
        self, arms: list[tuple[_Arm, float]], start: float, end: float
    ) -> float:
        density = math.hypot(*(arm.resistor.current_noise() for arm, _ in arms))
        amperes = self._bridge.white.normal(0, density / math.sqrt(2 * (end - start)))
        for arm, siemens in arms:
            absorbed = arm.resistor.absorbed(arm.source.volts, start, end)
            amperes += siemens * (arm.terminals(start, end) + absorbed)
        return amperes

    def _junction_current(self, start: float, end: float) -> float:
        arms = self._conducting(start)
        backwards = self._detector.burden(start) * sum(siemens for _, siemens in arms)
        return self._short_circuit_current(arms, start, end) - backwards

    def _junction_voltage(self, start: float, end: float) -> float:
        arms = self._conducting(start)
        if not arms:
            return 0.0
        ohms = self._junction_resistance(arms)
        amperes = self._short_circuit_current(arms, start, end) + self._detector.bias_current(start)
        if tau := ohms * self._bridge.hidden["capacitance"]:
            amperes -= sum(
                siemens * arm.source.volts.tail(start, end, tau) for arm, siemens in arms
            )
        return self._clamped(amperes * ohms)

    def _clamped(self, volts: float) -> float:
        most = self._detector.stated.get("clamp") or math.inf
        return max(-most, min(volts, most))

    def _junction_resistance(self, arms: list[tuple[_Arm, float]]) -> float:
        return 1 / (sum(siemens for _, siemens in arms) + 1 / self._detector.input_resistance())

    def _judge(self, changed: _Arm) -> None:
        changed.resistor.judge(changed.source.volts.level)
        detector = self._detector
        if not isinstance(detector, Electrometer) or detector.shunted:
            return
        arms = self._conducting(changed.source.now)
        signal = sum(siemens * arm.source.volts.level for arm, siemens in arms)
        if detector.function == "VOLT":
            signal = self._clamped(signal * self._junction_resistance(arms))
        # A source that trips is nobody's fault, unless the detector cannot bear what follows.
        detector.judge(signal, stepped=changed.source.operating)


class SourceCalibration(Circuit):
    """One meter on one source. A high voltage warms the meter's divider."""

    name = "source calibration"

    def connect(self) -> None:
        source, (meter,) = self.parts["source"], self.parts["meters"]
        heating = meter.error_within("self_heating")

        def voltage(start: float, end: float) -> float:
            volts = source.output(start, end)
            return volts * (1 + heating * (volts / 1000) ** 2)

        meter.voltage = voltage


CIRCUITS = (DualSourceBridge, SourceCalibration)
