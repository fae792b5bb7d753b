"""Runs a sequence. Every way out ends with the sources in standby and the readings kept."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...drivers.roles import Source
from ...recording.errors import SessionFileError
from ...recording.files import UnsealedError, create_journal, seal
from ...recording.journal.recorder import Recorder, Row
from ...recording.journal.writer import JournalWriter
from ...recording.reopening import reopen
from ...recording.session import Event, Header, RunRecord, Session, Status
from ..errors import MeasurementError
from ..items import specs_in
from ..results import reduce_record, reduction_version
from ..sequences.autocal import meters_among
from ..sequences.forecast import forecast
from ..sequences.sequence import Sequence, Step
from ..sequences.titles import step_titles
from ..sequences.waits import Wait
from ..toolkit.procedure import Reduction
from ..toolkit.wiring.schematic import Schematic
from .between_steps import autocal_and_rest, sit_out
from .context import Context
from .hazard import Hazard, HazardWatch
from .inputs.control import Control, InterruptibleClock
from .inputs.rig import Rig
from .instruments.station import Station
from .phase import Phase, place_of
from .position import Position
from .recovery import Outcome, Recovery, report_error
from .run import StepRun


@dataclass(frozen=True)
class Progress:
    step: str
    readings: int
    """How many are safely stored."""
    fraction: float
    time_left: float
    step_number: int = 1
    title: str = ""
    """What people call the step."""


@dataclass(frozen=True)
class Ending:
    status: Status
    message: str = ""


class Execution:
    """Call `connect`, then `record`, `resume` or `rehearse`, then `close`."""

    def __init__(
        self,
        sequence: Sequence,
        rig: Rig,
        control: Control | None = None,
        position: Position | None = None,
    ) -> None:
        """`position` is for a session that will be resumed."""
        self.sequence = sequence
        self.rig = rig
        self.control = control or Control()
        self.on_event: Callable[[Event], None] = lambda event: None
        self.on_checkpoint: Callable[[], None] = lambda: None
        self.on_run_end: Callable[[RunRecord], None] = lambda record: None
        self.on_row: Callable[[Row], None] | None = None
        self.on_live: Callable[[dict[str, float]], None] = lambda live: None
        """Hears of the sources that may be on, before one goes on and after one went off."""
        self.live: dict[str, float] = {}
        self.units: dict[str, str] = {}
        self.tripped: set[str] = set()
        self.hazards = HazardWatch(sequence)
        self.outline: Session | None = None
        """The sealed session, without the values of its readings."""
        self._from = position or Position()
        self.forecast = forecast(sequence, rig.clock.utc(), self._from.item, self._from.reopens)
        self._clock = InterruptibleClock(rig.clock, self.control)
        self._station = Station(sequence.bench, rig.connections, self._clock)
        self._station.identities |= self._identities_to_expect()
        self._station.conditions.take_up(self._from.identities, self._from.findings)
        self._station.conditions.tell(None)
        self._titles, self._phase = step_titles(sequence.items), Phase()
        self._recorder: Recorder | None = None
        self._recovery: Recovery | None = None
        self._index = min(self._from.item, len(sequence.items) - 1)
        self._began: float | None = None
        self._kept = 0.0
        """The seconds of the present step that lie in complete blocks."""

    def connect(self) -> None:
        """Identify the instruments, and put the sources in standby. Raises `InputError`."""
        with self.control.shielded():
            self._station.connect(self.sequence.instruments)

    def record(self, path: Path) -> Ending:
        """StepRun the sequence into a new session file."""
        header = header_of(self.sequence, self.rig)
        journal = create_journal(path, Recorder.first_record(header))
        return self._record(path, journal)

    def resume(self, path: Path) -> Ending:
        """Go on with the session whose `position` was given."""
        return self._record(path, reopen(path, self._from.reopens))

    def rehearse(self, recorder: Recorder | None = None) -> Ending:
        """StepRun the sequence and store nothing. `on_run_end` gets the records."""
        recorder = recorder or Recorder(lambda payload: None)
        recorder.remembers = self.sequence.looks_back
        return self._run_session(recorder)

    def close(self) -> None:
        """Give the front panels back, and close the links."""
        with self.control.shielded():
            self._station.close()
        self._station.conditions.log_untold()

    @property
    def has_begun(self) -> bool:
        return self._recorder is not None

    @property
    def is_discharging(self) -> bool:
        return self._station.is_discharging

    @property
    def is_paused(self) -> bool:
        return self._recovery is not None and self._recovery.is_paused

    def progress(self) -> Progress:
        """May be called from another thread."""
        index, began, durations = self._index, self._began, self.forecast.durations
        spent = self._kept if began is None or self.is_paused else self._now() - began
        total, left = self.forecast.duration, sum(durations[index:]) - min(spent, durations[index])
        readings = self._recorder.readings if self._recorder else 0
        fraction = 1 - left / total if total else 1.0
        name, title = self.sequence.items[index].name, self._titles[index]
        return Progress(name, readings, fraction, left, index + 1, title)

    def phase(self) -> str:
        """What goes on, and what comes next. May be called from another thread."""
        now, place = self.progress(), None
        if self._recorder and (run := self._recorder.open_run):
            rows = (
                {column.name: value for column, value in row.items()}
                for row in self.latest_rows().values()
            )
            sampled = (row for row in rows if "since_change" in row)
            newest = max(sampled, key=lambda row: row["elapsed"], default={})
            step = self.sequence.items[now.step_number - 1]
            settings = dict(step.settings) if isinstance(step, Step) else {}
            place = place_of(next(iter(run.blocks[-1:]), None), run.notes, settings, newest)
        left = now.time_left - sum(self.forecast.durations[now.step_number :])
        return self._phase.line(place, self.rig.clock.utc(), left)

    def latest_rows(self) -> dict[str, Row]:
        """Of the present step's tables. May be called from another thread."""
        return self._recorder.latest_rows() if self._recorder else {}

    def hazard(self, is_asking: bool = False) -> Hazard:
        """May be called from another thread. `is_asking`: a prompt waits for a person."""
        is_paused = self.is_paused and self.control.is_pausing
        return self.hazards.now(self.live.copy(), self._index, self._now(), is_paused, is_asking)

    def _hear(self, event: Event) -> None:
        self.hazards.hear(event)
        self._phase = self._phase.after(event)
        self.on_event(event)

    def _record(self, path: Path, journal: JournalWriter) -> Ending:
        ending = Ending("failed")
        drivers = self._station.drivers.values()
        if not self.rig.is_virtual and any(isinstance(driver, Source) for driver in drivers):
            journal.never_block()  # a disk that hangs must not keep a source on
        try:
            recorder = Recorder(self.rig.disk(journal.append), self.sequence.looks_back)
            recorder.take_up(journal.records())
            ending = self._run_session(recorder)
        finally:
            self.control.expect(math.inf)  # sealing is no hang, even with a source in doubt
            try:
                self.outline = seal(path, journal, self._is_awaited)
            except UnsealedError as error:
                raise UnsealedError(f"{ending.message} {error}".strip(), error.outline) from error
        return ending

    def _is_awaited(self) -> bool:
        """Whether the outcome must be told now: to whoever stopped it, or of a source in doubt."""
        return self.control.is_stopping or bool(self.live)

    def _run_session(self, recorder: Recorder) -> Ending:
        self._recorder, recorder.on_row = recorder, self.on_row
        parts = (self.sequence.bench, self.rig, self.control, self._clock, self._station, recorder)
        context = Context(
            *parts,
            self._hear,
            self._checkpoint,
            self.on_live,
            foretell=self.hazards.foretell,
            live=self.live,
            units=self.units,
            tripped=self.tripped,
            carried=self._from.exposure,
            schematics=self._schematics_ahead,
            autocals=dict(self._from.autocals),
        )
        recovery = self._recovery = Recovery(context, self.sequence.general.patience)
        recovery.on_return = self._return_to_checkpoint
        verb = "is resumed" if self._from.identities else "starts"
        facts = {"identities": self._station.identities, "virtual": self.rig.is_virtual}
        facts |= {"twins": dict(self.rig.twin_providers)} if self.rig.twin_providers else {}
        context.report("start", f"The sequence {verb}.", **facts)
        for change in self._from.bench_changes:
            context.report("bench", change)
        ending = self._run_items(context, recovery)
        self._station.conditions.collect()
        with contextlib.suppress(SessionFileError):  # it stays "interrupted", and can be resumed
            recovery.insist(
                lambda: recorder.end_session(ending.status, self._clock.utc(), ending.message)
            )
        return ending

    def _run_items(self, context: Context, recovery: Recovery) -> Ending:
        ending = _ending_of(recovery.see_through(lambda: self._gather_confirmations(context)))
        if ending.status != "finished":
            return ending
        skipped = list(self._from.skipped)
        for index, item in list(enumerate(self.sequence.items))[self._from.item :]:
            context.cleared = self.sequence.high_voltage_from(index)
            position = self._from if index == self._from.item else Position()
            outcome = self._try(index, item, position, context, recovery)
            if outcome.failure is None and not outcome.in_doubt:
                continue
            if item.on_failure == "stop" or not _allows_more(outcome, context):
                return _ending_of(outcome)
            context.report("skipped", f"Skipped {item.name}: {outcome.message}", step=item.name)
            skipped.append(item.name)
        if skipped:
            return Ending("failed", f"It ran to its end, but these failed: {'; '.join(skipped)}.")
        return Ending("finished")

    def _try(
        self, index: int, item: Step | Wait, position: Position, context: Context, rec: Recovery
    ) -> Outcome:
        outcome = Outcome()
        for attempt in range(item.retries + 1):
            self._began, self._kept, self._index = None, 0.0, index
            self._began = self._now()
            if attempt:
                context.report("retry", f"{item.name} starts afresh: {outcome.message}")
                position = Position()
            if isinstance(item, Wait):
                outcome = self._wait(item, position, context, rec)
            else:
                outcome = self._measure(item, position.reopens, context, rec)
            if not _allows_more(outcome, context) or self._tripped(item, context):
                break
        return outcome

    def _schematics_ahead(self) -> Iterator[Schematic]:
        steps = (item for item in self.sequence.items[self._index :] if isinstance(item, Step))
        for step in {(id(step.setup), id(step.settings)): step for step in steps}.values():
            yield from step.schematics

    def _gather_confirmations(self, context: Context) -> None:
        for driver in self._station.drivers.values():
            if driver.by_hand and isinstance(driver, Source):
                driver.standby()
        for prompt in self.forecast.in_advance:
            if not (prompt in context.wiring if prompt.circuit else prompt.text in context.given):
                prompt = context.as_it_stands(prompt)
                context.given[prompt.text] = context.ask(prompt)
                if prompt.circuit:
                    context.wiring.add(prompt)
        self._station.conditions.tell(
            lambda message, finding: context.report("warning", message, finding=finding)
        )
        context.hazards = self.forecast.hazards
        context.cleared, context.is_area_in_doubt = self.forecast.high_voltage, True
        context.clear_area()

    def _announce(self, context: Context, **details: float) -> None:
        now, steps = self.progress(), len(self.sequence.items)
        timing = {"time_left": now.time_left, "total": self.forecast.duration, **details}
        place = {"number": now.step_number, "steps": steps, "runs": context.recorder.runs}
        titles = {"title": now.title, "next": "".join(self._titles[now.step_number :][:1])}
        context.report("step", now.step, **place, **timing, **titles)

    def _outlook(self) -> dict[str, Any]:
        title, *later = self._titles[self._index : self._index + 2]
        return {"title": title, "coming": "".join(later), "is_last": not later}

    def _wait(self, wait: Wait, at: Position, context: Context, recovery: Recovery) -> Outcome:
        utc = self._clock.utc()
        until = at.wait_end if at.wait_end and not wait.table.stable else None
        until = until or utc + wait.seconds_from(utc)
        self._announce(context, until=until)
        end = self._now() + until - utc
        if not wait.table.stable:
            self.hazards.foretell(end)
        return recovery.see_through(lambda: sit_out(wait.table, context, end))

    def _measure(self, step: Step, reopens: bool, context: Context, recovery: Recovery) -> Outcome:
        table = self.sequence.autocal_of(step)
        if reopens:  # its step was announced before the interruption
            self._phase = replace(self._phase, **self._outlook())
        else:
            self._announce(context)
            if tripped := self._tripped(step, context):
                message = f"{tripped} has tripped. Only a person may switch it on again."
                return Outcome(MeasurementError(message))
            if table and (names := meters_among(specs_in(step.setup), table)):
                outcome = recovery.see_through(lambda: autocal_and_rest(context, names, table))
                if outcome.failure or outcome.in_doubt:
                    return outcome
            self._kept = self._now() - (self._began or 0.0)
        run = StepRun(step, context, reopens, self._index in self.forecast.rewired, table)
        if reopens:
            self._kept = run.time_measured()
            self._return_to_checkpoint()
        outcome = recovery.see_through(run.execute, run)
        if not run.has_started:
            return outcome
        reduction = Reduction(())
        if outcome.failure is None and not outcome.in_doubt:
            try:
                reduction = reduce_record(context.recorder.run.build())
            except Exception as error:
                outcome.failure = error
                report_error(context, error, spent=True)
        try:
            recovery.insist(lambda: self._end_run(run, context, _ending_of(outcome), reduction))
        except SessionFileError as error:
            outcome.failure = outcome.failure or error
        return outcome

    def _end_run(
        self, run: StepRun, context: Context, ending: Ending, reduction: Reduction
    ) -> None:
        run.close_spoilt_block()
        truths = {result.name: self.rig.truth(result.measurand) for result in reduction.results}
        record = context.recorder.end_run(
            ending.status,
            self._clock.utc(),
            ending.message,
            [result.to_record() for result in reduction.results],
            reduction.flags,
            reduction.remarks,
            {n: truth for n, truth in truths.items() if truth is not None and math.isfinite(truth)},
            reduction_version(run.procedure),
            [ratio.to_record() for ratio in reduction.ratios],
        )
        self.on_run_end(record)

    @staticmethod
    def _tripped(item: Step | Wait, context: Context) -> str:
        used = {spec.name for spec in specs_in(item.setup)} if isinstance(item, Step) else set()
        return " and ".join(sorted(used & context.tripped))

    def _checkpoint(self) -> None:
        self._kept = self._now() - (self._began or 0.0)
        self.on_checkpoint()

    def _return_to_checkpoint(self) -> None:
        if self._began is not None and isinstance(self.sequence.items[self._index], Step):
            self._began = self._now() - self._kept

    def _identities_to_expect(self) -> dict[str, str]:
        """A twin bears the serial number in the bench file, which it did not always do."""
        renamed = {spec.name for spec in self.sequence.instruments if spec.serial}
        known = self._from.identities.items()
        return {n: known_as for n, known_as in known if not (self.rig.is_virtual and n in renamed)}

    def _now(self) -> float:
        return self.rig.clock.monotonic()


def header_of(sequence: Sequence, rig: Rig) -> Header:
    steps, bench = sequence.file, sequence.bench.file
    return Header(
        name=sequence.name,
        laboratory=sequence.bench.general.laboratory,
        started=rig.clock.utc(),
        software=f"metrobench {version('metrobench')}",
        simulated=rig.simulated,
        seed=rig.seed,
        bench_path=str(bench.path.absolute()),
        bench_text=bench.text,
        sequence_path=str(steps.path.absolute()),
        sequence_text=steps.text,
    )


def _allows_more(outcome: Outcome, context: Context) -> bool:
    """A failure after which another try, or another step, is safe and can be recorded."""
    is_open = context.recorder.has_open_run
    return isinstance(outcome.failure, Exception) and not outcome.in_doubt and not is_open


def _ending_of(outcome: Outcome) -> Ending:
    if outcome.in_doubt or isinstance(outcome.failure, Exception):
        return Ending("failed", outcome.message)
    return Ending("stopped" if outcome.failure else "finished", outcome.message)
