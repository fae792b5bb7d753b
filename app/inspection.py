"""How a table or a log would be read: for `inspect`, and for the window's preview."""

import contextlib
import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from ..analysis.comparison.study.results_table import RESULT_SYNONYMS, Reading, entries_of_table
from ..analysis.errors import InputError
from ..analysis.logs.columns import Kind, find_kinds
from ..analysis.logs.log import Log, log_of_table, read_log_table
from ..analysis.logs.timing import DEFAULT_TIMING, TimeOptions
from ..analysis.magnicon.files import Part, RunFile
from ..analysis.propagation.table_file import BUDGET_SYNONYMS, budget_of_table
from ..analysis.result import Result
from ..analysis.scale.table import RATIO_SYNONYMS, links_in
from ..analysis.tables import DEFAULT_OPTIONS, Table, TableOptions, read_table
from ..analysis.tables.account import in_short, name_lines
from ..analysis.tables.headings import Synonyms
from ..analysis.tables.options import TABLE_LIMITS
from ..procedures.history.observations import HISTORY_SYNONYMS, observations_in
from .sessions.import_log import channels_of, notes_of
from .sessions.import_magnicon import files_of_run, session_of_run
from .sessions.summary import result_text, utc_text

TableKind = Literal["log", "budget", "results", "history", "ratios"]
ROWS_SHOWN = 5
_NAMES = {"log": "a log", "budget": "an uncertainty budget", "results": "a comparison's results"}
_NAMES |= {"history": "earlier values of standards", "ratios": "ratios for a scale"}
_CONSUMERS: dict[TableKind, tuple[Synonyms, Callable[[Table], object]]] = {
    "results": (RESULT_SYNONYMS, lambda table: entries_of_table(table, Reading(), [])),
    "history": (HISTORY_SYNONYMS, observations_in),
    "ratios": (RATIO_SYNONYMS, links_in),
    "budget": (BUDGET_SYNONYMS, budget_of_table),
}
# A longer file is a log, and is not read again and again to see that.
_GUESS_LIMITS = replace(TABLE_LIMITS, megabytes=2, rows=5000)


@dataclass(frozen=True)
class InspectedColumn:
    number: int
    heading: str
    role: str
    unit: str
    left_out: str
    """Why; empty if it is used."""

    @property
    def taken_for(self) -> str:
        return f"left out {self.left_out}" if self.left_out else self.role


@dataclass(frozen=True)
class Inspection:
    path: Path
    kind: TableKind
    sheet: str = ""
    header_lines: tuple[int, ...] = ()
    columns: tuple[InspectedColumn, ...] = ()
    rows: tuple[tuple[int, tuple[str, ...]], ...] = ()
    """The first few, each with its line."""
    time: str = ""
    """When a log's rows were taken, if it tells."""
    account: dict[str, int | str] | None = None
    notes: tuple[str, ...] = ()
    problem: str = ""
    """Why its command would stop. The rest is what was found until then."""
    is_run: bool = False
    """It is a Magnicon run, which is imported as a log is, and gives a ratio."""

    @property
    def description(self) -> str:
        sheet = f"The sheet '{self.sheet}'" if self.sheet else self.path.name
        header = f" The header is {name_lines(self.header_lines)}." if self.header_lines else ""
        header = header or " It has no header." * bool(self.columns and not self.is_run)
        what = "part of a Magnicon CCC run" if self.is_run else _NAMES[self.kind]
        return f"{sheet} is read as {what}.{header} {self.time}".strip()

    @property
    def account_lines(self) -> list[str]:
        return in_short(str(self.account["summary"]) if self.account else "", self.notes)


def inspect_file(
    path: Path,
    kind: TableKind | None = None,
    options: TableOptions = DEFAULT_OPTIONS,
    timing: TimeOptions = DEFAULT_TIMING,
    rows: int = ROWS_SHOWN,
    unit: str = "",
    plainly: bool = False,
) -> Inspection:
    """By the same functions as the command that reads this `kind`, which is guessed if need be.

    `unit` is that of a budget's result. With `plainly`, a Magnicon run's file is a table too.
    """
    if kind in (None, "log") and not plainly:
        try:
            if files := files_of_run(path, options, timing):
                return _of_run(path, files, timing.zone, rows)
        except InputError as error:
            return Inspection(path, "log", problem=str(error), is_run=True)
    kind = kind or ("log" if timing != DEFAULT_TIMING else _guess(path, options))
    try:
        if kind == "log":
            return _of_log(read_log_table(path, options), timing, rows)
        synonyms, consume = _CONSUMERS[kind]
        if kind == "budget":
            consume = functools.partial(budget_of_table, unit=unit)
        table = read_table(path, options, synonyms)
    except InputError as error:
        return Inspection(path, kind, problem=str(error))
    try:
        consume(table)
    except InputError as error:
        table.use(*(column for column in table.columns if column in synonyms))
        return replace(_of_table(table, kind, {}, {}, rows), problem=str(error))
    return _of_table(table, kind, {}, {}, rows)


def inspection_document(found: Inspection) -> dict[str, Any]:
    return {
        "file": str(found.path),
        "kind": "magnicon" if found.is_run else found.kind,
        "sheet": found.sheet,
        "header_lines": list(found.header_lines),
        "columns": [vars(column) for column in found.columns],
        "rows": [{"line": line, "cells": list(cells)} for line, cells in found.rows],
        "time": found.time,
        "account": found.account,
        "notes": list(found.notes),
        "problem": found.problem,
    }


def _guess(path: Path, options: TableOptions) -> TableKind:
    """By the headings: those that a kind needs, or else an uncertainty beside a name."""
    tables: dict[TableKind, Table] = {}
    for kind, (synonyms, _) in _CONSUMERS.items():
        with contextlib.suppress(InputError):
            tables[kind] = read_table(path, options, synonyms, _GUESS_LIMITS, one_of_several=True)

    def has(kind: TableKind, *needs: str) -> bool:
        table = tables.get(kind, ())
        return all(any(name in table for name in need.split()) for need in needs)

    spread = "u U uncertainty"
    if has("results", "lab", f"value d {spread}"):
        return "results"
    if has("ratios", "artefact", "reference", "ratio"):
        return "ratios"
    if has("history", "artefact serial", "date", "value"):
        return "history"
    if has(
        "budget", "quantity distribution sensitivity", f"{spread} ui type_a divisor contribution"
    ) or has("budget", "quantity", "distribution divisor"):
        return "budget"
    return "results" if has("results", "value", spread) and not has("results", "time") else "log"


def _of_run(path: Path, files: dict[Part, RunFile], zone: str | None, rows: int) -> Inspection:
    session, notes = session_of_run(files, zone)
    (run,) = session.runs
    headings = (("data(V)", str(Kind.READING), "V"), ("phase", "phase", ""), ("error", "error", ""))
    columns = tuple(InspectedColumn(n, *one, "") for n, one in enumerate(headings, 1))
    shown = itertools.islice(files["samples"].rows(), rows)
    when = f"It has {len(run.tables['samples'])} samples from {utc_text(run.started)}."
    result = result_text(Result.from_record(run.results[0]))
    return Inspection(
        path,
        "log",
        columns=columns,
        rows=tuple((line, tuple(cells)) for line, cells in shown),
        time=f"{when} R1/R2 is {result}.",
        notes=(*run.flags, *notes, *run.remarks),
        is_run=True,
    )


def _of_log(table: Table, timing: TimeOptions, rows: int) -> Inspection:
    try:
        log = log_of_table(table, timing)
        channels = channels_of(log)
    except InputError as error:
        kinds = find_kinds(table) if table.lines else {}
        return replace(_of_table(table, "log", dict(kinds), {}, rows), problem=str(error))
    roles: dict[str, str] = {column: str(kind) for column, kind in log.kinds.items()}
    roles |= {units: f"unit of '{table.heading(column)}'" for column, units in log.units.items()}
    units = {
        name: ", ".join(one.function or one.unit for one in channels if one.name == name)
        for name, kind in log.kinds.items()
        if kind == Kind.READING
    }
    found = _of_table(table, "log", roles, units, rows)
    notes = notes_of(log, channels)
    if log.timing.offsets is None:
        notes.append("The rows have no time. Give --interval, or --column time=HEADING.")
    return replace(found, time=_time_of(log), notes=tuple(notes))


def _time_of(log: Log) -> str:
    seconds, elapsed = log.timing.seconds, log.timing.elapsed
    if seconds is None or elapsed is None:
        return ""
    start = f"from {utc_text(seconds[0])}" if log.timing.dated else "and have no date"
    return f"The rows span {elapsed[-1]:.10g} s {start}."


def _of_table(
    table: Table, kind: TableKind, roles: dict[str, str], units: dict[str, str], rows: int
) -> Inspection:
    account = table.account
    names = {table.position(column): column for column in table.columns}
    columns = []
    for number, (position, heading) in enumerate(account.headings.items(), 1):
        name, reason = names.get(position, ""), account.column_reason(position)
        role, unit = str(roles.get(name, name)), units.get(name, table.unit(name))
        columns.append(InspectedColumn(number, heading, "" if reason else role, unit, reason))
    shown = [table.row(index) for index in range(min(rows, len(table.lines)))]
    cells = [
        (row.line, tuple("".join(row.written[at : at + 1]) for at in account.headings))
        for row in shown
    ]
    head = (table.path, kind, table.sheet, account.header, tuple(columns), tuple(cells))
    return Inspection(*head, account=account.document(), notes=tuple(account.notes()))
