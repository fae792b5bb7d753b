"""Reads a sealed session file."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .errors import SessionFileError
from .hdf5_writer import FORMAT, FORMAT_VERSION
from .session import Block, Column, Event, Header, Json, RunRecord, Session, Table


def read_sealed(path: Path) -> Session:
    try:
        with h5py.File(path, "r") as file:
            _check_format(path, _attributes(file))
            return _session(file)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise SessionFileError(
            f"{path}: not a session file, or a damaged one ({error}). "
            "Name a file that `metrobench run` wrote, or restore this one from a copy."
        ) from error


def _check_format(path: Path, attributes: Json) -> None:
    if attributes.get("format") != FORMAT:
        raise SessionFileError(f"{path}: an HDF5 file, but not a metrobench session.")
    if attributes["format_version"] > FORMAT_VERSION:
        raise SessionFileError(
            f"{path}: format version {attributes['format_version']} is newer than this "
            f"metrobench reads ({FORMAT_VERSION}). Update metrobench."
        )


def _session(file: Any) -> Session:
    values: dict[str, Any] = {"seed": None} | _attributes(file)
    values["simulated"] = bool(values["simulated"])
    for name in ("bench", "sequence"):
        values[f"{name}_text"] = file["files"][name].asstr()[()]
        values[f"{name}_path"] = file["files"][name].attrs["path"]
    header = Header(**{field.name: values[field.name] for field in dataclasses.fields(Header)})
    runs = tuple(_run(group) for group in _numbered(file["runs"]))
    ending = {key: values[key] for key in ("status", "ended", "message") if key in values}
    return Session(header, runs=runs, events=_events(file), **ending)


def _run(group: Any) -> RunRecord:
    documents = ("settings", "setup", "ambient", "instruments", "notes", "truths")
    values = _attributes(group) | {key: json.loads(group[key][()]) for key in documents}
    blocks: Any = (row | {"complete": bool(row["complete"])} for row in _rows(group["blocks"]))
    return RunRecord(
        **values,
        flags=tuple(group["flags"].asstr()[()]),
        remarks=tuple(group["remarks"].asstr()[()]),
        blocks=tuple(Block(**block) for block in blocks),
        events=_events(group),
        tables={name: _table(columns) for name, columns in group["readings"].items()},
        results=tuple(_result(result) for result in _numbered(group["results"])),
    )


def _table(group: Any) -> Table:
    columns = tuple(Column(name, **_attributes(dataset)) for name, dataset in group.items())
    return Table(columns, {name: dataset[()] for name, dataset in group.items()})


def _result(group: Any) -> Json:
    budget = [_finite_dof(line) for line in _rows(group["budget"])]
    conditions = json.loads(group["conditions"][()])
    return _finite_dof(_attributes(group)) | {"conditions": conditions, "budget": budget}


def _finite_dof(record: dict[str, Any]) -> dict[str, Any]:
    return record | {"dof": None} if math.isinf(record["dof"]) else record


def _events(parent: Any) -> tuple[Event, ...]:
    rows = _rows(parent["events"])
    return tuple(Event(**row | {"details": json.loads(row["details"])}) for row in rows)


def _numbered(parent: Any) -> list[Any]:
    return [parent[name] for name in sorted(parent, key=int)]


def _attributes(source: Any) -> dict[str, Any]:
    return {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in source.attrs.items()
        if not key.endswith("_utc")
    }


def _rows(group: Any) -> list[dict[str, Any]]:
    columns = {
        key: (data.asstr() if h5py.check_string_dtype(data.dtype) else data)[()].tolist()
        for key, data in group.items()
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
