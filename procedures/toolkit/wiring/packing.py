"""A circuit as JSON, on its way from a run to the window."""

import functools
from typing import Any

from pydantic import TypeAdapter

from .instructions import instructions
from .schematic import Lead, Schematic

_Circuit = tuple[Schematic, tuple[Lead, ...]]


@functools.cache
def _adapter() -> TypeAdapter[_Circuit]:
    return TypeAdapter(_Circuit)


def packed(schematic: Schematic, before: tuple[Lead, ...]) -> dict[str, Any]:
    """With the leads that are in place before it, and its list ready to be shown."""
    steps = instructions(schematic, before)
    return {
        "circuit": _adapter().dump_python((schematic, before), mode="json"),
        "rows": [list(task.row) for task in steps.tasks],
        "remarks": list(steps.remarks),
    }


def unpacked(data: dict[str, Any]) -> _Circuit:
    return _adapter().validate_python(data["circuit"])
