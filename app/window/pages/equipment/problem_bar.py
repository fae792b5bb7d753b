"""What is still wrong with the bench or the laboratory's details. A click leads to the field."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from ....jobs import Failure
from ...backend.equipment.problems import problems_of
from ...backend.files import Problem
from ...backend.links import is_unfinished
from ...state.documents import Place
from ...state.workers import Latest
from ...state.workspace import Workspace
from ...text.words import in_words, place_in_words
from ...widgets.basic import Line, button, row, set_role


class ProblemBar(QWidget):
    changed = Signal()

    def __init__(self, workspace: Workspace, lead_to: Callable[[Problem], object]) -> None:
        super().__init__()
        self._workspace, self._lead_to = workspace, lead_to
        self.found: list[Problem] = []
        self._preferred: Place = ()
        self.line = Line()  # one line, so that the fields do not move while one types
        self.line.setAccessibleName("What needs attention")
        self.mend = button("Show me", self.show_first)
        self.setLayout(row(self.mend, self.line, grow=self.line))
        self.finder = Latest(workspace.workers.files, self._take, self._failed)
        workspace.checked.connect(self._ask)
        self._say()

    def prefer(self, item: Place) -> None:
        """The item on show comes first."""
        self._preferred = item
        self._say()

    def show_first(self) -> None:
        if self.found:
            self._lead_to(self._first)

    def text_of(self, problem: Problem) -> str:
        where = place_in_words(problem.place)
        where = where if problem.in_bench else f"Laboratory › {where}"
        return f"{where}: {in_words(problem.message)}" if where else in_words(problem.message)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.show_first()

    @property
    def _first(self) -> Problem:
        return min(self.found, key=lambda one: one.place[:2] != self._preferred)

    def _ask(self) -> None:
        bench, details = self._workspace.bench, self._workspace.laboratory
        texts = ((bench.path, bench.text), (details.path, details.text))
        if bench.loaded:
            self.finder.ask(problems_of, *texts, self._workspace.simulate)

    def _failed(self, failure: Failure) -> None:
        self._take([Problem((), failure.message, in_bench=True)])

    def _take(self, found: list[Problem]) -> None:
        self.found = list(map(self._plain, found))
        self._say()
        self.changed.emit()

    def _plain(self, problem: Problem) -> Problem:
        """A link with a gap is no mistyped address."""
        bench, item = self._workspace.bench, problem.place[:2]
        is_of_link = problem.place[2:] in ((), ("address",), ("gateway",)) and (
            "address" in problem.message
        )
        if is_of_link and item[:1] == ("instruments",) and isinstance(bench.get(item), dict):
            gateway = str(bench.get(("gateway",)) or "")
            if is_unfinished(bench.get(item), gateway):
                return replace(problem, place=(*item, "address"), message="fill in its link.")
        return problem

    def _say(self) -> None:
        count = f"1 of {len(self.found)}:  " if self.found[1:] else ""
        self.line.setText(f"✗ {count}{self.text_of(self._first)}" if self.found else "")
        set_role(self.line, "bad")
        self.mend.setVisible(bool(self.found))
        self.setCursor(
            Qt.CursorShape.PointingHandCursor if self.found else Qt.CursorShape.ArrowCursor
        )
