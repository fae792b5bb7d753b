"""Sees a piece of work through pauses and passing faults: make safe, restore, enter it again."""

import contextlib
import traceback
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from ...analysis.quantities import format_duration
from ...drivers.bases.source import check_after_fault, remembered_trip
from ...drivers.errors import (
    ForbiddenCommandError,
    InstrumentError,
    OverloadedError,
    SourceTrippedError,
)
from ...recording.errors import SessionFileError
from ..errors import (
    MeasurementError,
    NoResultError,
    StillLiveError,
    StopRequested,
    SuspectReadingError,
)
from ..sequences.prompts import Prompt
from .context import Context, Unanswered
from .inputs.control import OrderlyPause, OrderlyStop, PauseRequested
from .inquiry import Inquiry
from .run import ClockJumpError, StepRun

_FORESEEN = (InstrumentError, MeasurementError, NoResultError, SessionFileError)
# Seconds to wait after the first, second … fault since a block was last completed.
_DELAYS = (1.0, 3.0, 10.0, 30.0)
_MOST_SUSPECT_READINGS = 3
_RETRY_INTERVAL = 3.0
_LAST_TRIES = 3


@dataclass
class Outcome:
    failure: BaseException | None = None
    in_doubt: dict[str, str] = field(default_factory=dict)
    """The sources that could not be confirmed off, and why."""

    @property
    def message(self) -> str:
        messages = [danger(name, problem) for name, problem in self.in_doubt.items()]
        return " ".join([*messages, *([describe(self.failure)] if self.failure else [])])


class _Tally:
    """The faults of one piece of work. Says whether it is worth another try, and when."""

    def __init__(self, achieved: int) -> None:
        self._achieved = achieved
        self._in_a_row = 0
        self._spoilt = Counter[tuple[str, int]]()
        self._suspect: list[tuple[int, tuple[str, int] | None]] = []
        self.delay = 0.0

    def allows(self, failure: Exception, achieved: int, block: tuple[str, int] | None) -> bool:
        self._in_a_row = 1 + (self._in_a_row if achieved == self._achieved else 0)
        self._achieved = achieved
        # Blocks that are done afresh on every entry must not hide one that always fails.
        if block:
            self._spoilt[block] += 1
            self._in_a_row = max(self._in_a_row, self._spoilt[block])
        if not _is_transient(failure) or self._in_a_row > len(_DELAYS):
            return False
        self.delay = _DELAYS[self._in_a_row - 1]
        if not isinstance(failure, SuspectReadingError):
            return True
        is_back = any(then == achieved or (block and at == block) for then, at in self._suspect)
        self._suspect.append((achieved, block))
        self.delay = _DELAYS[-1]  # there is only one more try, so it must not come too soon
        return not is_back and len(self._suspect) <= _MOST_SUSPECT_READINGS


class Recovery:
    def __init__(self, context: Context, patience: float) -> None:
        """`patience` is how long an instrument, or the disk, may stay away."""
        self._context = context
        self._patience = patience
        self.is_paused = False
        self.on_return: Callable[[], None] = lambda: None

    def see_through(self, work: Callable[[], None], run: StepRun | None = None) -> Outcome:
        """Whatever happens, the sources are in standby afterwards, or named as in doubt."""
        context, tally = self._context, _Tally(self._context.achieved)
        failure: BaseException | None = None
        while True:
            cause, failure = failure, None
            try:
                self._prepare(cause, tally.delay)
                context.alarmed.clear()
                context.pass_on_notices()
                with context.watch.over(run.guards if run else {}, context.station.drivers):
                    work()
            except BaseException as error:
                failure = error
            # Before anything else, for the disk or the terminal may be what has failed.
            outcome = self._secure(self._wind_down(failure, run), run)
            failure = outcome.failure
            if isinstance(failure, Exception):
                goes_on = tally.allows(failure, context.achieved, run.open_block if run else None)
            else:
                goes_on = isinstance(failure, PauseRequested | Unanswered)
            goes_on &= not outcome.in_doubt
            self._account_for(outcome, run, goes_on)
            if not goes_on:
                return outcome

    def insist(self, store: Callable[[], None]) -> None:
        """Store something that must not be left out, even if the disk is full for a while."""
        clock = self._context.rig.clock
        deadline = clock.monotonic() + self._patience
        while True:
            try:
                self._context.catch_up()
                return store()
            except SessionFileError:
                if clock.monotonic() > deadline or self._rest():
                    raise

    def _prepare(self, cause: BaseException | None, delay: float) -> None:
        context = self._context
        context.is_area_in_doubt |= isinstance(cause, PauseRequested | Unanswered)
        if isinstance(cause, PauseRequested):
            self._stay_paused(cause)
        elif isinstance(cause, Unanswered):
            context.ask(Prompt("confirm", "The sources went to standby. You are back at the bench"))
        elif cause:
            context.clock.sleep(delay)
        deadline = context.clock.monotonic() + self._patience
        while not context.station.is_ready:
            try:
                context.catch_up()
                context.station.restore()
            except (InstrumentError, SessionFileError) as error:
                if context.clock.monotonic() > deadline:
                    waited = format_duration(self._patience)
                    raise MeasurementError(f"{error} That did not pass in {waited}.") from error
                context.clock.sleep(_RETRY_INTERVAL)
        if isinstance(cause, Exception):
            context.log("recovered", "The same instruments answer, and are set up afresh.")
        elif cause:
            context.clear_area()
        if cause:
            self.on_return()

    def _stay_paused(self, request: PauseRequested) -> None:
        context = self._context
        self.is_paused = True
        try:
            context.report("paused", f"{request} The sources are in standby.")
            while True:
                try:
                    context.control.check()
                    break
                except PauseRequested:
                    context.control.idle()
                    context.rig.clock.sleep(0.05)
        finally:
            self.is_paused = False
        context.log("resumed", "The run goes on.")

    def _wind_down(
        self, failure: BaseException | None, run: StepRun | None
    ) -> BaseException | None:
        if run and isinstance(failure, OrderlyStop | OrderlyPause):
            try:
                with self._context.control.winding_down():
                    run.sources_off()
            except BaseException as error:
                return error  # the request still stands, and is met at the next wait
        return failure

    def _secure(self, failure: BaseException | None, run: StepRun | None) -> Outcome:
        context, station = self._context, self._context.station
        if failure:
            station.is_ready = False
            context.wiring.doubt()
        if _is_transient(failure):
            retry = run.retry_precautions if run else lambda: None
            try:
                failure = Inquiry(context, failure, self._patience, retry).find_trip() or failure
                if _is_transient(failure):
                    retry()
            except BaseException as error:
                failure = error
        if isinstance(failure, Exception) and not _is_transient(failure):
            context.tripped |= self._suspects(failure)
        with context.control.shielded():
            in_doubt = station.make_safe(is_last_try=False)
        deadline, tries = context.clock.monotonic() + self._patience / 3, 1
        while any(not station.drivers[name].by_hand for name in in_doubt):
            for name in in_doubt if tries == 1 else ():
                context.raise_alarm(name, "does not confirm standby, which is sent again.")
            is_over = self._rest() or context.clock.monotonic() > deadline
            tries += 1
            is_last_try = is_over and tries >= _LAST_TRIES
            with context.control.shielded():
                in_doubt = station.make_safe(is_last_try=is_last_try)
            if is_last_try:
                break
        return Outcome(self._with_late_trips(failure), in_doubt)

    def _with_late_trips(self, failure: BaseException | None) -> BaseException | None:
        """A trip may show only on the way to standby, and the next driver would not know of it."""
        context = self._context
        for name in context.live.keys() - context.tripped:
            if trip := remembered_trip(context.station.drivers.get(name)):
                context.tripped.add(name)
                goes_on = _is_transient(failure) or isinstance(failure, PauseRequested | Unanswered)
                failure = trip if goes_on or not failure else failure
        return failure

    def _suspects(self, failure: Exception) -> set[str]:
        """The sources that have tripped, or may have."""
        context = self._context
        if isinstance(failure, SourceTrippedError):
            return set(context.live)
        suspects = set()
        for name in context.live:
            try:
                if not (driver := context.station.drivers[name]).by_hand:
                    with context.control.shielded():
                        check_after_fault(driver, was_sent_standby=False)
            except BaseException:
                suspects.add(name)
        return suspects

    def _rest(self) -> bool:
        """Wait before another try. True if the run has been told to stop."""
        with contextlib.suppress(PauseRequested):
            try:
                self._context.control.check()
            except StopRequested:
                return True
        self._context.control.expect(_RETRY_INTERVAL)
        self._context.rig.clock.sleep(_RETRY_INTERVAL)
        return False

    def _account_for(self, outcome: Outcome, run: StepRun | None, goes_on: bool) -> None:
        context, failure = self._context, outcome.failure
        context.pass_on_notices()
        off = [name for name in context.live if name not in outcome.in_doubt]
        for name in off:
            context.exposures.switch_off(name, sure_until=context.watch.heard_at)
        if run:
            reason = describe(failure) if failure else "the procedure left it unfinished"
            run.interrupt(reason, by_person=not isinstance(failure, Exception))
        for name in off:
            with contextlib.suppress(OSError):
                context.announce_source(name, None)
        for name, problem in outcome.in_doubt.items():
            context.report("unsafe", danger(name, problem), source=name)
        if isinstance(failure, Exception | Unanswered) and goes_on:
            context.report("fault", describe(failure))
        elif isinstance(failure, Exception):
            tripped = {"tripped": sorted(context.tripped)} if context.tripped else {}
            report_error(context, failure, **tripped)


def report_error(context: Context, error: Exception, **details: object) -> None:
    trace = "" if isinstance(error, _FORESEEN) else traceback.format_exception(error)
    details["still_live"] = isinstance(error, StillLiveError)
    context.report("error", describe(error), traceback="".join(trace), **details)


def danger(source: str, problem: str) -> str:
    return f"DANGER: {source} MAY STILL BE ON. Switch it off by hand. ({problem})"


def describe(failure: BaseException) -> str:
    if isinstance(failure, (*_FORESEEN, StopRequested, PauseRequested, Unanswered)):
        return str(failure)
    if isinstance(failure, KeyboardInterrupt):
        return "Stopped by Ctrl-C."
    return f"Unexpected {type(failure).__name__}: {failure}"


def _is_transient(failure: BaseException | None) -> bool:
    lasting = isinstance(failure, SourceTrippedError | ForbiddenCommandError | OverloadedError)
    passing = InstrumentError | SessionFileError | ClockJumpError | SuspectReadingError
    return isinstance(failure, passing) and not lasting
