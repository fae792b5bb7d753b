"""Laboratories by code. Results get their codes before the evaluation, and text loses the names."""

import copy
import dataclasses
import hashlib
import re
import string
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ...analysis.comparison.entries import Amount, Entry
from ...analysis.errors import InputError
from ...analysis.tables import Table

T = TypeVar("T")

WITHHELD = "[withheld]"
CODE_SYNONYMS = {"lab": "laboratory participant name nmi institute", "code": "id"}
_PREFIXES = ("Lab", "Participant", "Code", "Unnamed")
# Fields that tell things apart, where each name gets a mark of its own. That is not its code,
# which whoever knows an artefact's serial number could then read off.
_IDENTIFYING = {"lab", "repeat_of", "a", "b", "dropped", "artefact", "point", "stage"}
_NEVER_SHOWN = {"uncoded", "source", "shared", "parts", "conditions", "origin", "withhold"}
_NEVER_NAMES = {"unit", "time_unit", "method", "design", "leaf", "role", "sha256", "verdict"}
_COMMON_WORDS = re.compile(
    r"labs?|labor\w*|nation\w*|institut\w*|metrolog\w*|physi\w*|standards?|cent(re|er)|research|bureau"
    r"|pilot|participant|reference|measurements?|calibration|visit|the|and|for|[ivx]+|[pc]?jvs"
)


class Codebook:
    def __init__(
        self, codes: Mapping[str, str], withhold: Iterable[str], files: Sequence[Path]
    ) -> None:
        self.codes = dict(sorted(codes.items(), key=lambda pair: _natural(pair[1])))
        self._by_folded = {_folded(name): code for name, code in codes.items()}
        self._files = {
            text: f"file {number}"
            for spell in (str, lambda path: path.name)
            for number, path in enumerate(files, start=1)
            if len(text := spell(path)) > 1
        }
        words = {word for name in codes for word in (name, *_telling_words(name))}
        words = {w for w in words if _is_telling(w) and not _COMMON_WORDS.fullmatch(_folded(w))}
        self._short = {_folded(word): word for word in words if len(word) < 3}
        """These are names only in their own case."""
        words |= {word.strip() for word in withhold}
        self._pattern = _whole_words(map(_folded, (*words, *codes.values())))
        self._own = set(map(_folded, codes.values()))
        self._marks: dict[str, str] = {}
        self._texts: dict[tuple[str, bool], str] = {}

    def code_of(self, name: str) -> str:
        return self.codes.get(name) or self._by_folded.get(_folded(name), name)

    def coded(self, entries: Sequence[Entry]) -> list[Entry]:
        """Each point's entries in the order of their codes, for the table's own order tells."""
        points = {point: n for n, point in enumerate(dict.fromkeys(e.point for e in entries))}
        found = map(self._coded, entries)
        return sorted(found, key=lambda entry: (points[entry.point], _natural(entry.lab)))

    def decoded(self, message: str) -> str:
        """For an error, which only the pilot sees."""
        names = {code: name for name, code in self.codes.items()}
        if not all(map(_is_telling, names)):
            return message
        return _whole_words(names).sub(lambda match: names[match[0]], message)

    def concealed(self, value: T, field: str = "") -> T:
        """A copy in whose text, at any depth, no laboratory and no file is named."""
        found: Any = value
        if field in _NEVER_SHOWN or field in _NEVER_NAMES:
            return value
        if isinstance(value, str):
            found = self._text(value, field)
        elif isinstance(value, tuple | list):
            parts = [self.concealed(part, field) for part in value]
            found = getattr(type(value), "_make", type(value))(parts)
        elif isinstance(value, dict):
            found = {key: self.concealed(part, field) for key, part in value.items()}
        elif dataclasses.is_dataclass(value) and not isinstance(value, type):
            found = copy.copy(value)
            for name in (one.name for one in dataclasses.fields(value)):
                object.__setattr__(found, name, self.concealed(getattr(value, name), name))
        return found

    def _coded(self, entry: Entry) -> Entry:
        name, code = entry.participant, self.code_of(entry.participant)

        def renamed(parts: Mapping[str, float]) -> dict[str, float]:
            own = f"{name}: "
            return {
                f"{code}: {key.removeprefix(own)}" if key.startswith(own) else key: part
                for key, part in parts.items()
            }

        return replace(
            entry,
            lab=entry.lab.replace(name, code, 1),
            repeat_of=entry.repeat_of and code,
            uncoded=name,
            shared=renamed(entry.shared),
            conditions={k: Amount(a.value, renamed(a.parts)) for k, a in entry.conditions.items()},
        )

    def _text(self, text: str, field: str) -> str:
        if field == "lab" and _folded(text) in self._by_folded:
            return self.code_of(text)
        key = (text, field in _IDENTIFYING)
        if key not in self._texts:
            self._texts[key] = self._without_names(*key)
        return self._texts[key]

    def _without_names(self, text: str, is_identifying: bool) -> str:
        for name in sorted(self._files, key=len, reverse=True):
            text = text.replace(name, self._files[name])
        text = unicodedata.normalize("NFC", text)
        for match in reversed(list(self._pattern.finditer(_folded(text)))):
            start, end = match.span()
            if (
                match[0] in self._own
                or self._short.get(match[0], text[start:end]) != text[start:end]
            ):
                continue
            instead = WITHHELD
            if is_identifying:
                instead = self._marks.setdefault(match[0], f"[withheld {len(self._marks) + 1}]")
            text = text[:start] + instead + text[end:]
        return text


def drawn_codes(names: Sequence[str], secret: str) -> dict[str, str]:
    """The same names and secret give the same codes, in an order that the names do not tell."""
    order = sorted(names, key=lambda name: hashlib.sha256(f"{secret}{name}".encode()).digest())
    letters = string.ascii_uppercase
    marks = letters if len(order) <= len(letters) else map(str, range(1, len(order) + 1))
    taken = [_folded(name) for name in names]
    free = (word for word in _PREFIXES if not any(n.startswith(word.lower()) for n in taken))
    prefix = next(free, "No.")
    return {name: f"{prefix} {mark}" for name, mark in zip(order, marks, strict=False)}


def stated_codes(table: Table, names: Sequence[str]) -> dict[str, str]:
    table.require("lab", "code", hint="A table of codes needs lab and code.")
    codes: dict[str, str] = {}
    taken = {_folded(name) for name in (*names, *table.cells("lab"))}
    for row in table.rows:
        lab, code = row.text("lab"), row.text("code")
        if not lab or lab in codes:
            raise row.error("lab", "each laboratory needs one row, with its name.")
        if not code or _folded(code) in taken:
            raise row.error("code", "must be given, and differ from all names and other codes.")
        taken.add(_folded(code))
        codes[lab] = code
    if missing := [name for name in names if name not in codes]:
        raise InputError(f"{table.path}: no code for {', '.join(missing)}. Add a row for each.")
    return codes


def _telling_words(name: str) -> list[str]:
    """Such as KRISS in KRISS/CJVS."""
    words = re.findall(r"[^\W\d_]{2,}", name)
    return [word for word in words if word.isupper() or (word[0].isupper() and len(word) > 3)]


def _is_telling(name: str) -> bool:
    """A single letter or a number names nobody, and stands in every sentence."""
    return len(name) > 1 and any(map(str.isalpha, name))


def _whole_words(words: Iterable[str]) -> re.Pattern[str]:
    longest_first = sorted(set(words) - {""}, key=len, reverse=True)
    either = "|".join(map(re.escape, longest_first))
    return re.compile(rf"(?<![^\W\d_])(?:{either})(?![^\W\d_])")


def _folded(text: str) -> str:
    """Without case and accents, letter for letter."""
    if text.isascii():
        return text.lower()
    return "".join(unicodedata.normalize("NFKD", letter)[0].lower()[0] for letter in text)


def _natural(code: str) -> list[str]:
    return [part.zfill(9) if part.isdecimal() else part for part in re.split(r"(\d+)", code)]
