"""The bridge's arithmetic: a resistance ratio from voltages near null."""

import statistics
from collections.abc import Sequence
from typing import NamedTuple


class Point(NamedTuple):
    """The two voltages and the detector's reading, at one setting of the bridge."""

    unknown: float
    reference: float
    detector: float


def sensitivity(balance: Point, trial: Point) -> float:
    """The detector's change per volt of the reference. It absorbs its gain and its loading."""
    return (trial.detector - balance.detector) / (trial.reference - balance.reference)


def ratio_at(balance: Point, slope: float) -> float:
    """Rx/Rs, from the reference's voltage that would have given an exact null."""
    return -balance.unknown / (balance.reference - balance.detector / slope)


def polarity_ratios(balances: Sequence[Point], slope: float) -> tuple[float, float]:
    """The mean ratio with the unknown's voltage positive, and with it negative."""
    positive, negative = (
        statistics.fmean(ratio_at(b, slope) for b in balances if b.unknown * sign > 0)
        for sign in (+1, -1)
    )
    return positive, negative


def bridge_ratio(balances: Sequence[Point], slope: float) -> float:
    """Both polarities weigh the same, so that every steady offset cancels."""
    return statistics.fmean(polarity_ratios(balances, slope))
