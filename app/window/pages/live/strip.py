"""A strip chart of the latest readings."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QWidget

from .....procedures.toolkit.charts import TIME_AXIS
from ....live.messages import Trace
from ...widgets import theme
from ...widgets.basic import Line, column
from ...widgets.plots import Canvas

_SHORTEST_SPAN = 10.0


class Strip(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(f"Chart of {name}")
        self.canvas, self.caption = Canvas(), Line("", "quiet")
        self._curve = pg.PlotCurveItem(connect="finite")
        self._overloads = pg.ScatterPlotItem(symbol="t1", size=9, pen=None)
        for item in (self._curve, self._overloads):
            self.canvas.item.addItem(item, ignoreBounds=True)
        self.canvas.setMinimumHeight(110)
        self.canvas.setMaximumHeight(260)
        self.canvas.x_axis.describe(("", TIME_AXIS))
        self.canvas.x_axis.captioned.connect(lambda unit: self._explain())
        self.canvas.y_axis.captioned.connect(lambda unit: self._explain())
        self.canvas.box.setMouseEnabled(False, False)  # the wheel scrolls the page
        title: Any = self.canvas.y_axis.label
        title.setOpacity(0)  # it is too long for so low a chart
        self.setLayout(column(self.canvas, self.caption, grow=self.canvas, gap=0))
        self.restyle()

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def restyle(self) -> None:
        self._curve.setPen(theme.current().colour(0))
        self._overloads.setBrush(theme.current().bad)

    def draw(self, trace: Trace) -> None:
        known = trace.values[np.isfinite(trace.values)]
        self.canvas.y_axis.describe(("", trace.unit))
        self._curve.setData(trace.times, trace.values)
        times = np.append(trace.times, (-_SHORTEST_SPAN, 0.0))
        self.canvas.fit(times, known if len(known) else np.zeros(1))
        low, high = self.canvas.box.viewRange()[1]
        top = np.full(len(trace.overloads), high - 0.05 * (high - low))
        self._overloads.setData(trace.overloads, top)

    def _explain(self) -> None:
        up, along = self.canvas.y_axis.caption, self.canvas.x_axis.caption
        self.caption.setText(f"Readings in {up}; time in {along} from the latest one")
