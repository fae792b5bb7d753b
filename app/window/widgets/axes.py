"""Axes that stay legible for 9.999 930 7 V ± 50 nV, and for a night as for a minute."""

import html
import math
import re
from decimal import Decimal
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFont, QFontMetricsF

from ....analysis.quantities import prefix_exponent, prefixed
from ....procedures.toolkit.charts import TIME_AXIS

# Beyond this many steps from zero, ticks count from an offset.
_MOST_STEPS = 20_000
_TIME_STEPS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400, 43200, 86400)
_TIME_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
_LETTER, _OVERHANG = 8, 16
_THIN_SPACE = "\u202f"


def grouped(text: str) -> str:
    """Long decimals in groups of three: "9.999 930 7"."""

    def group(match: re.Match[str]) -> str:
        return _THIN_SPACE.join(re.findall(r"\d{1,3}", match[0]))

    return re.sub(r"(?<![\w)])-(?=\d)", "−", re.sub(r"(?<=\d\.)\d{5,}", group, text))


class Scale:
    """The ticks and the caption for a range, on an axis with room for `most` ticks."""

    def __init__(self, name: str, unit: str, low: float, high: float, most: float) -> None:
        rough = max(high - low, 4 * math.ulp(high), 1e-30) / max(most, 2.5)
        power = math.floor(math.log10(rough))
        self.step = Decimal(next(m for m in (1, 2, 5, 10) if m * 10.0**power >= rough))
        self.step = self.step.scaleb(power)
        self.offset, self._per = Decimal(0), Decimal(1)
        largest, shown = max(abs(low), abs(high)), unit
        if unit == TIME_AXIS:
            if rough > 1:
                days = 86400 * math.ceil(rough / 86400)
                self.step = Decimal(next((s for s in _TIME_STEPS if s >= rough), days))
            shown, seconds = next((u, s) for u, s in _TIME_UNITS if self.step % s == 0 or s == 1)
            self._per = Decimal(seconds)
        else:
            if largest > _MOST_STEPS * float(self.step):
                coarse = Decimal(1).scaleb(math.ceil(math.log10(float(self.step) * 1.01)))
                self.offset = round(Decimal((low + high) / 2) / coarse) * coarse
                largest = max(abs(low - float(self.offset)), abs(high - float(self.offset)))
            exponent = prefix_exponent(largest, unit)
            shown = prefixed(unit, exponent)
            if not exponent and 0 < largest < 1e-3:
                exponent = 3 * math.floor(math.log10(largest) / 3)
                shown = (
                    f"{'ppm' if exponent == -6 and not unit else f'1e{exponent}'} {unit}".strip()
                )
            self._per = Decimal(1).scaleb(exponent)
        self.caption = f"{name} ({shown})" if name and shown else name or shown
        if self.offset:
            exponent = prefix_exponent(float(self.offset), unit)
            origin = f"{self.offset.scaleb(-exponent).normalize():f} {prefixed(unit, exponent)}"
            caption = f"{shown or name} from {origin}"
            if name.startswith("From "):  # the values count from something already
                caption = f"{name} + {origin} ({shown})".replace("+ -", "− ")
            self.caption = grouped(caption.strip())
        steps = range(
            math.ceil(Decimal(low) / self.step), math.floor(Decimal(high) / self.step) + 1
        )
        self.ticks = [float(count * self.step) for count in steps]

    def text(self, value: float) -> str:
        exact = round(Decimal(value) / self.step) * self.step
        place = Decimal(1).scaleb(min(0, (self.step / self._per).adjusted()))
        return f"{((exact - self.offset) / self._per).quantize(place) + 0:f}".replace("-", "−")


def _staggered(name: str, line: int, lines: int) -> str:
    """Names that would overlap take turns on several lines."""
    return "\n".join(name if number == line else " " for number in range(lines))


class Axis(pg.AxisItem):
    captioned = Signal(str)
    """The bottom axis leaves its caption to the plot, which sets it beside the legend."""

    def __init__(self, orientation: str) -> None:
        self._quantity = ("", "")
        self._names: tuple[str, ...] = ()
        self._logarithmic = False
        self._scale = Scale("", "", 0, 1, 5)
        self._caption = self._shown = ""
        super().__init__(orientation, maxTickLength=0)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickTextOffset=6, hideOverlappingLabels=False)

    @property
    def caption(self) -> str:
        return self._caption

    def describe(
        self, quantity: tuple[str, str], logarithmic: bool = False, names: tuple[str, ...] = ()
    ) -> None:
        if (quantity, logarithmic, names) != (self._quantity, self._logarithmic, self._names):
            self._quantity, self._logarithmic, self._names = quantity, logarithmic, names
            self.setRange(*self.range)

    def setRange(self, mn: float, mx: float) -> None:
        super().setRange(mn, mx)
        self._rescale()

    def resizeEvent(self, ev: Any = None) -> None:
        super().resizeEvent(ev)
        self._rescale()

    def tickValues(self, minVal: float, maxVal: float, size: float) -> list[Any]:
        if self._names:
            return [(1, [n for n in range(len(self._names)) if minVal <= n <= maxVal])]
        if not self._logarithmic:
            return [(float(self._scale.step), self._scale.ticks)]
        decades = range(math.floor(max(minVal, -40)), math.ceil(min(maxVal, 40)) + 1)
        crowding = (maxVal - minVal) / self._room()
        digits = (1,) if crowding > 0.4 else (1, 2, 5) if crowding > 0.12 else (1, 2, 3, 5, 7)
        ticks = (d + math.log10(m) for d in decades[:: math.ceil(crowding) or 1] for m in digits)
        return [(1, [tick for tick in ticks if minVal <= tick <= maxVal])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self._names:
            lines = self._lines()
            return [_staggered(self._names[round(v)], round(v) % lines, lines) for v in values]
        if self._logarithmic:
            plain = (float(f"{10 ** (value - self._exponent()):.1g}") for value in values)
            return [f"{value:g}".replace("e+0", "e").replace("e-0", "e−") for value in plain]
        return [self._scale.text(value) for value in values]

    def _lines(self) -> int:
        needed = len(self._names) * (max(map(len, self._names), default=0) + 1) * _LETTER
        return min(3, max(1, math.ceil(needed / max(self.size().width(), 1))))

    def _room(self) -> float:
        upright = self.orientation == "left"
        return max(self.size().height() / 28 if upright else self.size().width() / 55, 2.5)

    def _exponent(self) -> int:
        return prefix_exponent(10 ** min(max(sum(self.range) / 2, -40), 40), self._quantity[1])

    def _rescale(self) -> None:
        name, unit = self._quantity
        if self._names and self.fixedHeight != (height := 8 + 17 * self._lines()):
            self.setHeight(height)
        if self._logarithmic:
            caption = f"{name} ({prefixed(unit, self._exponent())})" if unit else name
        else:
            self._scale = Scale(name, unit, min(self.range), max(self.range), self._room())
            caption = self._scale.caption
        if caption != self._caption:
            self._caption = caption
            self.captioned.emit(caption)
        if self.orientation != "left" or self.label is None:
            return
        if (text := self._fitted(self.label.font())) != self._shown:
            self._shown = text
            self.setLabel(html.escape(text) or None)
            super().resizeEvent()  # which centres it

    def _fitted(self, font: QFont) -> str:
        """A caption that is longer than the axis loses some of its words, and keeps its unit."""
        metrics, room = QFontMetricsF(font), self.size().height() + _OVERHANG
        name, bracket, unit = self._caption.rpartition(" (")
        if not bracket:
            return self._caption
        room -= metrics.horizontalAdvance(bracket + unit)
        return metrics.elidedText(name, Qt.TextElideMode.ElideRight, room) + bracket + unit
