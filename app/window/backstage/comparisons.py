"""A comparison, ready to show."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ....analysis.tables.options import DEFAULT_OPTIONS, TableOptions
from ... import comparing
from .frames import Chart, Curve

Cells = tuple[tuple[str, ...], list[tuple[str, ...]]]


@dataclass(frozen=True)
class Question:
    paths: tuple[Path, ...] = ()
    method: str | None = None
    decisions: tuple[Any, ...] = ()
    options: TableOptions = DEFAULT_OPTIONS


@dataclass(frozen=True)
class Lab:
    name: str
    in_reference: bool
    reason: str
    agrees: bool


@dataclass(frozen=True)
class Point:
    name: str
    reference: str
    verdict: str
    consistent: bool
    labs: tuple[Lab, ...]
    equivalence: Cells
    pairs: Cells
    methods: Cells
    rounds: Cells
    chart: Chart


@dataclass(frozen=True)
class Evaluated:
    title: str
    method: str
    simulated: bool
    notes: tuple[str, ...]
    points: tuple[str, ...]
    point: Point


def _compare(question: Question) -> Any:
    return comparing.compare_files(
        question.paths, question.method, question.decisions, options=question.options
    )


def evaluate(question: Question, point: str) -> Evaluated:
    comparison = _compare(question)
    names = tuple(one.point for one in comparison.points)
    chosen = comparison.points[names.index(point) if point in names else 0]
    head = (comparison.title, comparison.method, comparison.simulated, comparison.notes)
    return Evaluated(*head, names, _point(chosen))


def write_report(question: Question, path: Path) -> list[Path]:
    from ...reports.comparison import write_comparison_report

    write_comparison_report(_compare(question), path)
    return [path]


def _point(point: Any) -> Point:
    labs = (
        Lab(one.entry.lab, one.in_reference, one.reason, abs(one.En) <= 1) for one in point.labs
    )
    rounds = [(str(number), one.reason) for number, one in enumerate(point.rounds, start=1)]
    return Point(
        point.point,
        comparing.reference_text(point),
        comparing.verdict(point),
        point.consistent,
        tuple(labs),
        comparing.equivalence_table(point),
        comparing.pair_matrix(point),
        comparing.methods_table(point),
        (("Round", "Outcome of the χ² test"), rounds),
        _chart(point),
    )


def _chart(point: Any) -> Chart:
    inside = np.array([lab.in_reference for lab in point.labs])
    x = np.arange(len(inside), dtype=float)
    d, expanded = np.array([(lab.d, lab.U_d) for lab in point.labs]).T
    curves = (
        Curve("in the reference", x[inside], d[inside], "points", 0, expanded[inside]),
        Curve("outside it", x[~inside], d[~inside], "points", 1, expanded[~inside]),
    )
    return Chart(
        f"Degrees of equivalence {point.point}",
        y=("d ± U(d)", point.unit),
        curves=curves,
        band=(0.0, point.reference.U),
        band_name="reference ± U",
        ticks=tuple(lab.entry.lab for lab in point.labs),
    )
