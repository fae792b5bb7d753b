"""The certificate numbers that have been given.

Each is also appended to a text file beside the register. A restored backup, or a register made
anew, takes from there the numbers that it lacks.
"""

import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from ..disk import sync_folder
from ..errors import RegisterError
from .database import Register
from .pattern import Series, plain

LEDGER_NAME = "register-numbers.jsonl"
_LARGEST_LEDGER = 200 * 10**6


@dataclass(frozen=True)
class Issued:
    number: str
    issued: date
    uid: str
    simulated: bool = False
    series: str = ""
    """Empty for a typed number, which moves no counter."""
    counter: int = 0
    subject: str = ""
    """What was certified. Empty for a number that was given outside the register."""
    content: str = ""
    """A digest of what the certificate says."""
    replaces: str = ""
    customer: str = ""
    item: str = ""
    job: str = ""
    replaced_by: str = ""

    @property
    def measurements(self) -> list[str]:
        return measurements_in(self.subject)


def measurements_in(subject: str) -> list[str]:
    """The keys of the measurements that a certificate rests on."""
    return subject.split()[:-1]


def all_issued(register: Register) -> list[Issued]:
    """Oldest first, with those that only the ledger has."""
    known = _in_register(register)
    found = list(
        (known | {k: v for k, v in _in_ledger(register).items() if k not in known}).values()
    )
    successors = {plain(one.replaces): one.number for one in found if one.replaces}
    return [
        replace(one, replaced_by=later) if (later := successors.get(plain(one.number))) else one
        for one in found
    ]


def next_counter(issued: list[Issued], series: Series) -> int:
    key = series.key
    counter = 1 + max((one.counter for one in issued if one.series == key), default=0)
    # Typed numbers, and those of an earlier pattern, may lie in the way.
    taken = {series.counter_of(one.number) for one in issued if one.series != key}
    while counter in taken:
        counter += 1
    return counter


def add(register: Register, one: Issued, action: str = "issued") -> None:
    values = _values(one)
    register.insert("certificates", values | {"plain": plain(one.number)})
    told = {key: values[key] for key in ("customer", "item", "replaces") if values[key]}
    register.note(action, f"certificate {one.number}", told)


def reconcile_ledger(register: Register) -> None:
    """Give each of the two what only the other has. The transaction keeps other writers out."""
    known, listed = _in_register(register), _in_ledger(register)
    for one in (one for uid, one in listed.items() if uid not in known):
        add(register, one, "recovered")
    if lacking := [one for uid, one in known.items() if uid not in listed]:
        _append(register.path.with_name(LEDGER_NAME), lacking)


def _values(one: Issued) -> dict[str, Any]:
    values = asdict(one) | {"issued": one.issued.isoformat()}
    del values["replaced_by"]
    return values


def _issued(values: dict[str, Any]) -> Issued:
    texts = ("number", "uid", "series", "subject", "content", "replaces", "customer", "item", "job")
    return Issued(
        issued=date.fromisoformat(values["issued"]),
        simulated=bool(values["simulated"]),
        counter=int(values["counter"]),
        **{key: str(values[key]) for key in texts},
    )


def _in_register(register: Register) -> dict[str, Issued]:
    rows = register.execute("SELECT * FROM certificates ORDER BY id")
    return {row["uid"]: _issued(row) for row in rows}


def _in_ledger(register: Register) -> dict[str, Issued]:
    path, found = register.path.with_name(LEDGER_NAME), {}
    if not path.exists():
        return found
    if path.stat().st_size > _LARGEST_LEDGER:
        raise RegisterError(f"{path}: larger than the limit of 200 MB. Restore it from a copy.")
    for line in path.read_bytes().splitlines():
        try:
            one = _issued(json.loads(line))
        except (ValueError, TypeError, LookupError, RecursionError, OverflowError):
            continue  # torn by a kill; the register has that number, and writes it again
        found[one.uid] = one
    return found


def _append(path: Path, issued: Iterable[Issued]) -> None:
    lines = "".join(json.dumps(_values(one)) + "\n" for one in issued).encode("ascii")
    with path.open("ab+") as file:
        file.seek(max(file.tell() - 1, 0))
        is_torn = file.read(1) not in (b"", b"\n")
        file.write(b"\n" * is_torn + lines)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(path.parent)
