"""Every largest subset of results that passes the χ² test (Cox, Metrologia 44, 187)."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .chi_square import critical_value
from .entries import Floats

MOST_MEMBERS = 100
MOST_SUBSETS = 5_000_000
_CORRELATED_COST = 4
_NUMBERS_AT_ONCE = 2_000_000


class EnumerationLimitError(InputError):
    pass


def largest_consistent_subsets(
    values: Floats, covariance: Floats, members: Sequence[int], kept: Collection[int] = ()
) -> tuple[NDArray[np.intp], Floats]:
    """A row for each subset that holds all of `kept`, and its χ². None, if no two agree."""
    if len(members) > MOST_MEMBERS:
        raise EnumerationLimitError(f"it takes at most {MOST_MEMBERS} results, not {len(members)}")
    distance = np.abs(values - np.median(values[list(members)])) / np.sqrt(np.diag(covariance))
    # Outliers come first, so that the subsets that hold them are given up early.
    order = np.array(sorted(members, key=lambda i: (i not in kept, -distance[i])))
    search = _Search(values[order], covariance[np.ix_(order, order)], len(kept))
    for size in range(len(order), max(len(kept), 2) - 1, -1):
        subsets, chi2 = search.consistent(size)
        if len(subsets):
            return np.sort(order[subsets], axis=1), chi2
    return np.empty((0, 0), np.intp), np.empty(0)


class _Search:
    """Grows subsets a result at a time. χ² never falls as one grows, so most are given up."""

    def __init__(self, values: Floats, covariance: Floats, kept: int) -> None:
        self.values, self.covariance, self.kept = values, covariance, kept
        self.weights = 1 / np.diag(covariance)
        self.correlated = np.count_nonzero(covariance) > len(values)
        self.work = 0

    def consistent(self, size: int) -> tuple[NDArray[np.int8], Floats]:
        limit, spare = critical_value(size - 1), len(self.values) - size
        subsets, last = np.empty((1, 0), np.int8), np.array([-1])
        weight, centre, chi2 = np.zeros((3, 1))
        for place in range(size):
            choices = (place if place < self.kept else place + spare) - last
            self._spend(int(choices.sum()), place + 1)
            parent = np.repeat(np.arange(len(last)), choices)
            last = np.arange(len(parent)) + (last + 1 - np.cumsum(choices) + choices)[parent]
            subsets = np.column_stack([subsets[parent], last.astype(np.int8)])
            w, step = self.weights[last], self.values[last] - centre[parent]
            before = weight[parent]
            weight = before + w
            centre = centre[parent] + step * w / weight
            chi2 = chi2[parent] + step**2 * w * before / weight
            if self.correlated:
                chi2 = self._correlated_chi2(subsets)
            passing = chi2 <= limit
            subsets, last = subsets[passing], last[passing]
            weight, centre, chi2 = weight[passing], centre[passing], chi2[passing]
            if not len(last):
                break
        return subsets, chi2

    def _correlated_chi2(self, subsets: NDArray[np.int8]) -> Floats:
        found = []
        for rows in np.array_split(
            subsets, 1 + subsets.size * subsets.shape[1] // _NUMBERS_AT_ONCE
        ):
            x = self.values[rows] - self.values[rows[:, :1]]
            sides = np.stack([np.ones_like(x), x], axis=2)
            solved = np.linalg.solve(self.covariance[rows[:, :, None], rows[:, None, :]], sides)
            of_ones, of_x = solved[:, :, 0], solved[:, :, 1]
            centre = (of_x.sum(axis=1) / of_ones.sum(axis=1))[:, None]
            found.append(((x - centre) * (of_x - centre * of_ones)).sum(axis=1))
        return np.concatenate(found)

    def _spend(self, subsets: int, size: int) -> None:
        self.work += subsets * (max(_CORRELATED_COST, size**2 // 30) if self.correlated else 1)
        if self.work > MOST_SUBSETS:
            raise EnumerationLimitError("these results have too many subsets to enumerate")
