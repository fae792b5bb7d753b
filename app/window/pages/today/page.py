"""The start page. The steps of a new job take its place while they are open."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QStackedWidget

from ...backend.today import acts
from ...backend.today.overview import DueItem, Outcome
from ...backend.today.sentences import farewell_text
from ...state.laboratories import Laboratories
from ...state.live import LiveBench
from ...state.queue import JobQueue
from ...state.runs import Supervisor
from ...state.workspace import Workspace
from ...widgets import dialogs
from ..page import Page
from .board import Board
from .cards import also_starting
from .new_job.steps import NewJob
from .when import ask_when


class TodayPage(QStackedWidget, Page):
    job_asked = Signal(int)
    replay_asked = Signal(object)
    bench_asked = Signal(object)
    """A place in the open bench."""
    show_asked = Signal()
    manual = "today.md"

    def __init__(
        self,
        workspace: Workspace,
        supervisor: Supervisor,
        laboratories: Laboratories,
        queue: JobQueue,
        live: LiveBench,
    ) -> None:
        super().__init__()
        self._workspace, self._laboratories, self.queue = workspace, laboratories, queue
        self._sought: tuple[Path, str] | None = None
        self.board = Board(workspace, supervisor, queue, live)
        self.steps: NewJob | None = None
        """Kept until the job is queued or discarded."""
        self.addWidget(self.board)
        self.board.new_job_asked.connect(self.new_job)
        self.board.equipment_asked.connect(lambda: self.bench_asked.emit(("instruments",)))
        self.board.results.open_asked.connect(self._open)
        self.board.due.item_asked.connect(self._lead_to_due)
        laboratories.entered.connect(self._show_sought, Qt.ConnectionType.QueuedConnection)
        queue.moved.connect(lambda: self._show_board())

    @property
    def farewell(self) -> str:
        """What to know before the window closes. Empty if there is nothing."""
        texts = [farewell_text(self.queue.queue, self.queue.elsewhere)]
        if self.steps and self.steps.has_entries:
            texts.append("The new job has not been queued, and its entries will be lost.")
        return "\n\n".join(filter(None, texts))

    @property
    def is_entering_a_job(self) -> bool:
        return self.steps is not None and self.steps.isVisible()

    @property
    def shows_real_jobs(self) -> bool:
        return self.board.isVisible() and not all(t.is_simulated for t in self.queue.queue.turns)

    def new_job(self, item: int | None = None) -> None:
        """Goes on with the one that was begun, unless it is for a certain item."""
        if self.queue.lab is None:
            return
        if self.steps and (item or self.steps.lab != self.queue.lab):
            if self.steps.has_entries:
                choices = {"Discard it": lambda: self._start_afresh(item), "Keep it": None}
                text = "Another new job has been begun, and has not been queued."
                dialogs.Dialog(self, "Discard the other job?", text, choices, enter_chooses=False)
                return
            self._drop_steps()
        if self.steps is None:
            self.steps = steps = NewJob(self.queue.lab, self._workspace, self.queue, item)
            steps.put_aside.connect(self._show_board)
            steps.ended.connect(self._drop_steps)
            steps.bench_asked.connect(self.bench_asked)
            steps.other_bench_asked.connect(self._laboratories.open_bench)
            self.addWidget(steps)
        self.setCurrentWidget(self.steps)
        self.steps.setFocus()

    def queue_sequence(self, speed: float) -> None:
        """The one that is open, as it is now."""
        workspace, sequence = self._workspace, self._workspace.sequence

        def ask() -> None:
            where = "the simulator" if workspace.simulated else "the real bench"
            text = f"It runs on {where} as it is now, even if you change it later."
            order = (sequence.path, sequence.text, workspace.bench.path, workspace.simulate, speed)

            def add(when: object) -> None:
                self.queue.act("The sequence was not queued", acts.add_sequence, *order, when)
                self._show_board()
                self.show_asked.emit()

            ask_when(self, "Queue the sequence", text + also_starting(self.queue), "Queue it", add)

        self._with_saved_bench(ask)

    def showEvent(self, event: QShowEvent) -> None:
        self._show_board(self.currentWidget() is self.board)

    def hideEvent(self, event: QHideEvent) -> None:
        self.queue.is_shown = False

    def _with_saved_bench(self, then: Callable[[], object]) -> None:
        workspace = self._workspace
        if not workspace.bench.modified:
            then()
            return
        text = "A run takes its limits and calibration data from the saved bench."
        choices = {"Save": lambda: workspace.save(workspace.bench, then), "Cancel": None}
        dialogs.Dialog(self, "Save the bench first?", text, choices)

    def _show_board(self, turn: bool = True) -> None:
        if turn:
            self.setCurrentWidget(self.board)
        is_begun = self.steps and self.steps.has_entries and self.steps.lab == self.queue.lab
        self.board.new_job.setText("Go on with the new job" if is_begun else "New job")
        self.queue.is_shown = self.isVisible()
        self.board.show_all()
        self.queue.refresh(index=True)

    def _start_afresh(self, item: int | None) -> None:
        self._drop_steps()
        self.new_job(item)

    def _drop_steps(self) -> None:
        if steps := self.steps:
            self.steps = None
            self.removeWidget(steps)
            steps.deleteLater()
        self._show_board()

    def _open(self, outcome: Outcome) -> None:
        if outcome.job and outcome.file:
            self.job_asked.emit(outcome.job)
        else:
            self.replay_asked.emit(outcome.file)

    def _lead_to_due(self, due: DueItem) -> None:
        if due.item:
            self.new_job(due.item)
        elif due.bench:
            bench = self._workspace.bench
            is_here = self._workspace.items.get(due.name, {}).get("due") == due.day
            self._sought = (bench.path if is_here else due.bench, due.name)
            if is_here or due.bench == bench.path:
                self._show_sought()
            else:
                self._laboratories.open_bench(due.bench)

    def _show_sought(self, *_: object) -> None:
        sought, self._sought, bench = self._sought, None, self._workspace.bench
        if sought and sought[0] == bench.path:
            section = "standards" if sought[1] in bench.tables("standards") else "instruments"
            self.bench_asked.emit((section, sought[1], "due"))
