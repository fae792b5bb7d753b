"""Generalised least squares over all the measurements of a point."""

import math
from collections.abc import Callable, Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...quantities import YEAR
from ..entries import Amount, Entry, Floats
from .common import Drift, Jump, Test, date_of
from .errors import Errors

Mask = NDArray[np.bool_]
_SINGULAR = 1e-10
_LEAST_REPEATABILITY = 1e-4  # of the variance
_HALVINGS = 16


class Equations:
    """Values and their errors. An estimate is a row of weights, one for each value."""

    def __init__(self, amounts: Sequence[Amount], cautious: bool = False) -> None:
        self.values = np.array([amount.value for amount in amounts])
        self._names = sorted({name for amount in amounts for name in amount.parts})
        places = {name: place for place, name in enumerate(self._names)}
        self._parts = np.zeros((len(amounts), len(places)))
        for row, amount in zip(self._parts, amounts, strict=True):
            row[[places[name] for name in amount.parts]] = list(amount.parts.values())
        self.covariance: Floats = self._parts @ self._parts.T
        self.cautious = cautious
        self.weighting = _sharing_the_smaller(self._parts) if cautious else self.covariance

    def amount(self, weights: Floats, offset: float = 0.0) -> Amount:
        parts = zip(self._names, (weights @ self._parts).tolist(), strict=True)
        return Amount(offset + float(weights @ self.values), {n: p for n, p in parts if p})

    def estimates(self, design: Floats, rows: Mask | None = None) -> Floats:
        """Of each column's parameter. Only the combinations that are determined mean anything."""
        rows = np.ones(len(design), dtype=bool) if rows is None else rows
        basis = _determined(design[rows])
        whiten = _whitening(self.weighting, rows)
        q, r = np.linalg.qr(whiten @ design[rows] @ basis)
        found = np.zeros(design.shape[::-1])
        found[:, rows] = basis @ np.linalg.solve(r, q.T @ whiten)
        return found

    def test(self, design: Floats, rows: Mask | None = None) -> Test:
        rows = np.ones(len(design), dtype=bool) if rows is None else rows
        basis, whiten = _determined(design[rows]), _whitening(self.covariance, rows)
        q, _ = np.linalg.qr(whiten @ design[rows] @ basis)
        white = whiten @ self.values[rows]
        dof = len(white) - basis.shape[1]
        return Test(float(np.sum((white - q @ (q.T @ white)) ** 2)) if dof else 0.0, dof)


class Travels:
    """A point's measurements, and the columns of the artefacts' lines and steps."""

    def __init__(self, errors: Sequence[Errors], steps: Sequence[tuple[str, float]] = ()) -> None:
        self.errors, self.steps = errors, steps
        self.entries = [one.entry for one in errors]
        self.dates = np.array([date_of(entry) for entry in self.entries])
        self.artefacts, self.of_artefact = self.groups(lambda entry: entry.artefact)
        self.labs, self.of_lab = self.groups(lambda entry: entry.participant)
        self._start, self._span = self.dates.min(), float(np.ptp(self.dates)) or 1.0
        rows = zip(self.entries, self.dates, strict=True)
        self.lines = np.array([self.row(entry.artefact, date) for entry, date in rows])
        # Taken off before any arithmetic, so that whole values lose no digits.
        self.origins = {
            name: min(e.value for e in self.entries if e.artefact == name)
            for name in self.artefacts
        }
        unsplit = any(one.unsplit for one in errors)
        self._cautious = unsplit or any(entry.from_session for entry in self.entries)
        self.amounts = self._amounts(self._repeatability() if unsplit else 0.0)
        self.equations = self.with_further([])

    def groups(self, key: Callable[[Entry], Hashable]) -> tuple[list[str], Floats]:
        """Their names, and for each a column that is 1 in its measurements' rows."""
        keys = [str(key(entry)) for entry in self.entries]
        names = list(dict.fromkeys(keys))
        return names, np.array([[own == name for name in names] for own in keys], dtype=float)

    def row(self, artefact: str, date: float) -> Floats:
        """What the intercepts, the slopes and the steps give to the artefact's value."""
        own = np.array([name == artefact for name in self.artefacts], dtype=float)
        passed = [name == artefact and date >= when for name, when in self.steps]
        return np.concatenate([own, own * (date - self._start) / self._span, passed])

    def with_further(self, amounts: Sequence[Amount], tau: float = 0.0) -> Equations:
        """`tau` is a further systematic error of each laboratory."""
        own = [
            amount + Amount(0.0, {f"{entry.participant}: τ": tau})
            for entry, amount in zip(self.entries, self.amounts, strict=True)
        ]
        return Equations([*own, *amounts], self._cautious)

    def value(self, lines: Floats, artefact: str, date: float) -> Amount:
        """`lines` holds the estimates of the columns of `self.lines`."""
        return self.equations.amount(self.row(artefact, date) @ lines, self.origins[artefact])

    def drifts(self, lines: Floats, date: float, reasons: Sequence[str] = ()) -> tuple[Drift, ...]:
        count, drifts = len(self.artefacts), []
        for place, artefact in enumerate(self.artefacts):
            value = self.value(lines, artefact, date)
            slope = self.equations.amount(lines[count + place] * (YEAR / self._span))
            jumps = tuple(
                Jump(when, size.value, size.u, reasons[n])
                for n, (name, when) in enumerate(self.steps)
                if name == artefact and (size := self.equations.amount(lines[2 * count + n]))
            )
            drifts.append(Drift(artefact, date, value.value, value.u, slope.value, slope.u, jumps))
        return tuple(drifts)

    def _amounts(self, repeatability: float) -> list[Amount]:
        return [
            one.amount(repeatability) - Amount(self.origins[one.entry.artefact])
            for one in self.errors
        ]

    def _repeatability(self) -> float:
        """The least share that explains how each laboratory's own results scatter."""
        design = np.hstack([self.lines, self.of_lab])
        low, high = math.log(_LEAST_REPEATABILITY), 0.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            test = Equations(self._amounts(math.exp(middle))).test(design)
            low, high = (middle, high) if test.chi2 > test.dof else (low, middle)
        return math.exp(high)


def rank(design: Floats) -> int:
    return _determined(design).shape[1]


def undetermined(design: Floats) -> Mask:
    """The columns whose parameters the rows leave free."""
    return np.sum(_determined(design) ** 2, axis=1) < 1 - math.sqrt(_SINGULAR)


def _determined(design: Floats) -> Floats:
    """A basis of the parameters' combinations that the rows determine."""
    _, sizes, axes = np.linalg.svd(design, full_matrices=False)
    return axes[sizes > _SINGULAR * sizes.max(initial=0.0)].T


def _whitening(covariance: Floats, rows: Mask) -> Floats:
    inside = covariance[np.ix_(rows, rows)]
    u = np.sqrt(np.diag(inside))
    return np.linalg.inv(np.linalg.cholesky(inside / np.outer(u, u))) / u


def _sharing_the_smaller(parts: Floats) -> Floats:
    """With weights from this, an error whose size is only estimated cannot be made to cancel."""
    weighting = np.zeros((len(parts), len(parts)))
    for column in parts.T:
        rows = np.flatnonzero(column)
        squares, signs = column[rows] ** 2, np.sign(column[rows])
        weighting[np.ix_(rows, rows)] += np.minimum.outer(squares, squares) * np.outer(signs, signs)
    return weighting
