"""Comparisons: tables, a study or sessions, evaluated again at every change."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QStackedWidget,
    QTableWidgetItem,
)

from ....analysis.tables.options import DEFAULT_OPTIONS, TableOptions
from ...comparisons import evaluate
from ...inspection import TableKind
from ...jobs import Failure, writing
from ..backend import comparisons
from ..backend.comparing import studies
from ..backend.comparing.studies import Question
from ..backend.comparisons import Evaluated, Point
from ..backend.files import example_names
from ..backend.tables import previews
from ..backend.tables.previews import Reading
from ..panels.comparison.study import INPUTS, StudySheet
from ..panels.comparison.views import Plots, Tables
from ..panels.plot_menu import PlotMenu
from ..panels.tables.dialog import TableDialog, show_budget
from ..state.workers import Latest, Workers
from ..text.words import in_words
from ..widgets import dialogs, theme
from ..widgets.axes import grouped
from ..widgets.basic import (
    STRETCH,
    Choice,
    Grid,
    Line,
    button,
    card,
    column,
    empty_state,
    holding,
    label,
    menu_button,
    row,
    say,
    split,
    tip,
)
from .page import Page

_REPORTS = "PDF (*.pdf);;Word (*.docx);;Web page (*.html);;Workbook (*.xlsx)"
_METHODS = {
    "weighted-mean-all": "Weighted mean of all",
    "dersimonian-laird": "DerSimonian-Laird",
    "mandel-paule": "Mandel-Paule",
    "hierarchical-gauss": "Hierarchical Gauss",
    "hierarchical-laplace": "Hierarchical Laplace",
    "decision-tree": "NIST Decision Tree",
}
_METHODS = {key: _METHODS.get(key, key.replace("-", " ").capitalize()) for key in evaluate.METHODS}
_NO_TABLES = (".toml", ".h5", ".hdf5", ".journal")


class ComparePage(QStackedWidget, Page):
    example_asked = Signal(str)
    show_asked = Signal()
    imported = Signal(object)
    """A log has become this session."""
    manual = "window.md#compare"

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self._workers = workers
        self.folder = Path()
        self.sessions: Path | None = None
        self.question = Question()
        self.evaluated: Evaluated | None = None
        self._evaluator = Latest(workers.files, self._take, self._refuse)

        self.title, self.files = Line(role="title"), Line(role="quiet")
        self.method, self.point = Choice(_METHODS.values(), "Method"), Choice(name="Point")
        self.method.activated.connect(lambda index: self._ask(method=evaluate.METHODS[index]))
        self.point.activated.connect(lambda _: self._ask())
        self.report = button("Save report…", self._ask_where, "primary")
        self.undo = button("Undo my decisions", lambda: self._ask(decisions=()))
        self.reference, self.verdict = (
            label(role="heading", wrap=True),
            label(role="quiet", wrap=True),
        )
        self.notes, self.problem = (
            label(role="warning", wrap=True),
            label(role="problem", wrap=True),
        )
        self.labs = Grid("Laboratories", stretch=None, numbers=range(1, 9))
        self.labs.itemChanged.connect(self._ticked)
        self.plots, self.tables = Plots(), Tables()
        self.plot = self.plots.view
        PlotMenu(self.plot, workers.files, lambda: self.question.paths[0])
        self.columns = button("Columns…", self._map_columns, hint="Shows how a table is read.")
        about = (
            "The design, the further tables, the corrections, and the report's heading and codes."
        )
        self.study = button("Study…", self._open_study, hint=about)
        self.save_study = button("Save study…", self._ask_where_study)
        self.sheet: StudySheet | None = None

        names = column(self.title, self.files, gap=0)
        files = (
            button("Open…", lambda: self._choose(self.open)),
            button("Add…", lambda: self._choose(self.add)),
            self.columns,
            self.study,
            self.save_study,
        )
        self._method_name = label("Method", "quiet")
        choices = (self._method_name, self.method, self.point)
        top = card(row(names, *files, *choices, self.report, grow=names), self.problem, self.notes)
        hint = label("Ticked: in the reference value.", "quiet")
        left = card(
            self.reference, self.verdict, self.labs, row(hint, STRETCH, self.undo), grow=self.labs
        )
        plot = card(self.plots, margin=8)
        right = split("compare-rows", (plot, 11), (card(self.tables, margin=8), 9), vertical=True)
        self._results = split("compare", (left, 9), (right, 12))

        examples = {
            name: lambda name=name: self.example_asked.emit(f"comparisons/{name}.toml")
            for name in example_names("comparisons")
        }
        text = "Drop a spreadsheet or table of results, a study or session files here."
        starts = button("Open…", lambda: self._choose(self.open), "primary")
        self.addWidget(
            empty_state("No comparison yet", text, starts, menu_button("Examples", examples))
        )
        self._instead = label(role="quiet", wrap=True)
        self._instead.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._body = QStackedWidget()
        for part in (card(self._instead), self._results):
            self._body.addWidget(part)
        self.addWidget(holding(column(top, self._body, grow=self._body)))

    @property
    def busy(self) -> bool:
        return self._evaluator.busy

    def restyle(self) -> None:
        if self.evaluated:
            self._take(self.evaluated)

    def settle(self, then: Callable[[], object]) -> None:
        if self.question.study is None:
            then()
            return
        text = "What you entered under “Study…” is not saved."
        dialogs.Dialog(self, "Drop the study?", text, {"Keep it": None, "Drop it": then})

    def open(self, paths: list[Path], options: TableOptions = DEFAULT_OPTIONS) -> None:
        self.settle(lambda: self._open(paths, options))

    def _open(self, paths: list[Path], options: TableOptions = DEFAULT_OPTIONS) -> None:
        if self.sheet and self.sheet.is_open:
            self.sheet.reject()
        self.question, self.evaluated = Question(options=options), None
        self._withhold("The reference value and the degrees of equivalence will appear here.")
        self.title.setText("Evaluating…")
        self.add(paths)

    def add(self, paths: list[Path]) -> None:
        self.folder = paths[0].parent
        self._ask(paths=tuple(dict.fromkeys((*self.question.paths, *paths))))
        self.files.setText(
            ", ".join(path.name.removesuffix(".toml") for path in self.question.paths)
        )
        for widget in (self.problem, self.notes):
            widget.hide()
        self.columns.setVisible(bool(self._tables))
        self.setCurrentIndex(1)

    def preview(self, path: Path, kind: TableKind, sessions: Path) -> None:
        """Of a table that seems to be no comparison. A log is imported into `sessions`."""
        self.sessions = sessions
        if path.suffix.lower() == ".toml":
            show_budget(self, self._workers.files, path, Reading(kind))
            return

        def compare(reading: Reading) -> None:
            self.open([path], reading.options)
            self.show_asked.emit()

        TableDialog(self, self._workers.files, [path], Reading(kind), compare, self._import)

    @property
    def _tables(self) -> list[Path]:
        return [path for path in self.question.paths if path.suffix.lower() not in _NO_TABLES]

    def _withhold(self, text: str) -> None:
        self._instead.setText(text)
        self._body.setCurrentIndex(0)
        for choice in (self._method_name, self.method, self.point):
            choice.setVisible(bool(self.question.method) and choice is not self.point)

    def _choose(self, then: Any) -> None:
        dialogs.choose_files(self, "Files to compare", self.folder, INPUTS, then)

    def _ask(self, **changes: Any) -> None:
        self.question = replace(self.question, **changes)
        self.undo.setEnabled(bool(self.question.decisions))
        self.report.setEnabled(False)
        self.save_study.setEnabled(False)
        self._evaluator.ask(comparisons.evaluate, self.question, self.point.currentText())

    def _refuse(self, failure: Failure) -> None:
        """No figure stays on show that does not answer what is asked now."""
        self.evaluated = None
        self._withhold(
            "The evaluation will appear here, once the files can be read. If laboratories have "
            "measured several times, choose the design under “Study…”."
        )
        self.notes.hide()
        self.title.setText("This cannot be evaluated")
        say(self.problem, failure.message)
        remedies: dict[str, dialogs.Action | None] = {"Close": None}
        if self.question.study is not None and not self.question.decisions:
            remedies = {"Study…": self._open_study} | remedies
        elif self.question.decisions:
            undo = self.question.decisions[:-1]
            remedies = {"Undo my last decision": lambda: self._ask(decisions=undo)} | remedies
        elif self._tables and self.question.options == DEFAULT_OPTIONS and not self.question.method:
            self._map_columns()
            return
        elif self._tables:
            remedies = {"Columns…": self._map_columns} | remedies
        dialogs.Dialog(self, "No comparison", failure.message, remedies, role="problem")

    def _take(self, evaluated: Evaluated) -> None:
        self.evaluated, point = evaluated, evaluated.point
        self.problem.hide()
        self._body.setCurrentWidget(self._results)
        self.report.setEnabled(True)
        asked = self.question
        self.save_study.setEnabled(any((asked.study is not None, asked.method, asked.decisions)))
        self.title.setText(evaluated.title or "Comparison")
        self.method.setCurrentText(_METHODS.get(evaluated.method, ""))
        for choice in (self._method_name, self.method):
            choice.setVisible(evaluated.method in evaluate.METHODS)
        self.point.offer(evaluated.points, evaluated.points.index(point.name))
        self.point.setVisible(len(evaluated.points) > 1)
        notes = ["SIMULATED: these results are no measurements."] * evaluated.simulated
        notes += evaluated.notes
        say(self.notes, "\n".join(notes[:3]) + f"  (and {len(notes) - 3} more)" * (len(notes) > 3))
        self.notes.setToolTip(tip("\n".join(map(in_words, notes))))
        say(self.reference, grouped(point.reference))
        say(self.verdict, point.verdict, "quiet" if point.consistent else "bad")
        self.plots.offer(point.charts)
        self._list_labs(point)
        self.tables.offer(point.tables, {lab.name for lab in point.labs if not lab.in_reference})

    def _list_labs(self, point: Point) -> None:
        headings, rows = point.equivalence
        kept = [place for place, heading in enumerate(headings) if heading != "In reference"]
        texts = [[cells[0], *(grouped(cells[place]) for place in kept[1:])] for cells in rows]
        texts = [[lab.title, *cells[1:]] for lab, cells in zip(point.labs, texts, strict=True)]
        self.labs.fill([headings[place] for place in kept], texts)
        colours = theme.current()
        with QSignalBlocker(self.labs):
            for number, lab in enumerate(point.labs):
                state = Qt.CheckState.Checked if lab.in_reference else Qt.CheckState.Unchecked
                self.labs.cell(number, 0).setCheckState(state)
                for place in range(len(kept)):
                    doubtful = headings[kept[place]] == "En" and not lab.agrees
                    usual = colours.text if lab.in_reference else colours.quiet
                    cell = self.labs.cell(number, place)
                    cell.setForeground(QColor(colours.bad if doubtful else usual))
                    cell.setToolTip(tip(f"{lab.origin}\n{lab.reason}".strip()))
        self.labs.resizeColumnToContents(0)

    def _ticked(self, item: QTableWidgetItem) -> None:
        if not self.evaluated:
            return
        point = self.evaluated.point
        lab, decisions = point.labs[item.row()], self.question.decisions
        self._list_labs(point)  # the tick changes only with the evaluation
        others = tuple(d for d in decisions if (d.lab, d.point) != (lab.uncoded, point.name))
        if others != decisions:
            self._ask(decisions=others)
            return

        def decide(reason: str) -> None:
            decision = evaluate.Decision(lab.uncoded, reason, not lab.in_reference, point.name)
            self._ask(decisions=(*self.question.decisions, decision))

        verb, at = (
            "Exclude" if lab.in_reference else "Include",
            f" at {point.name}" * bool(point.name),
        )
        text = "Say why. The reason is printed in the report."
        dialogs.ask_text(self, f"{verb} {lab.name}{at}", text, verb, decide)

    def _map_columns(self) -> None:
        paths, reading = list(self.question.paths), Reading("results", self.question.options)

        def compare(reading: Reading) -> None:
            if paths == list(self.question.paths):
                self._ask(options=reading.options)
            else:
                self.open(paths, reading.options)

        TableDialog(self, self._workers.files, self._tables, reading, compare, self._import)

    def _open_study(self) -> None:
        paths = self.question.paths

        def apply(data: studies.Data) -> None:
            if paths[0] == self.question.paths[0]:
                self._ask(study=data)

        def show(data: studies.Data) -> None:
            if self.sheet and self.sheet.is_open:
                self.sheet.reject()
            self.sheet = StudySheet(self, data, self.question.is_of_study, apply)

        failed = dialogs.complaint(self, "The study cannot be read")
        self._workers.files.submit(studies.read_study, self.question, done=show, failed=failed)

    def _ask_where_study(self) -> None:
        question = self.question

        def reopen(written: tuple[list[Path], list[str]]) -> None:
            if question == self.question:
                self._open(written[0])
            dialogs.show_written(self, *written)

        def write(path: Path) -> None:
            failed = dialogs.complaint(self, "The study was not saved")
            job = (writing, studies.save_study, question, path)
            self._workers.files.submit(*job, done=reopen, failed=failed)

        dialogs.choose_target(self, "Save the study", question.study_path, "Study (*.toml)", write)

    def _import(self, log: Path, reading: Reading) -> None:
        def write(to: Path) -> None:
            job = (previews.import_log, log, reading, to)
            failed = dialogs.complaint(self, "The log was not imported")
            self._workers.files.submit(*job, done=self.imported.emit, failed=failed)

        name = f"{Path(log.name.removesuffix('.gz')).stem}.h5"
        suggestion = (self.sessions or log.parent) / name
        dialogs.choose_target(self, "Import as a session", suggestion, "Session (*.h5)", write)

    def _ask_where(self) -> None:
        question = self.question

        def write(path: Path) -> None:
            self._workers.files.submit(
                writing,
                comparisons.write_report,
                question,
                path,
                done=lambda written: dialogs.show_written(self, *written),
                failed=dialogs.complaint(self, "The report was not written"),
            )

        first = question.paths[0]
        suggestion = first.with_name(f"{first.stem}-report.pdf")
        dialogs.choose_target(self, "Save the report", suggestion, _REPORTS, write)
