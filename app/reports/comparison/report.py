"""The order of a report's sections."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from ....analysis.comparison.alternatives import verdict
from ....analysis.comparison.core import Pair
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.methods import PILOT
from ....analysis.errors import InputError
from ....analysis.rounding import format_result
from ...comparisons import text
from ...comparisons.evaluate import Comparison
from ...documents.document import Grid, Heading, Part, Picture, Text, format_of, write_document
from . import plots
from .fits import fit_sections
from .prose import AGAINST, CLAIMS, FULL_COVARIANCE, procedure

_LARGEST_MATRIX = 40
_MATRIX_COLUMNS = {"html": _LARGEST_MATRIX, "pdf": 7}
_TEXT_HEADINGS = ("Laboratory", "Artefact", "Date", "Conditions")


def write_comparison_report(comparison: Comparison, path: Path) -> None:
    kind = format_of(path)
    if path.exists() and any(one.exists() and path.samefile(one) for one in comparison.inputs):
        raise InputError(f"{path}: is an input, and is never overwritten. Choose another name.")
    parts = list(_opening(comparison))
    for point in comparison.points:
        parts += _chapter(comparison, point, kind)
    files = [(file.path.name, file.role, file.sha256) for file in comparison.files]
    parts += [Heading("Input files"), Grid(("File", "Holds", "SHA-256"), files, text_columns=3)]
    write_document(path, comparison.title, parts, comparison.simulated, "comparison report")


def _opening(comparison: Comparison) -> Iterator[Part]:
    if comparison.plan.description:
        yield Text(comparison.plan.description)
    yield from (Text(note, "flag") for note in comparison.notes)
    yield Heading("Summary")
    rows = [
        (
            point.point or "Result",
            format_result(point.reference.value, point.reference.U, point.unit),
            ("passed" if point.consistent else "failed")
            + (" after exclusion" if point.rounds[1:] else ""),
            ", ".join(lab.entry.lab for lab in point.labs if not lab.in_reference) or "none",
            ", ".join(lab.entry.lab for lab in point.labs if abs(lab.En) > 1) or "none",
        )
        for point in comparison.points
    ]
    headings = ("Point", "Reference value", "χ² test", "Outside the reference", "|En| above 1")
    if comparison.method == PILOT:
        guests = (next(lab for lab in p.labs if not lab.in_reference) for p in comparison.points)
        headings = ("Point", "Laboratory", "Degree of equivalence", "Agrees with the pilot")
        rows = [
            (
                row[0],
                lab.entry.lab,
                format_result(lab.d, lab.U_d, lab.entry.unit),
                "yes" if abs(lab.En) <= 1 else "no",
            )
            for row, lab in zip(rows, guests, strict=True)
        ]
    yield Grid(headings, rows, text_columns=len(headings))
    yield from (Text(remark, "quiet") for remark in (*comparison.table_notes, *comparison.remarks))
    yield Heading("Evaluation", 2)
    yield from map(Text, procedure(comparison))


def _chapter(comparison: Comparison, point: Point, kind: str) -> Iterator[Part]:
    yield Heading(point.point or "Result")
    yield Text(
        (text.bilateral_text if point.method == PILOT else text.reference_text)(point), "result"
    )
    yield Heading("Inputs", 2)
    yield _grid(text.inputs_table(point), "As reported, with standard uncertainties.")
    if any(one.corrections for one in point.measurements):
        yield _grid(text.corrections_table(point), "Corrections to the reference conditions.")
    if point.reduced.differences:
        against, caption = AGAINST[comparison.design]
        yield _grid(text.differences_table(point, against), caption)
    if traces := plots.dated_traces(point):
        caption = "Each artefact over time, after corrections, with U and the line that is used."
        yield Picture(partial(plots.drift_plot, traces), caption)
    if point.method != PILOT:
        yield Heading("Reference value", 2)
        yield from map(Text, text.decisions_text(point))
        yield Grid(*text.rounds_table(point), "Each round of the χ² test.", 2)
        yield Grid(*text.methods_table(point), "All methods side by side.", 2)
    yield Text(verdict(point))
    yield Heading("Degrees of equivalence", 2)
    yield Grid(*text.equivalence_table(point))
    caption = (
        "d with U(d). The band is the reference value's U; open marks are outside the reference."
    )
    if plots.close_up_limit(point):
        caption += " Below is a close-up."
    yield Picture(partial(plots.equivalence_plot, point, False), caption)
    yield from fit_sections(point)
    if point.full and not point.fit:
        yield Heading("Link and full covariance" if point.link else "Full covariance", 2)
        if point.link:
            yield Text(text.link_text(point), "result")
        yield Grid(*text.full_table(point), FULL_COVARIANCE)
    if point.link:
        caption = f"Linked d with its U{'' if point.fit else ', in the published form'}. "
        caption += "The band is the link's U."
        yield Picture(partial(plots.equivalence_plot, point, True), caption)
    if point.claims:
        yield Heading("Claimed uncertainties", 2)
        yield Grid(*text.claims_table(point), CLAIMS)
    yield Heading("Pairs", 2)
    if kind == "xlsx":
        yield Grid(*text.pairs_table(point), text_columns=2)
    yield from _matrices(point, point.pairs, "Row minus column.", kind)
    if point.reduced.full_covariance is not None and point.full and not point.fit:
        yield from _matrices(point, point.full.pairs, "The same, with full covariance.", kind)


def _grid(rows: text.Rows, caption: str) -> Grid:
    return Grid(*rows, caption, sum(heading in _TEXT_HEADINGS for heading in rows[0]))


def _matrices(point: Point, pairs: Sequence[Pair], caption: str, kind: str) -> Iterator[Part]:
    """The matrix, in as many strips as the page's width asks for."""
    if len(point.labs) > _LARGEST_MATRIX:
        yield Text(f"Past {_LARGEST_MATRIX} results, the pairs are listed in xlsx and JSON only.")
        return
    headings, rows = text.pair_matrix(point, pairs)
    count = len(headings) - 1
    strips = -(-count // _MATRIX_COLUMNS.get(kind, count))
    width = -(-count // strips)
    for start in range(1, count + 1, width):
        top, *strip = ((row[0], *row[start : start + width]) for row in (headings, *rows))
        yield Grid(top, strip, caption if start == 1 else "Continued.")
