"""`compare`."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....analysis.comparison.methods import METHODS, TREE_METHODS
from ....analysis.errors import InputError
from ....analysis.tables import DEFAULT_OPTIONS, TableOptions
from ..options import JsonOption, print_json, with_table_options

if TYPE_CHECKING:
    from ...comparisons.evaluate import Comparison, Decision

_DECISION = "LAB[@POINT]=REASON"


@with_table_options
def compare(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Tables of results (- for standard input), session files, or one study (.toml).",
        ),
    ],
    method: Annotated[
        str | None,
        typer.Option(
            metavar="M", help=f"{', '.join(METHODS)}.  [default: the study's, or the first]"
        ),
    ] = None,
    as_json: JsonOption = False,
    report: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="OUT", help="Also write a report: .html, .pdf, .docx or .xlsx. May be repeated."
        ),
    ] = None,
    all_methods: Annotated[
        bool, typer.Option("--all-methods", help="Show every method side by side.")
    ] = False,
    pairs: Annotated[bool, typer.Option("--pairs", help="Show the pairwise matrix.")] = False,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar=_DECISION, help="Leave a laboratory out of the reference value."),
    ] = None,
    include: Annotated[
        list[str] | None,
        typer.Option(metavar=_DECISION, help="Keep a laboratory in, whatever the test says."),
    ] = None,
    covariance: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="The covariances of the results.")
    ] = None,
    correlation: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Their correlation coefficients.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Convert all results to this unit.")] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The report's title.")] = None,
    status: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Such as Draft A, on every page.")
    ] = None,
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The report's date.  [default: today]")
    ] = None,
    pilot: Annotated[
        str | None, typer.Option(metavar="NAME", help="The pilot, for the report's heading.")
    ] = None,
    coded: Annotated[
        bool,
        typer.Option("--coded", help="Name no laboratory. The key is written beside the report."),
    ] = False,
    codes: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="As --coded, with the codes of this table or key."),
    ] = None,
    curves: Annotated[
        list[Path] | None, typer.Option(metavar="TABLE", help="Stability curves, for the report.")
    ] = None,
    series: Annotated[
        list[Path] | None,
        typer.Option(metavar="TABLE", help="Single measurements, for the report."),
    ] = None,
    before: Annotated[
        list[Path] | None,
        typer.Option(metavar="INPUT", help="The results before a corrective action."),
    ] = None,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """Evaluate a comparison: reference value and degrees of equivalence."""
    from ....analysis.comparison.study.plan import Source
    from ...comparisons.evaluate import compare_files, comparison_document

    files = {"curves": curves, "series": series, "before": before}
    stated: dict[str, Any] = {
        name: tuple(map(Source, paths or ())) for name, paths in files.items()
    }
    stated |= {"status": status, "pilot": pilot, "date": date and _day(date)}
    stated |= {"coded": coded or bool(codes), "codes": codes and Source(codes)}
    decisions = [_decision(text, False) for text in exclude or ()]
    decisions += [_decision(text, True) for text in include or ()]
    comparison = compare_files(
        inputs,
        method,
        decisions,
        table_options,
        unit=unit,
        covariance=covariance,
        correlation=correlation,
        title=title,
        report={key: value for key, value in stated.items() if value},
    )
    keys: dict[Path, None] = {}
    for path in report or ():
        from ...reports.comparison import write_comparison_report

        keys |= dict.fromkeys(write_comparison_report(comparison, path)[1:])
    for key in keys:
        typer.echo(
            f"The key to the codes is in {key}, for the pilot alone. To keep these codes when the "
            f"results change, give --codes {key}.",
            err=True,
        )
    if as_json:
        print_json(comparison_document(comparison, all_methods))
    else:
        _print(comparison, all_methods, pairs)


def _day(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"--date: '{text}' is not a date. Write it as 2025-03-31.") from None


def _decision(text: str, include: bool) -> "Decision":
    from ...comparisons.evaluate import Decision

    # The name itself may begin with "=".
    name, _, reason = text[1:].partition("=")
    lab, _, point = name.partition("@")
    if not reason.strip():
        option = "--include" if include else "--exclude"
        example = text.rstrip("=") + "=why"
        raise InputError(f'{option} needs a reason, for the record: {option} "{example}".')
    return Decision((text[0] + lab).strip(), reason, include, point.strip())


def _print(comparison: "Comparison", all_methods: bool, pairs: bool) -> None:
    from ....analysis.comparison.alternatives import widening
    from ....analysis.comparison.supplements.before import paired_points
    from ...comparisons import fits, text, tree_text
    from ...comparisons.evaluate import verdict
    from ...comparisons.tables.supplements import before_and_after, change_text
    from ..console import new_console, print_table

    console, bilateral = new_console(), comparison.design == "bilateral"

    def show(rows: text.Rows) -> None:
        console.print()
        print_table(console, *rows)

    if comparison.plan.title:
        console.print(comparison.title, style="bold")
    if comparison.simulated:
        console.print("SIMULATED: results from the simulator are among these.", style="yellow")
    coverage = "Every U is for k = 2."
    if comparison.method in TREE_METHODS:
        coverage = "U(d) and the reference value's U hold 95 %; every other U is for k = 2."
    console.print(f"Design: {comparison.design}. Method: {comparison.method}. {coverage}")
    for note in comparison.notes:
        console.print(f"FLAG: {note}", style="bold yellow")
    for line in comparison.accounts:
        console.print(line, style="yellow" if line.startswith("NOTE") else "dim")
    for remark in comparison.remarks:
        console.print(remark, style="dim")
    for point in comparison.points:
        console.print(f"\n{point.point}".rstrip(), style="bold")
        console.print((text.bilateral_text if bilateral else text.reference_text)(point))
        for sentence in (*text.decisions_text(point), *(one.reason for one in point.rounds)):
            console.print(sentence)
        for sentence in tree_text.tree_sentences(point):
            console.print(sentence)
        if widened := widening(point):
            console.print(widened, style="yellow")
        show(text.equivalence_table(point))
        if point.tree and point.reference.tau is not None:
            show(tree_text.dark_table(point))
        if point.link:
            console.print(f"\n{text.link_text(point)}")
        if point.full and not point.fit:
            show(text.full_table(point))
        if point.link and point.fit:
            show(fits.linked_table(point))
        if sentences := fits.joint_sentences(point):
            console.print("\n" + "\n".join(sentences))
            show(fits.drifts_table(point))
        if any(drift.steps for drift in point.reduced.drifts):
            show(fits.steps_table(point))
        for sentence in fits.correlated_sentences(point):
            console.print(f"\n{sentence}")
            show(fits.correlated_table(point))
        if point.claims:
            show(text.claims_table(point))
        if pairs:
            show(text.pair_matrix(point))
        if all_methods:
            show(text.methods_table(point, with_tree=True))
            if not widened:
                console.print(verdict(point))
    if comparison.before:
        console.print("\nBefore and after the corrective action", style="bold")
        for earlier, later, size in paired_points(comparison.before.points, comparison.points):
            console.print(f"\n{later.point}: {change_text(earlier, later)}".replace("\n: ", ""))
            show(before_and_after(earlier, later, size).rows)


def register(app: typer.Typer) -> None:
    app.command()(compare)
