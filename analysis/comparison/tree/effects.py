"""The laboratories' effects λ and true uncertainties σ, on the grids over which they are summed.

In all three models λ is normal, or skew normal, with a width s. The Gauss model has s = τ; in the
other two, s is itself spread about τ. So a result's density is worked out once for each s, and a
matrix then mixes the widths for every τ.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..entries import Floats

_SLANT_SCALE = 4.0  # of α's normal prior
_TAILS_SHAPE, _TAILS_RATE = 3.0, 0.25  # of ν's gamma prior
_EXACT_DOF = 1e6
_NEGLIGIBLE = 12.0  # a weight's natural logarithm, below the largest


@dataclass(frozen=True, eq=False)
class Effects:
    tau: Floats
    """`knee` times the sinh of (k + ½) `step`: even steps near zero, and logarithmic above."""
    knee: float
    step: float
    widths: Floats
    slants: Floats
    """The skew model's δ, symmetric about zero."""
    mixing: Floats | None
    """The weight of each width, by ν, τ and width."""
    log_prior: Floats
    """By slant, ν and τ."""

    @property
    def is_skew(self) -> bool:
        return len(self.slants) > 1

    @property
    def shifts(self) -> Floats:
        """The consensus value less μ, by slant and τ."""
        return math.sqrt(2 / math.pi) * np.outer(self.slants, self.tau)


def effects_of(model: str, count: int, tau_scale: float, finest: float, widest: float) -> Effects:
    """The steps shrink with the `count` of results, as the posterior does."""
    # With heavy tails, even a τ far below every uncertainty shapes the likelihood.
    knee = min(finest, tau_scale) / (10 if model == "hierarchical-skew" else 2)
    step = min(0.2, 0.7 / math.sqrt(count))
    largest = max(widest, tau_scale) * 10 ** (1 + 2 / (count - 1))
    t = np.arange(step / 2, math.asinh(largest / knee), step)
    tau = knee * np.sinh(t)
    log_prior = (np.log(np.cosh(t)) - np.log1p((tau / tau_scale) ** 2))[None, None]
    if model == "hierarchical-gauss":
        return Effects(tau, knee, step, tau, np.zeros(1), None, log_prior)
    spacing = 0.2 if model == "hierarchical-skew" else step
    widths = np.exp(np.arange(math.log(knee / 50), math.log(5 * largest), spacing))
    ratio = (widths / tau[:, None]) ** 2
    if model == "hierarchical-laplace":
        # A Laplace distribution is a normal one whose variance is exponentially distributed.
        mixing = special.softmax(np.log(ratio) - ratio, axis=1)[None]
        return Effects(tau, knee, step, widths, np.zeros(1), mixing, log_prior)
    t = np.linspace(-3.6, 3.6, 1 + 2 * max(10, math.ceil(1.5 * math.sqrt(count))))
    of_slant = np.log(np.cosh(t)) - (np.sinh(t) / _SLANT_SCALE) ** 2 / 2
    # A gross outlier calls for tails far heavier than the prior expects.
    nu = np.geomspace(0.1, 55, max(13, math.ceil(2.2 * math.sqrt(count))))[:, None, None]
    mixing = special.softmax(-nu / 2 * (np.log(ratio) + 1 / ratio), axis=2)
    mixing *= special.gammaincc(nu / 2, nu / 2 / ratio[:, -1:] / math.exp(spacing))
    of_tails = _TAILS_SHAPE * np.log(nu[:, 0]) - _TAILS_RATE * nu[:, 0]
    log_prior = log_prior + of_tails + of_slant[:, None, None]
    return Effects(tau, knee, step, widths, np.tanh(t), mixing, log_prior)


@dataclass(frozen=True, eq=False)
class Result:
    x: float
    sigma: Floats
    weights: Floats
    """Of each σ, from its prior and the stated uncertainty alone."""

    def densities(self, mu: Floats, widths: Floats) -> tuple[Floats, Floats]:
        """For effects without a slant, by μ, width and σ; and the deviations over their spread."""
        spread = np.hypot(widths[:, None], self.sigma)
        z = (self.x - mu)[:, None, None] / spread
        return np.exp(-0.5 * z * z) * (self.weights / spread), z

    def tilts(self, slants: Floats, widths: Floats) -> Floats:
        """A slant multiplies a density by 1 + erf(tilt × z). By slant, width and σ."""
        reduced = slants[:, None, None] * widths[:, None] / np.hypot(widths[:, None], self.sigma)
        return reduced / np.sqrt(2 * (1 - reduced**2))

    def likelihood(self, mu: Floats, effects: Effects) -> Floats:
        """By μ, slant, ν and τ, up to a factor."""
        densities, z = self.densities(mu, effects.widths)
        found = densities.sum(axis=2)[:, None]
        if effects.is_skew:
            tilts = self.tilts(effects.slants[len(effects.slants) // 2 + 1 :], effects.widths)
            odd = np.einsum("mwk,mawk->maw", densities, special.erf(z[:, None] * tilts))
            found = np.maximum(np.concatenate([found - odd[:, ::-1], found, found + odd], 1), 0.0)
        if effects.mixing is not None:
            count = len(effects.widths)
            found = found.reshape(-1, count) @ effects.mixing.reshape(-1, count).T
        return found.reshape(len(mu), *effects.log_prior.shape)


def result_of(x: float, u: float, dof: float, scale: float, span: float, price: float) -> Result:
    """`scale` is that of σ's prior, and `span` the range of the values.

    A large σ can explain an outlier, however unlikely the stated uncertainty makes it. So the grid
    goes on until τ would explain it at a lower `price`, in log probability per e-fold.
    """
    if dof >= _EXACT_DOF:
        return Result(x, np.array([u]), np.ones(1))
    step = 1.2 / math.sqrt(2 * dof + 6)
    largest = math.log(max(span, scale, u) / u) + 1 + 6 / (dof + 1)
    t = step * np.arange(-12, math.ceil(largest / step))
    sigma = u * np.exp(t)
    log_weights = (1 - dof) * t - dof / 2 * np.expm1(-2 * t) - np.log1p((sigma / scale) ** 2)
    log_weights -= log_weights.max()
    gain = np.where(t > 0, min(price * math.log1p(span / u), (span / u) ** 2 / 2), 0.0)
    used = log_weights > -_NEGLIGIBLE - gain
    return Result(x, sigma[used], np.exp(log_weights[used]))
