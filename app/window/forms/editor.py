"""What all editors share."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

from PySide6.QtCore import Qt
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QLayout, QLineEdit, QPushButton, QWidget

from ..state.field_shapes import Entry, Items
from ..state.values import Place
from ..widgets.basic import button, set_role
from .pacing import pace

Edited = Callable[[Any], object]
Problems = Mapping[Place, str]
NAME_WIDTH, EDITOR_WIDTH = 18, 23
"""In digits."""
_REFUSED = " ?"


@dataclass(frozen=True)
class Kit:
    """What an editor needs to make the editors within it."""

    items: Items
    maker: Callable[[Entry, Any, Edited, "Kit"], Any]
    folded: bool = True

    def make(self, entry: Entry, value: Any, edited: Edited) -> Any:
        return self.maker(entry, value, edited, self)


class Editor:
    """Mixed into a widget that edits one value. It says nothing until a person changes it."""

    span: Literal["narrow", "wide", "across"] = "narrow"
    """Beside its note, above its note, or below its title."""
    stored: Any = None
    """What a file would hold."""
    _problem = ""
    _edited: Edited

    def begin(self, value: Any, edited: Edited) -> None:
        self.stored, self._edited = value, edited
        pace().count_editor()

    @property
    def problem(self) -> str:
        """Why what is typed cannot be taken."""
        return self._problem or next((p for one in self.parts() if (p := one.problem)), "")

    def parts(self) -> list["Editor"]:
        return []

    def part(self, key: str | int) -> Any:
        raise KeyError(key)

    def complain(self, problems: Problems) -> str:
        """Marks what is wrong within. Returns what the note of its row should say."""
        return self.problem or next(iter(problems.values()), "")

    def tell(self, value: Any, problem: str = "") -> None:
        self.stored, self._problem = value, problem
        self._edited(value)


class Compound(QWidget, Editor):
    """An editor of several widgets. Qt's own focus proxy would make the Tab key go in circles."""

    first: QWidget
    """It gets the focus that the editor is given."""

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.first.setFocus(event.reason())


def refused(text: str) -> str:
    """Text that no reader takes. It replaces the older value, so that no run can start on that."""
    return text.strip() + _REFUSED


def as_typed(stored: str) -> str:
    return stored.removesuffix(_REFUSED)


def within(problems: Problems, key: str | int) -> Problems:
    return {place[1:]: text for place, text in problems.items() if place[:1] == (key,)}


def mark(entry: QLineEdit, problem: str) -> str:
    set_role(entry, "invalid" if problem else "")
    entry.setAccessibleDescription(problem)
    return problem


def digits_wide(widget: QWidget, count: int) -> int:
    return count * widget.fontMetrics().horizontalAdvance("0")


def small_button(text: str, name: str, action: Callable[[], object]) -> QPushButton:
    widget = button(text, action, "small", name)
    widget.setAccessibleName(name)
    return widget


def drop(widget: QWidget) -> None:
    parent = widget.parentWidget()
    if parent and (layout := parent.layout()):
        layout.removeWidget(widget)
    widget.hide()
    widget.deleteLater()  # later, for it may be what sent the signal


def order_tabs(widget: QWidget, *before: QWidget) -> None:
    """Qt puts a new widget last in the order of the Tab key, wherever it stands."""
    root = parent = widget
    while parent := parent.parentWidget():
        root = parent if isinstance(parent, Editor) else root
    for first, second in pairwise([*before, *stops(root)]):
        QWidget.setTabOrder(first, second)


def stops(part: QWidget | QLayout) -> Iterator[QWidget]:
    if isinstance(part, QWidget):
        takes_tab = part.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
        if takes_tab:
            yield part
        elif layout := part.layout():
            yield from stops(layout)
        return
    for index in range(part.count()):
        if (item := part.itemAt(index)) and (inner := item.widget() or item.layout()) is not None:
            yield from stops(inner)
