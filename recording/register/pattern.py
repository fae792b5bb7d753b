"""A laboratory's pattern for certificate numbers, such as C-{year}-{number:04}."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date

_LONGEST = 100
_COUNTER = re.compile(r"\{number(?::0?([1-9]))?\}")
_DATE_FIELDS = {"{year}": "%Y", "{yy}": "%y", "{month}": "%m", "{day}": "%d"}
_ADVICE = (
    'Write it like "C-{year}-{number:04}". The fields are {number}, {year}, {yy}, {month} and '
    "{day}."
)


@dataclass(frozen=True)
class Series:
    """The numbers that differ only in their counter."""

    before: str
    after: str
    digits: int

    @property
    def key(self) -> str:
        """The same whatever the padding, so that 0007 is followed by 008 and not by 001."""
        return plain(f"{self.before}{{}}{self.after}")

    def number(self, counter: int) -> str:
        return f"{self.before}{str(counter).zfill(self.digits)}{self.after}"

    def counter_of(self, number: str) -> int | None:
        before, after = (re.escape(plain(part)) for part in (self.before, self.after))
        found = re.fullmatch(f"{before}([0-9]{{1,15}}){after}", plain(number))
        return int(found[1]) if found else None


def series_of(pattern: str, day: date) -> Series:
    """Raises `ValueError` for what is no pattern."""
    if len(pattern) > _LONGEST or not pattern.isprintable():
        raise ValueError(f"a pattern is one line of at most {_LONGEST} characters. {_ADVICE}")
    text = pattern.strip()
    for field, code in _DATE_FIELDS.items():
        text = text.replace(field, day.strftime(code))
    if unknown := re.search(r"\{[^{}]*\}?|\}", _COUNTER.sub("", text)):
        raise ValueError(f"{unknown[0]} is no field of a pattern. {_ADVICE}")
    if len(parts := _COUNTER.split(text)) != 3:
        raise ValueError(f"a pattern needs {{number}} once. {_ADVICE}")
    return Series(parts[0], parts[2], int(parts[1] or 1))


def plain(number: str) -> str:
    """Two numbers that a reader would take for one have the same plain form."""
    letters = unicodedata.normalize("NFKC", number).casefold()
    kinds = ((letter, unicodedata.category(letter)) for letter in letters)
    return "".join(
        "-" if kind == "Pd" or letter == "\N{MINUS SIGN}" else letter
        for letter, kind in kinds
        if kind[0] not in "ZC"
    )
