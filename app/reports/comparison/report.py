"""The order of a report's sections."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from pathlib import Path

from ....analysis.comparison.alternatives import verdict
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.methods import PILOT
from ....analysis.errors import InputError
from ....analysis.rounding import format_result
from ...comparisons import text
from ...comparisons.codes import WITHHELD
from ...comparisons.evaluate import Comparison
from ...comparisons.tables.workings import link_visits, pair_indices, rounds_in_full
from ...documents.document import Grid, Heading, Part, Picture, Text, format_of, write_document
from ...documents.parts import in_strips, numbered
from . import plots, supplements
from .fits import fit_sections
from .key import key_beside, write_key
from .prose import AGAINST, CLAIMS, FULL_COVARIANCE, procedure
from .supplements import CLOSE_UP, grid_of
from .tree import tree_parts

_LARGEST_MATRIX = 40
_TEXT_HEADINGS = ("Laboratory", "Artefact", "Date", "Conditions")


def write_comparison_report(comparison: Comparison, path: Path) -> list[Path]:
    """Gives the report's path, and after it that of the key to its codes, if it has one."""
    kind, key = format_of(path), key_beside(comparison, path)
    written = [path, key] if key else [path]
    for new in filter(Path.exists, written):
        if any(one.exists() and new.samefile(one) for one in comparison.inputs):
            raise InputError(f"{new}: is an input, and is never overwritten. Choose another name.")
    parts = [*_heading(comparison), *_opening(comparison), *supplements.all_points(comparison)]
    for point in comparison.points:
        parts += _chapter(comparison, point, kind)
    for section in (supplements.stability, supplements.series, supplements.corrective_action):
        parts += section(comparison)
    parts = list(numbered([*parts, *_files(comparison)]))
    if kind in ("pdf", "docx"):
        parts = list(in_strips(parts))
    title, status = comparison.title, comparison.plan.report.status
    write_document(path, title, parts, comparison.simulated, "comparison report", status)
    if key:
        write_key(comparison, key)
    return written


def _heading(comparison: Comparison) -> Iterator[Part]:
    plan, report = comparison.plan, comparison.plan.report
    # Everybody knows who the pilot is, so its code would be no secret beside that word.
    pilot = report.pilot or ("" if report.coded else plan.pilot)
    facts = {
        "Date": (report.date or datetime.now().astimezone().date()).isoformat(),
        "Pilot": "" if pilot == WITHHELD else pilot,
        "Authors": report.authors,
    }
    yield from (Text(f"{name}: {fact}") for name, fact in facts.items() if fact)
    if report.coded:
        yield Text("The laboratories go by codes. The pilot holds the key.")
    if comparison.before:
        yield Text("These are the results after a corrective action, which has its own section.")


def _files(comparison: Comparison) -> Iterator[Part]:
    yield Heading("Input files")
    if comparison.plan.report.coded:
        files = [(f"file {n}", file.role) for n, file in enumerate(comparison.files, start=1)]
        yield Grid(("File", "Holds"), files, "Their names and checksums are withheld.", 2)
    else:
        files = [(file.path.name, file.role, file.sha256) for file in comparison.files]
        yield Grid(("File", "Holds", "SHA-256"), files, "The files that were read.", 3)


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
    yield Grid(headings, rows, "The outcome.", len(headings))
    yield from (Text(remark, "quiet") for remark in (*comparison.table_notes, *comparison.remarks))
    yield Heading("Evaluation", 2)
    yield from map(Text, procedure(comparison))
    if comparison.standards:
        headings, *rows = comparison.standards
        names = sum(heading.lower() in ("point", "artefact") for heading in headings[:2])
        caption = "What is known of the artefacts, as the study gives it."
        yield Grid([heading.replace("_", " ") for heading in headings], rows, caption, names or 1)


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
    yield from supplements.lines(comparison, point)
    if point.method != PILOT:
        yield Heading("Reference value", 2)
        yield from map(Text, text.decisions_text(point))
        yield Grid(*text.rounds_table(point), "Each round of the χ² test.", 2)
        yield from map(grid_of, rounds_in_full(point))
        yield Grid(*text.methods_table(point), "All methods side by side.", 2)
    yield from tree_parts(point)
    yield Text(verdict(point))
    yield Heading("Degrees of equivalence", 2)
    yield Grid(*text.equivalence_table(point), "The results and their degrees of equivalence.")
    caption = (
        "d with U(d). The band is the reference value's U; open marks are outside the reference."
    )
    yield _equivalence_picture(comparison, point, False, caption)
    yield from fit_sections(point)
    if point.full and not point.fit:
        yield Heading("Link and full covariance" if point.link else "Full covariance", 2)
        if point.link:
            yield Text(text.link_text(point), "result")
        yield Grid(*text.full_table(point), FULL_COVARIANCE)
    if point.link:
        caption = f"Linked d with its U{'' if point.fit else ', in the published form'}. "
        caption += "The band is the link's U."
        yield grid_of(link_visits(point))
        yield _equivalence_picture(comparison, point, True, caption)
    if point.claims:
        yield Heading("Claimed uncertainties", 2)
        yield Grid(*text.claims_table(point), CLAIMS)
    yield Heading("Pairs", 2)
    if kind == "xlsx":
        yield Grid(*text.pairs_table(point), "Each pair.", 2)
    if len(point.labs) > _LARGEST_MATRIX:
        yield Text(f"Past {_LARGEST_MATRIX} results, the pairs are listed in xlsx and JSON only.")
        return
    yield Grid(*text.pair_matrix(point), "The pairs, row minus column.")
    if point.reduced.full_covariance is not None and point.full and not point.fit:
        yield Grid(*text.pair_matrix(point, point.full.pairs), "The same, with full covariance.")
    yield grid_of(pair_indices(point))


def _equivalence_picture(comparison: Comparison, point: Point, linked: bool, caption: str) -> Part:
    limit = plots.close_up_limit(comparison.plan, point, linked)
    draw = partial(plots.equivalence_plot, point, linked, limit)
    return Picture(draw, caption + CLOSE_UP * bool(limit))


def _grid(rows: text.Rows, caption: str) -> Grid:
    return Grid(*rows, caption, sum(heading in _TEXT_HEADINGS for heading in rows[0]))
