"""The electrical side of meters and sources: all that a circuit needs to know of them."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .device import Device
from .noise import mean_over
from .steps import Steps
from .twin import YEAR

Signal = Callable[[float, float], float]
"""A quantity's mean between two times."""
Load = Callable[[float, float, float], float]
"""A mean resistance between two times, at a test current."""

_HARMONICS = 6
_LEVELS = 2000
_MOMENTS = 16


def no_signal(start: float, end: float) -> float:
    return 0.0


class Wave(NamedTuple):
    """A sine wave."""

    rms: float = 0.0
    hertz: float = 0.0


AcSignal = Callable[[float, float], Wave]


def no_wave(start: float, end: float) -> Wave:
    return Wave()


class _Scale(NamedTuple):
    """A converter's errors on one range, for one sign."""

    gain: float
    per_year: float
    per_kelvin: float
    bends: list[tuple[float, float, float]]


class VoltmeterTwin(Device):
    """A converter with a gain error per range, a gain that wanders, and a bent scale."""

    unstated_gain_error = 8e-6

    def set_up(self) -> None:
        super().set_up()
        self.voltage: Signal = no_signal
        """What a circuit puts on the input."""
        self._gain_wander = self.wander("gain", self.bound("stability") / math.sqrt(6), 600, 2)
        self._ranges: dict[tuple[float, str], _Scale] = {}
        self._calibrated = self.calibration_time()

    def input_resistance(self) -> float:
        return self.hidden.get("input_resistance", 1e11)

    def zero_error(self, unstated: float) -> float:
        """What it reads with its leads shorted."""
        return unstated if self.stated.get("offset") is None else self.error_within("offset")

    def bias_current(self, time: float) -> float:
        """What the input drives into the circuit."""
        return 0.0

    def warming(self, time: float) -> float:
        """The kelvins that its temperature coefficient acts on."""
        return self.lab.room.temperature(time) - self.stated.get("reference_temperature", 23.0)

    def unstated_temperature_coefficient(self) -> float:
        return 0.0

    def convert(self, volts: float, nominal: float, time: float) -> float:
        key = (nominal, "negative" if volts < 0 else "positive")
        if key not in self._ranges:
            self._ranges[key] = self._draw_range(*key)
        scale = self._ranges[key]
        gain = scale.gain + scale.per_year * (time - self._calibrated) / YEAR
        if scale.per_kelvin:
            gain += scale.per_kelvin * self.warming(time)
        bend = sum(size * math.sin(rate * volts + phase) for size, rate, phase in scale.bends)
        return volts * (1 + gain + self._gain_wander(time)) + bend

    def autocal_error(self) -> float:
        """The relative error that its last autocal has left."""
        return 0.0

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        """About the line through its mean errors at evenly spaced voltages."""
        if quantity not in ("gain error", "non-linearity"):
            return None
        nominal, top = conditions["range_V"], conditions["highest_voltage_V"]
        moments = np.linspace(start, end, 2 * _MOMENTS + 1)[1::2].tolist()

        def error(volts: float) -> float:
            # Only the slope changes with time, and it drops out of a departure from the line.
            times = moments if quantity == "gain error" else [(start + end) / 2]
            shown = (self.convert(volts * (1 + self.autocal_error()), nominal, t) for t in times)
            return math.fsum(shown) / len(times) - volts

        levels = np.linspace(-top, top, conditions["points"])
        sign = {"positive": 1, "negative": -1}.get(conditions.get("polarity"), 0)
        levels = levels[sign * levels > -1e-9 * top]
        slope, offset = np.polyfit(levels, list(map(error, levels.tolist())), 1).tolist()
        if quantity == "gain error":
            return slope
        volts = conditions["voltage_V"]
        return (error(volts) - offset - slope * volts) / nominal

    def _draw_range(self, nominal: float, polarity: str) -> _Scale:
        tables = [
            table
            for wanted in (polarity, "both")
            for table in self.stated.get("ranges") or ()
            if math.isclose(table["range"], nominal) and table["polarity"] == wanted
        ]

        def on_range(key: str) -> Any:
            return next((table[key] for table in tables if table[key] is not None), None)

        def coefficient(key: str, default: float) -> float:
            return self.draw(on_range(key), key, nominal, default=self.actual(key, default))

        random = self.random("range", nominal)
        unknown = self.unstated_gain_error * random.uniform(-1, 1)
        gain = self.draw(
            on_range("gain") or self.stated.get("gain"), "gain", nominal, default=unknown
        )
        per_kelvin = coefficient("temperature_coefficient", self.unstated_temperature_coefficient())
        limit = on_range("linearity")
        limit = self.bound("linearity") if limit is None else limit * self.lab.calibration_errors
        # The odd part, which no reversal cancels, has the variance of the stated limit.
        size = limit * nominal * math.sqrt(2 / (3 * _HARMONICS))
        rates = [order * math.pi / (1.2 * nominal) for order in range(1, _HARMONICS + 1)]
        bends = [(size * random.standard_normal(), rate, 0.0) for rate in rates]
        bends.append((size * random.standard_normal(), rates[0], math.pi / 2))
        return _Scale(gain, coefficient("drift", 0.0), per_kelvin, bends if size else [])


def no_load(start: float, end: float, amperes: float) -> float:
    return math.inf


class MultimeterTwin(VoltmeterTwin):
    lead_resistance = 0.05
    """Of both leads together. Only a two-wire measurement sees it."""
    unstated_function_errors: ClassVar = {"DCI": 20e-6, "ACV": 70e-6, "ACI": 300e-6}
    """The limit of the gain error on each range. In AC it holds up to 1 kHz, and then grows."""
    fuse = 1.25
    """The amperes that its current input survives."""

    def set_up(self) -> None:
        super().set_up()
        self.load: Load = no_load
        """What a circuit puts on the input."""
        self.ac_voltage: AcSignal = no_wave
        self.current: Signal = no_signal
        """What a circuit sends through the current input."""
        self.ac_current: AcSignal = no_wave

    def sensed(
        self, function: str, nominal: float, start: float, end: float, lowest_hertz: float = 0.0
    ) -> float:
        """ "DCI", "ACV" or "ACI" with this range's gain error, and no noise, offset or overload.

        An AC reading is too low where the frequency is near or below its filter's `lowest_hertz`.
        """
        if function == "DCI":
            value, hertz = self.current(start, end), 0.0
        else:
            value, hertz = (self.ac_voltage if function == "ACV" else self.ac_current)(start, end)
        if function != "ACV" and abs(value) > self.fuse:
            self.abuse(f"more than {self.fuse:g} A through its current input")
        gain, slope = self.random(function, nominal).uniform(-1, 1, 2).tolist()
        error = self.unstated_function_errors[function] * (gain + slope * hertz / 20e3)
        droop = 1 / math.hypot(1, (lowest_hertz / hertz) ** 4 / 100) if hertz else 1.0
        return value * droop * (1 + error * self.lab.calibration_errors)

    def compensates(self) -> bool:
        """Whether its readings of resistance are free of thermal voltages."""
        return False

    def resistance(self, start: float, end: float, amperes: float, wires: int) -> float:
        gain = self.unstated_gain_error * self.random("ohms", amperes).uniform(-1, 1)
        ohms = self.load(start, end, amperes) + (self.lead_resistance if wires == 2 else 0.0)
        return ohms * (1 + gain * self.lab.calibration_errors)


class SourceTwin(Device):
    settling_time_constant = 0.05

    def set_up(self) -> None:
        super().set_up()
        self.operating = False
        self.volts = Steps()
        """The level that the terminals head for."""
        self.on_change: Callable[[], None] | None = None
        """Lets the circuit see each new level, to judge abuse."""
        self._held: deque[tuple[float, float, Callable[[float], float]]] = deque(maxlen=_LEVELS)
        """The latest levels, each with its time and its noise."""

    def drive(self, volts: float) -> None:
        self.volts.go_to(self.now, volts)
        self._held.append((self.now, volts, self.present_noise()))
        if self.on_change:
            self.on_change()

    def noise(self, time: float) -> float:
        return 0.0

    def present_noise(self) -> Callable[[float], float]:
        """`noise` as it is now, whatever range or state the source is in later."""
        return lambda time: 0.0

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        """A log's: the level at its last reading, with the noise between the two times."""
        held = [entry for entry in self._held if entry[0] < end]
        if quantity != "mean voltage" or not held:
            return None
        _, level, noise = held[-1]
        return level + mean_over(noise, start, end)

    def output(self, start: float, end: float) -> float:
        """The mean voltage at the terminals."""
        lag = self.volts.tail(start, end, self.settling_time_constant)
        return self.volts.mean(start, end) - lag + self.noise((start + end) / 2)

    def peak_volts(self) -> float:
        """The level that the terminals head for, or in AC its crest."""
        return self.volts.level

    def current(self, start: float, end: float) -> float:
        """The mean direct current from the terminals."""
        return 0.0

    def ac_output(self, start: float, end: float) -> Wave:
        return Wave()

    def ac_current(self, start: float, end: float) -> Wave:
        return Wave()

    def presented_resistance(self, start: float, end: float, amperes: float) -> float:
        """What an ohmmeter finds at its terminals."""
        return math.inf
