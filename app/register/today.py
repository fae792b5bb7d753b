"""The start page: what runs, waits, has ended and is due. It reads no session that has ended."""

import contextlib
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...recording.register import records, session_index
from ...recording.register.database import reading, register_path
from ...recording.register.records import Job
from ...recording.register.session_index import IS_SUPERSEDED, Record
from ..supervision import control_socket
from .due import Due, due
from .queue import Outlook, outlook

DUE_WITHIN = 60
_DAY = 86400.0
_LONG_WEEKEND = 4 * _DAY


@dataclass(frozen=True)
class Running:
    file: Path
    step: str
    fraction: float
    time_left: float
    state: str
    """As the control channel gives it, or "not answering"."""
    job: Job | None


@dataclass(frozen=True)
class Waiting:
    file: Path
    prompt: str
    job: Job | None


@dataclass(frozen=True)
class Today:
    outlook: Outlook
    waiting: tuple[Waiting, ...]
    running: tuple[Running, ...]
    """All of this user's runs, also those that no queue started."""
    ended: tuple[Job, ...]
    """Last night's, and every interrupted one; newest first."""
    results: tuple[Record, ...]
    """Last night's sessions, as of the index's last refresh."""
    due: tuple[Due, ...]
    notes: tuple[str, ...]


def today(lab: Path) -> Today:
    """Last night is the last 24 h; after a weekend, the 24 h up to the latest session."""
    ahead, now = outlook(lab), time.time()
    with reading(path := register_path(lab)) as register:
        query = "SELECT max(time) FROM sessions WHERE time BETWEEN ? AND ? AND status != 'running'"
        latest = register.execute(query, (now - _LONG_WEEKEND, now)).fetchone()[0] or now
        since = (now if latest > now - _DAY else latest) - _DAY
        where = f"s.time >= ? AND s.status != 'running' AND NOT {IS_SUPERSEDED}"
        results = session_index.select(register, where, (since,))
        ended = records.select(register, Job, "ended >= ? OR status = 'interrupted'", (since,))
    ended.sort(key=lambda job: job.ended or 0.0, reverse=True)
    jobs = {entry.job.file.resolve(): entry.job for entry in ahead.entries if entry.job.file}
    running, waiting = [], []
    for file in control_socket.running_sessions():
        status: dict[str, Any] = {}
        with contextlib.suppress(InputError):
            status = control_socket.send(file, "status")
        job, state = jobs.get(file.resolve()), status.get("state", "not answering")
        progress = (status.get("fraction", 0.0), status.get("time_left", 0.0))
        running.append(Running(file, status.get("step", ""), *progress, state, job))
        if prompt := status.get("prompt"):
            waiting.append(Waiting(file, prompt["text"], job))
    soon = due(path.parent, DUE_WITHIN) if path.parent.is_dir() else None
    items, notes = (soon.items, soon.notes) if soon else ((), ())
    return Today(ahead, tuple(waiting), tuple(running), tuple(ended), tuple(results), items, notes)
