"""Each round of the χ² test in full: every result's weight, difference and term of χ²."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core import PointEvaluation, evaluate_point


@dataclass(frozen=True)
class RoundInFull:
    point: PointEvaluation
    """As it stands in this round."""
    terms: tuple[float | None, ...] | None
    """Of χ², for the results in the reference. None where χ² is no sum over the results."""


def round_in_full(point: PointEvaluation, place: int) -> RoundInFull:
    state = point if place == len(point.rounds) - 1 else _earlier(point, place)
    return RoundInFull(state, _terms(state, point.rounds[place].reference.chi2))


def _earlier(point: PointEvaluation, place: int) -> PointEvaluation:
    """Only a weighted mean has earlier rounds, and all but the last of them drop one result."""
    dropped = {one.dropped for one in point.rounds[:place]}
    entries = [replace(e, in_reference=False) if e.lab in dropped else e for e in point.entries]
    return evaluate_point(entries, "weighted-mean-all", point.covariance, point.fit)


def _terms(point: PointEvaluation, chi2: float) -> tuple[float | None, ...] | None:
    """d·V⁻¹d, result by result. For independent results each term is (d/u)²."""
    inside = [i for i, lab in enumerate(point.labs) if lab.in_reference]
    scale = min(point.labs[i].entry.u for i in inside)
    d = np.array([point.labs[i].d for i in inside]) / scale
    covariance = point.covariance[np.ix_(inside, inside)] / scale**2
    try:
        precision = np.linalg.solve(covariance, np.ones(len(d)))
        d -= precision @ d / precision.sum()
        terms = dict(zip(inside, (d * np.linalg.solve(covariance, d)).tolist(), strict=True))
    except np.linalg.LinAlgError:
        return None
    if not math.isclose(math.fsum(terms.values()), chi2, rel_tol=1e-6, abs_tol=1e-6):
        return None
    return tuple(map(terms.get, range(len(point.labs))))
