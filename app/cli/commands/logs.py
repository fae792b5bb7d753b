"""`import`, `stats`, `coefficients` and `inspect`."""

import contextlib
import sys
from collections.abc import Iterator
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....analysis.errors import InputError
from ....analysis.tables import DEFAULT_OPTIONS, TableOptions
from ....analysis.tables.options import LOG_LIMITS
from ....analysis.tables.reader import STANDARD_INPUT
from ..coefficients import coefficients
from ..log_options import (
    EVERY_ROW,
    Interval,
    Reading,
    TimeColumn,
    TimeUnit,
    Where,
    Zone,
    is_session,
    text_option,
    with_log_options,
    with_reading_options,
)
from ..options import JsonOption, print_json, with_table_options

if TYPE_CHECKING:
    from ....recording.session import Session
    from ...inspection import Inspection


_ROLE_HELP = "ROLE=HEADING takes a column for a role: time=2, unit=Range, ignore=Spare."


class _Source(StrEnum):
    LOG = "log"


class _Auxiliary(StrEnum):
    PLAIN = "plain"
    MULTIPLIED = "multiplied"


@with_log_options
def import_log(
    log: Annotated[
        Path,
        typer.Argument(
            metavar="LOG", help="A text file, a workbook, or any file of a Magnicon run."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.h5", help="The new session file.")],
    as_json: JsonOption = False,
    name: Annotated[str, text_option("TEXT", "The session's name.", "--name")] = "",
    laboratory: Annotated[str, text_option("TEXT", "Who took the log.")] = "",
    start: Annotated[
        str | None, text_option("DATE", 'The first row\'s: "2024-05-23 14:00".')
    ] = None,
    column: Annotated[list[str] | None, text_option("ROLE=HEADING", _ROLE_HELP)] = None,
    where: Where = None,
    time_column: TimeColumn = None,
    time_unit: TimeUnit = None,
    interval: Interval = None,
    zone: Zone = None,
    kind: Annotated[
        _Source | None, typer.Option("--as", help="What it is.  [default: as the file shows]")
    ] = None,
    r1: Annotated[str, text_option("NAME", "A Magnicon run's R1; QHR for a Hall device.")] = "",
    r2: Annotated[str, text_option("NAME", "Its R2.")] = "",
    auxiliary: Annotated[
        _Auxiliary | None, typer.Option(help="Where its NA is not 1: N1 + δ, or N1 + δ·NA.")
    ] = None,
    leave_out: Annotated[
        str | None, text_option("POINTS", "Its differences that do not count: 12,96 or none.")
    ] = None,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """Turn another program's log, or a Magnicon CCC run, into a session file."""
    from ....analysis.logs.log import read_log
    from ....analysis.logs.timing import TimeOptions
    from ....analysis.magnicon.files import part_of
    from ....analysis.tables.account import in_short
    from ....recording.files import check_unused
    from ....recording.saving import save_session
    from ...sessions import summary
    from ...sessions.import_log import session_of_log
    from ...sessions.import_magnicon import NO_CHOICES, Choices, files_of_run, session_of_run

    check_unused(out)
    if is_session(log):
        raise InputError(f"{log}: is an HDF5 file or a journal. Import reads text and workbooks.")
    timing = TimeOptions(time_column, time_unit, interval, start, zone)
    options = replace(table_options, columns=tuple(column or ()))
    choices = Choices(r1, r2, auxiliary.value if auxiliary else None, leave_out)
    if not (kind or where) and (files := files_of_run(log, options, timing)):
        session, notes = session_of_run(files, zone, choices, name, laboratory)
        save_session(out, session)
        return _print_imported_run(out, session, notes, as_json)
    if choices != NO_CHOICES:
        raise InputError(
            f"{log}: is read as a log, but --r1, --r2, --auxiliary and --leave-out are for a "
            "Magnicon run with all its files, and with no options for tables."
        )
    read = read_log(log, options, timing).only(where or ())
    session = session_of_log(read, name, laboratory)
    account = read.table.account
    del read  # the cells of a long log take more memory than its session
    save_session(out, session)
    (run,) = session.runs
    notes = [*run.flags, *run.remarks]
    if part_of(log) and not kind:
        notes.append(
            "It is read as a log. For the ratio of its Magnicon run, have the run's other "
            "files beside it, and give no options for tables."
        )
    if as_json:
        document = summary.session_document(out, session)
        return print_json(document | {"notes": notes, "account": account.document()})
    (table,) = run.tables.values()
    first, last = (summary.utc_text(moment) for moment in table["time"][[0, -1]])
    channels = ", ".join(column.name for column in table.columns if column.kind == "reading")
    print(f"Wrote {out}: {len(table)} rows from {first} to {last}\nChannels: {channels}")
    print("\n".join(in_short(account.summary(), notes)))
    return None


def _print_imported_run(out: Path, session: "Session", notes: list[str], as_json: bool) -> None:
    from ...sessions.summary import session_document
    from ..console import print_session

    (run,) = session.runs
    if as_json:
        said = [*notes, *run.flags, *run.remarks]
        return print_json(session_document(out, session) | {"notes": said, "account": None})
    print_session(out, session)
    return print("\n".join(["", *notes]))


@with_reading_options
def stats(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A log, or a session file.")],
    column: Annotated[
        list[str] | None, text_option("NAME", f"The channel, if it has several. {_ROLE_HELP}")
    ] = None,
    as_json: JsonOption = False,
    against: Annotated[
        str | None, text_option("NAME", "Fit a coefficient against this column: a temperature.")
    ] = None,
    reading: Reading = EVERY_ROW,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """Mean, drift and Allan deviation of one channel of a log or a session file."""
    from ....analysis.logs.log import read_log
    from ....analysis.tables.roles import names_log_role
    from ...sessions.readings import LogChannels, SessionChannels
    from ...sessions.statistics import statistics_document

    timing = reading.timing(file)
    roles = tuple(filter(names_log_role, column or ()))
    wanted = next((name for name in reversed(column or ()) if name not in roles), None)
    log = None
    if is_session(file):
        from ....recording.files import open_session

        if roles:
            raise InputError(f"{file}: a session's columns have their roles. Give --column NAME.")
        channels = SessionChannels(file, open_session(file), reading.run)
    else:
        log = read_log(file, replace(table_options, columns=roles), timing, wanted)
        channels = LogChannels(log)
    window = reading.window()
    readings = channels.read(wanted, reading.where or ())
    other = channels.read(against) if against else None
    document = statistics_document(str(file), readings, window, other)
    document["simulated"] = channels.simulated
    if log:
        document["account"] = log.table.account.document()
    (print_json if as_json else _print_statistics)(document)


def _print_statistics(document: dict[str, Any]) -> None:
    from ....analysis.quantities import format_duration
    from ....analysis.rounding import format_relative, format_result, format_uncertainty
    from ....analysis.tables.account import in_short
    from ..console import new_console, print_table

    console, unit, mean = new_console(), document["unit"], document["mean"]
    timed = document["time_unit"] == "s"

    def relative(size: float) -> str:
        """Empty for a channel near zero, where it would mean nothing."""
        return format_relative(size, mean, unit) if abs(mean) > 100 * document["std"] > 0 else ""

    def line(label: str, text: str, remark: str = "") -> None:
        console.print(f"{label:<20}{text}{f', {remark}' if remark else ''}")

    def slope_line(label: str, slope: dict[str, float], per: str, scale: float = 1) -> None:
        value, u = slope["value"] * scale, slope["u"] * scale
        parts = relative(value) and f"{'-' if value * mean < 0 else '+'}{relative(value)} per {per}"
        line(label, f"{format_result(value, u, unit)} per {per}", parts)

    if document["simulated"]:
        console.print("SIMULATED: this is no measurement.", style="yellow")
    console.print(f"{document['file']}: {document['column']}", style="bold")
    span = f"over {format_duration(document['duration'])}" * timed
    line("Readings", f"{document['n']} valid, {document['rejected']} rejected", span)
    worth = f"as from {document['n_effective']:.0f} independent readings"
    line("Mean ± u", format_result(mean, document["u_mean"], unit), worth)
    line("Standard deviation", format_uncertainty(document["std"], unit), relative(document["std"]))
    if drift := document["drift"]:
        slope_line("Drift ± u", drift, *(("h", 3600) if timed else ("reading", 1)))
    if against := document["against"]:
        per = "K" if against["unit"] == "°C" else against["unit"] or f"unit of {against['column']}"
        slope_line("Coefficient ± u", against, per)
        if against["beside_drift"]:
            slope_line("  beside a drift", against["beside_drift"], per)
    console.print()
    rows = [
        (f"{one['tau']:.5g}", format_uncertainty(one["adev"], unit), relative(one["adev"]))
        for one in document["allan"]
    ]
    headings = (f"τ ({document['time_unit']})", "Allan deviation", "Relative" * bool(rows[0][2]))
    print_table(console, headings, rows)
    for text in in_short(document.get("account", {}).get("summary", ""), document["notes"]):
        console.print(text, style="yellow" if text.startswith("NOTE") else None)


class _Kind(StrEnum):
    LOG = "log"
    BUDGET = "budget"
    RESULTS = "results"
    HISTORY = "history"
    RATIOS = "ratios"


@with_table_options
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table or a log.")],
    as_json: JsonOption = False,
    kind: Annotated[
        _Kind | None, typer.Option("--as", help="What it is.  [default: as its headings show]")
    ] = None,
    rows: Annotated[int, typer.Option(metavar="N", min=0, help="How many rows to show.")] = 5,
    time_column: TimeColumn = None,
    time_unit: TimeUnit = None,
    interval: Interval = None,
    zone: Zone = None,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """Show how a table or a log would be read, and what would be left out."""
    from ....analysis.logs.timing import TimeOptions
    from ...inspection import inspect_file, inspection_document

    if is_session(file) or file.suffix.lower() == ".toml":
        raise InputError(
            f"{file}: is no table or log. `show` describes a session, and `check` a sequence."
        )
    timing = TimeOptions(time_column, time_unit, interval, None, zone)
    with _readable_twice(file) as path:
        named = kind.value if kind else None
        found = inspect_file(path, named, table_options, timing, rows, plainly=bool(kind))
    if as_json:
        print_json(inspection_document(found))
    elif found.columns:
        _print_inspection(found)
    if found.problem:
        raise InputError(found.problem)


@contextlib.contextmanager
def _readable_twice(file: Path) -> Iterator[Path]:
    if file != STANDARD_INPUT:
        yield file
        return
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "standard input")
        copy.write_bytes(sys.stdin.buffer.read(LOG_LIMITS.megabytes * 10**6 + 1))
        yield copy


def _print_inspection(found: "Inspection") -> None:
    """A line for each column, so that a wide table fits."""
    from rich import box
    from rich.table import Table

    from ..console import new_console

    def plain(text: str) -> str:
        return "".join(c if c.isprintable() else " " for c in text)

    console = new_console()
    console.print(f"{plain(found.description)}\n")
    headings = ("No.", "Heading", "Taken for", "Unit", *(f"Line {n}" for n, _ in found.rows))
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for place, one in enumerate(found.columns):
        cells = (cells[place][:40] for _, cells in found.rows)
        texts = (str(one.number), one.heading, one.role or "left out", one.unit, *cells)
        table.add_row(*map(plain, texts), style="dim" if one.left_out else None)
    console.print(table, soft_wrap=False)
    console.print("\n".join(["", *found.account_lines]))
    console.print("To read it otherwise, give --column ROLE=HEADING or --as KIND.", style="dim")


def register(app: typer.Typer) -> None:
    app.command("import")(import_log)
    app.command()(stats)
    app.command()(coefficients)
    app.command()(inspect)
