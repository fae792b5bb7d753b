"""What passes between the window and the process that has the instruments."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ...analysis.type_a import Floats
from ...procedures.engine.hazard import Hazard

Verb = Literal[
    "open", "close", "close all", "clear", "record", "end record",
    "operate", "standby", "answer", "off",
]  # fmt: skip


@dataclass(frozen=True)
class Opening:
    """The bench as the window shows it."""

    path: Path
    text: str
    simulate: bool


@dataclass(frozen=True)
class Order:
    number: int
    verb: Verb
    name: str = ""
    arguments: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Setting:
    """How a meter is read. A sensor has only an interval."""

    interval: float
    quantity: str = "voltage"
    largest: float = 10.0
    nplc: float = 10.0
    wires: int = 4


@dataclass(frozen=True)
class Trace:
    """One quantity. Its chart has the latest readings, and its statistics all since Clear."""

    digits: str
    is_good: bool
    statistics: str
    unit: str
    times: Floats
    values: Floats
    """NaN where there is no value."""
    overloads: Floats


@dataclass(frozen=True)
class Readings:
    in_use: str
    """The function, the range as read back, and the time that a reading takes."""
    period: float
    count: int
    """Grows with every reading, whatever is cleared."""
    traces: dict[str, Trace]
    recorded: int | None = None
    """How many rows are stored, while it is being recorded."""


@dataclass(frozen=True)
class Output:
    level: str = ""
    """The set point as read back, or the level that it is heading for; empty in standby."""
    is_steady: bool = True
    is_high: bool = False


@dataclass(frozen=True)
class Notice:
    text: str
    role: Literal["note", "warning", "problem"] = "problem"
    session: Path | None = None


@dataclass(frozen=True)
class Report:
    """The whole state, so that a window which has missed some loses nothing."""

    done: int = 0
    """The number of the last order that was carried out."""
    readings: dict[str, Readings] = field(default_factory=dict)
    outputs: dict[str, Output] = field(default_factory=dict)
    notices: dict[str, Notice] = field(default_factory=dict)
    hazard: Hazard | None = None
    """None while no source is connected."""
    question: tuple[int, str] | None = None
    """The number and the text of the confirmation of high voltage that waits."""
    is_sealing: bool = False
    read_back: tuple[str, ...] = ()
    """The sources that have gone from on to standby since one last went on."""
    ending: str = ""
    """Why the process ends, if that is not the window's wish."""
