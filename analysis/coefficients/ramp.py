"""α and β from a ramp up and down, on which the standard lags behind its thermometer."""

import math
from dataclasses import dataclass

import numpy as np

from ..type_a import Floats
from .terms import ALPHA, BETA, DRIFT, Fit, UndeterminedError

LAG = "lag"
# Denser readings are averaged, for their noise would pass for a rate of change.
_MOST_POINTS, _FEWEST_POINTS, _FEWEST_ON_A_BRANCH = 300, 12, 4
# Each branch must cover this part of the whole range.
_LEAST_OVERLAP = 0.5


@dataclass(frozen=True)
class Ramp:
    fit: Fit
    """With a term for the lag, in seconds per kelvin."""
    plain: Fit
    with_drift: Fit
    """With a drift in place of the lag."""
    lowest: float
    highest: float
    errors: dict[str, tuple[float, float]]
    """What each independent cause does to α and to β, as standard uncertainties with signs."""

    @property
    def lag(self) -> float:
        """The seconds by which the standard follows its thermometer."""
        fit = self.fit
        slopes = fit[ALPHA] + 2 * fit[BETA] * fit.columns[ALPHA]
        rates = fit.columns[LAG] ** 2
        slope = float(slopes @ rates / rates.sum())
        return -fit[LAG] / slope if slope else math.nan


def fit_ramp(time: Floats, celsius: Floats, changes: Floats, about: float) -> Ramp:
    """Raises `UndeterminedError`, with the reason as a clause. `time` is in seconds, rising."""
    time, celsius, changes = _thinned(time, celsius, changes)
    if len(time) < _FEWEST_POINTS:
        raise UndeterminedError(f"a ramp needs {_FEWEST_POINTS} readings at different times")
    warming, rate = celsius - about, np.gradient(celsius, time)
    curve = {ALPHA: warming, BETA: warming**2}
    branches = [rate > 0.1 * rate.std(), rate < -0.1 * rate.std()]
    for rows in branches:
        is_short = np.count_nonzero(rows) < _FEWEST_ON_A_BRANCH
        if is_short or np.ptp(celsius[rows]) < _LEAST_OVERLAP * np.ptp(celsius):
            raise UndeterminedError(
                "the temperature must rise and fall over much the same range. Otherwise lag and "
                "drift cannot be told from a coefficient"
            )
    try:
        fit = Fit.of(curve | {LAG: rate}, changes)
        drift = {DRIFT: time - time[0]}
        both, with_drift = Fit.of({**fit.columns, **drift}, changes), Fit.of(curve | drift, changes)
        settled = changes - fit[LAG] * rate
        up, down = (Fit.of({k: v[r] for k, v in curve.items()}, settled[r]) for r in branches)
    except UndeterminedError:
        raise UndeterminedError("the temperature takes too few values for a curve") from None
    # Neighbouring residuals are much alike, so the fit's own uncertainty is far too small.
    errors = {
        "rising against falling": _difference(up, down, 2.0),
        "drift": _difference(both, fit, 1.0),
        **_scatter(fit),
    }
    ends = float(celsius.min()), float(celsius.max())
    return Ramp(fit, Fit.of(curve, changes), with_drift, *ends, errors)


def _thinned(time: Floats, *others: Floats) -> tuple[Floats, ...]:
    """Readings with one time become one point."""
    times, which = np.unique(time, return_inverse=True)
    if len(times) > _MOST_POINTS:
        which = which * _MOST_POINTS // len(times)
    return tuple(np.bincount(which, one) / np.bincount(which) for one in (time, *others))


def _difference(one: Fit, other: Fit, divisor: float) -> tuple[float, float]:
    return (one[ALPHA] - other[ALPHA]) / divisor, (one[BETA] - other[BETA]) / divisor


def _scatter(fit: Fit) -> dict[str, tuple[float, float]]:
    """The fit's covariance as two independent causes, enlarged for the residuals' correlation."""
    residuals = fit.residuals
    alike = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals or 1.0))
    alike = min(max(alike, 0.0), 1 - 1 / len(residuals))
    size = fit.deviation * math.sqrt((1 + alike) / (1 - alike))
    first = math.sqrt(fit.covariance(ALPHA, ALPHA))
    common = fit.covariance(ALPHA, BETA) / first
    rest = math.sqrt(max(fit.covariance(BETA, BETA) - common**2, 0.0))
    return {"scatter": (size * first, size * common), "scatter of the curvature": (0, size * rest)}
