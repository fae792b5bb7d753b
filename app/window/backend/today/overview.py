"""What the Today page shows, as plain records that are equal while nothing has changed."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from .....analysis.quantities import format_quantity
from .....recording.errors import RegisterError
from .....recording.register.database import register_path
from .....recording.register.records import Hold, Job
from .....recording.register.session_index import Indexed, Record
from ....sessions.summary import value_text

if TYPE_CHECKING:
    from ....register.queue import Entry, Outlook

_MOST_SESSIONS = 50
_LONG_WEEKEND = 4 * 86400.0
_LEVELS = {"voltage_V": "V", "current_A": "A"}
_ENDED_EARLY = ("failed", "stopped", "interrupted")


@dataclass(frozen=True)
class Turn:
    """A running or queued job."""

    job: int
    title: str
    is_running: bool
    is_simulated: bool
    is_virtual: bool
    """Whether it runs on the built-in simulator, and so can reach no instrument."""
    start: float | None = None
    end: float | None = None
    not_before: float | None = None
    held: str = ""
    visits: tuple[tuple[float, str], ...] = ()
    is_foreseen: bool = True
    """False if it may have more prompts than `visits`."""
    starts_unasked: bool = False
    """Whether it may switch a source on before it has asked anybody."""
    file: Path | None = None

    @property
    def name(self) -> str:
        return f"{self.job}. {self.title}"


@dataclass(frozen=True)
class Queue:
    turns: tuple[Turn, ...] = ()
    holds: tuple[Hold, ...] = ()
    has_runner: bool = False

    @property
    def free(self) -> list[Turn]:
        """Those that wait for nothing but their turn."""
        return [turn for turn in self.turns if not (turn.is_running or turn.held)]

    @property
    def is_halted(self) -> bool:
        return bool(self.free) and not self.has_runner


@dataclass(frozen=True)
class Outcome:
    """One result of a session, or how a job or session has ended without its results."""

    time: float
    title: str
    status: str
    is_simulated: bool
    job: int | None
    file: Path | None
    what: str = ""
    value: str = ""
    flags: tuple[str, ...] = ()

    @property
    def can_resume(self) -> bool:
        return self.file is not None and self.status in _ENDED_EARLY


@dataclass(frozen=True)
class DueItem:
    name: str
    about: str
    day: date
    is_overdue: bool
    item: int | None
    """A customer's; or else it is on `bench`."""
    bench: Path | None


@dataclass(frozen=True)
class Overview:
    outcomes: tuple[Outcome, ...] = ()
    interrupted: tuple[Outcome, ...] = ()
    """The jobs whose process died, and that have not been repeated."""
    due: tuple[DueItem, ...] = ()
    notes: tuple[str, ...] = ()


def look(lab: Path, others: Sequence[Path], whole: bool) -> tuple[Queue, Queue, Overview | None]:
    """The laboratory's queue; the jobs that other laboratories' will start; perhaps the rest."""
    from ....register import queue

    elsewhere: list[Turn] = []
    for other in others:
        with contextlib.suppress(RegisterError):  # its own page says so, when it is opened
            if (found := _queue(queue.outlook(other))).has_runner:
                elsewhere += found.free
    overview = _overview(lab) if whole else None
    return _queue(queue.outlook(lab)), Queue(tuple(elsewhere), has_runner=True), overview


def index_sessions(lab: Path) -> None:
    """Looking makes no register."""
    from ....register import index

    if register_path(lab).exists():
        index.refresh(lab)


def _queue(outlook: "Outlook") -> Queue:
    return Queue(tuple(map(_turn, outlook.entries)), outlook.holds, outlook.has_runner)


def _turn(entry: "Entry") -> Turn:
    job = entry.job
    asks_first = any(after == 0 for after, _ in job.needs.get("visits", ()))
    return Turn(
        job.id,
        job.title,
        job.status == "running",
        job.is_simulated,
        job.simulate,
        entry.start and _minute(entry.start),
        entry.end and _minute(entry.end),
        job.not_before,
        entry.held,
        tuple((_minute(moment), text) for moment, text in entry.visits),
        job.needs.get("is_complete", True),
        bool(job.needs.get("sources")) and not asks_first,
        job.file and job.file.resolve(),
    )


def _minute(moment: float) -> float:
    return moment // 60 * 60


def _overview(lab: Path) -> Overview:
    from ....register import index, jobs, today

    day = today.today(lab)
    records = day.results
    if not register_path(lab).exists():
        records = index.latest_unindexed(lab, time.time() - _LONG_WEEKEND, _MOST_SESSIONS)
    ended = {job.id: job for job in day.ended}
    busy = {entry.job.id for entry in day.outlook.entries}
    found: list[Outcome] = []
    for record in records[:_MOST_SESSIONS]:
        if record.job not in busy:
            found += _outcomes(record, ended.pop(record.job or 0, None))
    for job in list(ended.values())[:_MOST_SESSIONS]:
        if job.file and index.stamp_of(job.file):  # not indexed yet, or as another's copy
            found += _outcomes(replace(index.record_of(job.file), job=job.id), job)
        else:
            found.append(_ending(job))
    found.sort(key=lambda one: -one.time)
    dead = [job for job in day.ended if job.status == "interrupted" and job.file]
    latest = {(job.item, job.title): job.id for job in jobs.jobs(lab)} if dead else {}
    dead = [job for job in dead if latest.get((job.item, job.title)) == job.id]
    due = [
        DueItem(
            one.description if one.item else one.name,
            one.customer or one.description,
            one.due,
            one.overdue,
            one.item,
            one.file,
        )
        for one in day.due
    ]
    more = len(records) - _MOST_SESSIONS
    notes = (*day.notes, *[f"Records has {more} more sessions of that night."] * (more > 0))
    return Overview(tuple(found), tuple(map(_ending, dead)), tuple(due), notes)


def _ending(job: Job) -> Outcome:
    facts = (job.ended or job.added, f"{job.id}. {job.title}", job.status, job.is_simulated)
    flags = (job.message,) * bool(job.message)
    return Outcome(*facts, job.id, job.file, value=job.status.capitalize(), flags=flags)


def _level(result: Indexed) -> str:
    found = ((result.conditions.get(key), unit) for key, unit in _LEVELS.items())
    return next((format_quantity(x, unit, 4) for x, unit in found if isinstance(x, float)), "")


def _outcomes(record: Record, job: Job | None) -> Iterator[Outcome]:
    title = f"{job.id}. {job.title}" if job else record.name
    status, problem = (job.status, job.message) if job else (record.status, "")
    facts = (record.time, title, status, record.simulated, record.job, record.path)
    shown = {flag for one in record.results for flag in one.flags}
    rest = (record.problem or problem, *(flag for flag in record.flags if flag not in shown))
    if status != "finished" or any(rest) or not record.results:
        yield Outcome(*facts, value=status.capitalize(), flags=tuple(filter(None, rest)))
    is_one_item = job and job.item and len({one.standard for one in record.results}) == 1
    for one in record.results:
        what = one.quantity if is_one_item else f"{one.standard} {one.quantity}".strip()
        if point := one.point or _level(one):
            what += f" at {point}"
        yield Outcome(*facts, what, value_text(one.value, one.U, one.unit), one.flags)
