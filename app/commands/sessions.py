"""`show` and `replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ..options import FAILED, JsonOption, SessionArgument, print_json


def show(
    file: SessionArgument,
    as_json: JsonOption = False,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Also write a report with plots.")
    ] = None,
) -> None:
    """Summarise a session: finished, running or interrupted."""
    from ...recording.files import open_session
    from .. import printing, summary

    session = open_session(file)
    if report:
        from ..reports.session import write_session_report

        write_session_report(file, session, report)
    if as_json:
        print_json(summary.session_document(file, session))
    else:
        printing.print_session(file, session)


def replay(file: SessionArgument, as_json: JsonOption = False) -> None:
    """Compute a session's results again from its raw readings."""
    from ...procedures.replay import differences
    from ...procedures.replay import replay as recompute
    from ...recording.files import open_session
    from .. import printing, summary

    stored = open_session(file)
    session = recompute(stored)
    changes = differences(stored, session)
    if as_json:
        print_json(summary.session_document(file, session) | {"differences": changes})
    else:
        printing.print_session(file, session)
        print("\n".join(["", *changes]) or "\nEvery result is the same as the stored one.")
    raise typer.Exit(FAILED if changes else 0)


def register(app: typer.Typer) -> None:
    app.command()(show)
    app.command()(replay)
