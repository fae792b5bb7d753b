"""The command `dcc`: a certificate that has come in."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.errors import InputError
from .options import FAILED, JsonOption, print_json
from .signing import TrustOption

if TYPE_CHECKING:
    from ...analysis.dcc.content import Entry
    from ..certificates.intake.offers import Received


def dcc(
    file: Annotated[
        Path, typer.Argument(metavar="FILE.xml|.pdf", help="A DCC, or a PDF with one attached.")
    ],
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bench file to write into.")
    ] = None,
    item: Annotated[str, typer.Option(metavar="NAME", help="Its standard or meter.")] = "",
    result: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Take this result, where several fit.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, and write nothing.")] = False,
    trust: TrustOption = None,
    as_json: JsonOption = False,
) -> None:
    """List a Digital Calibration Certificate's results, or take them into a bench file."""
    from ..certificates.intake.adoption import ChoiceNeededError, UnverifiedError
    from ..certificates.intake.bench_text import take
    from ..certificates.intake.offers import read_offers

    if (bench or item or result or dry_run) and not (bench and item):
        raise InputError("To take a result, name both: --bench FILE --item NAME.")
    received = read_offers(file, trust or ())
    document, lines = _json(received), received.lines
    if bench is None:
        lines += ["", *(f"{entry.number}. {entry.text}" for entry in received.dcc.entries)]
    else:
        try:
            change = take(received, bench, item, result or (), write=not dry_run)
        except ChoiceNeededError as error:
            raise error.followed_by("\nName it with --result N.") from None
        except UnverifiedError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(FAILED) from None
        is_written = bool(change.changes) and not dry_run
        document |= {"written": is_written, "changes": change.lines, "warnings": change.warnings}
        lines += ["", f"{item} in {bench}:", *(f"  {line}" for line in change.lines)]
        lines += [f"Wrote {bench}" if is_written else "Nothing was written."]
    if as_json:
        print_json(document)
    else:
        print("\n".join(lines), flush=True)
    for warning in document.get("warnings", ()):
        print(f"Warning: {warning}", file=sys.stderr)
    raise typer.Exit(FAILED if received.objection else 0)


def _json(received: "Received") -> dict[str, Any]:
    found = received.dcc
    return {
        "file": str(received.path),
        "sha256": received.sha256,
        "certificate": found.number,
        "laboratory": found.laboratory,
        "calibrated": str(found.calibrated),
        "due": found.due and str(found.due),
        "simulated": found.simulated,
        "signature": received.signature,
        "results": list(map(_result_json, found.entries)),
    }


def _result_json(entry: "Entry") -> dict[str, Any]:
    figure = entry.figure
    numbers = {
        "value": figure.value,
        "u": figure.uncertainty and figure.uncertainty / (figure.k or 1),
        "U": figure.k and figure.uncertainty,
        "k": figure.k,
    }
    references = (f.figure for f in entry.facts if f.role == "reference" and not f.distance)
    return {
        "number": entry.number,
        "name": entry.name,
        "role": entry.role,
        "serials": entry.item.serials if entry.item else [],
        **{key: None if number is None else float(number) for key, number in numbers.items()},
        "unit": figure.unit,
        "at": [
            {"value": float(f.value), "unit": f.unit} for f in references if f.value is not None
        ],
        "as_found": entry.as_found,
        "problem": figure.problem or None,
    }
