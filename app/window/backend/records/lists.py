"""The register's lists, as rows to show. Looking at them makes no register."""

import contextlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from .....analysis.errors import InputError
from .....procedures.catalogue import all_procedures
from .....recording.errors import RegisterError
from .....recording.register import database
from .....recording.register.numbers import Issued
from .....recording.register.session_index import Record, folded
from ....certificates.keeping import file_stem
from ....register import index
from ....register.customers import has_words
from ....sessions.summary import value_text
from ...text.typed import read_date
from ...text.words import in_words, title_of

MOST_ROWS = 200
FLAG = "⚠ "
CERTIFICATES = "certificates"
"""The folder for them, beside the laboratory file."""
_MOST_CHANGES = 20_000
_in_memory: set[Path] = set()


@dataclass(frozen=True)
class Entry:
    """A row of a list."""

    key: Any
    cells: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    """With any, the row is marked."""
    is_dim: bool = False


@dataclass(frozen=True)
class Filed:
    """A certificate that has been issued."""

    number: str
    pdf: Path | None
    """None if it is not in the laboratory's folder."""
    replaced_by: str = ""


@contextlib.contextmanager
def looking(lab: Path) -> Iterator[None]:
    """A register that was made since the last look gets the index that was only in memory."""
    if not (path := database.register_path(lab)).exists():
        _in_memory.add(path)
    elif path in _in_memory:
        _in_memory.discard(path)
        index.refresh(lab)
    with database.looking(path):
        yield


def refresh(lab: Path) -> str:
    """Returns why the index may be out of date, such as a folder that is read-only."""
    try:
        with looking(lab):
            index.refresh(lab)
    except RegisterError as error:
        return f"The newest sessions may be missing here. {error}"
    return ""


def titled(title: str, find: Callable[..., list[Entry]], *question: Any) -> tuple[str, list[Entry]]:
    """So that an answer says which list it is for."""
    return title, find(*question)


def sessions(lab: Path, text: str) -> list[Entry]:
    with looking(lab):
        found = index.search(lab, as_sought(text), limit=MOST_ROWS)
    return [_session(record) for record in found]


def standards(lab: Path, text: str, on_bench: dict[str, str]) -> list[Entry]:
    """`on_bench` has the open bench's standards with their serial numbers, measured or not."""
    with looking(lab):
        found = index.standards(lab)
    known = {(one.name, one.serial) for one in found}
    found += (index.Standard(*one, "", False, 0, 0.0) for one in on_bench.items() - known)
    return [
        Entry(
            (one.name, one.serial, one.simulated),
            (
                _named(one.name, one.serial),
                one.customer,
                "SIMULATED" * one.simulated,
                str(one.sessions),
            ),
            is_dim=not one.sessions,
        )
        for one in sorted(found, key=lambda one: (not one.sessions, one.name.casefold()))
        if has_words(text, one.name, one.serial, one.customer, "simulated" * one.simulated)
    ][:MOST_ROWS]


def certificates(lab: Path, text: str) -> list[Entry]:
    entries, words = [], folded(as_sought(text)).split()
    for one in reversed(issued(lab)):
        said = [f"Replaced by {one.replaced_by}"] * bool(one.replaced_by)
        said += [f"Replaces {one.replaces}"] * bool(one.replaces)
        said += ["Given elsewhere"] * (not one.subject) + ["SIMULATED"] * one.simulated
        cells = (one.number, str(one.issued), one.customer, one.item, "; ".join(said))
        whole = folded("\n".join(cells))
        if all(word in whole for word in words):
            entries.append(Entry(filed(lab, one), cells, is_dim=bool(one.replaced_by)))
            if len(entries) == MOST_ROWS:
                break
    return entries


def changes(lab: Path, text: str) -> list[Entry]:
    with database.reading(path := database.register_path(lab)) as register:
        found = register.changes(_MOST_CHANGES if text else MOST_ROWS) if path.exists() else []
    entries, text = [], as_sought(text)
    for number, one in enumerate(reversed(found)):
        told = "; ".join(_detail(one.action, *pair) for pair in one.details.items())
        what = f"{one.action.capitalize()} {one.subject}"
        what = "Made the register" if one.action == "made" else what
        cells = (moment(one.time), one.who, what, told)
        if has_words(text, *cells):
            entries.append(Entry(number, cells))
            if len(entries) == MOST_ROWS:
                break
    return entries


def issued(lab: Path) -> list[Issued]:
    from ....register.results import certificates as all_of

    return all_of(lab)


def filed(lab: Path, one: Issued) -> Filed:
    pdf = lab.parent / CERTIFICATES / f"{file_stem(one.number)}.pdf"
    return Filed(one.number, pdf if pdf.is_file() else None, one.replaced_by)


def back_up(lab: Path, folder: Path | None) -> Path:
    target = (folder or lab.with_name("backups")) / database.backup_name()
    database.back_up(database.register_path(lab), target)
    return target


def rebuild(lab: Path) -> str:
    found = index.rebuild(lab)
    return "\n".join([f"Sessions indexed: {found.read}.", *found.unreadable[:10]])


def as_sought(text: str) -> str:
    """A date may be typed as in a form, and a procedure by the title that the list shows."""
    for procedure in all_procedures().values():
        start = text.casefold().find(procedure.title.casefold())
        if start >= 0:
            text = f"{text[:start]}{procedure.name}{text[start + len(procedure.title) :]}"
    words = text.split()
    for number, word in enumerate(words):
        if word.count(".") == 2 or word.count("/") == 2:
            with contextlib.suppress(InputError):
                words[number] = str(read_date(word))
    return " ".join(words)


def procedure_title(name: str) -> str:
    return found.title if (found := all_procedures().get(name)) else name


def _named(name: str, serial: str) -> str:
    return name if serial in name else f"{name} ({serial})"


def _session(record: Record) -> Entry:
    items = dict.fromkeys(_named(one.standard, one.serial) for one in record.results)
    result, more = "", len(record.results) - 1
    if first := next(iter(record.results), None):
        result = value_text(first.value, first.U, first.unit) + f" and {more} more" * bool(more)
    state = ["SIMULATED"] * record.simulated + [record.status] * (record.status != "finished")
    state += ["copy or older analysis"] * record.is_superseded
    doubts = (*record.flags, *filter(None, [record.problem]))
    cells = (
        moment(record.started or record.time),
        record.customer,
        ", ".join(items) or record.name,
        ", ".join(map(procedure_title, record.procedures)),
        FLAG * bool(doubts) + result,
        ", ".join(state),
        "".join(record.certificates[-1:]),
    )
    return Entry(record.path, cells, tuple(map(in_words, doubts)), record.is_superseded)


def moment(seconds: float) -> str:
    try:
        return f"{datetime.fromtimestamp(seconds, UTC).astimezone():%Y-%m-%d %H:%M}"
    except (OSError, OverflowError, ValueError):  # an imported log may count from zero
        return ""


def _detail(action: str, key: str, value: Any) -> str:
    is_pair = action == "changed" and isinstance(value, list)
    parts = [_plain(key, one) or "nothing" for one in (value if is_pair else [value])]
    return f"{'Data' if key in ('keys', 'work') else title_of(key)}: {' → '.join(parts)}"


def _plain(key: str, value: Any) -> str:
    if key in ("keys", "plan", "work") and isinstance(value, str):  # stored as JSON
        value = json.loads(value)
    if key in ("added", "started", "ended", "not_before", "time", "released") and value:
        return moment(value) if isinstance(value, int | float) else str(value)
    if isinstance(value, dict):
        told = ((name, _plain("", part)) for name, part in value.items())
        return f"({', '.join(f'{title_of(name)} {part}' for name, part in told if part)})".replace(
            "()", ""
        )
    if isinstance(value, list):
        return ", ".join(_plain("", one) for one in value)
    return "" if value is None else " ".join(str(value).split())
