"""Which roles a bench can fill, and the items that fill them where there is no real choice."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from .....procedures.catalogue import all_procedures
from .....procedures.equipment.ambient import AmbientSpec
from .....procedures.items import Spec
from .kinds import Slot, Table, items_of, section_of, slots_of, spec_of, tables_in
from .references import Place

Items = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Readiness:
    lacking: tuple[str, ...] = ()
    """The roles for which the bench has no item left."""
    open: tuple[str, ...] = ()
    """Those that wait for a choice."""


def fillings(bench: Table) -> dict[Place, Any]:
    """For empty roles that are needed: the one item that fits, or the first of like ones."""
    items = {name: dict(item) for name, item in items_of(bench).items()}
    found: dict[Place, Any] = {}
    for name, item in items.items():
        spec = spec_of(item) or Spec
        siblings = [other for other, table in items.items() if spec_of(table) is spec]
        taken = _with_helpers(siblings, items) | _colleagues(name, bench)
        for key, choice in _choices(_empty(spec, item), items, taken):
            found[section_of(bench, name), name, key] = item[key] = choice
    for procedure in all_procedures().values():
        roles = tables_in(bench.get("roles")).get(procedure.name, {})
        slots, taken = _empty(procedure.setup, roles), _with_helpers(_named(roles), items)
        if not _lacking(slots, items, taken):
            choices = _choices(slots, items, taken)
            found |= {("roles", procedure.name, key): choice for key, choice in choices}
    room = tables_in(bench).get("ambient", {})
    if not room.keys() & {"sensor", "temperature"}:
        sensors = _fitting(slots_of(AmbientSpec)["sensor"], items, set())
        found |= {("ambient", "sensor"): sensors[0]} if len(sensors) == 1 else {}
    return found


def readiness(bench: Table, name: str) -> Readiness:
    items, roles = items_of(bench), tables_in(bench.get("roles")).get(name, {})
    slots = _empty(all_procedures()[name].setup, roles)
    return Readiness(_lacking(slots, items, _with_helpers(_named(roles), items)), tuple(slots))


def _empty(model: Any, table: Table) -> dict[str, Slot]:
    return {
        key: slot for key, slot in slots_of(model).items() if slot.required and key not in table
    }


def _named(roles: Table) -> list[str]:
    lists = (names if isinstance(names, list) else [names] for names in roles.values())
    return [str(name) for names in lists for name in names]


def _colleagues(name: str, bench: Table) -> set[str]:
    """The items that have roles in the same procedures."""
    teams = map(_named, tables_in(bench.get("roles")).values())
    return {other for team in teams if name in team for other in team}


def _with_helpers(names: Iterable[str], items: Items) -> set[str]:
    """With the items through which these are used, such as a ULCA's meters."""
    found = set(names)
    for item in [items[name] for name in found if name in items]:
        found |= {str(item[key]) for key in slots_of(spec_of(item) or Spec) if key in item}
    return found


def _fitting(slot: Slot, items: Items, taken: set[str]) -> list[str]:
    return [name for name, item in items.items() if name not in taken and slot.takes(item)]


def _by_scarcity(slots: dict[str, Slot], items: Items, taken: set[str]) -> list[str]:
    """Items that bring a meter along come before the meters, and lists come last."""

    def rank(key: str) -> tuple[bool, bool, int]:
        fitting = _fitting(slots[key], items, taken)
        is_plain = _with_helpers(fitting, items) == set(fitting)
        return slots[key].many, is_plain, len(fitting)

    return sorted(slots, key=rank)


def _lacking(slots: dict[str, Slot], items: Items, taken: set[str]) -> tuple[str, ...]:
    taken, lacking = set(taken), set()
    for key in _by_scarcity(slots, items, taken):
        fitting = _fitting(slots[key], items, taken)
        taken |= _with_helpers(fitting[:1], items)
        lacking |= set() if fitting else {key}
    return tuple(key for key in slots if key in lacking)


def _choices(slots: dict[str, Slot], items: Items, taken: set[str]) -> Iterator[tuple[str, Any]]:
    taken, undecided = set(taken), set()
    for key in _by_scarcity(slots, items, taken):
        fitting = _fitting(slots[key], items, taken)
        # Standards have no model: which of two is the reference is never a matter of order.
        models = {items[name].get("model", name) for name in fitting}
        if not fitting or undecided & set(fitting) or (len(models) > 1 and not slots[key].many):
            undecided |= _with_helpers(fitting, items)
            continue
        chosen = fitting if slots[key].many else fitting[:1]
        taken |= _with_helpers(chosen, items)
        yield key, chosen if slots[key].many else chosen[0]
