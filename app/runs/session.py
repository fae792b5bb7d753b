"""The one way to run a sequence. It prints nothing: a listener hears what there is to tell."""

import contextlib
import logging
import signal
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.errors import as_one
from ...analysis.result import Result
from ...procedures.engine.execution import Execution
from ...procedures.engine.inputs.rig import Rig
from ...procedures.engine.position import Position
from ...procedures.replay.sittings import transcribed
from ...procedures.sequences.sequence import Sequence
from ...recording.errors import SessionFileError
from ...recording.files import UnsealedError, check_unused
from ...recording.session import Event, Session, Status
from ..sessions import summary
from ..supervision import control_socket, stops
from ..supervision.guardian import Watch
from ..supervision.keep_awake import kept_awake
from ..supervision.notify import Notifier
from ..supervision.shutdown import ShutdownHold, holding_shutdown
from ..supervision.signals import stopping_on_signals
from .briefing import Briefing, briefing, with_prompts
from .final_reports import write_closing
from .launch import note_standby, note_trips, noting_sources, supervised
from .operator import TerminalOperator
from .preflight import Checked
from .remote import Remote

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    status: Status
    message: str
    path: Path | None
    outline: Session | None
    """The sealed session, without the values of its readings."""
    signal: int | None = None
    """The signal that stopped it, such as Ctrl-C's."""
    is_sealed: bool = True
    """False if its file could not be written. The outline is then the journal's, marked failed."""

    @property
    def is_stored(self) -> bool:
        """False if the disk kept the session from ending as the run did."""
        return self.is_sealed and self.outline is not None and self.outline.message == self.message

    @property
    def is_finished(self) -> bool:
        return self.outline is not None and self.outline.status == "finished"

    def pass_on_signal(self) -> None:
        """For a caller that would go on: the signal was meant for the whole program."""
        if self.signal is not None:
            signal.raise_signal(self.signal)


class Listener:
    """Hears of a run. This one does nothing with it."""

    def brief(self, briefing: Briefing) -> None:
        """The instruments have answered, and the run is about to start."""

    def following(self, execution: Execution) -> contextlib.AbstractContextManager[None]:
        """Entered for as long as the run lasts. It may set the execution's `on_` functions."""
        return contextlib.nullcontext()

    def ended(self, outcome: Outcome) -> None:
        """The session is sealed, and the instruments are free."""

    def wrote(self, document: Path) -> None:
        """One of those that [closing] asks for."""


def run(
    checked: Checked,
    rig: Rig,
    listener: Listener | None = None,
    person: TerminalOperator | None = None,
    position: Position | None = None,
    may_notify: bool = True,
) -> Outcome:
    """Raises `InputError` if it cannot start. With `position`, the session is resumed.

    `person` is whom the control channel's answers go to.
    """
    sequence, path, bare = checked.sound(), checked.use.out, checked.use.bare
    if path and not position:
        check_unused(path)
    listener, person = listener or Listener(), person or TerminalOperator()
    for warning in () if bare else checked.warnings:
        _log.warning("%s", warning)
    sequence = sequence if bare else with_prompts(sequence)
    execution = transcribed(sequence, rig, position, path) if path else Execution(sequence, rig)
    person.expect = execution.control.expect
    notifier = None if bare or path is None else _notifier(sequence, rig, path, may_notify)
    if notifier:
        person.on_neglect = lambda prompt: notifier.tell("prompt", prompt.text, wait=False)
    # The current folder may be removed or renamed meanwhile.
    whole_path = path and path.absolute()
    with contextlib.ExitStack() as until_told, contextlib.ExitStack() as stack:
        if not rig.is_virtual:
            until_told.enter_context(holding_shutdown(ShutdownHold(execution.control.stop)))
        signals = stack.enter_context(stopping_on_signals(execution.control))
        is_kept_awake = (lambda: True) if rig.is_virtual else stack.enter_context(kept_awake())
        hang_time = sequence.general.hang_time
        watch = Watch(sequence.bench, sequence.instruments, hang_time, path, notifier)
        execution.on_live = stack.enter_context(supervised(watch, execution.rig, execution.control))
        stack.enter_context(noting_sources(watch, rig, lambda: _left_on(execution)))
        stack.callback(execution.close)
        execution.connect()
        note_standby(watch, rig)
        if checked.problems:  # made-up data, which a wrong address should not hide behind
            raise as_one(checked.problems)
        if path and not bare:
            serve = Remote(execution, person, path).serve
            stack.enter_context(control_socket.listening(path, serve))
            listener.brief(briefing(sequence, execution.forecast, rig.clock.utc()))
        if not (is_kept_awake() or rig.simulated):
            _log.warning("this computer cannot be kept awake. Switch off its sleep mode.")
        stack.enter_context(_noting_stops(watch, execution, rig))
        with listener.following(execution):
            if notifier:
                _send_alarms(execution, notifier)
            outcome = _carry_out(execution, path, position)
        stack.close()
        if path and whole_path and outcome.is_sealed and not _is_same(path, whole_path):
            path = whole_path
        outcome = replace(outcome, path=path, signal=signals[0] if signals else None)
        try:
            listener.ended(outcome)
        finally:
            if notifier:
                occasion = "stopped" if outcome.status == "stopped" else "failed"
                notifier.tell("finished" if outcome.is_finished else occasion, _digest(outcome))
    has_results = outcome.outline and any(one.results for one in outcome.outline.runs)
    is_stopped = outcome.status == "stopped" if outcome.is_sealed else execution.control.is_stopping
    if path and has_results and not bare and not is_stopped:
        for document in write_closing(sequence, path, _log.warning):
            listener.wrote(document)
    return outcome


@contextlib.contextmanager
def _noting_stops(watch: Watch, execution: Execution, rig: Rig) -> Iterator[None]:
    """For the queues. Whoever starts a run on a source that had tripped has seen to it."""
    sequence = execution.sequence
    sources = {} if rig.is_virtual else stops.source_places(sequence.bench, sequence.instruments)
    stops.forget_trips([place for places in sources.values() for place in places])
    try:
        yield
    finally:
        note_trips(watch, rig, execution.tripped, f"in {sequence.name}")
        if execution.control.is_stopping:
            stops.note("stop", sources, f"{sequence.name} was stopped.")


def _left_on(execution: Execution) -> set[str]:
    return {*execution.live, *execution.hazards.unsafe}


def _carry_out(execution: Execution, path: Path | None, position: Position | None) -> Outcome:
    try:
        if path is None:
            ending = execution.rehearse()
        else:
            ending = execution.resume(path) if position else execution.record(path)
    except UnsealedError as error:
        outline = error.outline and replace(error.outline, status="failed", message=str(error))
        return Outcome("failed", str(error), path, outline, is_sealed=False)
    except SessionFileError as error:
        if not execution.has_begun:
            raise
        return Outcome("failed", str(error), path, execution.outline)
    return Outcome(ending.status, ending.message, path, execution.outline)


def _is_same(path: Path, whole_path: Path) -> bool:
    try:
        return path.absolute() == whole_path
    except OSError:
        return False


def _send_alarms(execution: Execution, notifier: Notifier) -> None:
    tell_listener = execution.on_event

    def on_event(event: Event) -> None:
        if event.kind == "alarm":
            notifier.tell("alarm", event.message, wait=False)
        tell_listener(event)

    execution.on_event = on_event


def _notifier(sequence: Sequence, rig: Rig, path: Path, may_notify: bool) -> Notifier | None:
    if sequence.general.notify is None:
        return None
    if not may_notify:
        _log.warning("no notifications, for %s no longer asks for them.", sequence.file.path)
        return None
    title = f"SIMULATED {sequence.name}" if rig.simulated else sequence.name
    folder = sequence.file.path.absolute().parent
    return Notifier(sequence.general.notify, title, str(path.absolute()), str(folder))


def _digest(outcome: Outcome) -> str:
    lines = [outcome.message]
    for one in outcome.outline.runs if outcome.outline else ():
        results = map(Result.from_record, one.results)
        lines += (f"{one.name}: {r.name} = {summary.result_text(r)}" for r in results)
        lines += (f"FLAG: {flag}" for flag in one.flags)
    return "\n".join(lines)
