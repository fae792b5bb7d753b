"""A table as the operator is shown it, even where it cannot yet be read; and what it becomes."""

from dataclasses import dataclass, replace
from pathlib import Path

from .....analysis.errors import InputError
from .....analysis.logs.log import read_log
from .....analysis.logs.timing import DEFAULT_TIMING, TimeOptions
from .....analysis.tables.options import DEFAULT_OPTIONS, TableOptions
from .....analysis.tables.workbook import sheets_of
from ....inspection import Inspection, TableKind, inspect_file
from .advice import advice

_ROWS = 40
_MOST_SHEETS_TRIED = 12
_BUDGET_HEADINGS = ("Distribution", "dof", "Sensitivity", "Contribution", "Share")


@dataclass(frozen=True)
class Reading:
    """All that the operator has said about a table."""

    kind: TableKind = "results"
    options: TableOptions = DEFAULT_OPTIONS
    timing: TimeOptions = DEFAULT_TIMING
    unit: str = ""
    """Of a budget's result."""


@dataclass(frozen=True)
class Preview:
    found: Inspection
    sheets: tuple[str, ...]
    sheet: str
    problem: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class BudgetShown:
    name: str
    headings: tuple[str, ...]
    rows: list[tuple[str, ...]]
    results: tuple[str, ...]
    notes: tuple[str, ...]


def preview(path: Path, reading: Reading) -> Preview:
    """Of several sheets, unless one is chosen, the first that can be read."""
    sheets, options = sheets_of(path), reading.options
    tried = [options.sheet] if options.sheet in sheets else sheets[:_MOST_SHEETS_TRIED] or [None]
    attempts: list[tuple[str | None, Inspection]] = []
    for sheet in tried:
        attempts.append((sheet, _inspect(path, reading, replace(options, sheet=sheet))))
        if not attempts[-1][1].problem:
            break
    sheet, found = min(attempts, key=lambda one: (bool(one[1].problem), -_numbers_in(one[1])))
    problem = found.problem.removeprefix(str(path)).lstrip(":, ")
    if reading.kind == "log" and not (problem or found.time):
        problem = "The rows have no time. Choose “Time” for a column, or enter the “Interval”."
    problem, notes = advice(problem), tuple(map(advice, found.account_lines))
    return Preview(found, tuple(sheets), sheet or "", problem[:1].upper() + problem[1:], notes)


def _numbers_in(found: Inspection) -> int:
    return sum(cell.lstrip("+-−")[:1].isdigit() for _, cells in found.rows for cell in cells)


def _inspect(path: Path, reading: Reading, options: TableOptions) -> Inspection:
    found = inspect_file(path, reading.kind, options, reading.timing, _ROWS, reading.unit)
    if stray := [role for role in options.roles if f"{role} names none" in found.problem]:
        roles = tuple(role for role in options.roles if role not in stray)  # of another file
        return _inspect(path, reading, replace(options, columns=roles))
    if found.columns or found.is_run:
        return found
    # Headings that clash are found before any column is, and are mended by naming the columns.
    bare = inspect_file(path, "log", replace(options, columns=None), rows=_ROWS)
    columns = tuple(replace(column, role="", left_out="") for column in bare.columns)
    return replace(found, columns=columns, rows=bare.rows, header_lines=bare.header_lines)


def import_log(path: Path, reading: Reading, to: Path) -> Path:
    from .....recording.files import check_unused
    from .....recording.saving import save_session
    from ....sessions.import_log import session_of_log
    from ....sessions.import_magnicon import files_of_run, session_of_run

    check_unused(to)
    try:
        if files := files_of_run(path, reading.options, reading.timing):
            session, _ = session_of_run(files, reading.timing.zone)
        else:
            session = session_of_log(read_log(path, reading.options, reading.timing))
    except InputError as error:
        raise InputError(advice(str(error))) from None
    save_session(to, session)
    return to


def evaluate_budget(path: Path, reading: Reading) -> BudgetShown:
    from .....analysis.tables.account import in_short
    from .... import budgets

    try:
        budget = budgets.evaluate_budget(path, reading.options, unit=reading.unit)
    except InputError as error:
        raise InputError(advice(str(error))) from None
    problem, rows, notes = budget.problem, [], []
    for result, check in budgets.with_checks(budget):
        name = f"{result.output.name}: " * (len(budget.results) > 1)
        rows += ((name + row[0], *row[1:]) for row in budgets.line_rows(problem, result))
        if check:
            notes.append(name + budgets.check_text(problem, result, check))
            notes.append(budgets.verdict(result, check))
    notes += in_short(budget.account.summary() if budget.account else "", problem.notes)
    return BudgetShown(
        problem.name,
        ("Quantity", "Estimate ± u" if problem.equations else "u", *_BUDGET_HEADINGS),
        rows,
        tuple(budgets.result_text(problem, result) for result in budget.results),
        tuple(map(advice, notes)),
    )
