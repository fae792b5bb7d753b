"""Certificate numbers, from the register beside the laboratory file."""

import hashlib
import json
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from ..analysis.errors import InputError
from ..recording.register import numbers
from ..recording.register.database import Register, reading, register_path, writing
from ..recording.register.labels import job_named_in, measurement_key
from ..recording.register.numbers import Issued
from ..recording.register.pattern import Series, plain, series_of
from ..recording.session import Header
from .files import EXAMPLES

__all__ = [
    "DEFAULT_PATTERN",
    "Issued",
    "Number",
    "Numbering",
    "check_pattern",
    "job_named_in",
    "subject_of",
]

DEFAULT_PATTERN = "C-{year}-{number:04}"
_SIMULATED = "SIMULATED-"


def check_pattern(pattern: str) -> str:
    """Raises `ValueError`, as a model's validator does."""
    series_of(pattern, date(2000, 1, 1))
    return pattern


def subject_of(headers: Iterable[Header], items: Iterable[str], runs: Iterable[object] = ()) -> str:
    """What a certificate is about. Another one about the same is its correction.

    Its last word is a digest, and the others are the measurements that it rests on.
    """
    measurements = sorted(map(measurement_key, headers))
    facts = json.dumps([measurements, sorted(items), sorted(map(str, runs))])
    return " ".join([*measurements, hashlib.sha256(facts.encode("ascii")).hexdigest()[:32]])


@dataclass(frozen=True)
class Number:
    text: str
    issued: date
    replaces: str = ""
    is_new: bool = True
    """False where this very certificate was issued before, perhaps in another format."""
    used_before: Issued | None = None
    """Another certificate that has this typed number."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Numbering:
    laboratory_file: Path
    pattern: str = DEFAULT_PATTERN
    simulated: bool = False

    @property
    def is_kept(self) -> bool:
        """The packaged example, which stands in where a laboratory has no file, has no register."""
        return self.laboratory_file.resolve().parent != EXAMPLES.resolve()

    def holder_of(self, number: str) -> Issued | None:
        with reading(self._path) as register:
            return next(iter(_holders(numbers.all_issued(register), number)), None)

    def preview(
        self, subject: str, content: str, on: date, typed: str = "", replaces: str = ""
    ) -> Number:
        """What `issue` would give now."""
        wanted = Issued(typed, on, "", self.simulated, "", 0, subject, content, replaces)
        with reading(self._path) as register:
            return self._decide(register, wanted)[1]

    def issue(
        self,
        subject: str,
        content: str,
        on: date,
        typed: str = "",
        replaces: str = "",
        customer: str = "",
        item: str = "",
        job: str = "",
    ) -> Number:
        """`content` is a digest of all that the certificate says but its number and date."""
        about = (subject, content, replaces, customer, item, job)
        wanted = Issued(typed, on, secrets.token_hex(8), self.simulated, "", 0, *about)
        with writing(self._own_path()) as register:
            numbers.reconcile_ledger(register)
            entry, number = self._decide(register, wanted)
            if number.is_new:
                numbers.add(register, entry)
        self._write_ledger()
        return number

    def continue_after(self, number: str, on: date) -> str:
        """For numbers that were given elsewhere: none up to this one is given. Returns the next."""
        series = self._series(on)
        if (counter := series.counter_of(number)) is None:
            raise InputError(
                f"{number!r} is not of the present series, whose first is {series.number(1)}. "
                "Check it, and the pattern in the laboratory file."
            )
        entry = Issued(number, on, secrets.token_hex(8), self.simulated, series.key, counter)
        with writing(self._own_path()) as register:
            numbers.reconcile_ledger(register)
            numbers.add(register, entry, "skipped up to")
            following = numbers.next_counter(numbers.all_issued(register), series)
        self._write_ledger()
        return series.number(following)

    @property
    def _path(self) -> Path:
        return register_path(self.laboratory_file)

    def _own_path(self) -> Path:
        if not self.is_kept:
            raise InputError("Numbers need a laboratory file of your own. `init` writes one.")
        return self._path

    def _write_ledger(self) -> None:
        """After the commit, so that a kill in between leaves no gap in the numbers."""
        with writing(self._path) as register:
            numbers.reconcile_ledger(register)

    def _series(self, on: date) -> Series:
        try:
            series = series_of(self.pattern, on)
        except ValueError as error:
            raise InputError.at(str(error), self.laboratory_file) from None
        return replace(series, before=_SIMULATED * self.simulated + series.before)

    def _decide(self, register: Register, wanted: Issued) -> tuple[Issued, Number]:
        issued, typed = numbers.all_issued(register), wanted.number
        earlier = [one for one in issued if one.subject and one.subject == wanted.subject]
        holders = _holders(issued, typed) if typed else []
        # A certificate that has been replaced is not brought back by undoing the correction.
        candidates = [one for one in earlier if one in holders] if typed else earlier[-1:]
        same = next((one for one in reversed(candidates) if _says_the_same(one, wanted)), None)
        entry = same or self._new(issued, earlier, wanted)
        other = next((one for one in holders if one is not same), None)
        warnings = [_used_before(entry.number, other)] if other else []
        if same and same.replaced_by:
            warnings.append(f"Certificate {same.number} has been replaced by {same.replaced_by}.")
        if not (same or typed or self.simulated):
            warnings += _copy_warning(register)
        facts = (entry.number, entry.issued, entry.replaces, same is None, other, tuple(warnings))
        return entry, Number(*facts)

    def _new(self, issued: list[Issued], earlier: list[Issued], wanted: Issued) -> Issued:
        if not wanted.number:
            series = self._series(wanted.issued)
            counter = numbers.next_counter(issued, series)
            text = series.number(counter)
            wanted = replace(wanted, number=text, series=series.key, counter=counter)
        if earlier and not wanted.replaces and plain(earlier[-1].number) != plain(wanted.number):
            return replace(wanted, replaces=earlier[-1].number)
        return wanted


def _says_the_same(one: Issued, wanted: Issued) -> bool:
    return one.content == wanted.content and plain(wanted.replaces) in ("", plain(one.replaces))


def _holders(issued: list[Issued], number: str) -> list[Issued]:
    key = plain(number)
    return [one for one in issued if plain(one.number) == key]


def _used_before(number: str, other: Issued) -> str:
    whose = ", ".join(filter(None, (other.item, other.customer)))
    return (
        f"The number {number} was used before, on {other.issued}{f' ({whose})' if whose else ''}. "
        "Two certificates must not share a number: leave it out, and the register gives the next."
    )


def _copy_warning(register: Register) -> list[str]:
    stored = register.fact("original")
    original = Path(json.loads(stored)) if stored else register.path
    if original == register.path.resolve() or original == register.path or not original.exists():
        return []
    return [
        f"{register.path} is a copy of {original}, and the two give the same numbers. Use only "
        "one, or give each laboratory file its own pattern."
    ]
