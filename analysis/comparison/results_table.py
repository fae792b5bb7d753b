"""Tables of results, and of their covariance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, suggest
from ..tables import SYNONYMS, Row, Table
from .checks import check_covariance
from .corrections import oil_pressure
from .entries import Amount, Entry, Floats, at
from .units import factor

RESULT_SYNONYMS = {
    **SYNONYMS,
    "u_repeatability": "u_type_a repeatability",
    "u_systematic": "u_type_b systematic",
    "temperature": "temp",
    "thermistor": "thermistor_resistance",
}
_CONDITIONS = {
    "temperature": ("temperature_C", "°C"),
    "pressure": ("pressure_Pa", "Pa"),
    "voltage": ("voltage_V", "V"),
    "current": ("current_A", "A"),
    "power": ("power_W", "W"),
    "thermistor": ("thermistor_ohm", "Ω"),
}
_SUMMARIES = (
    "total",
    "mean",
    "average",
    "weighted mean",
    "median",
    "reference value",
    "kcrv",
    "crv",
)
_ROUNDING = 0.1  # of a variance whose root has two digits


@dataclass(frozen=True)
class Reading:
    """What to take from a table, and what to fill in where it is silent."""

    dates: bool = False
    conditions: tuple[str, ...] = ()
    """Those that are corrected for, and so must be readable."""
    lab: str = ""
    oil: tuple[float, float] | None = None
    """Density and gravity."""
    values_only: bool = False
    """Only the scatter of the values is wanted, so they need no uncertainty."""


def entries_of_table(table: Table, reading: Reading, remarks: list[str]) -> list[Entry]:
    hint = "A table of results needs lab, value, and either u or U with k."
    table.require(*(() if reading.lab else ("lab",)), "value", hint=hint)
    for part in ("repeatability", "systematic"):
        if f"U_{part}" in table:
            raise table.error(
                f"the column '{table.heading(f'U_{part}')}' may be standard or expanded. Give it "
                f"as a standard uncertainty, under the heading u_{part}."
            )
    entries = []
    for row in table.rows:
        if row.has("value"):
            entries.append(_entry(row, reading))
        elif not row.text("value") and _states_total(table) and row.has(table.uncertainty_column()):
            raise row.error("value", "empty, beside an uncertainty. Write - for not measured.")
        else:
            remarks.append(
                f"{row.text('lab') or 'A row'} has no value{at(row.text('point'))} ({row.place})."
            )
    if not entries:
        raise table.error("the table has a header but no results.")
    return entries


def stated_covariance(table: Table, entries: Sequence[Entry], relative: bool) -> Floats | None:
    """Between the point's results, from a square table; of correlations if `relative`."""
    key = "lab" if "lab" in table else next(c for c in table.columns if c != "point")
    rows = [row for row in table.rows if row.text("point") in ("", entries[0].point)]
    if not rows:
        return None
    places = {entry.lab: place for place, entry in enumerate(entries)}
    columns = {table.heading(column).strip(): column for column in table.columns}
    labs = [row.text(key) for row in rows]
    for row, lab in zip(rows, labs, strict=True):
        if lab not in places:
            raise row.error(
                key, f"{lab} has no result{at(entries[0].point)}. {suggest(lab, places)}"
            )
        if lab not in columns or labs.count(lab) > 1:
            raise row.error(key, f"{lab} needs one row and one column. The table must be square.")
    for other, column in columns.items():
        if other not in labs and column not in (key, "point") and any(r.has(column) for r in rows):
            raise table.error(f"the column '{other}' has no row. The table must be square.")
    u = np.array([entry.u for entry in entries])
    stated = np.full((len(u), len(u)), math.nan)
    for row, lab in zip(rows, labs, strict=True):
        for other, column in columns.items():
            if other not in places or not row.has(column):
                continue
            i, j, number = places[lab], places[other], row.number(column)
            stated[i, j] = number * (u[i] * u[j] if relative else 1)
            if i == j and abs(stated[i, i] / u[i] ** 2 - 1) > (0.001 if relative else _ROUNDING):
                wanted = "1" if relative else f"u² = {u[i] ** 2:.4g}, from {entries[i].source}"
                kind = "covariances" if relative else "correlations"
                raise row.error(
                    column, f"{row.text(column)} should be {wanted}. Is it a table of {kind}?"
                )
            if abs(stated[i, j] - stated[j, i]) > 1e-6 * u[i] * u[j]:
                raise row.error(
                    column,
                    f"the covariance is impossible: {lab} with {other} differs from {other} with "
                    f"{lab}. Make the table symmetric, or leave one half empty.",
                )
    stated = np.nan_to_num(np.fmax(stated, stated.T))
    np.fill_diagonal(stated, u**2)
    check_covariance(entries, stated, str(table.path))
    np.fill_diagonal(stated, 0.0)
    return stated


def _entry(row: Row, reading: Reading) -> Entry:
    lab, point = row.text("lab") or reading.lab, row.text("point")
    if not lab:
        raise row.error("lab", "empty. Name the laboratory.")
    if lab.casefold() in _SUMMARIES and row.flag("in_reference", True):
        raise row.error("lab", f"'{lab}' is no laboratory, but would count as one. Remove the row.")
    unit = row.unit()
    value = row.quantity("value", unit)
    itemised = row.has("u_repeatability") or row.has("u_systematic")
    if reading.values_only:
        u, systematic = max(math.ulp(value), 1e-30), 0.0
    else:
        u, systematic = _uncertainty(row, unit, value, itemised)
        if not unit:
            _refuse_lone_ratio(row)
    return Entry(
        lab,
        value,
        u,
        unit,
        point,
        in_reference=row.flag("in_reference", True),
        reason="" if row.flag("in_reference", True) else row.text("reason"),
        shared={f"{lab}: systematic": systematic} if systematic else {},
        source=row.place,
        artefact=row.text("artefact"),
        date=row.moment("date").timestamp() if reading.dates and row.has("date") else None,
        dof=_dof(row),
        conditions=_conditions(row, lab, reading),
        itemised=itemised,
    )


def _states_total(table: Table) -> bool:
    return any(column in table for column in ("u", "U", "uncertainty"))


def _refuse_lone_ratio(row: Row) -> None:
    column = row.table.uncertainty_column() if _states_total(row.table) else "u_repeatability"
    if written := row.table.unit(column):
        raise row.error(
            column,
            f"is in {written}, but the value has no unit, so it may be relative or not. "
            "Give the value its unit, in the heading or in a column 'unit'.",
        )


def _uncertainty(row: Row, unit: str, value: float, itemised: bool) -> tuple[float, float]:
    """The whole standard uncertainty, and the part that all the laboratory's results share."""
    if not itemised:
        return row.standard_uncertainty(unit, value), 0.0

    def part(column: str) -> float:
        if not row.has(column):
            return 0.0
        written = row.unit(column)
        number = row.quantity(column, written)
        scale = factor(written or unit, unit) or (factor(written, "") or 0.0) * abs(value)
        if number < 0 or not scale:
            raise row.error(column, f"must be zero or more, and in {unit or 'no unit'}.")
        return number * scale

    repeatability, systematic = part("u_repeatability"), part("u_systematic")
    u = math.hypot(repeatability, systematic)
    if _states_total(row.table) and row.has(column := row.table.uncertainty_column()):
        total = row.standard_uncertainty(unit, value)
        if u**2 > total**2 * (1 + _ROUNDING):
            raise row.error(column, "is smaller than its parts. Check them.")
        u = max(u, total)
        systematic = systematic if row.has("u_systematic") else math.sqrt(u**2 - repeatability**2)
    elif not (row.has("u_repeatability") and row.has("u_systematic") and u):
        raise InputError(
            f"{row.place}: without u or U, a result needs both u_repeatability and u_systematic, "
            "and one of them above zero."
        )
    return u, systematic


def _dof(row: Row) -> float:
    if not row.has("dof") or row.text("dof").lower() in ("inf", "∞", "infinite", "infinity"):
        return math.inf
    if row.number("dof") <= 0:
        raise row.error("dof", f"{row.text('dof')} must be above zero. Leave it empty for ∞.")
    return row.number("dof")


def _conditions(row: Row, lab: str, reading: Reading) -> dict[str, Amount]:
    conditions = {}
    for name, (key, unit) in _CONDITIONS.items():
        if not row.has(name) or row.table.position(name) == row.table.position("value"):
            continue
        try:
            conditions[key] = _condition(row, name, unit, lab)
        except InputError:
            if name in reading.conditions:
                raise
    if "pressure" in reading.conditions and "pressure_Pa" in conditions and row.has("oil_depth"):
        if reading.oil is None:
            raise row.error("oil_depth", "needs oil_density in the study's [corrections].")
        depth = _condition(row, "oil_depth", "m", lab)
        conditions["pressure_Pa"] += depth * oil_pressure(1.0, *reading.oil)
    return conditions


def _condition(row: Row, name: str, unit: str, lab: str) -> Amount:
    """The column `unit` belongs to the value, so a condition must bring its own."""
    if not row.table.unit(name) and row.text(name)[-1].isdigit():
        raise row.error(name, f"has no unit. Put it in the heading, as in '{name} ({unit})'.")
    value = row.quantity(name, unit)
    column = next((c for c in (f"u_{name}", f"U_{name}") if row.has(c)), None)
    if column is None:
        return Amount(value)
    return Amount(value, {f"{lab}: {name}": row.standard_uncertainty(unit, value, of=name)})
