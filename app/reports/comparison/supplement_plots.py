"""The plots of all points together, of stability curves, of series, and of before and after."""

import statistics
from collections.abc import Sequence
from typing import Any

from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.supplements.curves import StabilityTest
from ....analysis.comparison.supplements.series import ArtefactSeries, Series
from ....analysis.comparison.units import factor
from ...comparisons.tables.overview import labs_of
from ...comparisons.tables.supplements import ValueAxis
from ...comparisons.text import Scale, difference_scale
from .marks import INK, Legend, NameAxis, moment, short
from .plots import close_up, reach_of

Marks = dict[str, list[tuple[float, float, float]]]
"""By name: the place, the height and the bar of each mark."""
_MOST_MARKED = 40
_MOST_IN_ONE_PLOT = 400
_ALIKE = 5.0


def go_together(points: Sequence[Point]) -> bool:
    """Whether one plot can show them all."""
    sizes = [statistics.median_low(lab.U_d for lab in point.labs) for point in points]
    is_alike = len({point.unit for point in points}) == 1 and max(sizes) < _ALIKE * min(sizes)
    return is_alike and len(points) > 1 and len(points) * len(labs_of(points)) <= _MOST_IN_ONE_PLOT


def marks_of_all(points: Sequence[Point]) -> tuple[Scale, Marks]:
    labs = labs_of(points)
    scale = Scale(max(lab.U_d for point in points for lab in point.labs), points[0].unit)
    size, found = 10.0**scale.exponent, {lab: [] for lab in labs}
    for place, point in enumerate(points):
        places = dict(zip(labs, abreast(place, len(labs)), strict=True))
        for lab in point.labs:
            found[lab.entry.lab].append((places[lab.entry.lab], lab.d / size, lab.U_d / size))
    return scale, found


def marks_of_change(before: Point, after: Point, size: float) -> Marks:
    """`size` converts the earlier unit to the present one."""
    labs, unit = labs_of([after, before]), 10.0 ** difference_scale(after).exponent
    return {
        when: [
            (labs.index(lab.entry.lab) + shift, lab.d * by / unit, lab.U_d * by / unit)
            for lab in point.labs
        ]
        for when, point, by, shift in (("Before", before, size, -0.1), ("After", after, 1, 0.1))
    }


def abreast(place: int, count: int) -> list[float]:
    """For several marks above one name."""
    return [place + 0.8 * ((n + 0.5) / count - 0.5) for n in range(count)]


def axis_of_series(artefact: ArtefactSeries) -> ValueAxis:
    values = [value for one in artefact.series for value in one.values]
    return ValueAxis(values, artefact.unit, max(one.std or 0.0 for one in artefact.series))


def all_points_plot(points: Sequence[Point], limit: float | None, kind: str) -> bytes:
    from ...documents.figures import new_plot

    scale, found = marks_of_all(points)
    rows = 2 if limit else 1
    legend, names = Legend(found), NameAxis([point.point for point in points])
    below = names.height + legend.height
    with new_plot(rows, 0.2 + 2.1 * rows + below, below) as plot:
        for axes in plot.axes:
            axes.axhline(0, color=INK, lw=0.8)
            for place in range(1, len(points), 2):
                axes.axvspan(place - 0.5, place + 0.5, color="#F4F6F9", lw=0, zorder=0)
        _draw_marks(plot, found, scale, limit, names, legend, ms=3, lw=0.7)
        return plot.image(kind)


def stability_plot(test: StabilityTest, kind: str) -> bytes:
    from ...documents.figures import new_plot

    axis = ValueAxis([value for curve in test.curves for value in curve.values], test.unit)
    changes = ValueAxis([value for curve in test.curves for value in curve.changes], test.unit)
    legend = Legend([curve.lab for curve in test.curves])
    below = 0.5 + legend.height
    with new_plot(2, 3.9 + below, below) as plot:
        upper, lower = plot.axes
        for curve in test.curves:
            look = {"ls": "-", "lw": 1, "ms": 4 if len(curve.times) <= _MOST_MARKED else 0}
            legend.errorbar(upper, curve.lab, curve.times, axis.heights(curve.values), **look)
            legend.errorbar(lower, curve.lab, curve.times, changes.heights(curve.changes), **look)
        upper.set_title(f"As measured{axis.offset}", loc="left", fontsize=9, pad=3, y=1)
        lower.set_title("Change since the first value", loc="left", fontsize=9, pad=3, y=1)
        upper.set_ylabel(axis.scale.unit)
        lower.set(ylabel=changes.scale.unit, xlabel=f"Time ({test.time_unit})")
        legend.draw(plot)
        return plot.image(kind)


def series_plot(artefact: ArtefactSeries, point: Point | None, kind: str) -> bytes:
    """With `point`, also the line and the values that are compared."""
    from ...documents.figures import new_plot

    every, is_dated = artefact.series, all(one.dates for one in artefact.series)
    axis = axis_of_series(artefact)
    compared = _compared(artefact, point) if point and is_dated else None
    legend = Legend([one.lab for one in every], 2 * bool(compared))
    names = NameAxis([f"{one.lab} {one.stage}".strip() for one in every])
    below = 0.45 + legend.height if is_dated else names.height
    with new_plot(1, 2.2 + below, below) as plot:
        (axes,) = plot.axes
        for place, one in enumerate(every):
            across = abreast(place, len(one.values))
            _draw_series(
                axes, legend, axis, one, list(map(moment, one.dates)) if is_dated else across
            )
        if point and compared:
            _draw_compared(axes, legend, axis, artefact, point, compared)
        title = " at ".join(map(short, filter(None, (artefact.artefact, artefact.point))))
        axes.set_title((title or "The artefact") + axis.offset, loc="left", fontsize=9, pad=3, y=1)
        axes.set_ylabel(axis.scale.unit)
        if is_dated:
            plot.show_dates(minticks=3, maxticks=9)
            legend.draw(plot)
        else:
            names.draw(axes)
            axes.grid(False, axis="x")
        return plot.image(kind)


def change_limit(before: Point, after: Point, size: float, stated: float | None) -> float | None:
    reaches = [(abs(lab.d) + lab.U_d) * size for lab in before.labs]
    reaches += [abs(lab.d) + lab.U_d for lab in after.labs]
    return stated or reach_of(reaches, after.reference.U)


def change_plot(before: Point, after: Point, size: float, limit: float | None, kind: str) -> bytes:
    """`size` converts the earlier unit to the present one."""
    from ...documents.figures import BLUE, new_plot

    scale, labs = difference_scale(after), labs_of([after, before])
    unit, rows = 10.0**scale.exponent, 2 if limit else 1
    legend, names = Legend(["After", "Before"]), NameAxis(labs)
    found = marks_of_change(before, after, size)
    below, band = names.height + legend.height, after.reference.U / unit
    with new_plot(rows, 0.2 + 1.9 * rows + below, below) as plot:
        for axes in plot.axes:
            axes.axhspan(-band, band, color=BLUE, alpha=0.12, lw=0)
            axes.axhline(0, color=BLUE, lw=1)
        _draw_marks(plot, found, scale, limit, names, legend, ms=5, capsize=3)
        return plot.image(kind)


def _draw_marks(
    plot: Any,
    marks: Marks,
    scale: Scale,
    limit: float | None,
    names: NameAxis,
    legend: Legend,
    **look: Any,
) -> None:
    for axes in plot.axes:
        for name, own in marks.items():
            legend.errorbar(axes, name, *zip(*own, strict=True), **look)
        axes.set_ylabel(scale.heading("d"))
        axes.grid(False, axis="x")
    if limit:
        every = (mark[:2] for own in marks.values() for mark in own)
        close_up(plot.axes[-1], limit / 10.0**scale.exponent, every)
    names.draw(plot.axes[-1])
    legend.draw(plot)


def _draw_series(axes: Any, legend: Legend, axis: ValueAxis, one: Series, x: Sequence[Any]) -> None:
    (mean,), std = axis.heights([one.mean]), (one.std or 0.0) / axis.size
    if len(x) == 1:
        legend.errorbar(axes, one.lab, x, [mean], [std] if std else None, ms=5, capsize=3)
        return
    legend.errorbar(axes, one.lab, x, axis.heights(one.values), ms=3)
    ends, colour = (min(x), max(x)), legend.colour(one.lab)
    axes.plot(ends, [mean, mean], color=colour, lw=1.2)
    axes.fill_between(ends, mean - std, mean + std, color=colour, alpha=0.15, lw=0)


def _compared(artefact: ArtefactSeries, point: Point) -> float | None:
    """The factor to the series' unit, where a bilateral comparison's values are of its kind."""
    own = [one for one in point.reduced.differences if one.artefact == artefact.artefact]
    if len(own) != 1 or own[0].date is None or len(point.labs) != 2:
        return None
    size = 1.0 if own[0].unit == artefact.unit else factor(own[0].unit, artefact.unit)
    values = [value for one in artefact.series for value in one.values]
    near = 10 * (max(values) - min(values) + own[0].own.u * (size or 0))
    return size if size and abs(own[0].own.value * size - values[0]) < near else None


def _draw_compared(
    axes: Any, legend: Legend, axis: ValueAxis, artefact: ArtefactSeries, point: Point, size: float
) -> None:
    (one,) = (one for one in point.reduced.differences if one.artefact == artefact.artefact)
    when, bar = [moment(one.date or 0.0)], 2 * one.d.u * size / axis.size
    own, against = axis.heights([one.own.value * size, one.against.value * size])
    if one.unit == point.unit:
        style = {"fmt": "^", "color": INK, "ms": 5, "capsize": 3, "lw": 1}
        legend.add("Compared, with U", axes.errorbar(when, [own], [bar], **style))
    legend.add("Pilot on that day", axes.errorbar(when, [against], fmt="x", color=INK, ms=7))
    for trace in point.reduced.traces:
        if trace.line and trace.measurements[0].artefact == artefact.artefact:
            ends = (min(trace.line.dates), max(trace.line.dates))
            heights = axis.heights([trace.line.at(end) * size for end in ends])
            axes.plot(list(map(moment, ends)), heights, color=INK, lw=1, zorder=1)
