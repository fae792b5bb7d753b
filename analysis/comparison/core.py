"""The core that serves every design: reference value, χ² test, degrees of equivalence, pairs."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ..repeats import Combination
from . import estimators
from .checks import check_covariance, check_entries
from .chi_square import SIGNIFICANCE, p_value
from .entries import Entry, Floats, at, covariance_of, grouped
from .estimators import Estimate
from .methods import METHODS, PILOT, TREE_METHODS
from .subsets import EnumerationLimitError, largest_consistent_subsets
from .tree.findings import DEFAULT_SETTINGS, Consensus, Findings, Settings, Spread
from .tree.leaves import Basis, findings_of, nearest_weights

COVERAGE_FACTOR = 2.0
_TIE = 1e-7  # closer than this, a choice would rest on the rounding of floats
_TIES_NAMED = 5
_ESTIMATORS = {
    "mean": estimators.mean,
    "median": estimators.median,
    "dersimonian-laird": estimators.dersimonian_laird,
    "mandel-paule": estimators.mandel_paule,
}


@dataclass(frozen=True)
class Reference:
    value: float
    u: float
    chi2: float
    """Of the results in the reference about their weighted mean, whatever the method."""
    dof: int
    p: float
    tau: float | None = None
    U_95: float | None = None
    """Where the method gives its own interval."""

    @property
    def U(self) -> float:
        return self.U_95 or COVERAGE_FACTOR * self.u


@dataclass(frozen=True)
class Equivalence:
    entry: Entry
    in_reference: bool
    d: float
    u_d: float
    reason: str = ""
    """Why it is outside the reference, or was kept in."""
    U_95: float | None = None

    @property
    def U_d(self) -> float:
        return self.U_95 or COVERAGE_FACTOR * self.u_d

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
class Refit:
    """The results as differences from lines that go through some of them, and the test of those."""

    values: Floats
    covariance: Floats
    """With the lines' errors, and so possibly singular."""
    chi2: float
    dof: int


@dataclass(frozen=True)
class Fit:
    """What a design that fits the artefacts' drift tells the core."""

    weighting: Floats | None = None
    """What the weights come from, if not from the covariance."""
    refit: Callable[[Sequence[int]], Refit | None] | None = None
    """For these places in the reference. None if they do not determine the lines."""


@dataclass(frozen=True)
class PointEvaluation:
    point: str
    unit: str
    method: str
    reference: Reference
    labs: tuple[Equivalence, ...]
    pairs: tuple[Pair, ...]
    rounds: tuple[Round, ...]
    covariance: Floats = field(compare=False, repr=False)
    weights: tuple[float, ...] | None = None
    """Each result's share of the reference value. Medians and hierarchical models have none."""
    fit: Fit | None = field(default=None, compare=False, repr=False)
    tree: Findings | None = None

    @property
    def consistent(self) -> bool:
        return self.reference.p >= SIGNIFICANCE

    @property
    def entries(self) -> list[Entry]:
        return [lab.entry for lab in self.labs]


def evaluate(entries: Sequence[Entry], method: str = METHODS[0]) -> list[PointEvaluation]:
    points = grouped(entries, lambda entry: entry.point)
    return [evaluate_point(group, method) for group in points.values()]


def evaluate_point(
    entries: Sequence[Entry],
    method: str = METHODS[0],
    covariance: Floats | None = None,
    fit: Fit | None = None,
    settings: Settings = DEFAULT_SETTINGS,
) -> PointEvaluation:
    if method in TREE_METHODS:
        classical = evaluate_point(entries, "dersimonian-laird", covariance, fit)
        return _by_the_tree(classical, method, settings)
    check_entries(entries)
    covariance = covariance_of(entries) if covariance is None else covariance
    pooled, weighting = (covariance, fit.weighting) if fit else _for_sessions(entries, covariance)
    check_covariance(entries, pooled)
    first, data = entries[0], _Data(entries, pooled, weighting, fit)
    if len(data.members) < (1 if method == PILOT else 2):
        raise InputError(
            f"{first.source}: the reference value{at(first.point)} needs at least two results, "
            f"and {len(data.members)} of {len(entries)} may enter it. Exclude fewer."
        )
    rounds, dropped = _select(data, method)
    if data.refit:
        values = data.refit.values.tolist()
        entries = [replace(e, value=value) for e, value in zip(entries, values, strict=True)]
    estimate = data.estimate(method)
    tested = range(len(entries)) if method == PILOT else data.members
    reference = data.reference(estimate, tested)
    rounds.append(Round(reference, None, _conclusion(reference, method, data)))
    labs = []
    for entry, i in zip(entries, data.places, strict=True):
        decided = entry.reason or ("" if entry.in_reference else "By decision.")
        d, u_d = data.values[i] - estimate.value, root(estimate.covariance_d[i, i])
        found = (float(d) * data.scale, u_d * data.scale, dropped.get(i, decided))
        labs.append(Equivalence(entry, i in data.members, *found))
    weights = None if estimate.weights is None else tuple(estimate.weights[data.places].tolist())
    pairs = pairs_of(entries, data.refit.covariance if data.refit else covariance)
    tables = (tuple(labs), pairs, tuple(rounds))
    return PointEvaluation(
        first.point, first.unit, method, reference, *tables, covariance, weights, fit
    )


def covariance_of_equivalences(point: PointEvaluation, covariance: Floats) -> Floats:
    """Of the point's degrees of equivalence, if its results have this covariance."""
    data = _Data(point.entries, covariance)
    if point.weights is None and not point.tree:
        spread = estimators.median(*data.arguments).covariance_d
        return spread[np.ix_(data.places, data.places)] * data.scale**2
    total = covariance + (point.reference.tau or 0.0) ** 2 * np.eye(len(covariance))
    weights = np.array(point.weights or nearest_weights(point.entries, point.reference.tau))
    return estimators.linear(np.zeros(len(total)), total, weights).covariance_d


def pairs_of(entries: Sequence[Entry], covariance: Floats) -> tuple[Pair, ...]:
    standing = [(i, entry) for i, entry in enumerate(entries) if entry.represents]
    v = covariance.tolist()
    return tuple(
        Pair(a.lab, b.lab, a.value - b.value, root(v[i][i] + v[j][j] - 2 * v[i][j]))
        for (i, a), (j, b) in itertools.combinations(standing, 2)
    )


def root(variance: float) -> float:
    """Rounding may leave a variance of zero slightly negative."""
    return math.sqrt(max(variance, 0.0))


def _by_the_tree(classical: PointEvaluation, method: str, settings: Settings) -> PointEvaluation:
    """`classical` is by DerSimonian and Laird. Its χ² test and its pairs hold for every leaf."""
    fit, covariance = classical.reference, classical.covariance
    to_d = np.eye(len(covariance)) - np.array(classical.weights)
    dark = (fit.tau or 0.0) ** 2 * (to_d**2).sum(axis=1)
    variances = np.array([lab.u_d**2 for lab in classical.labs]) - dark
    generalised = Consensus(
        fit.value,
        Spread.normal(fit.u),
        tuple(Spread.normal(lab.u_d) for lab in classical.labs),
        tuple(Spread.normal(root(variance)) for variance in variances),
        fit.tau,
    )
    from_others = variances - to_d**2 @ np.diag(covariance)
    basis = Basis(fit.chi2, fit.p, generalised, from_others, classical.fit is not None)
    tree = findings_of(classical.entries, covariance, method, settings, basis)
    found = tree.consensus
    fit = replace(fit, value=found.value, u=found.spread.u, U_95=found.spread.U, tau=found.tau)
    labs = tuple(
        replace(lab, d=lab.entry.value - found.value, u_d=spread.u, U_95=spread.U)
        for lab, spread in zip(classical.labs, found.with_dark, strict=True)
    )
    rounds = (Round(fit, None, _conclusion(fit, method, _Data(classical.entries, covariance))),)
    weights = classical.weights if tree.leaf == classical.method else None
    return replace(
        classical,
        method=method,
        reference=fit,
        labs=labs,
        rounds=rounds,
        weights=weights,
        tree=tree,
    )


def _for_sessions(entries: Sequence[Entry], covariance: Floats) -> tuple[Floats, Floats | None]:
    """The covariance to go by, and what the weights come from, if not from that."""
    runs = [entry for entry in entries if entry.from_session]
    names = [name for run in runs for name in (*run.shared, run.origin and run.origin.method)]
    if len(set(names) - {None}) == len(names) - names.count(None):
        return covariance, None
    combination = Combination(entries)
    stated = covariance - covariance_of(entries)
    if not stated.any():
        return combination.covariance, combination.weighting
    weighting = combination.weighting + stated
    is_possible = np.linalg.eigvalsh(weighting)[0] > 0
    return covariance, weighting if is_possible else np.diag(np.diag(weighting))


class _Data:
    """The results by name, centred and scaled: neither their order nor their size can matter."""

    def __init__(
        self,
        entries: Sequence[Entry],
        covariance: Floats,
        weighting: Floats | None = None,
        fit: Fit | None = None,
    ) -> None:
        order = sorted(range(len(entries)), key=lambda i: entries[i].own_name)
        self.places: list[int] = np.argsort(order).tolist()
        self.entries = [entries[i] for i in order]
        self.members = [i for i, entry in enumerate(self.entries) if entry.in_reference]
        finest = min(self.entries, key=lambda entry: (not entry.in_reference, entry.u))
        self.origin, self.scale = finest.value, finest.u
        self.values = np.array([entry.value - self.origin for entry in self.entries]) / self.scale
        self.covariance = covariance[np.ix_(order, order)] / self.scale**2
        self._weighting = (
            None if weighting is None else weighting[np.ix_(order, order)] / self.scale**2
        )
        self._order, self._fit_again = order, fit and fit.refit
        self.refit: Refit | None = None
        self.keep(self.members)

    def keep(self, members: list[int]) -> bool:
        """Makes these the members, unless fitted lines would leave nothing of them to test."""
        if self._fit_again:
            refit = self._fit_again([self._order[i] for i in members])
            if refit is None or (self.refit and not refit.dof):
                return False
            self.refit, self.values = refit, (refit.values[self._order] - self.origin) / self.scale
        self.members = members
        return True

    @property
    def arguments(self) -> tuple[Floats, Floats, list[int]]:
        return self.values, self.covariance, self.members

    def estimate(self, method: str) -> Estimate:
        found = self._estimate(method)
        if self.refit is None or (found.weights is None and method != "median"):
            return found
        complete = self.refit.covariance[np.ix_(self._order, self._order)] / self.scale**2
        if found.weights is None:
            spread = estimators.median(self.values, complete, self.members)
        else:
            further = (found.tau or 0.0) ** 2 * np.eye(len(complete))
            spread = estimators.linear(self.values, complete + further, found.weights)
        return replace(found, covariance_d=spread.covariance_d)

    def _estimate(self, method: str) -> Estimate:
        if method not in _ESTIMATORS:
            return estimators.weighted_mean(*self.arguments, weighting=self._weighting)
        found = _ESTIMATORS[method](*self.arguments)
        if self._weighting is None:
            return found
        if found.tau is not None:
            return estimators.weighted_mean(*self.arguments, found.tau, self._weighting)
        # The median's trials may fall a little short of what all results have in common.
        common = root(float(self.covariance[np.ix_(self.members, self.members)].min()))
        return replace(found, u=max(found.u, common))

    def reference(self, estimate: Estimate, tested: Sequence[int]) -> Reference:
        chi2, dof = estimators.chi_square(self.values, self.covariance, tested), len(tested) - 1
        if self.refit:
            chi2, dof = self.refit.chi2, self.refit.dof
        tau = None if estimate.tau is None else estimate.tau * self.scale
        value = self.origin + estimate.value * self.scale
        return Reference(value, estimate.u * self.scale, chi2, dof, p_value(chi2, dof), tau)

    def names(self, places: Sequence[int]) -> str:
        return ", ".join(self.entries[i].lab for i in places)


def _select(data: _Data, method: str) -> tuple[list[Round], dict[int, str]]:
    """Takes outliers from `data.members`. Gives the rounds that did so, and each one's reason."""
    choose = {"weighted-mean": _worst, "largest-consistent-subset": _outside_subset}.get(method)
    rounds: list[Round] = []
    dropped: dict[int, str] = {}
    while choose and len(data.members) > 2:
        estimate = data.estimate(method)
        reference = data.reference(estimate, data.members)
        if reference.p >= SIGNIFICANCE:
            break
        outliers, reason = choose(data, estimate)
        if not outliers or not data.keep([i for i in data.members if i not in outliers]):
            break
        rounds.append(Round(reference, data.names(outliers), f"p is below 5 %: {reason}"))
        dropped |= dict.fromkeys(outliers, f"By the χ² test, in round {len(rounds)}.")
    return rounds, dropped


def _worst(data: _Data, estimate: Estimate) -> tuple[list[int], str]:
    deviations = {
        i: abs(data.values[i] - estimate.value) / (root(estimate.covariance_d[i, i]) or math.inf)
        for i in data.members
        if not data.entries[i].kept
    }
    if not deviations:
        return [], ""
    largest = max(deviations.values())
    worst, *tied = (i for i, deviation in deviations.items() if deviation >= largest * (1 - _TIE))
    which = "the largest |d|/u(d)"
    if len(deviations) < len(data.members):
        if largest <= COVERAGE_FACTOR:  # the fault lies with a result that must be kept
            return [], ""
        which += " of those not kept by decision"
    reason = f"{data.names([worst])} is dropped, with {which}, {largest:.1f}."
    return [worst], reason + (f" {data.names(tied)} tied; the names decided." if tied else "")


def _outside_subset(data: _Data, _: Estimate) -> tuple[list[int], str]:
    kept = [i for i in data.members if data.entries[i].kept]
    try:
        subsets, chi2 = largest_consistent_subsets(*data.arguments, kept)
    except EnumerationLimitError as error:
        first = data.entries[0]
        raise EnumerationLimitError(
            f"{first.source}: largest-consistent-subset is past its limit{at(first.point)}: "
            f"{error}. Exclude known outliers by decision, or choose another method."
        ) from None
    if not len(subsets):
        return [], ""

    def outside(row: int) -> list[int]:
        return sorted(set(data.members) - set(subsets[row].tolist()))

    best = min(np.flatnonzero(chi2 <= chi2.min() * (1 + _TIE) + _TIE).tolist(), key=outside)
    reason = f"the largest consistent subset leaves out {data.names(outside(best))}."
    if len(subsets) > 1:
        others = [row for row in np.argsort(chi2)[: _TIES_NAMED + 1].tolist() if row != best]
        named = (f"{data.names(outside(row))} (χ² = {chi2[row]:.2f})" for row in others)
        reason += (
            f" {len(subsets)} subsets of this size tie, and that with the smallest χ² is taken. "
            f"The next would leave out: {'; '.join(named)}."
        )
    return outside(best), reason


def _conclusion(reference: Reference, method: str, data: _Data) -> str:
    if reference.p >= SIGNIFICANCE:
        return "The results are consistent."
    if method == PILOT:
        return "The two laboratories disagree."
    if reference.tau is not None:
        return "The results are not consistent as stated; τ is added to every uncertainty."
    if method not in ("weighted-mean", "largest-consistent-subset"):
        return "The results are not consistent; this method excludes none."
    if len(data.members) == 2:
        return "These two results disagree. There is no consistent subset; neither is dropped."
    if any(entry.kept for entry in data.entries):
        return "The results are not consistent, because of those that are kept by decision."
    if data.refit:
        return "The results are not consistent, and the drift lines can spare none of them."
    return "No two results agree. There is no consistent subset; none is dropped."
