"""The way through the tree for one point's results, and the method at its end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..entries import Entry, Floats, at
from ..methods import TREE
from . import bootstraps, questions
from .findings import Answer, Consensus, Findings, Sample, Settings, Spread, UnsuitableError, Way

_FEWEST_TESTED = 3
_NEGLIGIBLE_CORRELATION = 0.01
_TOO_FINE = 0.9  # of the weighted mean's uncertainty


@dataclass(frozen=True, eq=False)
class Basis:
    """The evaluation after DerSimonian and Laird, which keeps every correlation."""

    chi2: float
    p: float
    consensus: Consensus
    from_correlations: Floats
    """What they add to the variance of each d; it may be negative."""
    is_fitted: bool
    """The results come from a fit of the artefacts' drift."""


def findings_of(
    entries: Sequence[Entry],
    covariance: Floats,
    method: str,
    settings: Settings,
    basis: Basis,
) -> Findings:
    order = sorted(range(len(entries)), key=lambda i: entries[i].own_name)
    origin = min((entries[i] for i in order), key=lambda e: (not e.in_reference, e.u)).value
    rows = ((e.value - origin, e.u, e.dof, e.in_reference) for e in (entries[i] for i in order))
    sample = Sample(*map(np.array, zip(*rows, strict=True)))
    way = _way(sample, settings, (basis.chi2, basis.p))
    leaf = way.leaf if way and method == TREE else method
    correlated = strongest_correlation(entries, covariance)
    if basis.is_fitted:
        correlated = correlated or "through the artefacts' drift lines"
    if correlated and leaf == "dersimonian-laird":
        return Findings(leaf, way, basis.consensus, (), settings)
    try:
        found = _placed(_consensus(leaf, sample, settings), origin, np.argsort(order).tolist())
    except UnsuitableError as error:
        chosen = "" if leaf == method else ", which the tree chooses,"
        raise UnsuitableError(
            f"{entries[0].source}: {leaf}{chosen} cannot be used{at(entries[0].point)}: {error}."
        ) from None
    cautions = _cautions(leaf, sample, found, at(entries[0].point))
    if correlated:
        found = _with_shared_errors(found, entries, covariance, basis)
        cautions.append(
            f"The results{at(entries[0].point)} are correlated ({correlated}), and {leaf} takes "
            "them as independent. The reference value's uncertainty and each U(d) have been "
            "widened wherever the correlations widen those of a weighted mean, but never "
            "narrowed. mandel-paule allows for correlations in full."
        )
    return Findings(leaf, way, found, tuple(cautions), settings)


def strongest_correlation(entries: Sequence[Entry], covariance: Floats) -> str:
    """In words; empty if the results are as good as independent."""
    u = np.sqrt(np.diag(covariance))
    between = covariance / np.outer(u, u) - np.eye(len(u))
    i, j = sorted(divmod(int(np.abs(between).argmax()), len(u)))
    if abs(between[i, j]) < _NEGLIGIBLE_CORRELATION:
        return ""
    return f"up to {between[i, j]:.2f}, between {entries[i].lab} and {entries[j].lab}"


def nearest_weights(entries: Sequence[Entry], tau: float | None) -> Floats:
    """Of the weighted mean that stands in for a leaf where correlations must be propagated."""
    weights = np.array([e.in_reference / (e.u**2 + (tau or 0.0) ** 2) for e in entries])
    return weights / weights.sum()


def _way(sample: Sample, settings: Settings, chi_square: tuple[float, float]) -> Way | None:
    x, u, _ = sample.members
    if len(x) < _FEWEST_TESTED:
        return None
    return Way(
        Answer("homogeneous", *chi_square, settings.homogeneity),
        Answer("symmetric", *questions.symmetry(x), settings.symmetry),
        Answer("gaussian", *questions.normality((x - np.median(x)) / u), settings.normality),
    )


def _consensus(leaf: str, sample: Sample, settings: Settings) -> Consensus:
    if leaf == TREE:
        raise UnsuitableError(
            f"its tests need {_FEWEST_TESTED} results in the reference, and there are "
            f"{sample.inside.sum()}. Use weighted-mean"
        )
    if leaf == "dersimonian-laird":
        return bootstraps.adaptive_average(sample)
    if leaf == "weighted-median":
        return bootstraps.weighted_median(sample)
    from .hierarchical import hierarchical  # SciPy is slow to import

    return hierarchical(leaf, sample, settings.tau_scale)


def _placed(found: Consensus, origin: float, places: Sequence[int]) -> Consensus:
    return replace(
        found,
        value=origin + found.value,
        with_dark=tuple(found.with_dark[i] for i in places),
        without_dark=tuple(found.without_dark[i] for i in places),
        location=found.location and (origin + found.location[0], found.location[1]),
    )


def _cautions(leaf: str, sample: Sample, found: Consensus, where: str) -> list[str]:
    _, u, _ = sample.members
    cautions, is_median = [], leaf == "weighted-median"
    if len(u) < _FEWEST_TESTED:
        cautions.append(
            f"Only two results are in the reference{where}, and {leaf} is meant for three or "
            "more. Its figures rest mostly on its assumptions."
        )
    if (ratio := found.spread.u * math.sqrt((u**-2).sum())) < _TOO_FINE:
        cause = (
            "NIST's bootstrap gives too little where few results carry the weight, or many agree"
            if is_median
            else "The priors come from the values' scatter, which is small for their uncertainties"
        )
        cautions.append(
            f"The uncertainty of the reference value{where} is only {100 * ratio:.0f} % of the "
            f"weighted mean's, which is the least that the stated uncertainties support. {cause}."
        )
    return cautions


def _with_shared_errors(
    found: Consensus, entries: Sequence[Entry], covariance: Floats, basis: Basis
) -> Consensus:
    weights = nearest_weights(entries, found.tau)
    shared = float(weights @ (covariance - np.diag(np.diag(covariance))) @ weights)
    common = float(covariance[np.ix_(weights > 0, weights > 0)].min())
    u = math.sqrt(max(found.spread.u**2 + max(shared, 0.0), common))

    def widened(spreads: Sequence[Spread]) -> tuple[Spread, ...]:
        further = np.maximum(basis.from_correlations, 0.0).tolist()
        pairs = zip(spreads, further, strict=True)
        return tuple(one.times(math.sqrt(1 + variance / one.u**2)) for one, variance in pairs)

    return replace(
        found,
        spread=found.spread.times(u / found.spread.u),
        with_dark=widened(found.with_dark),
        without_dark=widened(found.without_dark),
    )
