"""The wirings of a Josephson array: against a Zener standard, and alone on a meter."""

import math
from typing import Any

from ..core.circuit import Circuit
from ..core.steps import Steps
from ..core.terminals import no_load

# What an open input drifts to. Through 10 MΩ it reads next to nothing.
_FLOATING = 0.3
# More than this, on a range that does not hold it, upsets a nanovoltmeter for a long time.
_OVERLOAD = 0.5
_OVER_RANGE = 1.2
# What KRISS found in the leads of its conventional system.
_PROBE_EMF = 550e-9


class ArrayOnDetector(Circuit):
    name = "array on detector"
    meter_place = "detector"

    def connect(self) -> None:
        self._array, self._detector = self.parts["array"], self.parts[self.meter_place]
        self._drive = [self.parts[one] for one in ("bias", "synthesizer") if one in self.parts]
        # The leads out of the cryostat.
        self._emf = self._array.random("thermal emf").normal(0, 200e-9)
        self._emf_drift = self._array.random("thermal drift").normal(0, 20e-12)
        self._emf_wander = self._array.wander("thermal emf", 2e-9, 60, 5)
        self._connected = self._array.lab.clock.monotonic()
        for source in self._drive:
            source.on_change = self._judge
        self._detector.voltage = self._read
        self._judge()

    def _read(self, start: float, end: float) -> float:
        self._judge()  # neither a new frequency nor a new range announces itself
        middle = (start + end) / 2
        emf = self._emf + self._emf_drift * (middle - self._connected) + self._emf_wander(middle)
        return self._signal(start, end) + emf

    def _signal(self, start: float, end: float) -> float:
        return self._array.voltage()

    def _level(self) -> float:
        return self._array.voltage()

    def _judge(self) -> None:
        self._array.follow(*self._drive)
        detector = self._detector
        span = detector.settings.get("range") or detector.range
        if abs(self._level()) > max(2 * span, _OVERLOAD) and not self._array.is_failing:
            detector.abuse("overloaded")


class ArrayOnMeter(ArrayOnDetector):
    """The meter loads the array's leads, and sees each change through their filter."""

    name = "array on meter"
    meter_place = "meter"

    def connect(self) -> None:
        self._before: list[float] = self.parts["array"].parts
        self._output = Steps()
        super().connect()

    def _signal(self, start: float, end: float) -> float:
        array = self._array
        lag = self._output.tail(start, end, max(array.hidden["filter_time"], 1e-9))
        leads = array.stated["lead_resistance"] or 0.0
        return (array.voltage(by_state=True) - lag) / (
            1 + leads / self._detector.input_resistance()
        )

    def _judge(self) -> None:
        """No two sub-arrays switch at one instant, so any may be first."""
        array, meter = self._array, self._detector
        array.follow(*self._drive)
        before, self._before = self._before, array.parts
        if before is array.parts:
            return
        self._output.go_to(array.lab.clock.monotonic(), math.fsum(array.parts))
        ends = sum(map(max, before, array.parts)), -sum(map(min, before, array.parts))
        span = meter.settings.get("range") or meter.range
        if max(ends) > _OVER_RANGE * span and not array.is_failing:
            meter.abuse("overloaded while the array switched")


class ZenerAgainstArray(ArrayOnDetector):
    """The lows of the scanner's lines are joined, and the detector reads A minus B."""

    name = "Zener against array"

    def connect(self) -> None:
        self._scanner, self._zener = self.parts["scanner"], self.parts["standard"]
        self._outputs: dict[int, tuple[Any, int]] = {
            channel: (output, sign)
            for output in self._zener.outputs
            for channel, sign in zip(output.channels, (+1, -1), strict=True)
            if channel
        }
        leak = self._scanner.random("leak").uniform(0, 1) * self._scanner.lab.calibration_errors
        self._conductance = leak / (self._scanner.stated["insulation"] or math.inf)
        # Both reverse with the array, as a rectified disturbance does.
        keys = ("uncompensated_offset", "interference")
        self._reversing = sum(map(self.parts["array"].error_within, keys))
        super().connect()
        self._scanner.on_change = self._judge
        if meter := self.parts.get("thermistor_meter"):
            meter.load = self._zener.thermistor

    def disconnect(self) -> None:
        super().disconnect()
        self._scanner.on_change = None
        if meter := self.parts.get("thermistor_meter"):
            meter.load = no_load

    def _is_closed(self) -> bool:
        wired = (*self._outputs, self._array.stated["channel"])
        return all(channel in wired for channel in self._scanner.lines.values())

    def _signal(self, start: float, end: float) -> float:
        if not self._is_closed():
            return _FLOATING * min(self._detector.input_resistance() / 1e11, 1.0)
        volts = 0.0
        for line, side in (("A", +1), ("B", -1)):
            if (channel := self._scanner.lines[line]) in self._outputs:
                output, sign = self._outputs[channel]
                source = sign * self._zener.voltage(output, start, end)
                source *= 1 - output.resistance * self._conductance
                if bias_current := getattr(self._detector, "bias_current", None):
                    source += output.resistance * bias_current(start)
            else:
                source = self._array.voltage()
                source += math.copysign(1, source) * self._reversing
            volts += side * (source + self._scanner.emf(line, start))
        return volts

    def _level(self) -> float:
        if not self._is_closed():
            return 0.0
        a, b = (
            self._outputs[channel][1] * self._outputs[channel][0].value
            if channel in self._outputs
            else self._array.voltage()
            for channel in self._scanner.lines.values()
        )
        if a * b < 0 and min(abs(a), abs(b)) > _OVERLOAD:
            self._zener.abuse("in series with the array, not against it")
        return a - b

    def _judge(self) -> None:
        super()._judge()
        a, b = (self._outputs.get(channel) for channel in self._scanner.lines.values())
        # The lows are joined, and a reversed channel has the output's high as its low.
        if a and b and a != b and -1 in (a[1], b[1]):
            self._zener.abuse("shorted")


class ZenerAgainstConventionalArray(ZenerAgainstArray):
    """This array has no drive on the bus, and may jump in the middle of a reading."""

    name = "Zener against conventional array"

    def connect(self) -> None:
        super().connect()
        self._emf += _PROBE_EMF

    def _signal(self, start: float, end: float) -> float:
        volts = super()._signal(start, end)
        if self._is_closed() and self._scanner.lines["B"] == self._array.stated["channel"]:
            volts -= self._array.mean_voltage(start, end) - self._array.voltage()
        return volts


CIRCUITS = (ArrayOnDetector, ArrayOnMeter, ZenerAgainstArray, ZenerAgainstConventionalArray)
