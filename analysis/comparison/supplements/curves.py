"""Stability curves: each laboratory's values against the time since its test began."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...tables import SYNONYMS, Row, Table
from ..units import factor

CURVE_SYNONYMS = {
    **{name: SYNONYMS[name] for name in ("lab", "value", "unit", "point")},
    "test": "curve condition",
    "time": "t elapsed elapsed_time instant seconds minutes hours days",
}
_TIME_WORDS = {"sec": "s", "min": "min", "hour": "h", "day": "d"}
_OF_THE_VALUE = ("error", "deviation", "difference", "change", "reading", "ratio")
_NUMBER = re.compile(r"\W*\d")
_HINT = "Curves need a time with its unit, and either lab and value, or a column for each lab."


@dataclass(frozen=True)
class Curve:
    lab: str
    times: tuple[float, ...]
    values: tuple[float, ...]

    @property
    def changes(self) -> tuple[float, ...]:
        return tuple(value - self.values[0] for value in self.values)


@dataclass(frozen=True)
class StabilityTest:
    name: str
    time_unit: str
    unit: str
    curves: tuple[Curve, ...]


@dataclass(frozen=True)
class Sample:
    test: str
    lab: str
    row: Row
    column: str


def samples_of(table: Table, lab: str = "", point: str = "") -> Iterator[Sample]:
    """`lab` and `point` replace the table's own."""
    table.require("time", hint=_HINT)
    is_long = "lab" in table or bool(lab) or "value" in table
    if is_long:
        take_value(table)
        table.require(*(() if lab else ("lab",)), "value", hint=_HINT)
    others = [] if is_long else [c for c in table.columns if c not in CURVE_SYNONYMS]
    for column in [c for c in others if not any(map(_NUMBER.match, table.cells(c)))]:
        others.remove(column)
        table.leave_out_column(column, "since it holds no numbers")
    for row in table.rows:
        test = " at ".join(filter(None, (row.text("test"), point or row.text("point"))))
        for column in filter(row.has, ["value"] if is_long else others):
            name = (lab or row.text("lab")) if is_long else _lab_of_column(table, column)
            if not name:
                raise row.error("lab", "empty. Name the laboratory.")
            yield Sample(test, name, row, column)


def take_value(table: Table) -> None:
    """Where no column is headed as the value, one that is headed as a measurand is taken."""
    found = [name for name in (*_OF_THE_VALUE, "resistance", "voltage") if name in table.columns]
    if "value" not in table and len(found) == 1:
        table.take_for("value", found[0])


def stability_tests(samples: Sequence[Sample]) -> tuple[StabilityTest, ...]:
    tests: dict[str, list[Sample]] = {}
    for sample in samples:
        tests.setdefault(sample.test, []).append(sample)
    return tuple(_test(name, own) for name, own in tests.items())


def _test(name: str, samples: Sequence[Sample]) -> StabilityTest:
    first = samples[0]
    time_unit, unit = _time_unit(first.row), first.row.unit(first.column)
    curves: dict[str, dict[float, float]] = {}
    for sample in samples:
        row, curve = sample.row, curves.setdefault(sample.lab, {})
        if bool(row.unit(sample.column)) != bool(unit):
            raise row.error(sample.column, "some values of this test have a unit and some none.")
        own = _time_unit(row)
        time = row.quantity("time", row.unit("time")) * (factor(own, time_unit) or 1.0)
        if time in curve:
            raise row.error(
                "time", f"{sample.lab} has a value at this time already. Add a column 'test'."
            )
        curve[time] = row.quantity(sample.column, unit)
    found = (
        Curve(lab, tuple(sorted(own)), tuple(own[time] for time in sorted(own)))
        for lab, own in curves.items()
    )
    return StabilityTest(name, time_unit, unit, tuple(found))


def _time_unit(row: Row) -> str:
    """The column `unit` belongs to the value, so the time must bring its own."""
    words = re.findall("[a-z]+", row.table.heading("time").lower())
    spelt = (unit for start, unit in _TIME_WORDS.items() for w in words if w.startswith(start))
    unit = row.own_unit("time")
    unit = unit if unit and factor(unit, "s") else next(spelt, "")
    if not unit or not factor(unit, "s"):
        raise row.error("time", "needs a unit of time. Put it in the heading, as in 'time (min)'.")
    return unit


def _lab_of_column(table: Table, column: str) -> str:
    heading = table.heading(column)
    if not table.unit(column):
        return heading.strip()
    if not heading.rstrip().endswith((")", "]")):
        raise InputError(
            f"{table.path}: the heading '{heading}' may end in a unit or not. Write the unit "
            f"after it in brackets, as in '{heading} (ppm)'."
        )
    return heading[: max(heading.rfind("("), heading.rfind("["))].strip()
