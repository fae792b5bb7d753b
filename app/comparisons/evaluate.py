"""A comparison from files: tables of results, sessions, or a study."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.comparison.alternatives import verdict
from ...analysis.comparison.entries import Decision
from ...analysis.comparison.evaluation import Evaluation, Point
from ...analysis.comparison.methods import METHODS
from ...analysis.comparison.study.plan import Plan, Source
from ...analysis.errors import InputError, suggest
from ...analysis.tables import DEFAULT_OPTIONS, TableOptions
from .accounts import account_lines, compared_references, table_notes
from .inputs import InputFile, Inputs
from .json import point_document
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

    @property
    def title(self) -> str:
        return self.plan.title or f"Comparison: {self.files[0].path.stem}"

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
) -> Comparison:
    """What is given here goes before what a study says. `decisions` follow the study's own."""
    if method is not None and method not in METHODS:
        raise InputError(f"Unknown method '{method}'. {suggest(method, METHODS)}")
    plan = _plan_of(paths)
    matrices = {"covariance": covariance, "correlation": correlation}
    plan = replace(
        plan,
        method=method or plan.method,
        unit=plan.unit if unit is None else unit,
        decisions=(*plan.decisions, *decisions),
        tables={**plan.tables, **{role: Source(path) for role, path in matrices.items() if path}},
    )
    _check(plan)
    try:
        inputs = Inputs(plan, options)
        evaluation = Evaluation(plan, inputs.material)
    except InputError as error:
        flags = (f"--{name.replace('_', '-').removesuffix('s')}" for name in vars(options))
        if plan.study and any(flag in str(error) for flag in flags):
            raise InputError(f"{error} In a study, such options stand under [tables].") from None
        raise
    notes, remarks = [*inputs.notes, *evaluation.notes], [*inputs.remarks, *evaluation.remarks]
    if method and plan.design == "bilateral":
        remarks.append(f"The method {method} is not used: the pilot's value is the reference.")
    files = tuple(inputs.files)
    stated = inputs.references if plan.design == "plain" else []
    compared = compared_references(stated, evaluation.points)
    return Comparison(
        plan,
        files,
        evaluation.points,
        inputs.simulated,
        tuple(notes),
        tuple(remarks),
        account_lines(inputs.tables, compared),
        (*table_notes(inputs.tables), *compared),
    )


def comparison_document(comparison: Comparison, all_methods: bool = False) -> dict[str, object]:
    return {
        "title": comparison.title,
        "design": comparison.design,
        "method": comparison.method,
        "simulated": comparison.simulated,
        "notes": [*comparison.notes, *comparison.table_notes],
        "remarks": list(comparison.remarks),
        "points": [point_document(point, all_methods) for point in comparison.points],
    }


def _plan_of(paths: Sequence[Path]) -> Plan:
    studies = [path for path in paths if path.suffix.lower() == ".toml"]
    if not paths:
        raise InputError("There is nothing to compare. Name tables, session files or a study.")
    if not studies:
        return Plan(tuple(map(Source, paths)))
    if len(paths) > 1:
        raise InputError(f"{studies[0]}: a study names its own inputs. Give it alone.")
    from ...analysis.comparison.study.file import read_study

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
