"""Puts an item's new calibration data into a stored run."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from ...analysis.fields import Uncertain, unit_of
from ...analysis.quantities import format_quantity
from ...recording.session import RunRecord
from ..bench import Bench
from ..items import CONNECTION_KEYS, Spec, specs_in
from ..results import stored_models
from .own_lines import line_changes

# These say how the item was used on the day, whatever the bench file says now.
_AS_USED = ("name", "laboratory", *CONNECTION_KEYS, "triggered_by", "limits", "channel")
_AS_USED += ("channels", "thermistor_channel", "off_mains_since", "clamp", "control", "measured")


def recalibrated(record: RunRecord, bench: Bench, name: str) -> tuple[RunRecord, tuple[str, ...]]:
    """The run with the bench's data for one item, and a line for each datum that differs."""
    setup, _, ambient = stored_models(record)
    old = next(item for item in specs_in((setup, ambient)) if item.name == name)
    new = bench.items[name]
    for key in ("kind", "model", "serial"):
        was, now = getattr(old, key, ""), getattr(new, key, "")
        if was and now and was != now:
            raise bench.file.error(
                (new.section, name, key),
                f"the run used {was!r}, not {now!r}, so this is another item. Name the items "
                "whose data are new with --item.",
            )
    update, details = _differences(old, new)
    setup, ambient = (_updated(m, name, update).model_dump(mode="json") for m in (setup, ambient))
    return replace(record, setup=setup, ambient=ambient), tuple(details)


def _differences(old: BaseModel, new: BaseModel) -> tuple[dict[str, Any], list[str]]:
    update, details = {}, []
    for key, value in new:
        was = getattr(old, key)
        if key in _AS_USED or value == was or any(specs_in((value, was))):
            continue
        if key == "budget":
            update[key] = value
            details += line_changes(was, value)
        elif key == "from_scale":  # the lines for its value and its certificate tell of it
            update[key] = value
        elif _are_parts(was) and _are_parts(value) and _nominals(was) == _nominals(value):
            changes = [_differences(*pair) for pair in zip(was, value, strict=True)]
            update[key] = tuple(
                p.model_copy(update=c[0]) for p, c in zip(was, changes, strict=True)
            )
            for number, (_, lines) in enumerate(changes, start=1):
                details += (f"{key}[{number}].{line}" for line in lines)
        else:
            update[key] = value
            details.append(f"{key}: {describe_value(old, key)} → {describe_value(new, key)}")
    return update, details


def _are_parts(value: Any) -> bool:
    """Such as a Zener's outputs."""
    return isinstance(value, tuple) and all(isinstance(part, BaseModel) for part in value)


def _nominals(parts: tuple[BaseModel, ...]) -> list[Any]:
    return [getattr(part, "nominal", None) for part in parts]


def describe_value(model: BaseModel, key: str) -> str:
    """A field's value with its unit, and every digit that was typed."""
    value, unit = getattr(model, key), unit_of(type(model), key)
    if isinstance(value, Uncertain):
        return f"{_quantity(value.value, unit)} (u = {_quantity(value.u, unit, 3)})"
    if isinstance(value, float):
        return _quantity(value, unit)
    if isinstance(value, tuple | list | dict | BaseModel):
        return str(model.model_dump(mode="json")[key])
    return "none" if value in (None, "") else str(value)


def _quantity(value: float, unit: str, digits: int = 15) -> str:
    if (unit == "" or unit.startswith("1/")) and 0 < abs(value) < 1e-3:
        return format_quantity(value * 1e6, f"ppm{unit[1:]}", min(digits, 12))
    return format_quantity(value, unit, digits)


def _updated(value: Any, name: str, update: dict[str, Any]) -> Any:
    if isinstance(value, tuple | list):
        return type(value)(_updated(part, name, update) for part in value)
    if not isinstance(value, BaseModel):
        return value
    fields = {key: _updated(part, name, update) for key, part in value}
    is_item = isinstance(value, Spec) and value.name == name
    return value.model_copy(update=fields | update if is_item else fields)
