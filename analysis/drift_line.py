"""A standard's values over time: a line by generalised least squares, and what departs from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .fields import Uncertain
from .quantities import YEAR
from .repeats import Combination, positive_weights
from .type_a import Floats

SHORTEST_SPAN = 7 * 86400.0
"""Values closer together than this show no drift."""
_THREE_SIGMA = 0.99865


@dataclass(frozen=True)
class DriftLine:
    pivot: float
    """The Unix time at which the line's value and its slope are uncorrelated."""
    value: Uncertain
    """The standard's value at the pivot; its uncertainty holds the instability."""
    slope: Uncertain | None
    """Per year."""
    instability: float
    """The standard deviation of the standard about its line, beyond the values' uncertainties."""
    chi2: float
    dof: int

    def at(self, utc: float) -> Uncertain:
        if self.slope is None:
            return self.value
        years = (utc - self.pivot) / YEAR
        parts = ((self.value.u, self.value.dof), (abs(self.slope.u * years), self.slope.dof))
        u = math.hypot(*(part for part, _ in parts))
        # Both parts owe their finite dof to the one instability, so they do not average.
        spread = sum((part / u) ** 2 / math.sqrt(dof) for part, dof in parts if dof) ** 2
        value = self.value.value + self.slope.value * years
        return Uncertain(value=value, u=u, dof=1 / spread if spread else None)


@dataclass(frozen=True)
class Chart:
    line: DriftLine
    departs: tuple[bool, ...]
    used: tuple[bool, ...]
    """A value that departs is still in the line, and widens it, unless it is beyond doubt."""
    scores: tuple[float | None, ...]
    """Each value's distance from what the others predict, in standard uncertainties of that."""


def control_chart(times: Floats, values: Floats, errors: Floats | Combination) -> Chart:
    """Sets aside, one at a time, the value that the others make least likely.

    `errors` may be a bare covariance, if that is known exactly.
    """
    from scipy.special import stdtrit

    combination = errors if isinstance(errors, Combination) else None
    covariance = errors.covariance if isinstance(errors, Combination) else errors

    rows = range(len(times))
    kept, used = list(rows), list(rows)
    terms = 2 if np.ptp(times) >= SHORTEST_SPAN else 1

    def fit(some: list[int]) -> _Fit:
        return _Fit(times[some], values[some], covariance[np.ix_(some, some)], terms)

    while len(kept) > max(terms + 1, len(times) // 2 + 1):
        whole = fit(kept)
        place = int(np.argmax(np.abs(np.nan_to_num(whole.scores(whole.excess())))))
        others = kept[:place] + kept[place + 1 :]
        if terms == 2 and np.ptp(times[others]) < SHORTEST_SPAN:
            break
        # The suspect must not widen the limit that it is held to.
        score, bare = whole.scores(fit(others).excess())[place], whole.scores(0.0)[place]
        dof = _dof(bare**2, score**2, len(others) - terms) if score else None
        if not abs(score) > (stdtrit(dof, _THREE_SIGMA) if dof else 3.0):
            break
        # A few values may agree by luck. Dropping the rest would hide an unstable standard.
        if abs(score) > stdtrit(len(others) - terms, _THREE_SIGMA):
            used.remove(kept[place])
        kept = others
    final = fit(kept)
    excess = final.excess()
    scores = dict(zip(kept, final.scores(excess).tolist(), strict=True))
    for row in set(rows) - set(kept):
        scores[row] = float(fit([*kept, row]).scores(excess)[-1])
    return Chart(
        fit(used).line(combination, used),
        tuple(row not in kept for row in rows),
        tuple(row in used for row in rows),
        tuple(score if math.isfinite(score) else None for _, score in sorted(scores.items())),
    )


def patterns(scores: Sequence[float | None]) -> list[tuple[str, range]]:
    """What is out of control though no single value departs, with the latest stretch of each.

    These are Nelson's rules 2, 3 and 5.
    """
    z = np.array([math.nan if score is None else score for score in scores])
    rules: dict[str, tuple[int, Callable[[Floats], Any]]] = {
        "Nine values in a row lie on one side of the line": (9, lambda x: all(x > 0)),
        "Six values in a row move in one direction": (6, lambda x: all(np.diff(x) > 0)),
        "Two of three values lie beyond the same warning limit": (3, lambda x: sum(x > 2) >= 2),
    }
    found = []
    for text, (length, holds) in rules.items():
        stretches = (range(end - length, end) for end in range(len(z), length - 1, -1))
        if latest := next((s for s in stretches if holds(z[s]) or holds(-z[s])), None):
            found.append((text, latest))
    return found


def excess_variance(values: Floats, covariance: Floats) -> float:
    """Of values of one quantity: the scatter that their covariance does not explain."""
    return _Fit(np.zeros(len(values)), values, covariance, 1).excess()


class _Fit:
    """Works in the covariance's eigenvectors, where adding an excess variance is cheap."""

    def __init__(self, times: Floats, values: Floats, covariance: Floats, terms: int) -> None:
        self._time, self._offset = float(times.mean()), float(np.median(values))
        variances, self._axes = np.linalg.eigh(covariance)
        self._variances = np.maximum(variances, 1e-12 * variances[-1])
        design = np.vander((times - self._time) / YEAR, terms, increasing=True)
        self._design, self._values = self._axes.T @ design, self._axes.T @ (values - self._offset)
        self._dof = len(times) - terms
        self._covariance = covariance

    def excess(self) -> float:
        """The variance which, added to every value's, makes χ² its degrees of freedom."""
        from scipy.optimize import brentq

        if self._dof < 1 or self._chi2(0.0) <= self._dof:
            return 0.0
        most = 2 * float(self._values @ self._values) / self._dof
        root = brentq(lambda x: self._chi2(x * most) - self._dof, 0, 1, xtol=1e-300, maxiter=2000)
        return float(np.asarray(root)) * most

    def scores(self, excess: float) -> Floats:
        """NaN for a value that the others cannot predict."""
        _, covariance, weights, residuals = self._solve(excess)
        pulls = self._axes @ (self._design * weights[:, None])
        alone = self._axes**2 @ weights
        left = alone - np.einsum("ij,jk,ik->i", pulls, covariance, pulls)
        known = (left > 1e-9 * alone) & (self._dof > 0)
        return self._axes @ (weights * residuals) / np.sqrt(np.where(known, left, np.nan))

    def line(self, combination: Combination | None, rows: list[int]) -> DriftLine:
        """`rows` are this fit's among those of `combination`."""
        excess = self.excess()
        further = excess * np.eye(len(rows))
        total = self._covariance + further
        weighting = combination.weighting[np.ix_(rows, rows)] + further if combination else total
        centre, shares = self._shares(weighting)
        covariance = shares @ total @ shares.T
        if combination and len(shares) == 2:
            # A line that shrinks from run to run by chance must not be extrapolated to nothing.
            level, trend = shares @ combination.erratic[rows]
            covariance -= (level @ trend) * (1 - np.eye(2))
        looseness = self._looseness(excess)

        def estimate(terms: list[float], offset: float, wanders: bool) -> Uncertain:
            weights = terms @ shares
            variance = float(terms @ covariance @ terms) + wanders * excess
            growth = float(weights @ weights) + wanders
            # Satterthwaite's, but no fewer than a fit to the scatter alone would have.
            spread = min(1 / self._dof, looseness * (growth / variance) ** 2) if excess else 0.0
            if combination:
                of_all = np.zeros(len(combination.covariance))
                of_all[rows] = weights
                spread += combination.looseness(of_all) / variance**2
            value = offset + float(weights @ self._axes @ self._values)
            dof = max(1 / spread, 1.0) if spread > 1e-9 else None
            return Uncertain(value=value, u=math.sqrt(variance), dof=dof)

        years, slope = 0.0, None
        if len(shares) == 2:
            years, slope = float(-covariance[0, 1] / covariance[1, 1]), estimate([0, 1], 0.0, False)
        value = estimate([1, years][: len(shares)], self._offset, True)
        fit = (math.sqrt(excess), self._chi2(0.0), self._dof)
        return DriftLine(self._time + (centre + years) * YEAR, value, slope, *fit)

    def _shares(self, weighting: Floats) -> tuple[float, Floats]:
        """The values' mean date; and what each gives to the level there, and to the slope."""
        level, design = positive_weights(weighting), self._axes @ self._design
        if design.shape[1] == 1:
            return 0.0, level[None]
        pulls = np.linalg.solve(weighting, design)
        return float(level @ design[:, 1]), np.array(
            [level, np.linalg.solve(design.T @ pulls, pulls.T)[1]]
        )

    def _looseness(self, excess: float) -> float:
        """Half the variance of the excess, from its restricted likelihood."""
        _, covariance, weights, _ = self._solve(excess)
        pulls = self._design * weights[:, None]
        projector = np.diag(weights) - pulls @ covariance @ pulls.T
        return 1 / float(np.sum(projector**2)) if excess else 0.0

    def _chi2(self, excess: float) -> float:
        *_, weights, residuals = self._solve(excess)
        return float(weights @ residuals**2)

    def _solve(self, excess: float) -> tuple[Floats, Floats, Floats, Floats]:
        weights = 1 / (self._variances + excess)
        covariance: Any = np.linalg.inv(self._design.T @ (self._design * weights[:, None]))
        estimates = covariance @ (self._design.T @ (weights * self._values))
        return estimates, covariance, weights, self._values - self._design @ estimates


def _dof(variance: float, stated: float, dof: int) -> float | None:
    """Welch-Satterthwaite, where all that exceeds the stated variance is an estimate."""
    share = 1 - stated / variance
    return dof / share**2 if share > 1e-6 else None
