"""A circuit's drawing, and the list of its leads."""

from collections.abc import Mapping, Sequence
from typing import Any

import shiboken6
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QBoxLayout, QComboBox, QDialog, QGridLayout, QSizePolicy, QWidget

from ....procedures.toolkit.wiring.instructions import Row
from ....procedures.toolkit.wiring.picture import Dot, Ink, Picture, Plate, Shape, Stroke, Words
from ....procedures.toolkit.wiring.placement import FONT_SIZE
from ....procedures.toolkit.wiring.svg import COLOURS
from ...jobs import Failure
from ..backend.circuits import Drawn
from . import theme
from .basic import Scrolled, column, holding, label, row, say

_LARGEST, _SMALLEST_TO_FIT = 1.35, 0.8
_DIALOG = QSize(1240, 660)
_ON_DARK: dict[Ink, str] = {
    "box": "#2a323d",
    "high": "#ff7a6e",
    "earth": "#4fcf9f",
    "copper": "#e9b04a",
    "signal": "#5cb3ee",
    "changed": "#66581a",
}


def _colour(ink: Ink) -> QColor:
    now = theme.current()
    own = {"text": now.text, "quiet": now.quiet, "paper": now.card}
    return QColor({**COLOURS, **(_ON_DARK if now is theme.DARK else {}), **own}[ink])


class Drawing(QWidget):
    """As large as fits its width, and the height of `viewport` while it stays legible."""

    def __init__(self, viewport: QWidget | None = None) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self._viewport = viewport
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setAccessibleName("Wiring diagram")

    def show_picture(self, picture: Picture | None) -> None:
        self.picture = picture
        self.setAccessibleDescription(picture.title if picture else "")
        self.updateGeometry()
        self.update()

    def sizeHint(self) -> QSize:
        return QSize(300, self.heightForWidth(300))

    def heightForWidth(self, width: int) -> int:
        return round(self._scale(self.picture, width) * self.picture.height) if self.picture else 0

    def paintEvent(self, event: QPaintEvent) -> None:
        if picture := self.picture:
            scale = self._scale(picture, self.width())
            with QPainter(self) as painter:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.translate((self.width() - scale * picture.width) / 2, 0)
                painter.scale(scale, scale)
                for shape in picture.shapes:
                    self._paint(painter, shape)

    def _scale(self, picture: Picture, width: int) -> float:
        largest = 1.0
        if self._viewport:
            fitting = (self._viewport.height() - 20) / picture.height
            largest = min(_LARGEST, max(fitting, _SMALLEST_TO_FIT))
        return min(width / picture.width, largest)

    def _paint(self, painter: QPainter, shape: Shape) -> None:
        if isinstance(shape, Plate):
            painter.setPen(QPen(_colour("quiet"), 1))
            painter.setBrush(_colour("box"))
            painter.drawRoundedRect(QRectF(shape.x, shape.y, shape.width, shape.height), 5, 5)
        elif isinstance(shape, Stroke):
            pen = QPen(_colour(shape.ink), shape.width, c=Qt.PenCapStyle.FlatCap)
            pen.setJoinStyle(Qt.PenJoinStyle.MiterJoin)
            if shape.dashes:
                pen.setDashPattern([length / shape.width for length in shape.dashes])
            painter.setPen(pen)
            painter.drawPolyline([QPointF(*point) for point in shape.points])
        elif isinstance(shape, Dot):
            painter.setPen(QPen(_colour(shape.ink), 1.4 if shape.is_hollow else 0.1))
            painter.setBrush(_colour("paper" if shape.is_hollow else shape.ink))
            painter.drawEllipse(QPointF(*shape.at), shape.radius, shape.radius)
        else:
            self._write(painter, shape)

    def _write(self, painter: QPainter, words: Words) -> None:
        """Narrowed, if this system's font is wider than the layout allowed for."""
        font = QFont(self.font())
        font.setPixelSize(FONT_SIZE)
        font.setBold(words.is_bold)
        font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        width = QFontMetricsF(font).horizontalAdvance(words.text) or 1.0
        painter.save()
        painter.setFont(font)
        painter.setPen(_colour(words.ink))
        painter.translate(*words.at)
        painter.scale(min(1.0, (words.width + 2) / width), 1)
        shift = {"start": 0, "middle": width / 2, "end": width}[words.anchor]
        painter.drawText(QPointF(-shift, 0.35 * FONT_SIZE), words.text)
        painter.restore()


def _table(rows: Sequence[Row], remarks: Sequence[str]) -> list[QWidget]:
    grid, top = QGridLayout(), Qt.AlignmentFlag.AlignTop
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setVerticalSpacing(2)
    grid.setHorizontalSpacing(12)
    for place, heading in enumerate((f"{len(rows)} lead" + "s" * (len(rows) != 1), "From", "To")):
        grid.addWidget(label(heading, "heading"), 0, place)
        grid.setColumnStretch(place, bool(place))
    for number, one in enumerate(rows, 1):
        line = 3 * number
        grid.setRowMinimumHeight(line - 1, 5)
        grid.addWidget(label(f"{number}. {one.verb}", "heading"), line, 0, top)
        grid.addWidget(label(one.start, wrap=True), line, 1, top)
        grid.addWidget(label(one.end, wrap=True), line, 2, top)
        if one.note:
            words, role = (
                one.note[0].upper() + one.note[1:],
                "bad" if one.is_high_voltage else "quiet",
            )
            grid.addWidget(label(words, role, wrap=True), line + 1, 1, 1, 2)
    # The remarks come first, where no scrolling can hide them.
    return [*[label("\n".join(remarks), "note", wrap=True)] * bool(remarks), holding(grid)]


class CircuitView(QWidget):
    """For a prompt. The list is there at once, and the drawing follows."""

    def __init__(self, drawing: Mapping[str, Any]) -> None:
        super().__init__()
        self.rows = [Row(*one) for one in drawing["rows"]]
        paper, leads = Scrolled(), Scrolled()
        self.drawing, self._instead = Drawing(paper), label("Drawing…", "quiet", wrap=True)
        paper.setAccessibleName("Drawing of the circuit")
        leads.setAccessibleName("List of the leads")
        paper.hold(holding(column(self._instead, self.drawing, margin=8)))

        def list_leads() -> None:
            leads.hold(holding(column(*_table(self.rows, drawing["remarks"]), margin=8, gap=6)))

        # Once the dialog has its size, so that a long list is laid out only once.
        QTimer.singleShot(0, self, list_leads)
        self.setLayout(layout := row(paper, leads))
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)

    def take(self, picture: Picture) -> None:
        if shiboken6.isValid(self):  # the prompt may have been answered meanwhile
            self._instead.hide()
            self.drawing.show_picture(picture)

    def fail(self, failure: Failure) -> None:
        if shiboken6.isValid(self):
            say(self._instead, f"It cannot be drawn, so go by the list. {failure.message}")


def fill_window(dialog: QDialog, view: QWidget, window: QWidget) -> None:
    """Gives a prompt's circuit all the room that there is below the window's header."""
    layout = dialog.layout()
    assert isinstance(layout, QBoxLayout)
    layout.setStretchFactor(view, 1000)
    room = window.geometry().adjusted(20, 110, -20, -4)
    dialog.resize(_DIALOG.boundedTo(room.size()).expandedTo(QSize(760, 440)))
    dialog.setGeometry(
        room.center().x() - dialog.width() // 2, room.top(), *dialog.size().toTuple()
    )


class StepCircuits(QWidget):
    """The circuits of a step, one at a time."""

    def __init__(self) -> None:
        super().__init__()
        self._drawn: Sequence[Drawn] = ()
        self.choice, self.drawing = QComboBox(), Drawing()
        self.choice.setAccessibleName("Circuit to show")
        self.choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.choice.activated.connect(self._show_chosen)
        self._heading, self.instead = label("Wiring", "heading"), label(role="quiet", wrap=True)
        self.leads = label(role="quiet", wrap=True)
        """The list, which its owner places."""
        top = row(self._heading, self.choice, grow=self.choice)
        self.setLayout(column(top, self.instead, self.drawing))

    def show_circuits(self, drawn: Sequence[Drawn], instead: str = "") -> None:
        """`instead` is said where there is none."""
        count, self._drawn = len(drawn), drawn
        titles = [f"{number} of {count}: {one.title}" for number, one in enumerate(drawn, 1)]
        if titles != [self.choice.itemText(number) for number in range(self.choice.count())]:
            self.choice.clear()
            self.choice.addItems(titles)
            # The richest one is the measurement itself.
            sizes = [len(one.lines) for one in drawn]
            self.choice.setCurrentIndex(sizes.index(max(sizes)) if sizes else -1)
        self.choice.setVisible(count > 1)
        self._heading.setVisible(count > 0)
        say(self.instead, "" if drawn else instead, "quiet")
        self._show_chosen()

    def _show_chosen(self) -> None:
        chosen = self._drawn[self.choice.currentIndex()] if self._drawn else None
        self.drawing.show_picture(chosen and chosen.picture)
        say(self.leads, "\n".join(("The leads:", *chosen.lines)) if chosen else "", "quiet")
