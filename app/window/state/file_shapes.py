"""The rows for those keys of users' files whose type says less than their reader knows."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace

from pydantic import BaseModel

from ....analysis.comparison.methods import METHOD_TITLES
from ....analysis.fields import ADVANCED
from ....procedures.bench import BenchFile, Simulation
from ....procedures.catalogue import all_procedures
from ....procedures.equipment.ambient import AmbientSpec
from ....procedures.equipment.divider import DividerSpec
from ....procedures.equipment.resistor import ResistorSpec
from ....procedures.equipment.zener_bank import ZenerBankSpec
from ....procedures.items import InstrumentSpec, Spec
from ....procedures.methods.log.settings import ChannelSettings
from ....procedures.sequences.tables import ClosingTable, StepTable
from ...certificates.details import Laboratory
from ..text.units import ANY
from .field_shapes import Entry, Items, Shape, entries_of, item_label, spec_of, title_of

_TEXT, _ANY_QUANTITY = Shape("text"), Shape("quantity", ANY)


@functools.cache
def rows_of(model: type[BaseModel]) -> dict[str, Entry]:
    rows = entries_of(model)
    for base in model.__mro__:
        for key, shape in _refinements(base).items():
            if key in rows:
                rows[key] = replace(
                    rows[key], shape=replace(shape, heading=rows[key].shape.heading)
                )
    if issubclass(model, ResistorSpec):
        rows = {key: row for key, row in rows.items() if key != "from_scale"} | _HISTORY
    if issubclass(model, ZenerBankSpec):
        rows["history"] = _NIGHTS
    if issubclass(model, DividerSpec):
        rows = {key: row for key, row in rows.items() if key != "measured"} | {"history": _SESSIONS}
    return rows


_HISTORY = {
    "history": Entry(
        "History folder",
        Shape("file", heading=ADVANCED),
        "A folder of earlier sessions, from which its value and drift are predicted.",
    ),
    "history_point": Entry(
        "History point",
        Shape("text", heading=ADVANCED),
        "Which of its histories to use, where it has several.",
    ),
    "scale": Entry(
        "Stored scale",
        Shape("text", heading=ADVANCED),
        "The file of a scale, which gives its value with the causes of its uncertainty.",
    ),
}
"""The bench's reader takes these before the model sees the item."""
_SESSIONS = Entry(
    "History folder",
    Shape("file", heading=ADVANCED),
    "The folder of the sessions in which it and its arms were measured.",
)
_NIGHTS = Entry(
    "History folder", Shape("file"), "The folder of the sessions that each night is tested against."
)


def _choice(titles: Mapping[str, str]) -> Shape:
    return Shape("choice", options=tuple(titles), words=tuple(titles.values()))


def _map(keys: Callable[[Items], Mapping[str, Entry]]) -> Shape:
    return Shape("map", inner=(Shape("any"),), keys=keys)


def _refinements(model: type) -> dict[str, Shape]:
    titles = {name: procedure.title for name, procedure in all_procedures().items()}
    if model is BenchFile:
        ambient = Shape("table", options=(AmbientSpec,))
        return {"roles": _map(_roles), "ambient": ambient, "predicted": _map(_items_own)}
    if model is Simulation:
        faults = Shape("list", inner=(_map(_fault),))
        return {"hidden": _map(_hidden), "unstated": _map(_items_own), "faults": faults}
    if model is ClosingTable:
        return {"method": _choice(METHOD_TITLES)}
    if model is StepTable:
        return {"procedure": _choice(titles)}
    if model is ChannelSettings:
        return {"range": _ANY_QUANTITY}
    if model.__module__ == Laboratory.__module__:
        lines = ("address", "remarks", "justification", "traceability")
        methods = _map(lambda _: {name: Entry(title, _TEXT) for name, title in titles.items()})
        limits = dict.fromkeys(("nominal", "tolerance", "lower", "upper"), _ANY_QUANTITY)
        return {"methods": methods} | limits | dict.fromkeys(lines, Shape("lines"))
    return {}


def _roles(_: Items) -> dict[str, Entry]:
    return {
        name: Entry(procedure.title, Shape("table", options=(procedure.setup,)))
        for name, procedure in all_procedures().items()
    }


def _items_own(items: Items) -> dict[str, Entry]:
    """For each item, any of the keys that its own table may have."""

    def keys(spec: type[Spec]) -> Shape:
        rows = {key: row for key, row in rows_of(spec).items() if key not in ("name", "model")}
        return _map(lambda _: {k: replace(row, is_needed=False) for k, row in rows.items()})

    specs = {name: spec_of(item) for name, item in items.items()}
    return {
        name: Entry(item_label(name, items[name]), keys(spec))
        for name, spec in specs.items()
        if spec
    }


def _hidden(items: Items) -> dict[str, Entry]:
    def keys(model: str) -> Shape:
        return _map(lambda _: _secrets(model))

    found = {"room": Entry("Room", keys("room"))}
    for name, item in items.items():
        spec = spec_of(item)
        model = str(item.get("model") or (spec.kind if spec else ""))
        found[name] = Entry(item_label(name, item), keys(model))
    return found


def _secrets(model: str) -> dict[str, Entry]:
    from ....drivers.catalogue import find_driver
    from ....sim.catalogue import twin_of
    from ....sim.core.errors import SimulationError

    driver = find_driver(model)
    try:
        secrets = twin_of(driver.model if driver else model).kind.all_secrets()
    except SimulationError:
        return {}
    plain = {bool: Shape("switch"), int: Shape("number"), float: Shape("number"), str: _TEXT}
    return {
        key: Entry(
            title_of(key),
            plain.get(type(one.default), Shape("any"))
            if one.unit is None
            else Shape("quantity", one.unit),
        )
        for key, one in secrets.items()
    }


def _fault(_: Items) -> dict[str, Entry]:
    from ....sim.faults.schedule import DURATIONS
    from ...simulator.faults import FaultTable

    rows, instrument = entries_of(FaultTable), Shape("item", options=(InstrumentSpec,))
    kinds = Shape("choice", options=(*DURATIONS, "random", "swapped"))
    shapes = {"kind": kinds, "item": instrument, "with": instrument, "size": _ANY_QUANTITY}
    return {key: replace(row, shape=shapes.get(key, row.shape)) for key, row in rows.items()}
