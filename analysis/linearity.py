"""A meter's errors at known levels: the line through them, and what repeats beside that line."""

import math
from dataclasses import dataclass

import numpy as np

from .budget import coverage_factor
from .fields import Uncertain
from .type_a import Floats

GAIN, NONLINEARITY = "gain error", "non-linearity"
# How seldom noise may pass for a level's own larger scatter, or for a bend at any of the levels.
_FALSE_ALARM = 0.01


@dataclass(frozen=True)
class ErrorLine:
    """reading − true value = offset + gain · true value + residual, by least squares."""

    offset: float
    gain: float
    residuals: Floats
    deviation: float
    """Of the errors from the line, whether by noise or by a bend."""
    u_gain: float
    """From that deviation alone."""

    @classmethod
    def of(cls, levels: Floats, errors: Floats) -> "ErrorLine":
        weights = slope_weights(levels)
        gain, residuals = float(weights @ errors), residual_weights(levels) @ errors
        deviation = math.hypot(*residuals) / math.sqrt(len(levels) - 2)
        offset = float(errors.mean() - gain * levels.mean())
        return cls(offset, gain, residuals, deviation, deviation * math.hypot(*weights))


def slope_weights(levels: Floats, polarity: int = 0) -> Floats:
    """The slope is this weighted sum of the errors. One polarity's takes zero with it."""
    chosen = polarity * levels >= 0
    centred = chosen * (levels - levels[chosen].mean())
    return centred / (centred @ centred)


def residual_weights(levels: Floats) -> Floats:
    """Each row gives one level's departure from the fitted line."""
    line = np.outer(levels - levels.mean(), slope_weights(levels)) + 1 / len(levels)
    return np.eye(len(levels)) - line


@dataclass(frozen=True)
class Sweeps:
    levels: Floats
    errors: Floats
    """A row for each sweep, and a column for each level."""
    least: Uncertain | None = None
    """The uncertainty of one of those errors by the noise from reading to reading alone."""

    @property
    def mean(self) -> Floats:
        return self.errors.mean(axis=0)

    @property
    def residuals(self) -> Floats:
        """Each sweep's, from its own line."""
        return self.errors @ residual_weights(self.levels).T

    def noise(self, weights: Floats) -> Uncertain:
        """The weighted sum of the mean errors, with what does not repeat at any of the levels."""
        count, size = self.errors.shape
        residuals, dof = self.residuals, (count - 1) * (size - 2)
        variance = float(np.sum((residuals - residuals.mean(axis=0)) ** 2)) / dof
        if self.least and self.least.u**2 > variance:  # few sweeps may agree by chance
            variance, dof = self.least.u**2, self.least.dof
        u = math.sqrt(variance / count) * math.hypot(*weights)
        return Uncertain(value=float(weights @ self.mean), u=u, dof=dof)

    def wander(self, weights: Floats) -> Uncertain:
        """What that sum scatters from sweep to sweep beyond the `noise`."""
        count = len(self.errors)
        whole = float(np.var(self.errors @ weights, ddof=1)) / count
        u = math.sqrt(max(whole - self.noise(weights).u ** 2, 0.0))
        return Uncertain(value=0.0, u=u, dof=count - 1)

    def is_noisier(self, weights: Floats) -> bool:
        """Whether its `wander` is more than chance."""
        from scipy.special import fdtri

        noise, wander = self.noise(weights), self.wander(weights)
        limit = fdtri(len(self.errors) - 1, noise.dof, 1 - _FALSE_ALARM)
        return bool(wander.u**2 > (limit - 1) * noise.u**2)


def least_bend(u: float, dof: float, levels: int) -> float:
    """The departure at one of so many levels that its errors do not explain.

    Noise alone makes the largest of 21 residuals about 2 u, so U would find a bend in most meters.
    """
    return u * coverage_factor(dof, 1 - _FALSE_ALARM / levels)
