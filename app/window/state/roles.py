"""Which of a bench's items fill a procedure's roles, where there is no choice to make."""

from collections.abc import Iterator, Mapping
from typing import Any

from ....procedures.toolkit.procedure import Procedure
from .field_shapes import Items, entries_of, shapes_of, spec_of


def obvious_roles(
    procedure: Procedure[Any, Any], items: Items, named: Mapping[str, Any]
) -> dict[str, Any]:
    """For the needed roles that `named` leaves open: the one free item that fits, if just one."""
    rows = entries_of(procedure.setup)
    needed = [key for key, row in rows.items() if row.is_needed] or list(rows)[: int(not named)]
    found: dict[str, Any] = {}
    while True:
        taken = set(_with_their_own([*named.values(), *found.values()], items))
        free = {
            key: [name for name in rows[key].shape.candidates(items) if name not in taken]
            for key in needed
            if key not in named and key not in found
        }
        sole = (k for k, fit in free.items() if len(fit) == 1 and [*free.values()].count(fit) == 1)
        if (key := next(sole, None)) is None:
            return found
        found[key] = free[key] if rows[key].shape.kind == "ticks" else free[key][0]


def lacking_roles(procedure: Procedure[Any, Any], items: Items) -> list[str]:
    """The titles of the needed roles for which the bench has nothing left."""
    rows = [row for row in entries_of(procedure.setup).values() if row.is_needed]
    fits = [row.shape.candidates(items) for row in rows]
    return [row.title for n, row in enumerate(rows) if fits[: n + 1].count(fits[n]) > len(fits[n])]


def _with_their_own(names: list[Any], items: Items) -> Iterator[str]:
    """An amplifier brings its meter with it."""
    for name in (one for entry in names for one in (entry if isinstance(entry, list) else [entry])):
        yield str(name)
        if spec := spec_of(item := items.get(str(name), {})):
            shapes = shapes_of(spec)
            yield from (str(item[k]) for k in item if k in shapes and shapes[k].needs)
