"""Which rows of a table enter a result, with an account of those that do not."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...drivers.roles import Flag
from ...recording.session import RunRecord, Table
from ..errors import NoResultError


class Selection:
    """Starts from the rows of complete blocks."""

    def __init__(self, record: RunRecord, table: str) -> None:
        if table not in record.tables:
            raise NoResultError(f"There are no {table} readings yet.")
        self._name = table
        self.table = record.tables[table]
        self.mask = np.ones(len(self.table), dtype=bool)
        self.remarks: list[str] = []
        self._settling = ~self.mask
        self.keep(record.in_complete_blocks(self.table), "belong to blocks that do not count")

    def keep(self, rows: NDArray[np.bool_], otherwise: str) -> None:
        """`otherwise` ends the sentence "Left out: 12 of 300 rows, which …"."""
        if dropped := np.count_nonzero(self.mask & ~rows):
            what = "ratios" if self._name == "ratios" else f"{self._name} rows"
            self.remarks.append(
                f"Left out: {dropped} of {len(self.table)} {what}, which {otherwise}."
            )
        self.mask = self.mask & rows

    def keep_good(self, *channels: str) -> None:
        for channel in channels:
            good = self.table[f"{channel}_flag"] == Flag.GOOD
            self.keep(good, f"have an overloaded or missing {channel} reading")

    def keep_settled(self, rows: NDArray[np.bool_]) -> None:
        self._settling = self.mask & ~rows
        self.keep(rows, "were taken while settling")

    def with_settling(self) -> tuple[Table, NDArray[np.bool_]]:
        """The kept rows with those that `keep_settled` took from their blocks; which are kept."""
        blocks = self.table["block"]
        taken = self.mask | (self._settling & np.isin(blocks, np.unique(blocks[self.mask])))
        return self.table.select(taken), self.mask[taken]

    def keep_blocks(self, usable: Callable[[Table], bool], otherwise: str) -> None:
        good = [number for number, block in blocks_of(self.kept()).items() if usable(block)]
        self.keep(np.isin(self.table["block"], good), otherwise)

    def kept(self) -> Table:
        return self.table.select(self.mask)


def blocks_of(table: Table) -> dict[int, Table]:
    """The rows of each block, by its number. A block's rows are always adjacent."""
    numbers = table["block"]
    edges = [0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]
    spans = itertools.pairwise(edges) if len(numbers) else ()
    return {int(numbers[a]): table.select(slice(a, b)) for a, b in spans if numbers[a] >= 0}


def has_both_signs(block: Table) -> bool:
    """An offset, a drift and an amplitude can be told apart."""
    return len(block) >= 4 and int(np.count_nonzero(np.diff(block["polarity"]))) >= 2
