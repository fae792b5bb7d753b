"""Editors that hold other rows: a table, a list of tables, a map, and a choice of kinds."""

import re
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any

from PySide6.QtWidgets import QCheckBox, QLineEdit, QMenu, QWidget

from ..state.field_shapes import Entry, Shape, title_of
from ..state.file_shapes import rows_of
from ..widgets.basic import STRETCH, Choice, column, holding, menu_button, row
from .editor import Compound, Edited, Editor, Kit, Problems, drop, order_tabs, small_button, within
from .editors import KeptEditor
from .rows import Fields, Fold, Row

_INDENT = 14
_ANY = Shape("any")
_KINDS = {"text": "Text", "lines": "Text", "number": "Number", "quantity": "Quantity"}
_KINDS |= {"uncertain": "With uncertainty", "switch": "Yes or no", "date": "Date", "time": "Time"}
_KINDS |= {"moment": "Date and time", "choice": "A choice", "item": "An item", "ticks": "Several"}
_KINDS |= {"list": "A list", "tuple": "A group", "table": "A table", "map": "Named values"}
_OF_ANY = tuple(Shape(kind) for kind in ("text", "number", "switch", "moment", "date", "time"))
_OF_ANY += (Shape("list", inner=(_ANY,)), Shape("map", inner=(_ANY,)))


def fits(shape: Shape, value: Any) -> bool:
    """Whether the shape's editor can show all of the value."""
    kind = shape.kind
    if value is None or kind == "any":
        return True
    if kind == "either":
        return any(fits(one, value) for one in shape.inner)
    if isinstance(value, dict):
        if kind == "uncertain":
            known = value.keys() <= {"value", "U", "u", "half_width", "k", "dof"}
            is_once = len(value.keys() & {"U", "u", "half_width"}) < 2
            return known and is_once and all(fits(Shape("text"), one) for one in value.values())
        return kind in ("table", "map")
    if isinstance(value, list):
        if kind in ("ticks", "lines"):
            plain = str if kind == "lines" else str | int | float
            return all(isinstance(one, plain) for one in value)
        return kind == "list" or (kind == "tuple" and len(value) == len(shape.inner))
    if kind == "text" and "\n" in str(value):
        return False
    return kind not in ("table", "map", "list", "tuple")


def unknown_entry(key: str) -> Entry:
    return Entry(title_of(key), Shape("any", words=("unknown",)), "This entry is not known here.")


class TableEditor(QWidget, Editor):
    """A model's rows. Where the whole table is optional, a tick box turns it on."""

    span = "across"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._entry, self._kit = entry, kit
        self._values: dict[str, Any] = dict(value or {})
        self.fields: Fields | None = None
        self.switch: QCheckBox | None = None
        self.beside: list[QWidget] = []
        self._layout = column()
        self._layout.setContentsMargins(_INDENT, 0, 0, 4)
        self.setLayout(self._layout)
        if entry.default is None and not entry.is_needed:
            self.switch = QCheckBox("on")
            self.switch.setAccessibleName(entry.title)
            self.switch.setChecked(value is not None)
            self.switch.toggled.connect(self._switched)
            self.beside.append(self.switch)
        if value is not None or not self.switch:
            self._fields()

    def parts(self) -> list[Editor]:
        return [self.fields] if self.fields and self.stored is not None else []

    def part(self, key: Any) -> Any:
        return self.row_of(key).editor

    def row_of(self, key: str) -> Row:
        if self.switch:
            self.switch.setChecked(True)
        return self._fields().row_of(key)

    def complain(self, problems: Problems) -> str:
        return self.fields.complain(problems) if self.fields else super().complain(problems)

    def _fields(self) -> Fields:
        if self.fields is None:
            entries = dict(rows_of(self._entry.shape.options[0]))
            entries |= {key: unknown_entry(key) for key in self._values if key not in entries}
            self.fields = Fields(entries, self._values.get, self._changed, self._kit, self)
            self._layout.addWidget(self.fields)
        return self.fields

    def _switched(self, on: bool) -> None:
        self._fields().setVisible(on)
        order_tabs(self)
        self.tell(dict(self._values) if on else None)

    def _changed(self, key: str, new: Any) -> None:
        self._values[key] = new
        if new is None:
            del self._values[key]
        self.tell(dict(self._values) if self._values or self.switch else None)


class _Card(QWidget):
    """One of several tables, under a heading that folds it. It is made when first opened."""

    def __init__(self, entry: Entry, value: Any, owner: "CardList | MapEditor", kit: Kit) -> None:
        super().__init__()
        self.stored, self.editor = value, None
        self._entry, self._owner, self._kit = replace(entry, is_needed=True), owner, kit
        self._problems: Problems = {}
        self.remove = small_button("Remove", f"Remove {entry.title}", lambda: owner.remove(self))
        self.fold = Fold(entry.title, self._opened, self.remove)
        self._body = column()
        self.setLayout(column(self.fold, self._body, gap=4))
        self.complain({})

    def opened(self) -> Any:
        self.fold.open()
        return self.editor

    def complain(self, problems: Problems) -> str:
        self._problems = problems
        said = self.editor.complain(problems) if self.editor else ""
        first = next(iter(problems.values()), "")
        summary = "" if self.fold.is_open else _ANY.write(self.stored)
        self.fold.say(summary, said or ("" if self.fold.is_open else first))
        return ""

    def _opened(self, is_open: bool) -> None:
        if self.editor is None:
            self.editor = self._kit.make(self._entry, self.stored, self._changed)
            self._body.addWidget(self.editor)
            if self.isVisible():
                order_tabs(self)
        self.editor.setVisible(is_open)
        self.complain(self._problems)

    def _changed(self, new: Any) -> None:
        self.stored = {} if new is None else new
        self._owner.changed()


class CardList(QWidget, Editor):
    """A list of tables."""

    span = "across"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._entry, self._kit = entry, kit
        self.cards: list[_Card] = []
        self._cards = column(gap=4)
        self.add = small_button("Add", f"Add to {entry.title}", self._add)
        self.setLayout(column(self._cards, row(self.add, STRETCH), gap=4))
        for one in value or ():
            self._card(one).fold.open() if len(value) == 1 else self._card(one)

    def parts(self) -> list[Editor]:
        return [card.editor for card in self.cards if card.editor]

    def part(self, key: Any) -> Any:
        return self.cards[key].opened()

    def complain(self, problems: Problems) -> str:
        for index, card in enumerate(self.cards):
            card.complain(within(problems, index))
        return problems.get((), "")

    def changed(self) -> None:
        self.tell([card.stored for card in self.cards] or None)

    def remove(self, card: _Card) -> None:
        self.cards.remove(card)
        self.add.setFocus()
        drop(card)
        for number, other in enumerate(self.cards, start=1):
            other.fold.rename(f"No. {number}")
        self.changed()

    def _card(self, value: Any) -> _Card:
        entry = Entry(f"No. {len(self.cards) + 1}", self._entry.shape.inner[0])
        self.cards.append(card := _Card(entry, value, self, self._kit))
        self._cards.addWidget(card)
        return card

    def _add(self) -> None:
        card = self._card({})
        card.show()
        card.opened()
        card.remove.setFocus()
        card.focusNextChild()
        self.changed()


class MapEditor(QWidget, Editor):
    """Values by name. The names come from a menu where they are known, and are typed otherwise."""

    span = "across"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._entry, self._kit = entry, kit
        self._known = dict(entry.shape.keys(kit.items)) if entry.shape.keys else None
        self.held: dict[str, Any] = {}
        self._held = column(gap=4)
        self.setContentsMargins(_INDENT, 0, 0, 4)
        if self._known is None:
            self.name = QLineEdit(placeholderText="New name")
            self.name.setAccessibleName(f"Name of a new entry of {entry.title}")
            self.name.returnPressed.connect(self._add_typed)
            self.add = small_button("Add", f"Add to {entry.title}", self._add_typed)
            adding = row(self.name, self.add, STRETCH)
        else:
            self.add = menu_button("Add", {})
            self.add.setAccessibleName(f"Add to {entry.title}")
            self._offer(self.add.menu())
            adding = row(self.add, STRETCH)
        self.setLayout(column(self._held, adding, gap=4))
        needed = {key: None for key, one in (self._known or {}).items() if one.is_needed}
        for key, one in (needed | (value or {})).items():
            self._hold(key, one)

    def parts(self) -> list[Editor]:
        return [one.editor for one in self.held.values() if one.editor]

    def part(self, key: Any) -> Any:
        held = self.held[key] if key in self.held else self.add_key(key)
        return held.opened() if isinstance(held, _Card) else held.editor

    def complain(self, problems: Problems) -> str:
        for key, one in self.held.items():
            one.complain(within(problems, key))
        return next((text for at, text in problems.items() if not at or at[0] not in self.held), "")

    def add_key(self, key: str) -> Any:
        if key not in self.held:
            self._hold(key, None).show()
        held = self.held[key]
        (held.opened() if isinstance(held, _Card) else held.editor).setFocus()
        order_tabs(self)
        return held

    def changed(self) -> None:
        values = {k: (v if isinstance(v, _Card) else v.editor).stored for k, v in self.held.items()}
        self.tell({key: value for key, value in values.items() if value is not None} or None)

    def remove(self, held: QWidget) -> None:
        self.held = {key: one for key, one in self.held.items() if one is not held}
        self.add.setFocus()
        drop(held)
        self.changed()

    def _offer(self, menu: QMenu) -> None:
        for key, one in (self._known or {}).items():
            menu.addAction(one.title.replace("&", "&&"), lambda key=key: self.add_key(key))

    def _add_typed(self) -> None:
        if key := re.sub(r"\s+", " ", self.name.text()).strip():
            self.name.clear()
            self.add_key(key)

    def _hold(self, key: str, value: Any) -> QWidget:
        own = Entry(key, self._entry.shape.inner[0]) if self._known is None else None
        entry = own or (self._known or {}).get(key) or unknown_entry(key)
        if entry.shape.kind in ("table", "map"):
            held: QWidget = _Card(entry, value, self, self._kit)
        else:
            editor = self._kit.make(entry, value, lambda _: self.changed())
            remove = small_button("✕", f"Remove {entry.title}", lambda: self.remove(held))
            held = Row(self, entry, editor, *[] if isinstance(editor, KeptEditor) else [remove])
        self.held[key] = held
        self._held.addWidget(held)
        return held


class EitherEditor(Compound):
    """A value that may be of several kinds: a choice of the kind, and that kind's editor."""

    span = "wide"

    def __init__(self, entry: Entry, value: Any, edited: Edited, kit: Kit) -> None:
        super().__init__()
        self.begin(value, edited)
        self._entry, self._kit = entry, kit
        self._shapes = entry.shape.inner or _OF_ANY
        names = [
            title_of(re.sub("(?<=.)(?=[A-Z])", "_", one.options[0].__name__).lower())
            if one.kind == "table"
            else f"{_KINDS.get(one.kind, 'Anything')}{f' in {one.unit}' * bool(one.unit)}"
            for one in self._shapes
        ]
        self.kind = Choice(names, f"Kind of {entry.title}")
        shown = entry.default if value is None else value
        self.kind.setCurrentIndex(max(range(len(names)), key=lambda n: self._suits(n, shown)))
        self._layout = column(holding(row(self.kind, STRETCH)), gap=3)
        self.setLayout(self._layout)
        self.editor = self._make(value)
        self.kind.currentIndexChanged.connect(self._chosen)

    def parts(self) -> list[Editor]:
        return [self.editor]

    def part(self, key: Any) -> Any:
        return self.editor.part(key)

    def complain(self, problems: Problems) -> str:
        unclear = {(): "This does not fit. Check it, or choose another kind."}
        return self.editor.complain(unclear if len(problems) > 1 else problems)

    def _suits(self, index: int, value: Any) -> int:
        shape = self._shapes[index]
        kinds: dict[type, tuple[str, ...]] = {bool: ("switch",), int: ("number",)}
        kinds |= {float: ("number",), datetime: ("moment",), date: ("date",), time: ("time",)}
        kinds[str] = ("quantity",) if re.match(r"[+-]?\.?\d", str(value)) else ("text", "item")
        is_named = shape.kind == "choice" and value in shape.options
        if shape.kind == "table" and isinstance(value, dict):
            is_named = value.keys() <= rows_of(shape.options[0]).keys()
        return 4 * fits(shape, value) + 2 * is_named + (shape.kind in kinds.get(type(value), ()))

    def _make(self, value: Any) -> Any:
        index, default = self.kind.currentIndex(), self._entry.default
        is_its = default is not None and self._suits(index, default) > 4
        entry = Entry(self._entry.title, self._shapes[index], "", default if is_its else None, True)
        editor = self._kit.make(entry, value, self.tell)
        self._layout.addWidget(editor)
        self.first = editor
        return editor

    def _chosen(self) -> None:
        old, self.editor = self.editor, self._make(None)
        drop(old)
        order_tabs(self)
        self.tell(None)
