"""The report's sections on a joint fit, and on totals that are read as correlated."""

from collections.abc import Iterator
from functools import partial

from ....analysis.comparison.core import COVERAGE_FACTOR
from ....analysis.comparison.designs.common import date_of
from ....analysis.comparison.entries import grouped
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.study.plan import Plan
from ...comparisons import fits, text
from ...documents.document import Grid, Heading, Part, Picture, Text
from .marks import INK, Legend, moment, short

_MOST_PLOTTED = 6  # artefacts on one page


def fit_sections(point: Point) -> Iterator[Part]:
    if point.reduced.joint:
        yield from _joint(point)
    if point.link and point.fit:
        yield Heading("Link", 2)
        yield Text(text.link_text(point), "result")
        caption = "Every correlation is kept, and each key result counts once."
        yield Grid(*fits.linked_table(point), caption)
    if point.correlated:
        yield Heading("Totals read as correlated", 2)
        yield from map(Text, fits.correlated_sentences(point))
        caption = (
            "On the left, a laboratory's results are independent. In the columns marked 'corr.', "
            "its total uncertainty is one error in all of them, as far as their scatter allows."
        )
        yield Grid(*fits.correlated_table(point), caption)


def joint_procedure(plan: Plan) -> str:
    weights = "total" if plan.weights == "total" else "systematic"
    sentences = [
        "Joint fit: each measurement is its artefact's value, which drifts along a line, plus its "
        "laboratory's bias. All are fitted together by generalised least squares. A laboratory's "
        f"result is its bias, and a weighted mean goes by its {weights} uncertainty. The drift "
        "model is tested apart from the laboratories' consistency."
    ]
    if plan.transport:
        u = plan.transport
        sentences.append(f"Transport adds u = {u.value:g} {u.unit} to each measurement.")
    sentences += (
        f"{', '.join(one.labs[:-1])} and {one.labs[-1]} share an error of u = {one.u.value:g} "
        f"{one.u.unit}{f' at {one.point}' if one.point else ''} through their traceability."
        for one in plan.traceability
    )
    if "link" in plan.tables:
        sentences.append(
            "For the link, the fit is repeated with each linking laboratory's degree of "
            "equivalence in the key comparison as one more measurement of its bias."
        )
    return " ".join(sentences)


def _joint(point: Point) -> Iterator[Part]:
    yield Heading("Joint fit", 2)
    yield from map(Text, fits.joint_sentences(point))
    tables = fits.fit_tables(point)
    yield Grid(*tables["Drift"], "Each artefact's line, at the level of the reference value.")
    if "Steps" in tables:
        yield Grid(*tables["Steps"], "The steps that the study allows, as fitted.", 3)
    caption = (
        "Each artefact with its line and steps, less its first value. Filled marks are as "
        "measured, with U. Crosses are the same without the laboratory's bias."
    )
    for start in range(0, len(point.reduced.drifts), _MOST_PLOTTED):
        yield Picture(partial(_plot, point, start), "Continued." if start else caption)
    caption = "What the model leaves. A row is empty where the model must go through it."
    yield Grid(*fits.residuals_table(point), caption, 3)


def _plot(point: Point, start: int, kind: str) -> bytes:
    from ...documents.figures import GREY, new_plot

    assert point.reduced.joint
    drifts = point.reduced.drifts[start : start + _MOST_PLOTTED]
    measured = grouped((one.entry for one in point.reduced.joint.residuals), lambda e: e.artefact)
    biases = {lab.entry.lab: lab.d for lab in point.labs}
    legend = Legend(biases)
    scale = text.difference_scale(point)
    size, below = 10.0**scale.exponent, 0.45 + legend.height
    with new_plot(len(drifts), min(0.3 + 1.7 * len(drifts), 8.0) + below, below) as plot:
        for axes, drift in zip(plot.axes, drifts, strict=True):
            entries = measured[drift.artefact]
            first, last = min(map(date_of, entries)), max(map(date_of, entries))
            origin = drift.at(first)
            dates = [first, *(s.date + edge for s in drift.steps for edge in (-1, 0)), last]
            line = [(drift.at(date) - origin) / size for date in dates]
            axes.plot(list(map(moment, dates)), line, color=INK, lw=1, zorder=1)
            for step in drift.steps:
                axes.axvline(moment(step.date), color=GREY, ls="--", lw=1, zorder=0)
            for lab, own in grouped(entries, lambda entry: entry.lab).items():
                when = [moment(date_of(entry)) for entry in own]
                heights = [(entry.value - origin) / size for entry in own]
                bars = [COVERAGE_FACTOR * entry.u / size for entry in own]
                legend.errorbar(axes, lab, when, heights, bars, ms=4, capsize=2)
                unbiased = [height - biases[lab] / size for height in heights]
                axes.plot(when, unbiased, "x", ms=5, color="black", zorder=4)
            axes.set_title(
                short(drift.artefact) or "The artefact", loc="left", fontsize=9, pad=3, y=1
            )
            axes.set_ylabel(scale.heading("Change"))
        plot.show_dates(minticks=3, maxticks=9)
        legend.draw(plot)
        return plot.image(kind)
