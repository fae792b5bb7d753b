"""One session at a glance, live or replayed: the result, its plots, its budget and its events."""

import itertools
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QLayout, QPlainTextEdit, QTabWidget, QWidget

from ....analysis.quantities import format_quantity
from ....procedures.replay.reanalysis import Revision
from ....procedures.toolkit.charts import TIME_AXIS, Chart
from ...jobs import Failure
from ..backend import viewer
from ..backend.charts import CYCLES
from ..backend.frames import Analysis, Frame, Readings, Request, blocks_at, blocks_over
from ..state.workers import Lane
from ..text.words import in_words
from ..widgets.axes import grouped
from ..widgets.basic import (
    STRETCH,
    Choice,
    Line,
    card,
    column,
    holding,
    label,
    row,
    say,
    split,
)
from ..widgets.plots import ChartView, ReadingsView
from ..widgets.tables import BudgetTable, EventLog, ResultsTable
from .chart_tabs import ChartTabs, has_points
from .headline import Headline
from .plot_menu import PlotMenu

REFRESH_MS = 200
_FOLLOW = "Latest step"
_openings = itertools.count()


class Dashboard(QWidget):
    refreshed = Signal(object)
    failed = Signal(object)
    ended = Signal()
    """The session on show has come to its end, or was opened after that."""
    marked = Signal(object)
    """The numbers of the blocks that the operator has dragged over."""

    def __init__(self, name: str, lane: Lane, progress: QWidget, controls: QLayout) -> None:
        super().__init__()
        self._lane = lane
        self._request: Request | None = None
        self._asking = self._outdated = False
        self.frame: Frame | None = None
        self.analysis = Analysis(-1, -1)
        self.timer = QTimer(self, interval=REFRESH_MS)
        self.timer.timeout.connect(self._tick)

        self.headline = Headline()
        self.headline.chosen.connect(self._draw_result)
        self.step = Choice(name="Step")
        self.step.activated.connect(self._choose_step)
        self.state = Line(role="heading")
        self.timing = Line(role="quiet")
        self.flags = label(role="warning", wrap=True)
        self.message = label(role="problem", wrap=True)
        side = column(row(self.state, self.step, grow=self.state), progress, self.timing, gap=6)
        side.addLayout(controls)
        self.phase = Line(role="heading")
        self.phase.setAccessibleName("Phase")
        top = row(column(self.headline, self.phase, gap=4), holding(side), gap=24)
        top.setStretch(0, 3)
        top.setStretch(1, 2)

        self.readings = ReadingsView()
        self.readings.canvas.zoomed.connect(self.refresh)
        self.channel = Choice(name="Channel")
        self.channel.textActivated.connect(lambda channel: self._look(channel=channel))
        self.close_up = QCheckBox("Close-up")
        self.close_up.setChecked(True)
        self.close_up.setToolTip("Each reading less the median of its level, so that noise shows.")
        self.close_up.toggled.connect(lambda is_on: self._look(close_up=is_on))
        self.latest = Line(role="quiet")
        choices = row(
            label("Readings", "heading"), self.channel, self.close_up, self.latest, STRETCH
        )
        self.cycles = ChartView()

        self.hint = Line("Drag over points to leave them out.", "quiet")
        self._equip(self.cycles)
        PlotMenu(self.readings, lane, lambda: self.path, self._readings_job)
        self.readings.canvas.marked.connect(self._mark_readings)
        self.charts = ChartTabs(self._equip)

        self.tables = QTabWidget()
        self.budget, self.log = BudgetTable(), EventLog()
        self.results = ResultsTable()
        self.results.cellClicked.connect(self._choose_result)
        self.remarks = QPlainTextEdit(readOnly=True)
        self.remarks.setAccessibleName("Flags and remarks")
        self.remarks.setMaximumHeight(4 * self.fontMetrics().height() + 12)
        self.tables.addTab(self.budget, "Budget")
        results = column(self.results, self.remarks, grow=self.results)
        self._results_tab = holding(results)
        self.tables.addTab(self._results_tab, "Results")
        self.tables.addTab(self.log, "Events")

        cycles = row(label(CYCLES, "heading"), STRETCH, self.hint)
        self._readings_card = card(choices, self.readings, grow=self.readings, margin=10, gap=0)
        self._cycles_card = card(cycles, self.cycles, grow=self.cycles, margin=10, gap=0)
        self._charts_card = card(self.charts, margin=8)
        self._upper = split(f"{name}-upper", (self._readings_card, 11), (self._cycles_card, 9))
        lower = split(f"{name}-lower", (self._charts_card, 8), (card(self.tables, margin=8), 12))
        plots = split(f"{name}-rows", (self._upper, 10), (lower, 10), vertical=True)
        self.setLayout(column(card(top, self.message, self.flags, gap=6), plots, grow=plots))
        self._clear()

    @property
    def path(self) -> Path | None:
        return self._request.path if self._request else None

    @property
    def special(self) -> dict[str, ChartView]:
        """The procedure's own plots."""
        return self.charts.special

    @property
    def settled(self) -> bool:
        """Whether what is on show answers all that has been asked."""
        return bool(self.frame and not (self._asking or self.frame.pending))

    def save_state(self) -> dict[str, object]:
        return {"close-up": self.close_up.isChecked()}

    def restore_state(self, stored: QSettings) -> None:
        self.close_up.setChecked(str(stored.value("close-up", True)).lower() == "true")

    def open(self, path: Path | None) -> None:
        self._clear()
        self._request = path and Request(path, next(_openings), close_up=self.close_up.isChecked())
        self.timer.start()
        self.refresh()

    def show_results(self) -> None:
        self.tables.setCurrentWidget(self._results_tab)

    def show_run(self, run: int) -> None:
        self._look(run=run)

    def seek(self, cursor: float | None) -> None:
        self._change(cursor=cursor)

    def analyse_with(self, revision: Revision | None) -> None:
        self._change(revision=revision)

    def refresh(self) -> None:
        self._outdated = self._asking
        if self._request is None or self._asking:
            return
        self._asking = True
        request = replace(
            self._request,
            span=self.readings.span,
            width=max(200, self.readings.canvas.width()),
            analysis_seen=self.analysis.stamp,
            events_seen=self.frame.event_count if self.frame else -1,
        )
        self._lane.submit(
            viewer.frame,
            request,
            done=lambda frame: self._answered(request, frame),
            failed=lambda failure: self._answered(request, failure),
        )

    def _tick(self) -> None:
        frame = self.frame
        if not self._asking and (not frame or frame.pending or frame.status != "finished"):
            self.refresh()

    def _answered(self, request: Request, answer: Frame | Failure | None) -> None:
        self._asking = False
        if self._request and self._request.opening == request.opening:
            if isinstance(answer, Failure):
                self.open(None)  # nothing stale stays on show
                self.failed.emit(answer)
            elif answer:
                self._draw(answer)
        if self._outdated:
            self.refresh()

    def _change(self, **changes: object) -> None:
        if self._request:
            self._request = replace(self._request, **changes)
            self.refresh()

    def _look(self, **changes: object) -> None:
        self.readings.canvas.fitting = True
        self._change(**changes)

    def _choose_step(self, index: int) -> None:
        self._look(run=index - 1 if index else None)

    def _choose_result(self, number: int) -> None:
        chosen = self.analysis.results[number]
        self.headline.choose(chosen.name)
        if chosen.run != self.analysis.run:
            self._look(run=chosen.run)

    def _clear(self) -> None:
        self.frame, self.readings.canvas.fitting = None, True
        self.readings.draw(Readings())
        self.log.show_events(())
        for widget in (self.step, self.channel, self.close_up, self.message, self.hint):
            widget.hide()
        self.latest.clear()
        self.phase.clear()
        self._upper.show()
        self._readings_card.show()
        self._draw_analysis(Analysis(-1, -1))

    def _draw(self, frame: Frame) -> None:
        if frame.status != "running" and (not self.frame or self.frame.status == "running"):
            self.ended.emit()
        self.frame, readings = frame, frame.readings
        if frame.analysis:
            self._draw_analysis(frame.analysis)
        if frame.events is not None:
            self.log.show_events(frame.events)
        self.readings.draw(readings)
        has_readings = readings.outline is not None or not self.analysis.ended
        self._readings_card.setVisible(has_readings)
        self._upper.setVisible(has_readings or not self._cycles_card.isHidden())
        self._allow_marking(frame)
        names = sorted(readings.channels)
        self.channel.offer(names, names.index(readings.channel) if names else -1)
        self.channel.setVisible(bool(names))
        self.close_up.setVisible(readings.has_levels)
        latest = readings.latest
        known = latest is not None and abs(latest) < float("inf")
        value = grouped(format_quantity(latest or 0, readings.unit, 9)) if known else ""
        self.latest.setText("overload" if readings.is_overloaded else value)
        chosen = self._request.run if self._request else None
        flagged = {one.run for one in self.analysis.results if one.flags}
        steps = [
            f"{n + 1}. {name}{' ⚠' * (n in flagged)}" for n, (name, _) in enumerate(frame.runs)
        ]
        self.step.offer([_FOLLOW, *steps], 0 if chosen is None else frame.run + 1)
        self.step.setVisible(len(steps) > 1)
        say(self.message, frame.message, "problem" if frame.status == "failed" else "warning")
        self.refreshed.emit(frame)

    def _draw_analysis(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.headline.show_analysis(analysis)
        others = {one.run: one.flags for one in analysis.results if one.run != analysis.run}
        flags = [f"⚠ {flag}" for flag in analysis.flags]
        flags += (f"⚠ Step {run + 1}: {flag}" for run, some in others.items() for flag in some)
        more = f"  (and {len(flags) - 2} more under Results)" * (len(flags) > 2)
        say(self.flags, "\n".join(flags[:2]) + more)
        remarks = "\n".join(map(in_words, (*flags, *analysis.remarks)))
        if remarks != self.remarks.toPlainText():
            self.remarks.setPlainText(remarks)
        self.remarks.setVisible(bool(remarks))
        self.results.show_results(analysis.results)
        self._draw_result()

    def _draw_result(self) -> None:
        shown, analysis = self.headline.shown, self.analysis
        self.budget.show_result(shown.result if shown else None)
        self._offer(self.budget, bool(shown) or not analysis.ended)
        self._offer(self._results_tab, bool(analysis.results) or not analysis.ended)
        self.cycles.draw(shown.cycles if shown else Chart(CYCLES))
        self._cycles_card.setVisible(has_points(self.cycles.chart))
        allan = shown.allan if shown and shown.allan.title else analysis.allan
        self._charts_card.setVisible(self.charts.show_charts(analysis, allan))

    def _offer(self, tab: QWidget, is_offered: bool) -> None:
        if self.tables.isTabVisible(place := self.tables.indexOf(tab)) != is_offered:
            self.tables.setTabVisible(place, is_offered)

    def _equip(self, view: ChartView) -> None:
        PlotMenu(view, self._lane, lambda: self.path)
        view.canvas.marked.connect(lambda start, end: self._mark_points(view, start, end))

    def _allow_marking(self, frame: Frame) -> None:
        analysis = self.analysis
        allowed = frame.status != "running" and analysis.final and bool(analysis.blocks)
        self.readings.canvas.allow_marking(allowed and frame.readings.timed)
        for view in (self.cycles, *self.special.values()):
            view.canvas.allow_marking(allowed and view.chart.x[1] == TIME_AXIS)
        self.hint.setVisible(allowed)

    def _mark_readings(self, start: float, end: float) -> None:
        table = self.readings.readings.table
        self.marked.emit(blocks_over(self.analysis.blocks, start, end, table))

    def _mark_points(self, view: ChartView, start: float, end: float) -> None:
        curves = (curve for curve in view.chart.curves if curve.style != "guide")
        times = sorted(x for curve in curves for x in curve.x.tolist() if start <= x <= end)
        self.marked.emit(blocks_at(self.analysis.blocks, times))

    def _readings_job(self) -> tuple[object, ...]:
        assert self._request is not None
        return viewer.readings_rows, replace(self._request, span=self.readings.span)
