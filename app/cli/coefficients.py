"""The command `coefficients`."""

import functools
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...analysis.errors import InputError
from ...analysis.tables import DEFAULT_OPTIONS, TableOptions
from .log_options import (
    EVERY_ROW,
    Reading,
    is_session,
    text_option,
    with_reading_options,
)
from .options import JsonOption, print_json

if TYPE_CHECKING:
    from ..certificates.intake.changes import Adoption
    from ..sessions.coefficients import Found

_MOST_BUDGETS = 8


@with_reading_options
def coefficients(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A session file, or a log.")],
    item: Annotated[str, text_option("NAME", "The item, where that is not plain.")] = "",
    bench: Annotated[Path | None, text_option("FILE", "Adopt them into this bench file.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, and write nothing.")] = False,
    justification: Annotated[str, text_option("TEXT", "Why flagged ones may be adopted.")] = "",
    as_json: JsonOption = False,
    column: Annotated[str | None, text_option("NAME", "A ramp's resistance or ratio.")] = None,
    temperature: Annotated[str | None, text_option("NAME", "A ramp's temperature.")] = None,
    inverse: Annotated[
        bool, typer.Option("--inverse", help="The column is a ratio with the resistor below.")
    ] = False,
    about: Annotated[str, text_option("TEMPERATURE", "Where a ramp's α is stated.")] = "23 °C",
    reading: Reading = EVERY_ROW,
    table_options: TableOptions = DEFAULT_OPTIONS,
) -> None:
    """An item's coefficients or gains, from a session or a ramp. With --bench, adopt them."""
    from ...analysis.logs.log import read_log
    from ...analysis.quantities import parse_quantity
    from ..certificates.intake.adopters import SET_QUANTITIES
    from ..sessions.coefficients import of_ramp, of_session
    from ..sessions.readings import LogChannels, SessionChannels
    from ..sessions.verify import verified

    timing = reading.timing(file)
    if is_session(file):
        session, verification = verified(file)
        channels, sha256 = SessionChannels(file, session, reading.run), verification.sha256
    else:
        log = read_log(file, table_options, timing, column)
        session, channels, sha256 = None, LogChannels(log), log.table.sha256
    if not temperature and (column or session is None):
        raise InputError(f"{file}: a ramp needs its temperature. Give --temperature NAME.")
    ramp = (
        (channels.read(column, reading.where or ()), channels.read(temperature))
        if temperature
        else None
    )
    window, celsius = reading.window(), parse_quantity(about, "°C")
    try:
        if ramp:
            found = of_ramp(*ramp, window, celsius, inverse, item)
        else:
            assert session
            found = of_session(session, item, SET_QUANTITIES)
    except InputError as error:
        raise error.in_file(file) from None
    document = {
        "file": str(file),
        "simulated": channels.simulated,
        "results": [result.to_record() for result in found.results],
        "flags": list(found.flags),
        "remarks": list(found.remarks),
        **found.details,
    }
    change = None
    if bench:
        if ramp and not item:
            raise InputError("Name the resistor that the ramp is of, with --item NAME.")
        origin = (file, sha256, channels.simulated)
        change = _adopt(found, origin, bench, justification.strip(), not dry_run)
        is_written = bool(change.changes) and not dry_run
        document |= {"written": is_written, "changes": change.lines, "warnings": change.warnings}
    if as_json:
        print_json(document)
    else:
        _print(found, document, bench)
    for warning in change.warnings if change else ():
        print(f"Warning: {warning}", file=sys.stderr)


def _adopt(
    found: "Found", origin: tuple[Path, str, bool], bench: Path, reason: str, write: bool
) -> "Adoption":
    from ..certificates.intake.bench_text import renew
    from ..certificates.intake.measured import Measured, adoption_of

    if found.flags and write and not reason:
        flags = "".join(f"\n  {flag}" for flag in found.flags)
        raise InputError(
            f"They are flagged, so nothing was written:{flags}\n"
            'To adopt them all the same, give --justification "your reason".'
        )
    measured = Measured(found.results[0], *origin, found.flags, beside=found.results)
    name = measured.result.measurand.artefact
    return renew(bench, name, functools.partial(adoption_of, measured, justification=reason), write)


def _print(found: "Found", document: dict[str, Any], bench: Path | None) -> None:
    from ..sessions import summary
    from .console import new_console, print_budget, print_table

    console = new_console()
    if document["simulated"]:
        console.print("SIMULATED: this is no measurement.", style="yellow")
    if is_long := len(found.results) > _MOST_BUDGETS:
        print_table(console, summary.RESULT_HEADINGS, summary.result_rows(found.results))
    for result in () if is_long else found.results:
        console.print(f"{result.name} = {summary.result_text(result)}", style="bold")
        console.print(f"At {summary.conditions_text(result)}\n")
        print_budget(console, result)
        console.print()
    for flag in found.flags:
        console.print(f"FLAG: {flag}", style="yellow")
    for remark in found.remarks:
        console.print(remark)
    if bench:
        console.print(f"\n{found.results[0].measurand.artefact} in {bench}:")
        for line in document["changes"]:
            console.print(f"  {line}")
        console.print(f"Wrote {bench}" if document["written"] else "Nothing was written.")
