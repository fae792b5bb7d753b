"""The command `closure`: a bridge's measured closure, written into a bench file."""

import functools
from pathlib import Path
from typing import Annotated

import typer

from ...analysis.errors import InputError
from .options import JsonOption, print_json


def closure(
    file: Annotated[Path, typer.Argument(metavar="SESSION", help="With a measured closure.")],
    bench: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write into.")],
    item: Annotated[str, typer.Option(metavar="NAME", help="The bridge, if renamed.")] = "",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, and write nothing.")] = False,
    justification: Annotated[
        str, typer.Option(metavar="TEXT", help="Why a flagged closure may be adopted.")
    ] = "",
    as_json: JsonOption = False,
) -> None:
    """Take a Wheatstone bridge's measured closure into a bench file. Of several, the largest."""
    from ...analysis.result import Result
    from ..certificates.intake.bench_text import renew
    from ..certificates.intake.measured import Measured, adoption_of
    from ..sessions.verify import verified

    session, verification = verified(file)
    found = [
        Measured(result, file, verification.sha256, session.header.simulated, run.flags)
        for run in session.runs
        for result in map(Result.from_record, run.results)
        if run.status == "finished" and result.measurand.quantity == "closure"
    ]
    if not found:
        raise InputError(f"{file} has no closure. Measure it with wheatstone-closure.")
    if len(names := sorted({one.result.measurand.artefact for one in found})) > 1:
        found = [one for one in found if one.result.measurand.artefact == item]
        if not found:
            raise InputError(f"{file} has closures of {', '.join(names)}. Choose with --item.")
    measured, reason = max(found, key=lambda x: abs(x.result.value) + x.result.U), justification
    if measured.flags and not (dry_run or reason.strip()):
        flags = "".join(f"\n  {flag}" for flag in measured.flags)
        raise InputError(
            f"The closure is flagged, so nothing was written:{flags}\n"
            'To adopt it all the same, give --justification "your reason".'
        )
    name = item or measured.result.measurand.artefact
    change_of = functools.partial(adoption_of, measured, justification=reason.strip())
    change = renew(bench, name, change_of, not dry_run)
    is_written = bool(change.changes) and not dry_run
    if as_json:
        document = {"file": str(file), "result": measured.result.to_record()}
        print_json(document | {"written": is_written, "changes": change.lines})
    else:
        print(f"{name} in {bench}:", *(f"  {line}" for line in change.lines), sep="\n")
        print(f"Wrote {bench}" if is_written else "Nothing was written.")
