"""Beside a step's form: its wiring, its checklist, and when the sequence needs a person."""

from typing import Any

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QFontDatabase, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from ....procedures.toolkit.procedure import Procedure
from ...jobs import Failure
from ...runs.briefing import Briefing
from ..backend import circuits, files
from ..state.workers import Latest
from ..state.workspace import Workspace
from ..widgets import theme
from ..widgets.basic import Scrolled, holding, label, row, say
from ..widgets.circuit import StepCircuits

_NOT_YET = "The wiring is drawn once the equipment and the settings of this step are in order."


class Diagram(QWidget):
    """Text for a fixed-width font, drawn as large as fits, with its lines joined."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.lines = text.rstrip().splitlines()
        self._font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        self._font.setFamilies(["DejaVu Sans Mono", "Consolas", "Menlo", self._font.family()])
        self._font.setPixelSize(40)
        self._metrics = QFontMetricsF(self._font)
        self._width = max(map(self._metrics.horizontalAdvance, self.lines), default=1) or 1
        policy = QSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.setAccessibleName("Wiring diagram")

    def _scale(self, width: int) -> float:
        return min(width / self._width, 14 / 40)

    def sizeHint(self) -> QSize:
        return QSize(300, self.heightForWidth(300))

    def heightForWidth(self, width: int) -> int:
        return round(self._scale(width) * self._metrics.height() * len(self.lines)) + 4

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setPen(theme.current().text)
            painter.setFont(self._font)
            painter.scale(self._scale(self.width()), self._scale(self.width()))
            for number, line in enumerate(self.lines):
                baseline = self._metrics.ascent() + number * (self._metrics.height() - 1)
                painter.drawText(0, round(baseline), line)


def _point(text: str) -> QWidget:
    bullet, words = label("•"), label(text, wrap=True)
    bullet.setAlignment(Qt.AlignmentFlag.AlignTop)
    return holding(row(bullet, words, grow=words))


class Guide(Scrolled):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._briefing = Briefing()
        self._briefed = workspace.sequence.path
        self._briefer = Latest(workspace.workers.instruments, self._brief, self._cannot_brief)
        self._drawer = Latest(workspace.workers.files, self._draw, self._cannot_draw)
        self._step: int | None = None
        self._subject: object = None
        self._drawn: tuple[circuits.Drawn, ...] | None = None
        self.show_procedure(None)
        workspace.checked.connect(self._ask)

    def show_procedure(self, procedure: Procedure[Any, Any] | None, step: int = 0) -> None:
        """`step` counts the sequence's steps as they are written, from 0."""
        self._step = step if procedure else None
        if (subject := (self._workspace.sequence.path, step, procedure)) != self._subject:
            self._subject, self._drawn = subject, None
        self.briefing, self.wiring = label(wrap=True), StepCircuits()
        parts: list[QWidget] = []
        if procedure and procedure.diagram:
            parts += [label("Wiring", "heading"), Diagram(procedure.diagram)]
        self._is_drawn_in_text = bool(parts)
        if procedure and procedure.checklist:
            parts.append(label("You will be asked to confirm", "heading"))
            parts += [_point(f"{line}.") for line in procedure.checklist]
        self.hold(self.briefing, self.wiring, *parts, self.wiring.leads)
        self._brief(self._briefing)
        self.wiring.show_circuits((), "Drawing the wiring…" if procedure else "No wiring to show.")
        if self._drawn:
            self.wiring.show_circuits(self._drawn)
        self._ask_for_circuits()

    def _texts(self) -> list[files.Text]:
        return [(one.path, one.text) for one in (self._workspace.bench, self._workspace.sequence)]

    def _ask(self) -> None:
        workspace, check = self._workspace, self._workspace.check
        # While one types, the last one stays, so that what is below it does not jump.
        is_same = workspace.sequence.path == self._briefed
        self._briefed = workspace.sequence.path
        self._brief(self._briefing if is_same else Briefing())
        self._ask_for_circuits()
        if check and check.duration:
            self._briefer.ask(files.brief, *self._texts())

    def _ask_for_circuits(self) -> None:
        if self._step is not None:
            self._drawer.ask(circuits.of_step, *self._texts(), self._step)

    def _draw(self, drawn: tuple[circuits.Drawn, ...] | None) -> None:
        self._drawn = drawn
        if self._step is not None:
            instead = "No wiring to show." if drawn is not None else _NOT_YET
            self.wiring.show_circuits(drawn or (), instead * (not self._is_drawn_in_text))

    def _cannot_draw(self, failure: Failure) -> None:
        self._drawn = None
        self.wiring.show_circuits((), f"The wiring cannot be drawn. {failure.message}")

    def _cannot_brief(self, failure: Failure) -> None:
        check = self._workspace.check
        text = f"It is not known when a person is needed. {failure.message}"
        self._brief(Briefing() if check and check.problem else Briefing((text,), is_urgent=True))

    def _brief(self, briefing: Briefing) -> None:
        check = self._workspace.check
        self._briefing = briefing if not check or check.duration else Briefing()
        warnings = [f"Warning: {warning}" for warning in check.warnings] if check else []
        role = "warning" if warnings or self._briefing.is_urgent else "note"
        say(self.briefing, "\n".join([*warnings, *self._briefing.lines]), role)
