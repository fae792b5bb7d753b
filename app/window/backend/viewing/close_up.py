"""Readings less the mean of their own level, so that a reversal is more than two flat lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....analysis.type_a import Floats
from ..decimation import Growing

_MOST_LEVELS = 200
_SAMPLE = 20_000


class CloseUp:
    """The centres are found again only when what they rest on has doubled, so this stays cheap."""

    def __init__(self) -> None:
        self.rebuilds = 0
        """Counts up when the values are no longer the earlier ones, continued."""
        self._values = Growing(np.empty(0))
        self._centres: dict[float, float] = {}
        self._rows_left: dict[float, int] = {}
        self._judged = 0

    def of(self, y: Floats, labels: Sequence[NDArray[Any]], used: NDArray[np.bool_]) -> Floats:
        """Rows with the same labels are of one level. `y` begins as it did before."""
        done = len(self._values)
        keys, which = _levels([label[done:] for label in labels])
        for key, count in zip(keys, np.bincount(which).tolist(), strict=True):
            self._rows_left[key] = self._rows_left.get(key, 0) - count
        is_due = any(left < 0 for left in self._rows_left.values()) or len(used) > 2 * self._judged
        if is_due:
            done, (keys, which) = 0, _levels(labels)
            self._centre(y, keys, which, used)
        centres = np.array([self._centres.get(key, 0.0) for key in keys])
        self._values.extend(y[done:] - centres[which])
        return self._values.array

    def _centre(self, y: Floats, keys: list[float], which: Any, used: NDArray[np.bool_]) -> None:
        self._values, self._centres, self._judged = Growing(np.empty(0)), {}, len(used)
        self._rows_left = dict(zip(keys, np.bincount(which).tolist(), strict=True))
        self.rebuilds += 1
        counts = np.append(used[: len(y)], np.zeros(max(len(y) - len(used), 0), bool))
        for number, key in enumerate(keys[:_MOST_LEVELS]):
            own = (which == number) & np.isfinite(y)
            values = y[own & counts] if (own & counts).any() else y[own]
            if len(values):
                self._centres[key] = float(np.median(values[:: 1 + len(values) // _SAMPLE]))


def _levels(labels: Sequence[NDArray[Any]]) -> tuple[list[float], NDArray[np.intp]]:
    # Irrational weights make one number of the labels, which sorts far faster than rows do.
    mixed = np.sum([np.nan_to_num(label) * np.pi**n for n, label in enumerate(labels)], axis=0)
    keys, which = np.unique(mixed, return_inverse=True)
    return keys.tolist(), which
