"""The values that make up histories, as a folder holds them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from ...analysis.errors import InputError
from ...analysis.quantities import conversion_factor
from ...analysis.repeats import Origin, shared_errors
from ...analysis.scale.stored import StoredScale, StoredValue, is_scale_file, read_scale
from ...analysis.tables import DEFAULT_OPTIONS, SYNONYMS, Row, Table, TableOptions, read_table
from ...recording.errors import SessionFileError
from ...recording.hdf5.checksums import check_checksums
from ...recording.overview import Overview, is_sealed, read_overview, session_paths
from ...recording.register.labels import measurement_key
from ...recording.session import Header
from ..items import Spec, specs_in
from ..results import results_of, stored_models

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
HISTORY_SYNONYMS = {
    **SYNONYMS,
    "artefact": "artifact standard item name_of_standard",
    "serial": "serial_number serial_no",
    "certificate": "certificate_number certificate_no",
}
_QUANTITIES = {"Ω": "resistance", "V": "voltage", "A": "current", "": ""}
_CONDITIONS = {
    "temperature": ("temperature_C", "°C"),
    "pressure": ("pressure_Pa", "Pa"),
    "voltage": ("voltage_V", "V"),
}


class Subject(NamedTuple):
    """What one history is about."""

    artefact: str
    serial: str
    quantity: str
    point: str
    unit: str
    simulated: bool


@dataclass(frozen=True)
class Observation:
    subject: Subject
    time: float
    value: float
    u: float
    source: str
    shared: Mapping[str, float] = field(default_factory=dict)
    """The signed part of `u` from each error that other values may have too."""
    conditions: Mapping[str, float | str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    item: Spec | None = None
    """The standard as the session's bench described it."""
    typed: bool = False
    """It comes from a table, not from a session."""
    origin: Origin | None = None


@dataclass
class Findings:
    observations: list[Observation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Files that may hold values, but could not be used."""


def gather(inputs: Sequence[Path], options: TableOptions = DEFAULT_OPTIONS) -> Findings:
    found = Findings()
    sessions, tables, scales = sorted_inputs(inputs)
    fitted = _add_scales(scales, found)
    for overview in latest_analyses(sessions, found):
        found.observations += _of_session(overview, fitted, found)
    for path, named in tables:
        _add_table(path, named, options, found)
    return found


def sorted_inputs(inputs: Sequence[Path]) -> tuple[list[Path], list[tuple[Path, bool]], list[Path]]:
    """The sessions; the tables, each with whether it was named; and the stored scales.

    A folder gives the sessions at any depth, and the other files at its top.
    """
    sessions: dict[Path, Path] = {}
    tables: dict[Path, tuple[Path, bool]] = {}
    scales: dict[Path, Path] = {}
    for path in inputs:
        if path.is_dir():
            sessions |= {one.resolve(): one for one in session_paths(path)}
            files = sorted(path.glob("[!.~]*"))
            tables |= {
                one.resolve(): (one, False)
                for one in files
                if one.suffix.lower() in _TABLE_SUFFIXES and one.resolve() not in tables
            }
            scales |= {x.resolve(): x for x in files if x.suffix == ".json" and is_scale_file(x)}
        elif not path.exists() and str(path) != "-":
            raise InputError(f"{path}: no such folder or file. Name a folder of sessions.")
        elif path.suffix.lower() in (".h5", ".hdf5"):
            sessions[path.resolve()] = path
        elif path.suffix.lower() == ".json":
            scales[path.resolve()] = path
        else:
            tables[path.resolve()] = (path, True)
    return list(sessions.values()), list(tables.values()), list(scales.values())


def run_key(header: Header, place: int) -> str:
    """The same for a run in a session's copies and re-analyses."""
    return f"session {measurement_key(header)[:12]}, run {place + 1}"


def _add_scales(paths: list[Path], found: Findings) -> dict[tuple[str, str], Path]:
    """Returns the scale that each run's value of a standard is part of."""
    scales: list[tuple[Path, StoredScale]] = []
    for path in paths:
        try:
            scales.append((path, read_scale(path)))
        except InputError as error:
            found.problems.append(str(error))
    fitted: dict[tuple[str, str], Path] = {}
    later: list[tuple[Path, set[str]]] = []
    for path, scale in sorted(scales, key=lambda pair: pair[1].written, reverse=True):
        keys = {ratio.key for ratio in scale.ratios}
        if newer := next((other for other, its in later if keys <= its), None):
            found.notes.append(f"{path} is left out: {newer} is a later fit of all its ratios.")
        elif scale.day is None:
            found.notes.append(f"{path} is left out: the scale has no date.")
        else:
            later.append((path, keys | set(scale.left_out)))
            time = datetime.combine(scale.day, datetime.min.time(), UTC).timestamp()
            for one in (one for one in scale.standards if one.u and not one.is_origin):
                found.observations.append(_of_scale(one, time, scale.simulated, path))
                fitted |= {(key, name): path for key in keys for name in (one.item, one.serial)}
    return fitted


def _of_scale(one: StoredValue, time: float, simulated: bool, path: Path) -> Observation:
    subject = Subject(one.item, one.serial, "resistance", "", "Ω", simulated)
    shared = {line.shared: line.effect for line in one.lines}
    origin = Origin(str(path), inputs={x.shared: (x.u, x.dof or math.inf) for x in one.lines})
    figures = (time, one.value, one.u, str(path), shared, one.reference_conditions)
    return Observation(subject, *figures, one.flags, origin=origin)


def latest_analyses(paths: list[Path], found: Findings) -> list[Overview]:
    """A measurement counts once, however often it was copied or re-analysed."""
    versions: dict[tuple[Header, float | None], list[Overview]] = {}
    for path in paths:
        try:
            if not is_sealed(path):
                found.notes.append(f"{path} is left out: it is running, or was interrupted.")
            elif check_checksums(path, readings=False):
                found.problems.append(f"{path} was changed. `metrobench verify` says where.")
            else:
                overview = read_overview(path)
                key = (overview.session.header, overview.session.ended)
                versions.setdefault(key, []).append(overview)
        except SessionFileError as error:
            found.problems.append(str(error))

    def age(overview: Overview) -> tuple[str, int]:
        analyses = overview.session.analyses
        return analyses[-1]["time"] if analyses else "", len(analyses)

    latest = []
    for same in versions.values():
        latest.append(newest := max(same, key=age))
        for old in (overview for overview in same if overview is not newest):
            relation = "a copy" if age(old) == age(newest) else "a later analysis"
            found.notes.append(f"{old.path} is left out: {newest.path} is {relation} of it.")
    return latest


def _of_session(
    overview: Overview, fitted: Mapping[tuple[str, str], Path], found: Findings
) -> Iterator[Observation]:
    session = overview.session
    for place, run in ((n, run) for n, run in enumerate(session.runs) if run.results):
        try:
            items = {item.name: item for item in specs_in(stored_models(run))}
        except InputError as error:
            found.problems.append(f"{overview.path}: {error}")
            continue
        for result in results_of(run):
            what, item = result.measurand, items.get(result.measurand.artefact)
            if (
                item is None or not result.u > 0
            ):  # such as a log's channel "a", which may be anything
                why = "is of no item of the bench" if item is None else "has no uncertainty"
                found.notes.append(f"{overview.path}: {result.name} is left out: it {why}.")
                continue
            key = run_key(session.header, place)
            scale = fitted.get((key, item.serial or item.name)) or fitted.get((key, item.name))
            if scale and what.quantity == "resistance":
                found.notes.append(f"{overview.path}: {result.name} is left out: {scale} has it.")
                continue
            # A divider that was read cold and one that was read warm have no history in common.
            point = ", ".join(filter(None, (what.point, str(what.conditions.get("timing", "")))))
            names = (what.artefact, item.serial, what.quantity, point)
            yield Observation(
                Subject(*names, what.unit, session.header.simulated),
                (what.started + what.ended) / 2,
                result.value,
                result.u,
                str(overview.path),
                shared_errors(result),
                what.conditions,
                run.flags,
                item,
                origin=Origin.of(
                    result, f"{session.header.laboratory}: {run.procedure}", run.settings
                ),
            )


def _add_table(path: Path, named: bool, options: TableOptions, found: Findings) -> None:
    try:
        table = read_table(path, options, HISTORY_SYNONYMS, one_of_several=True)
    except InputError as error:
        if named:
            raise
        found.problems.append(str(error))
        return
    if not named and (reason := _passed_over(table)):
        found.notes.append(f"{path} is left out: {reason}.")
        return
    found.observations += observations_in(table)
    found.notes.append(" ".join([f"{path}:", table.account.summary(), *table.account.notes()]))


def observations_in(table: Table) -> list[Observation]:
    identity = "serial" if "serial" in table and "artefact" not in table else "artefact"
    table.require(identity, "date", "value", hint="Earlier values need these, and u or U with k.")
    table.leave_out([row.line for row in table.rows if not row.has("value")], "for lack of a value")
    return [_of_row(row, table, identity) for row in table.rows]


def _passed_over(table: Table) -> str:
    if "run" in table and "simulated" in table:
        return "it is an export, whose session would count twice"
    lacking = [column for column in ("date", "value") if column not in table]
    return f"it has no column '{lacking[0]}'" if lacking else ""


def _of_row(row: Row, table: Table, identity: str) -> Observation:
    if not row.has(identity):
        raise row.error(identity, "empty. Name the standard as the bench file does.")
    written = row.unit()
    unit = next((u for u in _QUANTITIES if conversion_factor(written, u) is not None), written)
    value = row.quantity("value", unit)
    u = row.standard_uncertainty(unit, value)
    common = any(row.has(column) for column in ("u_shared", "U_shared"))
    part = row.standard_uncertainty(unit, value, of="shared") if common else 0.0
    if part >= u:
        raise InputError(f"{row.place}: the shared uncertainty must be less than the whole.")
    conditions = {
        key: _condition(row, table, column, condition_unit)
        for column, (key, condition_unit) in _CONDITIONS.items()
        if row.has(column)
    }
    quantity = row.text("quantity") or _QUANTITIES.get(unit, "")
    names = (row.text(identity), row.text("serial"), quantity, row.text("point"))
    place = f"{table.path.name}, line {row.line}"
    source = f"{row.text('certificate')} ({place})" if row.has("certificate") else place
    return Observation(
        Subject(*names, unit, row.flag("simulated", False)),
        row.moment("date").timestamp(),
        value,
        u,
        source,
        {f"certificates of {row.text('lab') or table.path}": part} if part else {},
        conditions,
        typed=True,
    )


def _condition(row: Row, table: Table, column: str, unit: str) -> float:
    if table.unit(column) or not row.text(column)[-1].isdecimal():
        return row.quantity(column, unit)
    if column != "temperature":  # hPa and kV are as likely as Pa and V
        raise row.error(column, f"it has no unit. Put one in the heading: {column} ({unit}).")
    return row.number(column)
