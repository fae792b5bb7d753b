"""Stability curves, series, fitted lines, and the results before a corrective action."""

import math
from collections.abc import Iterator, Sequence

from ....analysis.comparison.core import Equivalence
from ....analysis.comparison.designs.common import Line, Trace
from ....analysis.comparison.entries import Entry, grouped
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.methods import PILOT
from ....analysis.comparison.supplements.curves import StabilityTest
from ....analysis.comparison.supplements.series import ArtefactSeries, Series
from ....analysis.comparison.units import factor
from ....analysis.quantities import format_quantity
from ....analysis.rounding import format_result
from ...documents.workbook import Number
from ..fits import drifts_table
from ..text import Scale, day, difference_scale, fixed, p_text, value_scale, without_empty
from .exhibit import Exhibit

_DAY = 86_400.0
_MOST_TIMES = 60
_FEWEST_FOR_A_LINE = 3


class ValueAxis:
    """For values that may differ in their last digits only."""

    def __init__(self, values: Sequence[float], unit: str, least_spread: float = 0.0) -> None:
        first, spread = values[0], max(max(values) - min(values), least_spread)
        is_far = 0 < 1000 * spread < abs(first)
        self.origin = round(first, -math.floor(math.log10(spread))) if is_far else 0.0
        self.scale = Scale(spread if self.origin else max(spread, abs(first)), unit)
        self.size = 10.0**self.scale.exponent
        self.origin_text = format_quantity(self.origin, unit)
        self.offset = f", minus {self.origin_text}" if self.origin else ""

    def heights(self, values: Sequence[float]) -> list[float]:
        return [(value - self.origin) / self.size for value in values]


def stability_table(test: StabilityTest) -> Exhibit:
    curves = [dict(zip(one.times, one.values, strict=True)) for one in test.curves]
    times = sorted({time for curve in curves for time in curve})
    name, unit = test.name or "Stability", f", in {test.unit}" if test.unit else ""
    caption = f"{name}: the values against time{unit}, and the change from first to last."
    rows: list[tuple[str, ...]] = [
        (_plain(time), *(_plain(curve[time]) if time in curve else "" for curve in curves))
        for time in (times if len(times) <= _MOST_TIMES else ())
    ]
    if not rows:
        caption = f"{name}: each curve's first and last value{unit}."
        ends = (("First", 0), ("Last", -1))
        rows = [(end, *(_plain(one.values[n]) for one in test.curves)) for end, n in ends]
    rows.append(("Change", *(_plain(one.changes[-1], one.values[0]) for one in test.curves)))
    headings = (f"Time ({test.time_unit})", *(one.lab for one in test.curves))
    return Exhibit(f"Stability: {test.name}".removesuffix(": "), (headings, rows), caption)


def series_table(artefacts: Sequence[ArtefactSeries]) -> Exhibit:
    rows = []
    for artefact in artefacts:
        size = max(max(*map(abs, one.values), one.std or 0.0) for one in artefact.series)
        scale = Scale(size, artefact.unit)
        spread = max(one.std or 0.0 for one in artefact.series)
        small = Scale(spread, artefact.unit) if 0 < 1000 * spread < size else scale
        own_unit = "" if small.unit == scale.unit else small.unit
        for one in artefact.series:
            dates = (day(min(one.dates)), day(max(one.dates))) if one.dates else ("", "")
            names = (artefact.point, artefact.artefact, one.lab, one.stage, *dates, scale.unit)
            rows.append((*names, *_statistics(one, scale, small), own_unit))
    names = ("Point", "Artefact", "Laboratory", "Series", "From", "To", "Unit")
    table = without_empty((*names, "n", "Mean", "s", "s/√n", "Unit of s"), rows)
    state = "after corrections" if artefacts[0].corrected else "as given"
    caption = f"Each series, {state}: its mean, and the standard deviation s of one measurement."
    title = "Series of the results" if artefacts[0].corrected else "Series"
    return Exhibit(title, table, caption, sum(heading in names for heading in table[0]))


def history_traces(history: Sequence[Entry], point: Point) -> list[Trace]:
    """The lines from whose scatter the artefacts' instabilities come."""
    traces = []
    dated = (e for e in history if e.point == point.point and e.date is not None)
    for own in grouped(dated, lambda entry: entry.artefact).values():
        unit = own[0].unit
        scales = [1.0 if e.unit == unit else factor(e.unit, unit) for e in own]
        if all(scales) and len(own) >= _FEWEST_FOR_A_LINE and len({e.date for e in own}) > 1:
            own = [e.with_amount(e.amount() * (s or 1)) for e, s in zip(own, scales, strict=True)]
            traces.append(Trace(tuple(own), Line.through(own)))
    return traces


def history_lines(traces: Sequence[Trace]) -> Iterator[Exhibit]:
    return _lines("History", "The history's lines", traces, weighted=False)


def fitted_lines(point: Point) -> Iterator[Exhibit]:
    """A joint fit has a section of its own for them."""
    if point.fit and not point.reduced.joint:
        yield Exhibit("Drift", drifts_table(point), "Each artefact's line.")
    elif not point.fit:
        yield from _lines("Drift", "The lines", point.reduced.traces, bool(point.reduced.drifts))


def _lines(title: str, what: str, traces: Sequence[Trace], weighted: bool) -> Iterator[Exhibit]:
    """Those that go through enough measurements to show a scatter."""
    rows = []
    for trace in traces:
        line, first = trace.line, trace.measurements[0]
        if not line or len(line.dates) < _FEWEST_FOR_A_LINE or len(set(line.dates)) < 2:
            continue
        start, end = min(line.dates), max(line.dates)
        days, rise = (end - start) / _DAY, line.at(end) - line.at(start)
        scatter = math.sqrt(line.residual_variance() / (sum(line.weights) if weighted else 1))
        finest = max(scatter, abs(rise) * 1e-4, abs(line.at(start)) * 1e-12)
        large = Scale(max(abs(line.at(start)), scatter), first.unit)
        small, slow = Scale(finest, first.unit), Scale(max(abs(rise), finest), first.unit)
        row = (first.artefact or "The artefact", day(start))
        row += (large.pair(line.at(start), finest / 10)[0], large.unit)
        row += (slow.pair(rise / days, finest / days / 10)[0], f"{slow.unit or 1}/day")
        rows.append((*row, small.pair(scatter, finest / 10)[0], small.unit, _dof(line)))
    if rows:
        symbol, last = ("u", "the line's u") if weighted else ("s", "the scatter s about the line")
        headings = ("Artefact", "Date", "Intercept", "Unit", "Slope", "Unit", symbol, "Unit", "dof")
        caption = f"{what}: the value on the date, the slope, and {last}."
        yield Exhibit(title, without_empty(headings, rows), caption, 2)


def change_text(before: Point, after: Point) -> str:
    if after.method == PILOT:
        guests = (next(lab for lab in p.labs if not lab.in_reference) for p in (before, after))
        old, new = (format_result(lab.d, lab.U_d, lab.entry.unit) for lab in guests)
        return f"The degree of equivalence was {old}, and is now {new}."
    old, new = (
        f"{format_result(p.reference.value, p.reference.U, p.unit)} with {p_text(p.reference.p)}"
        for p in (before, after)
    )
    return f"The reference value was {old}, and is now {new}."


def before_and_after(before: Point, after: Point, factor: float) -> Exhibit:
    """`factor` converts the earlier unit to the present one."""
    values, scale = value_scale(after), difference_scale(after)
    earlier, later = ({lab.entry.lab: lab for lab in p.labs} for p in (before, after))

    def cells(lab: Equivalence, size: float) -> tuple[str, ...]:
        result = values.expanded(lab.entry.value * size, lab.entry.u * size)
        found = (*scale.pair(lab.d * size, lab.U_d * size), fixed(lab.En, 2))
        return (*result, *found, "yes" if lab.in_reference else "no")

    rows, marked = [], set()
    for name in later | earlier:
        old, new = earlier.get(name), later.get(name)
        if old:
            rows.append((name, "before", *cells(old, factor)))
        if new:
            rows.append((name, "after", *cells(new, 1.0)))
        if old and new:
            marked |= {(len(rows) - 1, n) for n in (2, 3) if rows[-1][n] != rows[-2][n]}
    numbers = (*map(values.heading, ("Result", "U")), *map(scale.heading, ("d", "U(d)")))
    table = (("Laboratory", "When", *numbers, "En", "In reference"), rows)
    caption = "Before and after the corrective action. Red italics are results that have changed."
    return Exhibit("Before and after", table, caption, 2, frozenset(marked))


def _statistics(series: Series, scale: Scale, small: Scale) -> tuple[str, ...]:
    count = len(series.values)
    if not series.std:
        mean = _plain(series.mean / 10.0**scale.exponent)
        return fixed(count, 0), mean, "" if series.std is None else _plain(0.0), ""
    of_mean = series.std / math.sqrt(count)
    mean, std = scale.pair(series.mean, of_mean)[0], small.pair(0, series.std)[1]
    if count == 1:
        return "", mean, std, ""
    return fixed(count, 0), mean, std, small.pair(0, of_mean)[1]


def _dof(line: Line) -> Number:
    return fixed(len(line.dates) - 2, 0)


def _plain(value: float, beside: float = 0.0) -> Number:
    """As it was written. A difference keeps no digit that its terms did not have."""
    if beside:
        value = round(value, 11 - math.floor(math.log10(abs(beside))))
    return Number(value, f"{value:z.12g}")
