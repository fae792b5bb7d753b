"""Runs one drawn bench on the simulator, and sets each result beside its truth."""

import contextlib
import logging
import math
import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from metrobench.analysis.result import Result
from metrobench.app.runs.session import run
from metrobench.app.runs.trials import Collector
from metrobench.app.simulator.rig import simulated_rig
from metrobench.procedures.results import reduce_record
from metrobench.recording.session import RunRecord
from metrobench.sim.laboratory import Laboratory

from .chance import Table
from .draft import Draft
from .draws import draw

# A residue below this part of u adds 2 % to the variance of the errors at most.
_SETTLED = 0.15


@dataclass(frozen=True)
class Score:
    name: str
    error: float
    u: float
    dof: float
    k: float
    flags: tuple[str, ...] = ()
    budget: dict[str, float] = field(default_factory=dict)
    """Each line's contribution as a part of u, the largest first."""

    @staticmethod
    def budget_of(result: Result) -> dict[str, float]:
        lines = sorted(result.budget, key=lambda line: -line.contribution)
        return {line.quantity: round(line.contribution / (result.u or 1), 3) for line in lines}

    @property
    def z(self) -> float:
        return self.error / self.u if self.u else math.copysign(math.inf, self.error)


@dataclass
class Trial:
    procedure: str
    seed: int
    doubts: list[str] = field(default_factory=list)
    """Empty if the bench is sound and fully stated."""
    refusals: list[str] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)
    unjudged: list[str] = field(default_factory=list)
    """The quantity of each result for which the simulator has no truth."""
    stop: str = ""
    """The diagnosis with which it stopped before its last reading."""
    problems: list[str] = field(default_factory=list)
    drawn: Table = field(default_factory=dict)
    cpu_seconds: float = 0.0

    @property
    def flags(self) -> set[str]:
        return {flag for score in self.scores for flag in score.flags}


def run_bench(examples: Path, procedure: str, seed: int) -> Trial:
    trial = Trial(procedure, seed)
    with attempt(trial):
        drawn = draw(examples, procedure, seed)
        rig, lab = simulated_rig(drawn.checked.sound().bench, seed)
        outcome = run(drawn.checked, rig, collector := Collector())
        outcome.pass_on_signal()
        trial.refusals = drawn.refusals
        judge(trial, drawn.draft, collector.records, lab, outcome.message)
    return trial


@contextlib.contextmanager
def attempt(trial: Trial) -> Iterator[None]:
    """One seed must not cost the figures of the others."""
    began = time.process_time()
    logging.disable()
    try:
        yield
    except Exception:
        trial.problems.append(f"crashed: {traceback.format_exc(limit=-3)}")
    finally:
        logging.disable(logging.NOTSET)
        trial.cpu_seconds = time.process_time() - began


def judge(
    trial: Trial, draft: Draft, records: list[RunRecord], lab: Laboratory, ending: str
) -> None:
    trial.doubts = draft.doubts
    trial.drawn = {"habit": draft.habit, "bench": draft.bench, "sequence": draft.sequence}
    trial.problems += lab.abuses
    trial.stop = "" if records else ending
    for record in records:
        if record.status != "finished" and _fails_in_reduction(record):
            trial.problems.append(f"no result after the last reading: {record.message}")
        elif record.status != "finished":
            trial.stop = record.message
        residue = next((r for n, r in draft.residues.items() if record.name.startswith(n)), None)
        for result in map(Result.from_record, record.results):
            if result.name not in record.truths:
                trial.unjudged.append(result.measurand.quantity)
                continue
            if draft.judges_others or record.procedure == draft.procedure:
                trial.scores.append(_score(record, result))
            if residue:
                is_unsettled = abs(residue(lab) * result.value) > _SETTLED * _u_if_settled(result)
                draft.doubt("unsettled", is_unsettled)


def _fails_in_reduction(record: RunRecord) -> bool:
    try:
        reduce_record(replace(record, status="running"))
    except Exception as error:
        return str(error) in record.message
    return False


def _u_if_settled(result: Result) -> float:
    """Without the settling line, which grows with the very residue that is to be judged."""
    lines = (line for line in result.budget if "settling" not in line.quantity)
    return min(result.u, math.hypot(*(line.contribution for line in lines)))


def _score(record: RunRecord, result: Result) -> Score:
    budget = Score.budget_of(result)
    error, name = result.value - record.truths[result.name], f"{record.name}: {result.name}"
    return Score(name, error, result.u, result.dof, result.k, tuple(record.flags), budget)
