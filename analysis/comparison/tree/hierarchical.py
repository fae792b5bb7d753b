"""The three hierarchical models: consensus value, dark uncertainty and degrees of equivalence."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..entries import Floats
from .effects import Result, effects_of, result_of
from .findings import COVERAGE, Consensus, Sample, Spread, UnsuitableError
from .posterior import Posterior

MOST_SKEW_RESULTS = 100
_MAD_TO_SIGMA = 1.4826
_TIE = 1e-7
_WIDEST_RATIO = 1e13
_REACH = 60
_BINS = 160
_SPREAD_STEP = 0.05
_REPRESENTATIVES = 120


def hierarchical(model: str, sample: Sample, tau_scale: float | None = None) -> Consensus:
    x, u, dof = sample.members
    origin, size = float(np.median(x)), float(x.std(ddof=1))
    tau_scale = tau_scale or _MAD_TO_SIGMA * float(np.median(np.abs(x - origin)))
    _check(model, x, u, tau_scale)
    posterior = _posterior(model, (x - origin) / size, u / size, dof, tau_scale / size)
    mass, effects = posterior.mass, posterior.effects
    mean, deviation = _moments(posterior.mu[:, None, None] + effects.shifts, mass)
    half_width = _holding_95(
        lambda U: float((posterior.below(mean + U) - posterior.below(mean - U)).sum()), deviation
    )
    differences = _Differences(posterior, mean, Spread(deviation, half_width))
    members = iter(posterior.results)
    results = (
        next(members) if inside else Result(0.0, np.array([own / size]), np.ones(1))
        for own, inside in zip(sample.u, sample.inside, strict=True)
    )
    with_dark, without_dark = zip(*map(differences.spreads, results), strict=True)
    low, tau, high = (posterior.tau_quantiles((0.025, 0.5, 0.975)) * size).tolist()
    location, u_location = _moments(posterior.mu, mass.sum(axis=(1, 2)))
    return Consensus(
        origin + mean * size,
        Spread(deviation, half_width).times(size),
        tuple(one.times(size) for one in with_dark),
        tuple(one.times(size) for one in without_dark),
        tau,
        (low, high),
        (origin + location * size, u_location * size) if effects.is_skew else None,
    )


def _check(model: str, x: Floats, u: Floats, tau_scale: float) -> None:
    if np.ptp(x) <= _TIE * u.min():
        raise UnsuitableError(
            "all the values are equal, and the priors take their scales from the values' "
            "scatter. Use weighted-mean"
        )
    if tau_scale <= _TIE * u.min():
        raise UnsuitableError(
            "over half of the values are equal, so their median absolute deviation is zero and "
            "gives τ no prior. Give the values more digits, state the scale of that prior in a "
            "study, or use weighted-median or mandel-paule"
        )
    if max(np.ptp(x), u.max(), tau_scale) > _WIDEST_RATIO * min(u.min(), tau_scale):
        raise UnsuitableError(
            f"the values, their uncertainties and τ's prior span more than a factor of "
            f"{_WIDEST_RATIO:g}. Check the exponents and the units"
        )
    if model == "hierarchical-skew" and len(x) > MOST_SKEW_RESULTS:
        raise UnsuitableError(
            f"it takes at most {MOST_SKEW_RESULTS} results, not {len(x)}. Use hierarchical-laplace"
        )


def _posterior(model: str, x: Floats, u: Floats, dof: Floats, tau_scale: float) -> Posterior:
    count, span, typical = len(x), float(np.ptp(x)), float(np.median(u))
    effects = effects_of(model, count, tau_scale, float(u.min()), max(span, float(u.max())))
    price = 4 if effects.is_skew else count + 2  # heavy tails take an outlier without a large τ
    results = [result_of(x[j], u[j], dof[j], typical, span, price) for j in range(count)]
    w, reach = u**-2, _REACH * max(1.0, typical)
    width = min(max(w.sum() ** -0.5, tau_scale / 4 / math.sqrt(count)), 0.5)
    finest = x[np.lexsort((x, u))[:3]]
    marks = np.array([-reach, reach, w @ x / w.sum(), *finest, *np.quantile(x, (0.1, 0.9))])
    return Posterior(results, effects, width, marks)


class _Differences:
    """The consensus value's error plus a laboratory's own, which is normal for each τ and σ."""

    def __init__(self, posterior: Posterior, mean: float, spread: Spread) -> None:
        self._posterior, self._variance = posterior, spread.u**2
        outward = spread.U / 2 * np.sinh(np.sinh(np.linspace(0, 3.2, _BINS + 1)))
        edges = mean + np.concatenate([-outward[:0:-1], outward])
        self._mass = np.diff([posterior.below(edge) for edge in edges], axis=0)
        """By bin of the consensus value, and τ."""
        self._distances, self._blur = (outward[1:] + outward[:-1]) / 2, np.diff(outward) / 12**0.5
        between = (posterior.mu[1:] + posterior.mu[:-1]) / 2
        self._nearest = np.searchsorted(between, (edges[1:] + edges[:-1]) / 2)

    def spreads(self, result: Result) -> tuple[Spread, Spread]:
        """With τ, and without."""
        joint, tau = self._mass[..., None] * self._shares(result), self._posterior.effects.tau
        joint = joint[_BINS:] + joint[_BINS - 1 :: -1]  # only the distance from the mean matters
        return (
            self._spread(joint.reshape(_BINS, -1), np.hypot(tau[:, None], result.sigma).ravel()),
            self._spread(joint.sum(axis=1), result.sigma),
        )

    def _shares(self, result: Result) -> Floats:
        """The probability of each σ, for each bin and τ."""
        posterior, effects = self._posterior, self._posterior.effects
        if len(result.sigma) == 1:
            return np.ones(1)
        if not effects.is_skew:
            densities = result.densities(posterior.mu, effects.widths)[0]
            mixed = densities if effects.mixing is None else effects.mixing[0] @ densities
            return _normalised(mixed)[self._nearest]
        # Here σ is tied to τ alone, through pairs of μ and slant that each stand for equal mass.
        assert effects.mixing is not None
        by_pair = posterior.mass.sum(axis=2)
        levels = (np.arange(_REPRESENTATIVES) + 0.5) / _REPRESENTATIVES
        mu, slant = np.unravel_index(np.searchsorted(by_pair.cumsum(), levels), by_pair.shape)
        densities, z = result.densities(posterior.mu[mu], effects.widths)
        densities *= special.erfc(-z * result.tilts(effects.slants[slant], effects.widths))
        shares = _normalised(np.tensordot(posterior.tails, effects.mixing, 1) @ densities)
        return _normalised((_normalised(posterior.mass[mu, slant])[..., None] * shares).sum(axis=0))

    def _spread(self, mass: Floats, own: Floats) -> Spread:
        u = math.sqrt(self._variance + mass.sum(axis=0) @ own**2)
        if len(own) > _BINS:
            mass, own = _gathered(mass, own)
        bins, columns = np.nonzero(np.abs(mass) > 1e-9)
        distance, weights = self._distances[bins], mass[bins, columns]
        width = np.hypot(own[columns], self._blur[bins])

        def held(U: float) -> float:
            inside = special.ndtr((U - distance) / width) - special.ndtr((-U - distance) / width)
            return float(weights @ inside)

        return Spread(u, _holding_95(held, u))


def _gathered(mass: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The same mass on fewer spreads: those within a few per cent become their weighted mean."""
    logs, totals = np.log(spreads), np.abs(mass).sum(axis=0) + 1e-300
    groups = np.unique(((logs - logs.min()) / _SPREAD_STEP).astype(int), return_inverse=True)[1]
    means = np.bincount(groups, totals * logs) / np.bincount(groups, totals)
    return np.array([np.bincount(groups, row) for row in mass], float), np.exp(means)


def _normalised(weights: Floats) -> Floats:
    weights = weights + 1e-300
    return weights / weights.sum(axis=-1, keepdims=True)


def _moments(values: Floats, mass: Floats) -> tuple[float, float]:
    mean = float((mass * values).sum())
    return mean, math.sqrt((mass * (values - mean) ** 2).sum())


def _holding_95(held: Callable[[float], float], u: float) -> float:
    """The half-width, by the Illinois method. By Chebyshev's inequality it is below 5u."""
    a, b = 0.0, 5 * u
    at_a, at_b = -COVERAGE, held(b) - COVERAGE
    c = 2 * u
    for _ in range(100):
        at_c = held(c) - COVERAGE
        if abs(at_c) < 1e-9:
            break
        a, at_a = (b, at_b) if at_c * at_b < 0 else (a, at_a / 2)
        b, at_b = c, at_c
        c = b - at_b * (b - a) / (at_b - at_a)
    return c
