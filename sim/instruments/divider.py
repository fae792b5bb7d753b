"""A resistive high-voltage divider, which its own current warms."""

import bisect
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ..core.noise import BOLTZMANN
from ..core.twin import YEAR, Hidden, Twin
from .divider_arms import Arms

# Where the bench file states none: the shape of the published curves, in which most of the
# change comes within five minutes, and a tail goes on for half an hour.
_SELF_HEATING, _TIME_CONSTANT = 60e-6, 170.0
_TAIL_SHARE, _TAIL_SLOWNESS = 0.1, 5.0
_EXCESS_NOISE = 1.5e-7  # relative, per √Hz
_HARMONICS = 8
_TRUTH_SAMPLES = 20
_RAMP_STEPS = 40


class Divider(Twin):
    models = ("divider",)
    secrets: ClassVar = {
        "scale_factor": Hidden(None, "V/V"),  # cold, on the day of calibration, into its `load`
        "self_heating": Hidden(None, ""),  # the scale factor's rise, settled at the rated voltage
        "time_constant": Hidden(None, "s"),
        "corona": Hidden(0.0, ""),  # with arms: the scale factor's change at the rated voltage
        "open_lead": Hidden(False),  # between its output and its meter
    }

    def set_up(self) -> None:
        stated, hidden, random = self.stated, self.hidden, self.random("unit")
        self._source_ohms = self.actual("output_resistance")
        unknown = stated["nominal"] * (1 + random.normal(20e-6, 15e-6))
        self._open_circuit = hidden["scale_factor"] or self.actual("scale_factor", unknown)
        self._open_circuit /= 1 + self._source_ohms / (stated["load"] or math.inf)
        self._calibrated = self.calibration_time()
        self._drift, self._alpha = self.actual("drift"), self.actual("alpha")
        self._bends = self._draw_bends()
        rise = hidden["self_heating"]
        rise = self.actual("self_heating", _SELF_HEATING) if rise is None else rise
        if stated.get("low_arm"):  # then `heating` is a part of the rated power
            rise, self._leakage = 1.0, self.error_within("leakage")
        tau = hidden["time_constant"] or self.actual("time_constant", _TIME_CONSTANT)
        tail = 0.0 if stated["time_constant"] else _TAIL_SHARE
        self._lags = ((rise * (1 - tail), tau), (rise * tail, tau * _TAIL_SLOWNESS))
        self._times = [-1e9]
        self._states: list[tuple[float, ...]] = [(0.0, 0.0, 0.0)]
        """At each change of voltage: the power as a part of the rated one, and each lag's state."""
        self._high_load = self.actual("high_range_load", 10e6)
        least = stated["low_range_load"] or 1e11
        share = self.random("low range").uniform() if self.lab.calibration_errors else 0.5
        self._low_load = least / share
        self._noise = self.random("noise")

    def energise(self, time: float, volts: float) -> None:
        limit = self.stated["limits"].get("voltage") or math.inf
        if abs(volts) > 1.002 * min(limit, self.stated["rated_voltage"]):
            self.abuse("beyond its voltage limit")
        power = (volts / self.stated["rated_voltage"]) ** 2
        if power != self._states[-1][0]:
            self._states.append((power, *self._warmth(time)))
            self._times.append(time)

    def relive(self, course: Sequence[Sequence[float]]) -> None:
        """A supply that may have been left on was left on, until now."""
        now, (_, level, heading, _) = self.lab.clock.monotonic(), course[-1]
        rows = [*course, (max(now, course[-1][0]), 0.0, 0.0, max(abs(level), abs(heading)))]
        for (start, low, *_), (end, high, _, doubt) in itertools.pairwise(rows):
            steps = 1 if doubt or low == high else _RAMP_STEPS
            for step in range(steps):
                volts = doubt or low + (high - low) * (step + 0.5) / steps
                self.energise(start + (end - start) * step / steps, volts)
        self.energise(rows[-1][0], 0.0)

    def output(self, volts: float, meter_ohms: float, start: float, end: float) -> float:
        """What a meter sees, whose input is of the 10 MΩ kind or of the other."""
        if self.hidden["open_lead"]:
            return 0.0
        load = self._high_load if meter_ohms < 1e9 else self._low_load
        out = volts / self.scale_factor((start + end) / 2, volts, load)
        thermal = math.sqrt(4 * BOLTZMANN * 296.15 * self._source_ohms)
        density = math.hypot(thermal, _EXCESS_NOISE * out)
        return out + density / math.sqrt(2 * (end - start)) * self._noise.standard_normal()

    def scale_factor(
        self, time: float, volts: float, load: float, celsius: float | None = None
    ) -> float:
        celsius = self.lab.room.temperature(time) if celsius is None else celsius
        if self._arms:
            return self._by_arms(time, volts, load, celsius, self._felt(time))
        warming = celsius - self.stated["reference_temperature"]
        change = self._drift * (time - self._calibrated) / YEAR + self._alpha * warming
        change += sum(size * math.sin(rate * volts + phase) for size, rate, phase in self._bends)
        change += self.heating(time)
        return self._open_circuit * (1 + change) * (1 + self._source_ohms / load)

    def heating(self, time: float) -> float:
        if not self._arms:
            return self._lagged(time)
        state = (time, 0.0, math.inf, self.stated["reference_temperature"])
        return self._by_arms(*state, self._felt(time)) / self._by_arms(*state, 0.0) - 1

    @functools.cached_property
    def _arms(self) -> Arms | None:
        if not (low := self.stated.get("low_arm")):
            return None
        twins = self.lab.twins
        return Arms([twins[one["name"]] for one in self.stated["high_arm"]], twins[low["name"]])

    def _by_arms(
        self, time: float, volts: float, load: float, celsius: float, felt: float
    ) -> float:
        assert self._arms
        level = abs(volts) / self.stated["rated_voltage"]
        lost = self._leakage * level + self.hidden["corona"] * level**4
        return self._arms.scale_factor(time, volts, load, celsius, felt) * (1 + lost)

    def _felt(self, time: float) -> float:
        """The steady voltage that would keep its arms as warm as they are."""
        return self.stated["rated_voltage"] * math.sqrt(max(self._lagged(time), 0.0))

    def _as_calculated(self, quantity: str, time: float, conditions: Any) -> float:
        """No voltage is on, so it is the scale factor that the stated conditions would give."""
        if quantity == "difference from direct":
            return 0.0
        age, volts = conditions.get("since_applied_s", math.inf), conditions["voltage_V"]
        warmth = sum(share * (1 - math.exp(-age / tau)) for share, tau in self._lags)
        around = conditions.get("load_ohm", math.inf), conditions["temperature_C"]
        factor = self._by_arms(time, volts, *around, volts * math.sqrt(warmth))
        return factor if quantity == "scale factor" else conditions["nominal"] / factor - 1

    def _lagged(self, time: float) -> float:
        states = zip(self._lags, self._warmth(time), strict=True)
        return sum(rise * state for (rise, _), state in states)

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        if conditions.get("method") == "calculated from its arms":
            return self._as_calculated(quantity, start, conditions)
        if quantity == "change":
            span = conditions["set_s"]
            last = self._mean("indicated error", end - span, end, conditions)
            return last - self._mean("indicated error", start, start + span, conditions)
        if quantity == "time constant" and "sets" in conditions:
            return self._fitted_time_constant(start, end, conditions)
        if quantity in ("scale factor", "error", "indicated error"):
            return self._mean(quantity, start, end, conditions)
        return None

    def _fitted_time_constant(self, start: float, end: float, conditions: Any) -> float:
        """Of the one exponential that best fits the curve that perfect meters would have given."""
        span, in_the_room = conditions["set_s"], {**conditions, "temperature_C": None}
        ages = np.linspace(0, end - span - start, int(conditions["sets"]))
        starts = (start + ages).tolist()
        curve = [self._mean("indicated error", at, at + span, in_the_room) for at in starts]
        taus = np.geomspace(ages[1] / 20, ages[-1] * 20, 6000)
        shapes = np.exp(-ages / taus[:, None])
        shapes -= shapes.mean(axis=1, keepdims=True)
        explained = (shapes @ np.subtract(curve, curve[0])) ** 2 / (shapes**2).sum(axis=1)
        return float(taus[np.argmax(explained)])

    def _mean(self, quantity: str, start: float, end: float, conditions: Any) -> float:
        total, load = 0.0, conditions.get("load_ohm", math.inf)
        celsius = conditions.get("temperature_C")  # a result holds for the one that it states
        for n in range(_TRUTH_SAMPLES):
            time = start + (end - start) * (n + 0.5) / _TRUTH_SAMPLES
            factor = self.scale_factor(time, conditions["voltage_V"], load, celsius)
            if quantity == "indicated error":
                factor /= 1 + self.lab.twins[conditions["reference"]].heating(time)
            total += factor / _TRUTH_SAMPLES
        return total if quantity == "scale factor" else conditions["nominal"] / total - 1

    def _warmth(self, time: float) -> list[float]:
        index = bisect.bisect_right(self._times, time) - 1
        (power, *states), age = self._states[index], time - self._times[index]
        lags = zip(self._lags, states, strict=True)
        return [power + (state - power) * math.exp(-age / tau) for (_, tau), state in lags]

    def _draw_bends(self) -> list[tuple[float, float, float]]:
        """A smooth dependence on the voltage, with the variance of the stated limit."""
        limit = 4e-6 if self.stated["linearity"] is None else self.bound("linearity")
        size, random = limit * math.sqrt(2 / (3 * _HARMONICS)), self.random("linearity")
        first = math.pi / self.stated["rated_voltage"]
        return [
            (size * random.standard_normal(), order * first, random.uniform(0, 2 * math.pi))
            for order in range(1, _HARMONICS + 1)
        ]


TWINS = (Divider,)
