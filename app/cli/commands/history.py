"""`history` and `zener-summary`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....analysis.tables import DEFAULT_OPTIONS, TableOptions
from ..options import FAILED, JsonOption, print_json, with_table_options

if TYPE_CHECKING:
    from ...sessions.history import Histories

_MOST_IN_FULL = 6


@with_table_options
def history(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Folders of sessions, and tables of earlier values."),
    ],
    date: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Predict for this day, not for today."
        ),
    ] = None,
    standard: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this standard.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Also write the control charts.")
    ] = None,
    mix: Annotated[
        bool, typer.Option("--mix", help="Join simulated and real values, marked SIMULATED.")
    ] = False,
    as_json: JsonOption = False,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """Show each standard's values over time, its drift and its predicted value."""
    from ...sessions.history import histories_document, read_histories

    found = read_histories(inputs, date and date.date(), standard or (), mix, table_options)
    if report:
        from ...reports.history import write_history_report

        write_history_report(found, report)
    if as_json:
        print_json(histories_document(found))
    else:
        _print(found)
    raise typer.Exit(FAILED if found.problems else 0)


def _print(found: "Histories") -> None:
    from ...sessions import history as text
    from ..console import new_console, print_table

    console = new_console()
    if len(found.histories) > _MOST_IN_FULL:
        console.print(f"Predictions are for {found.day}. --standard or --report shows the values.")
        print_table(console, text.OVERVIEW_HEADINGS, text.overview_rows(found))
        for doubt in dict.fromkeys(history.doubt for history in found.histories if history.doubt):
            console.print(f"* {doubt}", style="yellow")
    for history in found.histories:
        if len(found.histories) <= _MOST_IN_FULL or any(history.chart.departs):
            console.print(f"\n{text.title(history)}", style="bold")
            print_table(console, text.VALUE_HEADINGS, text.value_rows(history))
            console.print("\n".join(text.findings(history, found)))
            if history.doubt:
                console.print(history.doubt, style="bold yellow")
    if found.notes:
        console.print("\n".join(["", *found.notes]), style="dim")
    for problem in found.problems:
        console.print(f"NOT USED: {problem}", style="bold red")


def _day_option(text: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help=text)


def zener_summary(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="SESSIONS...", help="Session files, or their folders.")
    ],
    standard: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this standard, or serial number.")
    ] = None,
    since: Annotated[datetime | None, _day_option("The first day, in UTC.")] = None,
    until: Annotated[datetime | None, _day_option("The last day, in UTC.")] = None,
    without_flagged: Annotated[
        bool, typer.Option("--without-flagged", help="Leave out the results that have a flag.")
    ] = False,
    report: Annotated[
        list[Path] | None,
        typer.Option(metavar="OUT", help="Also write it as .html, .pdf or .xlsx."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """A participant's summary for a comparison of Zener standards: each day, and their mean."""
    from ...documents.document import format_of
    from ...reports import participant as reports
    from ...sessions.participant import Choice, summarise, summary_document
    from ..console import new_console, print_table

    for path in report or ():
        format_of(path)
    choice = Choice(standard or (), since and since.date(), until and until.date(), without_flagged)
    summary = summarise(inputs, choice)
    for path in report or ():
        reports.write_summary(summary, path)
    if as_json:
        print_json(summary_document(summary))
    else:
        console = new_console()
        if summary.simulated:
            console.print("SIMULATED: this is no measurement.", style="yellow")
        for grid in (*map(reports.days_in_brief, summary.entries), *reports.forms(summary)):
            console.print(f"\n{grid.caption}", style="bold")
            print_table(console, grid.headings, grid.rows)
        for doubt in reports.doubts(summary):
            console.print(doubt, style="bold yellow")
        for line in (*summary.notes, *(f"Wrote {path}" for path in report or ())):
            console.print(line, style="dim")
    raise typer.Exit(FAILED if summary.problems else 0)


def register(app: typer.Typer) -> None:
    app.command()(history)
    app.command("zener-summary")(zener_summary)
