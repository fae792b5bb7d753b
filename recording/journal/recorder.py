"""Writes a session's records, and keeps the present run in memory just as a reader will see it."""

import dataclasses
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ..session import Column, Event, Header, Json, RunRecord, Status
from .records import ROW_MARK, RunBuilder, SessionBuilder, row_format

RowWriter = Callable[..., None]
Row = Mapping[Column, float]


def encode(record_type: str, /, **fields: Any) -> bytes:
    return json.dumps({"type": record_type, **fields}, allow_nan=False).encode("ascii")


class Recorder:
    def __init__(self, store: Callable[[bytes], None], remembers: bool = False) -> None:
        self._store = store
        self.remembers = remembers
        self.earlier: list[RunRecord] = []
        """If it `remembers`: the runs that have results, without their readings."""
        self._builder = SessionBuilder()
        self.readings = 0
        """How many readings are safely stored."""
        self.on_row: Callable[[Row], None] | None = None
        """Hears of each stored row that has readings."""
        self._latest: dict[str, tuple[Sequence[Column], Sequence[float]]] = {}

    def latest_rows(self) -> dict[str, Row]:
        """The last row of each table of the present run. May be called from another thread."""
        latest = self._latest.copy().items()
        return {name: dict(zip(*row, strict=True)) for name, row in latest}

    @property
    def run(self) -> RunBuilder:
        assert self._builder.run is not None, "no run has started"
        return self._builder.run

    @property
    def runs(self) -> int:
        """How many runs have started."""
        return self._builder.runs

    @property
    def open_run(self) -> RunBuilder | None:
        """For another thread, under whose hands `run` may end."""
        return self._builder.run

    @property
    def has_open_run(self) -> bool:
        return self._builder.run is not None

    @staticmethod
    def first_record(header: Header) -> bytes:
        return encode("session", **dataclasses.asdict(header))

    def take_up(self, records: Iterable[bytes]) -> None:
        builder = self._builder
        for payload in records:
            builder.feed(payload)
            builder.attachments.clear()
            while len(builder.ended_runs) > 1:  # the last may yet be reopened
                self.readings += self._remembered(builder.ended_runs.pop(0)).readings
        self.readings += builder.build("running").readings
        while builder.ended_runs:
            self._remembered(builder.ended_runs.pop())

    def start_session(self, header: Header) -> None:
        self._write("session", **dataclasses.asdict(header))

    def end_session(self, status: Status, ended: float, message: str) -> None:
        self._write("session end", status=status, ended=ended, message=message)

    def start_run(
        self,
        name: str,
        procedure: str,
        started: float,
        settings: Json,
        setup: Json,
        ambient: Json,
        provider: str = "",
        own_lines: Sequence[Json] = (),
    ) -> None:
        self._latest = {}
        what = {"name": name, "procedure": procedure, "started": started, "provider": provider}
        lines = {"own_lines": own_lines} if own_lines else {}
        self._write("run", **what, **lines, settings=settings, setup=setup, ambient=ambient)

    def end_run(
        self,
        status: Status,
        ended: float,
        message: str = "",
        results: Sequence[Json] = (),
        flags: Sequence[str] = (),
        remarks: Sequence[str] = (),
        truths: Mapping[str, float] | None = None,
        reduction_version: str = "",
        ratios: Sequence[Json] = (),
    ) -> RunRecord:
        outcome = {"results": results, "flags": flags, "remarks": remarks, "truths": truths or {}}
        outcome["reduction_version"] = reduction_version
        outcome |= {"ratios": ratios} if ratios else {}
        self._write("run end", status=status, ended=ended, message=message, **outcome)
        return self._remembered(self._builder.ended_runs.pop())

    def start_block(self, name: str, index: int) -> int:
        self._write("block", name=name, index=index)
        return len(self.run.blocks) - 1

    def end_block(self, complete: bool, reason: str = "") -> None:
        self._write("block end", complete=complete, reason=reason)

    def note(self, key: str, value: Any) -> None:
        self._write("note", key=key, value=value)

    def instrument(self, name: str, facts: Json) -> None:
        self._write("instrument", name=name, facts=facts)

    def event(self, event: Event) -> None:
        self._write("event", **dataclasses.asdict(event))

    def table(self, name: str, columns: Sequence[Column]) -> RowWriter:
        """A function that stores one row of this table, given a value per column."""
        if name not in self.run.tables:
            self._write("table", name=name, columns=[dataclasses.asdict(c) for c in columns])
        elif self.run.tables[name] != tuple(columns):
            raise ValueError(f"table {name!r} was started with other columns")
        number = list(self.run.tables).index(name)
        pack, store, keep = row_format(columns).pack, self._store, self.run.rows[number].extend
        readings = sum(column.kind == "reading" for column in columns)

        def write_row(*values: float) -> None:
            payload = pack(ROW_MARK, number, *values)
            store(payload)
            keep(payload)
            self.readings += readings
            if readings:
                self._latest[name] = (columns, values)
                if self.on_row:
                    self.on_row(dict(zip(columns, values, strict=True)))

        return write_row

    def _remembered(self, run: RunRecord) -> RunRecord:
        if self.remembers and run.results:
            self.earlier.append(dataclasses.replace(run, tables={}, blocks=(), events=()))
        return run

    def _write(self, record_type: str, /, **fields: Any) -> None:
        payload = encode(record_type, **fields)
        self._store(payload)
        self._builder.feed(payload)
