"""The χ² distribution for whole degrees of freedom. SciPy's would double a command's time."""

import functools
import math
from collections.abc import Callable

SIGNIFICANCE = 0.05


def p_value(chi2: float, dof: int) -> float:
    """The probability of a larger χ² (Abramowitz and Stegun, 26.4.4 and 26.4.5)."""
    half = chi2 / 2
    if half <= 0:
        return 1.0
    powers = (dof / 2 - step for step in range(1, dof // 2 + 1))
    series = math.fsum(math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers)
    return min(1.0, series + (math.erfc(math.sqrt(half)) if dof % 2 else 0.0))


@functools.cache
def critical_value(dof: int) -> float:
    """The largest χ² that passes the test."""
    return falling_root(lambda chi2: p_value(chi2, dof) - SIGNIFICANCE, 10.0 + 3 * dof)


def falling_root(function: Callable[[float], float], above: float) -> float:
    """Where a falling function crosses zero between 0 and `above`, to the last digit."""
    below = 0.0
    while below < (middle := (below + above) / 2) < above:
        below, above = (middle, above) if function(middle) > 0 else (below, middle)
    return below
