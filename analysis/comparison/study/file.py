"""A study file: the design of a comparison, its inputs, and what was decided."""

import datetime
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from ...errors import InputError, suggest
from ...fields import Celsius, Folded, LongText, Model, Pascals, Unit, Volts, Watts
from ...quantities import YEAR, spell_unit, split_quantity
from ...tables import DEFAULT_OPTIONS, TableOptions
from ...toml_file import TomlFile
from ..corrections import Rules
from ..entries import Decision
from ..methods import METHODS
from ..tree.findings import DEFAULT_SETTINGS, Settings
from ..units import Quantity
from .plan import Design, Plan, Presentation, Source, Step, Traceability

LISTS_OF_FILES = ("results", "pilot_results", "history", "curves", "series", "before")
SINGLE_FILES = ("standards", "covariance", "correlation", "link", "claims", "codes")
_MOST = 100
_ONLY_IN: dict[str, tuple[Design, ...]] = {
    "pilot": ("star", "bilateral", "circulation", "joint"),
    "pilot_results": ("star",),
    "date": ("star", "joint"),
    "transport": ("bilateral", "joint"),
    "drift": ("circulation",),
    "history": ("circulation", "joint"),
    "total_u": ("circulation", "joint"),
    "weights": ("joint",),
    "step": ("joint",),
    "traceability": ("joint",),
    "method": ("plain", "star", "circulation", "joint"),
    "tree": ("plain", "star", "circulation", "joint"),
    "exclude": ("plain", "star", "circulation", "joint"),
    "include": ("plain", "star", "circulation", "joint"),
    "covariance": ("plain", "star", "bilateral"),
    "correlation": ("plain", "star", "bilateral"),
}


class File(Model):
    file: str = Field(min_length=1)
    """A table or a session file, relative to the study."""
    lab: str = ""
    artefact: str = ""
    point: str = ""
    result: str = ""
    """Of a session's results, take only those whose name holds this text."""
    tables: TableOptions = DEFAULT_OPTIONS


def _as_file(written: Any) -> Any:
    return {"file": written} if isinstance(written, str) else written


def _as_list(written: Any) -> Any:
    return written if isinstance(written, list) else [written]


def _is_an_uncertainty(text: str) -> str:
    number, unit = split_quantity(text)
    if number < 0 or not unit:
        raise ValueError('give a standard uncertainty with its unit, such as "0.01 ppm".')
    return text


Uncertainty = Annotated[str, AfterValidator(_is_an_uncertainty)]
OneFile = Annotated[File, BeforeValidator(_as_file)]
Files = Annotated[list[OneFile], BeforeValidator(_as_list)]


class Corrections(Model):
    temperature: Celsius | None = None
    """Results are corrected to each condition that is given here."""
    pressure: Pascals | None = None
    voltage: Volts | None = Field(default=None, ge=0)
    power: Watts | None = Field(default=None, ge=0)
    thermistor: bool = False
    """To each standard's reference value of its thermistor."""
    date: datetime.date | None = None
    oil_density: Annotated[float, Unit("kg/m^3")] | None = Field(default=None, gt=0)
    gravity: Annotated[float, Unit("m/s^2")] = Field(default=9.80665, gt=0)
    propagate: bool = True
    """Whether the corrections' uncertainty is added to the results'."""


class Tree(Model):
    homogeneity: float = Field(default=DEFAULT_SETTINGS.homogeneity, gt=0, lt=1)
    """The results count as homogeneous unless the test's p is below this."""
    symmetry: float = Field(default=DEFAULT_SETTINGS.symmetry, gt=0, lt=1)
    """The results count as symmetric unless the test's p is below this."""
    normality: float = Field(default=DEFAULT_SETTINGS.normality, gt=0, lt=1)
    """The results count as Gaussian unless the test's p is below this."""
    tau_scale: str | None = Field(default=None, title="Scale of τ")
    """The scale of the dark uncertainty's prior, such as "5 ppm"."""

    @field_validator("tau_scale")
    @classmethod
    def _is_a_scale(cls, text: str) -> str:
        if not 0 < float(split_quantity(text)[0]) < math.inf:
            raise ValueError('give a size above zero in the results\' unit, such as "5 ppm".')
        return text


class Ruling(Model):
    lab: str
    """The laboratory, as the results name it."""
    reason: str = Field(min_length=1)
    """Why, for the report."""
    point: str = ""


class Report(Model):
    status: str = ""
    """Such as Draft A. It stands on every page."""
    date: datetime.date | None = None
    """Without one, the report bears the day on which it is written."""
    pilot: str = ""
    """Only where it is not the design's pilot."""
    authors: str = ""
    coded: bool = Field(default=False, title="Laboratories by code")
    """No laboratory is named. The key is written as a file of its own."""
    codes: OneFile | None = Field(default=None, title="Table of codes")
    """The protocol's own codes, or the key of an earlier draft."""
    withhold: list[str] = Field(default_factory=list, title="Also withhold")
    """Further words that would give a laboratory away, such as its town."""
    close_up: str | None = Field(default=None, title="Close-up")
    """How far a close-up plot reaches from zero. Without this, one is drawn where it helps."""
    curves: Files = Field(default_factory=list, title="Stability curves")
    """Tables of each laboratory's values against the time since it began."""
    series: Files = Field(default_factory=list, title="Series")
    """Tables of the single measurements behind the results."""
    before: Files = Field(default_factory=list, title="Results before")
    """The results, or the whole study, from before a corrective action."""
    action: Annotated[str, LongText()] = Field(default="", title="Corrective action")
    """What was found and changed."""

    @field_validator("close_up")
    @classmethod
    def _is_a_reach(cls, text: str) -> str:
        close_up_of(text, "")
        return text


class StatedStep(Model):
    artefact: str = ""
    date: datetime.date
    """The first day on which the artefact has its new value."""
    reason: str = ""
    point: str = ""


class StatedTraceability(Model):
    labs: list[str] = Field(min_length=2, title="Laboratories")
    """The laboratories that have an error in common."""
    u: Uncertainty = Field(title="Standard uncertainty")
    """Its standard uncertainty, such as "0.02 ppm"."""
    point: str = ""


class Study(Model):
    title: str = ""
    description: Annotated[str, LongText()] = ""
    report: Report = Report()
    design: Design = "plain"
    """How the measurements become one result for each laboratory."""
    method: str = METHODS[0]
    unit: str | None = None
    """All results are converted to it."""
    results: Files = Field(min_length=1)
    """The tables or session files, such as "results.csv"."""
    pilot: str = ""
    """Its laboratory, as the results name it."""
    pilot_results: Files = Field(default_factory=list, title="Pilot's results")
    """Its measurements of the others' artefacts, unless they are among the results."""
    date: datetime.date | None = None
    """The day for which the artefacts' values are given."""
    transport: Uncertainty | None = None
    """A standard uncertainty that each journey adds, such as 0.01 ppm."""
    drift: Literal["all", "pilot"] = Field(default="all", title="Drift lines through")
    total_u: Literal["independent", "correlated"] | None = Field(default=None, title="Artefacts")
    """How a laboratory's results are read where they have only a total uncertainty."""
    weights: Literal["systematic", "total"] = Field(default="systematic", title="Weights by")
    step: list[StatedStep] = Field(default_factory=list, max_length=_MOST, title="Steps")
    """Days on which an artefact jumped, by an amount that is fitted."""
    traceability: list[StatedTraceability] = Field(default_factory=list, max_length=_MOST)
    """Laboratories that have an error in common."""
    history: Files = Field(default_factory=list)
    """Earlier measurements of the artefacts, whose scatter gives their instability."""
    standards: OneFile | None = None
    """The artefacts' coefficients, nominal values and instabilities."""
    covariance: OneFile | None = None
    """A square table of the results' covariances."""
    correlation: OneFile | None = None
    """Or one of their correlation coefficients."""
    link: OneFile | None = None
    """The linking laboratories' degrees of equivalence in the key comparison."""
    claims: OneFile | None = None
    """The laboratories' claimed uncertainties."""
    corrections: Corrections = Corrections()
    tree: Annotated[Tree, Folded("Decision Tree")] = Field(default=Tree(), title="Its tests")
    exclude: list[Ruling] = Field(default_factory=list)
    include: list[Ruling] = Field(default_factory=list)
    tables: TableOptions = DEFAULT_OPTIONS

    @field_validator("design", "method", "drift", "total_u", "weights", mode="before")
    @classmethod
    def _in_any_case(cls, written: Any) -> Any:
        return written.strip().lower() if isinstance(written, str) else written

    @field_validator("method")
    @classmethod
    def _is_known(cls, method: str) -> str:
        if method not in METHODS:
            raise ValueError(f"unknown method '{method}'. {suggest(method, METHODS)}")
        return method


def keys_of_design(design: str) -> list[str]:
    """Those of a study that have a meaning in it. An unknown design has none."""
    if design not in get_args(Design):
        return []
    return [key for key in Study.model_fields if design in _ONLY_IN.get(key, (design,))]


def read_study(path: Path) -> Plan:
    return plan_of_study(TomlFile.read(path))


def close_up_of(text: str, source: str) -> Quantity:
    number, unit = split_quantity(text)
    if number <= 0:
        raise InputError('a close-up must reach above zero, such as "5 ppm".')
    return Quantity(float(number), spell_unit(unit), source=source)


def plan_of_study(file: TomlFile) -> Plan:
    path = file.path
    if "results" not in file.data and file.data.keys() & {"steps", "instruments", "inputs"}:
        raise file.error((), "not a study: it names no results. For a run, name its session file.")
    study = file.validate(Study, file.data)
    _check(study, file)

    def source(one: File) -> Source:
        named = path.parent / one.file.replace("\\", "/")
        options = one.tables.over(study.tables)
        return Source(named, one.lab, one.artefact, one.point, one.result, options)

    def quantity(text: str, key: str) -> Quantity:
        number, unit = split_quantity(text)
        return Quantity(float(number), spell_unit(unit), source=f"{path}, {key}")

    corrections = study.corrections
    tables = ("standards", "covariance", "correlation", "link", "claims")
    rulings = [(r, False) for r in study.exclude] + [(r, True) for r in study.include]
    return Plan(
        results=tuple(map(source, study.results)),
        study=path,
        title=study.title,
        description=study.description,
        report=_presentation(study.report, source, path),
        design=study.design,
        method=study.method,
        tree=Settings(study.tree.homogeneity, study.tree.symmetry, study.tree.normality),
        tau_scale=quantity(study.tree.tau_scale, "tau_scale") if study.tree.tau_scale else None,
        unit=study.unit,
        pilot=study.pilot,
        pilot_results=tuple(map(source, study.pilot_results)),
        date=_seconds(study.date) if study.date else None,
        transport=quantity(study.transport, "transport") if study.transport else None,
        total_u=study.total_u or "",
        weights=study.weights,
        steps=tuple(
            Step(one.artefact, _seconds(one.date), one.reason, one.point, f"{path}, step {n}")
            for n, one in enumerate(study.step, start=1)
        ),
        traceability=tuple(
            Traceability(tuple(one.labs), quantity(one.u, f"traceability {n}"), one.point)
            for n, one in enumerate(study.traceability, start=1)
        ),
        fit_to_pilot=study.drift == "pilot",
        history=tuple(map(source, study.history)),
        tables={name: source(one) for name in tables if (one := getattr(study, name))},
        rules=_rules(study),
        oil=(corrections.oil_density, corrections.gravity) if corrections.oil_density else None,
        decisions=tuple(Decision(r.lab, r.reason, include, r.point) for r, include in rulings),
    )


def _presentation(report: Report, source: Callable[[File], Source], path: Path) -> Presentation:
    words = {key: getattr(report, key) for key in ("status", "date", "pilot", "authors", "action")}
    return Presentation(
        **words,
        coded=report.coded or report.codes is not None,
        codes=source(report.codes) if report.codes else None,
        withhold=tuple(report.withhold),
        close_up=close_up_of(report.close_up, f"{path}, close_up") if report.close_up else None,
        curves=tuple(map(source, report.curves)),
        series=tuple(map(source, report.series)),
        before=tuple(map(source, report.before)),
    )


def _check(study: Study, file: TomlFile) -> None:
    for key, designs in _ONLY_IN.items():
        if key in study.model_fields_set and study.design not in designs:
            raise file.error(
                (key,),
                f"has no meaning in a {study.design} design, only in: {', '.join(designs)}. "
                "Remove it, or set design.",
            )
    if study.tables.skip_lines or study.tables.use_lines:
        raise file.error(
            ("tables",),
            'lines are those of one file: { file = "a.csv", tables = { skip_lines = [5] } }.',
        )
    if not study.pilot and (study.design in ("star", "bilateral") or study.drift == "pilot"):
        raise file.error(("design",), 'needs a pilot. Name its laboratory: pilot = "…".')
    if _rules(study).references and not study.standards:
        raise file.error(("corrections",), 'need coefficients. Name their table: standards = "…".')
    for place, ruling in enumerate(study.include):
        if any((ruling.lab, ruling.point) == (other.lab, other.point) for other in study.exclude):
            raise file.error(("include", place), f"{ruling.lab} is excluded too. Remove one.")


def _rules(study: Study) -> Rules:
    stated = study.corrections
    names = ("temperature", "pressure", "voltage", "power")
    references = {name: value for name in names if (value := getattr(stated, name)) is not None}
    if stated.thermistor:
        references["thermistor"] = None
    if stated.date:
        references["drift"] = _seconds(stated.date) / YEAR
    return Rules(references, stated.propagate, together=study.design == "bilateral")


def _seconds(day: datetime.date) -> float:
    return datetime.datetime.combine(day, datetime.time(), datetime.UTC).timestamp()
