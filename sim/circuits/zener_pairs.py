"""Zener standards on a scanner whose lows are joined. The detector reads line A minus line B."""

import math
from dataclasses import dataclass
from typing import Any

from ..core.circuit import Circuit
from ..core.terminals import no_load

# What an open input drifts to. Through 10 MΩ it reads next to nothing.
_FLOATING = 0.3
# More than this upsets a nanovoltmeter on a fine range for a long time.
_OVERLOAD = 0.5


class ZenersInPairs(Circuit):
    name = "Zeners in pairs"

    def connect(self) -> None:
        self._scanner, self._detector = self.parts["scanner"], self.parts["detector"]
        self._wired: dict[int, tuple[Any, Any, int]] = {
            channel: (zener, output, sign)
            for zener in self.parts["standards"]
            for output in zener.outputs
            for channel, sign in zip(output.channels, (+1, -1), strict=True)
            if channel
        }
        scanner = self._scanner
        leak = scanner.lab.calibration_errors / (scanner.stated["insulation"] or math.inf)
        self._conductance = {n: leak * scanner.random("leak", n).uniform(0, 1) for n in self._wired}
        self._emf = scanner.random("detector's leads").normal(0, 100e-9)
        self._emf_wander = scanner.wander("detector's leads", 1e-9, 60, 6)
        self._detector.voltage, scanner.on_change = self._read, self._judge
        if meter := self.parts.get("thermistor_meter"):
            meter.load = self._thermistor

    def disconnect(self) -> None:
        super().disconnect()
        self._scanner.on_change = None
        if meter := self.parts.get("thermistor_meter"):
            meter.load = no_load

    def _read(self, start: float, end: float) -> float:
        lines = self._scanner.lines
        if not all(channel in self._wired for channel in lines.values()):
            return _FLOATING * min(self._detector.input_resistance() / 1e11, 1.0)
        volts = self._emf + self._emf_wander(start)
        for line, side in (("A", +1), ("B", -1)):
            zener, output, sign = self._wired[lines[line]]
            source = sign * zener.voltage(output, start, end) if lines["A"] != lines["B"] else 0.0
            source *= 1 - output.resistance * self._conductance[lines[line]]
            source += self._of_leads(zener, start)
            volts += side * (source + self._scanner.emf(line, start))
            volts += output.resistance * self._detector.bias_current(start)
        return volts

    def _of_leads(self, zener: Any, time: float) -> float:
        return 0.0

    def _judge(self) -> None:
        a, b = (self._wired.get(channel) for channel in self._scanner.lines.values())
        if a and b and a[0] is b[0]:
            a[0].abuse("on both lines")
        if a and b and abs(a[2] * a[1].value - b[2] * b[1].value) > _OVERLOAD:
            self._detector.abuse("overloaded")

    def _thermistor(self, start: float, end: float, amperes: float) -> float:
        zeners = self.parts["thermistors"]
        if scanner := self.parts.get("thermistor_scanner"):
            zeners = [z for z in zeners if z.stated["thermistor_channel"] == scanner.lines["A"]]
        return zeners[0].thermistor(start, end, amperes) if zeners else math.inf


class ZenerInChamber(ZenersInPairs):
    name = "Zener in a chamber"

    def connect(self) -> None:
        super().connect()
        self._chamber, self._inside = self.parts["chamber"], self.parts["inside"]
        self._per_kelvin = self._chamber.error_within("feedthrough_emf")
        self._inside.put_into(self._chamber)
        if sensor := self.parts.get("sensor"):
            sensor.air = _AsSensed(self._chamber, sensor.error_within("slope_error"))

    def disconnect(self) -> None:
        super().disconnect()
        self._inside.put_into(None)
        if sensor := self.parts.get("sensor"):
            sensor.air = sensor.lab.room

    def _of_leads(self, zener: Any, time: float) -> float:
        return self._per_kelvin * self._chamber.excursion(time) if zener is self._inside else 0.0


@dataclass(frozen=True)
class _AsSensed:
    chamber: Any
    slope: float

    def temperature(self, time: float) -> float:
        return self.chamber.temperature(time)

    def pressure(self, time: float) -> float:
        return self._tilted("pressure", time)

    def humidity(self, time: float) -> float:
        return self._tilted("humidity", time)

    def _tilted(self, quantity: str, time: float) -> float:
        excursion = self.chamber.excursion(time, 0.0, quantity)
        return getattr(self.chamber, quantity)(time) + self.slope * excursion


CIRCUITS = (ZenersInPairs, ZenerInChamber)
