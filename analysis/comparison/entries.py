"""The results that enter a comparison, and their covariance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..result import Result
from ..tables import Row, Table
from ..type_a import Floats

_YES, _NO = ("", "yes", "y", "true", "1"), ("no", "n", "false", "0")


@dataclass(frozen=True)
class Entry:
    lab: str
    value: float
    u: float
    unit: str = ""
    point: str = ""
    in_reference: bool = True
    shared: Mapping[str, float] = field(default_factory=dict)
    """The signed part of `u` that comes from each error that other entries may have too."""
    source: str = ""
    """Where the entry was read, for messages."""


def entries_of_table(table: Table) -> list[Entry]:
    for column in ("lab", "value"):
        if column not in table.columns:
            raise InputError(
                f"{table.path}: no column '{column}' among {', '.join(table.columns)}. "
                "A table of results needs lab, value, and either u or U with k."
            )
    standard, expanded = "u" in table.columns, "U" in table.columns
    if standard == expanded or expanded != ("k" in table.columns):
        raise InputError(
            f"{table.path}: the header leaves the uncertainty in doubt. Give either a column "
            "u (standard), or a column U (expanded) with a column k."
        )
    if not table.rows:
        raise InputError(f"{table.path}: the table has a header but no results.")
    return [_entry_of_row(row, expanded) for row in table.rows]


def entry_of_result(lab: str, result: Result, source: str) -> Entry:
    shared: dict[str, float] = {}
    for line in result.budget:
        if line.shared:
            shared[line.shared] = shared.get(line.shared, 0.0) + line.sensitivity * line.u
    unit = result.measurand.unit
    return Entry(lab, result.value, result.u, unit, result.name, shared=shared, source=source)


def covariance_of(entries: Sequence[Entry]) -> Floats:
    names = sorted({name for entry in entries for name in entry.shared})
    parts = np.array([[entry.shared.get(name, 0.0) for name in names] for entry in entries])
    covariance = parts @ parts.T
    np.fill_diagonal(covariance, [entry.u**2 for entry in entries])
    return covariance


def _entry_of_row(row: Row, expanded: bool) -> Entry:
    if not row.text("lab"):
        raise row.error("lab", "empty. Name the laboratory.")
    for column in ("U", "k") if expanded else ("u",):
        if row.number(column) <= 0:
            raise row.error(column, f"{row.text(column)} must be above zero.")
    decision = row.text("in_reference").lower()
    if decision not in _YES + _NO:
        raise row.error("in_reference", f"'{decision}' is neither yes nor no.")
    return Entry(
        lab=row.text("lab"),
        value=row.number("value"),
        u=row.number("U") / row.number("k") if expanded else row.number("u"),
        unit=row.text("unit"),
        point=row.text("point"),
        in_reference=decision in _YES,
        source=f"{row.path}, line {row.line}",
    )
