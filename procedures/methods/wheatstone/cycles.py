"""Cuts a cycle's readings into its zeros, balances and trial steps."""

import itertools
from dataclasses import dataclass

import numpy as np

from ....recording.session import Table
from .ratio import Point, sensitivity
from .tables import Stage

_HALF = (Stage.BALANCE, Stage.TRIAL, Stage.ZERO)
_CYCLE = (Stage.ZERO, *_HALF, *_HALF)


@dataclass(frozen=True)
class Balance:
    """One polarity of one cycle."""

    polarity: int
    point: Point
    """Less the circuit's zero, interpolated to its time."""
    sensitivity: float
    zero_change: float
    """The detector's zero after, less that before."""
    seconds: float
    """From the one zero to the other."""


def is_whole(cycle: Table) -> bool:
    return tuple(stage for stage, _ in itertools.groupby(cycle["stage"].tolist())) == _CYCLE


def balances_of(cycle: Table) -> list[Balance]:
    starts = np.concatenate(([0], np.flatnonzero(np.diff(cycle["stage"])) + 1))
    columns = [_voltage(cycle, "unknown"), _voltage(cycle, "reference"), cycle["detector"]]
    sums = np.add.reduceat(np.column_stack([*columns, cycle["elapsed"]]), starts)
    means = sums / np.diff(starts, append=len(cycle))[:, None]
    balances = []
    for first in (0, len(_HALF)):
        before, balance, trial, after = means[first : first + 4]
        per_second = (after - before) / (after[-1] - before[-1])
        point, stepped = (
            Point(*(mean - before - per_second * (mean[-1] - before[-1]))[:3].tolist())
            for mean in (balance, trial)
        )
        polarity = int(cycle["polarity"][starts[first + 1]])
        change, seconds = (after - before)[2:].tolist()
        balances.append(Balance(polarity, point, sensitivity(point, stepped), change, seconds))
    return balances


def _voltage(cycle: Table, arm: str) -> np.ndarray:
    return cycle.data.get(f"{arm}_voltage", cycle[f"{arm}_set"])
