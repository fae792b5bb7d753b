"""One run of the fault campaign, and the verdict on it."""

import contextlib
import math
import os
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from metrobench.analysis.errors import InputError
from metrobench.app.simulator.rig import simulated_rig
from metrobench.procedures.engine.execution import Ending, Execution
from metrobench.procedures.sequences.forecast import forecast
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.session import RunRecord
from metrobench.sim.bus.addresses import lines_of, place_of
from metrobench.sim.instruments.josephson_drive import BiasTwin
from metrobench.sim.instruments.scanner import SwitchTwin

_MOST_CPU_SECONDS = 120.0
_WAY_TO_STANDBY = 15.0
_GIVEN_UP = "its bias source heard nothing until the run gave it up"
_DEAFENING = ("timeout", "deaf", "dropped connection", "power cycle")


@dataclass
class Verdict:
    ending: str = ""
    message: str = ""
    faults: list[str] = field(default_factory=list)
    """The kinds that struck before the run ended."""
    excused: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def wrong_results(run: RunRecord) -> list[str]:
    errors = {
        result["name"]: (result["value"] - run.truths[result["name"]]) / result["u"]
        for result in run.results
        if result["name"] in run.truths and result["u"] and not run.flags
    }
    return [f"{name} is {error:+.1f} u off" for name, error in errors.items() if abs(error) > 5]


def run_with_faults(sequence: Sequence, seed: int) -> Verdict:
    rig, lab = simulated_rig(sequence.bench, seed)
    records: list[RunRecord] = []
    with contextlib.closing(Execution(sequence, rig)) as execution:
        watch = _Watch(lab, execution, 10 * forecast(sequence, time.time()).duration + 3600)
        execution.on_run_end = records.append
        execution.on_event = lambda event: _tell(lab, f"{event.kind}: {event.message}")
        with watch.for_endless_loops(), tempfile.TemporaryDirectory() as folder:
            try:
                execution.connect()
            except InputError as error:
                ending = Ending("stopped", error.reason)
            else:
                ending = execution.record(Path(folder) / "faulty.h5")
        left_on = [name for name in lab.live_sources() if not _may_be_left_on(lab, name, ending)]
    verdict = watch.verdict(ending)
    verdict.problems += (f"{name} was left on" for name in left_on)
    verdict.problems += (line for record in records for line in wrong_results(record))
    verdict.problems += [ending.message] * ("Unexpected" in ending.message)
    verdict.faults = [f.kind for f in lab.schedule.faults if f.at <= lab.clock.monotonic()]
    if ending.status == "finished":
        verdict.ending = "finished with a flag" if records[-1].flags else "finished"
    elif not execution.has_begun:
        verdict.ending, verdict.message = "refused to start", ending.message
    elif lab.trips:
        verdict.ending = "failed after a trip"
    else:
        verdict.ending, verdict.message = "failed otherwise", ending.message
    _tell(lab, f"{sequence.bench.file.text}\n{lab.schedule.faults}\n{verdict}")
    return verdict


class _Watch:
    """Looks on whenever the laboratory's clock moves, and whenever something is abused."""

    def __init__(self, lab: Any, execution: Execution, longest: float) -> None:
        self._lab, self._execution, self._longest = lab, execution, longest
        self._sleep, lab.clock.sleep = lab.clock.sleep, self._sleep_and_look
        self._abuses: dict[str, tuple[float, str]] = {}
        """When each first happened, and any excuse."""
        self._verdict = Verdict()
        lab.record_abuse = self._abused
        for twin in lab.twins.values():
            if hasattr(twin, "aftermath"):
                twin.aftermath = 0.0  # its own excuse is wider than ours

    def verdict(self, ending: Ending) -> Verdict:
        for abuse, (when, excuse) in self._abuses.items():
            if excuse == _GIVEN_UP and "MAY STILL BE ON" not in ending.message:
                excuse = ""
            if any(when == tripped for tripped, _ in self._lab.trips):
                excuse = "in the instant of a trip"
            if excuse:
                self._verdict.excused.append(f"{abuse} ({excuse})")
            else:
                self._problem(abuse)
        return self._verdict

    @contextlib.contextmanager
    def for_endless_loops(self) -> Iterator[None]:
        def interrupt(*_: object) -> None:
            self._hung()
            raise KeyboardInterrupt

        signal.signal(signal.SIGVTALRM, interrupt)
        signal.setitimer(signal.ITIMER_VIRTUAL, _MOST_CPU_SECONDS, 1.0)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def _sleep_and_look(self, seconds: float) -> None:
        self._sleep(seconds)
        if self._lab.clock.monotonic() > self._longest:
            self._hung()
        for _, name in self._lab.trips:
            if self._lab.twins[name].operating:
                self._problem(f"{name} is on after its trip")

    def _abused(self, what: str) -> None:
        if what not in self._abuses:
            _tell(self._lab, f"ABUSE {what}")
            self._abuses[what] = self._lab.clock.monotonic(), _excuse(self._lab, what)

    def _hung(self) -> None:
        self._problem("it hung")
        self._execution.control.stop("It hung.")

    def _problem(self, text: str) -> None:
        if text not in self._verdict.problems:
            _tell(self._lab, f"PROBLEM {text}")
            self._verdict.problems.append(text)


def _excuse(lab: Any, abuse: str) -> str:
    """Why no program could have prevented what is happening now; empty if one could."""
    now, (item, harm) = lab.clock.monotonic(), abuse.split(": ", 1)
    scanners = [twin for twin in lab.twins.values() if isinstance(twin, SwitchTwin)]
    biases = [twin for twin in lab.twins.values() if isinstance(twin, BiasTwin)]
    # Standby must not wait for a detector, so its range is tried once, as the fault shows.
    if (
        harm == "overloaded"
        and biases
        and _deaf_until(lab, item) > now - _WAY_TO_STANDBY
        and any(one.by_hand or _deaf_until(lab, one.name) > now - 1 for one in scanners)
    ):
        return "neither it nor the scanner could be reached on the way to standby"
    if item == "array" and any(_deaf_until(lab, bias.name) > now for bias in biases):
        return _GIVEN_UP
    return ""


def _may_be_left_on(lab: Any, name: str, ending: Ending) -> bool:
    """Only one that cannot hear or cannot obey, and only if the operator is told."""
    return f"{name} MAY STILL BE ON" in ending.message and (
        _deaf_until(lab, name) > lab.clock.monotonic()
        or lab.twins[name].hidden.get("ignores_off", False)
    )


def _deaf_until(lab: Any, name: str) -> float:
    if (port := lab.schedule.ports.get(name)) is None:
        return -math.inf
    line = next(ports for ports in lines_of(lab.ports).values() if port in ports)
    if place_of(port).line.startswith("TCPIP") and lab.schedule.is_network_away:
        return math.inf
    cut = (other._until["dropped connection"] for other in line)  # type: ignore[attr-defined]
    return max(*cut, *(port._until[kind] for kind in _DEAFENING))


def _tell(lab: Any, text: str) -> None:
    if os.environ.get("CAMPAIGN_DETAILS"):
        print(f"{lab.clock.monotonic():9.3f} {text}", file=sys.stderr)
