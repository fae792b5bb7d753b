"""What keeps the queue from starting a job: a trip, a person's stop, or a source in doubt."""

import contextlib
import time
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from ...analysis.errors import InputError
from ...recording.errors import RegisterError
from ...recording.register import records
from ...recording.register.database import Register, is_displaced, reading, register_path, writing
from ...recording.register.records import Hold, Job
from ..supervision import hazards, stops


def open_holds(register: Register, queued: Collection[Job]) -> list[Hold]:
    """A trip holds until it is released. The others lapse with the jobs that waited then."""
    first = min((job.added for job in queued), default=float("inf"))
    found = records.select(register, Hold, "released IS NULL") + _unheeded(register, queued)
    return [hold for hold in found if hold.kind == "trip" or first <= hold.time]


def add_hold(register: Register, hold: Hold) -> None:
    """Once for each event, and one at a time for each source."""
    if records.select(register, Hold, "cause = ?", (hold.cause,)):
        return
    same = (hold.kind, hold.place)
    for old in records.select(register, Hold, "kind = ? AND place = ? AND released IS NULL", same):
        records.save(register, replace(old, released=time.time()))
    records.save(register, hold)


def heed(lab: Path) -> None:
    """Take the user's notes into the register, which unlike them outlasts a restart."""
    with reading(path := register_path(lab)) as register:
        is_news = _unheeded(register, queued_jobs(register)) or is_displaced(register)
    if is_news:
        with contextlib.suppress(RegisterError), writing(path) as register:  # it may be read-only
            _take_notes(register)


def release(lab: Path, number: int | None = None, kinds: Collection[str] = ()) -> list[Hold]:
    """A person's act. Lifts the hold of this number, or else all, or all of these kinds."""
    lifted = []
    if (path := register_path(lab)).exists():
        with writing(path) as register:
            _take_notes(register)
            for hold in open_holds(register, queued_jobs(register)):
                if number in (None, hold.id) and hold.kind in (kinds or [hold.kind]):
                    lifted.append(records.save(register, replace(hold, released=time.time())))
    if number is not None and not lifted:
        raise InputError(f"Nothing with the number {number} holds the queue.")
    stops.forget_trips([p for one in lifted if one.kind == "trip" for p in one.place.splitlines()])
    return lifted


def why_held(job: Job, holds: Iterable[Hold], doubts: Iterable[hazards.Note]) -> str:
    """Empty if it may start."""
    places = _places(job)
    for hold in sorted(holds, key=lambda hold: hold.kind != "trip"):
        if not hold.place or places & set(hold.place.splitlines()):
            return hold.reason
    for note in () if job.simulate else doubts:
        # A served simulator's source is no danger to another bench.
        if not note.simulated or Path(note.bench).resolve() == job.bench.resolve():
            return f"{note.text}. It must be read back in standby first."
    return ""


def sources_in_doubt() -> list[hazards.Note]:
    return [note for note in hazards.unaccounted(()) if not note.is_held]


def queued_jobs(register: Register) -> list[Job]:
    return records.select(register, Job, "status = 'queued'")


def _places(job: Job) -> set[str]:
    return {place for places in job.needs.get("sources", {}).values() for place in places}


def _take_notes(register: Register) -> None:
    for hold in _unheeded(register, queued_jobs(register)):
        add_hold(register, hold)


def _unheeded(register: Register, queued: Collection[Job]) -> list[Hold]:
    found = []
    for stop in stops.noted() if queued else ():
        meant = (job for job in queued if not stop.places or _places(job) & set(stop.places))
        if any(stop.kind == "trip" or job.added <= stop.time for job in meant):
            place = "\n".join(stop.places)
            found.append(Hold(stop.token, stop.kind, place, stop.source, stop.reason, stop.time))
    return [hold for hold in found if not records.select(register, Hold, "cause = ?", [hold.cause])]
