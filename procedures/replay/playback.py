"""A stored run as it stood while it was being taken."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...recording.session import RunRecord


def block_ends(record: RunRecord) -> dict[int, float]:
    """The time of each block's last row, by its place in `record.blocks`."""
    ends = np.full(len(record.blocks) + 1, -np.inf)  # the last place takes rows outside any block
    for table in record.tables.values():
        if "block" in table.data:
            np.fmax.at(ends, table["block"], table["time"])
    return {row: float(end) for row, end in enumerate(ends[:-1]) if np.isfinite(end)}


def record_until(record: RunRecord, utc: float) -> RunRecord:
    """The run with only what had been recorded by then, and no results."""
    ends = block_ends(record)
    return replace(
        record,
        status="running",
        ended=None,
        blocks=tuple(
            replace(block, complete=block.complete and ends.get(row, utc) <= utc)
            for row, block in enumerate(record.blocks)
        ),
        tables={name: t.select(t["time"] <= utc) for name, t in record.tables.items()},
        events=tuple(event for event in record.events if event.time <= utc),
        results=(),
        ratios=(),
        flags=(),
        remarks=(),
    )


def readings_by(record: RunRecord, times: list[float]) -> Iterator[int]:
    """How many readings had been taken by each time."""
    counts = np.zeros(len(times), dtype=int)
    for table in filter(len, record.tables.values()):
        rows = np.searchsorted(np.sort(table["time"]), times, side="right")
        counts += rows * (table.readings // len(table))
    return iter(counts.tolist())
