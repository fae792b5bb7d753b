"""A circulation whose errors are known to be shared, so that the lines can allow for them.

A line through all results takes up a part of the laboratories' systematic errors as slope. The
pilot's visits then seem to disagree, by far more than their repeatability. So the lines are
fitted with the whole covariance, and their errors go into every d and into the χ² test.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import Fit, PointEvaluation, Refit
from ..entries import Entry, Floats, grouped
from ..linking import link_point, with_every_correlation
from .common import Difference, Line, Reduced, Trace, as_result, date_of
from .errors import Errors
from .least_squares import Mask, Travels, rank


class CorrelatedCirculation:
    def __init__(self, errors: Sequence[Errors], fit_to: str | None) -> None:
        self._travels = travels = Travels(errors)
        self._fit_to = fit_to
        self._visits = list(grouped(travels.entries, lambda entry: entry.lab).values())
        _, self._of_visit = travels.groups(lambda entry: entry.lab)
        weights = self._of_visit.T / np.diag(travels.equations.covariance)
        self._shares = weights / weights.sum(axis=1, keepdims=True)

    def reduced(self) -> Reduced:
        """A result's u is that of its own measurements. The lines' errors come with the fit."""
        equations, shares = self._travels.equations, self._shares
        members = [n for n, visit in enumerate(self._visits) if visit[0].in_reference]
        values = self._residuals(self._basis(members)) @ equations.values
        entries = tuple(
            as_result(visit, replace(equations.amount(own), value=float(value)))
            for visit, own, value in zip(self._visits, shares, values, strict=True)
        )
        weighting = shares @ equations.weighting @ shares.T if equations.cautious else None
        return Reduced(entries, fit=Fit(weighting, self._refit), conclude=self._conclude)

    def _basis(self, members: Sequence[int]) -> Mask:
        """The measurements that the lines go through."""
        inside = self._of_visit[:, list(members)].sum(axis=1) > 0
        if not self._fit_to:
            return inside
        rows = zip(self._travels.entries, inside, strict=True)
        return np.array(
            [e.participant == self._fit_to and (kept or not e.in_reference) for e, kept in rows]
        )

    def _residuals(self, basis: Mask) -> Floats:
        lines = self._travels.lines
        return self._shares - self._shares @ lines @ self._travels.equations.estimates(lines, basis)

    def _refit(self, members: Sequence[int]) -> Refit | None:
        equations, lines = self._travels.equations, self._travels.lines
        basis, visits = self._basis(members), self._of_visit[:, list(members)]
        if rank(lines[basis]) < lines.shape[1]:
            return None
        inside = visits.sum(axis=1) > 0
        # A pilot that is wholly outside the reference lends its slopes, but not its level.
        agreeing = (
            lines if (basis & inside).any() else np.column_stack([lines, basis.astype(np.float64)])
        )
        apart = equations.test(np.hstack([agreeing, visits]), basis | inside)
        test = equations.test(agreeing, basis | inside).beyond(apart)
        residuals = self._residuals(basis)
        covariance = residuals @ equations.covariance @ residuals.T
        return Refit(residuals @ equations.values, covariance, test.chi2, test.dof)

    def _conclude(self, point: PointEvaluation, keys: Sequence[Entry]) -> Reduced:
        travels, equations = self._travels, self._travels.equations
        basis = self._basis([n for n, lab in enumerate(point.labs) if lab.in_reference])
        lines, residuals = equations.estimates(travels.lines, basis), self._residuals(basis)
        differences, traces = [], []
        for artefact, own in grouped(travels.entries, lambda entry: entry.artefact).items():
            ends = (min(map(date_of, own)), max(map(date_of, own)))
            values = tuple(travels.value(lines, artefact, end).value for end in ends)
            traces.append(Trace(tuple(own), Line(ends, values, (1.0, 1.0))))
        each = np.eye(len(basis)) - travels.lines @ lines
        for e, weights in zip(travels.entries, each, strict=True):
            line, d = travels.value(lines, e.artefact, date_of(e)), equations.amount(weights)
            differences.append(Difference(e.lab, e.artefact, e.date, e.unit, e.amount(), line, d))
        covariance = residuals @ equations.covariance @ residuals.T
        link = with_every_correlation(point, covariance, link_point(point, keys)) if keys else None
        return Reduced(
            tuple(point.entries),
            tuple(sorted(differences, key=lambda one: travels.artefacts.index(one.artefact))),
            tuple(traces),
            full_covariance=covariance,
            drifts=travels.drifts(lines, float(travels.dates.min())),
            link=link,
        )
