"""`sim serve` and `sim validate`."""

import contextlib
import signal
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from ....analysis.errors import InputError, suggest
from ...simulator import DEFAULT_SEED, SERVED_LINKS
from ..options import (
    FAILED,
    BenchArgument,
    BenchOption,
    JsonOption,
    SeedOption,
    SequenceArgument,
    print_json,
)


def serve(
    bench: BenchArgument,
    out: Annotated[
        Path | None,
        typer.Option(help="The bench file to write.  [default: BENCH's name with -served]"),
    ] = None,
    seed: SeedOption = None,
    link: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help=f"Move the instruments to this kind of link: {', '.join(SERVED_LINKS)}.  "
            "[default: each keeps its own]",
        ),
    ] = None,
) -> None:
    """Serve a bench's simulated instruments on loopback, in real time."""
    from ....analysis.text import read_text
    from ....procedures.bench import Bench
    from ....sim.bus.server import LabServer
    from ....sim.core.clock import ServedClock
    from ...files import write_output
    from ...simulator.links import check_addresses, interfaces_of, readdressed
    from ...simulator.rig import build_laboratory
    from ...simulator.served import SERVED_MARK, served_bench_text
    from ...supervision.servers import announced

    if link is not None and link not in SERVED_LINKS:
        raise InputError(f"--link {link} cannot be served. {suggest(link, SERVED_LINKS)}")
    source = Bench.read(bench)
    check_addresses(source)
    source = readdressed(source, link) if link else source
    out = out or bench.with_stem(f"{bench.stem}-served")
    if out.is_file() and out.stat().st_size and not read_text(out).startswith(SERVED_MARK):
        raise InputError(f"{out}: exists, and is not a served bench. Choose another with --out.")
    lab = build_laboratory(source, ServedClock(), DEFAULT_SEED if seed is None else seed)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    server = LabServer(lab, interfaces_of(source))
    with (
        contextlib.closing(server),
        contextlib.suppress(KeyboardInterrupt),
        announced(server.desk_port, server.addresses),
    ):
        write_output(out, served_bench_text(source, server), SERVED_MARK)
        print(f"Serving SIMULATED instruments. Their bench file is {out}")
        for name, (address, gateway) in server.addresses.items():
            print(f"  {name}: {address}" + (f" behind {gateway}" if gateway else ""))
        print(f"Run with: metrobench run SEQUENCE --bench {out}\nStop with Ctrl-C.", flush=True)
        while True:
            time.sleep(1)
    for abuse in lab.abuses:
        print(f"ABUSE: {abuse}")


def validate(
    sequence: SequenceArgument,
    runs: Annotated[int, typer.Option(min=1, help="How many seeds.")] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The first seed.")] = DEFAULT_SEED,
    calibration_errors: Annotated[
        bool, typer.Option(help="Draw the true values from the bench's stated uncertainties.")
    ] = True,
    bench: BenchOption = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes.  [default: all]")] = None,
    as_json: JsonOption = False,
) -> None:
    """Repeat a sequence over seeds; report how often its interval holds the truth."""
    from rich.console import Console
    from rich.progress import track

    from ...runs.preflight import TRIAL, check
    from ...runs.trials import run_trials
    from ...simulator.coverage import validation_document

    stated = check(sequence, bench, TRIAL).sound().bench.general.simulation
    calibration_errors &= stated.calibration_errors
    trials = run_trials(sequence, bench, range(seed, seed + runs), calibration_errors, jobs)
    console = Console(stderr=True)
    if console.is_terminal:
        trials = track(trials, "Simulating", total=runs, console=console, transient=True)
    document = validation_document(list(trials), calibration_errors)
    if as_json:
        print_json(document)
    else:
        _print_validation(document)
    raise typer.Exit(FAILED if document["failed"] or document["abuses"] else 0)


def _print_validation(document: dict[str, Any]) -> None:
    from ....analysis.rounding import format_uncertainty
    from ..console import new_console, print_table

    def cells(scores: dict[str, Any]) -> tuple[str, str]:
        if scores["rms"] is None:
            return "", ""
        return f"{100 * scores['coverage']:.1f} %", f"{scores['rms']:.2f}"

    console, errors = new_console(), document["calibration_errors"]
    console.print(
        f"SIMULATED: {document['runs']} runs, {'with' if errors else 'without'} calibration "
        f"errors; {len(document['failed'])} failed, {document['flagged']} flagged."
    )
    headings = ["Result", "Median U", "Truth within U", "RMS of error/u"]
    headings += [] if errors else ["Within type A alone", "RMS of error/u(A)"]
    rows = [
        (
            result["name"],
            format_uncertainty(result["median_U"], result["unit"]),
            *cells(result),
            *(() if errors else cells(result["type_a"])),
        )
        for result in document["results"]
    ]
    print_table(console, headings, rows)
    for failure in document["failed"]:
        console.print(f"Seed {failure['seed']} failed: {failure['message']}")
    for abuse in document["abuses"]:
        console.print(f"ABUSE: {abuse}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="The simulated laboratory.", no_args_is_help=True)
    group.command()(serve)
    group.command()(validate)
    app.add_typer(group, name="sim")
