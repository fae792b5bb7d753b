"""Editors of several values: a tick list, a table of points, and a tuple of fixed length."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QApplication, QCheckBox, QLabel, QWidget

from ..state.field_shapes import Entry, as_written
from ..text.typed import pasted_values
from ..widgets.basic import STRETCH, column, label, row
from .editor import (
    EDITOR_WIDTH,
    Compound,
    Edited,
    Editor,
    Kit,
    Problems,
    digits_wide,
    drop,
    order_tabs,
    refused,
    small_button,
    within,
)
from .editors import Entrance, TextEditor, offer_in_words, offers
from .pacing import pace
from .quantities import QuantityEditor

_AT_ONCE = 12
"""Rows are made so many at a time, or else a long list would stall the window."""
_MOST_PASTED = 200


class TickList(QWidget, Editor):
    """The order is that of the ticking, and is shown once there are two."""

    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        shape, shown = entry.shape.inner[0], entry.default if value is None else value
        self._has_default, self._is_ordered = bool(entry.default), shape.kind == "item"
        self._is_ordered |= bool(shape.words)
        self._ticked = list(shown if isinstance(shown, list | tuple) else [shown] * bool(shown))
        self.boxes: dict[Any, QCheckBox] = {}
        self._texts: dict[Any, str] = {}
        for one in offers(shape, kit, *self._ticked):
            self._texts[one] = offer_in_words(shape, kit, one).replace("&", "&&")
            self.boxes[one] = box = QCheckBox()
            box.setChecked(one in self._ticked)
            box.setMinimumWidth(60)  # a long description must not widen the form
            box.toggled.connect(partial(self._toggled, one))
        self._number()
        nothing = [] if self.boxes else [label("Nothing on the bench fits.", "quiet")]
        self.setLayout(layout := column(*self.boxes.values(), *nothing, gap=4))
        layout.setContentsMargins(0, 4, 0, 0)
        self.setAccessibleName(entry.title)

    def part(self, key: Any) -> QCheckBox:
        return self.boxes[key]

    def _toggled(self, one: Any, on: bool) -> None:
        self._ticked = [other for other in self._ticked if other != one] + [one] * on
        self._number()
        self.tell(list(self._ticked) if self._ticked or self._has_default else None)

    def _number(self) -> None:
        for one, box in self.boxes.items():
            counts = self._is_ordered and one in self._ticked and len(self._ticked) > 1
            rank = f"  – no. {self._ticked.index(one) + 1}" if counts else ""
            box.setText(self._texts[one] + rank)


class ListEditor(Compound):
    """A row for each value. Enter adds one, and cells pasted from a spreadsheet add several."""

    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._entry, self._kit = entry, kit
        self.rows: list[Any] = []
        self._frames: list[tuple[QWidget, QLabel]] = []
        # A default list is shown as rows. With none left the list is empty, not the default.
        usual = entry.default if isinstance(entry.default, tuple | list) else ()
        self._empty = [] if usual else None
        self._unshown = as_written(entry.shape, usual) if value is None else list(value)
        self._refusal = ""
        self._rows = column(gap=3)
        self.add = small_button("Add", f"Add to {entry.title}", self.add_row)
        self.paste = small_button("Paste", f"Paste cells into {entry.title}", self._paste)
        self.more = small_button("Show more", f"Show more of {entry.title}", self._show_more)
        self._buttons = row(self.add, self.paste, self.more, STRETCH, gap=4)
        self.setLayout(column(self._rows, self._buttons, gap=3))
        self._buttons.setContentsMargins(digits_wide(self, 3) + 4, 0, 0, 0)
        self._problems: Problems = {}
        self._show_first()
        if not self.rows:
            self._insert(0, None)
        if not self._line(self.rows[0]):
            self.paste.hide()
        self._restructured()
        self.setAccessibleName(entry.title)

    def text(self) -> str:
        return self._entry.shape.write(self.stored)

    def parts(self) -> list[Editor]:
        return self.rows

    def part(self, key: Any) -> Any:
        while self._unshown and key >= len(self.rows):
            self._show_more()
        return self.rows[key]

    def complain(self, problems: Problems) -> str:
        self._problems = problems
        filled = [one for one in self.rows if one.stored is not None]
        said = ""
        for number, one in enumerate(self.rows, start=1):
            its = within(problems, filled.index(one)) if one in filled else {}
            message = one.complain(its if len(self.rows) > 1 else its or problems)
            said = said or (f"Row {number}: {message}" if message and self.rows[1:] else message)
        return self._refusal or said or next(iter(problems.values()), "")

    def add_row(self, is_filling: bool = False) -> None:
        while self._unshown:
            self._show_more()
        last = self.rows[-1]
        is_implied = last.stored is None and len(self.rows) == 1 and self._empty is None
        if is_implied and not is_filling and (line := self._line(last)):
            line.setText(self._entry.shape.inner[0].write(self._entry.default))
        fresh = last if last.stored is None else self._insert(len(self.rows), None)
        if fresh is not last and isinstance(last, QuantityEditor):
            last.settle()
            fresh.show_unit(last.unit.currentText())
        self._restructured()
        fresh.show()
        fresh.setFocus()

    def take(self, texts: list[str], first: Any = None) -> None:
        """Types the texts into a row and into new ones below it."""
        self._refusal = ""
        if len(texts) > _MOST_PASTED:
            self._refusal = f"Nothing was pasted: {_MOST_PASTED} values at once are the most."
            self.tell(self.stored)
            return
        if first is None and texts:
            self.add_row(is_filling=True)
            first = self.rows[-1]
        at = self.rows.index(first) if texts else 0
        unit = first.unit.currentText() if isinstance(first, QuantityEditor) else ""
        edited, self._edited = self._edited, lambda _: None

        def enter(editor: Any, text: str) -> Any:
            if unit:
                editor.show_unit(unit)
            if line := self._line(editor):
                line.setText(text)
            if unit:
                editor.settle()
            return editor.stored

        for number, text in enumerate(texts[:_AT_ONCE]):
            enter(self._insert(at + number, None) if number else first, text)
        if rest := texts[_AT_ONCE:]:  # they wait behind "Show more", with the rows below them
            reader = self._kit.make(Entry("", self._entry.shape.inner[0]), None, lambda _: None)
            values = [value for text in rest for value in (enter(reader, ""), enter(reader, text))]
            reader.deleteLater()
            while len(self.rows) > at + _AT_ONCE:
                values.append(self.rows.pop(at + _AT_ONCE).stored)
                drop(self._frames.pop(at + _AT_ONCE)[0])
            self._unshown[:0] = [value for value in values if value is not None]
            self.more.show()
        self._edited = edited
        self._restructured()
        self._changed()

    def _line(self, editor: Any) -> Entrance | None:
        line = getattr(editor, "first", editor)
        is_plain = self._entry.shape.inner[0].kind not in ("list", "tuple", "uncertain")
        return line if isinstance(line, Entrance) and is_plain else None

    def _insert(self, at: int, value: Any) -> Any:
        entry = self._entry
        is_single = not isinstance(entry.default, tuple | list) and not self.rows and at == 0
        own = Entry(entry.title, entry.shape.inner[0], default=entry.default if is_single else None)
        editor = self._kit.make(own, value, lambda _: self._changed())
        number = label(role="quiet")
        number.setFixedWidth(digits_wide(self, 3))
        remove = small_button("✕", f"Remove this row of {entry.title}", lambda: self._drop(editor))
        frame = QWidget(self)
        if editor.span == "narrow":
            editor.setFixedWidth(digits_wide(self, EDITOR_WIDTH))
            frame.setLayout(row(number, editor, remove, STRETCH, gap=4))
        else:
            frame.setLayout(row(number, editor, remove, grow=editor, gap=4))
        if line := self._line(editor):
            line.take_several = lambda texts: self.take(texts, editor)
            line.returnPressed.connect(lambda: self._entered(editor))
        self._rows.insertWidget(at, frame)
        self.rows.insert(at, editor)
        self._frames.insert(at, (frame, number))
        if self.isVisible():
            frame.show()
        return editor

    def _entered(self, editor: Any) -> None:
        if editor is not self.rows[-1]:
            self.rows[self.rows.index(editor) + 1].setFocus()
        elif editor.stored is not None:
            self.add_row()

    def _drop(self, editor: Any) -> None:
        at = self.rows.index(editor)
        del self.rows[at]
        frame = self._frames.pop(at)[0]
        if not self.rows:
            self._show_more()
        if not self.rows:
            self._insert(0, None)
        self.rows[min(at, len(self.rows) - 1)].setFocus()
        self.first = self.rows[0]
        drop(frame)
        self._restructured()
        self._changed()

    def _paste(self) -> None:
        self.take(pasted_values(QApplication.clipboard().text()))

    def _show_first(self) -> None:
        """The rows that are shown unasked."""
        while self._unshown and len(self.rows) < _AT_ONCE:
            if self.rows and not pace().has_room:
                pace().defer(self, self._show_first)
                break
            self._insert(len(self.rows), self._unshown.pop(0))
        self.more.setVisible(len(self.rows) >= _AT_ONCE and bool(self._unshown))
        self._restructured()
        if self._problems:
            self.complain(self._problems)

    def _show_more(self) -> None:
        shown, self._unshown = self._unshown[:_AT_ONCE], self._unshown[_AT_ONCE:]
        for value in shown:
            self._insert(len(self.rows), value)
        self.more.setVisible(bool(self._unshown))
        self._restructured()
        if shown and self.isVisible() and self.stored is not None:
            self.tell(self.stored)  # so that the new rows get their marks

    def _restructured(self) -> None:
        self.more.setText(f"Show more ({len(self._unshown)})")
        for number, (_, shown) in enumerate(self._frames, start=1):
            shown.setText(str(number))
        if self.rows:
            self.first = self.rows[0]
        if self.rows[1:] and isinstance(self.rows[0], QuantityEditor | TextEditor):
            self.rows[0].forget_default()
        if self.isVisible():
            order_tabs(self)

    def _changed(self) -> None:
        self._refusal = ""
        values = [one.stored for one in self.rows if one.stored is not None]
        self.tell([*values, *self._unshown] or self._empty)


class TupleEditor(Compound):
    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        shapes, usual = entry.shape.inner, entry.default
        words = entry.shape.words or [f"No. {n + 1}" for n in range(len(shapes))]
        self.members: list[Any] = []
        lines = []
        for index, (shape, word) in enumerate(zip(shapes, words, strict=False)):
            own = replace(entry, title=f"{entry.title}, {word}", shape=shape)
            own = replace(own, default=usual[index] if usual else None)
            stated = value[index] if value else None
            editor = kit.make(own, None if stated == refused("") else stated, self._changed)
            if editor.span == "narrow":
                editor.setFixedWidth(digits_wide(self, EDITOR_WIDTH))
            self.members.append(editor)
            lines.append(row(editor, label(word, "quiet"), STRETCH))
        self.setLayout(column(*lines, gap=3))
        self.first = self.members[0]
        self.setAccessibleName(entry.title)

    def parts(self) -> list[Editor]:
        return self.members

    def part(self, key: Any) -> Any:
        return self.members[key]

    def complain(self, problems: Problems) -> str:
        said = [
            one.complain(
                {(): "Fill in all of these, or none."}
                if self.stored and one.stored is None
                else within(problems, index)
            )
            for index, one in enumerate(self.members)
        ]
        return next(filter(None, (*said, *problems.values())), "")

    def _changed(self, _: object) -> None:
        values = [one.stored for one in self.members]
        is_empty = all(value is None for value in values)
        self.tell(None if is_empty else [refused("") if one is None else one for one in values])
