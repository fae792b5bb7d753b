"""What a model's field holds, which decides the editor that it gets."""

import collections.abc
import enum
import functools
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

import tomlkit
from pydantic import BaseModel

from ....analysis.errors import InputError
from ....analysis.fields import Folded, LongText, Names, Parts, PathOf, Uncertain, Unit
from ....drivers.catalogue import find_driver
from ....procedures.catalogue import all_specs
from ....procedures.items import Needs, Spec
from ....procedures.own_lines import Correction
from ..backend.equipment.kinds import spec_of
from ..text.typed import read_number
from ..text.units import ANY, shown_in_unit
from ..text.words import choice_in_words, help_in_words, title_of

__all__ = ["Entry", "Shape", "entries_of", "inline", "item_label", "shape_of", "shapes_of"]
__all__ += ["spec_of", "title_of"]

Items = Mapping[str, Mapping[str, Any]]
Kind = Literal[
    "text",
    "lines",
    "file",
    "number",
    "quantity",
    "uncertain",
    "date",
    "moment",
    "time",
    "switch",
    "choice",
    "item",
    "ticks",
    "list",
    "tuple",
    "table",
    "map",
    "either",
    "any",
]
_PLAIN: dict[Any, Kind] = {str: "text", Path: "text", date: "date", datetime: "moment"}
_PLAIN |= {int: "number", float: "number", Decimal: "number", time: "time", bool: "switch"}
_LISTS = (tuple, list, set, frozenset, collections.abc.Sequence)


@dataclass(frozen=True)
class Shape:
    kind: Kind
    unit: str = ""
    options: tuple[Any, ...] = ()
    """The choices; for an item, the specs that may fill it; for a table, its model."""
    needs: tuple[type, ...] = ()
    inner: tuple["Shape", ...] = ()
    """That of a list's or a map's values, a tuple's members, or the alternatives."""
    words: tuple[str, ...] = ()
    """The titles of a tuple's members, or of the choices."""
    heading: str = ""
    """What it is folded under."""
    keys: Callable[[Items], Mapping[str, "Entry"]] | None = field(default=None, compare=False)
    """For a map that takes only certain keys."""

    def read(self, text: str) -> Any:
        """The value of a line of text. Text that makes no sense is kept, to be refused later."""
        if self.kind == "list":
            parts = (part for part in text.replace(";", ",").split(",") if part.strip())
            return [self.inner[0].read(part) for part in parts] or None
        try:
            return read_number(text) if self.kind == "number" else text.strip() or None
        except InputError:
            return text.strip() or None

    def write(self, value: Any) -> str:
        """A value or a default in words."""
        if value is None or isinstance(value, BaseModel):
            return ""
        if isinstance(value, tuple | list):
            return ", ".join(map((self.inner[0] if self.inner else self).write, value))
        if isinstance(value, dict):
            titles = {key: title_of(key) if key[1:] else key for key in value}  # u is not U
            return ", ".join(f"{titles[key]}: {self.write(value[key])}" for key in value)
        if self.kind == "choice" and self.words and value in self.options:
            return self.words[self.options.index(value)]
        if isinstance(value, bool) or self.kind == "choice":
            return choice_in_words(value.value if isinstance(value, enum.Enum) else value)
        if self.kind == "quantity" and isinstance(value, int | float):
            return shown_in_unit(value, "" if self.unit == ANY else self.unit)
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    def candidates(self, items: Items) -> list[str]:
        """The bench's items that may fill this field."""

        def fits(item: Mapping[str, Any]) -> bool:
            spec, driver = spec_of(item), find_driver(str(item.get("model", "")))
            able = not driver or all(issubclass(driver, role) for role in self.needs)
            return bool(spec and issubclass(spec, self.options) and able)

        shape = self.inner[0] if self.inner else self
        if shape is not self:
            return shape.candidates(items)
        return [name for name, item in items.items() if fits(item)]


@dataclass(frozen=True)
class Entry:
    """One row of a form."""

    title: str
    shape: Shape
    help: str = ""
    default: Any = None
    is_needed: bool = False


@functools.cache
def shapes_of(model: type[BaseModel]) -> dict[str, Shape]:
    hints = typing.get_type_hints(model, include_extras=True)
    return {key: shape_of(hints[key]) for key in model.model_fields}


def entries_of(model: type[BaseModel]) -> dict[str, Entry]:
    """By the keys that a file uses."""
    return {
        one.alias or key: Entry(
            one.title or title_of(one.alias or key),
            shapes_of(model)[key],
            help_in_words(one.description),
            None if one.is_required() else one.get_default(call_default_factory=True),
            one.is_required(),
        )
        for key, one in model.model_fields.items()
    }


def shape_of(hint: Any) -> Shape:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return functools.reduce(_marked, arguments[1:], shape_of(arguments[0]))
    if origin in (typing.Union, types.UnionType):
        return _either([shape_of(one) for one in arguments if one is not type(None)])
    if origin is tuple and arguments and Ellipsis not in arguments:
        return Shape("tuple", inner=tuple(map(shape_of, arguments)))
    if (origin or hint) in _LISTS:
        return list_of(shape_of(arguments[0] if arguments else Any))
    if (origin or hint) in (dict, collections.abc.Mapping):
        return Shape("map", inner=(shape_of(arguments[1] if arguments else Any),))
    if origin is Literal:
        return Shape("choice", options=arguments)
    if origin is None and isinstance(hint, type):
        if issubclass(hint, enum.Enum):
            return Shape("choice", options=tuple(member.value for member in hint))
        if issubclass(hint, Uncertain):
            return Shape("uncertain", ANY if issubclass(hint, Correction) else "")
        if issubclass(hint, BaseModel):
            return Shape("item" if issubclass(hint, Spec) else "table", options=(hint,))
    return Shape(_PLAIN.get(hint, "any"))


def list_of(shape: Shape) -> Shape:
    shape = Shape("choice", options=(True, False)) if shape.kind == "switch" else shape
    return Shape("ticks" if shape.kind in ("item", "choice") else "list", inner=(shape,))


def as_written(shape: Shape, default: Any) -> Any:
    """A model's default as a file would state it."""
    if isinstance(default, tuple | list):
        inner = shape.inner or (shape,)
        return [as_written(inner[min(n, len(inner) - 1)], one) for n, one in enumerate(default)]
    return shape.write(default) if shape.kind == "quantity" and default is not None else default


def item_label(name: str, item: Mapping[str, Any]) -> str:
    """What the item is, and then its name on the bench."""
    kind = f"{item.get('nominal', '')} {item.get('kind', '')}".strip()
    kind = kind.replace("hamon", "Hamon")
    what = " ".join(str(item.get("description") or item.get("model") or kind).split())
    return f"{what} ({name})" if what and not name.lower().startswith(what.lower()) else name


def inline(value: Any) -> Any:
    """As a TOML item that stays on one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(part) for key, part in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(inline, value))
        return array
    return tomlkit.item(value)


def _marked(shape: Shape, mark: Any) -> Shape:
    if isinstance(mark, Unit) and shape.unit != ANY:
        return replace(shape, kind=_with_unit(shape.kind), unit=mark.symbol)
    if isinstance(mark, Needs):
        return replace(shape, needs=(*shape.needs, mark.role))
    if isinstance(mark, Names):
        specs = tuple(all_specs()[kind] for kind in mark.kinds if kind in all_specs())
        return replace(shape, kind="item", options=specs if mark.kinds else (Spec,))
    if isinstance(mark, Parts):
        return replace(shape, words=mark.words)
    if isinstance(mark, PathOf):
        return replace(shape, kind="file", words=(mark.kinds,))
    if isinstance(mark, Folded):
        return replace(shape, heading=mark.heading)
    return replace(shape, kind="lines") if isinstance(mark, LongText) else shape


def _with_unit(kind: Kind) -> Kind:
    return "quantity" if kind == "number" else kind


def _either(shapes: list[Shape]) -> Shape:
    shapes = list(dict.fromkeys(shapes))
    if len(shapes) == 1:
        return shapes[0]
    if {shape.kind for shape in shapes} in ({"item"}, {"choice"}):
        return replace(shapes[0], options=sum((shape.options for shape in shapes), ()), needs=())
    return Shape("either", inner=tuple(shapes))
