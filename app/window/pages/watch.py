"""A session as it runs."""

from pathlib import Path

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QProgressBar, QStackedWidget

from ....analysis.quantities import format_duration
from ...jobs import Failure
from ..panels.dashboard import Dashboard
from ..state.runs import Supervisor
from ..state.workers import Workers
from ..widgets import dialogs
from ..widgets.basic import STRETCH, button, empty_state, row
from .page import Page

RESUMABLE = ("interrupted", "stopped", "failed")
_STEPS = 1000


class WatchPage(QStackedWidget, Page):
    set_up_asked = Signal()
    replay_asked = Signal(object)
    resume_asked = Signal(object)
    certificate_asked = Signal(object)
    finished = Signal(object)
    """The session in view has come to its end, and nothing about it is unsafe."""
    exclusion_asked = Signal(object, int, object)
    """A session, one of its runs, and blocks of that. `replay_asked` follows."""
    manual = "window.md#watch"

    def __init__(self, supervisor: Supervisor, workers: Workers) -> None:
        super().__init__()
        self._supervisor = supervisor
        self.progress = QProgressBar(maximum=_STEPS, textVisible=False)
        self.answer = button("Answer…", supervisor.show_prompt, "primary")
        hint = "Ramps the sources down. The cycle under way is measured again afterwards."
        self.pause = button("Pause", lambda: supervisor.command("pause"), hint=hint)
        self.resume = button("Resume", self._resume, "primary")
        self.stop = button("Stop…", self._ask_to_stop)
        self.replay = button("Replay and export", self._replay)
        self.certificate = button(
            "Certificate…", lambda: self.certificate_asked.emit(self.dashboard.path), "primary"
        )
        going = (self.answer, self.pause, self.resume, self.stop)
        controls = row(STRETCH, *going, self.replay, self.certificate)
        self._announced: Path | None = None
        self.dashboard = Dashboard("watch", workers.watch, self.progress, controls)
        text = (
            "Start a sequence, or open a session. A run started elsewhere appears here by itself."
        )
        set_up = button("Set up a run", self.set_up_asked.emit, "primary")
        self.addWidget(empty_state("Nothing is running", text, set_up))
        self.addWidget(self.dashboard)
        self.dashboard.refreshed.connect(self._show_state)
        self.dashboard.ended.connect(self.dashboard.show_results)
        self.dashboard.failed.connect(self._cannot_show)
        self.dashboard.marked.connect(self._exclude)
        supervisor.changed.connect(self._show_state)
        supervisor.recording.connect(self.dashboard.open)

    @property
    def procedure_in_view(self) -> str:
        return self.dashboard.frame.procedure if self.dashboard.frame else ""

    def save_state(self) -> dict[str, object]:
        return self.dashboard.save_state()

    def restore_state(self, stored: QSettings) -> None:
        self.dashboard.restore_state(stored)

    def attach(self, path: Path) -> None:
        self._supervisor.watched = path
        self.dashboard.open(path)
        self._show_state()

    def _show_state(self) -> None:
        supervisor, board = self._supervisor, self.dashboard
        status, frame = supervisor.status, board.frame
        self.setCurrentIndex(int(bool(supervisor.running or board.path)))
        state = status["state"] if status else ""
        ended = frame.status if frame and not supervisor.running else "running"
        self.answer.setVisible(bool(status and status["prompt"]))
        self.pause.setVisible(ended == "running" and state != "paused")
        self.pause.setEnabled(state == "running")
        self.resume.setVisible(state == "paused" or ended in RESUMABLE)
        self.stop.setVisible(ended == "running")
        self.stop.setEnabled(bool(status) and state != "stopping")
        self.replay.setVisible(ended != "running")
        self.certificate.setVisible(ended == "finished" and bool(board.analysis.results))
        is_done = frame and ended == "finished" and not frame.is_in_doubt
        if frame and is_done and frame.path != self._announced:
            self._announced = frame.path
            self.finished.emit(frame.path)
        count = f"{frame.count:,} readings".replace(",", "\u202f") if frame else ""
        board.phase.setText(status.get("phase", "") if status else "")
        if status and status["step"]:
            doing = "Waiting for you" if status["prompt"] else state.capitalize()
            title = status.get("title") or status["step"]
            which = f"step {status['step_number']} of {status['steps']}"
            board.state.setText(f"{doing}: {which}, {title}")
            board.timing.setText(f"{format_duration(status['time_left'])} left   ·   {count}")
            self.progress.setValue(round(_STEPS * status["fraction"]))
        elif frame and not supervisor.starting:
            going = "Not answering" if supervisor.running else "Running"
            board.state.setText(
                f"{going if ended == 'running' else ended.capitalize()}: {frame.name}"
            )
            lasted = format_duration(frame.latest - frame.started)
            board.timing.setText(f"{lasted}   ·   {count}   ·   {frame.path.name}")
            if ended == "finished":
                self.progress.setValue(_STEPS)
        else:
            starting = "Starting: connecting to the instruments…"
            board.state.setText(starting if supervisor.running else "Opening the session…")
            board.timing.setText(" ")
            self.progress.setValue(0)

    def _cannot_show(self, failure: Failure) -> None:
        path = self._supervisor.watched
        choices = {"Try again": lambda: self.dashboard.open(path), "Close": None}
        dialogs.Dialog(
            self, "The session cannot be shown", failure.message, choices, role="problem"
        )

    def _resume(self) -> None:
        if self._supervisor.running:
            self._supervisor.command("resume")
        else:
            self.resume_asked.emit(self.dashboard.path)

    def _replay(self) -> None:
        self.replay_asked.emit(self.dashboard.path)

    def _exclude(self, blocks: list[int]) -> None:
        if blocks:
            self.exclusion_asked.emit(self.dashboard.path, self.dashboard.analysis.run, blocks)
            self._replay()

    def _ask_to_stop(self) -> None:
        text = "The sources ramp down, and every reading is kept. You can resume the session later."
        choices = {"Stop": lambda: self._supervisor.command("stop"), "Keep running": None}
        dialogs.Dialog(self, "Stop the run?", text, choices)
