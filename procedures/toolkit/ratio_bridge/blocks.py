"""The recorded ratios as one mean for each start of the bridge."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ....analysis.type_a import Floats
from ....recording.session import RunRecord, Table
from ...errors import NoResultError
from ..selection import Selection
from .pair import BridgeSettings
from .taking import TABLE

# In standard deviations, judged by the median departure of a group's ratios from their blocks'.
_WILD = 10.0
_FEWEST_TO_JUDGE, _FEWEST_IN_A_BLOCK = 16, 4
_NORMAL_OVER_MEDIAN = 1.4826


@dataclass(frozen=True)
class BridgeBlocks:
    """Each array has an entry for each block."""

    group: NDArray[np.int64]
    exchanged: NDArray[np.bool_]
    time: Floats
    started: Floats
    ended: Floats
    ratio: Floats
    """Resistor over reference, with no correction."""
    scatter: Floats
    """The relative s/√n within it, which is too small for a type A. NaN for a single ratio."""
    creep: Floats
    """The relative change from its first half to its second. NaN for a single ratio."""
    remarks: tuple[str, ...]
    used: dict[str, NDArray[np.bool_]]

    @classmethod
    def of(cls, record: RunRecord, settings: BridgeSettings) -> Self:
        rows = Selection(record, TABLE)
        table = rows.table
        number = table["number"]
        rows.keep((number == 0) | (number > settings.discard), "came first after a start")
        start = np.cumsum(number <= 1, dtype=np.int64)
        with np.errstate(divide="ignore"):
            ratios = np.where(table["inverse"] == 1, 1 / table["ratio"], table["ratio"])
        rows.keep(~_wild(table, ratios, start, rows.mask), "lie far from the rest of their block")
        blocks = [np.flatnonzero(rows.mask & (start == n)) for n in np.unique(start[rows.mask])]
        if not blocks:
            raise NoResultError(" ".join(["No block of ratios is complete.", *rows.remarks]))
        first, last = (np.array([block[end] for block in blocks]) for end in (0, -1))
        return cls(
            table["group"][first].astype(np.int64),
            table["exchanged"][first] == 1,
            np.array([table["time"][block].mean() for block in blocks]),
            table["time"][first],
            table["time"][last],
            *np.array([_statistics(ratios[block]) for block in blocks]).T,
            remarks=tuple(rows.remarks),
            used={TABLE: rows.mask},
        )

    def __len__(self) -> int:
        return len(self.ratio)

    def where(self, chosen: NDArray[np.bool_]) -> Self:
        parts: dict[str, Any] = {one.name: getattr(self, one.name) for one in fields(self)}
        return replace(self, **{k: v[chosen] for k, v in parts.items() if type(v) is np.ndarray})

    @property
    def span(self) -> tuple[float, float]:
        return float(self.started[0]), float(self.ended[-1])


def _statistics(ratios: Floats) -> tuple[float, float, float]:
    mean, half = float(ratios.mean()), len(ratios) // 2
    if not half:
        return mean, np.nan, np.nan
    change = ratios[-half:].mean() - ratios[:half].mean()
    return mean, float(ratios.std(ddof=1)) / len(ratios) ** 0.5 / mean, float(change) / mean


def _wild(
    table: Table, ratios: Floats, start: NDArray[np.int64], kept: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    departures = np.full(len(ratios), np.nan)
    for one in np.unique(start[kept]):
        if np.count_nonzero(block := kept & (start == one)) >= _FEWEST_IN_A_BLOCK:
            departures[block] = np.abs(ratios[block] / np.median(ratios[block]) - 1)
    is_wild = np.zeros(len(ratios), dtype=bool)
    for group in np.unique(table["group"][kept]):
        own = (table["group"] == group) & np.isfinite(departures)
        if np.count_nonzero(own) >= _FEWEST_TO_JUDGE and (usual := np.median(departures[own])):
            is_wild[own] = departures[own] > _WILD * _NORMAL_OVER_MEDIAN * usual
    return is_wild
