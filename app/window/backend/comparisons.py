"""A comparison, ready to show."""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ....analysis.comparison import evaluation
from ....analysis.comparison.entries import Entry
from ....analysis.comparison.methods import PILOT
from ....analysis.comparison.supplements.before import paired_points
from ....analysis.errors import InputError
from ....procedures.toolkit.charts import Chart
from ....recording.overview import read_overview
from ...comparisons import fits, text
from ...comparisons.evaluate import (
    Comparison,
    compare_files,
    equivalence_table,
    methods_table,
    pair_matrix,
    reference_text,
    verdict,
)
from ...comparisons.tables import supplements, workings
from ...comparisons.tables.exhibit import Exhibit
from ...comparisons.tables.overview import overview
from ...comparisons.tree_text import tree_tables, way_sentences
from ...sessions.summary import run_titles
from .comparing.charts import EQUIVALENCE, charts_of
from .comparing.studies import Question, study_text
from .tables.advice import advice

PAIRS = "Pairs"
_RUN = re.compile(r"(.+), run (\d+), .*")
Cells = tuple[tuple[str, ...], list[tuple[str, ...]]]


@dataclass(frozen=True)
class Lab:
    name: str
    in_reference: bool
    reason: str
    agrees: bool
    title: str
    """With what tells it from the same laboratory's other runs."""
    origin: str
    uncoded: str
    """A decision names it so, and then holds with codes and without."""


@dataclass(frozen=True)
class Point:
    name: str
    reference: str
    verdict: str
    consistent: bool
    labs: tuple[Lab, ...]
    equivalence: Cells
    tables: dict[str, Exhibit]
    charts: dict[str, Chart]

    @property
    def chart(self) -> Chart:
        return self.charts[EQUIVALENCE]


@dataclass(frozen=True)
class Evaluated:
    title: str
    method: str
    simulated: bool
    notes: tuple[str, ...]
    points: tuple[str, ...]
    point: Point


def _compare(question: Question) -> Comparison:
    try:
        paths, text = question.paths, None
        if question.study is not None:
            paths, text = (question.study_path,), study_text(question)
        asked = (question.method, question.decisions, question.options)
        return compare_files(paths, *asked, study_text=text)
    except InputError as error:
        raise InputError(advice(str(error))) from None


def evaluate(question: Question, point: str) -> Evaluated:
    comparison = _compare(question)
    names = tuple(one.point for one in comparison.points)
    chosen = comparison.points[names.index(point) if point in names else 0]
    notes = tuple(map(advice, comparison.notes + comparison.table_notes))
    head = (comparison.title, comparison.method, comparison.simulated, notes)
    return Evaluated(*head, names, _point(comparison, chosen))


def write_report(question: Question, path: Path) -> list[Path]:
    from ...reports.comparison import write_comparison_report

    return write_comparison_report(_compare(question), path)


def _point(comparison: Comparison, point: evaluation.Point) -> Point:
    names = _names([one.entry for one in point.labs])
    labs = tuple(
        Lab(
            one.entry.lab, one.in_reference, one.reason, abs(one.En) <= 1, *name, one.entry.own_name
        )
        for one, name in zip(point.labs, names, strict=True)
    )
    tables: dict[str, Cells] = {}
    if point.method == PILOT:
        reference, finding = text.bilateral_text(point), "The pilot is the reference."
    else:
        reference, finding = reference_text(point), verdict(point)
        finding = "\n".join([*way_sentences(point), finding])
        tables |= tree_tables(point)
        tables["Methods"] = methods_table(point)
        tables["Rounds of exclusion"] = text.rounds_table(point)
    if point.full and not point.fit:
        tables["Linked" if point.link else "Full covariance"] = text.full_table(point)
    sentences = [finding, *fits.joint_sentences(point)[::2]]
    sentences += [text.link_text(point)] if point.link else []
    tables |= {name: rows for name, rows in fits.fit_tables(point).items() if name != "Drift"}
    if point.reduced.joint:
        tables |= {"Drift": fits.drifts_table(point), "Residuals": fits.residuals_table(point)}
    if point.claims:
        tables["Claims"] = text.claims_table(point)
    equivalence = equivalence_table(point)
    own = (Exhibit(title, rows, "") for title, rows in tables.items())
    exhibits = (_pairs(point), *own, *_further(comparison, point))
    return Point(
        point.point,
        reference,
        advice("\n".join(sentences)),
        point.consistent,
        labs,
        _plain(equivalence),
        {one.title: replace(one, rows=_plain(one.rows)) for one in exhibits},
        charts_of(comparison, point, tuple(lab.title for lab in labs)),
    )


def _pairs(point: evaluation.Point) -> Exhibit:
    caption = "Row minus column. In red: they disagree. Shaded: outside the reference."
    return Exhibit(PAIRS, pair_matrix(point), caption, 1, workings.pair_indices(point).marked)


def _further(comparison: Comparison, point: evaluation.Point) -> Iterator[Exhibit]:
    """The report's other tables."""
    yield workings.pair_indices(point)
    yield from workings.rounds_in_full(point)
    yield from supplements.fitted_lines(point)
    yield from supplements.history_lines(supplements.history_traces(comparison.history, point))
    if point.link:
        yield workings.link_visits(point)
    yield from overview(comparison.points)
    yield from map(supplements.stability_table, comparison.stability)
    for corrected in (True, False):
        if series := [one for one in comparison.series if one.corrected == corrected]:
            yield supplements.series_table(series)
    before = comparison.before.points if comparison.before else ()
    for earlier, later, size in paired_points(before, comparison.points):
        if later is point:
            table = supplements.before_and_after(earlier, later, size)
            yield replace(table, caption=supplements.change_text(earlier, later))
    if comparison.key:
        key = (("Code", "Laboratory"), [(code, name) for name, code in comparison.key])
        yield Exhibit("Key to the codes", key, "For the pilot alone. It is in no report.", 2)


def _names(entries: list[Entry]) -> list[tuple[str, str]]:
    """Each one's title and origin. A laboratory's runs are told apart by step, or else by file."""
    titles = functools.cache(lambda path: run_titles(read_overview(Path(path)).session))
    steps, files = {}, {}
    for place, entry in enumerate(entries):
        if entry.origin and (found := _RUN.fullmatch(entry.source)):
            steps[place], files[place] = titles(found[1])[int(found[2]) - 1], Path(found[1]).stem
    telling = steps if len(set(steps.values())) > 1 else files
    is_one_lab = len({entry.lab.rpartition(" #")[0] for entry in entries}) == 1
    names = []
    for place, entry in enumerate(entries):
        lab, mark, number = entry.lab.rpartition(" #")
        is_repeat = place in telling and mark and number.isdecimal()
        title = f"{'' if is_one_lab else f'{lab} '}#{number}: {telling.get(place)}"
        origin = f"{files[place]}: {steps[place]}" if place in steps else entry.uncoded
        names.append((title if is_repeat else entry.lab, origin))
    return names


def _plain(cells: Cells) -> Cells:
    return cells[0], [tuple(f"{cell}" for cell in row) for row in cells[1]]
