"""Min/max decimation whose cost depends on the plot's width, not on the number of readings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....analysis.type_a import Floats
from ....drivers.roles import Flag

POSITIVE, NEGATIVE, UNSIGNED, DISCARDED = GROUPS = range(4)
_FAN = 16
_CHUNK = _FAN**4


class Growing:
    """An array that is cheap to append to. A view of it stays valid while it grows."""

    def __init__(self, first: NDArray[Any]) -> None:
        self._store, self._length = first, len(first)

    def __len__(self) -> int:
        return self._length

    @property
    def array(self) -> NDArray[Any]:
        return self._store[: self._length]

    def extend(self, more: NDArray[Any]) -> None:
        length = self._length + len(more)
        if length > len(self._store):
            larger = np.empty((2 * length, *more.shape[1:]), self._store.dtype)
            larger[: self._length] = self.array
            self._store = larger
        self._store[self._length : length] = more
        self._length = length

    def truncate(self, length: int) -> None:
        self._length = min(self._length, length)


@dataclass(frozen=True)
class Outline:
    """For each of a plot's columns, the lowest and highest reading of each group; or NaN."""

    x: Floats
    low: Floats
    high: Floats


class Trace:
    """One channel. Level n of its pyramid holds the extremes of each 16ⁿ⁺¹ readings."""

    def __init__(self) -> None:
        self._x = self._y = np.empty(0)
        self._polarity: NDArray[Any] | None = None
        self._used = np.empty(0, bool)
        self._levels: list[Growing] = []

    def update(self, x: Floats, y: Floats, polarity: NDArray[Any] | None, used: Any) -> None:
        """The arrays begin as they did before. Rows beyond the end of `used` count as used."""
        if used is not self._used:
            valid = _first_difference(self._used, used)
            for depth, level in enumerate(self._levels if valid is not None else (), start=1):
                level.truncate((valid or 0) // _FAN**depth)
        self._x, self._y, self._polarity, self._used = x, y, polarity, used
        depth = 0
        while (whole := len(y) // _FAN ** (depth + 1)) > 0:
            if depth == len(self._levels):
                self._levels.append(Growing(np.empty((0, 2 * len(GROUPS)))))
            level = self._levels[depth]
            for start in range(len(level), whole, _CHUNK):
                below = self._cells(depth, start * _FAN, min(start + _CHUNK, whole) * _FAN)
                level.extend(np.fmin.reduce(below.reshape(-1, _FAN, below.shape[1]), axis=1))
            depth += 1

    def outline(self, start: float, end: float, width: int) -> Outline:
        """Of the readings from x = `start` to `end`, in about `width` columns."""
        first = int(np.searchsorted(self._x, start))
        last = int(np.searchsorted(self._x, end, "right"))
        if last <= first:
            return Outline(np.empty(0), *np.empty((2, 0, len(GROUPS))))
        depth = 0
        while (last - first) // _FAN ** (depth + 1) >= width:
            depth += 1
        rows, cells = map(np.concatenate, zip(*self._cover(first, last, depth), strict=True))
        x = self._x[rows]
        if len(x) > 2 * width:
            columns = np.searchsorted(x, np.linspace(x[0], x[-1], width, endpoint=False))
            # By count as well as by time: a burst between two long pauses is no single column.
            edges = np.union1d(columns, np.arange(0, len(x), max(1, 8 * len(x) // width)))
            x, cells = x[edges], np.fmin.reduceat(cells, edges, axis=0)
        return Outline(x, cells[:, : len(GROUPS)], -cells[:, len(GROUPS) :])

    def _cover(self, first: int, last: int, depth: int) -> list[tuple[NDArray[Any], Floats]]:
        """Exactly these rows: whole cells of this depth, and finer ones at both ends."""
        size = _FAN**depth
        start, end = -(-first // size), last // size
        if depth and end <= start:
            return self._cover(first, last, depth - 1)
        middle = (np.arange(start, end) * size, self._cells(depth, start, end))
        if not depth:
            return [middle]
        before = self._cover(first, start * size, depth - 1) if first < start * size else []
        after = self._cover(end * size, last, depth - 1) if end * size < last else []
        return [*before, middle, *after]

    def _cells(self, depth: int, start: int, end: int) -> Floats:
        """Each group's minimum, then each one's negated maximum, so that one `fmin` does both."""
        if depth:
            return self._levels[depth - 1].array[start:end]
        values = self._y[start:end]
        values = np.where(np.isfinite(values), values, np.nan)
        groups = np.full(len(values), UNSIGNED)
        if self._polarity is not None:
            groups[self._polarity[start:end] > 0] = POSITIVE
            groups[self._polarity[start:end] < 0] = NEGATIVE
        groups[np.flatnonzero(~self._used[start:end])] = DISCARDED
        cells, rows = np.full((len(values), 2 * len(GROUPS)), np.nan), np.arange(len(values))
        cells[rows, groups], cells[rows, groups + len(GROUPS)] = values, -values
        return cells


class Overloads:
    """The rows of one channel that are overloads, which have no value to draw."""

    def __init__(self) -> None:
        self._rows, self._searched = Growing(np.empty(0, np.intp)), 0

    def among(self, flags: NDArray[Any], count: int) -> NDArray[np.intp]:
        """Those of the first `count` rows. `flags` begins as it did before."""
        self._rows.extend(self._searched + np.flatnonzero(flags[self._searched :] == Flag.OVERLOAD))
        self._searched = len(flags)
        return self._rows.array[: np.searchsorted(self._rows.array, count)]

    @staticmethod
    def thinned(rows: NDArray[np.intp], x: Floats, start: float, end: float, width: int) -> Floats:
        """Their x from `start` to `end`: the first in each of `width` columns, and the last."""
        bounds = (np.searchsorted(x, start), np.searchsorted(x, end, "right"))
        rows = rows[slice(*np.searchsorted(rows, bounds))]
        if len(rows) > width:
            edges = np.searchsorted(x, np.linspace(x[rows[0]], x[rows[-1]], width))
            rows = rows[np.unique(np.searchsorted(rows, edges).clip(max=len(rows) - 1))]
        return x[rows]


def _first_difference(old: NDArray[np.bool_], new: NDArray[np.bool_]) -> int | None:
    shared = min(len(old), len(new))
    changed = np.concatenate((old[:shared] != new[:shared], ~old[shared:], ~new[shared:]))
    return int(changed.argmax()) if changed.any() else None


def extremes(values: Floats, limit: int = 1000) -> NDArray[np.intp]:
    """At most about `limit` rows of a curve, among them every peak and every dip."""
    if len(values) <= limit:
        return np.arange(len(values))
    size = -(-2 * len(values) // limit)
    bins = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts, missing = np.arange(len(bins)) * size, np.isnan(bins)
    lows = np.where(missing, np.inf, bins).argmin(axis=1)
    highs = np.where(missing, -np.inf, bins).argmax(axis=1)
    return np.union1d(starts + lows, starts + highs).clip(max=len(values) - 1)
