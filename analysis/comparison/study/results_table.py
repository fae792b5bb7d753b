"""Tables of results, and of their covariance."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, suggest
from ...tables import SYNONYMS, Row, Table
from ...tables.numbers import WithUncertainty
from ..checks import check_covariance
from ..corrections import oil_pressure
from ..entries import Amount, Entry, Floats, at
from ..rows.inline import inline_uncertainty, split_value
from ..rows.references import StatedReference
from ..rows.standing import (
    EXCLUDED,
    Membership,
    find_status_column,
    is_forced,
    is_mean_of_others,
    is_reference_name,
    is_statistic_name,
    question_hints,
)
from ..units import factor

RESULT_SYNONYMS = {
    **SYNONYMS,
    "u_repeatability": "u_type_a repeatability",
    "u_systematic": "u_type_b systematic",
    "excluded": EXCLUDED,
    "d": "~di|doe|degreeofequivalence(di?)?",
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
_OF_EQUIVALENCE = "since degrees of equivalence are calculated anew"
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


def entries_of_table(
    table: Table,
    reading: Reading,
    remarks: list[str],
    references: list[StatedReference] | None = None,
) -> list[Entry]:
    """The laboratories' results. A row that states the reference value goes to `references`."""
    _settle_columns(table, reading)
    if not reading.values_only:
        _leave_out_summaries(table, [] if references is None else references)
    membership, found = Membership(table), []
    for row in table.rows:
        if row.has("value"):
            found.append((row, _entry(row, reading, membership.includes(row))))
        elif not row.text("value") and _states_total(table) and row.has(table.uncertainty_column()):
            raise row.error("value", "empty, beside an uncertainty. Write - for not measured.")
        else:
            remarks.append(
                f"{row.text('lab') or 'A row'} has no value{at(row.text('point'))} ({row.place})."
            )
    table.leave_out(set(table.lines) - {row.line for row, _ in found}, "for lack of a value")
    if not found:
        raise table.error("the table has a header but no results.")
    if "lab" in table and not reading.values_only:
        _question_rows(found)
    kept = set(table.lines)
    return [entry for row, entry in found if row.line in kept]


def _settle_columns(table: Table, reading: Reading) -> None:
    for row in table.commented_rows:
        table.account.doubt(f"If line {row.line} is a result, give --use-line {row.line}.")
    if "d" in table and "value" not in table:
        table.take_for("value", "d")
        for role in (role for role in "uU" if f"{role}_d" in table and role not in table):
            table.take_for(role, f"{role}_d")
        table.account.doubt(
            f"The column '{table.heading('value')}' is taken for the results. If it holds degrees "
            "of equivalence, their uncertainties are not quite the laboratories' own."
        )
    elif "d" in table:
        _leave_out_equivalence(table)
    hint = (
        "A table of results needs lab, value, and either u or U with k. Name a column that has "
        "another heading as in --column value=HEADING."
    )
    table.require(*(() if reading.lab else ("lab",)), "value", hint=hint)
    for part in ("repeatability", "systematic"):
        if f"U_{part}" in table:
            heading = table.heading(f"U_{part}")
            raise table.error(
                f"the column '{heading}' may be standard or expanded. Give it as a standard "
                f"uncertainty, under the heading u_{part}."
            )
    find_status_column(table, list(RESULT_SYNONYMS))


def _leave_out_equivalence(table: Table) -> None:
    """In the KCDB's "x, u, D, U", the last belongs to D, and not to the value."""
    value, d = (table.position(column) or 0 for column in ("value", "d"))
    spreads = {c: table.position(c) or 0 for c in ("u", "U", "uncertainty") if c in table}
    has_own = any(position < d for position in spreads.values())
    for column, position in spreads.items():
        heading = table.heading(column)
        if column in table.given:
            continue
        if has_own and value < d < position:
            table.ignore(column, _OF_EQUIVALENCE)
        elif value < d == position - 1:
            table.account.doubt(
                f"The column '{heading}' is taken for the value's uncertainty, although it follows "
                f"'{table.heading('d')}'."
            )
    table.leave_out_column("d", _OF_EQUIVALENCE)


def _leave_out_summaries(table: Table, found: list[StatedReference]) -> None:
    for row in table.rows:
        lab = row.text("lab")
        if is_forced(row) or row.text("in_reference").lower() in ("no", "false", "0", "n"):
            continue
        if is_statistic_name(lab):
            row.leave_out("as a statistic of the results")
        elif is_reference_name(lab):
            row.leave_out("as a reference value, and no laboratory")
            with contextlib.suppress(InputError):
                found.append(_stated_reference(row))


def _stated_reference(written: Row) -> StatedReference:
    row, inline = split_value(written)
    unit, u = row.unit(), None
    value = row.quantity("value", unit)
    with contextlib.suppress(InputError):
        u = _total(row, inline, unit, value)
    rounding = row.rounding("value") * abs(value)
    source = row.place.replace(str(row.path), row.path.name, 1)
    return StatedReference(row.text("lab"), source, row.text("point"), value, u, unit, rounding)


def _question_rows(found: Sequence[tuple[Row, Entry]]) -> None:
    """A reference value may go by any name. It stands first or last among its point's rows."""
    points: dict[tuple[str, str], list[tuple[Row, Entry]]] = {}
    for row, entry in found:
        question_hints(row, entry)
        points.setdefault((entry.point, entry.artefact), []).append((row, entry))
    for rows in points.values():
        for row, entry in (rows[0], rows[-1]):
            if is_forced(row) or not entry.in_reference:
                continue
            is_named = re.fullmatch(r"ref(erence|\.)?( \(.*\))?", entry.lab, re.IGNORECASE)
            is_mean = is_mean_of_others(split_value(row)[0], entry, [one for _, one in rows])
            if is_mean and is_named:
                row.leave_out("as the weighted mean of the other rows")
            elif is_mean or is_named:
                why = "equals the weighted mean of the others" if is_mean else "may be none"
                row.table.account.doubt(
                    f"'{entry.lab}' (line {row.line}) counts as a laboratory, although it {why}. "
                    f"If it is a reference value, give --skip-line {row.line}."
                )


def stated_covariance(table: Table, entries: Sequence[Entry], relative: bool) -> Floats | None:
    """Between the point's results, from a square table; of correlations if `relative`."""
    key = "lab" if "lab" in table else next(c for c in table.columns if c != "point")
    rows = [row for row in table.rows if row.text("point") in ("", entries[0].point)]
    if not rows:
        return None
    places = {entry.own_name: place for place, entry in enumerate(entries)}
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


def _entry(written: Row, reading: Reading, in_reference: bool) -> Entry:
    row, inline = split_value(written)
    lab, point = row.text("lab") or reading.lab, row.text("point")
    if not lab:
        raise row.error("lab", f"empty. Name the laboratory, or give --skip-line {row.line}.")
    # NIST's Decision Tree and Consensus Builder mark a result that stays out in this way.
    if re.match(r"-\s*\w", lab) and row.table.heading("value") == "MeasuredValues":
        lab, in_reference = lab[1:].strip(), False
    unit = row.unit()
    value = row.quantity("value", unit)
    itemised = row.has("u_repeatability") or row.has("u_systematic")
    if reading.values_only:
        u, systematic = max(math.ulp(value), 1e-30), 0.0
    else:
        u, systematic = _uncertainty(row, inline, unit, value, itemised)
        if not unit and not inline:
            _refuse_lone_ratio(row)
    return Entry(
        lab,
        value,
        u,
        unit,
        point,
        in_reference=in_reference,
        reason="" if in_reference else row.text("reason"),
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
    if written := row.own_unit(column):
        raise row.error(
            column,
            f"is in {written}, but the value has no unit, so it may be relative or not. "
            f'Give the value its unit, as in --column "value (UNIT)={row.table.heading("value")}".',
        )


def _total(row: Row, inline: WithUncertainty | None, unit: str, value: float) -> float:
    """From the value's own cell, unless a column states it too."""
    if inline is None:
        return row.standard_uncertainty(unit, value)
    if not any(map(row.has, row.table.uncertainty_columns())):
        return inline_uncertainty(row, inline, unit, value)
    u = row.standard_uncertainty(unit, value)
    written = row.with_cell("value", inline.uncertainty).spread("value", unit, value, beside=unit)
    if not 0.85 * u <= written <= 3.2 * u:
        row.table.account.doubt(
            f"Line {row.line} has an uncertainty of {inline.uncertainty} beside its value, but "
            f"counts with u = {u:.3g} from its column."
        )
    return u


def _uncertainty(
    row: Row, inline: WithUncertainty | None, unit: str, value: float, itemised: bool
) -> tuple[float, float]:
    """The whole standard uncertainty, and the part that all the laboratory's results share."""
    if not itemised:
        return _total(row, inline, unit, value), 0.0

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
    if column := next(filter(row.has, row.table.uncertainty_columns()), inline and "value"):
        total = _total(row, inline, unit, value)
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
    if (dof := row.degrees_of_freedom()) <= 0:
        raise row.error("dof", f"{row.text('dof')} must be above zero. Leave it empty for ∞.")
    return dof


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
