"""The live null in a prompt: a figure to read from the bench, and a centre-zero scale."""

import math
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from . import theme
from .basic import column, label, say

# The scale is linear within the aim and logarithmic beyond, up to this multiple of the aim.
_FULL_SCALE = 3e4
_MARGIN = 6


class _Scale(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.aims: float | None = None
        """The null as a multiple of the aim; None for an overload."""
        self.setFixedHeight(34)

    def _x(self, aims: float) -> float:
        share = max(-1.0, min(1.0, math.asinh(aims) / math.asinh(_FULL_SCALE)))
        return self.width() / 2 + share * (self.width() / 2 - _MARGIN)

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, height = theme.current(), self.height()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for aims, colour in ((_FULL_SCALE, colours.line), (1.0, colours.good)):
                corners = QPointF(self._x(-aims), 10), QPointF(self._x(aims), height - 10)
                painter.fillRect(QRectF(*corners), QColor(colour))
            if self.aims is not None:
                painter.setPen(QPen(QColor(colours.text), 3))
                x = self._x(self.aims)
                painter.drawLine(QPointF(x, 1), QPointF(x, height - 1))


class NullMeter(QWidget):
    def __init__(self, null: Mapping[str, Any]) -> None:
        """`null` is as a run's status gives it."""
        super().__init__()
        self.figure, self.verdict, self._scale = label(role="result"), label(), _Scale()
        self.figure.setAccessibleName("Null")
        for words in (self.figure, self.verdict):
            words.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setLayout(column(self.figure, self._scale, self.verdict, gap=2))
        self.show_null(null)

    def show_null(self, null: Mapping[str, Any]) -> None:
        aims = None if null["value"] is None else null["value"] / null["within"]
        is_near = aims is not None and abs(aims) <= 1
        say(self.figure, null["shown"], "overload" if aims is None else "result")
        say(self.verdict, f"The null is {null['verdict']}.", "good" if is_near else "quiet")
        self._scale.aims = aims
        self._scale.update()
