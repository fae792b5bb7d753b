"""`run`, `resume` and `read`."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ....analysis.errors import InputError
from ...jobs import BAD_INPUT_ERRORS
from ..options import (
    FAILED,
    BenchOption,
    JsonOption,
    SeedOption,
    SequenceArgument,
    SessionArgument,
    print_json,
)

SpeedOption = Annotated[
    float | None, typer.Option(help="Pace the simulator at this many times real time.")
]
EventsOption = Annotated[
    bool, typer.Option("--events", help="Print a JSON object a line as the run goes.")
]
RemoteOption = Annotated[
    bool,
    typer.Option("--remote-prompts", help="Prompts wait for `metrobench answer` or the window."),
]


def run(
    sequence: SequenceArgument,
    sim: Annotated[bool, typer.Option("--sim", help="Run on the bench's simulated twin.")] = False,
    seed: SeedOption = None,
    speed: SpeedOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.h5", help="The new session file.  [default: in ./sessions]"),
    ] = None,
    bench: BenchOption = None,
    as_json: JsonOption = False,
    events: EventsOption = False,
    remote_prompts: RemoteOption = False,
) -> None:
    """Run a sequence, and store its readings and results in a session file."""
    from ...runs import launch, preflight, session
    from ...runs.operator import TerminalOperator
    from ..run_output import RunOutput

    person = TerminalOperator(remote_prompts)
    output = RunOutput(as_json, events, person)
    with _refusal_as_event(events):
        path = out or launch.new_session_path(Path("sessions"), sequence.stem)
        checked = preflight.check(sequence, bench, preflight.Use(path, sim))
        rig = launch.choose_rig(checked.sound().bench, person, sim, seed, speed)
        rig = launch.asking(person, rig) if remote_prompts else rig
        outcome = session.run(checked, rig, output, person)
    raise typer.Exit(0 if outcome.is_finished else FAILED)


def resume(
    file: SessionArgument,
    speed: SpeedOption = None,
    bench: Annotated[
        Path | None,
        typer.Option(help="The session's bench file, with new addresses or lower limits."),
    ] = None,
    as_json: JsonOption = False,
    events: EventsOption = False,
    remote_prompts: RemoteOption = False,
) -> None:
    """Continue a paused, interrupted, stopped or failed session from its last checkpoint."""
    with _refusal_as_event(events):
        path = file.with_suffix("") if file.suffix == ".journal" else file
        if not _was_paused(path, as_json):
            is_finished = _go_on(path, speed, bench, as_json, events, remote_prompts)
            raise typer.Exit(0 if is_finished else FAILED)


def read(
    address: Annotated[
        str, typer.Argument(metavar="ADDRESS", help="Its VISA address, such as GPIB0::22::INSTR.")
    ],
    gateway: Annotated[
        str | None, typer.Option(metavar="G", help="The address of the gateway that it is behind.")
    ] = None,
    model: Annotated[
        str | None, typer.Option(metavar="M", help="Its model.  [default: it is asked]")
    ] = None,
    quantity: Annotated[
        str,
        typer.Option(
            metavar="Q", help="voltage, current, resistance, ac-voltage, ac-current or true-ohms."
        ),
    ] = "voltage",
    largest: Annotated[
        str | None,
        typer.Option("--range", help='The largest value, such as "1 V".  [default: it is tried]'),
    ] = None,
    count: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many.  [default: until Ctrl-C]")
    ] = None,
    interval: Annotated[str, typer.Option(help="From one reading to the next.")] = "1 s",
    mains: Annotated[str, typer.Option(help="The mains frequency.")] = "50 Hz",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.h5", help="Keep them in a new session file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Identify a meter that no file describes, and show its readings."""
    from ....drivers.meter_functions import METER_FUNCTIONS, function_name
    from ....recording.files import check_unused
    from ... import one_meter
    from ...runs import launch, session
    from ...runs.operator import TerminalOperator
    from ..meter_output import MeterOutput

    if out:
        check_unused(out)
    asked = one_meter.Request(
        address, gateway, model, function_name(quantity), largest, count, interval, mains
    )
    checked, output = one_meter.prepare(asked, out), MeterOutput(as_json)
    bench = checked.sound().bench
    found = bench.instruments[0].model
    typer.echo(f"{found} at {address}.{'' if count else ' Ctrl-C ends it.'}", err=True)
    outcome = session.run(checked, launch.choose_rig(bench, TerminalOperator(), False), output)
    if as_json:
        unit = METER_FUNCTIONS[asked.quantity].unit
        print_json({"model": found, "unit": unit, "readings": output.readings})
    if out and outcome.is_sealed:
        typer.echo(f"Wrote {outcome.path}", err=True)
    # Without a count, being stopped is how it ends.
    if outcome.status == "failed" or (count and outcome.status == "stopped"):
        typer.echo(outcome.message, err=True)
        raise typer.Exit(FAILED)


def _was_paused(path: Path, as_json: bool) -> bool:
    """True if its own process still lives, and now goes on."""
    from ...supervision import control_socket

    try:
        if (state := control_socket.send(path, "status")["state"]) not in ("paused", "pausing"):
            raise InputError(f"{path} is {state}, and needs no resuming.")
        status = control_socket.send(path, "resume")
    except control_socket.NotRunningError:
        return False
    print_json(status | {"status": "running"}) if as_json else print(f"{path} goes on.")
    return True


def _go_on(
    path: Path, speed: float | None, bench: Path | None, as_json: bool, events: bool, remote: bool
) -> bool:
    from ....recording.files import open_session
    from ...runs import launch, session
    from ...runs.operator import TerminalOperator
    from ...runs.resume import unfinished
    from ..run_output import RunOutput

    person = TerminalOperator(remote)
    output = RunOutput(as_json, events, person)
    if (rest := unfinished(path, bench)) is None:
        output.show(path, stored := open_session(path))
        return stored.status == "finished"
    virtual = rest.checked.use.simulate
    seed = rest.seed if virtual else None
    rig = launch.choose_rig(
        rest.checked.sound().bench, person, virtual, seed, speed, rest.span, rest.position.exposure
    )
    if (rig.simulated, rig.seed) != (rest.simulated, rest.seed):
        was = f"simulated with seed {rest.seed}" if rest.simulated else "measured on real ones"
        raise InputError(f"{path}: these are other instruments; the session was {was}.")
    rig = launch.asking(person, rig) if remote else rig
    return session.run(
        rest.checked, rig, output, person, rest.position, rest.may_notify
    ).is_finished


@contextlib.contextmanager
def _refusal_as_event(events: bool) -> Iterator[None]:
    """A program that follows the events learns from them why the run did not start."""
    try:
        yield
    except BAD_INPUT_ERRORS as error:
        if events:
            found = error if isinstance(error, InputError) else InputError()
            where = {
                "file": found.file and str(found.file),
                "line": found.line,
                "place": found.place,
            }
            with contextlib.suppress(OSError):
                print(json.dumps({"event": "refused", "message": str(error), **where}), flush=True)
        raise


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command()(resume)
    app.command()(read)
