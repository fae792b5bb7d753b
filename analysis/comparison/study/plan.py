"""What is to be evaluated, and how: from a study file, or from the command line."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ...tables import DEFAULT_OPTIONS, TableOptions
from ..corrections import Rules
from ..entries import Decision
from ..methods import METHODS
from ..tree.findings import DEFAULT_SETTINGS, Settings
from ..units import Quantity

Design = Literal["plain", "star", "bilateral", "circulation", "joint"]


@dataclass(frozen=True)
class Source:
    """A file, and the names that replace its own."""

    path: Path
    lab: str = ""
    artefact: str = ""
    point: str = ""
    result: str = ""
    options: TableOptions = DEFAULT_OPTIONS


@dataclass(frozen=True)
class Presentation:
    """What the report says and shows beside the evaluation. None of it changes a result."""

    status: str = ""
    date: datetime.date | None = None
    pilot: str = ""
    authors: str = ""
    coded: bool = False
    codes: Source | None = None
    withhold: tuple[str, ...] = ()
    close_up: Quantity | None = None
    curves: tuple[Source, ...] = ()
    series: tuple[Source, ...] = ()
    before: tuple[Source, ...] = ()
    action: str = ""


@dataclass(frozen=True)
class Step:
    """An artefact has jumped, by an unknown amount. Measurements from `date` on have it."""

    artefact: str
    date: float
    reason: str = ""
    point: str = ""
    source: str = ""


@dataclass(frozen=True)
class Traceability:
    """A part of their systematic uncertainties that is one error in all these laboratories."""

    labs: tuple[str, ...]
    u: Quantity
    """Its source names the error."""
    point: str = ""


@dataclass(frozen=True)
class Plan:
    results: tuple[Source, ...]
    study: Path | None = None
    title: str = ""
    description: str = ""
    report: Presentation = field(default_factory=Presentation)
    design: Design = "plain"
    method: str = METHODS[0]
    tree: Settings = DEFAULT_SETTINGS
    tau_scale: Quantity | None = None
    """For `tree`, once it is in a point's unit."""
    unit: str | None = None
    pilot: str = ""
    pilot_results: tuple[Source, ...] = ()
    date: float | None = None
    transport: Quantity | None = None
    fit_to_pilot: bool = False
    total_u: Literal["", "independent", "correlated"] = ""
    """How a laboratory's totals are read. Unless chosen, as independent, and with a note."""
    weights: Literal["systematic", "total"] = "systematic"
    steps: tuple[Step, ...] = ()
    traceability: tuple[Traceability, ...] = ()
    history: tuple[Source, ...] = ()
    tables: Mapping[str, Source] = field(default_factory=dict)
    """By role: standards, covariance, correlation, link, claims."""
    rules: Rules = field(default_factory=Rules)
    oil: tuple[float, float] | None = None
    decisions: tuple[Decision, ...] = ()
