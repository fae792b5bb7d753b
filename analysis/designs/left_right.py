"""Left-right balanced designs: each reading is left − right + P, and a restraint fixes the level.

They follow the NIST/SEMATECH e-Handbook of Statistical Methods, sections 2.3.3 and 2.3.4.3.
"""

import functools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..type_a import Floats

Pairs = tuple[tuple[int, int], ...]
"""Each reading's left and right standard, counted from 0."""

_BY_COUNT = {
    2: "12 21 21 12",
    3: "12 13 23 21 31 32",
    4: "12 13 23 24 34 31 32 42 41 43 21 14",
    5: "12 13 23 24 34 35 45 41 51 52",
}
_FOUR_AND_TWO = "15 16 25 26 35 36 45 46 54 64 53 63 52 62 51 61"


class SingularDesignError(ValueError):
    """The pairs do not tell every standard, and P, apart."""


def balanced_pairs(references: int, unknowns: int) -> Pairs:
    """The references come first. In a large bank each is left of the next two, round a ring."""
    count = references + unknowns
    if written := _FOUR_AND_TWO if (references, unknowns) == (4, 2) else _BY_COUNT.get(count):
        return tuple((int(left) - 1, int(right) - 1) for left, right in written.split())
    return tuple((n, (n + ahead) % count) for n in range(count) for ahead in (1, 2))


@dataclass(frozen=True)
class Solution:
    values: Floats
    left_right: float
    residuals: Floats
    deviation: float
    """The standard deviation of one reading. NaN with no degree of freedom."""


@dataclass(frozen=True)
class Design:
    pairs: Pairs
    count: int
    """Of standards."""
    references: int
    """The mean of the first so many is the restraint."""

    def __post_init__(self) -> None:
        if len(self.pairs) < self.count or np.linalg.matrix_rank(self._matrix) < self.count:
            raise SingularDesignError(f"{len(self.pairs)} such pairs do not give every standard.")

    @property
    def dof(self) -> int:
        return len(self.pairs) - self.count

    @property
    def is_balanced(self) -> bool:
        lefts, rights = zip(*self.pairs, strict=True)
        return Counter(lefts) == Counter(rights)

    def factor(self, standard: int, minus: int | None = None) -> float:
        """K: times s, it is the type A uncertainty of a standard, or of the difference of two."""
        q, n = self._covariance, standard
        variance = q[n, n] if minus is None else q[n, n] + q[minus, minus] - 2 * q[n, minus]
        return math.sqrt(max(variance, 0.0))

    @property
    def left_right_factor(self) -> float:
        return self.factor(self.count)

    def solve(self, readings: Floats, restraint: float = 0.0) -> Solution:
        terms = self._covariance @ self._matrix.T @ readings
        residuals = readings - self._matrix @ terms
        deviation = math.hypot(*residuals) / math.sqrt(self.dof) if self.dof else math.nan
        return Solution(terms[:-1] + restraint, float(terms[-1]), residuals, deviation)

    @functools.cached_property
    def _matrix(self) -> Floats:
        matrix = np.zeros((len(self.pairs), self.count + 1))
        for row, (left, right) in zip(matrix, self.pairs, strict=True):
            row[left] += 1
            row[right] -= 1
        matrix[:, -1] = 1
        return matrix

    @functools.cached_property
    def _covariance(self) -> Floats:
        """The upper left block of the inverse of the normal equations with their restraint."""
        weights = np.where(np.arange(self.count + 1) < self.references, 1 / self.references, 0.0)
        normal = self._matrix.T @ self._matrix
        bordered = np.block([[normal, weights[:, None]], [weights, np.zeros(1)]])
        return np.linalg.inv(bordered)[:-1, :-1]
