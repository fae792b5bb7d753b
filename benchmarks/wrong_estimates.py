"""A conventional Josephson standard, given known values that are steps away from the truth."""

import copy
import logging
import random
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from metrobench.analysis.toml_file import TomlFile
from metrobench.app.runs.preflight import Use, check
from metrobench.app.runs.session import run
from metrobench.app.runs.trials import Collector
from metrobench.app.simulator.rig import simulated_rig

from .examples import SHORT
from .random_benches.draws import gist

_STEP = 155.0875e-6  # at the example's 75 GHz
_MOST_FALSE_FLAGS = 0.05


@dataclass(frozen=True)
class Outcome:
    seed: int
    is_whole: bool
    """Whether the estimate was off by whole steps, which only the second frequency can show."""
    error: float | None
    """In steps; None if there is no result."""
    flags: tuple[str, ...]

    @property
    def is_wrong(self) -> bool:
        return abs(self.error or 0.0) > 0.25


def try_estimate(examples: Path, is_off: bool, seed: int) -> Outcome:
    """The standard itself has moved, so that its known value cannot give the error away."""
    logging.disable()
    chance, volts = random.Random(seed), (10.0, 1.018)[seed % 2]
    offs = (
        chance.choice((-3, -2, -1, 1, 2, 3)),
        chance.uniform(-3, 3),
        chance.randint(-3, 2) + chance.gauss(0.5, 0.003),  # within the thermal offset of a half
    )
    kind = (0, 0, 1, 1, 2)[seed % 5]
    sequence, bench = (TomlFile.read(examples / d / "cjvs.toml") for d in ("sequences", "benches"))
    step = sequence.data["steps"][seed % 2]
    step["settings"] |= SHORT["cjvs"]
    data = copy.deepcopy(bench.data)
    data["simulation"]["hidden"]["Z1"]["departure"] = (
        f"{is_off * offs[kind] * _STEP / volts * 1e6} ppm"
    )
    sequence = replace(sequence, data=sequence.data | {"steps": [step]})
    checked = check(sequence, replace(bench, data=data), Use(None, simulate=True))
    run(checked, simulated_rig(checked.sound().bench, seed)[0], collector := Collector())
    (record,) = collector.records
    errors = [(one["value"] - record.truths[one["name"]]) / _STEP for one in record.results]
    return Outcome(seed, kind == 0, errors[0] if errors else None, tuple(record.flags))


def estimate_figures(off: list[Outcome], right: list[Outcome]) -> dict[str, Any]:
    wrong = [one for one in off if one.is_wrong]
    flagged = [one.seed for one in right if one.flags]
    problems = [f"seed {one.seed}: no result" for one in off + right if one.error is None]
    problems += (
        f"seed {one.seed}: {one.error:+.2f} steps wrong, with no flag"
        for one in off + right
        if one.is_wrong and not one.flags
    )
    if len(flagged) > _MOST_FALSE_FLAGS * len(right):
        problems.append(f"with a right estimate, the seeds {flagged} are flagged")
    return {
        "runs with an estimate that is off": len(off),
        "off by whole steps": sum(one.is_whole for one in off),
        "results that are wrong": len(wrong),
        "wrong and flagged": sum(bool(one.flags) for one in wrong),
        "their flags": Counter(gist(flag)[:60] for one in wrong for flag in one.flags),
        "runs with a right estimate": len(right),
        "right and flagged": len(flagged),
        "flags of those": Counter(gist(flag) for one in right for flag in one.flags),
        "problems": problems,
    }
