"""Whether a night's figures are like those of the nights before."""

import math
from dataclasses import dataclass

from ..budget import coverage_factor
from ..fields import Uncertain
from ..quantities import YEAR
from ..type_a import Floats

# A bank makes some six tests a night. This gives a few false alarms a year.
_FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Line:
    time: float
    value: Uncertain
    """At that Unix time. Its uncertainty is that of one more night."""
    drift: Uncertain | None
    """Per year."""


def line_through(times: Floats, values: Floats, drifts: bool) -> Line:
    """From three nights on, whose scatter alone gives the uncertainty."""
    years, excess = (times - times.mean()) / YEAR, values - values.mean()
    slope = float(years @ excess / (years @ years)) if drifts else 0.0
    dof = len(values) - 1 - drifts
    scatter = math.hypot(*(excess - slope * years)) / math.sqrt(dof)
    value = Uncertain(value=values.mean(), u=scatter * math.sqrt(1 + 1 / len(values)), dof=dof)
    drift = Uncertain(value=slope, u=scatter / math.hypot(*years), dof=dof) if drifts else None
    return Line(float(times.mean()), value, drift)


def t_limit(dof: float | None) -> float:
    return coverage_factor(dof or math.inf, 1 - _FALSE_ALARM)


def f_limit(dof: float, earlier_dof: float | None) -> float:
    """The most that a variance may be, as a multiple of the earlier one."""
    from scipy.special import fdtri

    return float(fdtri(dof, earlier_dof or 1e9, 1 - _FALSE_ALARM))
