"""A form for one table of a file: a row for each field of its model, checked as you type."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from pydantic import BaseModel
from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QApplication, QWidget

from ..state.field_shapes import Entry, Items, Shape
from ..state.file_shapes import rows_of
from ..state.problems import problems_of
from ..state.values import Place, Store, write
from ..text.words import capitalised, in_words, place_in_words
from ..widgets.basic import column
from .build import kit_for
from .editor import NAME_WIDTH, Editor, order_tabs
from .nested import unknown_entry
from .rows import Fields

__all__ = ["NAME_WIDTH", "Form"]
_OF_THE_BENCH = ("kind",)
"""Keys of an item that the bench's reader takes before the model sees them."""


class Form(QWidget, Editor):
    edited = Signal()
    restructured = Signal()
    """Other forms of the same table must be built again."""

    def __init__(
        self,
        model: type[BaseModel],
        document: Store,
        place: Place,
        items: Items,
        only: Collection[str] | None = None,
        defaults: Mapping[str, Any] | None = None,
        *,
        folded: bool = True,
        shapes: Mapping[str, Shape] | None = None,
    ) -> None:
        """`items` are the bench's; `defaults` stand in for the model's own."""
        super().__init__()
        self._model, self._document, self._place = model, document, place
        self._refusal: dict[Place, str] = {}
        self._problems: dict[Place, str] = {}
        rows = rows_of(model)
        entries: dict[str, Entry] = {key: rows[key] for key in (rows if only is None else only)}
        for key in entries.keys() & (shapes or {}).keys():
            entries[key] = replace(entries[key], shape=(shapes or {})[key])
        for key in entries.keys() & (defaults or {}).keys():
            entries[key] = replace(entries[key], default=(defaults or {})[key])
        if only is None:
            unknown = (key for key in self._table() if key not in (*rows, *_OF_THE_BENCH))
            entries |= {key: unknown_entry(key) for key in unknown}
        self.fields = Fields(entries, self.read, self._changed, kit_for(items, folded), self)
        self.setLayout(column(self.fields))
        self._validate()
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._focus_moved)

    @property
    def problems(self) -> list[str]:
        """Each with the title of its field."""
        typed = {(key,): one.editor.problem for key, one in self.fields.rows.items()}
        found = {at: text for at, text in typed.items() if text}
        found |= {at: text for at, text in self._problems.items() if at[:1] not in found}
        return [f"{place_in_words(at)}: {text}" if at else text for at, text in found.items()]

    def has(self, *key: str | int) -> bool:
        return key[0] in self.fields.entries

    def editor(self, *key: str | int) -> Any:
        found: Any = self.fields
        for part in key:
            found = found.part(part)
        return found

    def note(self, *key: str | int) -> str:
        return self.editor(*key[:-1]).row_of(key[-1]).note.text()

    def show_refusal(self, place: Place, message: str) -> None:
        """What the check of the whole file says, if it is about this table."""
        at = tuple(place[len(self._place) :])
        is_ours = tuple(place[: len(self._place)]) == self._place and message
        is_unknown = is_ours and len(at) == 1 and message.startswith("unknown key")
        if is_unknown and not self.has(*at) and self._document.get(place) is not None:
            self.fields.add_entry(str(at[0]), unknown_entry(str(at[0])))
        refusal = {at: capitalised(in_words(message))} if is_ours and at and self.has(*at) else {}
        if refusal != self._refusal:
            self._refusal = refusal
            self._validate()

    def read(self, key: str) -> Any:
        return self._document.get((*self._place, key))

    def write(self, key: str, value: Any) -> None:
        write(self._document, (*self._place, key), value)

    def parts(self) -> list[Editor]:
        return [self.fields]

    def find_problems(self) -> dict[Place, str]:
        return problems_of(self._model, self._table(), self.fields.entries)

    def showEvent(self, event: QShowEvent) -> None:
        order_tabs(self)

    def _table(self) -> dict[str, Any]:
        table = self._document.get(self._place)
        return table if isinstance(table, dict) else {}

    def _changed(self, key: str, value: Any) -> None:
        self._refusal = {}
        self.write(key, value)
        self._validate()
        self.edited.emit()

    def _validate(self) -> None:
        self._problems = self.find_problems()
        taken = {at[:1] for at in self._problems}
        self._problems |= {at: text for at, text in self._refusal.items() if at[:1] not in taken}
        self.fields.complain(self._problems)

    def _focus_moved(self, *_: object) -> None:
        if self.isVisible() and (self._problems or self.problem):
            self.fields.complain(self._problems)
