"""Keeps unsaved changes on disk, beside the file that they are for."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from ...jobs import Failure
from ..backend.equipment.references import Change
from ..backend.files import Draft, keep_draft
from ..widgets import dialogs
from .documents import Document
from .workers import Lane


class Drafts:
    def __init__(self, window: QWidget, lane: Lane) -> None:
        self._window, self._lane = window, lane
        self.on_disk: dict[Path, Draft | None] = {}
        self._complained: set[Path] = set()

    def keep(self, document: Document, renamed: Sequence[Change]) -> None:
        """An example has no draft: it always opens as it was saved."""
        if document.modified and not document.get(("example",)):
            names = tuple((change.old, change.new) for change in renamed)
            self.write(document.path, Draft(document.saved_text, document.text, names))
        else:
            self.write(document.path, None)

    def write(self, path: Path, draft: Draft | None) -> None:
        def failed(failure: Failure) -> None:
            if path not in self._complained:
                self._complained.add(path)
                dialogs.show_failure(self._window, "Your changes cannot be kept on disk", failure)

        if path.name and draft != self.on_disk.get(path):
            self.on_disk[path] = draft
            self._lane.submit(keep_draft, path, draft, done=lambda _: None, failed=failed)
