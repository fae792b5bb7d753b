"""What is wrong with a form's values, in the operator's words."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ....analysis.fields import TYPED
from ..text.words import capitalised, in_words
from .field_shapes import Entry, Shape
from .file_shapes import rows_of
from .values import Place

NEEDED = "Needed."
_BOUNDS = {"gt": "Must be above {}.", "ge": "Must be {} or more."}
_BOUNDS |= {"lt": "Must be below {}.", "le": "Must be {} or less."}
_UNCLEAR = "This cannot be understood. Enter it again."
_BY_TYPE = {
    "missing": NEEDED,
    "string_too_short": NEEDED,
    "extra_forbidden": "This entry is not known here. Remove it.",
    "literal_error": "Choose one from the list.",
    "enum": "Choose one from the list.",
    "int": "Must be a whole number.",
    "float": "Must be a number.",
    "finite": "Must be a number.",
    "bool": "Must be yes or no.",
    "date": "This is not a date.",
    "datetime": "This is not a date and a time.",
}


def problems_of(
    model: type[BaseModel], table: Mapping[str, Any], entries: Mapping[str, Entry]
) -> dict[Place, str]:
    """Those of the entries, and of the table as a whole. Only the bench can judge an item."""
    of_the_bench = rows_of(model).keys() - model.model_fields.keys()  # such as a history's folder
    try:
        model.model_validate(
            {k: v for k, v in table.items() if k not in of_the_bench}, context=TYPED
        )
    except ValidationError as failure:
        found: dict[Place, str] = {}
        for error in failure.errors():
            at = tuple(error["loc"])
            if at and at[0] not in entries:
                continue
            # Such as `history`, which the bench's reader takes before the model sees the item.
            if error["type"] == "extra_forbidden" and len(at) == 1 and at[0] in rows_of(model):
                continue
            shape = _shape_at(entries, at)
            is_item = "item" in (shape.kind, *(one.kind for one in shape.inner))
            is_implied = len(at) == 1 and entries[str(at[0])].default is not None
            if not (is_item or (is_implied and error["type"] == "missing")):
                found.setdefault(at, _in_words(error, shape))
        return found
    return {}


def _shape_at(entries: Mapping[str, Entry], place: Place) -> Shape:
    shape = Shape("any")
    for key in place:
        if isinstance(key, int) and shape.inner:
            shape = shape.inner[min(key, len(shape.inner) - 1)]
        elif isinstance(key, str) and key in entries:
            shape = entries[key].shape
        entries = rows_of(shape.options[0]) if shape.kind == "table" else {}
    return shape


def _in_words(error: ErrorDetails, shape: Shape) -> str:
    kind, facts = error["type"], error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return capitalised(in_words(str(facts.get("error", _UNCLEAR))))
    for bound, sentence in _BOUNDS.items():
        if bound in facts:
            return sentence.format(shape.write(facts[bound]) if facts[bound] else "zero")
    if kind == "too_short":
        return f"Needs at least {facts['min_length']}."
    if kind in ("too_long", "string_too_long"):
        return f"Too long: {facts['max_length']} is the most."
    return _BY_TYPE.get(kind) or _BY_TYPE.get(kind.partition("_")[0], _UNCLEAR)
