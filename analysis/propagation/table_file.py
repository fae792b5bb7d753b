"""A budget as a table: a line for each quantity, with its uncertainty and sensitivity."""

import itertools
import math
import re
from collections import Counter

from ..errors import InputError
from ..quantities import conversion_factor, spell_unit
from ..tables import SYNONYMS, Row, Table
from .problem import DIVISORS, MOST_INPUTS, Distribution, Input, Output, Problem, distribution_named

BUDGET_SYNONYMS = {name: SYNONYMS[name] for name in ("U", "k", "unit")} | {
    "quantity": "source component input input_quantity name description source_of_uncertainty "
    "uncertainty_source uncertainty_component influence influence_quantity",
    "uncertainty": SYNONYMS["uncertainty"] + " limit limits half_width semi_range",
    "u": SYNONYMS["u"],
    "distribution": "probability_distribution pdf dist distr",
    "divisor": "div divider",
    "sensitivity": "sensitivity_coefficient sens_coeff sens c c_i ci coefficient",
    "dof": SYNONYMS["dof"] + " deg_of_freedom ν_i νi v_i vi nu_i",
    "contribution": "uncertainty_contribution",
}
_REMARKS = re.compile(
    r"(type|value|estimate|symbol|(note|comment|remark)s?|no|nr|index|share|description|name"
    r"|source|column_\d+)"
)
_SUMMARY = re.compile(
    r"(total|sum|rss|u_?c|(combined|expanded|total)( standard)?( uncertainty)?|coverage factor"
    r"|effective degrees of freedom)[ ,]*(u_?c?|k)? ?(\(.*\)|k ?= ?[\d.,]+)?:?",
    re.IGNORECASE,
)
_SECTION = re.compile(r"type [ab]\b.*|.*:", re.IGNORECASE)
_UNIT_LINE = re.compile(r"#? ?(?:result )?unit ?[:=] ?(\S+)", re.IGNORECASE)
_ROOT = re.compile(r"(?:√|sqrt) ?\(?(\d+)\)?", re.IGNORECASE)
_INFINITE = ("inf", "+inf", "infinite", "infinity", "∞")
# Printed divisors such as 1.73, and contributions of two digits, are this far off.
_DIVISOR_ROUNDING, _CONTRIBUTION_ROUNDING = 0.025, 0.1


def budget_of_table(table: Table) -> Problem:
    hint = "A budget needs quantity, uncertainty and distribution; k, sensitivity and dof may join."
    table.require("quantity", hint=hint)
    column = next((name for name in ("uncertainty", "U", "u") if name in table), "uncertainty")
    table.require(column, hint=hint)
    notes = _unread_columns(table)
    rows = [row for row in table.rows if _is_line(row, column, notes)]
    if not rows:
        raise table.error("the budget has a header but no lines.")
    if len(rows) > MOST_INPUTS:
        raise table.error(f"more than the limit of {MOST_INPUTS} lines.")
    inputs = [_input(row, column) for row in rows]
    sensitivities = [row.number("sensitivity") if "sensitivity" in table else 1.0 for row in rows]
    direct = [
        (r, i.unit) for r, i, c in zip(rows, inputs, sensitivities, strict=True) if abs(c) == 1
    ]
    _check_units(direct, column)
    for row, one, sensitivity in zip(rows, inputs, sensitivities, strict=True):
        notes += _disagreement(row, abs(sensitivity * one.u))
    counts = Counter(one.name for one in inputs)
    notes += (f"'{name}' stands {n} times, and each counts." for name, n in counts.items() if n > 1)
    units = {unit for _, unit in direct}
    unit = _stated_unit(table) or (
        units.pop() if len(units) == 1 and len(direct) == len(rows) else ""
    )
    return Problem(
        name=table.path.stem,
        inputs=tuple(inputs),
        outputs=(Output("y", unit),),
        sensitivities=tuple(sensitivities),
        notes=tuple(notes),
    )


def _unread_columns(table: Table) -> list[str]:
    """A column of another name may be the sensitivity, or the degrees of freedom."""
    others = [c for c in table.columns if c not in BUDGET_SYNONYMS and not _REMARKS.fullmatch(c)]
    if others and "sensitivity" not in table:
        raise table.error(
            f"no column 'sensitivity', but one called '{table.heading(others[0])}'. Rename it if "
            "it holds the sensitivities; if not, add that column, with 1 in each line."
        )
    return [f"The column '{table.heading(column)}' is not used." for column in others]


def _is_line(row: Row, column: str, notes: list[str]) -> bool:
    name = row.text("quantity")
    if _SUMMARY.fullmatch(name):
        notes.append(f"'{name}' ({row.place}) sums the budget up, and is not counted.")
    elif row.text(column) and not row.has(column):
        notes.append(f"'{name}' ({row.place}) has no uncertainty, and is not counted.")
    elif not name:
        raise row.error("quantity", "empty. Name the quantity, or remove the line.")
    else:
        return not (_SECTION.fullmatch(name) and sum(map(bool, row.written)) == 1)
    return False


def _input(row: Row, column: str) -> Input:
    unit = row.unit(column)
    spread = row.quantity(column, unit)
    if spread < 0:
        raise row.error(column, f"{row.text(column)} is negative. The sensitivity takes the sign.")
    dof = math.inf
    if row.has("dof") and row.text("dof").lower() not in _INFINITE:
        dof = row.number("dof")
        if dof < 1:
            raise row.error("dof", f"{dof:g} is below 1. Leave it empty where it is infinite.")
    distribution, divisor = _distribution_and_divisor(row, column)
    if distribution == "t" and math.isinf(dof):
        raise row.error("dof", "a t distribution needs its degrees of freedom.")
    return Input(row.text("quantity"), 0.0, spread / divisor, distribution, dof, unit)


def _distribution_and_divisor(row: Row, column: str) -> tuple[Distribution, float]:
    options, written = row.table.options, row.text("distribution")
    is_standard = written.lower() in ("standard", "std")
    try:
        named = distribution_named(written) if row.has("distribution") and not is_standard else None
    except InputError as error:
        raise row.error("distribution", str(error)) from None
    if options.uncertainty == "standard":
        return named or "normal", 1.0
    source = "divisor" if row.has("divisor") else "k"
    k = _divisor(row, source) if row.has(source) else row.table.coverage_factor(column)
    if column == "u" and not options.uncertainty:
        if k not in (None, 1):
            raise row.error(
                column,
                f"the heading says standard uncertainty, but the line has a {source} of {k:g}. "
                "Give --uncertainty standard if it is divided already, or --uncertainty expanded "
                "if the column holds expanded uncertainties and half-widths.",
            )
        return named or "normal", 1.0
    if is_standard or named in DIVISORS:
        divisor = DIVISORS.get(named or "", 1.0)
        if k is not None and not math.isclose(k, divisor, rel_tol=_DIVISOR_ROUNDING):
            raise row.error(
                source,
                f"{k:g} contradicts the distribution '{written}', whose divisor is {divisor:.4g}. "
                "Empty the cell, or correct the distribution.",
            )
        return named or "normal", divisor
    if not (k := k or options.coverage_factor):
        raise row.error(
            column,
            "may be standard or expanded. Give the line a k or the distribution 'standard'; or "
            "give --coverage-factor, or --uncertainty standard for all lines.",
        )
    return named or "normal", k


def _divisor(row: Row, column: str) -> float:
    root = _ROOT.fullmatch(row.text(column))
    divisor = math.sqrt(float(root[1])) if root else row.number(column)
    if divisor < 1:
        raise row.error(column, f"{row.text(column)} is below 1. Give the divisor, such as 2.")
    return divisor


def _check_units(direct: list[tuple[Row, str]], column: str) -> None:
    """Lines that enter with a sensitivity of 1 must not differ by a prefix."""
    rows = {unit: row for row, unit in direct if unit}
    for one, other in itertools.combinations(rows, 2):
        try:
            factor = conversion_factor(other, one)
        except InputError:
            factor = None
        if factor != 1 and (factor or "sensitivity" not in rows[one].table):
            raise rows[other].error(
                column,
                f"is in {other}, but line {rows[one].line} is in {one}. Use one unit, or give the "
                "sensitivity that converts it.",
            )


def _disagreement(row: Row, contribution: float) -> list[str]:
    try:
        stated = abs(row.number("contribution"))
    except InputError:
        return []  # the column is a mere check, and often absent
    if not stated or math.isclose(stated, contribution, rel_tol=_CONTRIBUTION_ROUNDING):
        return []
    name = row.text("quantity")
    return [f"'{name}' contributes {contribution:.3g}, but {row.place} says {stated:g}."]


def _stated_unit(table: Table) -> str:
    lines = (_UNIT_LINE.fullmatch(" ".join(filter(None, cells))) for cells in table.preamble)
    return next((spell_unit(line[1]) for line in lines if line), table.unit("contribution"))
