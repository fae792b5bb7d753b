"""What the window asks about a session, and what it gets: always small, however long the run."""

import math
from bisect import bisect, bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ....analysis.result import Result
from ....analysis.type_a import Floats
from ....procedures.engine.hazard import LiveSource
from ....procedures.replay.reanalysis import Revision
from ....procedures.toolkit.charts import Chart
from ....recording.session import Event, Status
from .decimation import Outline

_OVERSHOOT = 0.2


@dataclass(frozen=True)
class Request:
    path: Path
    opening: int = 0
    """A new number has the file read afresh."""
    run: int | None = None
    """None follows the run that is under way."""
    channel: str = ""
    close_up: bool = False
    """Take each level's own size from its readings, so that their noise shows."""
    span: tuple[float, float] | None = None
    width: int = 600
    cursor: float | None = None
    """Show the session as it was at this Unix time."""
    revision: Revision | None = None
    """What the operator has changed about the analysis of one run."""
    analysis_seen: int = -1
    events_seen: int = -1


@dataclass(frozen=True)
class Shown:
    result: Result
    cycles: Chart
    allan: Chart
    nominal: float | None = None
    truth: float | None = None
    before: Result | None = None
    """As stored, where the operator's changes have moved it."""


@dataclass(frozen=True)
class BlockRow:
    number: int
    title: str
    span: tuple[float, float]
    counts: bool
    reason: str
    tables: frozenset[str] = frozenset()
    """Those in which it has rows."""


def blocks_at(blocks: Sequence[BlockRow], times: Sequence[float]) -> list[int]:
    """Those that hold any of these rising times."""
    return [b.number for b in blocks if bisect_left(times, b.span[0]) < bisect(times, b.span[1])]


def blocks_over(blocks: Sequence[BlockRow], start: float, end: float, table: str) -> list[int]:
    """Those of a table that a drag covers. It may overshoot a little into their neighbours."""

    def is_covered(first: float, last: float) -> bool:
        overlap = min(last, end) - max(first, start)
        return overlap >= _OVERSHOOT * min(last - first, end - start)

    return [b.number for b in blocks if table in b.tables and is_covered(*b.span)]


@dataclass(frozen=True)
class ResultRow:
    run: int
    step: str
    name: str
    """Empty for a step that has ended without a result."""
    text: str
    flags: tuple[str, ...]


@dataclass(frozen=True)
class Analysis:
    stamp: int
    run: int
    shown: tuple[Shown, ...] = ()
    final: bool = False
    why_none: str = ""
    flags: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    allan: Chart = field(default_factory=lambda: Chart(""))
    """Of the plotted channel, for a result that has no cycles."""
    environment: tuple[Chart, ...] = ()
    special: tuple[Chart, ...] = ()
    blocks: tuple[BlockRow, ...] = ()
    adjustable: Mapping[str, str] = field(default_factory=dict)
    """The settings that an analysis may change, as stored."""
    results: tuple[ResultRow, ...] = ()
    """Of the whole session."""
    title: str = ""
    """What people call the step."""
    ended: bool = False
    """Nothing more will come, whether or not it has finished."""


@dataclass(frozen=True)
class Readings:
    channels: tuple[str, ...] = ()
    channel: str = ""
    unit: str = ""
    outline: Outline | None = None
    latest: float | None = None
    timed: bool = True
    """False where x counts rows, because the times do not rise."""
    has_levels: bool = False
    close_up: bool = False
    judged: float = math.inf
    """The x beyond which the analysis has not yet said which readings count."""
    table: str = ""
    """The one whose blocks a drag over these readings means."""
    overloads: Floats | None = None
    """Where they lie on the x axis; no more than the plot has columns."""
    overload_count: int = 0
    is_overloaded: bool = False
    """Whether the latest reading is one."""


@dataclass(frozen=True)
class Frame:
    path: Path
    name: str
    bench: Path
    simulated: bool
    status: Status
    message: str
    started: float
    latest: float
    """The time of the last thing recorded."""
    count: int
    runs: tuple[tuple[str, Status], ...]
    run: int
    sources: tuple[LiveSource, ...]
    """Those that the record does not show to be in standby."""
    read_back: tuple[str, ...]
    """Those that it does."""
    readings: Readings
    analysis: Analysis | None
    """None where the window has the newest one already; so too `events`."""
    events: tuple[Event, ...] | None
    event_count: int
    pending: bool
    """Whether a newer analysis is on its way."""
    procedure: str = ""
    phase: str = ""
    """What went on at the cursor."""
    ended_unsafe: bool = False
    """Whether the run gave up a source, or left a circuit that may be charged."""

    @property
    def is_in_doubt(self) -> bool:
        """Whether the record leaves it open that the circuit is live."""
        return bool(self.sources) or self.ended_unsafe
