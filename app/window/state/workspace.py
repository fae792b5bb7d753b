"""The bench and the sequence that are open, and whether they are fit to run."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ...jobs import writing
from ..backend import files
from ..backend.files import Checked, Opened, Problem
from ..widgets import dialogs
from .documents import Document
from .workers import Latest, Workers

TOML_FILES = "Benches and sequences (*.toml)"
_TYPING_PAUSE_MS = 200


class Workspace(QObject):
    checked = Signal()
    mode_changed = Signal()
    saved = Signal(object)

    def __init__(self, window: QWidget, workers: Workers) -> None:
        super().__init__(window)
        self._window, self.workers = window, workers
        self.bench, self.sequence = Document(), Document()
        self.check: Checked | None = None
        """None while the check of the latest change is under way."""
        self.simulate = True
        self.chosen_folder: Path | None = None
        self._checker = Latest(
            workers.files,
            self._take,
            lambda failure: self._take(Checked(Problem((), failure.message))),
        )
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._start_check)
        for document in (self.bench, self.sequence):
            document.changed.connect(self._changed)
        self.bench.changed.connect(self.mode_changed)

    @property
    def items(self) -> dict[str, dict[str, Any]]:
        return self.bench.tables("instruments") | self.bench.tables("standards")

    @property
    def served(self) -> bool:
        return bool(self.bench.get(("simulation", "server")))

    @property
    def simulated(self) -> bool:
        return self.simulate or self.served

    @property
    def sessions_folder(self) -> Path:
        folder = self.sequence.path.parent
        beside = folder.parent if folder.name in ("sequences", "benches") else folder
        return self.chosen_folder or beside / "sessions"

    def set_simulate(self, simulate: bool) -> None:
        self.simulate = simulate
        self._changed()
        self.mode_changed.emit()

    def take(self, opened: Opened) -> None:
        if opened.bench:
            same = opened.bench[0] == self.bench.path
            self.bench.load(*opened.bench)
            if not same:
                self.set_simulate(bool(self.bench.get(("example",))) and not self.served)
        elif opened.sequence:
            self.bench.load(Path(), "")
        if opened.sequence:
            self.sequence.load(*opened.sequence)
        elif self.sequence.loaded:
            self.sequence.rewrite(self.sequence.text)
        else:
            self.new_sequence()

    def new_sequence(self) -> None:
        near = self.sequence if self.sequence.loaded else self.bench
        self.sequence.load(near.path.with_name("untitled.toml"), 'bench = ""\n')
        self._point_at_bench(self.sequence.path)
        self.sequence.saved_text = self.sequence.text
        self.sequence.is_new = True
        self.sequence.changed.emit()

    def save(self, document: Document, then: Callable[[], object] = lambda: None) -> None:
        if document.is_new:
            self.save_as(document, then)
        elif document is self.bench and self.check is None:
            QTimer.singleShot(50, self, lambda: self.save(document, then))
        elif document is self.bench and self.check and not self.check.bench_is_sound:
            text = (
                f"{self.check.problem}\n\nA bench file with an error could not be used to switch "
                "the sources off. Correct it, or keep your work in a copy."
            )
            choices = {"Keep editing": None, "Save a copy…": lambda: self._save_copy(then)}
            dialogs.Dialog(self._window, "The bench was not saved", text, choices, role="problem")
        else:
            self._write(document, document.path, then)

    def save_as(self, document: Document, then: Callable[[], object] = lambda: None) -> None:
        title = "Save the bench" if document is self.bench else "Save the sequence"

        def write(path: Path) -> None:
            self._write(document, path, then, replace=True)

        dialogs.choose_target(self._window, title, document.path, TOML_FILES, write)

    def _save_copy(self, then: Callable[[], object]) -> None:
        def written(outcome: tuple[None, list[str]]) -> None:
            self._tell_of(outcome[1], then)

        def write(path: Path) -> None:
            job = (writing, files.save, path, self.bench.text, None)
            failed = dialogs.complaint(self._window, f"{path.name} was not saved")
            self.workers.files.submit(*job, done=written, failed=failed)

        suggestion = self.bench.path.with_stem(f"{self.bench.path.stem}-draft")
        dialogs.choose_target(self._window, "Save a copy", suggestion, TOML_FILES, write)

    def settle(self, then: Callable[[], object], *documents: Document) -> None:
        """Asks about unsaved changes, one file after the other, before they would be lost."""
        unsaved = [document for document in documents if document.modified]
        if not unsaved:
            then()
            return

        def go_on() -> None:
            self.settle(then, *unsaved[1:])

        name = unsaved[0].path.name
        choices = {"Save": lambda: self.save(unsaved[0], go_on), "Discard": go_on, "Cancel": None}
        dialogs.Dialog(self._window, f"Save {name}?", "It has changes that are not saved.", choices)

    def _write(
        self, document: Document, path: Path, then: Callable[[], object], replace: bool = False
    ) -> None:
        if document is self.sequence:
            self._point_at_bench(path)
        text = document.text

        def written(outcome: tuple[None, list[str]]) -> None:
            document.path, document.saved_text, document.is_new = path, text, False
            document.changed.emit()
            self.saved.emit(path)
            self._tell_of(outcome[1], then)

        failed = dialogs.complaint(self._window, f"{path.name} was not saved")
        as_read = None if replace else document.saved_text
        self.workers.files.submit(
            writing, files.save, path, text, as_read, done=written, failed=failed
        )

    def _tell_of(self, kept: list[str], then: Callable[[], object]) -> None:
        if kept:
            dialogs.Dialog(self._window, "Saved", "\n".join(kept), {"Close": None})
        then()

    def _point_at_bench(self, sequence: Path) -> None:
        named = str(self.sequence.get(("bench",)) or "").replace("\\", "/")
        if self.bench.loaded and Path(os.path.normpath(sequence.parent / named)) != self.bench.path:
            same_drive = self.bench.path.anchor == sequence.anchor
            path = (
                os.path.relpath(self.bench.path, sequence.parent) if same_drive else self.bench.path
            )
            self.sequence.set(("bench",), Path(path).as_posix())

    def _changed(self) -> None:
        self.check = None
        self._pause.start()

    def _start_check(self) -> None:
        if not self.bench.loaded:
            named = self.sequence.get(("bench",))
            message = f"There is no bench file {named}. Open the bench with File › Open."
            self._take(Checked(Problem((), message)))
            return
        steps = (self.sequence.path, self.sequence.text) if self.sequence.get(("steps",)) else None
        bench = (self.bench.path, self.bench.text)
        self._checker.ask(files.check, bench, steps, self.simulate, self.sessions_folder)

    def _take(self, check: Checked) -> None:
        if not self._pause.isActive():
            self.check = check
            self.checked.emit()
