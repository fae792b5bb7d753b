"""α, β, drift and hysteresis from one mean for each plateau of temperature."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..type_a import Floats
from .terms import ALPHA, BETA, DRIFT, HYSTERESIS, Fit, UndeterminedError


@dataclass(frozen=True)
class Course:
    """How each plateau of a run was reached. Each array has an entry for each plateau."""

    steps: Floats
    """The kelvins from the temperature before."""

    @classmethod
    def of(cls, rest: float, set_points: Sequence[float]) -> "Course":
        return cls(np.diff([rest, *set_points]))

    @property
    def approach(self) -> Floats:
        """+1 from below and −1 from above. 0 where the standard's past is not known."""
        signs = itertools.accumulate(np.sign(self.steps), lambda before, sign: sign or before)
        return np.array(list(signs))

    @property
    def turns(self) -> Floats:
        """The approach of the plateaux at which the run turns back, and 0 for the others."""
        approach = self.approach
        return np.where(approach * np.append(approach[1:], 0) < 0, approach, 0.0)

    @property
    def branch(self) -> Floats:
        """A turning point belongs to both branches, and so to neither."""
        return self.approach - self.turns

    def first(self, count: int) -> "Course":
        return Course(self.steps[:count])


def fit_plateaux(warming: Floats, time: Floats, changes: Floats, branch: Floats) -> Fit:
    """Fits level + α·ΔT + β·ΔT² + drift·t ± hysteresis/2, for the mean of the two branches."""
    columns = {ALPHA: warming, BETA: warming**2, DRIFT: time - time.mean(), HYSTERESIS: branch / 2}
    return Fit.of(columns, changes)


def is_determined(rest: float, set_points: Sequence[float]) -> bool:
    """Whether plateaux at these temperatures, of equal length, tell all the terms apart."""
    count, branch = len(set_points), Course.of(rest, set_points).branch
    try:
        fit_plateaux(np.array(set_points) - rest, np.arange(float(count)), np.zeros(count), branch)
    except UndeterminedError:
        return False
    return True
