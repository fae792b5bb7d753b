"""`show`, `replay`, `verify` and `reanalyse`."""

import contextlib
import math
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ....analysis.errors import InputError
from ..options import FAILED, JsonOption, SessionArgument, print_json
from ..signing import TrustOption, is_certificate, print_verdict

if TYPE_CHECKING:
    from ....recording.session import Session

_SOFTWARE_CHANGED = (
    "The software has changed since {} recorded this session, and cannot follow its transcript. "
    "The file is sound. The results shown are computed from its readings."
)


def show(
    file: SessionArgument,
    as_json: JsonOption = False,
    report: Annotated[
        Path | None, typer.Option(metavar="OUT.html", help="Also write a report with plots.")
    ] = None,
    budgets: Annotated[
        bool | None,
        typer.Option("--budgets/--no-budgets", help="By default, unless a run has many results."),
    ] = None,
) -> None:
    """Summarise a session: finished, running or interrupted."""
    from ....recording.files import open_session
    from ...sessions import summary
    from .. import console

    session = open_session(file)
    if report:
        from ...reports.session import write_session_report

        write_session_report(file, session, report)
    if as_json:
        print_json(summary.session_document(file, session))
    else:
        console.print_session(file, session, budgets)


def replay(
    file: SessionArgument,
    as_json: JsonOption = False,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Play it back at X times its own pace.")
    ] = None,
    events: Annotated[
        bool, typer.Option("--events", help="Play it back as one JSON object a line.")
    ] = False,
    transcript: Annotated[
        bool, typer.Option("--transcript", help="Feed the bus transcript through the drivers.")
    ] = False,
) -> None:
    """Compute a session's results again from its raw readings.

    For new calibration data, or to leave a cycle out, see `reanalyse`.
    """
    from ....procedures.results import differences
    from ....procedures.results import replay as recompute
    from ....recording.files import open_session
    from ...sessions import summary
    from ...sessions.outdated import outdated_notes, outdated_runs
    from .. import console, playback

    if speed is not None and not speed > 0:
        raise InputError(f"--speed {speed:g}: give a number above zero, such as 60.")
    if events and as_json:
        raise InputError("--json and --events both claim standard output. Choose one.")
    stored = open_session(file)
    extra, agreement, notes, as_measured = {}, [], [], stored
    if transcript:
        from ....procedures.replay.reanalysis import as_recorded
        from ....procedures.replay.sittings import retrace
        from ...runs.briefing import with_prompts

        found, as_measured = retrace(file, stored, with_prompts), as_recorded(stored)
        session, changes, extra = found.session, found.differences, {"messages": found.messages}
        if found.departure:
            notes = [_SOFTWARE_CHANGED.format(stored.header.software), found.departure]
        else:
            agreement = [f"All {found.messages} bus messages are as recorded."]
    else:
        session = recompute(stored)
        changes = differences(stored, session)
    outdated = outdated_runs(as_measured, session)
    notes += outdated_notes(as_measured, outdated)
    extra |= {"notes": notes} if notes else {}
    if speed or events:
        for moment in playback.play(stored, speed or math.inf, time.monotonic, time.sleep):
            if text := playback.moment_text(moment, events):
                print(text, file=sys.stderr if as_json else sys.stdout, flush=True)
    document = summary.session_document(file, session) | {"differences": changes, **extra}
    if events:
        print(playback.moment_text({"event": "end", **document}, as_json=True))
    elif as_json:
        print_json(document)
    else:
        console.print_session(file, session)
        compared = any(run.results for run in stored.runs)
        same = "Every result is the same as the stored one." if compared else "It has no results."
        agreement += [] if any(outdated.values()) else [same]
        print("\n".join(["", *notes, *(changes or agreement)]))
    raise typer.Exit(FAILED if changes else 0)


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A session or a certificate.")],
    as_json: JsonOption = False,
    trust: TrustOption = None,
) -> None:
    """Check a session's checksums and results, or the signature of a certificate."""
    if is_certificate(file):
        raise typer.Exit(0 if print_verdict(file, trust or [], as_json) else FAILED)
    if trust:
        raise InputError(f"{file}: --trust is for a certificate, as PDF or XML. Leave it out.")
    from ...sessions.verify import verify as verify_file

    found = verify_file(file)
    if as_json:
        lists = {"problems": list(found.problems), "notes": list(found.notes)}
        print_json({"file": str(file), "ok": found.ok, "sha256": found.sha256 or None, **lists})
    else:
        print(f"{file}: {'verified' if found.ok else 'FAILED verification'}")
        print("\n".join([*found.problems, *found.notes]))
        if found.sha256:
            print(f"SHA-256 of the file: {found.sha256}")
    raise typer.Exit(0 if found.ok else FAILED)


def reanalyse(
    file: SessionArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="NEW.h5", help="Save it. Without this, only show it.")
    ] = None,
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A bench file with new calibration data.")
    ] = None,
    item: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Take only this item from the bench.")
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="CYCLE", help='Leave out a cycle or block: 3, 3-5, "gain 2".'),
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help='Change a setting: settling="30 s".'),
    ] = None,
    line: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help='Add a budget line: "Leakage: value=5 ppm, u=7 ppm".'),
    ] = None,
    remove_line: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Take out a line of your own.")
    ] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. Needed with --out.")] = "",
    run: Annotated[int | None, typer.Option(metavar="N", min=1, help="Only this run.")] = None,
    list_blocks: Annotated[
        bool, typer.Option("--list", help="List the cycles, and the settings that may change.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Compute the results with new calibration data, settings or lines, or with cycles left out."""
    from ....procedures.bench import Bench
    from ....procedures.replay.reanalysis import Revision, chosen_runs
    from ....recording.files import open_session
    from ...sessions import summary
    from ...sessions.reanalyse import (
        find_blocks,
        parse_lines,
        parse_settings,
        reanalysis_document,
        reanalysis_lines,
    )
    from ...sessions.reanalyse import reanalyse as reanalyse_file

    place = None if run is None else run - 1
    with failing_verification():
        session = open_session(file)
        if list_blocks:
            return _print_choices(session, chosen_runs(session, place))
        chosen = chosen_runs(session, place)
        if exclude and len(chosen) > 1:
            raise InputError(f"{file} has several runs. Name one with --run; --list shows them.")
        rows = find_blocks(session.runs[chosen[0]], exclude or ())
        revision = Revision(
            run=place,
            exclude=dict.fromkeys(rows, reason),
            settings=parse_settings(setting or ()),
            bench=Bench.read(bench) if bench else None,
            items=tuple(item or ()),
            reason=reason,
            lines=parse_lines(line or ()),
            removed_lines=tuple(remove_line or ()),
        )
        done = reanalyse_file(file, revision, out)
    if not (bench or exclude or setting or line or done.changes):
        raise InputError("Say what changes: --bench, --exclude, --set or --line. --list helps.")
    if as_json:
        document = summary.session_document(out or file, done.session)
        return print_json(document | reanalysis_document(done) | {"saved": bool(out)})
    if session.header.simulated:
        print("SIMULATED: this is no measurement.")
    print("\n".join(reanalysis_lines(done)) or "Nothing differs from what it holds.")
    for flag in dict.fromkeys(f for c in done.changes for f in done.session.runs[c.run].flags):
        print(f"FLAG: {flag}")
    return print(f"Wrote {out}" if out else "Nothing was written. Save with --out and --reason.")


def _print_choices(session: "Session", runs: list[int]) -> None:
    """Each run's blocks, and the settings that a re-analysis may change."""
    from ...sessions.reanalyse import adjustable_text, block_rows
    from ...sessions.summary import run_titles
    from ..console import new_console, print_table

    console, titles = new_console(), run_titles(session)
    for number in runs:
        record = session.runs[number]
        console.print(f"Run {number + 1}, {titles[number]}", style="bold")
        print_table(console, ("Block", "Ended", "State"), block_rows(record))
        console.print(f"Settings that may change: {adjustable_text(record)}\n")


@contextlib.contextmanager
def failing_verification() -> Iterator[None]:
    """A changed or damaged file ends the command with status 1, as it ends `verify`."""
    from ....recording.hdf5.access import DamagedFileError

    try:
        yield
    except DamagedFileError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(FAILED) from None


def register(app: typer.Typer) -> None:
    for command in (show, replay, verify, reanalyse):
        app.command()(command)
