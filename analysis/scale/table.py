"""Ratios from a user's table."""

import hashlib
import math
import re
from collections import Counter
from dataclasses import replace

from ..errors import InputError
from ..quantities import conversion_factor, is_common_unit, spell_unit
from ..ratio import RatioSide
from ..result import BudgetLine
from ..tables import SYNONYMS, Row, Table
from .fit import MOST_RATIOS
from .links import OHM, Link, exact_standard, folded

RATIO_SYNONYMS = {
    "artefact": "artifact unknown numerator rx dut",
    "reference": "reference_standard ref denominator rs",
    "ratio": "measured_ratio ratio_value",
    **{key: SYNONYMS[key] for key in ("u", "U", "uncertainty", "k", "date", "dof")},
}
_SHARED = re.compile(r"shared[\s_:]+(.+)", re.IGNORECASE | re.DOTALL)
_UNIT_AT_THE_END = re.compile(r"\s*(?:[(\[]([^()\[\]]*)[)\]]|(?:/| in |,|_| )\s*(\S+))$")
_PLAIN = ("", "1", "Ω/Ω")
_LONGEST_NAME = 200
_WIDEST_RATIO, _FINEST = 1e20, 1e-15


def is_table_of_ratios(table: Table) -> bool:
    return all(column in table for column in ("artefact", "reference", "ratio"))


def links_in(table: Table) -> list[Link]:
    hint = "A table of ratios needs artefact, reference, ratio, and u or U with k."
    table.require("artefact", "reference", "ratio", hint=hint)
    if len(table.lines) > MOST_RATIOS:
        raise table.error(f"it has more than the limit of {MOST_RATIOS} ratios. Split it.")
    table.leave_out([row.line for row in table.rows if not row.has("ratio")], "for lack of a ratio")
    if not table.rows:
        raise table.error("it holds no ratio.")
    shared, links, seen = _shared_columns(table), [], Counter[str]()
    for row in table.rows:
        link = _link(row, shared)
        seen[link.key] += 1
        if (count := seen[link.key]) > 1:
            table.account.doubt(
                f"line {row.line} has the figures of an earlier line, and counts as another "
                "measurement. If it is a copy, remove it."
            )
        links.append(replace(link, key=link.key + f"-{count}" * (count > 1)))
    return links


def _shared_columns(table: Table) -> dict[str, tuple[str, str]]:
    """The name of each column's cause, and its unit."""
    found: dict[str, tuple[str, str]] = {}
    for column in table.columns:
        heading = " ".join(table.heading(column).split())
        if column != "shared" and (match := _SHARED.fullmatch(heading)):
            name, unit = match[1], table.unit(column)
            end = _UNIT_AT_THE_END.search(name)
            if end and (written := spell_unit((end[1] or end[2] or "").strip())) == unit:
                name = name[: end.start()] if written else name
            if folded(name) in (folded(other) for other, _ in found.values()):
                raise table.error(f"the column '{heading}' stands twice. Give each cause a name.")
            found[column] = name, unit
        elif re.search("(^|_)shared($|_)", column):
            raise table.error(
                f"the column '{heading}' names no cause. Head it like: shared bridge (ppm)."
            )
    return found


def _link(row: Row, shared: dict[str, tuple[str, str]]) -> Link:
    over, under = _side(row, "artefact"), _side(row, "reference")
    ratio, lines = _ratio(row, under is OHM), []
    for column, (name, _) in shared.items():
        if row.has(column) and (effect := _effect(row, column)):
            slope = math.copysign(ratio, effect)
            lines.append(BudgetLine(name, 0.0, "", abs(effect), math.inf, slope, "B", name))
    if u := _relative_uncertainty(row, ratio, under is OHM, may_be_zero=bool(lines)):
        if not (dof := row.degrees_of_freedom()) >= 1:
            raise row.error("dof", "degrees of freedom are 1 or more. Leave it empty for infinite.")
        kind = "B" if under is OHM else "A"
        lines.insert(0, BudgetLine("own uncertainty", 0.0, "", u, dof, ratio, kind))
    time = row.moment("date").timestamp() if row.has("date") else None
    facts = repr((over.name, under.name, ratio, u, time)).encode("utf-8", "replace")
    key = f"row {hashlib.sha256(facts).hexdigest()[:12]}"
    flags = (row.text("flags"),) if row.has("flags") else ()
    link = Link(over, under, ratio, tuple(lines), time, row.place, key, flags=flags)
    return replace(link, simulated=row.flag("simulated", False))


def _side(row: Row, column: str) -> RatioSide:
    if not row.has(column):
        raise row.error(column, "empty. Name the standard.")
    if len(name := row.text(column)) > _LONGEST_NAME:
        raise row.error(column, f"a name may have {_LONGEST_NAME} characters. Shorten it.")
    return exact_standard(name) or RatioSide(name, 0.0)


def _ratio(row: Row, is_certified: bool) -> float:
    unit = row.own_unit("ratio")
    if unit not in _PLAIN and not (is_certified and _factor(unit, "Ω")):
        raise row.error(
            "ratio", f"it is in {unit}. Give the whole ratio, such as 10.000012, with no unit."
        )
    ratio = row.quantity("ratio", "Ω" if unit not in _PLAIN else unit)
    if not 1 / _WIDEST_RATIO < ratio < _WIDEST_RATIO:
        raise row.error("ratio", f"{row.text('ratio')} is no ratio of two resistances.")
    return ratio


def _effect(row: Row, column: str) -> float:
    if not _factor(unit := row.own_unit(column), "") or unit == "":
        raise row.error(column, "it needs a relative unit. Put one in the heading, such as (ppm).")
    if not abs(effect := row.quantity(column, "")) < 1:
        raise row.error(column, f"{row.text(column)} is as large as the ratio. Check its unit.")
    return effect if abs(effect) > _FINEST**2 else 0.0


def _relative_uncertainty(row: Row, ratio: float, is_certified: bool, may_be_zero: bool) -> float:
    column = row.table.uncertainty_column()
    if may_be_zero and re.fullmatch(r"0([.,]0*)?", row.text(column)):
        return 0.0
    unit, own = row.own_unit(column), row.own_unit("ratio")
    if unit not in _PLAIN and not _factor(unit, "") and not (is_certified and _factor(unit, "Ω")):
        raise row.error(column, f"it is in {unit}. Give it with no unit, or relative as in ppm.")
    # With a value in ohms, the reader takes a bare number as absolute, and ppm as relative.
    u = row.standard_uncertainty("Ω", ratio) / ratio
    if not unit and own not in _PLAIN:
        u *= _factor(own, "Ω")
    elif unit in _PLAIN[1:] and not re.search("rel", row.table.heading(column), re.IGNORECASE):
        u /= ratio
        row.table.account.doubt(
            f"The column '{row.table.heading(column)}' is taken as absolute, like the ratio."
        )
    if not _FINEST <= u < 1:
        size = "as large as the ratio" if u >= 1 else "finer than a number can hold"
        raise row.error(column, f"{row.text(column)} is {size}. Check its unit: u (ppm), perhaps.")
    return u


def _factor(unit: str, to: str) -> float:
    try:
        return float(conversion_factor(unit, to) or 0) if is_common_unit(unit) or not to else 0.0
    except InputError:
        return 0.0
