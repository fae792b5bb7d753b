"""What a series of readings says: mean, drift, stability, and dependence on another channel."""

import math
from dataclasses import dataclass

import numpy as np

from ..type_a import Floats, allan_deviation

# Below this many independent readings, a series has not begun to average down.
_FEW_INDEPENDENT = 10
_GAP, _OUTLIER = 5, 10


@dataclass(frozen=True)
class CorrelatedMean:
    u: float
    dof: float
    independent: float
    """The number of independent readings that the series is worth."""
    settled: bool


@dataclass(frozen=True)
class Slope:
    value: float
    u: float


def correlated_mean(values: Floats) -> CorrelatedMean:
    """The uncertainty of the mean of two or more readings, from their autocorrelation.

    That is summed up to its first zero. A series that wanders hides part of its correlation in
    its own mean, so there the Allan deviation of its halves and thirds sets a floor.
    """
    count = len(values)
    deviations = values - values.mean()
    independent, lags = _independent_readings(deviations)
    u = math.sqrt(float(deviations @ deviations) / (count * (independent - 1)))
    settled = independent >= min(_FEW_INDEPENDENT, count / 3)
    if not settled:
        u = max(u, *(allan_deviation(values, count // parts) for parts in (2, 3)))
    dof = max(1.0, min(count - 1, count / (2 * lags + 1)))
    return CorrelatedMean(u, dof, independent, settled)


def slope(values: Floats, against: Floats, beside: Floats | None = None) -> Slope | None:
    """By least squares, with a term in `beside` if given. None where the data do not tell.

    The uncertainty allows for the correlation of the residuals.
    """
    x, y = against - against.mean(), values - values.mean()
    size, terms = float(x @ x), 2
    if beside is not None and np.ptp(beside):
        other, terms = beside - beside.mean(), 3
        x, y = (one - other * (other @ one) / (other @ other) for one in (x, y))
    if len(x) <= terms or not np.ptp(against) or x @ x <= 1e-12 * size:
        return None
    value = float(x @ y / (x @ x))
    residuals = y - value * x
    independent = _independent_readings(residuals)[0]
    variance = float(residuals @ residuals) / max(independent - terms, 1)
    return Slope(value, math.sqrt(variance / float(x @ x)))


def allan_deviations(values: Floats) -> dict[int, float]:
    """For means of 1, 2, 4… readings, up to a third of them."""
    sizes = (2**power for power in range(max(1, len(values) // 3).bit_length()))
    return {size: allan_deviation(values, size) for size in sizes if len(values) > 1}


def spacing(elapsed: Floats) -> tuple[float, Floats]:
    """The mean step from one reading to the next, and the gaps that it leaves out."""
    steps = np.diff(elapsed)
    if not steps.any():
        return 0.0, steps[:0]
    # Stamps coarser than the readings give steps of zero.
    is_gap = steps > _GAP * np.median(steps[steps > 0])
    return float(steps[~is_gap].mean()), steps[is_gap]


def outliers(values: Floats) -> Floats:
    """The readings that lie far beyond the range of the central nine tenths."""
    if len(values) < 20:
        return values[:0]
    low, high = np.quantile(values, [0.05, 0.95])
    reach = _OUTLIER / 3 * (high - low)
    return values[(values < low - reach) | (values > high + reach)] if reach else values[:0]


def _independent_readings(deviations: Floats) -> tuple[float, int]:
    """Their effective number, and how many lags are correlated."""
    count = len(deviations)
    if not np.ptp(deviations):
        return count, 0
    padded = 1 << (2 * count - 1).bit_length()
    covariance = np.fft.irfft(np.abs(np.fft.rfft(deviations, padded)) ** 2, padded)[:count]
    lags = int(np.argmax(covariance[1:] <= 0))
    return max(2.0, count / (1 + 2 * float(covariance[1 : lags + 1].sum() / covariance[0]))), lags
