"""Keeps each job's status that of its session, whoever runs, resumes or kills it."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ...recording.errors import RegisterError, SessionFileError
from ...recording.files import open_session
from ...recording.locking import is_locked_itself
from ...recording.overview import read_overview
from ...recording.register import records
from ...recording.register.database import reading, register_path, writing
from ...recording.register.records import Hold, Job
from ...recording.session import Session
from .holds import add_hold
from .index import RUNNING, stamp_of

_UNSETTLED = "file IS NOT NULL AND status IN ('running', 'interrupted', 'stopped', 'failed')"


def runner_claim(lab: Path) -> Path:
    """The runner locks this name with `.lock` added."""
    return register_path(lab).with_name("register-queue")


def has_runner(lab: Path) -> bool:
    try:
        return is_locked_itself(runner_claim(lab).with_suffix(".lock"))
    except OSError:
        return False


def follow(lab: Path, is_runner: bool = False) -> None:
    """For the runner, between its jobs, this must succeed. Anybody else may be unable to write."""
    with reading(path := register_path(lab)) as register:
        unsettled = records.select(register, Job, _UNSETTLED)
    for job in unsettled:
        assert job.file
        stamp = stamp_of(job.file)
        if not stamp and (job.status != "running" or (not is_runner and has_runner(lab))):
            continue  # its file has been moved, or is about to be made
        if stamp and stamp == job.file_stamp:
            continue
        now, holds = _as_its_file_says(job, job.file, stamp)
        with contextlib.suppress(*[RegisterError] * (not is_runner)), writing(path) as register:
            if records.find(register, Job, job.id) == job:
                records.save(register, replace(now, file_stamp=stamp))
                for hold in holds:
                    add_hold(register, hold)


def _as_its_file_says(job: Job, file: Path, stamp: str) -> tuple[Job, list[Hold]]:
    if stamp == RUNNING:
        return replace(job, status="running", ended=None, message=""), []
    try:
        session = read_overview(file).session
        session = session if session.status == "finished" else open_session(file)
    except SessionFileError as error:
        if job.status != "running":
            return job, []
        message = f"Its process died, and left no session to resume. {error}"
        job = replace(job, status="interrupted", ended=time.time(), message=message)
        return job, list(_after_a_death(job))
    if session.status == "running":  # resumed just now; the next look finds it so
        return job, []
    is_news = session.status != job.status
    message = session.message or "Its process died. Resume it." * (session.status == "interrupted")
    ended = time.time() if is_news else job.ended
    job = replace(job, status=session.status, ended=ended, message=message)
    holds = list(_trips(job, session))
    if is_news and job.status == "interrupted":
        holds += _after_a_death(job)
    if is_news and job.status == "stopped":
        reason = f"Job {job.id} was stopped."
        holds.append(Hold(f"{job.uid} {ended}", "stop", "", "", reason, time.time()))
    return job, holds


def _after_a_death(job: Job) -> Iterator[Hold]:
    """The guardian's standby, or a power cut, wipes out the sign of a trip."""
    for name, places in () if job.simulate else job.needs["sources"].items():
        reason, cause = f"Job {job.id} was interrupted.", f"{job.uid} {job.ended} {name}"
        yield Hold(cause, "stop", "\n".join(places), name, reason, time.time())


def _trips(job: Job, session: Session) -> Iterator[Hold]:
    """Those since a person last resumed it."""
    last = max((event.time for event in session.events if event.kind == "start"), default=0.0)
    for event in (*session.events, *(event for run in session.runs for event in run.events)):
        found = dict.fromkeys(event.details.get("tripped", ()), "has tripped")
        if event.kind == "unsafe":
            found[event.details["source"]] = "did not confirm standby"
        for name, what in found.items() if event.time >= last else ():
            place = "\n".join(job.needs["sources"].get(name, ()))
            reason = f"{name} {what} in job {job.id}."
            yield Hold(f"{job.uid} {last} {name}", "trip", place, name, reason, time.time())
