"""Customers, items, templates, jobs and holds. Every change to one is noted."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar

from .database import Register

Json = Mapping[str, Any]
JobStatus = Literal["queued", "running", "finished", "failed", "stopped", "interrupted", "removed"]


@dataclass(frozen=True)
class Customer:
    table: ClassVar[str] = "customers"

    name: str
    address: str = ""
    country: str = ""
    email: str = ""
    phone: str = ""
    id: int = 0


@dataclass(frozen=True)
class Item:
    table: ClassVar[str] = "items"

    customer: int
    kind: str
    description: str = ""
    maker: str = ""
    model: str = ""
    serial: str = ""
    keys: Json = field(default_factory=dict)
    """As a bench file writes them for this kind."""
    interval: int = 0
    """The months from one calibration to the next; 0 if the customer wants no reminder."""
    calibrated: date | None = None
    """Its last calibration, where no job of this register did it."""
    name: str = ""
    """What sessions call it. It is given at the first save, and stays."""
    id: int = 0

    @property
    def title(self) -> str:
        what = self.description or " ".join(filter(None, (self.maker, self.model))) or self.kind
        return f"{what}, serial {self.serial}" if self.serial else what


@dataclass(frozen=True)
class Template:
    table: ClassVar[str] = "templates"

    name: str
    kind: str
    plan: Json
    id: int = 0


@dataclass(frozen=True)
class Job:
    """A customer's job, or a sequence file, that waits its turn or has had it."""

    table: ClassVar[str] = "jobs"

    uid: str
    """Its session names it so. Unlike `id`, no other register or restored backup repeats it."""
    title: str
    sequence: Path
    bench: Path
    added: float
    status: JobStatus = "queued"
    position: int = 0
    """Its turn. Below zero it goes before the jobs whose time has come."""
    item: int | None = None
    work: Json = field(default_factory=dict)
    """What was asked for."""
    sequence_text: str = field(default="", repr=False)
    """Of a sequence file, as it was queued."""
    simulate: bool = False
    needs: Json = field(default_factory=dict, repr=False)
    """Its time, prompts and sources, as last worked out."""
    not_before: float | None = None
    started: float | None = None
    ended: float | None = None
    file: Path | None = None
    file_stamp: str = ""
    """The state of the file from which `status` was read."""
    message: str = ""
    id: int = 0

    @property
    def is_simulated(self) -> bool:
        """Also on a served bench."""
        return self.needs.get("is_simulated", self.simulate)


@dataclass(frozen=True)
class Hold:
    """Keeps the queue from starting jobs, until a person releases it."""

    table: ClassVar[str] = "holds"

    cause: str
    """Names the event, so that one which was released is not held again."""
    kind: Literal["trip", "stop", "copy"]
    place: str
    """A line for each way in which the source is known. Without any, every job is held."""
    source: str
    reason: str
    time: float
    released: float | None = None
    id: int = 0


R = TypeVar("R", Customer, Item, Template, Job, Hold)
_DOCUMENTS = ("keys", "plan", "work", "needs")
_PATHS = ("sequence", "bench", "file")
_UNNOTED = ("needs", "file_stamp", "sequence_text", "uid", "cause", "place")


def select(register: Register, kind: type[R], where: str = "1", values: Sequence = ()) -> list[R]:
    """`where` comes from the code; whatever a user wrote goes into `values`."""
    rows = register.execute(f"SELECT * FROM {kind.table} WHERE {where} ORDER BY id", values)
    return [kind(**{k: _loaded(register, k, v) for k, v in dict(row).items()}) for row in rows]


def find(register: Register, kind: type[R], number: int) -> R | None:
    found = select(register, kind, "id = ?", (number,)) if 0 < number < 2**63 else []
    return found[0] if found else None


def save(register: Register, record: R) -> R:
    """Returns it as it is now stored, with its id."""
    values, old = _row(register, record), find(register, type(record), record.id)
    if old is None:
        record = replace(record, id=register.insert(record.table, values))
        register.note("added", _subject(record), _noted(values))
    elif changed := {k: (v, values[k]) for k, v in _row(register, old).items() if v != values[k]}:
        settings = ", ".join(f"{key} = ?" for key in changed)
        statement = f"UPDATE {record.table} SET {settings} WHERE id = ?"
        register.execute(statement, [*(new for _, new in changed.values()), record.id])
        if told := _noted(changed):
            register.note("changed", _subject(record), told)
    return find(register, type(record), record.id) or record


def delete(register: Register, record: Customer | Item | Template) -> None:
    register.execute(f"DELETE FROM {record.table} WHERE id = ?", (record.id,))
    register.note("removed", _subject(record), _noted(_row(register, record)))


def _subject(record: Any) -> str:
    return f"{record.table.removesuffix('s')} {record.id}"


def _noted(values: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in values.items() if k not in _UNNOTED and v not in ("", None, "{}")}


def _row(register: Register, record: Any) -> dict[str, Any]:
    names = (one.name for one in fields(record) if one.name != "id")
    return {name: _stored(register, name, getattr(record, name)) for name in names}


def _stored(register: Register, key: str, value: Any) -> Any:
    if key in _DOCUMENTS:
        return json.dumps(value, ensure_ascii=False, default=lambda moment: moment.isoformat())
    if isinstance(value, Path):
        return register.stored_path(value)
    return value.isoformat() if isinstance(value, date) else value


def _loaded(register: Register, key: str, value: Any) -> Any:
    if value is None:
        return None
    if key in _DOCUMENTS:
        return json.loads(value)
    if key in _PATHS:
        return register.whole_path(value)
    if key == "calibrated":
        return date.fromisoformat(value)
    return bool(value) if key == "simulate" else value
