"""A procedure is settings, `acquire` and `reduce`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...analysis.fields import Model
from ...analysis.ratio import ResistanceRatio
from ...analysis.result import Result
from ...analysis.type_a import Floats
from ...recording.session import RunRecord
from ..items import Spec
from ..safety.limits import Demand
from .addresses import Sighting
from .charts import Chart
from .run import Run
from .wiring.schematic import Schematic

Setup = TypeVar("Setup", bound=Model)
Settings = TypeVar("Settings", bound=Model)


@dataclass(frozen=True)
class Series:
    """A result cycle by cycle, for plots."""

    result: str
    """The name of the result that these values average to."""
    time: Floats
    values: Floats
    nominal: float


@dataclass(frozen=True)
class Reduction:
    results: tuple[Result, ...]
    flags: tuple[str, ...] = ()
    """Reasons to doubt the results."""
    remarks: tuple[str, ...] = ()
    """What was left out or enlarged, and why."""
    used: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    """For each table, the rows that entered the results."""
    series: tuple[Series, ...] = ()
    cautions: tuple[str, ...] = ()
    """Remarks that a change of the bench would remove, so that `check` shows them beforehand."""
    ratios: tuple[ResistanceRatio, ...] = ()
    """The ratios of standards behind the results, from which a scale is fitted."""


@dataclass(frozen=True)
class Expected:
    """A result as it is known before the run, and how a laboratory's own lines reach it."""

    artefact: str
    quantity: str
    unit: str
    point: str = ""
    is_apart: bool = False
    """It takes only a line that names it. From a difference, any other would cancel."""
    error_of: str = ""
    """The quantity x of which it is nominal/x − 1, so that it falls as a line raises x."""
    items: tuple[str, ...] = ()
    """The names of the items whose lines reach it, if not all do."""

    @property
    def name(self) -> str:
        return f"{self.artefact} {self.quantity}" + (f" at {self.point}" if self.point else "")


@dataclass(frozen=True)
class Procedure(Generic[Setup, Settings]):
    name: str
    title: str
    setup: type[Setup]
    """A field for each role, typed with the spec of what may fill it."""
    settings: type[Settings]
    acquire: Callable[[Run, Setup, Settings], None]
    """Must bear being called again after an interruption: finished checkpoints are skipped."""
    reduce: Callable[[RunRecord, Setup, Settings], Reduction]
    """A pure function. It also gets unfinished records, and may raise `NoResultError`."""
    duration: Callable[[Setup, Settings], float]
    """The seconds that `acquire` is expected to take."""
    demands: Callable[[Setup, Settings], tuple[Demand, ...]] = lambda setup, settings: ()
    """A source with no demand is bound by the limits of every standard in the setup."""
    check: Callable[[Setup, Settings], None] = lambda setup, settings: None
    """Raises `RefusedError` for what the equipment cannot do."""
    checklist: tuple[str, ...] = ()
    """What the operator confirms before the step starts."""
    diagram: str = ""
    """For a procedure with no `schematics`: its wiring, in text for a fixed-width font."""
    description: str = ""
    """The method in a few sentences, as a certificate states it."""
    reduction_version: int = 1
    """Raise it whenever `reduce` may give another result or flag for the same readings."""
    charts: Callable[[RunRecord, Setup, Settings, Reduction], Iterable[Chart]] = lambda *_: ()
    """Its own plots. It also gets unfinished records, with a reduction that may be empty."""
    main_channel: str = ""
    """The readings that the window shows first, as "table/column" or "table"."""
    hazards: Callable[[Setup, Settings], tuple[str, ...]] = lambda setup, settings: ()
    """Dangers that no software can avert. The operator is warned, and again with high voltage."""
    advice: Callable[[Setup, Settings], tuple[str, ...]] = lambda setup, settings: ()
    """Warnings before the run that its result will be poor, each with the cause and the remedy."""
    ambient_needs: Callable[[Setup, Settings], Mapping[str, str]] = lambda setup, settings: {}
    """Of "temperature" and "pressure", those that it cannot do without, and whose they are."""
    expected: Callable[[Setup, Settings], tuple[Expected, ...]] = lambda setup, settings: ()
    """Its results. With them, a laboratory's own line that fits none is refused before the run."""
    sightings: Callable[[RunRecord, Setup, Settings], Iterable[Sequence[Sighting]]] = lambda *_: ()
    """Groups of readings that may show which of two like instruments is which."""
    needs_room: Callable[[Setup, Settings], bool] = lambda setup, settings: True
    """False where it can do with a bench file that says nothing of the room."""
    usual_roles: Callable[[Sequence[Spec]], Mapping[str, object]] = lambda items: {}
    """The items, of all on the bench, that fill its roles where no file names any."""
    level_labels: tuple[str, ...] = ("polarity",)
    """The labels that set the size of a reading. The window's close-up takes each level away."""
    schematics: Callable[[Setup, Settings], Sequence[Schematic]] = lambda setup, settings: ()
    """The circuits that `acquire` asks for, in their order. They are shown before the run."""
    calibrates: tuple[str, ...] = ()
    """The roles of the instruments that it calibrates, which may therefore be overdue."""
    builds_on: Callable[[Setup, Sequence[RunRecord]], Setup] | None = None
    """Gives its setup with what it takes from the session's earlier runs. That setup is stored.

    The runs have their results, and no readings. It is called again when they are re-analysed.
    """
    awaits: Callable[[Setup, Settings], tuple[Expected, ...]] = lambda setup, settings: ()
    """The results that it cannot do without. Earlier steps of its sequence must give them."""
    autocals: Callable[[Setup, Settings], bool] = lambda setup, settings: False
    """Whether its `acquire` calls `run.autocal`, so that the forecast leaves time for that."""
