"""The digits, the statistics and the chart of one quantity, in memory that does not grow."""

import math
from collections import deque
from decimal import Decimal

import numpy as np

from ...analysis.quantities import format_quantity, prefix_exponent, prefixed
from ...drivers.roles import Flag, Reading
from .messages import Trace

CHART_POINTS = 600
_NO_VALUE = {Flag.OVERLOAD: "OVERLOAD", Flag.UNDERFLOW: "UNDERFLOW", Flag.MISSING: "No value"}
# No meter resolves less than this power of ten of its range, though some send more digits.
_FINEST_OF_RANGE = -9
# A sensor's coarsest and finest last digit.
_SENSOR_PLACES = {"°C": (-1, -4), "%": (0, -2), "Pa": (1, -1)}


class Tally:
    def __init__(self, unit: str, span: float | None = None) -> None:
        """`span` is a meter's range, which fixes the prefix as it does on a front panel."""
        self._unit = unit
        self._exponent = prefix_exponent(span, unit) if span else 2 * (unit == "Pa")
        if span and unit == "V":
            self._exponent = min(self._exponent, 0)
        self._shown = "hPa" if unit == "Pa" else prefixed(unit, self._exponent)
        self._place, self._finest = (
            (self._exponent, math.floor(math.log10(span)) + _FINEST_OF_RANGE)
            if span
            else _SENSOR_PLACES[unit]
        )
        # A float has lost its trailing zeros, so the last digit is the finest one seen so far.
        self._latest: Reading | None = None
        self.clear()

    def clear(self) -> None:
        self._points: deque[tuple[float, float, bool]] = deque(maxlen=CHART_POINTS)
        self._count = self._left_out = 0
        self._mean = self._squares = 0.0
        self._trace: Trace | None = None

    def add(self, time: float, reading: Reading) -> None:
        self._latest, self._trace = reading, None
        is_good = reading.flag == Flag.GOOD
        value = reading.value if is_good else math.nan
        self._points.append((time, value, reading.flag == Flag.OVERLOAD))
        if not is_good:
            self._left_out += 1
            return
        if digits := Decimal(f"{value:.12g}").normalize():
            self._place = max(min(self._place, int(digits.as_tuple().exponent)), self._finest)
        # Welford's update: a sum of squares would lose nanovolts of scatter on 10 V.
        self._count += 1
        step = value - self._mean
        self._mean += step / self._count
        self._squares += step * (value - self._mean)

    def trace(self) -> Trace:
        if self._trace is None:
            times, values, overloaded = np.array(self._points, float).reshape(-1, 3).T
            times, latest = times - (times[-1] if len(times) else 0), self._latest
            is_good = latest is not None and latest.flag == Flag.GOOD
            digits = "" if latest is None else _NO_VALUE.get(latest.flag)
            if latest and digits is None:
                digits = self._text(latest.value, self._place)
            chart = (times, values, times[overloaded > 0])
            self._trace = Trace(digits or "", is_good, self._statistics(), self._unit, *chart)
        return self._trace

    def _statistics(self) -> str:
        parts = [f"{self._count} reading{'s' * (self._count != 1)}"]
        if self._count > 1:
            scatter = math.sqrt(self._squares / (self._count - 1))
            place = math.floor(math.log10(scatter)) - 1 if scatter else self._place
            mean = self._text(self._mean, min(max(place, self._place - 1), self._exponent))
            spread = format_quantity(scatter, self._unit.replace("°C", "K"), 2)
            parts[:0] = [f"Mean {mean}", f"scatter {spread}"]
        return ",  ".join(parts + [f"{self._left_out} left out"] * bool(self._left_out))

    def _text(self, value: float, place: int) -> str:
        number = Decimal(repr(value)).scaleb(-self._exponent)
        return f"{number:z.{self._exponent - place}f} {self._shown}"
