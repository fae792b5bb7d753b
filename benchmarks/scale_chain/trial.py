"""One seed: the scale, a customer's certificate, and the scale again with one ratio spoilt."""

import copy
import logging
import random
import shutil
import traceback
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import tomlkit

from metrobench.analysis.coverage import coverage_scores
from metrobench.analysis.result import Result
from metrobench.analysis.scale.evaluation import Scale
from metrobench.app import api
from metrobench.app.scale.inputs import Choices, fit_scale
from metrobench.app.simulator.rig import simulated_rig
from metrobench.procedures.bench import Bench
from metrobench.recording.session import Session

from .laboratory import CUSTOMER_STEPS, OHMS, ORIGIN, SCALE_STEPS, Table, bench

# In standard uncertainties of its loop's closure.
_PLANTED = 8
_FEWEST_JUDGED = 100


@dataclass
class Trial:
    errors: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    """Each value's error and u, both relative, and its k."""
    closures: dict[str, float] = field(default_factory=dict)
    """In standard uncertainties."""
    joint: float = 0.0
    """The χ² of all the scale's errors under its correlations, for each standard."""
    flags: list[str] = field(default_factory=list)
    is_shown: bool = False
    """The planted error opened its own loop, and no other."""
    problems: list[str] = field(default_factory=list)

    def judge(self, name: str, result: Result, truth: float) -> None:
        self.errors[name] = result.value / truth - 1, result.u / truth, result.k


def run_chain(examples: Path, seed: int) -> Trial:
    logging.disable()
    (folder := examples / f"chain-{seed}").mkdir()
    trial = Trial()
    try:
        _run(folder, seed, trial)
    except Exception:  # one seed must not cost the figures of the others
        trial.problems.append(f"seed {seed}: {traceback.format_exc(limit=-3)}")
    shutil.rmtree(folder)
    return trial


def _run(folder: Path, seed: int, trial: Trial) -> None:
    first = _session(folder, "scale", bench(), SCALE_STEPS, seed)
    fitted = fit_scale([first], Choices([ORIGIN]))
    fitted.store(folder / "scale.json")
    scale = fitted.scale
    assert scale.day
    midnight = datetime(scale.day.year, scale.day.month, scale.day.day, tzinfo=UTC)
    truths = _truths(folder / "scale.toml", seed, midnight)
    for name, result in scale.fit.values.items():
        trial.judge(name, result, truths[name])
    scores = np.array([error / u for error, u, _ in trial.errors.values()])
    trial.joint = float(scores @ np.linalg.solve(scale.fit.correlations, scores)) / len(scores)
    for loop in scale.fit.loops:
        numbers = {scale.numbers[place]: sign for place, sign in loop.way}
        trial.closures[", ".join(map(str, sorted(numbers)))] = loop.closure / loop.u
    trial.flags = list(scale.flags)

    # From here on the standards are what they were, whatever the bench file now says of them.
    later = bench()
    later["simulation"] |= {"start": midnight + timedelta(days=7)}
    hidden = later["simulation"]["hidden"] = {}
    for name in {step["roles"]["reference"] for step in CUSTOMER_STEPS}:
        later["standards"][name].pop("value", None)
        later["standards"][name].pop("calibrated")
        later["standards"][name]["scale"] = "scale.json"
        hidden[name] = {"value": f"{truths[name]!r} Ω"}
    _certify(_session(folder, "customer", later, CUSTOMER_STEPS, seed), trial)
    trial.is_shown = _shows_a_bad_ratio(folder, first, scale, seed)


def _session(folder: Path, name: str, data: Table, steps: Sequence[Table], seed: int) -> Path:
    (folder / f"{name}.toml").write_text(tomlkit.dumps(data), "utf-8")
    sequence = {"bench": f"{name}.toml", "transcript": False, "steps": list(steps)}
    (path := folder / f"{name}-steps.toml").write_text(tomlkit.dumps(sequence), "utf-8")
    session: Session = api.simulate(path, folder / f"{name}.h5", seed)
    assert session.status == "finished", session.message
    return folder / f"{name}.h5"


def _truths(path: Path, seed: int, moment: datetime) -> dict[str, float]:
    _, lab = simulated_rig(Bench.read(path), seed)
    time = moment.timestamp() - lab.clock.start
    return {name: lab.twins[name].at_reference_conditions(time) for name in OHMS}


def _certify(path: Path, trial: Trial) -> None:
    runs = api.open_session(path).runs
    truths = {name: truth for run in runs for name, truth in run.truths.items()}
    flags = [flag for run in runs for flag in run.flags]
    trial.flags += flags
    reason = "Flagged results are counted too." * bool(flags)
    for result in api.certificate(path, path.with_suffix(".xml"), justification=reason)["results"]:
        trial.judge(f"{result.measurand.artefact}, certified", result, truths[result.name])


def _shows_a_bad_ratio(folder: Path, first: Path, scale: Scale, seed: int) -> bool:
    """One ratio is measured anew while its artefact has another value, as after a knock."""
    chance = random.Random(seed)
    loop = chance.choice(scale.fit.loops)
    place = chance.choice(loop.way)[0]
    step, knocked = SCALE_STEPS[place], copy.deepcopy(bench())
    name = step["roles"]["resistor"]
    calibrated = datetime.fromisoformat(knocked["standards"][name]["calibrated"])
    ohms = _truths(folder / "scale.toml", seed, calibrated.replace(tzinfo=UTC))[name]
    ohms *= 1 + chance.choice((1, -1)) * _PLANTED * loop.u
    knocked["simulation"]["start"] += timedelta(days=1)
    knocked["simulation"]["hidden"] = {name: {"value": f"{ohms!r} Ω"}}
    bad = _session(folder, "knocked", knocked, [step], seed)
    again = fit_scale([first, bad], Choices([ORIGIN], excluded=[place + 1])).scale
    planted = again.numbers.index(len(SCALE_STEPS) + 1)
    return all(one.is_open == (planted in dict(one.way)) for one in again.fit.loops)


def chain_figures(trials: Sequence[Trial]) -> Table:
    problems = [problem for trial in trials for problem in trial.problems]
    whole = [trial for trial in trials if not trial.problems]
    errors, closures = defaultdict(list), defaultdict(list)
    for trial in whole:
        for name, error in trial.errors.items():
            errors[name].append(error)
        for name, score in trial.closures.items():
            closures[name].append(score)
    values = {
        name: {"median u, ppm": float(f"{np.median([u for _, u, _ in some]) * 1e6:.2g}")}
        | {key: round(figure or 0, 2) for key, figure in coverage_scores(some).items()}
        for name, some in errors.items()
    }
    together = coverage_scores(error for some in errors.values() for error in some)
    shown, flagged = sum(t.is_shown for t in whole), sum(bool(t.flags) for t in whole)
    if len(whole) >= _FEWEST_JUDGED:
        problems += (
            f"{n}: RMS z {x['rms']}" for n, x in values.items() if not 0.7 <= x["rms"] <= 1.2
        )
        problems += ["the coverage is under 92 %"] * ((together["coverage"] or 0) < 0.92)
    problems += (
        f"{n} is beyond 5 u" for n, x in errors.items() if any(abs(e) > 5 * u for e, u, _ in x)
    )
    problems += ["planted errors do not show"] * (shown < 0.95 * len(whole))
    return {
        "seeds": len(whole),
        "values": values,
        "all values": together,
        "joint χ² for each standard": float(np.mean([trial.joint for trial in whole] or 0)),
        "RMS closure over u, by ratios": {
            name: round(float(np.sqrt(np.mean(np.square(x)))), 2) for name, x in closures.items()
        },
        "seeds with a flag": flagged,
        "flags": [trial.flags[0] for trial in whole if trial.flags],
        "planted errors that opened their own loop alone": shown,
        "problems": problems,
    }
