"""`due`, and the care of the register."""

import json
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from ..options import JsonOption, LaboratoryOption, laboratory_file, print_json


def due(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The laboratory's folder.")
    ] = Path(),
    within: Annotated[
        int | None,
        typer.Option(min=0, metavar="DAYS", help="Only what is overdue, or due as soon as this."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List what is due for calibration: the bench files' items, and the customers'."""
    from ...register.due import due as due_in

    found = due_in(folder, within)
    if as_json:
        items = [
            asdict(one) | {"due": str(one.due), "file": one.file and str(one.file)}
            for one in found.items
        ]
        print_json({"items": items, "notes": list(found.notes)})
        return
    for one in found.items:
        has_serial = one.serial and one.item is None
        about = (one.description, has_serial and f"serial {one.serial}", one.customer or one.file)
        state = "OVERDUE" if one.overdue else ""
        print(f"{one.due}  {state:<7}  {one.name}: {', '.join(map(str, filter(None, about)))}")
    if not found.items:
        span = "" if within is None else f" within {within} days"
        print(f"No due date was found{span}." + " Read the notes." * bool(found.notes))
    for note in found.notes:
        typer.echo(f"Note: {note}", err=True)


def backup(
    to: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A new file, or a folder.  [default: in backups/]"),
    ] = None,
    laboratory: LaboratoryOption = None,
) -> None:
    """Copy the register as of one moment, even while it is in use."""
    from ....recording.register.database import back_up, backup_name, register_path

    path = register_path(laboratory_file(laboratory))
    if to is None or to.is_dir():
        to = (to or path.with_name("backups")) / backup_name()
    back_up(path, to)
    print(f"Wrote {to}")


def rebuild(laboratory: LaboratoryOption = None, as_json: JsonOption = False) -> None:
    """Index every session in the laboratory's folder afresh."""
    from ...register import index

    found = index.rebuild(laboratory_file(laboratory))
    if as_json:
        print_json(asdict(found))
    else:
        print("\n".join([f"Sessions indexed: {found.read}.", *found.unreadable]))


def log(
    last: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the last N.")] = None,
    laboratory: LaboratoryOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show who changed what in the register, and when."""
    from ....recording.register.database import reading, register_path

    path = register_path(laboratory_file(laboratory))
    with reading(path) as register:
        changes = register.changes(last) if path.exists() else []
    times = [f"{datetime.fromtimestamp(one.time, UTC):%Y-%m-%dT%H:%M:%SZ}" for one in changes]
    pairs = list(zip(times, changes, strict=True))
    if as_json:
        print_json({"changes": [asdict(one) | {"time": when} for when, one in pairs]})
        return
    for when, one in pairs:
        details = json.dumps(one.details, ensure_ascii=False) if one.details else ""
        print(f"{when}  {one.who}  {one.action} {one.subject}  {details}".strip())
    if not changes:
        print("There is no register yet.")


def numbers(
    after: Annotated[
        str | None,
        typer.Option(
            metavar="NUMBER", help="Give no number up to this one, which was used elsewhere."
        ),
    ] = None,
    laboratory: LaboratoryOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the certificate numbers that have been given."""
    from ...certificates.details import Laboratory, read_details
    from ...numbering import Numbering
    from ...register.results import certificates

    lab = laboratory_file(laboratory)
    if after:
        pattern = read_details(lab, Laboratory, simulated=True)[0].number_pattern
        following = Numbering(lab, pattern).continue_after(after, datetime.now(UTC).date())
        typer.echo(f"The next number is {following}.", err=True)
    issued = certificates(lab)
    if as_json:
        keys = ("number", "simulated", "customer", "item", "replaces", "replaced_by")
        rows = [{k: getattr(one, k) for k in keys} | {"issued": str(one.issued)} for one in issued]
        print_json({"certificates": rows})
        return
    for one in issued:
        about = [one.item, one.customer] if one.subject else ["and all before it, given elsewhere"]
        about += [one.replaces and f"replaces {one.replaces}"]
        about += [one.replaced_by and f"REPLACED by {one.replaced_by}"]
        print(f"{one.issued}  {one.number}  {'; '.join(filter(None, about))}".strip())
    if not issued:
        print("No number has been given yet.")


def register(app: typer.Typer) -> None:
    app.command()(due)
    group = typer.Typer(
        help="Look after the laboratory's register.", no_args_is_help=True, rich_markup_mode=None
    )
    for command in (backup, rebuild, log, numbers):
        group.command()(command)
    app.add_typer(group, name="register")
