"""The plots of a comparison's report."""

import math
import statistics
import textwrap
from collections.abc import Sequence
from typing import Any

from ....analysis.comparison.core import COVERAGE_FACTOR
from ....analysis.comparison.designs.common import Trace, date_of
from ....analysis.comparison.entries import Entry, grouped
from ....analysis.comparison.evaluation import Point
from ....analysis.quantities import format_quantity
from ...comparisons.text import Scale, difference_scale
from .marks import lab_styles, moment, short

_FLATTENED = 4.0
_MOST_LABELS = 60
_LETTERS_ACROSS = 85


def close_up_limit(point: Point) -> float | None:
    """The half-height of a second plot, where a few results flatten the others."""
    reaches = [abs(lab.d) + lab.U_d for lab in point.labs]
    typical = max(statistics.median_low(reaches), point.reference.U)
    near = [reach for reach in reaches if reach <= _FLATTENED * typical]
    limit = 1.15 * max(*near, point.reference.U)
    return limit if max(reaches) > 2 * limit and len(near) > 1 else None


def dated_traces(point: Point) -> list[Trace]:
    traces = point.reduced.traces
    dates = [{entry.date for entry in trace.measurements} for trace in traces]
    return [t for t, own in zip(traces, dates, strict=True) if None not in own and len(own) > 1]


def equivalence_plot(point: Point, linked: bool, kind: str) -> bytes:
    from ...documents.figures import BLUE, RED, new_plot

    scale, link = difference_scale(point), point.link if linked else None
    size = 10.0**scale.exponent
    d = link.d if link else [lab.d for lab in point.labs]
    u = link.u_d if link else [lab.u_d for lab in point.labs]
    band = COVERAGE_FACTOR * (link or point.reference).u / size
    limit = None if link else close_up_limit(point)
    names = [short(entry.lab) for entry in point.entries]
    step, room = math.ceil(len(names) / _MOST_LABELS), _LETTERS_ACROSS // len(names)
    wrapped = [textwrap.wrap(name, max(room, 1), break_long_words=False) for name in names]
    upright = any(len(lines) > 2 or max(map(len, lines), default=0) > room for lines in wrapped)
    below = 0.2 + 0.075 * max(map(len, names)) if upright else 0.2 + 0.15 * max(map(len, wrapped))
    names = names if upright else ["\n".join(lines) for lines in wrapped]
    rows = 2 if limit else 1
    with new_plot(rows, 0.2 + 1.9 * rows + below, below) as plot:
        for axes in plot.axes:
            axes.axhspan(-band, band, color=BLUE, alpha=0.12, lw=0)
            axes.axhline(0, color=BLUE, lw=1)
            for inside, style in ((True, {"color": BLUE}), (False, {"color": RED, "mfc": "white"})):
                if places := [i for i, lab in enumerate(point.labs) if lab.in_reference == inside]:
                    bars = [COVERAGE_FACTOR * u[i] / size for i in places]
                    heights = [d[i] / size for i in places]
                    axes.errorbar(places, heights, bars, fmt="o", ms=5, capsize=3, **style)
            axes.set_ylabel(scale.heading("Linked d" if link else "d"))
            axes.grid(False, axis="x")
        last = plot.axes[-1]
        if limit:
            last.set_ylim(-limit / size, limit / size)
            for i in (i for i in range(len(d)) if abs(d[i]) > limit):
                edge = math.copysign(0.93 * limit / size, d[i])
                last.plot(i, edge, "^" if d[i] > 0 else "v", color=RED)
        last.set_xticks(range(0, len(names), step), names[::step], rotation=90 if upright else 0)
        last.set_xlim(-0.5, len(names) - 0.5)
        return plot.image(kind)


def drift_plot(traces: Sequence[Trace], kind: str) -> bytes:
    from ...documents.figures import new_plot

    labs = dict.fromkeys(_owner(entry) for trace in traces for entry in trace.measurements)
    styles = lab_styles(labs)
    handles: dict[str, Any] = {}
    below = 0.65 + 0.2 * math.ceil(len(labs) / 4)
    with new_plot(len(traces), min(0.3 + 1.35 * len(traces), 8.0) + below, below) as plot:
        for axes, trace in zip(plot.axes, traces, strict=True):
            handles |= _draw_trace(axes, trace, styles)
        plot.show_dates(minticks=3, maxticks=9)
        # Matplotlib leaves out a label that begins with an underscore.
        labels = [f" {short(lab)}" for lab in handles]
        plot.figure.legend(list(handles.values()), labels, loc="lower center", ncols=4)
        return plot.image(kind)


def _draw_trace(axes: Any, trace: Trace, styles: dict[str, dict[str, str]]) -> dict[str, Any]:
    first = trace.measurements[0]
    values = [entry.value for entry in trace.measurements]
    spread = max(max(values) - min(values), *(entry.u for entry in trace.measurements))
    origin = (
        round(first.value, -math.floor(math.log10(spread)))
        if abs(first.value) > 1000 * spread
        else 0.0
    )
    scale = Scale(spread if origin else max(spread, abs(first.value)), first.unit)
    size, handles = 10.0**scale.exponent, {}
    for lab, own in grouped(trace.measurements, _owner).items():
        dates = [moment(date_of(entry)) for entry in own]
        heights = [(entry.value - origin) / size for entry in own]
        bars = [COVERAGE_FACTOR * entry.u / size for entry in own]
        handles[lab] = axes.errorbar(dates, heights, bars, ms=4, capsize=2, **styles[lab])
    if line := trace.line:
        ends = (min(line.dates), max(line.dates))
        heights = [(line.at(end) - origin) / size for end in ends]
        axes.plot(list(map(moment, ends)), heights, color="#566170", lw=1, zorder=1)
    title = short(first.artefact) or "The artefact"
    if origin:
        title += f", minus {format_quantity(origin, first.unit)}"
    axes.set_title(title, loc="left", fontsize=9, pad=3, y=1)
    axes.set_ylabel(scale.unit)
    return handles


def _owner(entry: Entry) -> str:
    return entry.lab if entry.represents else entry.participant
