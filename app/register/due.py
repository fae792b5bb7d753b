"""What is due for calibration: the items of a folder's bench files, and the customers' items."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ...analysis.errors import InputError
from ...analysis.toml_file import TomlFile
from ...recording.register import records
from ...recording.register.database import FILE_NAME, reading
from ...recording.register.records import Customer, Item
from .index import files_below


@dataclass(frozen=True)
class Due:
    name: str
    due: date
    """The last day on which its calibration is valid."""
    overdue: bool
    serial: str = ""
    description: str = ""
    customer: str = ""
    """Empty for the laboratory's own."""
    item: int | None = None
    file: Path | None = None
    """The bench file that has it."""


@dataclass(frozen=True)
class DueList:
    items: tuple[Due, ...]
    """Soonest first."""
    notes: tuple[str, ...]
    """What could not be read, or has no date."""


def due(folder: Path, within: int | None = None, on: date | None = None) -> DueList:
    """`within` is in days from `on`, which is today by default. What is overdue is always there."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Name the one with the laboratory's files.")
    on = on or datetime.now(UTC).date()  # as a run judges it
    notes: list[str] = []
    found: dict[object, Due] = {}
    for name, entry in files_below(folder):
        if name.lower().endswith(".toml"):
            for one in _of_bench(Path(entry.path), on, notes):
                found.setdefault((one.name, one.serial, one.due), one)  # benches share items
    items = [*found.values(), *_of_customers(folder, on, notes)]
    items = [one for one in items if within is None or (one.due - on).days <= within]
    return DueList(tuple(sorted(items, key=lambda one: (one.due, one.name))), tuple(notes))


def months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    if year > date.max.year:
        return date.max
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def _of_bench(path: Path, on: date, notes: list[str]) -> Iterator[Due]:
    """From the bare tables, so that a mistake elsewhere in the file hides no date."""
    try:
        file = TomlFile.read(path)
    except InputError as error:
        notes.append(str(error))
        return
    for section in ("instruments", "standards"):
        tables = file.data.get(section)
        for name, table in tables.items() if isinstance(tables, dict) else ():
            if not isinstance(table, dict) or "due" not in table:
                continue
            if (day := _date(table["due"])) is None:
                message = "this is no date, so the item is left out. Write it like 2027-03-14."
                notes.append(str(file.error((section, name, "due"), message)))
                continue
            about = table.get("description") or table.get("model") or table.get("kind") or ""
            yield Due(name, day, day < on, str(table.get("serial", "")), str(about), file=path)


def _of_customers(folder: Path, on: date, notes: list[str]) -> Iterator[Due]:
    """A simulated job calibrates nothing."""
    query = """
        SELECT item, max(ended) FROM jobs WHERE item IS NOT NULL AND status = 'finished'
        AND NOT json_extract(needs, '$.is_simulated') GROUP BY item"""
    with reading(folder.absolute() / FILE_NAME) as register:
        items = records.select(register, Item, "interval > 0")
        owners = {one.id: one.name for one in records.select(register, Customer)}
        done = {n: datetime.fromtimestamp(end, UTC).date() for n, end in register.execute(query)}
    for item in items:
        days = (done.get(item.id), item.calibrated, _date(item.keys.get("calibrated")))
        owner = owners[item.customer]
        if last := max(filter(None, days), default=None):
            day = months_after(last, item.interval)
            yield Due(item.name, day, day < on, item.serial, item.title, owner, item.id)
        else:
            notes.append(f"{item.title} ({owner}) has an interval, but no calibration yet.")


def _date(written: Any) -> date | None:
    if type(written) is date or written is None:
        return written
    try:
        return TypeAdapter(date).validate_python(written)
    except ValidationError:
        return None
