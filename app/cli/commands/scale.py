"""`scale`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....analysis.tables import DEFAULT_OPTIONS, TableOptions
from ..options import JsonOption, print_json, with_table_options

if TYPE_CHECKING:
    from ...scale.inputs import Fitted


@with_table_options
def scale(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", help="Tables of ratios, sessions, and folders of them."),
    ],
    origin: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Start from this standard's known value, too."),
    ] = None,
    date: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The day of the values.  [default: the ratios' mean]",
        ),
    ] = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take known values and drifts from this bench file."),
    ] = None,
    exclude: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Leave out the ratio of this number.")
    ] = None,
    without_flagged: Annotated[
        bool, typer.Option("--without-flagged", help="Leave out the ratios of flagged runs.")
    ] = False,
    mix: Annotated[
        bool, typer.Option("--mix", help="Join simulated and real ratios, marked SIMULATED.")
    ] = False,
    budgets: Annotated[bool, typer.Option("--budgets", help="Show each value's budget.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Store the scale, for benches and `history`."),
    ] = None,
    report: Annotated[
        list[Path] | None,
        typer.Option(metavar="OUT.html|.pdf|.xlsx", help="Also write a report. May be repeated."),
    ] = None,
    as_json: JsonOption = False,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """Fit the values of standards to a network of ratios, with their shared causes."""
    from ...documents.document import format_of
    from ...scale.inputs import Choices, fit_scale

    for path in report or ():
        format_of(path)
    left_out = (exclude or (), without_flagged)
    choices = Choices(origin or (), date and date.date(), bench, *left_out, mix, table_options)
    fitted = fit_scale(inputs, choices)
    if out:
        fitted.store(out)
    for path in report or ():
        from ...scale.report import write_scale_report

        write_scale_report(fitted, path)
    if as_json:
        print_json(fitted.document)
    else:
        _print(fitted, budgets)


def _print(fitted: "Fitted", budgets: bool) -> None:
    from ...scale import text
    from ..console import new_console, print_table

    console, found = new_console(), fitted.scale

    def show(rows: text.Rows) -> None:
        console.print()
        print_table(console, *rows)

    if found.simulated:
        console.print("SIMULATED: this scale rests on simulated figures.", style="yellow")
    console.print(text.opening(found))
    show(text.value_table(found))
    for name, result in found.fit.values.items() if budgets else ():
        console.print(f"\n{name}", style="bold")
        print_table(console, *text.budget_table(found, result))
    show(text.ratio_table(found))
    if found.dof:
        show(text.loop_table(found))
    console.print("\n".join(["", text.verdict(found), *text.blind_spots(found)]))
    console.print("\n".join(fitted.notes), style="dim")
    for flag in found.flags:
        console.print(f"FLAG: {flag}", style="bold yellow")


def register(app: typer.Typer) -> None:
    app.command()(scale)
