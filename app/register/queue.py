"""Jobs that wait their turn, and when each will start and need a person."""

import math
import secrets
import time
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from ...analysis.errors import InputError, as_one
from ...analysis.text import read_text
from ...analysis.toml_file import TomlFile
from ...recording.register import records
from ...recording.register.database import Register, reading, register_path, writing
from ...recording.register.records import Hold, Job
from ..runs import preflight
from . import customers, jobs
from .customers import existing
from .following import follow, has_runner
from .holds import heed, open_holds, queued_jobs, release, sources_in_doubt, why_held
from .needs import Needs, needs_of

__all__ = ["Entry", "Hold", "Outlook", "release"]

When = Literal["now", "next"] | float
"""At the head of the queue, at its end, or not before a Unix time."""
_FARTHEST = 366 * 86400.0
_JUST_PAST = 60.0
_MOST_VISITS_SHOWN = 12


@dataclass(frozen=True)
class Entry:
    job: Job
    start: float | None = None
    """As foreseen, if every prompt is answered at once. None while it is held; so too `end`."""
    end: float | None = None
    held: str = ""
    visits: tuple[tuple[float, str], ...] = ()
    """When a person is needed, and what for."""
    note: str = ""


@dataclass(frozen=True)
class Outlook:
    entries: tuple[Entry, ...]
    """The running and queued jobs, in turn."""
    holds: tuple[Hold, ...]
    has_runner: bool

    @property
    def lines(self) -> tuple[str, ...]:
        """What to know before going home."""
        ahead = [entry for entry in self.entries if entry.end is not None]
        if not ahead:
            return ()
        lines = [f"The queue ends at about {clock_text(max(e.end or 0 for e in ahead))}."]
        visits = [
            f"  at {clock_text(moment)}, job {entry.job.id}: {text}"
            for entry in ahead
            for moment, text in entry.visits
        ]
        if (more := len(visits) - _MOST_VISITS_SHOWN) > 1:
            visits[-more - 1 : -1] = [f"  … {more} more times, and last:"]
        if visits:
            lines += ["A PERSON IS NEEDED. Until one answers, the queue waits in standby:", *visits]
        if not all(Needs(**entry.job.needs).is_complete for entry in ahead):
            lines.append(
                "Not every step could be tried on the simulator, so more prompts may come."
            )
        elif not visits:
            lines.append("Nobody is needed.")
        return tuple(lines)


def clock_text(moment: float) -> str:
    local = datetime.fromtimestamp(moment, UTC).astimezone()
    is_near = abs(moment - time.time()) < 6 * 86400
    return f"{local:%a %H:%M}" if is_near else f"{local:%Y-%m-%d %H:%M}"


def session_folder(lab: Path) -> Path:
    return register_path(lab).with_name("sessions")


def add_job(lab: Path, draft: jobs.Draft, when: When = "next") -> Job:
    """Raises what `check_job` finds."""
    _check(when, draft.simulate, draft.speed)
    if (checked := jobs.check_job(lab, draft)).problems:
        raise as_one(checked.problems)
    item = customers.item(lab, draft.item)
    title = f"{item.title} ({customers.customer(lab, item.customer).name})"
    job = _new(title, jobs.sequence_path(lab, 0), draft.bench, draft.simulate)
    job = replace(job, item=item.id, work=jobs.cleaned(draft, item).work, needs=checked.needs)
    with writing(register_path(lab)) as register:
        last = register.execute("SELECT coalesce(max(id), 0) FROM jobs").fetchone()[0]
        job = replace(job, sequence=jobs.sequence_path(lab, last + 1))
        return records.save(register, _placed(register, job, when))


def add_sequence(
    lab: Path,
    sequence: Path | TomlFile,
    simulate: bool = False,
    when: When = "next",
    bench: Path | None = None,
    speed: float | None = None,
    seed: int | None = None,
) -> Job:
    """It runs as it is now, whatever becomes of its file. The bench is read when it starts."""
    _check(when, simulate, speed, seed)
    use = preflight.Use(session_folder(lab) / "session.h5", simulate)
    if (checked := preflight.check(sequence, bench, use)).problems:
        raise as_one(checked.problems)
    steps = checked.sound()
    job = replace(
        _new(steps.name, steps.file.path, steps.bench.file.path, simulate),
        sequence_text=steps.file.text,
        work={key: value for key, value in (("speed", speed), ("seed", seed)) if value is not None},
        needs=asdict(needs_of(steps, simulate, speed)),
        message=" ".join(checked.warnings),
    )
    with writing(register_path(lab)) as register:
        return records.save(register, _placed(register, job, when))


def again(lab: Path, number: int, when: When = "next") -> Job:
    """A new job like one that has ended."""
    old = jobs.job(lab, number)
    if old.item is not None:
        return add_job(lab, jobs.Draft.of(old), when)
    file = TomlFile.parse(old.sequence_text, old.sequence)
    return add_sequence(lab, file, old.simulate, when, old.bench, **old.work)


def remove(lab: Path, *numbers: int) -> None:
    """All of them, or none."""
    for number in numbers:
        jobs.job(lab, number)
    with writing(register_path(lab)) as register:
        for job in [_waiting(register, number) for number in numbers]:
            records.save(register, replace(job, status="removed"))


def reschedule(lab: Path, number: int, when: When) -> Job:
    _check(when)
    jobs.job(lab, number)
    with writing(register_path(lab)) as register:
        return records.save(register, _placed(register, _waiting(register, number), when))


def swap(lab: Path, number: int, other: int) -> None:
    """The two jobs take each other's turns."""
    jobs.job(lab, number)
    with writing(register_path(lab)) as register:
        one, two = _waiting(register, number), _waiting(register, other)
        records.save(register, replace(one, position=two.position))
        records.save(register, replace(two, position=one.position))


def outlook(lab: Path) -> Outlook:
    follow(lab)
    heed(lab)
    with reading(register_path(lab)) as register:
        running = records.select(register, Job, "status = 'running'")
        queued = queued_jobs(register)
        holds = open_holds(register, queued)
    now, doubts = time.time(), sources_in_doubt() if queued else []
    entries = [_foreseen(job, job.started or now, now) for job in running]
    reasons = {job.id: why_held(job, holds, doubts) for job in queued}
    free = [job for job in queued if not reasons[job.id]]
    while free:
        now = max([now, *(entry.end or now for entry in entries[-1:])])
        free.remove(job := next_in_turn(free, now))
        entries.append(_foreseen(job, max(now, job.not_before or now), now))
    held = sorted((job for job in queued if reasons[job.id]), key=lambda job: job.position)
    entries += (Entry(job, held=reasons[job.id], note=file_note(job)) for job in held)
    return Outlook(tuple(entries), tuple(holds), has_runner(lab))


def next_in_turn(queued: list[Job], now: float) -> Job:
    """A job whose time has come goes before those that have none, except one added for "now"."""

    def turn(job: Job) -> tuple[float, bool, float, int]:
        wait = max((job.not_before or now) - now, 0.0)
        return wait, job.position >= 0, job.not_before or math.inf, job.position

    return min(queued, key=turn)


def file_note(job: Job) -> str:
    """Says so if a queued sequence's file is no longer what will run."""
    if job.item is not None or job.status != "queued":
        return ""
    try:
        if read_text(job.sequence) == job.sequence_text:
            return ""
        what = "has changed"
    except InputError:
        what = "cannot be read"
    return f"{job.sequence.name} {what} since it was queued. The job runs as it was queued."


def _foreseen(job: Job, start: float, now: float) -> Entry:
    needs = Needs(**job.needs)
    visits = tuple(visit for visit in needs.visits_from(start) if visit[0] >= now)
    return Entry(
        job, start, max(now, needs.moment(start, needs.duration)), "", visits, file_note(job)
    )


def _new(title: str, sequence: Path, bench: Path, simulate: bool) -> Job:
    return Job(secrets.token_hex(8), title, sequence, bench, time.time(), simulate=simulate)


def _check(
    when: When, simulate: bool = False, speed: float | None = None, seed: int | None = None
) -> None:
    if not simulate and (speed, seed) != (None, None):
        raise InputError("A seed and a speed are for the simulator. Add --sim, or leave them out.")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"The speed is {speed}. Give a factor above zero; 1 is real time.")
    if when in ("now", "next"):
        return
    if isinstance(when, str) or not -_JUST_PAST < when - time.time() < _FARTHEST:
        message = "a job starts now, next, or at a time within the coming year."
        raise InputError.at(message, place=("when",))


def _placed(register: Register, job: Job, when: When) -> Job:
    query = (
        "SELECT min(coalesce(min(position), 0), 0), max(coalesce(max(position), 0), 0) FROM jobs"
    )
    first, last = register.execute(query).fetchone()
    position = first - 1 if when == "now" else last + 1
    return replace(job, position=position, not_before=None if isinstance(when, str) else when)


def _waiting(register: Register, number: int) -> Job:
    if (job := existing(register, Job, number)).status != "queued":
        advice = "Stop its run." if job.status == "running" else "It stays on record."
        raise InputError(f"Job {number} no longer waits: it is {job.status}. {advice}")
    return job
