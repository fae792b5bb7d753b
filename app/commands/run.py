"""`run`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from ...analysis.errors import InputError
from ..options import FAILED, BenchOption, JsonOption, SeedOption, SequenceArgument, print_json


def run(
    sequence: SequenceArgument,
    sim: Annotated[bool, typer.Option("--sim", help="Run on the bench's simulated twin.")] = False,
    seed: SeedOption = None,
    speed: Annotated[
        float | None, typer.Option(help="Pace the simulator at this many times real time.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.h5", help="The new session file.  [default: in ./sessions]"),
    ] = None,
    bench: BenchOption = None,
    as_json: JsonOption = False,
    events: Annotated[
        bool, typer.Option("--events", help="Print a JSON object a line as the run goes.")
    ] = False,
) -> None:
    """Run a sequence, and store its readings and results in a session file."""
    from ...procedures.sequence import Sequence
    from ...recording.errors import SessionFileError
    from ...recording.files import check_unused, open_session
    from ...recording.journal import journal_path
    from .. import launch, printing, summary, terminal

    if as_json and events:
        raise InputError("--json and --events both use standard output. Choose one.")
    steps = Sequence.read(sequence, bench)
    path = out or launch.new_session_path(Path("sessions"), sequence.stem)
    check_unused(path)
    operator = terminal.TerminalOperator()
    rig = launch.choose_rig(steps.bench, operator, sim, seed, speed)
    with launch.connected(steps, rig) as execution:
        display = terminal.progress_on_stderr(execution, operator.asking)
        try:
            with terminal.events_on_stdout(execution) if events else display:
                ending = execution.record(path)
        except SessionFileError as error:
            if not (path.exists() or journal_path(path).exists()):
                raise  # it could not even begin
            typer.echo(f"Error: {error}", err=True)
            raise typer.Exit(FAILED) from None
    session = open_session(path)
    with contextlib.suppress(OSError):  # the terminal may be gone; the session is safe
        if events:
            terminal.print_event({"event": "end", **summary.session_document(path, session)})
        elif as_json:
            print_json(summary.session_document(path, session))
        else:
            printing.print_session(path, session)
        if ending.message and (events or as_json):
            typer.echo(ending.message, err=True)
    raise typer.Exit(0 if ending.status == "finished" else FAILED)


def register(app: typer.Typer) -> None:
    app.command()(run)
