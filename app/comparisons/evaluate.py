"""A comparison from files: tables of results, sessions, or a study."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...analysis.comparison.alternatives import verdict
from ...analysis.comparison.entries import Decision, Entry
from ...analysis.comparison.evaluation import Evaluation, Material, Point
from ...analysis.comparison.methods import METHODS
from ...analysis.comparison.study.plan import Plan, Presentation, Source
from ...analysis.comparison.supplements.before import paired_points
from ...analysis.comparison.supplements.curves import StabilityTest, stability_tests
from ...analysis.comparison.supplements.series import ArtefactSeries, series_of, series_of_results
from ...analysis.errors import InputError, suggest
from ...analysis.tables import DEFAULT_OPTIONS, Table, TableOptions
from .accounts import account_lines, compared_references, table_notes
from .codes import Codebook, drawn_codes, stated_codes
from .inputs import InputFile, Inputs
from .json import point_document, supplements_document
from .text import difference_unit, equivalence_table, methods_table, pair_matrix, reference_text

__all__ = [
    "METHODS",
    "Comparison",
    "Decision",
    "compare_files",
    "comparison_document",
    "difference_unit",
    "equivalence_table",
    "methods_table",
    "pair_matrix",
    "reference_text",
    "verdict",
]


@dataclass(frozen=True)
class Comparison:
    plan: Plan
    files: tuple[InputFile, ...]
    points: tuple[Point, ...]
    simulated: bool
    notes: tuple[str, ...]
    """Warnings, such as a session's flags."""
    remarks: tuple[str, ...]
    accounts: tuple[str, ...] = ()
    """For a terminal: how much of each table was used, with `table_notes`."""
    table_notes: tuple[str, ...] = ()
    """The lines and columns that were left out, or taken in doubt."""
    history: tuple[Entry, ...] = ()
    stability: tuple[StabilityTest, ...] = ()
    series: tuple[ArtefactSeries, ...] = ()
    standards: tuple[tuple[str, ...], ...] = ()
    """The table of standards as it is written, with its headings first."""
    before: "Comparison | None" = None
    """As it stood before a corrective action."""
    key: tuple[tuple[str, str], ...] = ()
    """Each laboratory's name and code, if they are coded. It is for the pilot alone."""

    @property
    def title(self) -> str:
        stem = "" if self.plan.report.coded else f": {self.files[0].path.stem}"
        return self.plan.title or f"Comparison{stem}"

    @property
    def design(self) -> str:
        return self.plan.design

    @property
    def method(self) -> str:
        return self.points[0].method

    @property
    def inputs(self) -> tuple[Path, ...]:
        return tuple(file.path for file in self.files)


def compare_files(
    paths: Sequence[Path],
    method: str | None = None,
    decisions: Iterable[Decision] = (),
    options: TableOptions = DEFAULT_OPTIONS,
    *,
    unit: str | None = None,
    covariance: Path | None = None,
    correlation: Path | None = None,
    title: str | None = None,
    report: Mapping[str, Any] | None = None,
    study_text: str | None = None,
) -> Comparison:
    """What is given here goes before what a study says. `decisions` follow the study's own.

    `report` holds fields of `Presentation`. `study_text` stands for the content of the study.
    """
    if method is not None and method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggest(method, METHODS)}")
    plan = _plan_of(paths, study_text)
    matrices = {"covariance": covariance, "correlation": correlation}
    plan = replace(
        plan,
        title=title or plan.title,
        report=replace(plan.report, **report or {}),
        method=method or plan.method,
        unit=plan.unit if unit is None else unit,
        decisions=(*plan.decisions, *decisions),
        tables={**plan.tables, **{role: Source(path) for role, path in matrices.items() if path}},
    )
    _check(plan)
    try:
        comparison = _compare(plan, options, study_text, method)
    except InputError as error:
        flags = (f"--{name.replace('_', '-').removesuffix('s')}" for name in vars(options))
        if plan.study and any(flag in str(error) for flag in flags):
            raise InputError(f"{error} In a study, such options stand under [tables].") from None
        raise
    if method and plan.design == "bilateral":
        unused = f"The method {method} is not used: the pilot's value is the reference."
        return replace(comparison, remarks=(*comparison.remarks, unused))
    return comparison


def _compare(
    plan: Plan, options: TableOptions, study_text: str | None, method: str | None
) -> Comparison:
    read = [(plan, Inputs(plan, options, study_text))]
    if plan.report.before:
        read.append(_read_before(plan, options, method))
    if not plan.report.coded:
        return _with_before(*(_evaluated(*one) for one in read))
    book = _codebook(plan, [inputs for _, inputs in read])
    try:
        found = _with_before(*(_evaluated(*one, book) for one in read))
    except InputError as error:
        raise InputError(book.decoded(str(error))) from None
    return replace(book.concealed(found), key=tuple(book.codes.items()))


def _evaluated(plan: Plan, inputs: Inputs, book: Codebook | None = None) -> Comparison:
    material, samples, measurements = inputs.material, inputs.samples, inputs.measurements
    if book:
        traced = (replace(t, labs=tuple(map(book.code_of, t.labs))) for t in plan.traceability)
        plan = replace(plan, pilot=book.code_of(plan.pilot), traceability=tuple(traced))
        points = {book.concealed(e.point, "point"): e.point for e in material.results}
        decisions = (replace(one, point=points.get(one.point, one.point)) for one in plan.decisions)
        plan = replace(plan, decisions=tuple(decisions))
        groups = (material.results, material.pilot_results, material.history)
        material = Material(*map(book.coded, groups), tables=material.tables)
        samples = [replace(one, lab=book.code_of(one.lab)) for one in samples]
        samples.sort(key=lambda one: (one.test, one.lab))
        measurements = [replace(one, lab=book.code_of(one.lab)) for one in measurements]
    evaluation = Evaluation(plan, material)
    stated = inputs.references if plan.design == "plain" else []
    compared = compared_references(stated, evaluation.points)
    corrected = [one.after for point in evaluation.points for one in point.measurements]
    stability = stability_tests(samples)  # before the accounts, which say what was read
    return Comparison(
        plan,
        tuple(inputs.files),
        evaluation.points,
        inputs.simulated,
        (*inputs.notes, *evaluation.notes),
        (*inputs.remarks, *evaluation.remarks),
        account_lines(inputs.tables, compared),
        (*table_notes(inputs.tables), *compared),
        evaluation.history,
        stability,
        (*series_of_results(corrected), *series_of(measurements)),
        _as_written(material.tables.get("standards")),
    )


def _as_written(table: Table | None) -> tuple[tuple[str, ...], ...]:
    if table is None:
        return ()
    columns = ((table.heading(name), *table.cells(name)) for name in table.columns)
    return tuple(zip(*columns, strict=True))


def _read_before(plan: Plan, options: TableOptions, method: str | None) -> tuple[Plan, Inputs]:
    """A study stands for itself. Tables replace the results, and all else is as it is now."""
    sources, plain = plan.report.before, Presentation(coded=plan.report.coded)
    options = replace(options, skip_lines=None, use_lines=None)
    if any(source.path.suffix.lower() == ".toml" for source in sources):
        earlier = _plan_of([source.path for source in sources])
        earlier = replace(earlier, report=plain, method=method or earlier.method)
        _check(earlier)
        return earlier, Inputs(earlier, options)
    earlier = replace(plan, results=sources, report=plain)
    inputs = Inputs(replace(earlier, study=None), options)
    results = inputs.material.results
    decisions = tuple(
        decision
        for decision in plan.decisions
        if any(
            decision.point in ("", entry.point)
            and (entry.is_of(decision.lab) or decision.lab.startswith(f"{entry.lab} ("))
            for entry in results
        )
    )
    return replace(earlier, decisions=decisions), inputs


def _with_before(now: Comparison, before: Comparison | None = None) -> Comparison:
    if before is None:
        return now
    pairs = paired_points(before.points, now.points)
    if not pairs:
        raise InputError(
            f"{now.plan.report.before[0].path}: none of its points is a point of this comparison, "
            "in a unit of the same kind. Give them the same names and units."
        )
    paired = {earlier.point for earlier, *_ in pairs}
    remarks = tuple(
        f"Before the corrective action there is a point '{point.point}', which matches none after."
        for point in before.points
        if point.point not in paired
    )
    known = {file.path for file in now.files}
    files = [replace(f, role=f"{f.role}, before") for f in before.files if f.path not in known]
    return replace(
        now,
        before=before,
        files=(*now.files, *files),
        simulated=now.simulated or before.simulated,
        remarks=(*now.remarks, *remarks),
    )


def _codebook(plan: Plan, read: Sequence[Inputs]) -> Codebook:
    names = list(dict.fromkeys(name for inputs in read for name in inputs.names))
    # The results' checksums are in no coded report, so its readers cannot draw the codes again.
    secret = "".join(file.sha256 for file in read[0].files if file.role == "results")
    codes = stated_codes(read[0].codes, names) if read[0].codes else drawn_codes(names, secret)
    files = dict.fromkeys(file.path for inputs in read for file in inputs.files)
    return Codebook(codes, plan.report.withhold, list(files))


def comparison_document(comparison: Comparison, all_methods: bool = False) -> dict[str, object]:
    return {
        "title": comparison.title,
        "design": comparison.design,
        "method": comparison.method,
        "simulated": comparison.simulated,
        "notes": [*comparison.notes, *comparison.table_notes],
        "remarks": list(comparison.remarks),
        "points": [point_document(point, all_methods) for point in comparison.points],
        **supplements_document(comparison.stability, comparison.series),
        **({"before": comparison_document(comparison.before)} if comparison.before else {}),
    }


def _plan_of(paths: Sequence[Path], study_text: str | None = None) -> Plan:
    studies = [path for path in paths if path.suffix.lower() == ".toml"]
    if not paths:
        raise InputError("There is nothing to compare. Name tables, session files or a study.")
    if not studies:
        return Plan(tuple(map(Source, paths)))
    if len(paths) > 1:
        raise InputError(f"{studies[0]}: a study names its own inputs. Give it alone.")
    from ...analysis.comparison.study.file import plan_of_study, read_study
    from ...analysis.toml_file import TomlFile

    if study_text is not None:
        return plan_of_study(TomlFile.parse(study_text, studies[0]))
    return read_study(studies[0])


def _check(plan: Plan) -> None:
    matrices = plan.tables.keys() & {"covariance", "correlation"}
    if len(matrices) > 1:
        raise InputError("Both a covariance and a correlation table are given. Give one.")
    if matrices and plan.design in ("circulation", "joint"):
        design = "a joint fit" if plan.design == "joint" else "a circulation"
        raise InputError(
            f"{plan.study}: {design} takes no matrix. Give each result's u_systematic instead."
        )
    if plan.decisions and plan.design == "bilateral":
        raise InputError(
            f"{plan.study}: in a bilateral comparison the pilot is the reference, so no "
            "laboratory can be excluded or included."
        )
