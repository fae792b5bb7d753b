"""The plots of a comparison's report."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from ....analysis.comparison.core import COVERAGE_FACTOR
from ....analysis.comparison.designs.common import Trace, date_of
from ....analysis.comparison.entries import Entry, grouped
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.study.plan import Plan
from ....analysis.comparison.units import difference_in
from ....analysis.errors import InputError
from ...comparisons.tables.supplements import ValueAxis
from ...comparisons.text import difference_scale
from .marks import INK, Legend, NameAxis, moment, short

_FLATTENED = 4.0
_WORTH_A_CLOSE_UP = 1.5


def reach_of(reaches: Sequence[float], band: float) -> float | None:
    """The half-height of a second plot, where a few results flatten the others."""
    typical = max(statistics.median_low(reaches), band)
    near = [reach for reach in reaches if reach <= _FLATTENED * typical]
    limit = 1.15 * max(*near, band)
    return limit if max(reaches) > _WORTH_A_CLOSE_UP * limit and len(near) > 1 else None


def stated_reach(plan: Plan, point: Point) -> float | None:
    """That which the study asks for, if it is of the point's kind."""
    if not (stated := plan.report.close_up):
        return None
    try:
        return difference_in(point.unit, stated, point.entries[0])
    except InputError:
        return None


def close_up_limit(plan: Plan, point: Point, linked: bool = False) -> float | None:
    d, expanded, band = equivalences(point, linked)
    reaches = [abs(one) + bar for one, bar in zip(d, expanded, strict=True)]
    return stated_reach(plan, point) or reach_of(reaches, band)


def equivalences(point: Point, linked: bool) -> tuple[Sequence[float], Sequence[float], float]:
    """Each d, its U, and the U of what it is taken from."""
    if linked and (link := point.link):
        return link.d, [COVERAGE_FACTOR * u for u in link.u_d], COVERAGE_FACTOR * link.u
    return [lab.d for lab in point.labs], [lab.U_d for lab in point.labs], point.reference.U


def close_up(axes: Any, limit: float, marks: Iterable[tuple[float, float]]) -> None:
    """An arrow stands for each mark that falls outside."""
    from ...documents.figures import RED

    axes.set_ylim(-limit, limit)
    for x, y in marks:
        if abs(y) > limit:
            axes.plot(x, math.copysign(0.93 * limit, y), "^" if y > 0 else "v", color=RED)


def dated_traces(point: Point) -> list[Trace]:
    traces = point.reduced.traces
    dates = [{entry.date for entry in trace.measurements} for trace in traces]
    return [t for t, own in zip(traces, dates, strict=True) if None not in own and len(own) > 1]


def equivalence_plot(point: Point, linked: bool, limit: float | None, kind: str) -> bytes:
    """With a `limit`, a close-up stands below it."""
    from ...documents.figures import BLUE, RED, new_plot

    scale, names = difference_scale(point), NameAxis([entry.lab for entry in point.entries])
    size, rows = 10.0**scale.exponent, 2 if limit else 1
    d, expanded, band = equivalences(point, linked)
    with new_plot(rows, 0.2 + 1.9 * rows + names.height, names.height) as plot:
        for axes in plot.axes:
            axes.axhspan(-band / size, band / size, color=BLUE, alpha=0.12, lw=0)
            axes.axhline(0, color=BLUE, lw=1)
            for inside, style in ((True, {"color": BLUE}), (False, {"color": RED, "mfc": "white"})):
                if places := [i for i, lab in enumerate(point.labs) if lab.in_reference == inside]:
                    bars = [expanded[i] / size for i in places]
                    heights = [d[i] / size for i in places]
                    axes.errorbar(places, heights, bars, fmt="o", ms=5, capsize=3, **style)
            axes.set_ylabel(scale.heading("Linked d" if linked else "d"))
            axes.grid(False, axis="x")
        if limit:
            close_up(plot.axes[-1], limit / size, enumerate(one / size for one in d))
        names.draw(plot.axes[-1])
        return plot.image(kind)


def drift_plot(traces: Sequence[Trace], kind: str) -> bytes:
    from ...documents.figures import new_plot

    legend = Legend(owner(entry) for trace in traces for entry in trace.measurements)
    below = 0.45 + legend.height
    with new_plot(len(traces), min(0.3 + 1.35 * len(traces), 8.0) + below, below) as plot:
        for axes, trace in zip(plot.axes, traces, strict=True):
            _draw_trace(axes, trace, legend)
        plot.show_dates(minticks=3, maxticks=9)
        legend.draw(plot)
        return plot.image(kind)


def axis_of(trace: Trace) -> ValueAxis:
    values, unit = [entry.value for entry in trace.measurements], trace.measurements[0].unit
    return ValueAxis(values, unit, max(entry.u for entry in trace.measurements))


def _draw_trace(axes: Any, trace: Trace, legend: Legend) -> None:
    axis = axis_of(trace)
    for lab, own in grouped(trace.measurements, owner).items():
        dates = [moment(date_of(entry)) for entry in own]
        heights = axis.heights([entry.value for entry in own])
        bars = [COVERAGE_FACTOR * entry.u / axis.size for entry in own]
        legend.errorbar(axes, lab, dates, heights, bars, ms=4, capsize=2)
    if line := trace.line:
        ends = (min(line.dates), max(line.dates))
        heights = axis.heights(list(map(line.at, ends)))
        axes.plot(list(map(moment, ends)), heights, color=INK, lw=1, zorder=1)
    title = short(trace.measurements[0].artefact) or "The artefact"
    axes.set_title(title + axis.offset, loc="left", fontsize=9, pad=3, y=1)
    axes.set_ylabel(axis.scale.unit)


def owner(entry: Entry) -> str:
    return entry.lab if entry.represents else entry.participant
