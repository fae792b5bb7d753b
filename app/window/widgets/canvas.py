"""What every plot is drawn on, and what the mouse does there."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QGraphicsRectItem

from ....analysis.type_a import Floats
from . import theme
from .axes import Axis

_MARGIN = 0.06
_GESTURES = "The wheel zooms, {}, and a double click shows all. Right-click to copy or save."
_MARKING = "a drag leaves readings out, a drag with Shift pans"


class _Box(pg.ViewBox):
    marked = Signal(float, float)

    def __init__(self) -> None:
        super().__init__(enableMenu=False)
        self.marks = self._is_marking = False
        self._band = QGraphicsRectItem(self)
        self._band.setZValue(1000)
        self._band.hide()

    def mouseDragEvent(self, ev: Any, axis: Any = None) -> None:
        if ev.isStart():
            is_plain = ev.button() == Qt.MouseButton.LeftButton and not ev.modifiers()
            self._is_marking = self.marks and is_plain and axis is None
        if not self._is_marking:
            super().mouseDragEvent(ev, axis)
            return
        ev.accept()
        ends = sorted(min(max(at.x(), 0.0), self.width()) for at in (ev.buttonDownPos(), ev.pos()))
        colour = QColor(theme.current().accent)
        self._band.setPen(pg.mkPen(colour))
        colour.setAlpha(50)
        self._band.setBrush(colour)
        self._band.setRect(area := QRectF(ends[0], 0, ends[1] - ends[0], self.height()))
        self._band.setVisible(not ev.isFinish())
        if ev.isFinish():
            self.marked.emit(*(self.mapToView(at).x() for at in (area.topLeft(), area.topRight())))


class Canvas(pg.PlotWidget):
    """Fits its data until the operator zooms."""

    zoomed = Signal()
    marked = Signal(float, float)
    """The x from where to where the operator has dragged, while that is allowed."""
    menu_asked = Signal(object)

    def __init__(self) -> None:
        self.x_axis, self.y_axis, box = Axis("bottom"), Axis("left"), _Box()
        axes = {"bottom": self.x_axis, "left": self.y_axis}
        super().__init__(viewBox=box, axisItems=axes, enableMenu=False)
        self.item: Any = self.getPlotItem()
        self.box: Any = box
        self.fitting = True
        self._extent: tuple[tuple[float, float], tuple[float, float]] | None = None
        self.item.hideButtons()
        self.item.setContentsMargins(2, 8, 14, 2)
        self.item.showGrid(x=True, y=True, alpha=0.13)
        self.box.disableAutoRange()
        self.box.sigRangeChangedManually.connect(self._taken_over)
        self.box.marked.connect(self.marked)
        self.item.scene().sigMouseClicked.connect(self._clicked)
        self.setMinimumSize(200, 110)
        self.allow_marking(False)
        self.restyle()

    def restyle(self) -> None:
        colours = theme.current()
        self.setBackground(colours.card)
        for axis in (self.x_axis, self.y_axis):
            axis.setPen(colours.line)
            axis.setTickPen(colours.quiet)
            axis.setTextPen(colours.quiet)

    def allow_marking(self, allowed: bool) -> None:
        self.box.marks = allowed
        self.setToolTip(_GESTURES.format(_MARKING if allowed else "a drag pans"))

    def fit(self, x: Floats, y: Floats) -> None:
        x, y = x[np.isfinite(x)], y[np.isfinite(y)]
        if len(x) and len(y):
            self._extent = (_padded(x, _MARGIN / 2), _padded(y, _MARGIN))
            if self.fitting:
                self.show_range(*self._extent)

    def show_range(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        if [list(x), list(y)] != self.box.viewRange():
            self.box.setRange(xRange=x, yRange=y, padding=0)

    def show_all(self) -> None:
        self.fitting = True
        if self._extent:
            self.show_range(*self._extent)
        self.zoomed.emit()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.show_all()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """The mouse's own comes with the press, which may yet begin a drag that zooms."""
        if event.reason() != QContextMenuEvent.Reason.Mouse:
            self.menu_asked.emit(event.globalPos())

    def _clicked(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self.menu_asked.emit(event.screenPos().toQPoint())

    def _taken_over(self) -> None:
        self.fitting = False
        self.zoomed.emit()


def _padded(values: Floats, margin: float) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    room = margin * (high - low) or 1e-3 * abs(high) or 1.0
    return low - room, high + room
