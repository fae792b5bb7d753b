"""The models and kinds of item that a bench can have, and which of them can fill a field."""

import functools
import itertools
import typing
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from pydantic import BaseModel

from .....drivers.catalogue import all_drivers, find_driver
from .....procedures.bench import demands_of
from .....procedures.catalogue import all_specs
from .....procedures.items import Needs, Spec

Table = Mapping[str, Any]
SECTIONS = ("instruments", "standards")
SOON_DAYS = 30
_KIND_TITLES = {"ulca": "Current amplifier", "switch": "Scanner", "zener": "Zener standard"}
_KIND_TITLES |= {"zener bank": "Zener bank", "probe": "Temperature probe"}
_FIRST_KINDS = ("meter", "source", "sensor", "resistor")


@dataclass(frozen=True)
class Offer:
    """A model of instrument, or a kind of standard."""

    kind: str
    name: str
    table: dict[str, str]
    aliases: tuple[str, ...] = ()
    has_bus: bool = False


@dataclass(frozen=True)
class Slot:
    """A field that names an item."""

    specs: tuple[type, ...]
    abilities: tuple[type, ...]
    many: bool
    required: bool

    def takes(self, item: Table) -> bool:
        spec, driver = spec_of(item), find_driver(str(item.get("model", "")))
        able = not driver or all(issubclass(driver, role) for role in self.abilities)
        return bool(spec and issubclass(spec, self.specs) and able)


def spec_of(item: Table) -> type[Spec] | None:
    """The model that an item's table is validated with, even while that table has errors."""
    model = str(item.get("model", "")).strip().lower()
    if driver := find_driver(model):
        return all_specs().get(driver.kind)
    busless = (spec for spec in all_specs().values() if model in map(str.lower, spec.models))
    return next(busless, None) or all_specs().get(str(item.get("kind", "")).lower())


@functools.cache
def slots_of(model: type[BaseModel]) -> dict[str, Slot]:
    hints, slots = typing.get_type_hints(model, include_extras=True), {}
    for key, field in model.model_fields.items():
        wanted = list(demands_of(hints[key]))
        if specs := tuple(one for one in wanted if isinstance(one, type)):
            abilities = tuple(one.role for one in wanted if isinstance(one, Needs))
            many = typing.get_origin(field.annotation) in (tuple, list)
            slots[key] = Slot(specs, abilities, many, field.is_required())
    return slots


def tables_in(value: Any) -> dict[str, dict[str, Any]]:
    """The tables within a table, however wrong the file may be otherwise."""
    found = value if isinstance(value, dict) else {}
    return {key: table for key, table in found.items() if isinstance(table, dict)}


def items_of(bench: Table) -> dict[str, dict[str, Any]]:
    return tables_in(bench.get("instruments")) | tables_in(bench.get("standards"))


def section_of(bench: Table, name: str) -> str:
    return "standards" if name in tables_in(bench.get("standards")) else "instruments"


def kind_title(kind: str) -> str:
    return _KIND_TITLES.get(kind, kind.capitalize())


def offers(section: str) -> list[Offer]:
    """By kind, and within a kind by maker, with which a model's name begins."""
    specs = [spec for spec in all_specs().values() if spec.section == section]
    if section == "standards":
        found = [Offer(spec.kind, kind_title(spec.kind), {"kind": spec.kind}) for spec in specs]
    else:
        found = [
            Offer(one.kind, one.model, {"model": one.model}, one.aliases, not one.by_hand)
            for one in all_drivers()
        ]
        found += [Offer(s.kind, model, {"model": model}) for s in specs for model in s.models]
    order = {kind: number for number, kind in enumerate(_FIRST_KINDS)}
    return sorted(found, key=lambda one: (order.get(one.kind, len(order)), one.kind, one.name))


def free_name(wanted: str, taken: Collection[str]) -> str:
    used = {name.casefold() for name in taken}
    names = (f"{wanted} {n}" if n > 1 else wanted for n in itertools.count(1))
    return next(name for name in names if name.casefold() not in used)


def name_objection(name: str, others: Collection[str]) -> str:
    if name.casefold() in map(str.casefold, others):
        return "That name is taken."
    if name.casefold() == "room":
        return "The room itself has that name."
    if not name.isprintable() or len(name) > 60:
        return "A name is one line of at most 60 characters."
    return ""


def due_mark(item: Table, today: date) -> str:
    """It begins with ✗ if the calibration has run out, and with ! if it soon will."""
    due = item.get("due")
    if type(due) is not date:
        return ""
    days = (due - today).days
    if days < 0:
        return f"✗ overdue since {due}"
    if days <= SOON_DAYS:
        return "! due " + {0: "today", 1: "tomorrow"}.get(days, f"in {days} days")
    return f"due {due}"
