"""`compare`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import JsonOption, print_json


def compare(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="INPUT...", help="Tables of results, or session files.")
    ],
    method: Annotated[
        str, typer.Option(help="weighted-mean (χ² test and exclusion) or weighted-mean-all.")
    ] = "weighted-mean",
    as_json: JsonOption = False,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Also write a report.")
    ] = None,
) -> None:
    """Evaluate a comparison: reference value and degrees of equivalence."""
    from .. import comparing

    comparison = comparing.compare_files(inputs, method)
    if report:
        from ..reports.comparison import write_comparison_report

        write_comparison_report(comparison, report)
    if as_json:
        print_json(comparing.comparison_document(comparison))
        return
    from ..printing import new_console, print_table

    console = new_console()
    if comparison.simulated:
        console.print("SIMULATED: results from the simulator are among these.", style="yellow")
    for note in comparison.notes:
        console.print(f"FLAG: {note}", style="bold yellow")
    for point in comparison.points:
        console.print(f"\n{point.point}".rstrip(), style="bold")
        console.print(comparing.reference_text(point))
        for one in point.rounds:
            console.print(one.reason)
        print_table(console, *comparing.equivalence_table(point))


def register(app: typer.Typer) -> None:
    app.command()(compare)
