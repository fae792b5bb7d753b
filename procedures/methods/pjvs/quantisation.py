"""The flat-spot check: a quantised voltage does not follow a dither of the bias."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....analysis.quantities import format_quantity
from ....recording.session import Table
from .settings import Settings, Setup

CHECK = "quantisation check"
"""Its blocks are named so, with a number."""
_SWEEP = (-1.0, -0.5, 0.0, 0.5, 1.0)
# Opposite levels follow each other, in both orders. In a steady sweep up and down, the standard's
# drift and 1/f noise would look like a slope.
LEVELS = (-1.0, 1.0, 0.0, -0.5, 0.5, 1.0, -1.0, 0.0, 0.5, -0.5) * 2
# How seldom noise may fail one of a check's ten comparisons.
_FALSE_ALARM = 1e-6


class Visit(NamedTuple):
    polarity: int
    dither: float
    volts: float
    """The mean of the detector's readings; NaN if one was an overload."""


@dataclass(frozen=True)
class Verdict:
    problem: str
    """Empty if the check is passed."""
    resolution: float = math.nan
    """The change at full dither, on a straight slope, that would just have failed."""


def visits_of(block: Table) -> list[Visit]:
    sets = (block.select(block["set"] == number) for number in np.unique(block["set"]))
    return [
        Visit(int(s["polarity"][0]), float(s["dither"][0]), float(s["difference"].mean()))
        for s in sets
    ]


def judge(visits: Sequence[Visit], setup: Setup, settings: Settings) -> Verdict:
    """Compares each level with the middle, and the slope with zero, in both polarities.

    The noise is the scatter of repeated visits to one level, so it includes the standard's 1/f.
    """
    from scipy.special import stdtrit

    groups: dict[tuple[int, float], list[float]] = {}
    for visit in visits:
        groups.setdefault((visit.polarity, visit.dither), []).append(visit.volts)
    if not all(math.isfinite(visit.volts) for visit in visits):
        return _not_quantised("overloads the detector", setup, settings)
    means = {key: float(np.mean(values)) for key, values in groups.items()}
    dof = len(visits) - len(groups)
    squares = math.fsum((v.volts - means[v.polarity, v.dither]) ** 2 for v in visits)
    repeats = len(LEVELS) / len(_SWEEP)
    limit = float(stdtrit(dof, 1 - _FALSE_ALARM / 2)) * math.sqrt(squares / dof / repeats)
    leverage = math.fsum(level**2 for level in _SWEEP)
    resolution = limit / math.sqrt(leverage)
    for polarity in (-1, +1):
        curve = np.array([means[polarity, level * settings.dither] for level in _SWEEP])
        tilt = abs(float(curve @ _SWEEP)) / leverage
        bend = float(np.abs(curve - means[polarity, 0.0]).max())
        for change, allowed in ((bend, math.sqrt(2) * limit), (tilt, resolution)):
            if change > max(allowed, setup.array.step_flatness or 0.0):
                moved = f"moves its voltage by {format_quantity(change, 'V', 2)}"
                return _not_quantised(moved, setup, settings)
    if resolution > settings.null:
        return Verdict(
            f"The readings are too noisy to show that {setup.array.name} is quantised: a change of "
            f"{format_quantity(resolution, 'V', 2)} would go unseen. Look for the noise, or raise "
            "dither_readings."
        )
    return Verdict("", resolution)


def _not_quantised(effect: str, setup: Setup, settings: Settings) -> Verdict:
    return Verdict(
        f"{setup.array.name} is not quantised: a dither of "
        f"±{format_quantity(settings.dither, 'A')} {effect}. It may have trapped flux: warm it "
        "above its transition and cool it again. Else check its power and its margins."
    )
