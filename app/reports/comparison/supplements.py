"""The sections of a report that go beyond one point's evaluation."""

from collections.abc import Iterator
from functools import partial

from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.methods import PILOT
from ....analysis.comparison.supplements.before import paired_points
from ...comparisons import text
from ...comparisons.evaluate import Comparison
from ...comparisons.tables.exhibit import Exhibit
from ...comparisons.tables.overview import overview
from ...comparisons.tables.supplements import (
    before_and_after,
    change_text,
    fitted_lines,
    history_lines,
    history_traces,
    series_table,
    stability_table,
)
from ...documents.document import Grid, Heading, Part, Picture, Text
from . import plots, supplement_plots

CLOSE_UP = " Below is a close-up."
_MOST_PLOTS = 60


def grid_of(exhibit: Exhibit) -> Grid:
    return Grid(*exhibit.rows, exhibit.caption, exhibit.text_columns, exhibit.marked)


def all_points(comparison: Comparison) -> Iterator[Part]:
    points = comparison.points
    if len(points) < 2 or comparison.method == PILOT:
        return
    yield Heading("All points")
    yield from map(grid_of, overview(points))
    if supplement_plots.go_together(points):
        reaches = [abs(lab.d) + lab.U_d for point in points for lab in point.labs]
        limit = plots.stated_reach(comparison.plan, points[0]) or plots.reach_of(reaches, 0.0)
        caption = "d with U(d) at every point." + CLOSE_UP * bool(limit)
        yield Picture(partial(supplement_plots.all_points_plot, points, limit), caption)


def lines(comparison: Comparison, point: Point) -> Iterator[Part]:
    yield from map(grid_of, fitted_lines(point))
    if traces := history_traces(comparison.history, point):
        yield from map(grid_of, history_lines(traces))
        caption = "Each artefact's history, after corrections, with its line."
        yield Picture(partial(plots.drift_plot, traces), caption)


def stability(comparison: Comparison) -> Iterator[Part]:
    if comparison.stability:
        yield Heading("Stability")
    for number, test in enumerate(comparison.stability):
        yield grid_of(stability_table(test))
        if number < _MOST_PLOTS:
            caption = f"{test.name or 'Stability'}: the laboratories' curves together."
            yield Picture(partial(supplement_plots.stability_plot, test), caption)


def series(comparison: Comparison) -> Iterator[Part]:
    if comparison.series:
        yield Heading("Series")
    points = {point.point: point for point in comparison.points if point.method == PILOT}
    for corrected in (True, False):
        artefacts = [one for one in comparison.series if one.corrected == corrected]
        if artefacts:
            yield grid_of(series_table(artefacts))
        for one in artefacts[:_MOST_PLOTS]:
            name = " at ".join(filter(None, (one.artefact, one.point))) or "The artefact"
            draw = partial(supplement_plots.series_plot, one, points.get(one.point))
            yield Picture(draw, f"{name}: each series, with its mean ± s.")


def corrective_action(comparison: Comparison) -> Iterator[Part]:
    before = comparison.before
    if not before:
        return
    yield Heading("Before and after the corrective action")
    if comparison.plan.report.action:
        yield Text(comparison.plan.report.action)
    if before.method != comparison.method:
        yield Text(f"Before it, the method was {before.method}.", "flag")
    known = (*comparison.notes, *comparison.table_notes)
    for note in (note for note in (*before.notes, *before.table_notes) if note not in known):
        yield Text(f"Before: {note}", "flag" if note in before.notes else "quiet")
    for earlier, later, size in paired_points(before.points, comparison.points):
        if len(comparison.points) > 1:
            yield Heading(later.point or "Result", 2)
        yield Text(change_text(earlier, later), "result")
        decided = (*text.decisions_text(earlier), *(one.reason for one in earlier.rounds[:-1]))
        yield from (Text(f"Before: {sentence}") for sentence in decided)
        yield grid_of(before_and_after(earlier, later, size))
        stated = plots.stated_reach(comparison.plan, later)
        limit = supplement_plots.change_limit(earlier, later, size, stated)
        caption = "d with U(d), each from its own reference value. The band is the present one's U."
        draw = partial(supplement_plots.change_plot, earlier, later, size, limit)
        yield Picture(draw, caption + CLOSE_UP * bool(limit))
