"""`status`, `pause`, `stop`, `off` and `answer`, for a run in another terminal; and `safe`."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ....analysis.errors import InputError
from ..options import FAILED, BenchArgument, JsonOption, print_json

# With a parser of its own, the file is not looked at: its share may hang while a source is on.
RunningArgument = Annotated[
    Path | None,
    typer.Argument(
        parser=Path, metavar="[FILE.h5]", help="The session; needed only if several are running."
    ),
]
_LOOK_INTERVAL = 0.1


def status(
    file: RunningArgument = None,
    as_json: JsonOption = False,
    seen_to: Annotated[
        bool,
        typer.Option("--seen-to", help="You have switched off by hand what dead runs left on."),
    ] = False,
) -> None:
    """Show what your running sessions are doing, and whether a source may be on."""
    from ...supervision import hazards
    from ...supervision.control_socket import NotRunningError, running_sessions, send

    if seen_to:
        hazards.forget_left_on()
    running, statuses = running_sessions(), []
    for path in [file] if file else running:
        try:
            statuses.append(hazards.of_run(path, send(path, "status")))
        except NotRunningError:
            known = [*running, *(Path(note.holder) for note in hazards.unaccounted(()))]
            if file and file.resolve() not in map(Path.resolve, known):
                raise
            statuses.append(hazards.of_run(path, None))
    panels = [] if file else hazards.of_panels()
    notes = [] if file else hazards.unaccounted(running, panels)
    if as_json:
        doubts = [{"bench": note.bench, "hazard_text": note.text} for note in notes]
        hazard = hazards.overall([*statuses, *panels], notes)
        print_json({"hazard": hazard, "sessions": statuses, "in_doubt": doubts, "panels": panels})
        return
    print("\n\n".join(map(_status_text, statuses)) or "No session of yours is running.")
    for panel in panels:
        print(f"\n{'SIMULATED ' * panel.get('simulated', False)}{_status_text(panel)}")
    for note in notes:
        print(f"\nUNKNOWN: {note.text}. For standby: metrobench safe {note.bench}")


def pause(file: RunningArgument = None) -> None:
    """Ramp the sources down, and wait. `resume` repeats the open cycle and goes on."""
    path = _chosen(file)
    if _command(path, "pause", lambda state: state != "pausing"):
        print(f"Paused, with the sources in standby. Go on with: metrobench resume {path}")
    else:
        _tell_ending(path)


def stop(file: RunningArgument = None) -> None:
    """Ramp the sources down, and end the session with all its readings."""
    path = _chosen(file)
    _command(path, "stop", lambda state: False)
    _tell_ending(path)


def off(file: RunningArgument = None, as_json: JsonOption = False) -> None:
    """Put a running session's sources in standby at once, and pause it."""
    from ...supervision.control_socket import NotRunningError, send

    path = _chosen(file)
    try:
        send(path, "off")  # before the slow imports
    except NotRunningError:
        typer.echo(f"No run answers for {path}. Going to its bench directly.", err=True)
    from ...supervision.standby import all_sources_off

    _tell_findings(all_sources_off(path), as_json)


def answer(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", help="The running session.")],
    text: Annotated[
        str | None, typer.Argument(metavar="[ANSWER]", help="yes, no, or a value.")
    ] = None,
    prompt: Annotated[
        int | None, typer.Option(metavar="ID", help="Answer only the prompt of this number.")
    ] = None,
) -> None:
    """Answer the prompt at which a running session waits."""
    from ...supervision.control_socket import send

    if (pending := send(file, "status")["prompt"]) is None:
        raise InputError(f"{file} waits for no answer.")
    number = pending["id"] if prompt is None else prompt
    if text is None:
        text = str(
            typer.prompt(_prompt_text(pending) + _leads_text(pending, "\nConfirm? [yes/no]"))
        )
    elif pending["kind"] == "high voltage" and prompt is None:
        raise InputError(
            f"{_prompt_text(pending)}. So that nobody confirms this unread, add --prompt {number}."
        )
    send(file, "answer", id=number, answer=text)
    print(f"{_prompt_text(pending)}: {text}")


def safe(
    bench: BenchArgument,
    sim: Annotated[bool, typer.Option("--sim", help="Try it on the simulated twin.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Put every source of a bench in standby, and read that back."""
    from ....procedures.bench import Bench
    from ...supervision import standby

    whole = Bench.read(bench)
    if sim:
        from ...simulator.rig import simulated_rig

        rig = simulated_rig(whole, 1)[0]
        typer.echo("SIMULATED: no real source was reached.", err=True)
        found = standby.stand_by(whole, whole.instruments, rig.connections, rig.clock)
    else:
        found = standby.make_bench_safe(whole)
    _tell_findings(found, as_json)


def _chosen(file: Path | None) -> Path:
    from ...supervision.control_socket import running_sessions

    running = [file] if file else running_sessions()
    if not running:
        raise InputError("No session of yours is running. For standby: metrobench safe BENCH")
    if len(running) > 1:
        raise InputError(f"Several sessions are running. Name one: {', '.join(map(str, running))}")
    return running[0]


def _command(path: Path, command: str, is_done: Callable[[str], bool]) -> bool:
    """Give a command, and wait for its effect. False if the run ends first."""
    from ...supervision.control_socket import NotRunningError, send

    state = send(path, command)["state"]
    try:
        while state == "stopping" or not is_done(state):
            time.sleep(_LOOK_INTERVAL)
            state = send(path, "status")["state"]
    except NotRunningError:
        return False
    return True


def _tell_ending(path: Path) -> None:
    from ....recording.files import open_session

    session = open_session(path)
    print(f"{path}: {session.status}, {session.readings} readings. {session.message}".strip())
    if session.status not in ("stopped", "finished"):
        raise typer.Exit(FAILED)


def _tell_findings(found: dict[str, str], as_json: bool) -> None:
    from ....procedures.engine.recovery import danger

    if as_json:
        sources = [{"name": n, "standby": not why, "problem": why} for n, why in found.items()]
        print_json({"safe": not any(found.values()), "sources": sources})
    else:
        lines = [danger(n, why) if why else f"{n}: in standby" for n, why in found.items()]
        print("\n".join(lines) or "There is no source to put in standby.")
    raise typer.Exit(FAILED if any(found.values()) else 0)


def _prompt_text(prompt: dict[str, Any]) -> str:
    return ("HIGH VOLTAGE. " if prompt["kind"] == "high voltage" else "") + prompt["text"]


def _leads_text(prompt: dict[str, Any], ending: str = "") -> str:
    lines = [prompt["null"]["text"]] if "null" in prompt else prompt.get("leads", ())
    listed = "".join(f"\n  {line}" for line in lines)
    return listed and f".{listed}{ending}"


def _status_text(status: dict[str, Any]) -> str:
    from ....analysis.quantities import format_duration, format_quantity

    hazard = f"{status['hazard'].upper()}: {status['hazard_text']}"
    if "step" not in status:
        return f"{status['file']}: {status['state']}\n{hazard}"
    levels, units = status["sources"].items(), status["units"]
    live = ", ".join(
        f"{name} at {format_quantity(level, units[name], 6)}" for name, level in levels
    )
    title = status.get("title") or status["step"]  # the run may be of an earlier version
    lines = [
        f"{'SIMULATED ' * status['simulated']}{status['file']}: {status['state']}",
        f"Step {status['step_number']} of {status['steps']}: {title}",
        *filter(None, [status.get("phase")]),
        f"{status['fraction']:.0%} done, {format_duration(status['time_left'])} left, "
        f"{status['readings']} readings",
        f"Sources on: {live}" if live else "Every source is in standby.",
    ]
    if status["hazard"] in ("armed", "unknown"):
        lines[-1] = hazard
    if prompt := status["prompt"]:
        lines.append(f"Prompt {prompt['id']} waits: {_prompt_text(prompt)}{_leads_text(prompt)}")
    return "\n".join(lines)


def register(app: typer.Typer) -> None:
    for command in (status, pause, stop, off, answer, safe):
        app.command()(command)
