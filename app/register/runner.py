"""Runs the queue, one job at a time, in a process that no window owns."""

import contextlib
import logging
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError, as_one
from ...analysis.toml_file import TomlFile
from ...procedures.engine.execution import Execution
from ...recording.errors import RegisterError
from ...recording.locking import Claim
from ...recording.register import records
from ...recording.register.database import reading, register_path, writing
from ...recording.register.records import Job
from ..jobs import Failure
from ..runs import launch, preflight, session
from ..runs.briefing import Briefing
from ..runs.operator import TerminalOperator
from ..runs.process import detached
from ..supervision.keep_awake import kept_awake
from ..supervision.locks import InUseError, locked
from . import index, jobs
from .customers import plain_name
from .following import follow, has_runner, runner_claim
from .holds import heed, open_holds, queued_jobs, sources_in_doubt, why_held
from .needs import sources_of
from .queue import clock_text, file_note, next_in_turn, outlook, session_folder

_LOOK_INTERVAL = 0.5
_BUSY_INTERVAL = 2.0
_LARGEST_LOG = 10**6
# Through a process that ends at once, so that the runner is nobody's child.
_SPAWN = "import os, subprocess, sys; child = subprocess.Popen(sys.argv[1:]); os._exit(0)"
_log = logging.getLogger(__name__)


class Listener:
    """Hears of the queue. This one does nothing with it."""

    def say(self, news: str) -> None:
        """That a job begins or has ended, or what the queue waits for."""

    def for_run(self, person: TerminalOperator) -> session.Listener:
        return session.Listener()


@dataclass
class Tally:
    ended: list[Job] = field(default_factory=list)
    is_cut_short: bool = False
    """By a signal, which was meant for the whole program."""


class _NotYetError(Exception):
    """The job stays queued."""


def start(lab: Path) -> bool:
    """Starts a runner that outlives this process, unless there is one or no job may start."""
    view = outlook(lab)
    if view.has_runner or not any(e.job.status == "queued" and not e.held for e in view.entries):
        return False
    lab, log = lab.absolute(), runner_claim(lab).with_suffix(".log")
    python = (sys.executable, "-P")
    command = [*python, "-m", "metrobench.app", "queue", "run", "--unattended", "--laboratory", lab]
    try:
        is_long = log.exists() and log.stat().st_size > _LARGEST_LOG
        with log.open("wb" if is_long else "ab") as file:
            streams: Any = {"stdout": file, "stderr": file, "cwd": lab.parent}
            subprocess.run([*python, "-c", _SPAWN, *command], check=True, **streams, **detached())
    except (OSError, subprocess.CalledProcessError) as error:
        raise InputError(f"The queue could not be started ({error}). Its jobs are kept.") from None
    return True


def run_queue(lab: Path, listener: Listener | None = None, remote: bool = True) -> Tally:
    """Ends when no job is left that may start. With `remote`, the terminal is not read."""
    runner = _Runner(lab.absolute(), listener or Listener(), remote)
    if not register_path(lab).exists():
        return runner.tally
    with _claimed(lab):
        runner.work()
    # Whoever added a job just now may have left it to this runner.
    while not runner.tally.is_cut_short and runner.free_jobs() and not has_runner(lab):
        with contextlib.suppress(InUseError), _claimed(lab):
            runner.work()
    return runner.tally


@contextlib.contextmanager
def _claimed(lab: Path) -> Iterator[None]:
    claim = Claim(runner_claim(lab))
    try:
        claim.take()
    except BlockingIOError:
        raise InUseError(
            "This queue is running already, in another process, which takes every job that is "
            "added. `metrobench queue list` shows how far it is."
        ) from None
    except OSError as error:
        raise InputError(f"{lab.parent}: cannot be written to ({error.strerror}).") from None
    try:
        yield
    finally:
        claim.release()


class _Runner:
    def __init__(self, lab: Path, listener: Listener, remote: bool) -> None:
        self.tally = Tally()
        self._lab, self._listener, self._remote = lab, listener, remote
        self._path = register_path(lab)
        self._said = ""

    def work(self) -> None:
        with contextlib.ExitStack() as stack:
            is_awake = False
            while not self.tally.is_cut_short:
                follow(self._lab, is_runner=True)
                if not (free := self.free_jobs()):
                    return
                job = next_in_turn(free, now := time.time())
                if not (is_awake or job.simulate):  # also while it waits for the job's time
                    is_awake = bool(stack.enter_context(kept_awake()))
                if job.not_before and job.not_before > now:
                    self._say(f"Job {job.id} starts at {clock_text(job.not_before)}.")
                    time.sleep(min(_LOOK_INTERVAL, job.not_before - now))
                else:
                    self._attempt(job)

    def free_jobs(self) -> list[Job]:
        heed(self._lab)
        with reading(self._path) as register:
            holds = open_holds(register, queued := queued_jobs(register))
        doubts = sources_in_doubt()
        return [job for job in queued if not why_held(job, holds, doubts)]

    def _say(self, news: str) -> None:
        if news != self._said:
            self._said = news
            self._listener.say(news)

    def _attempt(self, job: Job) -> None:
        try:
            outcome = self._run(job)
        except _NotYetError:
            return
        except InUseError as error:
            self._say(f"Job {job.id} waits: {error}")
            time.sleep(_BUSY_INTERVAL)
            return
        except RegisterError:
            raise
        except Exception as error:  # whatever it is, the other jobs do not depend on it
            failure = Failure.of(error)
            if failure.details:
                _log.warning("%s", failure.details)
            self._end(job, failure.message)
        else:
            self.tally.is_cut_short = outcome.signal is not None
            self._end(job, "" if outcome.is_stored else outcome.message or "The disk is full.")

    def _run(self, job: Job) -> session.Outcome:
        name = plain_name(job.sequence.stem if job.item is None else job.title)
        out = launch.new_session_path(session_folder(self._lab), f"job-{job.id}-{name}".rstrip("-"))
        if job.item is None:
            file = TomlFile.parse(job.sequence_text, job.sequence)
            checked = preflight.check(file, job.bench, preflight.Use(out, job.simulate))
        else:
            checked = jobs.prepared(self._lab, jobs.Draft.of(job), job, out)
        if checked.problems:
            raise as_one(checked.problems)
        sequence = checked.sound()
        self._update_sources(job, sources_of(sequence, job.simulate))
        with locked(() if job.simulate else sequence.instruments):
            pass
        person = TerminalOperator(self._remote)
        seed, speed = job.work.get("seed"), job.work.get("speed")
        rig = launch.choose_rig(sequence.bench, person, job.simulate, seed, speed)
        self._say(f"Job {job.id} begins: {job.title}. {file_note(job)}".strip())
        gate = _Gate(self._lab, job, out, rig.simulated, self._listener.for_run(person))
        return session.run(checked, rig, gate, person)

    def _update_sources(self, job: Job, sources: dict[str, list[str]]) -> None:
        """The bench file may have changed, so that another hold applies. It is looked at again."""
        if sources != job.needs["sources"]:
            with writing(self._path) as register:
                if now := records.find(register, Job, job.id):
                    records.save(register, replace(now, needs={**now.needs, "sources": sources}))
            raise _NotYetError

    def _end(self, job: Job, problem: str) -> None:
        """`problem` is what its session cannot tell."""
        with writing(self._path) as register:
            job = records.find(register, Job, job.id) or job
            has_session = job.file and index.stamp_of(job.file)
            if problem and not has_session and job.status in ("queued", "running"):
                failed = replace(
                    job, status="failed", ended=time.time(), message=problem, file=None
                )
                records.save(register, failed)
        follow(self._lab, is_runner=True)
        self.tally.ended.append(job := jobs.job(self._lab, job.id))
        if job.file:
            index.take_in(self._lab, job.file)
        self._say(f"Job {job.id}: {job.status}. {problem or job.message}".strip())


class _Gate(session.Listener):
    """Takes the job out of the queue at the last moment before its session is made.

    By then the run answers on its control channel. So All sources off either finds the run, or
    has left its note before this looks for one.
    """

    def __init__(
        self, lab: Path, job: Job, out: Path, is_simulated: bool, inner: session.Listener
    ) -> None:
        self._lab, self._job, self._out, self._inner = lab, job, out, inner
        self._is_simulated = is_simulated

    def brief(self, briefing: Briefing) -> None:
        with writing(register_path(self._lab)) as register:
            queued, now = queued_jobs(register), time.time()
            job = next((one for one in queued if one.id == self._job.id), None)
            is_free = job and not why_held(job, open_holds(register, queued), sources_in_doubt())
            if job and is_free and (job.not_before or now) <= now:
                needs = {**job.needs, "is_simulated": self._is_simulated}
                job = replace(job, status="running", started=now, file=self._out, message="")
                job = records.save(register, replace(job, needs=needs))
        if job is None or job.status != "running":
            raise _NotYetError
        self._inner.brief(briefing)

    def following(self, execution: Execution) -> contextlib.AbstractContextManager[None]:
        return self._inner.following(execution)

    def ended(self, outcome: session.Outcome) -> None:
        self._inner.ended(outcome)

    def wrote(self, document: Path) -> None:
        self._inner.wrote(document)
