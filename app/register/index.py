"""Keeps the index of the sessions in a laboratory's folder, and searches it."""

import contextlib
import functools
import json
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...recording.errors import SessionFileError
from ...recording.hdf5.access import READ_ERRORS
from ...recording.hdf5.checksums import check_checksums
from ...recording.journal.writer import journal_path
from ...recording.locking import is_locked
from ...recording.overview import is_sealed, read_overview
from ...recording.register import session_index
from ...recording.register.database import Register, reading, register_path, writing
from ...recording.register.labels import job_named_in, measurement_key
from ...recording.register.numbers import measurements_in
from ...recording.register.session_index import IS_SUPERSEDED, Indexed, Record, folded
from ...recording.session import RunRecord

RUNNING = "running"
_SUFFIXES = (".h5", ".hdf5")
_LABORATORY = "laboratory.toml"
_BATCH = 100
_MOST_WORDS = 20
_CHANGED = "The file was changed after it was sealed, so its results are left out."
_OF_CUSTOMER = "j.item IN (SELECT id FROM items WHERE customer = ?)"
# A customer or an item that has been renamed is found by its present name too.
_HAS_WORD = """(instr(s.words, ?) OR s.measurement IN (SELECT value FROM json_each(?))
    OR s.job IN (SELECT uid FROM jobs WHERE item IN (SELECT value FROM json_each(?))))"""


@dataclass(frozen=True)
class Refreshed:
    read: int = 0
    removed: int = 0
    unreadable: tuple[str, ...] = ()
    """A sentence for each such file in the folder."""


@dataclass(frozen=True)
class Standard:
    name: str
    serial: str
    customer: str
    simulated: bool
    sessions: int
    last: float


def stamp_of(path: Path) -> str:
    """It changes whenever the session does, except while that runs. Empty if there is none."""
    journal = journal_path(path)
    with contextlib.suppress(OSError):
        if is_locked(journal):
            return RUNNING
    for file in (path, journal):
        with contextlib.suppress(OSError):
            return _stamp(file.stat())
    return ""


def refresh(lab: Path, afresh: bool = False) -> Refreshed:
    """Reads what is new or has changed. With no session, it makes no register."""
    with reading(path := register_path(lab)) as register:
        known = session_index.stamps(register)
        query = "SELECT path FROM sessions WHERE status = 'unreadable'"
        doubtful = {row[0] for row in register.execute(query)}  # it may only have been in use
    found = dict(_sessions_below(path.parent))
    stale = [n for n, stamp in found.items() if afresh or known.get(n) != stamp or n in doubtful]
    if gone := known.keys() - found.keys():
        with writing(path) as register:
            session_index.forget(register, gone)
    unreadable = []
    for first in range(0, len(stale), _BATCH):
        # Read outside the transaction, which would keep the others waiting.
        batch = {name: _read(path.parent / name) for name in stale[first : first + _BATCH]}
        unreadable += (one.problem for one, _ in batch.values() if one.status == "unreadable")
        for name in doubtful & batch.keys():
            if batch[name][0].status == "unreadable" and known[name] == found[name]:
                del batch[name]
        if batch:
            with writing(path) as register:
                for name, (record, words) in batch.items():
                    session_index.put(register, record, found[name], words)
    return Refreshed(len(stale) - len(unreadable), len(gone), tuple(unreadable))


def rebuild(lab: Path) -> Refreshed:
    return refresh(lab, afresh=True)


def latest_unindexed(lab: Path, since: float, most: int) -> list[Record]:
    """For a laboratory with no register: the sessions that have ended, newest first."""
    folder, found = register_path(lab).parent, []
    for name, stamp in dict(_sessions_below(folder)).items():
        if stamp not in ("", RUNNING) and (written := int(stamp.split()[1]) / 1e9) >= since:
            found.append((written, folder / name))
    records = (record_of(path) for _, path in sorted(found)[-most:])
    latest = {one.measurement: one for one in sorted(records, key=lambda one: one.analysed)}
    return sorted((one for one in latest.values() if one.time >= since), key=lambda r: -r.time)


def record_of(path: Path) -> Record:
    """From the file itself, which is read again only when it has changed."""
    return _remembered(path, stamp_of(path))


@functools.lru_cache(maxsize=256)
def _remembered(path: Path, stamp: str) -> Record:
    return _read(path)[0]


def take_in(lab: Path, file: Path) -> None:
    """One session, without a look at the others."""
    if stamp := stamp_of(file):
        record, words = _read(file)
        with writing(register_path(lab)) as register:
            session_index.put(register, record, stamp, words)


def search(
    lab: Path,
    text: str = "",
    *,
    customer: int | None = None,
    item: int | None = None,
    procedure: str = "",
    since: float | None = None,
    until: float | None = None,
    simulated: bool | None = None,
    limit: int = 200,
) -> list[Record]:
    """The newest sessions that have every word of `text`. No character is a wildcard."""
    filters = {
        _OF_CUSTOMER: customer,
        "j.item = ?": item,
        "? IN (SELECT value FROM json_each(s.procedures))": procedure or None,
        "s.time >= ?": since,
        "s.time <= ?": until,
        "s.simulated = ?": simulated,
    }
    clauses = [clause for clause, value in filters.items() if value is not None]
    values: list[Any] = [value for value in filters.values() if value is not None]
    words = folded(text).split()[:_MOST_WORDS]
    query = """SELECT i.id, c.name || ' ' || i.serial || ' ' || i.description
        FROM items AS i JOIN customers AS c ON c.id = i.customer"""
    with reading(register_path(lab)) as register:
        items = {row[0]: folded(row[1]) for row in register.execute(query)} if words else {}
        certified = _certified_with(register, words)
        for word in words:
            clauses.append(_HAS_WORD)
            owned = [number for number, said in items.items() if word in said]
            values += [word, json.dumps(certified[word]), str(owned)]
        return session_index.select(register, " AND ".join(clauses) or "1", values, limit)


def standards(lab: Path, text: str = "") -> list[Standard]:
    """Each that has a result, the laboratory's own and its customers', by name."""
    query = """
        SELECT r.standard, r.serial, max(s.customer), s.simulated,
            count(DISTINCT s.measurement), max(r.time)
        FROM results AS r JOIN sessions AS s ON s.id = r.session
        GROUP BY r.standard, r.serial, s.simulated"""
    with reading(register_path(lab)) as register:
        rows = register.execute(query).fetchall()
    words = folded(text).split()
    found = (Standard(row[0], row[1], row[2], bool(row[3]), row[4], row[5]) for row in rows)
    return [
        one
        for one in found
        if all(word in folded(f"{one.name} {one.serial} {one.customer}") for word in words)
    ]


def sessions_of(lab: Path, name: str, serial: str = "") -> list[Path]:
    """Each measurement of a standard in its latest analysis, oldest first."""
    query = f"""
        SELECT path FROM sessions AS s WHERE NOT {IS_SUPERSEDED}
        AND id IN (SELECT session FROM results WHERE standard = ? AND serial = ?) ORDER BY time"""
    with reading(register_path(lab)) as register:
        return [register.whole_path(row[0]) for row in register.execute(query, (name, serial))]


def records_of(lab: Path, name: str, serial: str, limit: int = 200) -> list[Record]:
    """The newest of a standard's `sessions_of`."""
    where = f"""NOT {IS_SUPERSEDED}
        AND s.id IN (SELECT session FROM results WHERE standard = ? AND serial = ?)"""
    with reading(register_path(lab)) as register:
        return session_index.select(register, where, (name, serial), limit)


def files_below(folder: Path, prefix: str = "") -> Iterator[tuple[str, os.DirEntry[str]]]:
    """With their paths from the folder. Hidden ones, and links to folders, are passed over.

    So is another laboratory that lies in this one's folder, as the window's lies in the examples'.
    """
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError:
        return
    is_laboratory = any(entry.name == _LABORATORY for entry in entries)
    for entry in entries:
        if entry.name.startswith(".") or not entry.name.isprintable():
            continue
        if entry.is_dir(follow_symlinks=False):
            if is_laboratory and Path(entry.path, _LABORATORY).exists():
                continue
            yield from files_below(Path(entry.path), f"{prefix}{entry.name}/")
        elif os.path.isfile(entry) if entry.is_symlink() else entry.is_file():  # noqa: PTH113
            yield prefix + entry.name, entry


def _certified_with(register: Register, words: list[str]) -> dict[str, list[str]]:
    """For each word, the measurements of the certificates with it in number, customer or item.

    A job's customer and item are found through the job.
    """
    query = """SELECT subject, plain || CASE job WHEN '' THEN ' ' || customer || ' ' || item
        ELSE '' END FROM certificates"""
    said = [(row[0], folded(row[1])) for row in register.execute(query)] if words else []
    return {
        word: [key for subject, text in said if word in text for key in measurements_in(subject)]
        for word in words
    }


def _sessions_below(folder: Path) -> Iterator[tuple[str, str]]:
    """A journal comes after its sealed file, and so has the last word."""
    for name, entry in files_below(folder):
        session = name.removesuffix(".journal")
        if session.lower().endswith(_SUFFIXES):
            with contextlib.suppress(OSError):  # it was sealed or removed just now
                yield (
                    session,
                    _stamp(entry.stat()) if session == name else stamp_of(folder / session),
                )


def _stamp(facts: os.stat_result) -> str:
    return f"{facts.st_size} {facts.st_mtime_ns}"


def _read(path: Path) -> tuple[Record, list[str]]:
    """With the words that it is found by."""
    written = 0.0
    try:
        written = (path if path.exists() else journal_path(path)).stat().st_mtime
        return _record(path, written)
    except SessionFileError as error:
        problem = str(error)
    except (*READ_ERRORS, OverflowError) as error:
        problem = f"{path}: cannot be read ({error})."
    return Record(
        path, path.name, "unreadable", written, measurement=str(path), problem=problem
    ), []


def _record(path: Path, written: float) -> tuple[Record, list[str]]:
    session = read_overview(path).session
    header, label = session.header, job_named_in(session.header.sequence_text)
    is_changed = is_sealed(path) and bool(check_checksums(path, readings=False))
    runs = () if is_changed else session.runs
    results = tuple(result for n, run in enumerate(runs) for result in _results(n, run))
    began = datetime.fromtimestamp(header.started, UTC).astimezone()
    is_dated = not header.simulated and session.ended and math.isfinite(session.ended)
    record = Record(
        path,
        header.name,
        session.status,
        (is_dated and session.ended) or written,
        header.simulated,
        header.started,
        session.ended,
        measurement=str(path) if is_changed else measurement_key(header),
        analyses=len(session.analyses),
        analysed=str(session.analyses[-1]["time"]) if session.analyses else "",
        job_uid=label.uid if label else "",
        customer=label.customer if label else "",
        procedures=tuple(dict.fromkeys(run.procedure for run in session.runs)),
        flags=tuple(dict.fromkeys(flag for run in session.runs for flag in run.flags)),
        problem=_CHANGED if is_changed else session.message,
        results=results,
    )
    words = [record.name, record.status, record.customer, f"{began:%Y-%m-%d}", *record.procedures]
    words += [label.description] if label else []
    words += ["simulated"] * record.simulated + ["flagged"] * bool(record.flags) + [*record.flags]
    words += (text for r in results for text in (r.standard, r.serial, r.quantity, r.point))
    return record, words


def _results(number: int, run: RunRecord) -> Iterator[Indexed]:
    serials = dict(serials_in(run.setup))
    for one in run.results:
        names = (one["artefact"], serials.get(one["artefact"], ""), run.procedure, one["quantity"])
        figures = (float(one["value"]), float(one["U"]), str(one["unit"]))
        moment = (one["started"] + one["ended"]) / 2
        moment = moment if math.isfinite(moment) else 0.0
        yield Indexed(number, *names, one["point"], *figures, moment, one["conditions"], run.flags)


def serials_in(setup: Any) -> Iterator[tuple[str, str]]:
    """From the stored JSON, so that a session needs no plug-in to be indexed."""
    if isinstance(setup, dict):
        if "name" in setup and "serial" in setup:
            yield str(setup["name"]), str(setup["serial"])
        setup = list(setup.values())
    for part in setup if isinstance(setup, list) else ():
        yield from serials_in(part)
