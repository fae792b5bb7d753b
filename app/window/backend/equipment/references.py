"""Where benches and sequences name an item, and how a new name or a removal is carried there."""

import copy
import functools
import operator
import re
import tomllib
import typing
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import tomlkit
from pydantic import BaseModel

from .....analysis.fields import Names
from .....procedures.catalogue import all_procedures
from .....procedures.items import Spec
from .kinds import SECTIONS, Table, slots_of, spec_of, tables_in

Place = tuple[str | int, ...]
_TOKEN = re.compile(
    r'#[^\n]*|""".*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|[\w-]+', re.DOTALL
)
_MARKER = "\ue000"


@dataclass(frozen=True)
class Change:
    old: str
    new: str | None
    """None for a removal."""


def mentions(data: Table) -> dict[Place, str]:
    """Each value of a bench or a sequence that names an item."""
    fields = _sequence_fields(data) if "bench" in data else _bench_fields(data)
    found: dict[Place, str] = {}
    for place in fields:
        found |= _names_at(_at(data, place), place)
    return found


def changed(text: str, change: Change) -> str:
    """The text of a bench or a sequence after the change, with its comments and layout."""
    if change.new is None:
        return _without(text, change.old)
    return _renamed(text, change.old, change.new)


def _bench_fields(bench: Table) -> Iterator[Place]:
    unstated = ("simulation", "unstated")
    for section in SECTIONS:
        for name, item in tables_in(bench.get(section)).items():
            for key in _naming_keys(spec_of(item) or Spec):
                yield from ((section, name, key), (*unstated, name, key))
            yield from ((*port, "item") for port in _entries(bench, (section, name, "ports")))
    for procedure, roles in tables_in(bench.get("roles")).items():
        yield from (("roles", procedure, role) for role in roles)
    yield "ambient", "sensor"
    for fault in _entries(bench, ("simulation", "faults")):
        yield from ((*fault, "item"), (*fault, "with"))


def _sequence_fields(sequence: Table) -> Iterator[Place]:
    yield "autocal", "meters"
    for step in _entries(sequence, ("steps",)):
        yield *step, "wait", "off_mains"
        name = str(_at(sequence, (*step, "procedure"))).strip().lower()
        if not (procedure := all_procedures().get(name)):
            continue
        for role in slots_of(procedure.setup):
            yield *step, "roles", role
            if role not in procedure.settings.model_fields:
                yield *step, "sweep", role
        for key in _naming_keys(procedure.settings):
            yield from ((*step, "settings", key), (*step, "sweep", key))
        swept = _entries(sequence, (*step, "sweep", "channels"))
        for channels in ((*step, "settings", "channels"), *swept):
            yield from ((*channel, "instrument") for channel in _entries(sequence, channels))


@functools.cache
def _naming_keys(model: type[BaseModel]) -> list[str]:
    def is_marked(hint: Any) -> bool:
        return isinstance(hint, Names) or any(map(is_marked, typing.get_args(hint)))

    hints = typing.get_type_hints(model, include_extras=True)
    return [key for key in model.model_fields if key in slots_of(model) or is_marked(hints[key])]


def _own_lines(data: Table) -> Iterator[Place]:
    """A budget line may be for the results that have an item's name."""
    items = [(section, name) for section in SECTIONS for name in tables_in(data.get(section))]
    for owner in ((), *items, *_entries(data, ("steps",))):
        yield from ((*line, "result") for line in _entries(data, (*owner, "budget")))


def _own_tables(data: Table, name: str) -> list[Place]:
    parents = [(section,) for section in (*SECTIONS, "predicted")]
    parents += [("simulation", "hidden"), ("simulation", "unstated")]
    return [(*parent, name) for parent in parents if name in tables_in(_at(data, parent))]


def _at(data: Any, place: Place) -> Any:
    try:
        return functools.reduce(operator.getitem, place, data)
    except (LookupError, TypeError):
        return None


def _entries(data: Table, place: Place) -> list[Place]:
    found = _at(data, place)
    return [(*place, index) for index in range(len(found))] if isinstance(found, list) else []


def _names_at(value: Any, place: Place) -> Iterator[tuple[Place, str]]:
    if isinstance(value, str):
        yield place, value
    elif isinstance(value, list):
        for index, one in enumerate(value):
            yield from _names_at(one, (*place, index))


def _renamed(text: str, old: str, new: str) -> str:
    """tomlkit would move a renamed table to the end, so the words themselves are replaced."""
    data = tomllib.loads(text)
    values = [place for place, name in mentions(data).items() if name == old]
    values += [place for place in _own_lines(data) if _at(data, place) == old]
    keys = _own_tables(data, old)
    edited = text
    for token in reversed(list(_TOKEN.finditer(text))):
        if _word(token[0]) != old:
            continue
        with suppress(ValueError):  # a marker in its place shows what this word stands for
            trial = tomllib.loads(f'{text[: token.start()]}"{_MARKER}"{text[token.end() :]}')
            if any(_at(trial, place) == _MARKER for place in values):
                spelt = tomlkit.string(new).as_string()
            elif any(_MARKER in tables_in(_at(trial, place[:-1])) for place in keys):
                spelt = tomlkit.key(new).as_string()
            else:
                continue
            edited = edited[: token.start()] + spelt + edited[token.end() :]
    expected = copy.deepcopy(data)
    for place in values:
        _at(expected, place[:-1])[place[-1]] = new
    for place in keys:
        _at(expected, place[:-1])[new] = _at(expected, place[:-1]).pop(old)
    with suppress(ValueError):
        if tomllib.loads(edited) == expected:
            return edited
    return tomlkit.dumps(expected)


def _word(token: str) -> str:
    if token[0] in "\"'":
        with suppress(ValueError):
            return tomllib.loads(f"word = {token}")["word"]
    return "" if token[0] == "#" else token


def _without(text: str, name: str) -> str:
    """A step that names the item is left asking for another: it must not take one in silence."""
    while True:
        data = tomllib.loads(text)
        named = [place for place, one in mentions(data).items() if one == name]
        if not (places := named or _own_tables(data, name)):
            return text
        place, document = places[0], tomlkit.parse(text)
        if place[:2] == ("simulation", "faults") or place[-1] == "instrument":
            whole = place[:-1]
        else:
            whole = place
        is_one_of_several = isinstance(whole[-1], int) and len(_at(data, whole[:-1])) > 1
        if "bench" in data and not is_one_of_several:
            _at(document, place[:-1])[place[-1]] = ""
        else:
            is_last = len(_at(data, whole[:-1])) == 1 and (
                isinstance(whole[-1], int) or (whole[0] == "roles" and len(whole) == 3)
            )
            whole = whole[:-1] if is_last else whole
            del _at(document, whole[:-1])[whole[-1]]
        text, before = tomlkit.dumps(document), text
        if text == before:
            return text
