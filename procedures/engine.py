"""Runs a sequence. Every way out ends with the sources in standby and the readings kept."""

import contextlib
import functools
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from ..drivers.errors import InstrumentError
from ..recording.errors import SessionFileError
from ..recording.files import create_journal, seal
from ..recording.recorder import Recorder
from ..recording.session import Event, Header, RunRecord, Status
from .context import Context
from .control import Control, InterruptibleClock
from .errors import MeasurementError, NoResultError, StopRequested
from .procedure import Reduction
from .replay import reduce_record
from .rig import Rig
from .run import Run
from .sequence import Sequence, Step
from .specs import specs_in
from .station import Station

_FORESEEN = (InstrumentError, MeasurementError, NoResultError, SessionFileError)


@dataclass(frozen=True)
class Progress:
    step: str
    readings: int
    """How many are safely stored."""
    fraction: float
    time_left: float


@dataclass(frozen=True)
class Ending:
    status: Status
    message: str = ""


class Execution:
    """Call `connect`, then `record` or `rehearse`, then `close`."""

    def __init__(self, sequence: Sequence, rig: Rig, control: Control | None = None) -> None:
        self.sequence = sequence
        self.rig = rig
        self.control = control or Control()
        self.on_event: Callable[[Event], None] = lambda event: None
        self.on_checkpoint: Callable[[], None] = lambda: None
        self.on_run_end: Callable[[RunRecord], None] = lambda record: None
        self._clock = InterruptibleClock(rig.clock, self.control)
        self._station = Station(sequence.bench, rig.connections, self._clock)
        self._durations = [step.duration for step in sequence.steps]
        self._recorder: Recorder | None = None
        self._position = (0, rig.clock.monotonic())

    def connect(self) -> None:
        """Identify the instruments, and put the sources in standby. Raises `InputError`."""
        with self.control.shielded():
            self._station.connect(self.sequence.instruments)

    def record(self, path: Path) -> Ending:
        """Run the sequence into a new session file."""
        journal = create_journal(path)
        try:
            return self._run_session(Recorder(journal.append))
        finally:
            seal(path, journal)

    def rehearse(self) -> Ending:
        """Run the sequence and store nothing. `on_run_end` gets the records."""
        return self._run_session(Recorder(lambda payload: None))

    def close(self) -> None:
        self._station.close()

    def progress(self) -> Progress:
        """May be called from another thread."""
        index, began = self._position
        spent = min(self.rig.clock.monotonic() - began, self._durations[index])
        total, left = sum(self._durations), sum(self._durations[index:]) - spent
        readings = self._recorder.readings if self._recorder else 0
        fraction = 1 - left / total if total else 1.0
        return Progress(self.sequence.steps[index].name, readings, fraction, left)

    def _run_session(self, recorder: Recorder) -> Ending:
        self._recorder = recorder
        bench, clock = self.sequence.bench, self._clock
        listeners = (self.on_event, self.on_checkpoint)
        context = Context(bench, self.rig, self.control, clock, self._station, recorder, *listeners)
        for name, driver in self._station.drivers.items():
            if driver.by_hand:
                driver.ask_operator = functools.partial(context.ask_for, name)
        recorder.start_session(self._header())
        ending = Ending("finished")
        for index, step in enumerate(self.sequence.steps):
            self._position = (index, clock.monotonic())
            ending = self._run_step(step, context)
            if ending.status != "finished":
                break
        recorder.end_session(ending.status, clock.utc(), ending.message)
        return ending

    def _run_step(self, step: Step, context: Context) -> Ending:
        recorder, started = context.recorder, self._clock.utc()
        stored = (step.settings, step.setup, context.bench.ambient)
        documents = (model.model_dump(mode="json") for model in stored)
        recorder.start_run(step.name, step.procedure.name, started, *documents)
        run = Run(step, context, started)
        failure: BaseException | None = None
        try:
            self._record_instruments(step, recorder)
            run.execute()
        except BaseException as error:
            failure = error
        # Before anything else, for the disk or the terminal may be what has failed.
        with self.control.shielded():
            in_doubt = self._station.make_safe()
        reduction = Reduction(())
        if failure is None and not in_doubt:
            try:
                reduction = reduce_record(recorder.run.build())
            except Exception as error:
                failure = error
        ending = _ending_of(failure, in_doubt)
        with contextlib.suppress(OSError):  # a listener's closed pipe must not cost the ending
            self._account_for(failure, in_doubt, run, context)
        self._end_run(recorder, ending, reduction)
        return ending

    def _account_for(
        self, failure: BaseException | None, in_doubt: dict[str, str], run: Run, context: Context
    ) -> None:
        run.abandon_block(_describe(failure) if failure else "the procedure left it unfinished")
        for name in context.live.keys() - in_doubt.keys():
            context.announce_source(name, None)
        for name, problem in in_doubt.items():
            run.log("unsafe", _warning(name, problem), source=name)
        if isinstance(failure, Exception):
            trace = "" if isinstance(failure, _FORESEEN) else traceback.format_exception(failure)
            run.log("error", _describe(failure), traceback="".join(trace))

    def _end_run(self, recorder: Recorder, ending: Ending, reduction: Reduction) -> None:
        truths = {result.name: self.rig.truth(result.measurand) for result in reduction.results}
        record = recorder.end_run(
            ending.status,
            self._clock.utc(),
            ending.message,
            [result.to_record() for result in reduction.results],
            reduction.flags,
            reduction.remarks,
            {name: truth for name, truth in truths.items() if truth is not None},
        )
        self.on_run_end(record)

    def _record_instruments(self, step: Step, recorder: Recorder) -> None:
        for item in specs_in((step.setup, self.sequence.bench.ambient)):
            if driver := self._station.drivers.get(item.name):
                identity = self._station.identities[item.name]
                facts = {"model": driver.model, "identity": identity, "settings": driver.snapshot()}
                recorder.instrument(item.name, facts)

    def _header(self) -> Header:
        sequence, bench = self.sequence.file, self.sequence.bench.file
        return Header(
            name=self.sequence.name,
            laboratory=self.sequence.bench.general.laboratory,
            started=self._clock.utc(),
            software=f"metrobench {version('metrobench')}",
            simulated=self.rig.simulated,
            seed=self.rig.seed,
            bench_path=str(bench.path),
            bench_text=bench.text,
            sequence_path=str(sequence.path),
            sequence_text=sequence.text,
        )


def _ending_of(failure: BaseException | None, in_doubt: dict[str, str]) -> Ending:
    messages = [_warning(name, problem) for name, problem in in_doubt.items()]
    messages += [_describe(failure)] if failure else []
    if in_doubt or isinstance(failure, Exception):
        return Ending("failed", " ".join(messages))
    return Ending("stopped" if failure else "finished", " ".join(messages))


def _warning(source: str, problem: str) -> str:
    return f"DANGER: {source} MAY STILL BE ON. Switch it off by hand. ({problem})"


def _describe(failure: BaseException) -> str:
    if isinstance(failure, (*_FORESEEN, StopRequested)):
        return str(failure)
    if isinstance(failure, KeyboardInterrupt):
        return "Stopped by Ctrl-C."
    return f"Unexpected {type(failure).__name__}: {failure}"
