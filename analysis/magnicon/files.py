"""Finds the files of one run from any of them, and reads their keys and rows."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Literal

from ..errors import InputError
from ..text import decode, read_bytes

Part = Literal["samples", "differences", "configuration", "evaluation"]
SUFFIXES: dict[Part, str] = {
    "configuration": "_cccdrive.cfg",
    "differences": "_bvd.txt",
    "evaluation": "_Results.txt",
    "samples": ".txt",
}
MOST_MEGABYTES = 20
_START = 1 << 14
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class RunFile:
    path: Path
    content: bytes
    lines: list[str]
    keys: dict[str, tuple[int, str]]
    """Each key in lower case, with its line and its value."""
    header: int
    """The line that heads its rows; 0 if it has none."""

    def error(self, reason: str, line: int | None = None) -> InputError:
        return InputError.at(reason, self.path, line)

    def text(self, key: str) -> str:
        return self.keys.get(key.lower(), (0, ""))[1]

    def refusal(self, key: str, reason: str) -> InputError:
        line, value = self.keys[key.lower()]
        return self.error(f"'{key}' is '{value[:40]}': {reason}", line)

    def required(self, key: str) -> str:
        if key.lower() not in self.keys:
            raise self.error(f"'{key}' is missing. Take the file as the bridge wrote it.")
        return self.text(key)

    def number(self, key: str) -> float:
        if (value := number_in(self.required(key))) is None:
            raise self.refusal(key, "that is no number.")
        return value

    def count(self, key: str, least: int = 0) -> int:
        if not (value := self.number(key)).is_integer() or not least <= value <= 10**6:
            raise self.refusal(key, f"it should be a whole number from {least} to a million.")
        return int(value)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, text in enumerate(self.lines[self.header :], self.header + 1):
            if self.header and (cells := text.split()):
                yield line, cells


def number_in(text: str) -> float | None:
    """The bridge's program writes the decimal sign of its computer, and groups no digits."""
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    return value if math.isfinite(value) else None


def part_of(path: Path) -> Part | None:
    """What this file is to a run, if it belongs to one."""
    if path.name.lower().endswith(SUFFIXES["configuration"]):
        return "configuration"
    with contextlib.suppress(InputError, OSError):
        start = read_bytes(path, _START) if path.is_file() else b""
        text = start.replace(b"\0", b"").decode("latin-1").lower()
        if "delta n1/na" in text:
            if "data(v)" in text or "#points" not in text:
                return "samples"
            return "evaluation" if "r(ppm)" in text else "differences"
    return None


def find_run(path: Path) -> dict[Part, RunFile]:
    """Its companions lie beside it, under its own name or under those that its header gives."""
    part = part_of(path)
    assert part, "the caller has asked"
    found: dict[Part, RunFile] = {part: _read(path, part)}
    suffix, written = SUFFIXES[part], found[part].text("data filepath")
    stems = [path.name[: -len(suffix)]] * path.name.lower().endswith(suffix.lower())
    stems += [PureWindowsPath(written).stem] * bool(written)
    try:
        beside = {one.name.lower(): one for one in path.parent.iterdir()}
    except OSError as error:
        raise InputError.at(f"its folder cannot be read ({error.strerror}).", path) from None
    for other, ending in SUFFIXES.items():
        named = (beside.get(f"{stem}{ending}".lower()) for stem in stems)
        if other != part and (companion := next(filter(None, named), None)):
            found[other] = _read(companion, other)
    return found


def missing(files: dict[Part, RunFile]) -> list[str]:
    """The names of those without which there is no ratio."""
    part, given = next(iter(files.items()))
    stem = re.sub(f"(?i){re.escape(SUFFIXES[part])}$", "", given.path.name)
    return [stem + SUFFIXES[one] for one in ("samples", "configuration") if one not in files]


def _read(path: Path, part: Part) -> RunFile:
    content = read_bytes(path, MOST_MEGABYTES * 10**6 + 1)
    if len(content) > MOST_MEGABYTES * 10**6:
        raise InputError.at(f"a file of a run may have {MOST_MEGABYTES} MB at most.", path)
    try:
        text = decode(content, path)
    except InputError:
        text = decode(content, path, "latin-1")
    # Not `splitlines`: the configuration has binary bytes, which it would take for line ends.
    lines, keys, header = text.split("\n"), dict[str, tuple[int, str]](), 0
    for number, line in enumerate(lines, start=1):
        if part == "configuration":
            key, is_key, value = line.partition("=")
        elif line.lstrip().lower().startswith(("data(v)", "#points")):
            header = number
            break
        else:
            key, is_key, value = line.partition(":")
        if is_key:
            keys.setdefault(" ".join(key.lower().split()), (number, value.strip().strip('"')))
    return RunFile(path, content, lines, keys, header)
