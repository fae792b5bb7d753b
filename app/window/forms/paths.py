"""The editor of a file's or a folder's path."""

from pathlib import Path
from typing import Any

from ..state.field_shapes import Entry, Shape
from ..widgets import dialogs
from ..widgets.basic import button, row
from .editor import Compound, Edited, Kit, Problems
from .editors import TextEditor


class PathEditor(Compound):
    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, _: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._title, self._kinds = entry.title, "".join(entry.shape.words)
        self.first = self._text = TextEditor(Entry(entry.title, Shape("text")), value, self.tell)
        self.choose = button("Choose…", self._ask)
        self.choose.setAccessibleName(f"Choose {entry.title}")
        self.setLayout(row(self._text, self.choose, grow=self._text))

    def complain(self, problems: Problems) -> str:
        return self._text.complain(problems)

    def _ask(self) -> None:
        def take(path: Path) -> None:
            self._text.setText(path.as_posix())

        if self._kinds:
            dialogs.choose_file(self, self._title, Path.home(), self._kinds, take)
        else:
            dialogs.choose_folder(self, self._title, Path.home(), take)
