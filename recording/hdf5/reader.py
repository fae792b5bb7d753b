"""Reads a sealed session file."""

import dataclasses
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from ..errors import SessionFileError
from ..session import Block, Column, Event, Header, Json, RunRecord, Session, Table, empty_cells
from .access import opened
from .node import Node

_RESULT_ORDER = ("name", "value", "u", "dof", "k", "U")
_DOCUMENTS = ("settings", "setup", "ambient", "instruments", "notes", "truths")

_SWITCHES = {"independent", "wanders"}


def read_sealed(path: Path) -> Session:
    """Checksums are not checked here: that would cost more than reading does."""
    with opened(path) as file:
        runs = tuple(_with_readings(_run(group), group) for group in _numbered(file["runs"]))
        return dataclasses.replace(_session(path, file), runs=runs, events=_events(file))


def read_without_readings(path: Path) -> tuple[Session, int]:
    """The session with no tables, blocks or events; and how many readings it has."""
    with opened(path) as file:
        groups = _numbered(file["runs"])
        runs = tuple(map(_run, groups))
        readings = sum(
            _count_readings(run, table.children())
            for run, group in zip(runs, groups, strict=True)
            for table in group["readings"].children().values()
        )
        return dataclasses.replace(_session(path, file), runs=runs), readings


def _count_readings(run: RunRecord, columns: Mapping[str, Node]) -> int:
    cells = sum(len(one) for one in columns.values() if one.attribute("kind") == "reading")
    return cells - empty_cells(run.notes, lambda name: columns[name].content(), columns)


class _Attachments(Mapping[str, bytes]):
    """Read on demand, so that no file stays open and a long transcript costs nothing."""

    def __init__(self, path: Path, file: Node) -> None:
        self._path = path.absolute()
        self._checksum = file.attribute("checksum")
        self._names = [unquote(name) for name in file["attachments"]]

    def __getitem__(self, name: str) -> bytes:
        if name not in self._names:
            raise KeyError(name)
        with opened(self._path) as file:
            if file.attribute("checksum") != self._checksum:
                raise SessionFileError(f"{self._path}: replaced since it was opened. Open it anew.")
            return file["attachments"][quote(name, safe=" ")].content().tobytes()

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def _session(path: Path, file: Node) -> Session:
    values: dict[str, Any] = {"seed": None} | _attributes(file)
    values["simulated"] = bool(values["simulated"])
    for name in ("bench", "sequence"):
        values[f"{name}_text"] = file["files"][name].content()
        values[f"{name}_path"] = file["files"][name].attribute("path")
    return Session(
        Header(**_known(Header, values)),
        attachments=_Attachments(path, file),
        analyses=tuple(json.loads(file["analyses"].content())),
        **{key: values[key] for key in ("status", "ended", "message") if key in values},
    )


def _run(group: Node) -> RunRecord:
    return RunRecord(
        **_known(RunRecord, _attributes(group)),
        **{key: json.loads(group[key].content()) for key in _DOCUMENTS},
        own_lines=json.loads(group["own_lines"].content()) if "own_lines" in group else (),
        ratios=tuple(json.loads(group["ratios"].content())) if "ratios" in group else (),
        flags=tuple(group["flags"].content()),
        remarks=tuple(group["remarks"].content()),
        results=tuple(_result(result) for result in _numbered(group["results"])),
    )


def _with_readings(run: RunRecord, group: Node) -> RunRecord:
    blocks: Any = (row | {"complete": bool(row["complete"])} for row in _rows(group["blocks"]))
    return dataclasses.replace(
        run,
        blocks=tuple(Block(**block) for block in blocks),
        events=_events(group),
        tables={name: _table(columns) for name, columns in group["readings"].children().items()},
    )


def _table(group: Node) -> Table:
    datasets = group.children()
    columns = (Column(name, **_known(Column, _attributes(one))) for name, one in datasets.items())
    data = {name: dataset.content() for name, dataset in datasets.items()}
    if len({len(values) for values in data.values()}) != 1:
        raise ValueError(f"the columns of {group.path} differ in length")
    return Table(tuple(columns), data)


def _known(kind: Any, values: Json) -> dict[str, Any]:
    return {f.name: values[f.name] for f in dataclasses.fields(kind) if f.name in values}


def _result(group: Node) -> Json:
    budget = [_finite_dof(line) for line in _rows(group["budget"])]
    budget = [line | {k: bool(line[k]) for k in line.keys() & _SWITCHES} for line in budget]
    conditions = json.loads(group["conditions"].content())
    stored = _attributes(group)
    ordered = {key: stored[key] for key in (*_RESULT_ORDER, *stored) if key in stored}
    return _finite_dof(ordered) | {"conditions": conditions, "budget": budget}


def _finite_dof(record: dict[str, Any]) -> dict[str, Any]:
    return record | {"dof": None} if math.isinf(record["dof"]) else record


def _events(parent: Node) -> tuple[Event, ...]:
    rows = _rows(parent["events"])
    return tuple(Event(**row | {"details": json.loads(row["details"])}) for row in rows)


def _numbered(parent: Node) -> list[Node]:
    return [parent[name] for name in sorted(parent, key=int)]


def _attributes(source: Node) -> dict[str, Any]:
    names = (name for name in source.attribute_names() if not name.endswith("_utc"))
    return {name: source.attribute(name) for name in names}


def _rows(group: Node) -> list[dict[str, Any]]:
    columns = {key: dataset.content().tolist() for key, dataset in group.children().items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
