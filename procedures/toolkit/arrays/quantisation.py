"""The flat-spot check: a quantised voltage does not follow a dither of the bias."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....analysis.quantities import format_quantity
from ....recording.session import Column, RunRecord, Table
from ...equipment.josephson_array import ArraySpec
from ...errors import NoResultError, RefusedError
from ..selection import Selection, blocks_of

QUANTISATION_CHECK = "quantisation check"
"""Its blocks are named so, with a number."""
DITHER = Column("dither", "A", "The current added to the bias of every sub-array")
_SWEEP = (-1.0, -0.5, 0.0, 0.5, 1.0)
# Opposite levels follow each other, in both orders. In a steady sweep up and down, the standard's
# drift and 1/f noise would look like a slope.
DITHER_LEVELS = (-1.0, 1.0, 0.0, -0.5, 0.5, 1.0, -1.0, 0.0, 0.5, -0.5) * 2
# How seldom noise may fail one of a check's ten comparisons.
_FALSE_ALARM = 1e-6


class DitherVisit(NamedTuple):
    polarity: int
    dither: float
    volts: float
    """The mean of the detector's readings; NaN if one was an overload."""


@dataclass(frozen=True)
class FlatnessVerdict:
    problem: str
    """Empty if the check is passed."""
    resolution: float = math.nan
    """The change at full dither, on a straight slope, that would just have failed."""


def check_dither(array: ArraySpec, dither: float) -> None:
    narrowest = min(width for sub_array in array.sub_arrays for width in sub_array.widths)
    if 2 * dither >= narrowest:
        raise RefusedError(
            "dither",
            f"this would leave the narrowest step of {array.name}. "
            f"Stay below {format_quantity(narrowest / 2, 'A', 3)}.",
        )


def dither_visits(block: Table, channel: str) -> list[DitherVisit]:
    sets = (block.select(block["set"] == number) for number in np.unique(block["set"]))
    return [
        DitherVisit(int(s["polarity"][0]), float(s["dither"][0]), float(s[channel].mean()))
        for s in sets
    ]


def judge_flatness(
    visits: Sequence[DitherVisit],
    array: ArraySpec,
    dither: float,
    coarsest: float,
    digit: float = 0.0,
) -> FlatnessVerdict:
    """Compares each level with the middle, and the slope with zero, in both polarities.

    The noise is the scatter of repeated visits to one level, so it includes the standard's 1/f.
    It must let a change of `coarsest` volts be seen. A change of one `digit` may be rounding.
    """
    from scipy.special import stdtrit

    groups: dict[tuple[int, float], list[float]] = {}
    for visit in visits:
        groups.setdefault((visit.polarity, visit.dither), []).append(visit.volts)
    if not all(math.isfinite(visit.volts) for visit in visits):
        return _not_quantised("overloads the detector", array, dither)
    means = {key: float(np.mean(values)) for key, values in groups.items()}
    dof = len(visits) - len(groups)
    squares = math.fsum((v.volts - means[v.polarity, v.dither]) ** 2 for v in visits)
    repeats = len(DITHER_LEVELS) / len(_SWEEP)
    limit = float(stdtrit(dof, 1 - _FALSE_ALARM / 2)) * math.sqrt(squares / dof / repeats)
    leverage = math.fsum(level**2 for level in _SWEEP)
    resolution = limit / math.sqrt(leverage)
    for polarity in (-1, +1):
        curve = np.array([means[polarity, level * dither] for level in _SWEEP])
        tilt = abs(float(curve @ _SWEEP)) / leverage
        bend = float(np.abs(curve - means[polarity, 0.0]).max())
        for change, allowed in ((bend, math.sqrt(2) * limit), (tilt, resolution)):
            if change > max(allowed, array.step_flatness or 0.0, digit):
                moved = f"moves its voltage by {format_quantity(change, 'V', 2)}"
                return _not_quantised(moved, array, dither)
    if resolution > coarsest:
        return FlatnessVerdict(
            f"The readings are too noisy to show that {array.name} is quantised: a change of "
            f"{format_quantity(resolution, 'V', 2)} would go unseen. Look for the noise, or raise "
            "dither_readings."
        )
    return FlatnessVerdict("", resolution)


def keep_checked(
    rows: Selection, record: RunRecord, judge: Callable[[Table], FlatnessVerdict], word: str
) -> tuple[list[str], dict[int, float]]:
    """Keeps the blocks, each called a `word`, that lie between two passed checks.

    Returns flags, and the resolution of each passed check by its block.
    """
    microwaves = Selection(record, "microwaves").table
    unlocked = set(microwaves["block"][microwaves["locked"] == 0].tolist())
    locked = set(microwaves["block"].tolist()) - unlocked
    rows.keep(np.isin(rows.table["block"], list(locked)), "have no locked frequency")
    verdicts = {
        number: judge(block)
        for number, block in blocks_of(Selection(record, "dither").kept()).items()
        if record.blocks[number].name.startswith(QUANTISATION_CHECK) and number in locked
    }
    vouched, pending = [], False
    for number in blocks_of(rows.kept()):
        before = [verdict for n, verdict in verdicts.items() if n < number][-1:]
        after = [verdict for n, verdict in verdicts.items() if n > number][:1]
        passed = not any(verdict.problem for verdict in before + after)
        if passed and before and (after or record.status == "running"):
            vouched.append(number)
            pending = not after
    rows.keep(
        np.isin(rows.table["block"], vouched), "lie between no two passed quantisation checks"
    )
    if not vouched:
        problems = [verdict.problem for verdict in verdicts.values() if verdict.problem]
        raise NoResultError(" ".join([*problems[-1:], f"No {word} is usable.", *rows.remarks]))
    resolutions = {n: verdict.resolution for n, verdict in verdicts.items() if not verdict.problem}
    return ["Provisional: quantisation has yet to be checked again."] * pending, resolutions


def flatness_remark(dither: float, resolution: float) -> str:
    return (
        f"The steps were flat over ±{format_quantity(dither, 'A')}; a slope of "
        f"{format_quantity(resolution, 'V', 2)} over that would have been seen."
    )


def _not_quantised(effect: str, array: ArraySpec, dither: float) -> FlatnessVerdict:
    return FlatnessVerdict(
        f"{array.name} is not quantised: a dither of "
        f"±{format_quantity(dither, 'A')} {effect}. It may have trapped flux: warm it "
        "above its transition and cool it again. Else check its power and its margins."
    )
