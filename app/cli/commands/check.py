"""`check`."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ....analysis.errors import InputError
from ..options import FAILED, BenchOption, JsonOption, print_json


def check(
    file: Annotated[
        Path, typer.Argument(metavar="SEQUENCE", help="A sequence; or a bench, for contact alone.")
    ],
    sim: Annotated[bool, typer.Option("--sim", help="Contact only the simulated twin.")] = False,
    bench: BenchOption = None,
    transcript: Annotated[
        Path | None,
        typer.Option(help="Where to write the bus transcript.  [default: FILE-check.txt, here]"),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Validate a sequence, identify its instruments, and rehearse it. Nothing is energised."""
    from ....analysis.toml_file import TomlFile
    from ....procedures.bench import Bench
    from ....procedures.sequences.forecast import forecast
    from ...files import write_output
    from ...runs import identify, launch, preflight
    from ...runs.briefing import briefing, with_prompts
    from ...runs.operator import TerminalOperator
    from ...runs.rehearsal import rehearsal_document, rehearsal_lines, rehearse
    from ...supervision.locks import locked

    use = preflight.Use(Path("sessions", "new.h5"), sim)
    is_bench = "instruments" in TomlFile.read(file).data
    checked = None if is_bench else preflight.check(file, bench, use)
    sequence = checked and checked.sound()
    setup = sequence.bench if sequence else Bench.read(file)
    specs = sequence.instruments if sequence else setup.instruments
    rig = launch.choose_rig(setup, TerminalOperator(), sim)
    start = rig.clock.utc()
    with contextlib.nullcontext() if rig.is_virtual else locked(specs):
        contacts = identify.first_contact(setup, specs, rig)
    problems = [one.problem for one in contacts if one.problem]
    lines = ["SIMULATED instruments:" if rig.simulated else "Instruments:"]
    for one in contacts:
        lines.append(f"  {one.name} ({one.model}): {one.heading}")
        labels = ["FAULT"] * bool(one.faults) + ["Warning"] * len(one.warnings)
        lines += (f"    {label}: {text}" for label, text in zip(labels, one.doubts, strict=True))
        lines += (f"    Note: {note}" for note in one.notes)
        lines += ["    A run would send:"] * bool(one.would_send)
        lines += (f"      {line}" for line in one.message_lines)
        if one.would_send:
            lines.append("    In a simulation or a rehearsal, its readings are only placeholders.")
    lines += identify.identity_lines(contacts)
    lines += () if rig.is_virtual else identify.warm_up_notes(contacts)
    if transcript := transcript or (None if sim else Path(f"{file.stem}-check.txt")):
        write_output(transcript, identify.transcript_text(contacts), identify.TRANSCRIPT_MARK)
        lines.append(f"The bus transcript, for a bug report, is in {transcript}")
    keys = ("name", "model", "address", "identity", "settings", "problem", "answer", "stranger")
    keys += ("serial", "faults", "stale_errors", "warnings", "switched_on", "identity_line")
    keys += ("would_send",)
    document: dict[str, Any] = {"file": str(file), "simulated": rig.simulated}
    document["instruments"] = [{key: getattr(one, key) for key in keys} for one in contacts]
    is_sound = not any(one.faults for one in contacts)
    if checked and sequence and not problems:
        sequence = with_prompts(sequence)
        plan, rehearsal = forecast(sequence, start), rehearse(replace(checked, sequence=sequence))
        document |= rehearsal_document(sequence, plan, rehearsal, start)
        lines += ["", *rehearsal_lines(document), "", *briefing(sequence, plan, start).lines]
        is_sound &= rehearsal.status == "finished" and not rehearsal.abuses
    document["warnings"] = checked.warnings if checked else []
    lines += (f"Warning: {warning}" for warning in document["warnings"])
    if setup.general.example and not rig.simulated:
        lines.append("`run` will refuse this bench: it says that its data are an example.")
    if as_json:
        print_json(document | {"ok": is_sound and not problems})
    else:
        print("\n".join(lines))
    if problems:
        raise InputError("\n".join(problems))
    raise typer.Exit(0 if is_sound else FAILED)


def register(app: typer.Typer) -> None:
    app.command()(check)
