"""What a session holds, whether it comes from a journal or from a sealed file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Status = Literal["running", "finished", "failed", "stopped", "interrupted"]
Json = Mapping[str, Any]


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""
    description: str = ""
    kind: Literal["float", "integer", "reading"] = "float"
    """A "reading" is a float that an instrument gave; it counts towards `readings`."""


@dataclass(frozen=True)
class Table:
    """Rows of one shape. `table["time"]` is a column's array."""

    columns: tuple[Column, ...]
    data: Mapping[str, NDArray[Any]]

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.data[column]

    def __len__(self) -> int:
        return len(self.data[self.columns[0].name])

    @property
    def readings(self) -> int:
        return len(self) * sum(column.kind == "reading" for column in self.columns)

    def select(self, rows: NDArray[np.bool_] | slice) -> "Table":
        return Table(self.columns, {name: values[rows] for name, values in self.data.items()})


@dataclass(frozen=True)
class Event:
    time: float
    kind: str
    message: str
    details: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Block:
    """One attempt at a unit of work, such as a cycle. A row's `block` is its place in the list."""

    name: str
    index: int
    complete: bool = False
    reason: str = ""
    """Why an attempt was given up, or left out by a re-analysis."""


@dataclass(frozen=True)
class RunRecord:
    """One step of a sequence: all that its procedure needs to compute the results again."""

    name: str
    procedure: str
    started: float
    settings: Json
    setup: Json
    """Each role's equipment, with the calibration data used."""
    ambient: Json
    """The bench's window for the room, and what was typed in."""
    status: Status = "running"
    ended: float | None = None
    message: str = ""
    """Why the run did not finish."""
    instruments: Mapping[str, Json] = field(default_factory=dict)
    """Each instrument's identity, and its settings as read back."""
    notes: Json = field(default_factory=dict)
    blocks: tuple[Block, ...] = ()
    tables: Mapping[str, Table] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    results: tuple[Json, ...] = ()
    flags: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    """What the reduction left out, and why."""
    truths: Mapping[str, float] = field(default_factory=dict)
    """A simulator's true value for each result, by name."""

    @property
    def readings(self) -> int:
        return sum(table.readings for table in self.tables.values())

    def in_complete_blocks(self, table: Table) -> NDArray[np.bool_]:
        """Which rows count. Those taken outside any block (-1) always do."""
        return np.array([*(block.complete for block in self.blocks), True])[table["block"]]


@dataclass(frozen=True)
class Header:
    """What is known when a session starts."""

    name: str
    laboratory: str
    started: float
    software: str
    simulated: bool
    seed: int | None
    bench_path: str
    bench_text: str
    sequence_path: str
    sequence_text: str


@dataclass(frozen=True)
class Session:
    header: Header
    status: Status
    ended: float | None = None
    message: str = ""
    runs: tuple[RunRecord, ...] = ()
    events: tuple[Event, ...] = ()
    """Events outside any run."""
    attachments: Mapping[str, bytes] = field(default_factory=dict)
    """Data that travel with the session, by name. A sealed file's are read when asked for."""
    analyses: tuple[Json, ...] = ()
    """Each re-analysis that led to this session, oldest first."""

    @property
    def readings(self) -> int:
        return sum(run.readings for run in self.runs)
