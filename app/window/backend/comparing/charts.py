"""The Compare page's plots: those of the report, as charts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .....analysis.comparison.core import COVERAGE_FACTOR
from .....analysis.comparison.designs.common import Trace, date_of
from .....analysis.comparison.entries import grouped
from .....analysis.comparison.evaluation import Point
from .....analysis.comparison.methods import PILOT
from .....analysis.comparison.supplements.before import paired_points
from .....analysis.comparison.supplements.curves import StabilityTest
from .....analysis.comparison.supplements.series import ArtefactSeries
from .....procedures.toolkit.charts import Chart, Curve
from ....comparisons.evaluate import Comparison
from ....comparisons.tables.overview import labs_of
from ....comparisons.tables.supplements import ValueAxis, history_traces
from ....comparisons.text import Scale, day, difference_scale
from ....reports.comparison import plots, supplement_plots

EQUIVALENCE = "Degrees of equivalence"
_DAY = 86_400.0


def charts_of(comparison: Comparison, point: Point, names: tuple[str, ...]) -> dict[str, Chart]:
    """By their names in the page's list."""
    charts = {EQUIVALENCE: _equivalence(point, names, False)}
    if limit := plots.close_up_limit(comparison.plan, point):
        charts["Close-up"] = _close_up(charts[EQUIVALENCE], limit, difference_scale(point))
    if point.link:
        charts["Linked"] = _equivalence(point, names, True)
    if comparison.method != PILOT and supplement_plots.go_together(comparison.points):
        charts["All points"] = _all_points(comparison.points)
    if comparison.before:
        for earlier, later, size in paired_points(comparison.before.points, comparison.points):
            if later is point:
                charts |= _before_and_after(earlier, later, size)
    history = history_traces(comparison.history, point)
    for kind, traces in (("Over time", _traces(point)), ("History", history)):
        for trace in traces:
            name = f"{kind}: {trace.measurements[0].artefact}".removesuffix(": ")
            charts[name] = _over_time(name, trace, point if kind != "History" else None)
    for test in comparison.stability:
        name = f"Stability: {test.name}".removesuffix(": ")
        charts[name] = _stability(name, test)
    for one in comparison.series:
        name = "Series of the results" if one.corrected else "Series"
        name = f"{name}: {' at '.join(filter(None, (one.artefact, one.point)))}".removesuffix(": ")
        charts[name] = _series(name, one)
    return charts


def _marks(name: str, colour: int, marks: Sequence[Sequence[float]]) -> Curve:
    x, y, error = np.array(marks, dtype=float).reshape(-1, 3).T
    return Curve(name, x, y, "points", colour, error)


def _of_d(scale: Scale) -> tuple[str, str]:
    return scale.heading("d ± U(d)"), ""


def _equivalence(point: Point, names: tuple[str, ...], linked: bool) -> Chart:
    scale = difference_scale(point)
    size, (d, expanded, band) = 10.0**scale.exponent, plots.equivalences(point, linked)
    marks = [
        (lab.in_reference, (i, d[i] / size, expanded[i] / size)) for i, lab in enumerate(point.labs)
    ]
    curves = (
        _marks("in the reference", 0, [mark for inside, mark in marks if inside]),
        _marks("outside it", 1, [mark for inside, mark in marks if not inside]),
    )
    title, band_name = ("Linked", "link ± U") if linked else (EQUIVALENCE, "reference ± U")
    look = {"band": (0.0, band / size), "band_name": band_name, "ticks": names}
    return Chart(f"{title} {point.point}", y=_of_d(scale), curves=curves, **look)


def _close_up(chart: Chart, limit: float, scale: Scale) -> Chart:
    """Without the marks that reach further. The plot fits itself to the rest."""

    def near(curve: Curve) -> Curve:
        assert curve.error is not None
        kept = np.abs(curve.y) + curve.error <= limit / 10.0**scale.exponent
        return replace(curve, x=curve.x[kept], y=curve.y[kept], error=curve.error[kept])

    note = "Every result reaches beyond the close-up."
    curves = tuple(map(near, chart.curves))
    return replace(
        chart,
        title=f"Close-up: {chart.title}",
        curves=curves,
        note=note,
        band_name=f"{chart.band_name}; larger bars are left out",
    )


def _all_points(points: Sequence[Point]) -> Chart:
    scale, marks = supplement_plots.marks_of_all(points)
    curves = tuple(_marks(lab, colour, own) for colour, (lab, own) in enumerate(marks.items()))
    return Chart("All points", y=_of_d(scale), curves=curves, ticks=tuple(p.point for p in points))


def _before_and_after(before: Point, after: Point, size: float) -> dict[str, Chart]:
    scale, marks = difference_scale(after), supplement_plots.marks_of_change(before, after, size)
    chart = Chart(
        f"Before and after {after.point}",
        y=_of_d(scale),
        curves=(_marks("before", 1, marks["Before"]), _marks("after", 0, marks["After"])),
        band=(0.0, after.reference.U / 10.0**scale.exponent),
        band_name="present reference ± U",
        ticks=tuple(labs_of([after, before])),
    )
    limit = supplement_plots.change_limit(before, after, size, None)
    closer = {"Before and after, close-up": _close_up(chart, limit, scale)} if limit else {}
    return {"Before and after": chart} | closer


def _traces(point: Point) -> list[Trace]:
    if not (joint := point.reduced.joint):
        return plots.dated_traces(point)
    measured = grouped((one.entry for one in joint.residuals), lambda entry: entry.artefact)
    return [Trace(tuple(own), None) for own in measured.values()]


def _over_time(title: str, trace: Trace, point: Point | None) -> Chart:
    axis, dates = plots.axis_of(trace), list(map(date_of, trace.measurements))
    start, curves = min(dates), []
    for colour, (lab, own) in enumerate(grouped(trace.measurements, plots.owner).items()):
        heights = axis.heights([entry.value for entry in own])
        marks = [
            ((date_of(entry) - start) / _DAY, height, COVERAGE_FACTOR * entry.u / axis.size)
            for entry, height in zip(own, heights, strict=True)
        ]
        curves.append(_marks(lab, colour, marks))
    drifts = point.reduced.drifts if point and not trace.line else ()
    drift = next((one for one in drifts if one.artefact == trace.measurements[0].artefact), None)
    if line := trace.line or drift:
        steps = (step.date + edge for step in (drift.steps if drift else ()) for edge in (-1, 0))
        span = trace.line.dates if trace.line else dates
        ends = np.array([min(span), *steps, max(span)])
        heights = np.array(axis.heights(list(map(line.at, ends.tolist()))))
        curves.append(Curve("line", (ends - start) / _DAY, heights, "guide"))
    return Chart(title, _days_since(start), _of_values(axis), tuple(curves))


def _stability(title: str, test: StabilityTest) -> Chart:
    axis = ValueAxis([value for curve in test.curves for value in curve.values], test.unit)
    curves = tuple(
        Curve(one.lab, np.array(one.times), np.array(axis.heights(one.values)), "both", colour)
        for colour, one in enumerate(test.curves)
    )
    return Chart(title, (f"Time ({test.time_unit})", ""), _of_values(axis), curves)


def _series(title: str, artefact: ArtefactSeries) -> Chart:
    every, axis = artefact.series, supplement_plots.axis_of_series(artefact)
    if all(one.dates for one in every):
        start = min(min(one.dates) for one in every)
        places = [(np.array(one.dates) - start) / _DAY for one in every]
        chart = Chart(title, _days_since(start))
    else:
        places = [np.array(supplement_plots.abreast(n, len(s.values))) for n, s in enumerate(every)]
        chart = Chart(title, ticks=tuple(f"{one.lab} {one.stage}".strip() for one in every))
    return replace(chart, y=_of_values(axis), curves=tuple(_of_series(artefact, axis, places)))


def _of_series(artefact: ArtefactSeries, axis: ValueAxis, places: list) -> Iterator[Curve]:
    labs, means = list(dict.fromkeys(one.lab for one in artefact.series)), []
    for colour, lab in enumerate(labs):
        own = [(x, s) for x, s in zip(places, artefact.series, strict=True) if s.lab == lab]
        means += [(x.mean(), *axis.heights([s.mean]), (s.std or 0.0) / axis.size) for x, s in own]
        if several := [(x, axis.heights(s.values)) for x, s in own if len(x) > 1]:
            x, y = map(np.concatenate, zip(*several, strict=True))
            yield Curve(lab, x, y, "points", colour)
    yield _marks("mean ± s", len(labs), means)


def _days_since(start: float) -> tuple[str, str]:
    return f"Days since {day(start)}", ""


def _of_values(axis: ValueAxis) -> tuple[str, str]:
    if axis.origin:
        return f"{axis.scale.unit} from {axis.origin_text}".strip(), ""
    return axis.scale.heading("Value"), ""
