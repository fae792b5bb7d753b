"""The form of a study: its design, its tables, its corrections and its report."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QTabWidget, QWidget

from .....analysis.comparison.study.file import (
    LISTS_OF_FILES,
    SINGLE_FILES,
    Corrections,
    Report,
    Study,
    keys_of_design,
)
from ...forms.form import Form
from ...state.field_shapes import Shape
from ...state.values import Values
from ...widgets import dialogs
from ...widgets.basic import STRETCH, Scrolled, button, column, label, row, say

INPUTS = "Tables, studies and sessions (*.csv *.tsv *.txt *.xlsx *.toml *.h5);;All (*)"
_CHOICES = {
    "design": {
        "plain": "One artefact, as it stands",
        "star": "Star",
        "bilateral": "Bilateral",
        "circulation": "Circulation",
        "joint": "Joint fit",
    },
    "drift": {"all": "All results", "pilot": "The pilot's results"},
    "total_u": {"independent": "Independent", "correlated": "Correlated"},
    "weights": {"systematic": "Systematic uncertainty", "total": "Total uncertainty"},
}
_FILE = Shape("file", words=(INPUTS,))
_SHAPES = {
    **{k: Shape("choice", options=tuple(v), words=tuple(v.values())) for k, v in _CHOICES.items()},
    **dict.fromkeys(SINGLE_FILES, _FILE),
    **dict.fromkeys(LISTS_OF_FILES, Shape("list", inner=(_FILE,))),
}
_HEADING = ("title", "description")
_ELSEWHERE = (*_HEADING, "report", "corrections", "method", "exclude", "include", "tables")
_SUPPLEMENTS = ("curves", "series", "before", "action", "close_up")
_OF_THE_DESIGN = ("Design", "Tables")


class StudySheet(dialogs.Sheet):
    def __init__(
        self,
        owner: QWidget,
        data: dict[str, Any],
        with_results: bool,
        apply: Callable[[dict[str, Any]], object],
    ) -> None:
        """Without `with_results`, the results are the files that are open."""
        super().__init__(owner, "Study")
        self.values, self._apply, self._with_results = Values(data), apply, with_results
        self.forms: dict[str, list[Form]] = {}
        self._design = self._chosen_design
        self.tabs, self.problem = QTabWidget(), label(role="problem", wrap=True)
        self._pages = {
            title: Scrolled()
            for title in (*_OF_THE_DESIGN, "Corrections", "Heading and codes", "More to show")
        }
        for title, page in self._pages.items():
            self.tabs.addTab(page, title)
        self.go = button("Evaluate", self._go, "primary")
        hint = label("No file changes until you save the study.", "quiet")
        buttons = row(hint, STRETCH, button("Cancel", self.reject), self.go)
        self.setLayout(column(self.tabs, self.problem, buttons, grow=self.tabs, margin=12))
        self.problem.hide()
        self.tabs.currentChanged.connect(self._build)
        self.values.changed.connect(self._changed)
        self.open_at(940, 620)
        self._build()

    def editor(self, key: str, *within: str | int) -> Any:
        """On the tab in view."""
        forms = self.forms[self.tabs.tabText(self.tabs.currentIndex())]
        return next(form for form in forms if form.has(key)).editor(key, *within)

    @property
    def _chosen_design(self) -> str:
        return str(self.values.get(("design",)) or "plain").strip().lower()

    def _build(self) -> None:
        """Only the tab in view, for all at once would be felt."""
        title = self.tabs.tabText(self.tabs.currentIndex())
        if title not in self.forms:
            self.forms[title] = self._forms_of(title)
            self._pages[title].hold(column(*self.forms[title], margin=10))

    def _forms_of(self, title: str) -> list[Form]:
        def form(model: Any, place: tuple[str, ...], keys: Any) -> Form:
            return Form(model, self.values, place, {}, keys, shapes=_SHAPES)

        if title == "Corrections":
            return [form(Corrections, ("corrections",), None)]
        if title == "More to show":
            return [form(Report, ("report",), _SUPPLEMENTS)]
        if title not in _OF_THE_DESIGN:
            keys = [key for key in Report.model_fields if key not in _SUPPLEMENTS]
            return [form(Study, (), _HEADING), form(Report, ("report",), keys)]
        meant = keys_of_design(self._design) or keys_of_design("plain")
        keys = [k for k in meant if k not in _ELSEWHERE and (k != "results" or self._with_results)]
        files = (*SINGLE_FILES, *LISTS_OF_FILES)
        return [form(Study, (), [key for key in keys if (key in files) == (title == "Tables")])]

    def _changed(self) -> None:
        self.problem.hide()
        if self._chosen_design != self._design:
            self._design = self._chosen_design
            QTimer.singleShot(0, self, self._follow_design)

    def _follow_design(self) -> None:
        for title in _OF_THE_DESIGN:
            self.forms.pop(title, None)
        self._build()
        if self.tabs.currentIndex() == 0:
            self.editor("design").setFocus()

    def _go(self) -> None:
        problems = [
            f"{title}: {problem}"
            for title, forms in self.forms.items()
            for form in forms
            for problem in form.problems
        ]
        say(self.problem, "\n".join(problems[:3]))
        if not problems:
            self.accept()
            self._apply(self.values.data)
