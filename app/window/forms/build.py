"""Which editor a shape gets."""

from typing import Any

from ..state.field_shapes import Entry, Items, Shape
from .editor import Edited, Kit
from .editors import ChoiceEditor, DateEditor, KeptEditor, LinesEditor, SwitchEditor, TextEditor
from .lists import ListEditor, TickList, TupleEditor
from .nested import CardList, EitherEditor, MapEditor, TableEditor, fits
from .paths import PathEditor
from .quantities import QuantityEditor, UncertainEditor

_EDITORS: dict[str, Any] = {
    "text": TextEditor,
    "lines": LinesEditor,
    "file": PathEditor,
    "number": TextEditor,
    "quantity": QuantityEditor,
    "uncertain": UncertainEditor,
    "date": DateEditor,
    "moment": DateEditor,
    "time": TextEditor,
    "switch": SwitchEditor,
    "choice": ChoiceEditor,
    "item": ChoiceEditor,
    "ticks": TickList,
    "list": ListEditor,
    "tuple": TupleEditor,
    "table": TableEditor,
    "map": MapEditor,
    "either": EitherEditor,
    "any": EitherEditor,
}


def make_editor(
    shape: Shape,
    value: Any,
    edited: Edited,
    name: str = "",
    default: Any = None,
    items: Items | None = None,
) -> Any:
    """One editor outside any form. `edited` gets each new value, as a file would hold it."""

    def marked(new: Any) -> None:
        editor.complain({})
        edited(new)

    editor = kit_for(items or {}).make(Entry(name, shape, default=default), value, marked)
    return editor


def kit_for(items: Items, folded: bool = True) -> Kit:
    return Kit(items, _make, folded)


def _make(entry: Entry, value: Any, edited: Edited, kit: Kit) -> Any:
    shape, editor = entry.shape, _EDITORS[entry.shape.kind]
    if shape.kind == "text" and isinstance(value, str) and "\n" in value:
        editor = LinesEditor
    elif not fits(shape, value) or (shape.kind == "any" and shape.words):
        editor = KeptEditor
    elif shape.kind == "list" and shape.inner[0].kind in ("table", "map"):
        editor = CardList
    elif shape.kind == "switch" and not _is_two_way(entry.default, value):
        editor = ChoiceEditor
    return editor(entry, value, edited, kit)


def _is_two_way(default: Any, value: Any) -> bool:
    return isinstance(default, bool) and isinstance(value, bool | None)
