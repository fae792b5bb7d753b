"""Writes the HDF5 layout that docs/formats.md describes."""

import dataclasses
import json
import math
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote

import h5py
import numpy as np

from ..session import Json, RunRecord, Session
from .access import FORMAT, FORMAT_VERSION
from .checksums import row_sums, write_checksums


def write_session(file: h5py.File, session: Session, check: Callable[[], None]) -> None:
    """Everything but the runs. It comes last, for it ends with the checksums.

    `check` raises if the disk has failed.
    """
    header = dataclasses.asdict(session.header)
    files = file.create_group("files")
    for name in ("bench", "sequence"):
        text = files.create_dataset(name, data=_text(header.pop(f"{name}_text")))
        text.attrs["path"] = _text(header.pop(f"{name}_path"))
    ending = {"status": session.status, "ended": session.ended, "message": session.message}
    _attributes(file, {"format": FORMAT, "format_version": FORMAT_VERSION} | header | ending)
    _rows(file, "events", [dataclasses.asdict(event) for event in session.events])
    file.require_group("runs")
    file["analyses"] = _json(session.analyses)
    file.require_group("attachments")
    for name, content in session.attachments.items():
        write_attachment(file, name, content)
        check()
    check()
    write_checksums(file)


def write_attachment(file: h5py.File, name: str, content: bytes) -> None:
    file.require_group("attachments")[quote(name, safe=" ")] = np.frombuffer(content, np.uint8)


def write_run(file: h5py.File, run: RunRecord) -> None:
    group = _next_group(file.require_group("runs"))
    summary = ("name", "procedure", "status", "started", "ended", "message")
    summary += ("reduction_version", "provider")
    _attributes(group, {key: getattr(run, key) for key in summary})
    for key in ("settings", "setup", "ambient", "instruments", "notes", "truths"):
        group[key] = _json(getattr(run, key))
    if run.own_lines:
        group["own_lines"] = _json(run.own_lines)
    if run.ratios:
        group["ratios"] = _json(run.ratios)
    for key in ("flags", "remarks"):
        group[key] = np.array([_text(line) for line in getattr(run, key)], h5py.string_dtype())
    _rows(group, "blocks", [dataclasses.asdict(block) for block in run.blocks])
    _rows(group, "events", [dataclasses.asdict(event) for event in run.events])
    readings = group.create_group("readings", track_order=True)
    sums = group.create_group("row_sums")
    for name, table in run.tables.items():
        sums[name] = row_sums([table[column.name] for column in table.columns])
        columns = readings.create_group(name, track_order=True)
        for column in table.columns:
            dataset = columns.create_dataset(column.name, data=table[column.name])
            keys = ("unit", "description", "kind")
            _attributes(dataset, {key: getattr(column, key) for key in keys})
    results = group.create_group("results")
    for result in run.results:
        _write_result(_next_group(results), result)


def _write_result(group: h5py.Group, result: Json) -> None:
    plain = {key: value for key, value in result.items() if key not in ("budget", "conditions")}
    _attributes(group, _infinite_dof(plain))
    group["conditions"] = _json(result["conditions"])
    _rows(group, "budget", [_infinite_dof(line) for line in result["budget"]])


def _infinite_dof(record: Json) -> Json:
    return {**record, "dof": math.inf if record["dof"] is None else record["dof"]}


def _next_group(parent: h5py.Group) -> h5py.Group:
    return parent.create_group(f"{len(parent) + 1:03d}", track_order=True)


def _attributes(target: h5py.HLObject, values: Json) -> None:
    for key, value in values.items():
        if value is not None:
            target.attrs[key] = _plain(value)
            if key in ("started", "ended"):
                target.attrs[f"{key}_utc"] = datetime.fromtimestamp(value, UTC).isoformat()


def _rows(parent: h5py.Group, name: str, rows: Sequence[Json]) -> None:
    """Records of one shape, as a dataset per key."""
    group = parent.create_group(name, track_order=True)
    for key in rows[0] if rows else ():
        values = [_plain(row[key]) for row in rows]
        group[key] = np.array(values, h5py.string_dtype() if isinstance(values[0], str) else None)


def _plain(value: Any) -> Any:
    if isinstance(value, bool):
        return int(value)  # h5py's own booleans are enumerations, which MATLAB reads as text
    if isinstance(value, dict):
        return _json(value)
    return _text(value) if isinstance(value, str) else value


def _json(value: Any) -> str:
    return _text(json.dumps(value, ensure_ascii=False, allow_nan=False))


def _text(text: str) -> str:
    """HDF5 strings hold neither NUL nor the stand-ins for a path's undecodable bytes."""
    return text.replace("\0", "␀").encode("utf-8", "replace").decode("utf-8")
