"""A panel for each meter, sensor and source of the open bench."""

from collections.abc import Callable

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QScrollArea, QWidget

from ....jobs import Failure
from ....live.messages import Opening
from ....live.offers import Offer, offers_of
from ...forms.pacing import pace
from ...panels.mode_choice import ModeChoice
from ...state.live import LiveBench
from ...state.workers import Latest
from ...state.workspace import Workspace
from ...widgets import dialogs
from ...widgets.basic import GAP, STRETCH, button, column, holding, label, row, say
from ..page import Page
from .meter import MeterPanel
from .panel import Panel
from .source import SourcePanel

_COLUMNS = 2
_REFRESH_MS, _READING_MS, _BETWEEN_CHARTS_MS = 500, 1000, 10
_IDLE = "No instrument is touched until you press Start or Connect on its panel."
_OUTDATED = "The bench has changed. These panels keep the earlier one until you close them all."


class LivePage(QWidget, Page):
    manual = "live.md"
    replay_asked = Signal(object)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self.bench = workspace, LiveBench(self, workspace)
        self.panels: dict[str, Panel] = {}
        self._shown: Opening | None = None
        self._offers: list[Offer] = []
        self._wanted = self._problem = ""
        self._question: tuple[int, str] | None = None
        self._dialog: dialogs.Dialog | None = None
        self._reader = Latest(workspace.workers.files, self._take, self._cannot_show)
        self.mode, self.remark = ModeChoice(workspace), label("", "quiet", wrap=True)
        self.close_all = button("Close all panels", self.bench.close_all)
        self._grid, self._area = QGridLayout(), QScrollArea(widgetResizable=True)
        self._grid.setSpacing(GAP)
        for place in range(_COLUMNS):
            self._grid.setColumnStretch(place, 1)
        self._area.setWidget(holding(column(self._grid, STRETCH)))
        self._area.setAccessibleName("Panels")
        bar = row(self.mode, self.remark, self.close_all, grow=self.remark)
        self.setLayout(column(bar, self._area, grow=self._area))
        self._painter = QTimer(self, singleShot=True, interval=_BETWEEN_CHARTS_MS)
        self._painter.timeout.connect(self._draw_next)
        self._ageing = QTimer(self, interval=_REFRESH_MS)
        self._ageing.timeout.connect(self._refresh)
        self._ageing.start()
        self.bench.changed.connect(self._put_question)
        self.bench.failed.connect(dialogs.complaint(self, "The panels have closed"))
        for signal in (self.bench.changed, workspace.mode_changed):
            signal.connect(self._refresh)

    def show_item(self, name: str) -> None:
        """Brings its panel into view, once that is built."""
        self._wanted = name
        self._refresh()

    def make_way(self, then: Callable[[], object], is_virtual: bool = False) -> None:
        """Before a run starts. One on the simulator has instruments of its own."""
        opening = self.bench.opening
        if opening is None or opening.simulate or is_virtual:
            then()
            return
        text = (
            "A run cannot use an instrument whose panel is open on the Live page. Closing the "
            "panels puts their sources in standby and ends their recordings."
        )
        close = lambda: self.bench.close_all(then)  # noqa: E731
        choices = {"Close the panels and start": close, "Start beside them": then, "Cancel": None}
        dialogs.Dialog(self, "Panels are open", text, choices)

    def settle(self, then: Callable[[], object]) -> None:
        """Before the window closes."""
        report = self.bench.report
        live = [f"{name} goes to standby." for name, one in report.outputs.items() if one.level]
        recorded = (name for name, one in report.readings.items() if one.recorded is not None)
        losses = [*live, *(f"The recording of {name} ends, and is kept." for name in recorded)]
        # With no source on, the process ends by itself, and a frozen one holds nobody up.
        close = (lambda: self.bench.close_all(then)) if live else then
        if losses:
            choices = {"Close": close, "Cancel": None}
            dialogs.Dialog(self, "Close the panels too?", "\n".join(losses), choices)
        else:
            then()

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        bench = self.bench
        if (opening := bench.opening or bench.on_show) != self._shown:
            self._shown = opening
            if not bench.is_active:
                bench.end()  # what it has said was of another bench
            if self._workspace.bench.loaded:
                self._reader.ask(offers_of, opening)
            else:
                self._cannot_show(Failure("No bench is open."))
        self.mode.setEnabled(not bench.is_active)
        self.close_all.setEnabled(bench.is_active)
        trouble = self._problem or _OUTDATED * bench.is_outdated
        say(self.remark, trouble or _IDLE, "warning" if trouble else "quiet")
        for panel in self.panels.values():
            panel.setEnabled(not self._reader.busy)
            panel.refresh()
        self._painter.start()
        if not self._reader.busy and (panel := self.panels.get(self._wanted)):
            self._wanted = ""
            QTimer.singleShot(50, panel, lambda: self._area.ensureWidgetVisible(panel))
            (panel.first_control or panel).setFocus()

    def _draw_next(self) -> None:
        """One at a time, and only those in sight: a chart is slow to make and to paint."""
        if any(panel.draw_chart() for panel in self.panels.values()):
            self._painter.start()

    def _cannot_show(self, failure: Failure) -> None:
        self._take([])
        self._problem = failure.message

    def _take(self, offers: list[Offer]) -> None:
        self._problem = "" if offers else "This bench has no meter, sensor or source yet."
        for panel in self.panels.values():
            panel.hide()
            panel.deleteLater()
        self.panels, self._offers = {}, offers
        pace().defer(self, self._build_next)

    def _build_next(self) -> None:
        """One at a time, so that a large bench does not hold up the window."""
        if (number := len(self.panels)) < len(self._offers):
            offer, workspace = self._offers[number], self._workspace
            if offer.kind == "source":
                panel = SourcePanel(offer, self.bench, workspace.workers.files)
            elif offer.kind == "none":
                panel = Panel(offer, self.bench)
            else:
                panel = MeterPanel(offer, self.bench, lambda: workspace.sessions_folder)
            panel.replay_asked.connect(self.replay_asked)
            self.panels[offer.name] = panel
            self._grid.addWidget(panel, *divmod(number, _COLUMNS))
            pace().defer(self, self._build_next)
        self._refresh()

    def _put_question(self) -> None:
        if (question := self.bench.report.question) == self._question:
            return
        self._question, old, self._dialog = question, self._dialog, None
        if old:
            old.close()
        if question is None:
            return

        def answer(is_yes: bool) -> None:
            if self._dialog is dialog:
                self._dialog = None
                self.bench.send("answer", "", question[0], is_yes)

        yes = "The area is clear"
        choices = {yes: lambda: answer(True), "No": lambda: answer(False)}
        self._dialog = dialog = dialogs.Dialog(
            self, "High voltage", f"{question[1]}.", choices, role="warning", enter_chooses=False
        )
        dialog.rejected.connect(lambda: answer(False))
        dialog.buttons[yes].setEnabled(False)  # a double click on Operate must not answer it
        QTimer.singleShot(_READING_MS, dialog, lambda: dialog.buttons[yes].setEnabled(True))
        QApplication.alert(self.window())
