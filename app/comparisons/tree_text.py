"""What NIST's Decision Tree and its methods add to a point's tables and sentences."""

from ...analysis.comparison.core import PointEvaluation
from ...analysis.comparison.tree.findings import Answer
from ...analysis.rounding import format_result
from ..documents.workbook import Number
from .text import Rows, difference_scale

_TESTS = {
    "homogeneous": ("Homogeneous?", "Cochran's Q"),
    "symmetric": ("Symmetric?", "Miao-Gel-Gastwirth T"),
    "gaussian": ("Gaussian?", "Shapiro-Wilk W"),
}
_LEAVES = {
    "dersimonian-laird": "the adaptive weighted average (DerSimonian-Laird)",
    "weighted-median": "the weighted median",
    "hierarchical-gauss": "the hierarchical Gauss model",
    "hierarchical-laplace": "the hierarchical Laplace model",
    "hierarchical-skew": "the hierarchical skew Student model",
}


def way_sentences(point: PointEvaluation) -> list[str]:
    if not (point.tree and (way := point.tree.way)):
        return []
    sentence = f"{' '.join(map(_step, way.asked))} The decision tree leads to {_LEAVES[way.leaf]}."
    if way.leaf != point.tree.leaf:
        sentence += f" Instead, {_LEAVES[point.tree.leaf]} was chosen."
    return [sentence]


def tree_sentences(point: PointEvaluation) -> list[str]:
    """The way through the tree, and the figures that stand beside the reference value."""
    if not (tree := point.tree):
        return []
    found, scale, sentences = tree.consensus, difference_scale(point), way_sentences(point)

    def length(size: float) -> str:
        return f"{scale.pair(0, size)[1]} {scale.unit}".rstrip()

    sentences.append(f"The reference value's standard uncertainty is {length(found.spread.u)}.")
    if found.bootstrap:
        u, expanded = length(found.bootstrap.u), length(found.bootstrap.U)
        sentences[-1] += f" The bootstrap gives {u}, and U = {expanded}."
    if found.tau_interval:
        low, high = map(length, found.tau_interval)
        sentences[-1] += f" With 95 % probability, τ lies between {low} and {high}."
    if found.location:
        location = format_result(*found.location, point.unit)
        sentences[-1] += f" The model's location μ is {location} (k = 1)."
    return sentences


def way_table(point: PointEvaluation) -> Rows:
    assert point.tree and point.tree.way
    way = point.tree.way
    rows = [
        (
            *_TESTS[one.question],
            ("yes" if one.yes else "no") + ("" if one in way.asked else " (not needed)"),
            Number(one.statistic, f"{one.statistic:z.4g}"),
            Number(100 * one.p, _percent(one.p)),
            Number(100 * one.level, f"{100 * one.level:g}"),
        )
        for one in way.answers
    ]
    return ("Question", "Test", "Answer", "Statistic", "p (%)", "No below (%)"), rows


def dark_table(point: PointEvaluation) -> Rows:
    """The degrees of equivalence, recognising the dark uncertainty and ignoring it."""
    assert point.tree
    scale = difference_scale(point)
    rows = [
        (
            lab.entry.lab,
            scale.pair(lab.d, min(lab.U_d, alone.U))[0],
            scale.pair(0, lab.U_d)[1],
            scale.pair(0, alone.U)[1],
            "yes" if abs(lab.d) <= alone.U else "only with τ" if abs(lab.En) <= 1 else "no",
        )
        for lab, alone in zip(point.labs, point.tree.consensus.without_dark, strict=True)
    ]
    names = ("d", "U(d) with τ", "U(d) without τ")
    return ("Laboratory", *map(scale.heading, names), "Agrees"), rows


def tree_tables(point: PointEvaluation) -> dict[str, Rows]:
    """Those that the point has, by title."""
    tables = {}
    if point.tree and point.tree.way:
        tables["Decision tree"] = way_table(point)
    if point.tree and point.reference.tau is not None:
        tables["Dark uncertainty"] = dark_table(point)
    return tables


def _step(answer: Answer) -> str:
    p = _percent(answer.p)
    outcome = f"{'Yes' if answer.yes else 'No'} (p {p if '<' in p else f'= {p}'} %)"
    return f"{_TESTS[answer.question][0]} {outcome}."


def _percent(p: float) -> str:
    return "< 0.01" if p < 1e-4 else f"{100 * p:.3g}"
