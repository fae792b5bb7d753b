"""The operator's own laboratory and the examples, and going from one bench to another."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QWidget

from ..backend import files
from ..backend.equipment import folders
from ..backend.files import Opened
from ..widgets import dialogs
from .workspace import Workspace

_SETTING = "laboratory"


class Laboratories(QObject):
    listed = Signal()
    entered = Signal(str)
    """Another bench is open: for a "set-up", a "trial" of the simulator, or just as a "bench"."""

    def __init__(
        self, window: QWidget, workspace: Workspace, settings: QSettings, examples: Path
    ) -> None:
        super().__init__(window)
        self._window, self._workspace, self._settings = window, workspace, settings
        self.examples = examples
        self.benches: list[folders.Listed] = []
        workspace.saved.connect(self.list_benches)

    @property
    def folder(self) -> Path:
        return Path(str(self._settings.value(_SETTING) or self.examples / folders.OWN_FOLDER))

    def ask_for_folder(self) -> None:
        """One that holds no laboratory gets a new one. Nothing is moved."""

        def chosen(folder: Path) -> None:
            self._enter("set-up", folders.open_laboratory, folder)

        title = "Folder for the laboratory"
        dialogs.choose_folder(self._window, title, self.folder.parent, chosen)

    def set_up(self) -> None:
        self._enter("set-up", folders.open_laboratory, self.folder)

    def try_simulator(self) -> None:
        self._enter("trial", files.open_example, self.examples, _sequence(files.FIRST_EXAMPLE))

    def open_example(self, name: str) -> None:
        self._enter("bench", files.open_example, self.examples, _sequence(name))

    def open_bench(self, path: Path) -> None:
        self._enter("bench", folders.open_bench, path)

    def new_bench(self, name: str, pattern: str = "") -> None:
        self._enter("bench", folders.new_bench, self.folder, name, pattern)

    def list_benches(self, *_: object) -> None:
        def take(benches: list[folders.Listed]) -> None:
            self.benches = benches
            self.listed.emit()

        bench = self._workspace.bench
        near = [self.folder, self.examples, *[bench.path.parent.parent] * bench.loaded]
        failed = dialogs.complaint(self._window, "The benches cannot be listed")
        self._workspace.workers.files.submit(folders.benches_in, near, done=take, failed=failed)

    def _enter(self, purpose: str, job: Callable[..., Opened], *arguments: Any) -> None:
        workspace = self._workspace

        def take(opened: Opened) -> None:
            if purpose == "set-up":
                self._settings.setValue(_SETTING, str(opened.path.parent.parent))
            workspace.take(opened)
            if purpose == "trial":
                workspace.set_simulate(True)
            # At once, so that a set-up comes back even if the window is never closed in order.
            sequence = workspace.sequence
            self._settings.setValue("bench", str(workspace.bench.path))
            self._settings.setValue("sequence", "" if sequence.is_new else str(sequence.path))
            self.entered.emit(purpose)

        def go() -> None:
            failed = dialogs.complaint(self._window, "The bench cannot be opened")
            workspace.workers.files.submit(job, *arguments, done=take, failed=failed)

        workspace.settle(go, workspace.bench, workspace.sequence)


def _sequence(example: str) -> str:
    return f"sequences/{example}.toml"
