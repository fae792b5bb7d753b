"""What the journal's records mean: they fold, one by one, into a `Session`.

A payload is "R", a table number and a packed row; or "A", an attachment's name, a zero and more of
its bytes; or a JSON object with a "type".
"""

import json
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..session import Block, Column, Event, Header, Json, RunRecord, Session, Status, Table

ROW_MARK = b"R"
ATTACHMENT_MARK = b"A"
# These belong to the session even when they come while a run is open.
_SESSION_EVENTS = ("start", "step", "skipped", "guardian")
_ROW_START = struct.Struct("<cH")


def row_format(columns: Sequence[Column]) -> struct.Struct:
    codes = "".join("i" if column.kind == "integer" else "d" for column in columns)
    return struct.Struct(_ROW_START.format + codes)


def attachment_record(name: str, content: bytes) -> bytes:
    return ATTACHMENT_MARK + name.encode() + b"\0" + content


class RunBuilder:
    def __init__(self, start: Json) -> None:
        self._run = RunRecord(**start)
        self.rows: list[bytearray] = []
        self.blocks: list[Block] = []
        self.notes: dict[str, Any] = {}
        self.tables: dict[str, tuple[Column, ...]] = {}
        self.instruments: dict[str, dict[str, Any]] = {}
        self._events: list[Event] = []

    def add(self, kind: str, record: dict[str, Any]) -> None:
        if kind == "table":
            self.tables[record["name"]] = tuple(Column(**c) for c in record["columns"])
            self.rows.append(bytearray())
        elif kind == "block":
            self.blocks.append(Block(**record))
        elif kind == "block end":
            self.blocks[-1] = replace(self.blocks[-1], **record)
        elif kind == "note":
            self.notes[record["key"]] = record["value"]
        elif kind == "instrument":
            self.instruments.setdefault(record["name"], {}).update(record["facts"])
        elif kind == "event":
            self._events.append(Event(**record))
        elif kind == "run end":
            lists = {key: tuple(record[key]) for key in ("results", "flags", "remarks")}
            lists["ratios"] = tuple(record.get("ratios", ()))
            self._run = replace(self._run, **record | lists)
        else:
            raise ValueError(f"unknown record type {kind!r}")

    def reopen(self) -> None:
        self._run = replace(self._run, status="running", ended=None, message="")

    def build(self) -> RunRecord:
        tables = zip(self.tables.items(), self.rows, strict=True)
        return replace(
            self._run,
            instruments={name: dict(facts) for name, facts in self.instruments.items()},
            notes=dict(self.notes),
            blocks=tuple(self.blocks),
            tables={name: _unpack(columns, rows) for (name, columns), rows in tables},
            events=tuple(self._events),
        )


class SessionBuilder:
    def __init__(self) -> None:
        self.header: Header | None = None
        self.run: RunBuilder | None = None
        """The run that has started and not ended."""
        self.ended_runs: list[RunRecord] = []
        """A caller that needs each run only once may empty this list, to save memory."""
        self.runs = 0
        """How many runs have started."""
        self.attachments: dict[str, bytes] = {}
        """Only the latest can still grow. A caller may take the others away."""
        self._last: RunBuilder | None = None
        self._events: list[Event] = []
        self._end: dict[str, Any] = {}

    def feed(self, payload: bytes) -> None:
        if payload[:1] == ROW_MARK:
            assert self.run is not None
            self.run.rows[_ROW_START.unpack_from(payload)[1]] += payload
            return
        if payload[:1] == ATTACHMENT_MARK:
            name, _, content = payload[1:].partition(b"\0")
            self.attachments[name.decode()] = self.attachments.get(name.decode(), b"") + content
            return
        record = json.loads(payload)
        kind = record.pop("type")
        if kind == "session":
            self.header = Header(**record)
        elif kind == "session end":
            self._end = record
        elif kind == "run":
            self.run = self._last = RunBuilder(record)
            self.runs += 1
        elif kind == "session resume":
            self._end = {}
            if record["last_run"] and self.run is None and self._last:
                del self.ended_runs[-1:]
                self.run = self._last
                self.run.reopen()
        elif self.run is None or (kind == "event" and record["kind"] in _SESSION_EVENTS):
            self._events.append(Event(**record))
        else:
            self.run.add(kind, record)
            if kind == "run end":
                self.ended_runs.append(self.run.build())
                self.run = None

    def build(self, unfinished: Status) -> Session:
        """The session so far. What has not ended gets the status `unfinished`."""
        assert self.header is not None
        current = [replace(self.run.build(), status=unfinished)] if self.run else []
        session = Session(
            self.header, unfinished, runs=(*self.ended_runs, *current), events=tuple(self._events)
        )
        return replace(session, attachments=dict(self.attachments), **self._end)


def _unpack(columns: tuple[Column, ...], packed: bytearray) -> Table:
    fields = [(c.name, "<i4" if c.kind == "integer" else "<f8") for c in columns]
    rows = np.frombuffer(packed, dtype=[("/start", f"V{_ROW_START.size}"), *fields])
    return Table(columns, {column.name: rows[column.name].copy() for column in columns})
