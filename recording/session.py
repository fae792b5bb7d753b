"""What a session holds, whether it comes from a journal or from a sealed file."""

import html
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pandas import DataFrame

_ROWS_SHOWN = 10
Status = Literal["running", "finished", "failed", "stopped", "interrupted"]
Json = Mapping[str, Any]

MISSING_FLAG = 3
UNREADABLE_ROWS = "unreadable_rows"
"""An imported run's note that tells each channel's unreadable cells from its empty ones."""


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""
    description: str = ""
    kind: Literal["float", "integer", "reading"] = "float"
    """A "reading" is a float that an instrument gave; it counts towards `readings`."""


@dataclass(frozen=True)
class Table:
    """Rows of one shape. `table["time"]` is a column's array, and `len(table)` counts rows."""

    columns: tuple[Column, ...]
    data: Mapping[str, NDArray[Any]]

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.data[column]

    def __len__(self) -> int:
        return len(self.data[self.columns[0].name])

    def __contains__(self, column: object) -> bool:
        return column in self.data

    def __iter__(self) -> Iterator[str]:
        return iter(self.keys())

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {', '.join(self.keys())}>"

    def _repr_html_(self) -> str:
        headings = (f"{c.name} ({c.unit})" if c.unit else c.name for c in self.columns)
        shown = zip(*(self[name][:_ROWS_SHOWN].tolist() for name in self), strict=True)
        return _html(repr(self), [headings, *shown, *[["…"]] * (len(self) > _ROWS_SHOWN)])

    def keys(self) -> list[str]:
        """The names of the columns."""
        return [column.name for column in self.columns]

    def to_pandas(self) -> "DataFrame":
        """A copy of every row, also of those that do not count. `attrs["units"]` has the units."""
        import pandas

        frame = pandas.DataFrame({name: self[name] for name in self}, copy=True)
        frame.attrs["units"] = {column.name: column.unit for column in self.columns}
        return frame

    @property
    def readings(self) -> int:
        return len(self) * sum(column.kind == "reading" for column in self.columns)

    def select(self, rows: NDArray[np.bool_] | slice) -> "Table":
        return Table(self.columns, {name: values[rows] for name, values in self.data.items()})


def empty_cells(notes: Json, read: Callable[[str], NDArray[Any]], columns: Container[str]) -> int:
    """Of an imported log, whose rows need not fill every channel. They are no readings."""
    return sum(
        int((read(f"{name}_flag") == MISSING_FLAG).sum()) - len(unreadable)
        for name, unreadable in notes.get(UNREADABLE_ROWS, {}).items()
        if f"{name}_flag" in columns
    )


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
    reduction_version: str = ""
    """Of the code that gave the results. Empty in files from before it was recorded."""
    provider: str = ""
    """The plug-in whose procedure took the readings; empty for a built-in one."""
    own_lines: Sequence[Json] = ()
    """The laboratory's own budget lines for the bench and the step. An item's are in `setup`."""
    ratios: tuple[Json, ...] = ()
    """The ratios of standards behind the results. Earlier files have none."""

    def __repr__(self) -> str:
        counts = f"readings={self.readings}, results={len(self.results)}, flags={len(self.flags)}"
        return f"<RunRecord {self.name!r} ({self.procedure}): {self.status}, {counts}>"

    def _repr_html_(self) -> str:
        return _results_html(repr(self), [self])

    @property
    def readings(self) -> int:
        tables = self.tables.values()
        return sum(one.readings - empty_cells(self.notes, one.__getitem__, one) for one in tables)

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
    bench_text: str = field(repr=False)
    sequence_path: str
    sequence_text: str = field(repr=False)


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

    def __repr__(self) -> str:
        name = f"{'SIMULATED ' * self.header.simulated}{self.header.name!r}"
        return f"<Session {name}: {self.status}, runs={len(self.runs)}, readings={self.readings}>"

    def _repr_html_(self) -> str:
        return _results_html(f"{self!r} {self.message}".strip(), self.runs)

    @property
    def readings(self) -> int:
        return sum(run.readings for run in self.runs)


def _results_html(title: str, runs: Iterable[RunRecord]) -> str:
    rows: list[Iterable[object]] = [("Run", "Status", "Result", "Value", "U (95 %)", "Unit")]
    for run in runs:
        results = [(r["name"], r["value"], f"{r['U']:.2g}", r["unit"]) for r in run.results]
        rows += ((run.name, run.status, *cells) for cells in results or [(run.message,)])
        rows += ((run.name, "FLAG", flag) for flag in run.flags)
    return _html(title, rows)


def _html(title: str, rows: Iterable[Iterable[object]]) -> str:
    """For Jupyter. The first row holds the headings."""
    headings, *body = ([html.escape(str(cell)) for cell in row] for row in rows)
    lines = [f"<tr><th>{'</th><th>'.join(headings)}</th></tr>"]
    lines += (f"<tr><td>{'</td><td>'.join(cells)}</td></tr>" for cells in body)
    return f"<table><caption>{html.escape(title)}</caption>{''.join(lines)}</table>"
