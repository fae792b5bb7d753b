"""The core that serves every design: reference value, χ² test, degrees of equivalence, pairs."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..type_a import Floats
from .entries import Entry, covariance_of

SIGNIFICANCE = 0.05
COVERAGE_FACTOR = 2.0


@dataclass(frozen=True)
class Reference:
    value: float
    u: float
    chi2: float
    dof: int
    p: float

    @property
    def U(self) -> float:
        return COVERAGE_FACTOR * self.u


@dataclass(frozen=True)
class Equivalence:
    entry: Entry
    in_reference: bool
    d: float
    u_d: float

    @property
    def U_d(self) -> float:
        return COVERAGE_FACTOR * self.u_d

    @property
    def En(self) -> float:
        return self.d / self.U_d if self.u_d else 0.0


@dataclass(frozen=True)
class Pair:
    a: str
    b: str
    d: float
    u: float


@dataclass(frozen=True)
class Round:
    """One χ² test, and what followed from it."""

    reference: Reference
    dropped: str | None
    reason: str


@dataclass(frozen=True)
class PointEvaluation:
    point: str
    unit: str
    reference: Reference
    labs: tuple[Equivalence, ...]
    pairs: tuple[Pair, ...]
    rounds: tuple[Round, ...]

    @property
    def consistent(self) -> bool:
        return self.reference.p >= SIGNIFICANCE


def evaluate(entries: Sequence[Entry], exclude: bool = True) -> list[PointEvaluation]:
    """The weighted mean of each point. With `exclude`, outliers go until the χ² test passes."""
    points: dict[str, list[Entry]] = {}
    for entry in entries:
        points.setdefault(entry.point, []).append(entry)
    return [_evaluate_point(group, exclude) for group in points.values()]


def _evaluate_point(entries: Sequence[Entry], exclude: bool) -> PointEvaluation:
    _check(entries)
    covariance = covariance_of(entries)
    members = [index for index, entry in enumerate(entries) if entry.in_reference]
    rounds: list[Round] = []
    while True:
        reference, labs = _weighted_mean(entries, covariance, members)
        if reference.p >= SIGNIFICANCE:
            reason = "The results are consistent."
        elif not exclude:
            reason = "The results are not consistent; this method excludes none."
        elif len(members) == 2:
            reason = (
                "These two results disagree. There is no consistent subset; neither is dropped."
            )
        else:
            worst = max(members, key=lambda index: (abs(labs[index].En), entries[index].lab))
            lab, deviation = entries[worst].lab, COVERAGE_FACTOR * abs(labs[worst].En)
            reason = (
                f"p is below 5 %: {lab} is dropped, with the largest |d|/u(d), {deviation:.1f}."
            )
            rounds.append(Round(reference, lab, reason))
            members.remove(worst)
            continue
        rounds.append(Round(reference, None, reason))
        pairs = _pairs(entries, covariance)
        first = entries[0]
        return PointEvaluation(first.point, first.unit, reference, labs, pairs, tuple(rounds))


def _weighted_mean(
    entries: Sequence[Entry], covariance: Floats, members: list[int]
) -> tuple[Reference, tuple[Equivalence, ...]]:
    """Generalised least squares over `members`, and every entry's difference from it."""
    from scipy.special import chdtrc

    origin = entries[members[0]].value  # differences keep the digits that large values lose
    values = np.array([entry.value - origin for entry in entries])
    inside = covariance[np.ix_(members, members)]
    precision = np.linalg.solve(inside, np.ones(len(members)))
    variance = 1 / float(precision.sum())
    weights = precision * variance
    mean = float(weights @ values[members])
    d = values - mean
    chi2 = float(d[members] @ np.linalg.solve(inside, d[members]))
    dof = len(members) - 1
    variance_d = np.diag(covariance) + variance - 2 * covariance[:, members] @ weights
    labs = tuple(
        Equivalence(entry, index in members, float(d[index]), math.sqrt(max(variance_d[index], 0)))
        for index, entry in enumerate(entries)
    )
    return Reference(origin + mean, math.sqrt(variance), chi2, dof, float(chdtrc(dof, chi2))), labs


def _pairs(entries: Sequence[Entry], covariance: Floats) -> tuple[Pair, ...]:
    return tuple(
        Pair(a.lab, b.lab, a.value - b.value, math.sqrt(a.u**2 + b.u**2 - 2 * covariance[i, j]))
        for (i, a), (j, b) in itertools.combinations(enumerate(entries), 2)
    )


def _check(entries: Sequence[Entry]) -> None:
    first = entries[0]
    at = f" at '{first.point}'" if first.point else ""
    seen: set[str] = set()
    for entry in entries:
        if entry.unit != first.unit:
            raise InputError(
                f"{entry.source}: the unit is '{entry.unit}', but '{first.unit}' in "
                f"{first.source}. Give all results{at} in one unit."
            )
        if entry.lab in seen:
            raise InputError(
                f"{entry.source}: a second result of {entry.lab}{at}. Remove it, or name it apart."
            )
        seen.add(entry.lab)
    if sum(entry.in_reference for entry in entries) < 2:
        raise InputError(
            f"{first.source}: a comparison needs two results in the reference{at}. Add another."
        )
