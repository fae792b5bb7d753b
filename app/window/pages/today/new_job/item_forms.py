"""An item's own keys and those of its connection, which its model has in one table."""

import functools
import typing
from dataclasses import replace
from typing import Any

from pydantic import BaseModel, Field, create_model

from ......recording.register.records import Item
from .....register.methods import connection_keys, is_connection, item_keys, spec_of
from ....forms.form import Form
from ....state.field_shapes import Items, Shape
from ....state.field_shapes import spec_of as spec_on_bench
from ....state.file_shapes import rows_of
from ....state.values import Place, Values

_MORE = "More"
_IN_SIGHT = ("limits",)


class KeysForm(Form):
    """What belongs to the item wherever it is connected. Only the needed and limits show."""

    def __init__(self, kind: str, values: Values) -> None:
        self._kind, rows = kind, rows_of(spec_of(kind))
        keys = sorted(item_keys(kind), key=lambda key: not rows[key].is_needed)
        shapes = {key: rows[key].shape for key in keys}
        for key, shape in shapes.items():
            if model := _model_in(shape):
                own = Shape("table", options=(_unconnected(kind, key, model),))
                shapes[key] = replace(shape, inner=(own,))
            if not (shape.heading or key in _IN_SIGHT):
                shapes[key] = replace(shapes[key], heading=_MORE)
        super().__init__(spec_of(kind), values, ("keys",), {}, keys, shapes=shapes)

    def find_problems(self) -> dict[Place, str]:
        found = super().find_problems()
        # A list counts as too short where its entries fail, if only for want of a channel.
        lists = {at[:-2] for at in found if at[2:]}
        return {
            at: text
            for at, text in found.items()
            if not (is_connection(self._kind, at) or at in lists)
        }


def connection_forms(item: Item, values: Values, items: Items) -> list[tuple[str, Place, Form]]:
    """Each with its heading: one for the item, and one for each of its parts, such as outputs."""
    spec, found = spec_of(item.kind), []
    is_scanned = any(getattr(spec_on_bench(one), "kind", "") == "scanner" for one in items.values())
    keys = connection_keys(item.kind)
    if not (is_scanned or values.get(("connection", "channel"))):
        keys = [key for key in keys if key != "channel"]
    if keys:
        found.append(("", ("connection",), spec, keys))
    for key in item_keys(item.kind):
        entry, parts = rows_of(spec)[key], item.keys.get(key) or ()
        model = _model_in(entry.shape)
        if not model or not (keys := _connection_keys(item.kind, key, model)):
            continue
        stated = [*(values.get(("connection", key)) or ()), *({} for _ in parts)]
        values.set(("connection", key), stated[: len(parts)])
        for number, part in enumerate(parts):
            heading = f"{entry.title.removesuffix('s')} {number + 1}"
            heading += f": {part['nominal']}" if "nominal" in part else ""
            found.append((heading, ("connection", key, number), model, keys))
    return [
        (heading, place, Form(model, values, place, items, keys, folded=False))
        for heading, place, model, keys in found
    ]


def _model_in(shape: Shape) -> type[BaseModel] | None:
    is_tables = shape.kind == "list" and shape.inner[0].kind == "table"
    return shape.inner[0].options[0] if is_tables else None


def _connection_keys(kind: str, key: str, model: type[BaseModel]) -> list[str]:
    return [inner for inner in model.model_fields if is_connection(kind, (key, 0, inner))]


@functools.cache
def _unconnected(kind: str, key: str, model: type[BaseModel]) -> type[BaseModel]:
    """Only for its rows. The whole model does the checking."""
    if not (apart := _connection_keys(kind, key, model)):
        return model
    hints = typing.get_type_hints(model, include_extras=True)
    fields: dict[str, Any] = {}
    for name, one in model.model_fields.items():
        default: Any = ... if one.is_required() else one.get_default(call_default_factory=True)
        if name not in apart:
            told = Field(default, title=one.title, description=one.description)
            fields[name] = (hints[name], told)
    return create_model(model.__name__, __config__=model.model_config, **fields)
