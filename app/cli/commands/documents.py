"""`export`, `certificate`, `dcc` and `closure`."""

from pathlib import Path
from typing import Annotated

import typer

from ..closure import closure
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
    to: Annotated[
        Path,
        typer.Option(
            metavar="OUT.pdf|.xml",
            help="Where to write. A folder gets both files, named by the number.",
        ),
    ],
    further: Annotated[
        list[Path] | None, typer.Argument(metavar="MORE.h5", help="More session files.")
    ] = None,
    laboratory: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The laboratory's details.  [default: laboratory.toml]"),
    ] = None,
    order: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The job: customer, items, conformity."),
    ] = None,
    number: Annotated[
        str, typer.Option(metavar="TEXT", help="Its number.  [default: the register's next]")
    ] = "",
    replaces: Annotated[
        str, typer.Option(metavar="NUMBER", help="The certificate that this one replaces.")
    ] = "",
    customer: Annotated[str, typer.Option(metavar="NAME", help="The customer's name.")] = "",
    customer_address: Annotated[str, typer.Option(metavar="TEXT", help="And address.")] = "",
    operator: Annotated[str, typer.Option(metavar="NAME", help="Who did the calibration.")] = "",
    justification: Annotated[
        str, typer.Option(metavar="TEXT", help="Why flagged results stand. It is printed.")
    ] = "",
    run: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this run.")] = None,
    item: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this item.")] = None,
    combine: Annotated[
        bool, typer.Option("--combine", help="State one mean for each point that was repeated.")
    ] = False,
    uncertainty: Annotated[
        str, typer.Option(metavar="U", help='Declare a larger U for k = 2, such as "30 ppm".')
    ] = "",
    budgets: Annotated[
        bool | None,
        typer.Option("--budgets/--no-budgets", help="Show budgets.  [default: up to 4 results]"),
    ] = None,
    wording: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The fixed text, as in another language.")
    ] = None,
    sign: SignOption = None,
) -> None:
    """Issue a calibration certificate, as PDF or as Digital Calibration Certificate."""
    from ...certificates.issue import Request, issue_certificate, issue_into

    request = Request(
        laboratory=laboratory,
        order=order,
        number=number,
        customer=customer,
        customer_address=customer_address,
        justification=justification,
        runs=tuple(n - 1 for n in run or ()),
        items=tuple(item or ()),
        further=tuple(further or ()),
        operator=operator,
        replaces=replaces,
        uncertainty=uncertainty,
        combine=combine,
        budgets=budgets,
        wording=wording,
    )
    issue = issue_into if to.is_dir() and not to.suffix else issue_certificate
    with signing_key(sign) as key, failing_verification():
        issued = issue(file, to, request, key)
    mark = ", marked SIMULATED" if issued.simulated else ""
    mark += f", signed by {key.name}" if key else ""
    written = " and ".join(map(str, issued.files))
    print(f"Wrote {written}: certificate {issued.number} of {issued.laboratory.name}{mark}")
    if issued.order.replaces:
        print(f"It replaces certificate {issued.order.replaces}.")
    if issued.warnings:
        typer.echo("Warning: " + "\n".join(issued.warnings), err=True)
    for note in issued.notes:
        print(note)
    names = [stated.result.name for stated in issued.results]
    for stated, name in zip(issued.results, names, strict=True):
        point = f", at {stated.point}" if names.count(name) > 1 else ""
        for decision in stated.decisions:
            print(f"{name}: {decision.verdict} ({decision.limits_text}){point}")


def wording(
    to: Annotated[Path, typer.Argument(metavar="OUT.toml", help="Where to write.")],
) -> None:
    """Write a certificate's fixed text in English, to translate or to reword."""
    from ...certificates.wording import write_english

    write_english(to)
    print(f'Wrote {to}. Edit it, and name it in the laboratory file: wording = "{to.name}"')


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(certificate)
    app.command()(dcc)
    app.command()(closure)
    app.command()(wording)
