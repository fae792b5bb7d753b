"""The two leaves for homogeneous results: the adaptive weighted average and the weighted median."""

import math

import numpy as np

from ..entries import Floats
from .findings import COVERAGE, SEED, Consensus, Sample, Spread

TRIALS = 20_000
_FEWEST_RESAMPLED = 15
_ONE_SIGMA = math.erf(math.sqrt(0.5))
_TIE = 1e-7


def adaptive_average(sample: Sample) -> Consensus:
    """DerSimonian and Laird's estimate, with a bootstrap that allows for how little τ is known."""
    x, u, dof = sample.members
    generator = np.random.default_rng(SEED)
    value, u_value, tau = map(float, _dersimonian_laird(x, u))
    dark = _draw_tau(x, u, generator)[:, None] * generator.standard_normal((TRIALS, len(sample.x)))
    own = sample.u * generator.standard_normal(dark.shape)
    stated = u / np.sqrt(_variance_ratios(dof, generator))
    drawn = _dersimonian_laird((dark + own)[:, sample.inside], stated)[0]
    return Consensus(
        value,
        Spread.normal(u_value),
        tuple(_spread(errors - drawn) for errors in (dark + own).T),
        tuple(_spread(errors - drawn) for errors in own.T),
        tau,
        bootstrap=_spread(drawn),
    )


def weighted_median(sample: Sample) -> Consensus:
    x, u, dof = sample.members
    generator = np.random.default_rng(SEED)
    value = float(_medians(x[None], u[None] ** -2)[0])
    shifts = np.zeros(TRIALS)
    if len(set(x.tolist())) >= _FEWEST_RESAMPLED:
        picks = generator.integers(len(x), size=(TRIALS, len(x)))
        shifts = _medians(x[picks], u[picks] ** -2) - value
    # Resampling gives no uncertainty at all where one value wins most of the trials.
    if not _half_width(shifts, _ONE_SIGMA):
        scales = u / 2 / _variance_ratios(2 * dof + 2, generator)
        shifts = _medians(generator.laplace(x - value, scales), scales**-2)
    of_d = tuple(_spread(own * generator.standard_normal(TRIALS) - shifts) for own in sample.u)
    spread = Spread(_half_width(shifts, _ONE_SIGMA), _half_width(shifts, COVERAGE))
    return Consensus(value, spread, of_d, of_d)


def _medians(x: Floats, weights: Floats) -> Floats:
    """Of each row: the value with at most half the weight on either side, or the middle of two."""
    order = np.argsort(x, axis=1)
    ordered, rows = np.take_along_axis(x, order, axis=1), np.arange(len(x))
    below = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    low, high = ((below < (0.5 + side) * below[:, -1:]).sum(axis=1) for side in (-_TIE, _TIE))
    return (ordered[rows, low] + ordered[rows, high]) / 2


def _moments(x: Floats, w: Floats) -> tuple[Floats, Floats]:
    """Of each row: Cochran's Q, and the slope of its expectation against τ²."""
    total = w.sum(axis=-1)
    q = (w * (x - ((w * x).sum(axis=-1) / total)[..., None]) ** 2).sum(axis=-1)
    # Summed over pairs, so that one dominant weight cannot cancel the others' digits.
    return q, 2 * (w[..., 1:] * w.cumsum(axis=-1)[..., :-1]).sum(axis=-1) / total


def _dersimonian_laird(x: Floats, u: Floats) -> tuple[Floats, Floats, Floats]:
    q, slope = _moments(x, u**-2)
    tau2 = np.maximum((q - x.shape[-1] + 1) / slope, 0.0)
    w = 1 / (u**2 + tau2[..., None])
    return (w * x).sum(axis=-1) / w.sum(axis=-1), w.sum(axis=-1) ** -0.5, np.sqrt(tau2)


def _draw_tau(x: Floats, u: Floats, generator: np.random.Generator) -> Floats:
    """From a gamma distribution with the mean and variance of Q (Biggerstaff and Tweedie)."""
    w, dof = u**-2, len(x) - 1
    q, slope = map(float, _moments(x, w))
    between = np.outer(w, w) / w.sum()
    np.fill_diagonal(between, 0.0)
    curvature = float((between**2).sum() + (between.sum(axis=0) ** 2).sum())
    excess = q - dof
    variance = 2 * dof + 4 * excess + 2 * curvature * (excess / slope) ** 2
    if min(q, variance) < _TIE:
        return np.zeros(TRIALS)
    # Its own stream, since a gamma draw uses up a varying count of random numbers.
    drawn = generator.spawn(1)[0].gamma(q**2 / variance, variance / q, TRIALS)
    return np.sqrt(np.maximum(drawn - dof, 0.0) / slope)


def _variance_ratios(dof: Floats, generator: np.random.Generator) -> Floats:
    """χ²(ν)/ν, for each trial and result."""
    ratios, finite = np.ones((TRIALS, len(dof))), np.isfinite(dof)
    ratios[:, finite] = generator.chisquare(dof[finite], (TRIALS, int(finite.sum()))) / dof[finite]
    return np.maximum(ratios, 1e-30)


def _half_width(errors: Floats, coverage: float) -> float:
    return float(np.quantile(np.abs(errors), coverage))


def _spread(errors: Floats) -> Spread:
    return Spread(float(errors.std()), _half_width(errors, COVERAGE))
