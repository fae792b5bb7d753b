"""A session's readings, results and budgets as tables, with every digit."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.budget import combine
from ...analysis.errors import InputError
from ...analysis.ratio import ResistanceRatio
from ...analysis.repeats import shared_errors
from ...analysis.result import stored_dof
from ...procedures.errors import NoResultError
from ...procedures.replay.reanalysis import block_label
from ...procedures.results import reduce_record, with_ratios
from ...recording.files import open_session
from ...recording.session import Column, Event, RunRecord, Session, Table
from ..documents.workbook import Sheet, write_workbook
from ..files import write_output
from ..sessions import summary

Rows = Iterable[Sequence[Any]]
_ROWS_AT_ONCE = 20_000
_FIXED_HEADINGS = 5
_RESULT_KEYS = ("name", "artefact", "quantity", "point", "value", "unit", "u", "dof", "k", "U")
_LINE_KEYS = ("quantity", "evaluation", "value", "unit", "u", "dof", "sensitivity", "contribution")
# These come last, so that the columns that scripts know keep their places.
_LATER_HEADINGS = ("distribution", "sensitivity unit")
# A spreadsheet would calculate these. A signed quantity, such as "+10 kV", is harmless.
_FORMULA = re.compile(r"[=@\t\r]|[+-](?![\d.]+( \w+)?$)")


def export_session(path: Path, to: Path) -> list[Path]:
    """The files written: one workbook, or `to` with the readings and a CSV file for each other."""
    suffix = to.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{to}: tables are written as CSV or xlsx. End the name in .csv or .xlsx.")
    session = open_session(path)
    session = replace(session, runs=tuple(map(with_ratios, session.runs)))
    if suffix == ".xlsx":
        write_workbook(to, _sheets(path, session), "export")
        return [to]
    tables = {
        to: _all_readings(session),
        to.with_stem(f"{to.stem}-results"): _results(session),
        to.with_stem(f"{to.stem}-budgets"): _budgets(session),
    }
    if any(run.ratios for run in session.runs):
        tables[to.with_stem(f"{to.stem}-ratios")] = _ratios(session)
    for target, rows in tables.items():
        content = csv_bytes(rows)
        # The first headings are the same for every session, and differ between the tables.
        start = b",".join(content.split(b",", _FIXED_HEADINGS)[:_FIXED_HEADINGS])
        write_output(target, content, re.compile(rb"\A" + re.escape(start)))
    return list(tables)


def _sheets(path: Path, session: Session) -> Iterator[Sheet]:
    yield Sheet("Session", _about(path, session), (16, 100))
    yield Sheet("Results", _results(session), (5, 16, 30, *[16] * 16), header=True)
    yield Sheet("Budgets", _budgets(session), (5, 30, 36, *[16] * 12), header=True)
    if any(run.ratios for run in session.runs):
        yield Sheet("Ratios", _ratios(session), (5, 16, 16, *[22] * 5), header=True)
    for number, run in enumerate(session.runs, start=1):
        used = _used_rows(run)
        for name, table in run.tables.items():
            headings = [*_LEADING, *map(_heading, table.columns)]
            rows = _with(headings, _readings(run, table, used.get(name), table.columns))
            title = f"{number} {name}" if len(session.runs) > 1 else name
            yield Sheet(title, rows, (27, 14, 6, *[18] * len(table.columns)), header=True)
    yield Sheet("Events", _events(session), (5, 27, 12, 100), header=True)


def _about(path: Path, session: Session) -> Rows:
    header = session.header
    if header.simulated:
        yield ("SIMULATED", f"From the simulated laboratory (seed {header.seed}): no measurement.")
    yield from (("File", path.name), ("Name", header.name), ("Laboratory", header.laboratory))
    yield from (("Started", summary.utc_text(header.started)), ("Status", session.status))
    yield from (("Readings", str(session.readings)), ("Software", header.software))
    for number, run in enumerate(session.runs, start=1):
        yield (f"Run {number}", f"{run.name} ({run.procedure}): {run.status}. {run.message}")
        yield from (("Flag", flag) for flag in run.flags)
        yield from (("Remark", remark) for remark in run.remarks)
    yield from (("Re-analysis", line) for line in summary.lineage_lines(session))


def _results(session: Session) -> Rows:
    results = [(n, run, r) for n, run in enumerate(session.runs, start=1) for r in run.results]
    conditions = list(dict.fromkeys(key for *_, r in results for key in r["conditions"]))
    yield ("run", "lab", *_RESULT_KEYS, "date", "simulated", "flags", *conditions)
    for number, run, result in results:
        yield (
            number,
            session.header.laboratory,
            *(_value(result, key) for key in _RESULT_KEYS),
            summary.utc_text((result["started"] + result["ended"]) / 2),
            _yes(session.header.simulated),
            " ".join(run.flags),
            *map(result["conditions"].get, conditions),
        )


def _budgets(session: Session) -> Rows:
    yield ("run", "result", *_LINE_KEYS, "result unit", "shared", "simulated", *_LATER_HEADINGS)
    for number, run in enumerate(session.runs, start=1):
        for result in run.results:
            for line in summary.budget_documents(result):
                figures = (_value(line, key) for key in _LINE_KEYS)
                rest = (result["unit"], line["shared"], _yes(session.header.simulated))
                yield (
                    number,
                    result["name"],
                    *figures,
                    *rest,
                    line["distribution"],
                    line["sensitivity_unit"],
                )


def _ratios(session: Session) -> Rows:
    """As `scale` reads them. `u` is the part that no other ratio shares."""
    runs = enumerate(session.runs, start=1)
    ratios = [(n, run, ResistanceRatio.from_record(one)) for n, run in runs for one in run.ratios]
    errors = [shared_errors(ratio.result) for *_, ratio in ratios]
    names = list(dict.fromkeys(name for its in errors for name in its if its[name]))
    headings = ("run", "artefact", "reference", "ratio", "u", "dof", "date", "simulated", "flags")
    yield (*headings, *(f"shared {name} (ppm)" for name in names))
    for (number, run, ratio), shared in zip(ratios, errors, strict=True):
        result, what = ratio.result, ratio.result.measurand
        halves = (replace(x, u=x.u * math.sqrt(0.5)) for x in result.budget if x.wanders)
        u, dof = combine([*(x for x in result.budget if not x.shared), *halves])
        yield (
            *(number, ratio.artefact.name, ratio.reference.name, result.value, u, stored_dof(dof)),
            _utc((what.started + what.ended) / 2),
            _yes(session.header.simulated),
            " ".join(run.flags),
            *(1e6 * shared[name] / result.value if name in shared else None for name in names),
        )


def _events(session: Session) -> Rows:
    owned: list[tuple[int | None, Event]] = [(None, event) for event in session.events]
    owned += ((n, event) for n, run in enumerate(session.runs, start=1) for event in run.events)
    yield ("run", "utc", "kind", "message")
    for number, event in sorted(owned, key=lambda pair: pair[1].time):
        yield (number, _utc(event.time), event.kind, event.message)


_LEADING = ("utc", "block name", "used")


def _all_readings(session: Session) -> Rows:
    """Every table's rows under the columns of all, with empty cells where a table has none."""
    tables = [table for run in session.runs for table in run.tables.values()]
    headings = list(dict.fromkeys(_heading(column) for t in tables for column in t.columns))
    simulated = _yes(session.header.simulated)
    yield ("run", "table", *_LEADING, *headings, "simulated")
    for number, run in enumerate(session.runs, start=1):
        used = _used_rows(run)
        for name, table in run.tables.items():
            own = {_heading(column): column for column in table.columns}
            for row in _readings(run, table, used.get(name), list(map(own.get, headings))):
                yield (number, name, *row, simulated)


def _readings(run: RunRecord, table: Table, used: Any, columns: Sequence[Column | None]) -> Rows:
    labels = [*map(block_label, run.blocks), ""]
    for start in range(0, len(table), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        part = table.select(rows)
        empty = [None] * len(part)
        yield from zip(
            map(_utc, part["time"].tolist()) if "time" in part.data else empty,
            [labels[block] for block in part["block"]] if "block" in part.data else empty,
            empty if used is None else np.where(used[rows], "yes", "no").tolist(),
            *(part[column.name].tolist() if column else empty for column in columns),
            strict=True,
        )


def _used_rows(run: RunRecord) -> Any:
    """Which rows entered the results. Readings must come out even where that cannot be told."""
    try:
        return reduce_record(run).used if run.results else {}
    except (NoResultError, InputError):
        return {}


def csv_bytes(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(csv_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")  # without the mark, Excel garbles Ω


def csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return value if value == value else None


def _with(headings: Sequence[str], rows: Rows) -> Rows:
    yield headings
    yield from rows


def _heading(column: Column) -> str:
    return f"{column.name} ({column.unit})" if column.unit else column.name


def _value(record: Any, key: str) -> Any:
    return math.inf if key == "dof" and record[key] is None else record[key]


def _utc(seconds: float) -> str:
    if not math.isfinite(seconds):
        return ""
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def _yes(true: bool) -> str:
    return "yes" if true else "no"
