"""One standard over time, and taking one of its results as its value."""

from pathlib import Path

from PySide6.QtWidgets import QWidget

from ....jobs import Failure
from ...backend.records import histories
from ...backend.records.histories import Course, Key, Story
from ...panels.plot_menu import PlotMenu
from ...state.workers import Latest
from ...state.workspace import Workspace
from ...widgets.basic import Choice, Line, button, card, column, holding, label, row, say, split
from ...widgets.plots import ChartView
from .adoption import ask_to_adopt
from .entries import Entries
from .outcome import brief
from .participant import ask_for_summary

_BY_HISTORY = "It takes its value from its history, so no result need be adopted."
_NO_RESULT = "It has no result yet. Its values will be listed and plotted here."


class HistoryPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.story: Story | None = None
        self._key: Key | None = None
        self.reader = Latest(workspace.workers.records, self._take, self._fail)
        self.title, self.simulated = Line(role="title"), label("SIMULATED", "simulated")
        self.point = Choice((), "Quantity and point")
        self.drift, self.control = ChartView(), ChartView()
        for view in (self.drift, self.control):
            PlotMenu(view, workspace.workers.files, lambda: workspace.laboratory_path)
        drift = column(label("Drift", "heading"), self.drift, grow=self.drift, gap=0)
        control = column(label("Control chart", "heading"), self.control, grow=self.control, gap=0)
        self._control = holding(control)
        self._charts = holding(charts := row(drift, self._control))
        charts.setStretch(0, 1)
        charts.setStretch(1, 1)
        self.table = Entries("Values", elastic=(5,), numbers=(1, 2, 3))
        self.findings, self.doubts = (
            label(role="quiet", wrap=True),
            label(role="warning", wrap=True),
        )
        self.adopt = button("Adopt this result…", self._adopt, "primary")
        self.summary = button("Summary for a comparison…", self._summarise)
        middle = split("history", (self._charts, 3), (self.table, 2), vertical=True)
        heading = row(self.title, self.point, self.simulated, grow=self.title)
        ending = row(self.findings, self.summary, self.adopt, grow=self.findings)
        self.setLayout(column(card(heading, middle, self.doubts, ending, grow=middle)))
        self.point.activated.connect(self._show_course)
        self.table.chosen.connect(self._show_chosen)

    def show_standard(self, key: Key) -> None:
        if key != self._key:
            self._key, self.story = key, None
            self.title.setText(key[0] + f", serial number {key[1]}" * (key[1] not in key[0]))
            self.simulated.setVisible(key[2])
            self._show_nothing("Reading its sessions…")
        self.reader.ask(histories.story, self._workspace.laboratory_path, key, self._folder)

    @property
    def _folder(self) -> Path | None:
        """The one from which the open bench takes this standard's value, if it does."""
        bench, (name, serial, _) = self._workspace.bench, self._key or ("", "", False)
        table = bench.tables("standards").get(name, {})
        if "history" not in table or str(table.get("serial", "")) != serial:
            return None
        return bench.path.parent / str(table["history"]).replace("\\", "/")

    @property
    def _course(self) -> Course | None:
        courses = self.story.courses if self.story else ()
        return courses[self.point.currentIndex()] if courses else None

    def _take(self, story: Story) -> None:
        self.story = story
        titles, before = [course.title for course in story.courses], self.point.currentText()
        self.point.offer(titles, titles.index(before) if before in titles else 0)
        self._show_course()

    def _fail(self, failure: Failure) -> None:
        self.story = None
        self._show_nothing("Its history cannot be read.")
        say(self.doubts, failure.message)

    def _show_nothing(self, why: str) -> None:
        self.table.absent = why
        self.table.show_entries(histories.HEADINGS, ())
        for widget in (self._charts, self.point, self.doubts, self.summary, self.adopt):
            widget.hide()
        self.findings.clear()

    def _show_course(self) -> None:
        if not (course := self._course):
            self._show_nothing(_NO_RESULT)
            say(self.doubts, brief(self.story.problems if self.story else ()))
            return
        self.point.setVisible(self.point.count() > 1)
        self._charts.setVisible(len(course.rows) > 1)
        self._control.setVisible(bool(course.control.curves))
        self.drift.draw(course.drift)
        self.control.draw(course.control)
        self.table.show_entries(histories.HEADINGS, course.rows)
        said = [*course.findings, course.control.note, _BY_HISTORY * bool(self._folder)]
        self.findings.setText(" ".join(filter(None, said)))
        self.adopt.setVisible(not self._folder)
        self.summary.setVisible(course.is_of_a_zener)
        self._show_chosen()

    def _show_chosen(self) -> None:
        if (entry := self.table.entry) and (course := self._course) and self.story:
            self.adopt.setEnabled(entry.key is not None)
            say(self.doubts, brief((*entry.doubts, *course.doubts, *self.story.problems)))

    def _summarise(self) -> None:
        if self._key:
            ask_for_summary(self, self._workspace, self._key, self._folder)

    def _adopt(self) -> None:
        if entry := self.table.entry:
            ask_to_adopt(self, self._workspace, entry.key)
