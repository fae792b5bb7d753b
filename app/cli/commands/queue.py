"""`queue`: sequences and jobs that wait their turn."""

import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ....analysis.errors import InputError
from ..options import (
    FAILED,
    BenchOption,
    JsonOption,
    LaboratoryOption,
    SeedOption,
    SequenceArgument,
    laboratory_file,
    print_json,
)
from .run import RemoteOption, SpeedOption

if TYPE_CHECKING:
    from ...register.queue import Entry, Outlook, When

NowOption = Annotated[bool, typer.Option("--now", help="Put it at the head of the queue.")]
AtOption = Annotated[
    str | None,
    typer.Option(metavar="TIME", help='Not before then: "22:00", or "2027-03-14 22:00".'),
]


def add(
    sequence: SequenceArgument,
    sim: Annotated[bool, typer.Option("--sim", help="Run on the bench's simulated twin.")] = False,
    now: NowOption = False,
    at: AtOption = None,
    bench: BenchOption = None,
    seed: SeedOption = None,
    speed: SpeedOption = None,
    laboratory: LaboratoryOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a sequence, and queue it as it is now."""
    from ...register import queue

    lab = laboratory_file(laboratory)
    job = queue.add_sequence(lab, sequence, sim, _when(now, at), bench, speed, seed)
    _tell_added(lab, job.id, as_json)


def again(
    number: Annotated[int, typer.Argument(metavar="JOB", help="The number of an earlier job.")],
    now: NowOption = False,
    at: AtOption = None,
    laboratory: LaboratoryOption = None,
    as_json: JsonOption = False,
) -> None:
    """Queue a new job like an earlier one."""
    from ...register import queue

    lab = laboratory_file(laboratory)
    _tell_added(lab, queue.again(lab, number, _when(now, at)).id, as_json)


def list_jobs(laboratory: LaboratoryOption = None, as_json: JsonOption = False) -> None:
    """Show the jobs that have ended, run or wait, and when a person will be needed."""
    from ...register import jobs, queue

    lab = laboratory_file(laboratory)
    view = queue.outlook(lab)
    ahead = {entry.job.id for entry in view.entries}
    entries = [queue.Entry(job) for job in jobs.jobs(lab) if job.id not in ahead] + [*view.entries]
    if as_json:
        holds = [
            {"id": hold.id, "kind": hold.kind, "source": hold.source, "reason": hold.reason}
            for hold in view.holds
        ]
        documents = [_document(entry) for entry in sorted(entries, key=lambda e: e.job.id)]
        print_json({"jobs": documents, "holds": holds, "is_running": view.has_runner})
        return
    print("\n".join(map(_entry_text, entries)) or "The queue is empty.")
    for line in _outlook_lines(view):
        print(line)


def remove(
    which: Annotated[
        list[str], typer.Argument(metavar="JOB...", help="Its number, or its sequence file.")
    ],
    laboratory: LaboratoryOption = None,
) -> None:
    """Take jobs out of the queue that have not started."""
    from ...register import jobs, queue

    lab, numbers = laboratory_file(laboratory), []
    waiting = [job for job in jobs.jobs(lab) if job.status == "queued"]
    for word in which:
        named = [job.id for job in waiting if job.sequence.resolve() == Path(word).resolve()]
        if not word.isdecimal() and len(named) != 1:
            how = f"jobs {', '.join(map(str, named))}" if named else "no job"
            raise InputError(f"{word} is queued as {how}. Give a number from `queue list`.")
        numbers.append(int(word[:30]) if word.isdecimal() else named[0])
    queue.remove(lab, *numbers)
    print("\n".join(f"Job {number} is removed." for number in dict.fromkeys(numbers)))


def release(
    number: Annotated[
        int | None, typer.Argument(metavar="[HOLD]", help="Its number.  [default: every hold]")
    ] = None,
    laboratory: LaboratoryOption = None,
) -> None:
    """Let the queue use a source again, once you have looked for the cause of its trip."""
    from ...register import queue

    queue.outlook(lab := laboratory_file(laboratory))
    lifted = queue.release(lab, number)
    print("\n".join(f"Released: {hold.reason}" for hold in lifted) or "Nothing was held.")


def run(
    laboratory: LaboratoryOption = None,
    remote_prompts: RemoteOption = False,
    unattended: Annotated[
        bool,
        typer.Option("--unattended", help="No person starts this: a stop goes on holding it."),
    ] = False,
    detach: Annotated[
        bool, typer.Option("--detach", help="Run it in the background, and return at once.")
    ] = False,
) -> None:
    """Run the jobs in turn, until none is left that may start."""
    from ...register import queue, runner
    from ..queue_output import QueueOutput

    view, output = queue.outlook(lab := laboratory_file(laboratory)), QueueOutput()
    for hold in () if unattended or not view.holds else queue.release(lab, kinds=["stop"]):
        output.say(f"{hold.reason} You have started the queue again, so it goes on.")
    for line in queue.outlook(lab).lines:
        output.say(line)
    if detach:
        output.say("The queue runs in the background." * runner.start(lab) or "None was started.")
        return
    remote = remote_prompts or unattended or not (sys.stdin and sys.stdin.isatty())
    try:
        tally = runner.run_queue(lab, output, remote)
    except KeyboardInterrupt:
        tally = runner.Tally(is_cut_short=True)
    left = [entry for entry in queue.outlook(lab).entries if entry.job.status == "queued"]
    for entry in left:
        output.say(f"Job {entry.job.id} stays queued. {entry.held}".strip())
    for line in _hold_lines(queue.outlook(lab)) if left else ["No job is left."]:
        output.say(line)
    is_done = not left and all(job.status == "finished" for job in tally.ended)
    raise typer.Exit(0 if is_done else FAILED)


def _when(now: bool, at: str | None) -> "When":
    if at is None:
        return "now" if now else "next"
    if now:
        raise InputError("--now and --at both say when it starts. Choose one.")
    from ....procedures.sequences.tables import WaitTable
    from ....procedures.sequences.waits import Wait

    try:
        if "-" in at[:5]:
            return datetime.fromisoformat(at).timestamp()
        wait = Wait("", WaitTable.model_validate({"until": at}))
    except (ValueError, OverflowError, OSError):
        raise InputError(f'--at {at}: write it like "22:00", or "2027-03-14 22:00".') from None
    return (start := time.time()) + wait.seconds_from(start)


def _tell_added(lab: Path, number: int, as_json: bool) -> None:
    from ...register import jobs, queue

    view = queue.outlook(lab)
    entries = (entry for entry in view.entries if entry.job.id == number)
    entry = next(entries, None) or queue.Entry(jobs.job(lab, number))
    if entry.job.message:
        typer.echo(f"Warning: {entry.job.message}", err=True)
    if as_json:
        print_json(_document(entry))
    else:
        print("\n".join([f"Queued as job {number}: {entry.job.title}.", *_outlook_lines(view)]))


def _document(entry: "Entry") -> dict[str, Any]:
    def stamp(moment: float | None) -> str | None:
        return (
            None if moment is None else f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%SZ}"
        )

    job = entry.job
    return {
        "id": job.id,
        "name": job.title,
        "sequence": str(job.sequence),
        "status": job.status,
        "file": job.file and str(job.file),
        "simulated": job.is_simulated,
        "message": job.message,
        "note": entry.note,
        "held": entry.held,
        "not_before": stamp(job.not_before),
        "start": stamp(job.started or entry.start),
        "end": stamp(job.ended or entry.end),
        "person_needed": [{"time": stamp(moment), "for": text} for moment, text in entry.visits],
    }


def _entry_text(entry: "Entry") -> str:
    from ...register.queue import clock_text

    job = entry.job
    moment = job.ended or job.started or entry.start
    when = clock_text(moment) if moment else "held"
    first = (
        f"{job.id:>4}  {job.status:<11}  {when:<9}  {'SIMULATED ' * job.is_simulated}{job.title}"
    )
    file = job.file or (job.sequence if job.item is None else "")
    more = (str(file), job.message, entry.held, entry.note)
    return "\n      ".join([first, *(line for text in more for line in text.splitlines())])


def _outlook_lines(view: "Outlook") -> list[str]:
    lines = [*view.lines, *_hold_lines(view)]
    if not view.has_runner and any(e.job.status == "queued" and not e.held for e in view.entries):
        lines.append("The queue is not running. Start it with: metrobench queue run")
    return lines


def _hold_lines(view: "Outlook") -> list[str]:
    return [
        f"HELD: {hold.reason} "
        + ("Go on with: metrobench queue run" if hold.kind == "stop" else "Once you have looked: ")
        + f"metrobench queue release {hold.id}" * (hold.kind != "stop")
        for hold in view.holds
    ]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Sequences and jobs that wait their turn.", no_args_is_help=True, rich_markup_mode=None
    )
    group.command()(add)
    group.command("list")(list_jobs)
    for command in (remove, run, release, again):
        group.command()(command)
    app.add_typer(group, name="queue")
