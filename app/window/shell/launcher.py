"""Starting and resuming runs from the window."""

from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QWidget

from ...jobs import Failure
from ...runs import process
from ..backend import sessions
from ..pages.live.page import LivePage
from ..pages.run import SPEEDS, RunPage
from ..pages.watch import WatchPage
from ..state.runs import Supervisor
from ..state.workspace import Workspace
from ..widgets import dialogs
from ..widgets.tables import local_time


class Launcher(QObject):
    page_asked = Signal(object)
    replay_asked = Signal(object)

    def __init__(
        self,
        window: QWidget,
        workspace: Workspace,
        supervisor: Supervisor,
        run: RunPage,
        watch: WatchPage,
        live: LivePage,
    ) -> None:
        super().__init__(window)
        self._window, self._workspace, self._supervisor = window, workspace, supervisor
        self._run, self._watch, self._live = run, watch, live

    @property
    def speed(self) -> float:
        return SPEEDS[self._run.speed.currentText()]

    def start(self) -> None:
        workspace = self._workspace
        if not self._run.start.isEnabled():
            self.page_asked.emit(self._run)  # which says why
        elif workspace.bench.modified:
            text = "A run takes its limits and calibration data from the saved file."
            save = lambda: workspace.save(workspace.bench, self._launch)  # noqa: E731
            choices = {"Save and start": save, "Cancel": None}
            dialogs.Dialog(self._window, "Save the bench first?", text, choices)
        elif workspace.sequence.loaded:
            self._launch()

    def resume(self, path: Path) -> None:
        failed = dialogs.complaint(self._window, "The session was not resumed")

        def launch(options: list[str]) -> None:
            if self._supervisor.running:
                failed(Failure("Another run is going. Resume this one when that has ended."))
                return
            self._watch.dashboard.open(None)
            self._supervisor.start(process.resume, path, options)
            self.page_asked.emit(self._watch)

        job = (sessions.resume_options, path, self.speed, self._run.ask.isChecked())
        lane = self._workspace.workers.files
        self._live.make_way(lambda: lane.submit(*job, done=launch, failed=failed))

    def attach(self, path: Path) -> None:
        self._watch.attach(path)
        self.page_asked.emit(self._watch)

    def attend(self, path: Path) -> None:
        """To a run, and to its prompt if it has one."""
        if path != self._supervisor.watched or path != self._watch.dashboard.path:
            self._watch.attach(path)
        self.page_asked.emit(self._watch)
        self._supervisor.show_prompt()

    def offer_interrupted(self, settings: QSettings) -> None:
        """The latest interrupted session, unless it has been offered before."""

        def offer(found: list[sessions.Listed]) -> None:
            if found and str(found[-1].path) != settings.value("offered"):
                settings.setValue("offered", str(found[-1].path))
                self.offer_to_resume(found[-1].path, f", begun {local_time(found[-1].started)},")

        unread = dialogs.complaint(self._window, "The folder of sessions cannot be read")
        job = (sessions.interrupted_in, self._workspace.sessions_folder)
        self._workspace.workers.files.submit(*job, done=offer, failed=unread)

    def offer_to_resume(self, path: Path, when: str = "") -> None:
        if not self._supervisor.running:
            self.attach(path)
        text = (
            f"{path.name}{when} did not come to its end. Every reading is kept. Resuming checks "
            "the instruments, asks again before high voltage, and goes on from the last cycle."
        )
        choices = {
            "Resume": lambda: self.resume(path),
            "Replay it": lambda: self.replay_asked.emit(path),
            "Not now": None,
        }
        title = "A session was interrupted"
        dialogs.Dialog(self._window, title, text, choices, enter_chooses=False)

    def _launch(self) -> None:
        workspace, sequence = self._workspace, self._workspace.sequence
        order = process.Order(
            sequence.path,
            sequence.text,
            workspace.bench.path,
            workspace.bench.text,
            workspace.sessions_folder,
            workspace.simulate,
            self.speed,
            prompts=self._run.ask.isChecked() or not workspace.simulated,
        )

        def start() -> None:
            self._watch.dashboard.open(None)
            self._supervisor.start(process.start, order)
            self.page_asked.emit(self._watch)

        self._live.make_way(start, is_virtual=order.simulate)
