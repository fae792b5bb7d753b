"""The index of sessions. It holds nothing that their files do not."""

import json
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .database import Register
from .numbers import measurements_in

IS_SUPERSEDED = """EXISTS (
    SELECT 1 FROM sessions AS later WHERE later.measurement = s.measurement
    AND (later.analysed, later.analyses, coalesce(later.ended, 0), s.id)
        > (s.analysed, s.analyses, coalesce(s.ended, 0), later.id))"""
"""True for a session `s` that has a later analysis, and for all but one of its copies."""


@dataclass(frozen=True)
class Indexed:
    """One result."""

    run: int
    """Its run's place in the session, from 0."""
    standard: str
    serial: str
    procedure: str
    quantity: str
    point: str
    value: float
    U: float
    unit: str
    time: float
    conditions: Mapping[str, float | str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Record:
    """One session."""

    path: Path
    name: str
    status: str
    """A session's; or "unreadable"."""
    time: float
    """When it ended by the computer's clock. A simulated one's own dates may be any."""
    simulated: bool = False
    started: float = 0.0
    ended: float | None = None
    measurement: str = ""
    """The same for its copies and re-analyses."""
    analyses: int = 0
    analysed: str = ""
    job_uid: str = ""
    customer: str = ""
    procedures: tuple[str, ...] = ()
    flags: tuple[str, ...] = ()
    problem: str = ""
    """Why it cannot be read or trusted, or did not finish."""
    results: tuple[Indexed, ...] = ()
    job: int | None = None
    is_superseded: bool = False
    certificates: tuple[str, ...] = ()


def folded(text: str) -> str:
    """For searching: neither case nor accents count."""
    letters = unicodedata.normalize("NFKD", text).casefold().replace("ı", "i")
    return letters if letters.isascii() else "".join(c for c in letters if _is_letter(c))


def stamps(register: Register) -> dict[str, str]:
    """The state of each file when it was read, by its stored path."""
    return {row[0]: row[1] for row in register.execute("SELECT path, stamp FROM sessions")}


def forget(register: Register, stored_paths: Iterable[str]) -> None:
    for path in stored_paths:
        register.execute("DELETE FROM sessions WHERE path = ?", (path,))


def put(register: Register, record: Record, stamp: str, words: Iterable[str]) -> None:
    """`words` are what a search finds it by."""
    forget(register, [path := register.stored_path(record.path)])
    same = ("name", "status", "time", "simulated", "started", "ended", "measurement", "analyses")
    values = {key: getattr(record, key) for key in (*same, "analysed", "customer", "problem")}
    values |= {"path": path, "stamp": stamp, "job": record.job_uid}
    values |= {"procedures": json.dumps(record.procedures), "flags": json.dumps(record.flags)}
    values["words"] = folded("\n".join(dict.fromkeys([path, *words])))
    session = register.insert("sessions", _storable(values))
    for result in record.results:
        values = asdict(result) | {"session": session}
        values |= {key: json.dumps(values[key]) for key in ("conditions", "flags")}
        values["expanded"] = values.pop("U")
        register.insert("results", _storable(values))


def select(register: Register, where: str, values: Sequence = (), limit: int = -1) -> list[Record]:
    """Newest first. `where` comes from the code, and calls the session `s` and its job `j`."""
    query = f"""
        SELECT s.*, j.id AS job_id, {IS_SUPERSEDED} AS is_superseded
        FROM sessions AS s LEFT JOIN jobs AS j ON j.uid = s.job
        WHERE {where} ORDER BY s.time DESC, s.id DESC LIMIT ?"""
    if not (rows := register.execute(query, [*values, limit]).fetchall()):
        return []
    numbers: dict[str, dict[str, None]] = {row["measurement"]: {} for row in rows}
    of_job = {row["job"]: [row["measurement"]] for row in rows if row["job"]}
    issued = register.execute("SELECT number, subject, job FROM certificates ORDER BY id")
    for number, subject, job in issued:
        for key in (*measurements_in(subject), *of_job.get(job, ())):
            numbers.get(key, {})[number] = None
    return [_record(register, row, tuple(numbers[row["measurement"]])) for row in rows]


def _is_letter(sign: str) -> bool:
    return unicodedata.category(sign) not in ("Mn", "Cs")


def _storable(values: dict[str, Any]) -> dict[str, Any]:
    """A file's text need not be valid Unicode."""
    return {
        key: value.encode(errors="replace").decode() if isinstance(value, str) else value
        for key, value in values.items()
    }


def _record(register: Register, row: Any, certificates: tuple[str, ...]) -> Record:
    results = register.execute("SELECT * FROM results WHERE session = ? ORDER BY id", (row["id"],))
    same = ("name", "status", "time", "started", "ended", "measurement", "analyses", "analysed")
    return Record(
        path=register.whole_path(row["path"]),
        simulated=bool(row["simulated"]),
        job_uid=row["job"],
        job=row["job_id"],
        procedures=tuple(json.loads(row["procedures"])),
        flags=tuple(json.loads(row["flags"])),
        results=tuple(map(_indexed, results)),
        is_superseded=bool(row["is_superseded"]),
        certificates=certificates,
        **{key: row[key] for key in (*same, "customer", "problem")},
    )


def _indexed(row: Any) -> Indexed:
    same = ("run", "standard", "serial", "procedure", "quantity", "point", "unit", "time")
    # SQLite stores NaN as NULL.
    value, expanded = (math.nan if row[k] is None else row[k] for k in ("value", "expanded"))
    return Indexed(
        value=value,
        U=expanded,
        conditions=json.loads(row["conditions"]),
        flags=tuple(json.loads(row["flags"])),
        **{key: row[key] for key in same},
    )
