"""The laboratory, the bench and the sequence that are open, and whether they are fit to run."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from ....procedures.catalogue import all_procedures
from ...jobs import Failure, writing
from ..backend import files
from ..backend.equipment import folders
from ..backend.equipment.references import Change, changed
from ..backend.files import Checked, Details, Draft, Opened, Problem
from ..backend.links import links_of
from ..widgets import dialogs
from .documents import Document
from .drafts import Drafts
from .workers import Latest, Workers

TOML_FILES = "Benches and sequences (*.toml)"
_TYPING_PAUSE_MS = 200
_SERVER = ("simulation", "server")


class Workspace(QObject):
    checked = Signal()
    mode_changed = Signal()
    saved = Signal(object)
    problem_asked = Signal()
    """The operator wants to see what is wrong with the bench."""

    def __init__(self, window: QWidget, workers: Workers) -> None:
        super().__init__(window)
        self._window, self.workers = window, workers
        self.bench, self.sequence, self.laboratory = Document(), Document(), Document()
        self.laboratory_problem = ""
        """Why the laboratory's details cannot be read."""
        self.renamed: list[Change] = []
        """What the other sequences must follow when the bench is saved."""
        self._drafts = Drafts(window, workers.files)
        self.check: Checked | None = None
        """None while the check of the latest change is under way."""
        self._links_seen = self.links
        self.simulate = True
        self.chosen_folder: Path | None = None
        self._checker = Latest(
            workers.files,
            self._take,
            lambda failure: self._take(Checked(Problem((), failure.message))),
        )
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._start_check)
        for document in (self.bench, self.sequence, self.laboratory):
            document.changed.connect(self._changed)
        self.bench.changed.connect(self.mode_changed)

    @property
    def items(self) -> dict[str, dict[str, Any]]:
        return self.bench.tables("instruments") | self.bench.tables("standards")

    @property
    def laboratory_path(self) -> Path:
        return self.laboratory.path

    @property
    def is_example(self) -> bool:
        return bool(self.bench.get(("example",)))

    @property
    def equipment_modified(self) -> bool:
        return self.bench.modified or self.laboratory.modified

    @property
    def links(self) -> frozenset[tuple[str, str]]:
        return links_of(self.bench.data)

    @property
    def served(self) -> bool:
        return bool(self.bench.get(_SERVER))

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
            self.renamed = [Change(*one) for one in opened.draft.renamed] if opened.draft else []
            self._take_details(opened.details)
            self._load(self.bench, *opened.bench, opened.draft)
            self._links_seen = self.links
            if not same:
                self.set_simulate(self.is_example and not self.served)
        elif opened.sequence:
            self._take_details(Details())
            self.bench.load(Path(), "")
        if opened.sequence:
            self.sequence.load(*opened.sequence)
            for change in self.renamed:
                self._follow(change)
        elif self.sequence.loaded and not opened.whole:
            self.sequence.rewrite(self.sequence.text)
        else:
            self.new_sequence(near=self.bench)

    def settle_and_take(self, opened: Opened, then: Callable[[], object]) -> None:
        """For a bench or a sequence that has been read."""

        def take(fresh: Opened) -> None:
            self.take(fresh)
            then()

        def read_again() -> None:  # settling may have changed these very files
            failed = dialogs.complaint(self._window, f"{opened.path.name} cannot be opened")
            self.workers.files.submit(files.open_file, opened.path, done=take, failed=failed)

        documents = [self.bench, self.sequence][: 1 if opened.kind == "bench" else 2]
        if any(map(self._is_unsaved, documents)):
            self.settle(read_again, *documents)
        else:
            take(opened)

    def new_sequence(self, near: Document | None = None) -> None:
        near = near or (self.sequence if self.sequence.loaded else self.bench)
        folder = near.path.parent
        folder = folder.with_name("sequences") if folder.name == "benches" else folder
        self.sequence.load(folder / "untitled.toml", 'bench = ""\n')
        self._point_at_bench(self.sequence.path)
        self.sequence.saved_text = self.sequence.text
        self.sequence.is_new = True
        self.sequence.changed.emit()

    def change_item(self, change: Change) -> None:
        """Renames or removes it. Sequences that are not open follow when the bench is saved."""
        self.renamed.append(change)
        self.bench.rewrite(changed(self.bench.text, change))
        self._follow(change)

    def begin_own_details(self) -> None:
        """For a real bench that stands beside the examples' laboratory, which stays as it is."""
        path = self.laboratory.path.with_stem("my-laboratory")
        named = Path(os.path.relpath(path, self.bench.path.parent)).as_posix()
        self.bench.set(("laboratory_file",), named)
        failed = dialogs.complaint(self._window, "The laboratory's details cannot be read")
        job = (files.details_of, self.bench.path, named)
        self.workers.files.submit(*job, done=self._take_details, failed=failed)

    def save_what_is_sound(self) -> None:
        """With no question and no complaint about what is unfinished."""
        if self.check is None:
            QTimer.singleShot(50, self, self.save_what_is_sound)
        elif self.check.bench_is_sound:
            self.save(self.bench)
        elif self.laboratory.modified:
            self.save(self.laboratory)

    def undo_equipment(self) -> None:
        """Back to the files as they are now."""

        def take(opened: Opened) -> None:
            if opened.path == self.bench.path:
                self.take(opened)

        self._drop_changes()
        failed = dialogs.complaint(self._window, "The bench cannot be read again")
        self.workers.files.submit(files.open_file, self.bench.path, done=take, failed=failed)

    def save(self, document: Document, then: Callable[[], object] = lambda: None) -> None:
        if document is self.bench:
            self._save_equipment(then)
        elif not document.is_new:
            self._write(document, document.path, then)
        elif self.bench.path.parent.name == "benches" and not self.is_example:
            self._write(document, document.path, then, new_name=self._sequence_name())
        else:
            self.save_as(document, then)

    def save_as(self, document: Document, then: Callable[[], object] = lambda: None) -> None:
        title = "Save the bench" if document is self.bench else "Save the sequence"

        def write(path: Path) -> None:
            if document is self.bench:
                self._if_sound(lambda: self._write(document, path, then, replace=True))
            else:
                self._write(document, path, then, replace=True)

        dialogs.choose_target(self._window, title, document.path, TOML_FILES, write)

    def settle(self, then: Callable[[], object], *documents: Document) -> None:
        """Asks about unsaved changes, one file after the other, before they would be lost."""
        if not (unsaved := list(filter(self._is_unsaved, documents))):
            then()
            return
        document = unsaved[0]

        def go_on() -> None:
            self._keep_drafts()
            self.settle(then, *unsaved[1:])

        def discard() -> None:
            if document is self.bench:
                self._drop_changes()
            go_on()

        choices: dict[str, dialogs.Action | None] = {"Save": lambda: self.save(document, go_on)}
        text = "It has changes that are not saved."
        if document is self.bench and not self.is_example:
            is_sound = self.check is None or self.check.bench_is_sound
            choices = (choices if is_sound else {}) | {"Keep for later": go_on}
            text += " If you keep them for later, they come back with this bench."
        name = document.get(("name",)) if document is self.bench else None
        name = "the new sequence" if document.is_new else name
        title = f"Save {name or document.path.name}?"
        dialogs.Dialog(self._window, title, text, choices | {"Discard": discard, "Cancel": None})

    def _is_unsaved(self, document: Document) -> bool:
        return self.equipment_modified if document is self.bench else document.modified

    def _load(self, document: Document, path: Path, text: str, draft: Draft | None) -> None:
        self._drafts.on_disk[path] = draft
        document.load(path, draft.base if draft else text, draft and draft.text)

    def _take_details(self, details: Details) -> None:
        self.laboratory_problem = details.problem
        self._load(self.laboratory, details.path, details.text, details.draft)

    def _follow(self, change: Change) -> None:
        if (text := changed(self.sequence.text, change)) != self.sequence.text:
            self.sequence.rewrite(text)

    def _drop_changes(self) -> None:
        followed = functools.reduce(changed, self.renamed, self.sequence.saved_text)
        if self.renamed and followed == self.sequence.text:
            self.sequence.rewrite(self.sequence.saved_text)
        else:
            for change in reversed(self.renamed):
                if change.new:
                    self._follow(Change(change.new, change.old))
        self.renamed = []
        for document in (self.laboratory, self.bench):
            document.rewrite(document.saved_text)
        self._keep_drafts()

    def _keep_drafts(self) -> None:
        for document in (self.bench, self.laboratory):
            self._drafts.keep(document, self.renamed)

    def _sequence_name(self) -> str:
        procedure = all_procedures().get(str(self.sequence.get(("steps", 0, "procedure"))))
        return str(self.sequence.get(("name",)) or (procedure.name if procedure else "sequence"))

    def _save_equipment(self, then: Callable[[], object]) -> None:
        def save_bench() -> None:
            if self.bench.modified:
                self._if_sound(lambda: self._write(self.bench, self.bench.path, then))
            else:
                self.renamed = []
                then()

        if self.laboratory.modified:
            self._write(self.laboratory, self.laboratory.path, save_bench)
        else:
            save_bench()

    def _if_sound(self, write: Callable[[], object]) -> None:
        if self.check is None:
            QTimer.singleShot(50, self, lambda: self._if_sound(write))
        elif self.bench.was_example and not self.is_example:
            text = "An example's figures are made up, so it cannot become a real bench."
            dialogs.Dialog(self._window, "The bench was not saved", text, {"Close": None})
        elif self.check.bench_is_sound:
            write()
        else:
            kept = "" if self.is_example else " Your changes are kept until it is mended."
            problem = self.check.bad_link or self.check.problem
            text = (
                f"{problem}\n\nA bench with an error could not be used to switch the "
                f"sources off, so the last sound one stays in force.{kept}"
            )
            choices = {"Show me": self.problem_asked.emit, "Close": None}
            dialogs.Dialog(self._window, "The bench was not saved", text, choices, role="problem")

    def _write(
        self,
        document: Document,
        path: Path,
        then: Callable[[], object],
        replace: bool = False,
        new_name: str = "",
    ) -> None:
        if document is self.sequence:
            if functools.reduce(changed, self.renamed, document.text) != document.text:
                # It uses an old name anew, which saving the bench later would change again.
                again = functools.partial(self._write, document, path, then, replace, new_name)
                self._save_equipment(again)
                return
            self._point_at_bench(path)
        text, old_path, renamed = document.text, document.path, list(self.renamed)

        def written(outcome: tuple[Path, list[str]]) -> None:
            target, kept = outcome
            if document.path != old_path:  # another has been opened meanwhile
                return
            document.path, document.saved_text, document.is_new = target, text, False
            document.changed.emit()
            self._drafts.write(old_path, None)
            if document is not self.laboratory:
                self.saved.emit(target)
            if document is self.bench:
                del self.renamed[: len(renamed)]
                self._after_bench(is_moved=target != old_path)
            if kept:
                dialogs.Dialog(self._window, "Saved", "\n".join(kept), {"Close": None})
            if document is self.bench and renamed and target == old_path:
                self._carry(renamed, then)
            else:
                then()

        failed = dialogs.complaint(self._window, f"{path.name} was not saved")
        job = (files.save_edited, path, text, None if replace else document.saved_text, new_name)
        self.workers.files.submit(writing, *job, done=written, failed=failed)

    def _after_bench(self, is_moved: bool) -> None:
        def take(details: Details) -> None:
            is_other = details.path != self.laboratory.path and not self.laboratory.modified
            if is_other and self.bench.path == path:
                self._take_details(details)

        path = self.bench.path
        if is_moved and self.sequence.loaded:
            self._point_at_bench(self.sequence.path)
        failed = dialogs.complaint(self._window, "The laboratory's details cannot be read")
        job = (files.details_of, path, self.bench.get(("laboratory_file",)))
        self.workers.files.submit(*job, done=take, failed=failed)

    def _carry(self, renamed: list[Change], then: Callable[[], object]) -> None:
        title = "A sequence was not changed"

        def carried(outcome: tuple[dict[Path, tuple[str, str]], list[str]]) -> None:
            before, after = outcome[0].get(self.sequence.path, (None, ""))
            if before == self.sequence.saved_text:
                self.sequence.saved_text = after
                self.sequence.changed.emit()
            if outcome[1]:
                dialogs.show_failure(self._window, title, Failure("\n".join(outcome[1])))
            then()

        job = (folders.carry_into_sequences, self.bench.path, renamed)
        self.workers.files.submit(*job, done=carried, failed=dialogs.complaint(self._window, title))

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
        self._keep_drafts()
        if not self.bench.loaded:
            named = self.sequence.get(("bench",))
            message = f"There is no bench file {named}. Open the bench with File › Open."
            none = "No bench is open yet. Choose one under Equipment."
            self._take(Checked(Problem((), message if named else none)))
            return
        steps = (self.sequence.path, self.sequence.text) if self.sequence.get(("steps",)) else None
        bench = (self.bench.path, self.bench.text)
        self._checker.ask(files.check, bench, steps, self.simulate, self.sessions_folder)

    def _take(self, check: Checked) -> None:
        if not self._pause.isActive() and not self._follow_server(check.server):
            self.check = check
            self.checked.emit()

    def _follow_server(self, port: int | None) -> bool:
        """Addresses that lead to `sim serve` make the bench a simulated one. True if it changed."""
        is_typed, self._links_seen = self.links != self._links_seen, self.links
        if changes := is_typed and port != self.bench.get(_SERVER):
            self.bench.set(_SERVER, port)
        return changes
