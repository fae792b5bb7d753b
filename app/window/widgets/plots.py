"""Plots of charts and of readings, each with its caption and legend."""

import html
import pickle
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QWidget

from ....analysis.type_a import Floats
from ....procedures.toolkit.charts import TIME_AXIS, Chart, Curve
from ..backend.decimation import DISCARDED, GROUPS, NEGATIVE, POSITIVE, UNSIGNED, Outline
from ..backend.frames import Readings
from . import theme
from .basic import column, label, row
from .canvas import Canvas

_SYMBOLS = (("o", "●"), ("s", "■"), ("t1", "▲"), ("d", "◆"), ("t", "▼"))


def _key(entries: Sequence[tuple[str, str, str]]) -> str:
    """A legend, from each entry's colour, symbol and name."""
    return " &nbsp; ".join(
        f'<span style="color:{colour}">{symbol}</span>&nbsp;{html.escape(name)}'
        for colour, symbol, name in entries
    )


class Plot(QWidget):
    title = ""

    def __init__(self) -> None:
        super().__init__()
        self.canvas = Canvas()
        self.note = label("", "quiet", wrap=True)
        self.note.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.legend = QLabel()
        self.legend.setProperty("role", "quiet")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.legend.setWordWrap(True)
        self.caption = label("", "quiet")
        self.caption.setIndent(52)
        self.canvas.x_axis.captioned.connect(self.caption.setText)
        self._footer = row(self.caption, self.legend, grow=self.legend, gap=16)
        layout = column(self.canvas, self.note, self._footer, grow=self.canvas, gap=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self._say("", ())

    def add_control(self, widget: QWidget) -> None:
        self._footer.addWidget(widget)

    def _say(self, note: str, key: Sequence[tuple[str, str, str]] | None) -> None:
        """With no key, the note stands in place of the plot."""
        self.note.setText(note)
        self.note.setVisible(key is None)
        self.canvas.setVisible(key is not None)
        self.legend.setText(_key(key or ()))
        self.caption.setVisible(key is not None)


class ChartView(Plot):
    picked = Signal(float)
    """The x of a point that was clicked."""

    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart("")
        self._drawn = b""

    def restyle(self) -> None:
        self._drawn = b""
        self.draw(self.chart)

    def showEvent(self, event: Any) -> None:
        self.draw(self.chart)

    def draw(self, chart: Chart) -> None:
        if (chart.title, chart.y) != (self.chart.title, self.chart.y):
            self.canvas.fitting = True
        self.chart, self.title = chart, chart.title
        self.canvas.setAccessibleName(chart.title or "Plot")
        if not self.isVisible() or (content := pickle.dumps(chart)) == self._drawn:
            return
        self._drawn = content
        canvas, colours = self.canvas, theme.current()
        canvas.item.clear()
        curves = [curve for curve in chart.curves if len(curve.x)]
        if not curves:
            self._say(chart.note, None)
            return
        canvas.x_axis.describe(chart.x, "x" in chart.logarithmic, chart.ticks)
        canvas.y_axis.describe(chart.y, "y" in chart.logarithmic)
        key, xs, ys = [], [], []
        for curve in curves:
            x = np.log10(curve.x) if "x" in chart.logarithmic else curve.x
            y = np.log10(curve.y) if "y" in chart.logarithmic else curve.y
            key.append(self._add(curve, x, y))
            xs.append(x)
            ys += [y] if curve.error is None else [y - curve.error, y + curve.error]
        if chart.band:
            self._add_band(*chart.band)
            ys.append(chart.band[0] + np.array([-1, 1]) * chart.band[1])
            key.append((colours.colour(2), "▬", chart.band_name))
        if chart.logarithmic:  # room for two ticks at least
            ys.append(np.concatenate(ys).mean() + np.array([-0.4, 0.4]))
        if chart.x[1] == TIME_AXIS and not np.ptp(np.concatenate(xs)):  # a first point
            xs.append(xs[0][0] + np.array([0.0, 60.0]))
        if chart.ticks:
            xs.append(np.array([-0.4, len(chart.ticks) - 0.6]))
        self._say("", [entry for entry in key if entry[2]] if len(key) > 1 else ())
        canvas.fit(np.concatenate(xs), np.concatenate(ys))

    def _add(self, curve: Curve, x: Floats, y: Floats) -> tuple[str, str, str]:
        colours, add = theme.current(), self.canvas.item.addItem
        muted = curve.style in ("guide", "hollow")
        colour = colours.quiet if muted else colours.colour(curve.colour)
        symbol, glyph = _SYMBOLS[curve.colour % len(_SYMBOLS)]
        if curve.error is not None:
            add(pg.ErrorBarItem(x=x, y=y, height=2 * curve.error, pen=pg.mkPen(colour, width=2)))
        if curve.style in ("line", "both", "guide"):
            dashes = Qt.PenStyle.DashLine if muted else Qt.PenStyle.SolidLine
            pen = pg.mkPen(colour, width=1.5 if len(x) < 100 and not muted else 1, style=dashes)
            add(pg.PlotCurveItem(x, y, pen=pen, antialias=len(x) < 300, connect="finite"))
            if curve.style != "both" and len(x) > 1:
                return colour, "╌" if muted else "━", curve.name
        brush, size = colours.card if muted else colour, 8 if len(x) < 100 else 4
        points = pg.ScatterPlotItem(x, y, symbol=symbol, size=size, pen=colour, brush=brush)
        points.sigClicked.connect(self._clicked)
        add(points)
        return colour, "○" if muted else glyph, curve.name

    def _add_band(self, value: float, half_width: float) -> None:
        colour = QColor(theme.current().colour(2))
        line = pg.InfiniteLine(value, angle=0, pen=pg.mkPen(colour))
        colour.setAlpha(40)
        edges = (value - half_width, value + half_width)
        band = pg.LinearRegionItem(edges, "horizontal", colour, pg.mkPen(None), movable=False)
        for item in (band, line):
            item.setZValue(-10)
            self.canvas.item.addItem(item)

    def _clicked(self, item: object, points: Any, event: object = None) -> None:
        self.picked.emit(float(points[0].pos().x()))


class _Marks(pg.GraphicsObject):
    """A bar from each column's lowest reading to its highest, never too small to see."""

    def __init__(self) -> None:
        super().__init__()
        self.outline: Outline | None = None
        self.overloads: Floats = np.empty(0)
        self._rectangles = PrimitiveArray(QRectF, 4)

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewRangeChanged(self) -> None:
        self.prepareGeometryChange()

    def paint(self, painter: Any, option: Any, widget: Any = None) -> None:
        if (outline := self.outline) is None:
            return
        view, transform = self.boundingRect(), painter.transform()
        corner, area = transform.map(QPointF(view.left(), view.top())), transform.mapRect(view)
        painter.resetTransform()
        painter.setPen(Qt.PenStyle.NoPen)
        size = 5 if len(outline.x) < 150 else 3
        for group, colour in _group_colours().items():
            rows = np.isfinite(outline.low[:, group])
            if not rows.any():
                continue
            x = corner.x() + (outline.x[rows] - view.left()) * transform.m11()
            top, bottom = (
                (corner.y() + (y[rows, group] - view.top()) * transform.m22()).clip(
                    area.top() - 10, area.bottom() + 10
                )
                for y in (outline.high, outline.low)
            )
            self._rectangles.resize(len(x))
            sides = (x - size / 2, top - size / 2, np.full(len(x), size), bottom - top + size)
            self._rectangles.ndarray()[:] = np.column_stack(sides)
            painter.setBrush(QColor(colour))
            painter.drawRects(*self._rectangles.drawargs())
        painter.setBrush(QColor(theme.current().bad))
        top = area.top()
        for x in np.unique(np.rint(corner.x() + (self.overloads - view.left()) * transform.m11())):
            painter.drawPolygon([QPointF(x, top), QPointF(x - 5, top + 9), QPointF(x + 5, top + 9)])


def _group_colours() -> dict[int, str]:
    colours = theme.current()
    signs = {UNSIGNED: colours.colour(2), POSITIVE: colours.colour(0), NEGATIVE: colours.colour(1)}
    return {DISCARDED: colours.discarded, **signs}


class ReadingsView(Plot):
    def __init__(self) -> None:
        super().__init__()
        self.readings, self._absent = Readings(), ""
        self.canvas.setAccessibleName("Readings")
        self._marks = _Marks()
        self.canvas.item.addItem(self._marks, ignoreBounds=True)

    @property
    def span(self) -> tuple[float, float] | None:
        return None if self.canvas.fitting else tuple(self.canvas.box.viewRange()[0])

    def restyle(self) -> None:
        self.draw(self.readings, self._absent)

    def draw(self, readings: Readings, absent: str = "The readings will appear here.") -> None:
        self.readings, self._absent, self.title = readings, absent, readings.channel
        self._marks.outline = outline = readings.outline
        self._marks.overloads = np.empty(0) if readings.overloads is None else readings.overloads
        if outline is None:
            self._say(absent, None)
            return
        present: Any = np.isfinite(outline.low).any(axis=0)
        names = {POSITIVE: "positive", NEGATIVE: "negative", DISCARDED: "not used"}
        names[UNSIGNED] = "zero" if present[POSITIVE] or present[NEGATIVE] else "readings"
        colours = _group_colours()
        key = [(colours[g], "■", name) for g, name in names.items() if present[g]]
        if count := readings.overload_count:
            key.append((theme.current().bad, "▲", f"{count} overload{'s' * (count > 1)}"))
        self._say("", key)
        self.canvas.x_axis.describe(("Time", TIME_AXIS) if readings.timed else ("Row", ""))
        self.canvas.y_axis.describe(
            ("From its level" if readings.close_up else "Reading", readings.unit)
        )
        y = np.hstack((outline.low, outline.high))
        if readings.close_up:  # of what counts; the rest is settling, and far larger
            counts = np.tile(np.array(GROUPS) != DISCARDED, 2)
            close = y[outline.x <= readings.judged][:, counts]
            y = close if np.isfinite(close).sum() > 2 else y
        y = y.ravel()
        only_overloads = readings.overload_count and not np.isfinite(y).any()
        x = np.append(outline.x, self._marks.overloads)
        self.canvas.fit(x, np.zeros(1) if only_overloads else y)
        self._marks.update()
