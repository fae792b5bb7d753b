"""`export`, `certificate` and `dcc`."""

from pathlib import Path
from typing import Annotated

import typer

from ..intake import dcc
from ..options import SessionArgument
from ..signing import SignOption, signing_key
from .sessions import failing_verification


def export(
    file: SessionArgument,
    to: Annotated[Path, typer.Option(metavar="OUT.csv|.xlsx", help="Where to write.")],
) -> None:
    """Write a session's readings, results and budgets as tables, with every digit."""
    from ...reports.export import export_session

    for path in export_session(file, to):
        print(f"Wrote {path}")


def certificate(
    file: SessionArgument,
    to: Annotated[Path, typer.Option(metavar="OUT.pdf|.xml", help="Where to write.")],
    laboratory: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The laboratory's details.  [default: laboratory.toml]"),
    ] = None,
    order: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The job: number, customer, items, conformity."),
    ] = None,
    number: Annotated[str, typer.Option(metavar="TEXT", help="The certificate's number.")] = "",
    customer: Annotated[str, typer.Option(metavar="NAME", help="The customer's name.")] = "",
    customer_address: Annotated[str, typer.Option(metavar="TEXT", help="And address.")] = "",
    justification: Annotated[
        str, typer.Option(metavar="TEXT", help="Why flagged results stand. It is printed.")
    ] = "",
    run: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this run.")] = None,
    item: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this item.")] = None,
    sign: SignOption = None,
) -> None:
    """Issue a calibration certificate, as PDF or as Digital Calibration Certificate."""
    from ...certificates.issue import Request, issue_certificate

    texts = (number, customer, customer_address, justification)
    request = Request(laboratory, order, *texts, tuple(n - 1 for n in run or ()), tuple(item or ()))
    with signing_key(sign) as key, failing_verification():
        issued = issue_certificate(file, to, request, key)
    mark = ", marked SIMULATED" if issued.simulated else ""
    mark += f", signed by {key.name}" if key else ""
    print(f"Wrote {to}: certificate {issued.order.number} of {issued.laboratory.name}{mark}")
    if issued.warnings:
        typer.echo("Warning: " + "\n".join(issued.warnings), err=True)
    for decision in issued.decisions:
        print(f"{decision.result.name}: {decision.verdict} ({decision.limits_text})")


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(certificate)
    app.command()(dcc)
