"""A comparison, ready to show."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....analysis.comparison import evaluation
from ....analysis.comparison.entries import Entry
from ....analysis.comparison.methods import PILOT
from ....analysis.errors import InputError
from ....analysis.tables.options import DEFAULT_OPTIONS, TableOptions
from ....procedures.toolkit.charts import Chart, Curve
from ....recording.overview import read_overview
from ...comparisons import text
from ...comparisons.evaluate import (
    Comparison,
    Decision,
    compare_files,
    difference_unit,
    equivalence_table,
    methods_table,
    pair_matrix,
    reference_text,
    verdict,
)
from ...comparisons.tree_text import tree_tables, way_sentences
from ...sessions.summary import run_titles
from .tables.advice import advice

_RUN = re.compile(r"(.+), run (\d+), .*")
Cells = tuple[tuple[str, ...], list[tuple[str, ...]]]


@dataclass(frozen=True)
class Question:
    paths: tuple[Path, ...] = ()
    method: str | None = None
    decisions: tuple[Decision, ...] = ()
    options: TableOptions = DEFAULT_OPTIONS


@dataclass(frozen=True)
class Lab:
    name: str
    in_reference: bool
    reason: str
    agrees: bool
    title: str
    """With what tells it from the same laboratory's other runs."""
    origin: str


@dataclass(frozen=True)
class Point:
    name: str
    reference: str
    verdict: str
    consistent: bool
    labs: tuple[Lab, ...]
    equivalence: Cells
    tables: dict[str, Cells]
    chart: Chart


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
        return compare_files(
            question.paths, question.method, question.decisions, options=question.options
        )
    except InputError as error:
        raise InputError(advice(str(error))) from None


def evaluate(question: Question, point: str) -> Evaluated:
    comparison = _compare(question)
    names = tuple(one.point for one in comparison.points)
    chosen = comparison.points[names.index(point) if point in names else 0]
    notes = tuple(map(advice, comparison.notes + comparison.table_notes))
    head = (comparison.title, comparison.method, comparison.simulated, notes)
    return Evaluated(*head, names, _point(chosen))


def write_report(question: Question, path: Path) -> list[Path]:
    from ...reports.comparison import write_comparison_report

    return write_comparison_report(_compare(question), path)


def _point(point: evaluation.Point) -> Point:
    names = _names([one.entry for one in point.labs])
    labs = tuple(
        Lab(one.entry.lab, one.in_reference, one.reason, abs(one.En) <= 1, *name)
        for one, name in zip(point.labs, names, strict=True)
    )
    tables = {"Pairs": pair_matrix(point)}
    if point.method == PILOT:
        reference, finding = text.bilateral_text(point), "The pilot is the reference."
    else:
        reference, finding = reference_text(point), verdict(point)
        finding = "\n".join([*way_sentences(point), finding])
        tables |= tree_tables(point)
        tables["Methods"] = methods_table(point)
        tables["Rounds of exclusion"] = text.rounds_table(point)
    if point.full:
        tables["Linked" if point.link else "Full covariance"] = text.full_table(point)
        finding += f"\n{text.link_text(point)}" if point.link else ""
    if point.claims:
        tables["Claims"] = text.claims_table(point)
    equivalence = equivalence_table(point)
    tables = {title: _plain(cells) for title, cells in tables.items()}
    return Point(
        point.point,
        reference,
        advice(finding),
        point.consistent,
        labs,
        _plain(equivalence),
        tables,
        _chart(point, tuple(lab.title for lab in labs)),
    )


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
        origin = f"{files[place]}: {steps[place]}" if place in steps else ""
        names.append((title if is_repeat else entry.lab, origin))
    return names


def _plain(cells: Cells) -> Cells:
    return cells[0], [tuple(f"{cell}" for cell in row) for row in cells[1]]


def _chart(point: evaluation.Point, names: tuple[str, ...]) -> Chart:
    inside = np.array([lab.in_reference for lab in point.labs])
    x = np.arange(len(inside), dtype=float)
    d, expanded = np.array([(lab.d, lab.U_d) for lab in point.labs]).T
    exponent, unit = difference_unit(point)
    d, expanded = d / 10.0**exponent, expanded / 10.0**exponent
    curves = (
        Curve("in the reference", x[inside], d[inside], "points", 0, expanded[inside]),
        Curve("outside it", x[~inside], d[~inside], "points", 1, expanded[~inside]),
    )
    return Chart(
        f"Degrees of equivalence {point.point}",
        y=(f"d ± U(d) ({unit})" if unit else "d ± U(d)", ""),
        curves=curves,
        band=(0.0, point.reference.U / 10.0**exponent),
        band_name="reference ± U",
        ticks=names,
    )
