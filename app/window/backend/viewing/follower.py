"""Keeps up with a session on disk, at a cost that depends only on what is new."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from .....recording.errors import SessionFileError
from .....recording.files import open_session
from .....recording.journal.records import SessionBuilder
from .....recording.journal.writer import JournalReader, journal_path
from .....recording.locking import is_locked
from .....recording.session import Event, RunRecord, Session, Table
from ..decimation import Growing

_RESUMED = b'{"type": "session resume"'


class Follower:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.rereads = 0
        """Counts up when the arrays are no longer the earlier ones, continued."""
        self._start_afresh()

    def _start_afresh(self) -> None:
        self.rereads += 1
        self.events: list[Event] = []
        """Those of the session and of all its runs."""
        self._reader = JournalReader(journal_path(self.path))
        self._builder = SessionBuilder()
        self._columns: dict[tuple[int, str], dict[str, Growing]] = {}
        self._runs: list[RunRecord] = []
        self._events_taken: dict[int, int] = {}
        self._at_rest: tuple[Session, object] | None = None

    def poll(self) -> Session:
        stamp = self._stamp()
        if self._at_rest:
            if self._at_rest[1] == stamp:
                return self._at_rest[0]
            self._start_afresh()  # it has been sealed, or resumed
        try:
            session = self._read_journal()
        except FileNotFoundError:
            session = None
        if session is None:
            self._start_afresh()
            session = open_session(self.path)
        if session.status != "running":
            self._at_rest = (session, stamp)
        self._take_events(session)
        return session

    def _stamp(self) -> object:
        stamps = []
        for path in (self.path, self._reader.path):
            with contextlib.suppress(OSError):
                facts = path.stat()
                stamps.append((path, facts.st_size, facts.st_mtime_ns))
        return stamps

    def _read_journal(self) -> Session | None:
        builder, running = self._builder, is_locked(self._reader.path)
        for payload in self._reader.records():
            if self._runs and payload.startswith(_RESUMED):  # it may reopen a run that had ended
                self._start_afresh()
                return self._read_journal()
            builder.feed(payload)
        if builder.header is None:
            if running:
                raise NotStartedError(f"{self.path}: the session has recorded nothing yet.")
            return None
        session = builder.build("running" if running else "interrupted")
        for index, run in enumerate(session.runs):
            if index < len(self._runs) and self._runs[index].ended is not None:
                continue
            self._runs[index:] = [self._continued(index, run)]
            if index < len(builder.ended_runs):
                builder.ended_runs[index] = replace(run, tables={})
        for packed in builder.run.rows if builder.run else ():
            packed.clear()  # so that the next `build` unpacks only what is new
        # Until the journal is sealed there is no file to export or certify.
        status = "running" if running else session.status
        return replace(session, runs=tuple(self._runs), status=status)

    def _continued(self, index: int, run: RunRecord) -> RunRecord:
        tables = {}
        for name, table in run.tables.items():
            if columns := self._columns.get((index, name)):
                for key, column in columns.items():
                    column.extend(table[key])
            else:
                columns = {key: Growing(values) for key, values in table.data.items()}
                self._columns[index, name] = columns
            tables[name] = Table(table.columns, {key: c.array for key, c in columns.items()})
        return replace(run, tables=tables)

    def _take_events(self, session: Session) -> None:
        new: list[Event] = []
        for index, holder in enumerate((*session.runs, session)):
            key = -1 if holder is session else index
            new += holder.events[self._events_taken.get(key, 0) :]
            self._events_taken[key] = len(holder.events)
        self.events += sorted(new, key=lambda event: event.time)


class NotStartedError(SessionFileError):
    """The journal exists, and its first record is a moment away."""


def as_it_was(run: RunRecord, time: float) -> RunRecord:
    """The record as a live view saw it at this Unix time. Nothing is copied: a slider calls it."""
    if time >= last_time(run):
        return run
    tables, unfinished = {}, len(run.blocks)
    for name, table in run.tables.items():
        count = int(np.searchsorted(table["elapsed"], time - run.started, "right"))
        tables[name] = table.select(slice(count))
        later = table["block"][count : count + 1000]
        unfinished = int(later[later >= 0].min(initial=unfinished))
    blocks = run.blocks[:unfinished]
    blocks += tuple(replace(b, complete=False, reason="") for b in run.blocks[unfinished:][:1])
    ending = {"status": "running", "ended": None, "message": "", "results": (), "flags": ()}
    return replace(run, tables=tables, blocks=blocks, **ending)


def last_time(run: RunRecord) -> float:
    times = [run.started + float(t["elapsed"][-1]) for t in run.tables.values() if len(t)]
    times += [run.started, run.ended or 0.0, *(event.time for event in run.events[-1:])]
    return float(np.nanmax(times))
