"""Reading, checking and saving the files that the window edits."""

import functools
import os
import shutil
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from ....analysis.errors import InputError
from ....analysis.text import read_text
from ....analysis.toml_file import TomlFile
from ....procedures.bench import Bench
from ....procedures.catalogue import plugin_warnings
from ....procedures.items import InstrumentSpec
from ....procedures.sequences.forecast import forecast
from ....procedures.sequences.sequence import Step
from ....procedures.sequences.titles import table_titles
from ....recording.disk import discard, patiently
from ....recording.overview import read_overview
from ...files import EXAMPLES, keep_beside, write_output
from ...inspection import TableKind, inspect_file
from ...runs import preflight
from ...runs.briefing import Briefing, briefing, with_prompts
from ...runs.identify import Contact, first_contact
from ...runs.launch import choose_rig
from ...runs.operator import TerminalOperator
from ..text.words import in_words, place_in_words

Text = tuple[Path, str]
FIRST_EXAMPLE = "vi-reversal"
_SESSION_SUFFIXES = (".h5", ".hdf5", ".journal")


@dataclass(frozen=True)
class Opened:
    kind: Literal["sequence", "bench", "session", "comparison", "table"]
    path: Path
    sequence: Text | None = None
    bench: Text | None = None
    status: str = ""
    table_kind: TableKind = "results"


@dataclass(frozen=True)
class Problem:
    place: tuple[str | int, ...] = ()
    message: str = ""
    in_bench: bool = False

    def __bool__(self) -> bool:
        return bool(self.message)

    def __str__(self) -> str:
        where = place_in_words(self.place)
        return f"{where}: {in_words(self.message)}" if where else in_words(self.message)


@dataclass(frozen=True)
class Checked:
    problem: Problem = Problem()
    bench_is_sound: bool = False
    duration: float = 0.0
    highest_voltage: float = 0.0
    step_durations: dict[int, float] = field(default_factory=dict)
    step_titles: dict[int, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def open_file(path: Path) -> Opened:
    """Finds out what kind of file this is."""
    path = Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps the name that the user knows)
    if path.suffix.lower() in _SESSION_SUFFIXES:
        status = read_overview(path).session.status
        session = path.with_name(path.name.removesuffix(".journal"))
        return Opened("session", session.resolve(), status=status)
    if path.suffix.lower() != ".toml":
        found = inspect_file(path)
        # Results under headings of their own look like a log that has no time.
        is_other = found.kind in ("budget", "history") or (found.kind == "log" and found.time)
        return Opened("table" if is_other else "comparison", path, table_kind=found.kind)
    file = TomlFile.read(path)
    if "steps" in file.data or "bench" in file.data:
        named = str(file.data.get("bench", "")).replace("\\", "/")
        bench = Path(os.path.normpath(path.parent / named))
        found = (bench, TomlFile.read(bench).text) if bench.is_file() else None
        return Opened("sequence", path, (path, file.text), found)
    if file.data.keys() & {"instruments", "ambient", "roles"}:
        return Opened("bench", path, bench=(path, file.text))
    if "inputs" in file.data:
        return Opened("table", path, table_kind="budget")
    if not file.data:
        raise file.error((), "the file is empty. Open a sequence, a bench or a study.")
    return Opened("comparison", path)


@functools.cache
def example_names(kind: str) -> list[str]:
    return sorted(path.stem for path in (EXAMPLES / kind).glob("*.toml"))


def open_example(folder: Path, name: str) -> Opened:
    """Copies the examples that the folder lacks. One that the user has edited stays."""
    for source in EXAMPLES.rglob("*"):
        target = folder / source.relative_to(EXAMPLES)
        if source.suffix in (".toml", ".csv") and not target.exists():
            write_output(target, source.read_bytes())
    return open_file(folder / name)


def open_first(sequence: Path | None, bench: Path | None, here: Path, examples: Path) -> Opened:
    """What was open last; or else the first example, from this folder if `init` has filled it."""
    name = f"sequences/{FIRST_EXAMPLE}.toml"
    last = [path for path in (sequence, bench) if path and path.is_file()]
    if (here / name).is_file() and not any(path.is_relative_to(here) for path in last):
        return open_file(here / name)
    return open_file(last[0]) if last else open_example(examples, name)


def check(bench_text: Text, sequence_text: Text | None, simulate: bool, folder: Path) -> Checked:
    """The check that a run makes. Its session would go into `folder`."""
    try:
        if sequence_text is None:
            Bench.parse(bench_text[1], bench_text[0])
            return Checked(bench_is_sound=True, warnings=tuple(plugin_warnings()))
        found = _checked(bench_text, sequence_text, preflight.Use(folder / "new.h5", simulate))
    except InputError as error:
        return Checked(_problem(error, bench_text[0]))
    problem = _problem(found.problems[0], bench_text[0]) if found.problems else Problem()
    checked = Checked(
        problem, found.bench is not None, warnings=(*plugin_warnings(), *found.warnings)
    )
    if (sequence := found.sequence) is None:
        return checked
    now, alone = time.time(), sequence.general.model_copy(update={"autocal": None})
    return replace(
        checked,
        duration=forecast(sequence, now).duration,
        highest_voltage=max((abs(d.volts) for s in sequence.steps for d in s.demands), default=0.0),
        step_titles=table_titles(sequence),
        step_durations={
            number: forecast(replace(sequence, items=tuple(items), general=alone), now).duration
            for number, items in found.tables.items()
            if isinstance(items[0], Step)
        },
    )


def brief(bench_text: Text, sequence_text: Text) -> Briefing:
    """When the sequence would end, and when it would need a person, if it began now."""
    sequence = with_prompts(_checked(bench_text, sequence_text, preflight.TRIAL).sound())
    now = time.time()
    return briefing(sequence, forecast(sequence, now), now)


def _checked(bench_text: Text, sequence_text: Text, use: preflight.Use) -> preflight.Checked:
    bench, sequence = (TomlFile.parse(text, path) for path, text in (bench_text, sequence_text))
    return preflight.check(sequence, bench, use)


def _problem(error: InputError, bench: Path) -> Problem:
    return Problem(error.place, error.reason if error.place else str(error), error.file == bench)


def save(path: Path, text: str, as_read: str | None) -> None:
    """All or nothing, and never over what somebody else has written since `as_read`."""
    old = path.read_bytes() if path.is_file() else b""
    if old and as_read is not None and read_text(path) not in (as_read, text):
        raise InputError(
            f"{path}: another program has changed this file since it was opened, so nothing was "
            "written. Save yours under another name, or open the file again to drop your changes."
        )
    content = text.replace("\n", "\r\n") if b"\r\n" in old else text
    if not old or (as_read is None and path.suffix.lower() != ".toml"):
        write_output(path, content)
        return
    path = path.resolve()
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: the file is read-only. Save yours under another name.")
    temporary = path.with_name(f".{path.name}.saving")
    discard(temporary)
    try:
        if as_read is None and old != content.encode("utf-8", "replace"):
            keep_beside(path)
        write_output(temporary, content)
        shutil.copymode(path, temporary)
        patiently(lambda: temporary.replace(path))
    finally:
        discard(temporary)


def contact(bench_text: Text, name: str, simulate: bool) -> Contact:
    bench = Bench.parse(bench_text[1], bench_text[0])
    item = bench.items[name]
    assert isinstance(item, InstrumentSpec)
    rig = choose_rig(bench, TerminalOperator(), simulate)
    return first_contact(bench, [item], rig)[0]
