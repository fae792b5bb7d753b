"""A study's further tables: the standards, the link and the claims."""

import math
import re
from dataclasses import replace

from ...tables import SYNONYMS, Row, Table
from ..corrections import INFLUENCES, Standard, Standards, Term
from ..entries import Entry
from ..units import Quantity, factor

LINK_SYNONYMS = {
    **SYNONYMS,
    "value": "d doe degree_of_equivalence ~di|degreeofequivalencedi?",
    "u": "u_d ~udi",
    "U": "U_d ~U(i|di|doe)",
}
CLAIM_SYNONYMS = {**SYNONYMS, "U": "U_cmc cmc claim U_claimed"}
STANDARD_SYNONYMS = {name: SYNONYMS[name] for name in ("point", "artefact", "k")}
_COEFFICIENTS = {
    "alpha": ("temperature", "thermistor"),
    "beta": ("temperature",),
    "gamma": ("pressure",),
    **{name: (name,) for name in INFLUENCES},
}
_OTHER_COLUMNS = ("point", "artefact", "nominal", "thermistor_reference", "u_instability", "k")
_NOTES = ("note", "notes", "comment", "description", "type")


def standards_of_table(table: Table) -> Standards:
    for column in table.columns:
        known = re.sub("^[uU]_", "", column) in _COEFFICIENTS or column in _OTHER_COLUMNS + _NOTES
        if not known and any(re.match(r"\W*\d", cell) for cell in table.cells(column)):
            raise table.error(
                f"the column '{table.heading(column)}' is unknown, and would be ignored. Give it a "
                f"role with --column ROLE=HEADING: {', '.join([*_OTHER_COLUMNS, *_COEFFICIENTS])}, "
                "or ignore."
            )
    rows: dict[tuple[str, str], Standard] = {}
    for row in table.rows:
        key = (row.text("point"), row.text("artefact"))
        if key in rows:
            raise row.error("artefact", "a duplicate of an earlier row. Remove one.")
        terms = tuple(_term(row, column) for column in _COEFFICIENTS if row.has(column))
        if len({(term.influence, term.exponent) for term in terms}) < len(terms):
            raise table.error("two columns give the same coefficient. Remove one.")
        reference = _quantity(row, "thermistor_reference")
        rows[key] = Standard(
            terms,
            _quantity(row, "nominal"),
            row.quantity("thermistor_reference", "Ω") if reference else None,
            _quantity(row, "u_instability"),
        )
    return Standards(rows)


def keys_of_table(table: Table, lasting: bool = False) -> list[Entry]:
    """The linking laboratories' degrees of equivalence in the key comparison.

    With `lasting`, an entry's `shared` holds the systematic part that has lasted since then.
    """
    table.require("lab", "value", hint="A link needs lab, d, and either u or U with k.")
    is_of_value = (table.position("u") or math.inf) < (table.position("value") or 0)
    if is_of_value and "U" in table and "u" not in table.given:
        table.ignore("u", "since it stands before d, and belongs to the result")
    entries = []
    for row in table.rows:
        d, unit = row.quantity("value", row.unit()), row.unit()
        u = row.standard_uncertainty(unit)
        entry = Entry(row.text("lab"), d, u, unit, row.text("point"), source=row.place)
        entries.append(replace(entry, shared=_lasting(row, unit) if lasting else {}))
    return entries


def claims_of_table(table: Table) -> list[Entry]:
    """Each claim is the entry's `u`. One that states no k is for k = 2, as CMCs are."""
    table.require("lab", "U", hint="Claims need lab and U_cmc.")
    entries = []
    table.leave_out([row.line for row in table.rows if not row.has("U")], "for lack of a claim")
    for row in table.rows:
        unit = row.unit("U")
        k = table.coverage_factor("U") or (row.number("k") if row.has("k") else 2.0)
        claimed = row.quantity("U", unit)
        if claimed <= 0 or k < 1:
            raise row.error("U", "must be above zero, with a k of 1 or more.")
        point = row.text("point")
        entries.append(Entry(row.text("lab"), 0.0, claimed / k, unit, point, source=row.place))
    return entries


def _lasting(row: Row, unit: str) -> dict[str, float]:
    if row.has("U_lasting"):
        raise row.error("U_lasting", "give a standard uncertainty, under the heading u_lasting.")
    if not row.has("u_lasting"):
        return {}
    written = row.unit("u_lasting")
    number, scale = row.quantity("u_lasting", written), factor(written or unit, unit)
    if number < 0 or not scale:
        raise row.error("u_lasting", f"must be zero or more, and in {unit or 'no unit'}.")
    return {"lasting": number * scale}


def _quantity(row: Row, column: str) -> Quantity | None:
    if not row.has(column):
        return None
    unit = row.unit(column)
    if not unit:
        raise row.error(column, "has no unit. Put it in the heading, in brackets.")
    value = row.quantity(column, unit)
    if (value < 0 and column != "nominal") or (value == 0 and column != "u_instability"):
        raise row.error(column, f"{row.text(column)} must be above zero.")
    return Quantity(value, unit, source=row.place)


def _term(row: Row, column: str) -> Term:
    written = row.unit(column)
    exponent = 2 if column == "beta" else 1
    change, _, per = written.rpartition("/")
    per, squared = re.subn(r"\^?2$", "", per)
    for influence in _COEFFICIENTS[column]:
        if change and squared == exponent - 1 and (size := factor(per, INFLUENCES[influence].unit)):
            value = row.quantity(column, written)
            stated = row.has(f"u_{column}") or row.has(f"U_{column}")
            u = row.standard_uncertainty(written, value, of=column) if stated else 0.0
            scale = size**-exponent
            return Term(influence, Quantity(value * scale, change, u * scale, row.place), exponent)
    per = INFLUENCES[_COEFFICIENTS[column][0]].unit.replace("°C", "K") + "2" * (exponent - 1)
    raise row.error(
        column, f"needs a unit of its kind in the heading, as in '{column} (ppm/{per})'."
    )
