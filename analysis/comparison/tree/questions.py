"""The tree's tests of symmetry and of Gaussian shape. That of homogeneity is the χ² test."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from ..entries import Floats
from .findings import SEED

_MOST_ENUMERATED = 21
_DRAWS = 50_000
_ROWS_AT_ONCE = 5_000
_TIE = 1e-6  # values such as 10.000012 keep only nine digits of their deviations
_NORMAL = NormalDist()


def symmetry(x: Floats) -> tuple[float, float]:
    """Miao, Gel and Gastwirth's T, and the share of sign changes with as large a |T|."""
    deviations = np.sort(x) - x.mean()
    observed = float(_skewness(deviations[None])[0])
    as_large = np.concatenate(
        [np.abs(_skewness(signs * deviations)) >= abs(observed) - _TIE for signs in _signs(len(x))]
    )
    return observed, float(as_large.mean())


def _skewness(rows: Floats) -> Floats:
    count, ordered = rows.shape[1], np.sort(rows, axis=1)
    median = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
    # The mean distance from the median is the upper half's sum less the lower half's.
    distance = ordered @ np.sign(np.arange(count) - (count - 1) / 2) / count
    spread = distance * math.sqrt(math.pi / 2 * (math.pi / 2 - 1) / count)
    is_flat = distance <= _TIE * np.abs(median)
    return (ordered.mean(axis=1) - median) / np.where(is_flat, np.inf, spread)


def _signs(count: int) -> Iterator[Floats]:
    if count > _MOST_ENUMERATED:
        generator = np.random.default_rng(SEED)
        for _ in range(_DRAWS // _ROWS_AT_ONCE):
            yield np.where(generator.integers(2, size=(_ROWS_AT_ONCE, count)), -1.0, 1.0)
        return
    total = 2 ** (count - 1)  # changing every sign leaves |T| as it is
    for start in range(0, total, _ROWS_AT_ONCE):
        numbers = np.arange(start, min(start + _ROWS_AT_ONCE, total))
        yield np.where(numbers[:, None] >> np.arange(count) & 1, -1.0, 1.0)


def normality(z: Floats) -> tuple[float, float]:
    """Shapiro and Wilk's W and its p, by Royston's approximations (Applied Statistics 44, 547).

    Importing SciPy's test would take longer than the whole evaluation.
    """
    count, ordered = len(z), np.sort(z) - z.mean()
    if not np.ptp(z):
        return 1.0, 1.0
    ordered /= np.ptp(z)
    w = min(float((_coefficients(count) @ ordered) ** 2 / (ordered @ ordered)), 1.0)
    if count == 3:
        return w, max(6 / math.pi * math.asin(math.sqrt(w)) - 2, 0.0)
    shortfall = math.log(max(1 - w, 1e-300))
    if count < 12:
        shortfall = -math.log(0.459 * count - 2.273 - shortfall)
        centre = np.polyval((-0.0006714, 0.025054, -0.39978, 0.544), count)
        log_width = np.polyval((-0.0020322, 0.062767, -0.77857, 1.3822), count)
    else:
        centre = np.polyval((0.0038915, -0.083751, -0.31082, -1.5861), math.log(count))
        log_width = np.polyval((0.0030302, -0.082676, -0.4803), math.log(count))
    return w, math.erfc((shortfall - centre) / math.exp(log_width) / math.sqrt(2)) / 2


def _coefficients(count: int) -> Floats:
    scores = np.array([_NORMAL.inv_cdf((i + 0.625) / (count + 0.25)) for i in range(count)])
    scores /= np.linalg.norm(scores)
    if count == 3:
        return scores
    corrections = (
        (-2.706056, 4.434685, -2.07119, -0.147981, 0.221157, 0),
        (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),
    )[: 2 if count > 5 else 1]
    ends = np.array([scores[i] - np.polyval(c, count**-0.5) for i, c in enumerate(corrections)])
    middle = scores[len(ends) : -len(ends)]
    middle = middle * math.sqrt((1 - 2 * ends @ ends) / (middle @ middle))
    return np.concatenate([ends, middle, -ends[::-1]])
