"""Reading, checking and saving the files that the window edits."""

import contextlib
import functools
import itertools
import json
import os
import re
import shutil
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from ....analysis.errors import InputError
from ....analysis.text import read_bytes, read_text
from ....analysis.toml_file import MOST_MEGABYTES, TomlFile, load_toml
from ....procedures.bench import Bench, BenchFile
from ....procedures.catalogue import plugin_warnings
from ....procedures.sequences.forecast import forecast
from ....procedures.sequences.sequence import Step
from ....procedures.sequences.titles import table_titles
from ....recording.disk import discard, patiently
from ....recording.overview import read_overview
from ...certificates.details import LABORATORY_FILE
from ...files import EXAMPLES, keep_beside, write_output
from ...inspection import TableKind, inspect_file
from ...runs import preflight
from ...runs.briefing import Briefing, briefing, with_prompts
from ...supervision.servers import server_of
from ..text.words import in_words, place_in_words
from .links import link_errors, links_of

Text = tuple[Path, str]
FIRST_EXAMPLE = "vi-reversal"
_SESSION_SUFFIXES = (".h5", ".hdf5", ".journal")


@dataclass(frozen=True)
class Draft:
    """Changes that are not saved. They lie beside the file, which stays fit for `safe`."""

    base: str
    """The file's text when they began."""
    text: str
    renamed: tuple[tuple[str, str | None], ...] = ()
    """Items' old and new names, which the sequences get when the bench is saved."""


@dataclass(frozen=True)
class Details:
    """The laboratory file of a bench."""

    path: Path = Path()
    text: str = ""
    draft: Draft | None = None
    problem: str = ""
    """Why it cannot be read."""


@dataclass(frozen=True)
class Opened:
    kind: Literal["sequence", "bench", "session", "comparison", "table"]
    path: Path
    sequence: Text | None = None
    bench: Text | None = None
    status: str = ""
    table_kind: TableKind = "results"
    draft: Draft | None = None
    """The bench's."""
    details: Details = Details()
    whole: bool = False
    """True if the sequence that was open shall not stay with this bench."""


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
    bad_link: Problem = Problem()
    """It keeps the bench from being saved, but no run that does without that instrument."""
    server: int | None = None
    """The port of the `sim serve` that is behind one of the bench's addresses."""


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
        is_other = found.kind in ("budget", "history", "ratios") or (
            found.kind == "log" and found.time
        )
        return Opened(
            "table" if is_other or found.is_run else "comparison", path, table_kind=found.kind
        )
    file = TomlFile.read(path)
    if "steps" in file.data or "bench" in file.data:
        opened, bench = Opened("sequence", path, (path, file.text)), bench_named_by(file)
        return _with_bench(opened, TomlFile.read(bench)) if bench.is_file() else opened
    is_empty_bench = "laboratory" in file.data and file.data.keys() <= BenchFile.model_fields.keys()
    if is_empty_bench or file.data.keys() & {"instruments", "ambient", "roles"}:
        return _with_bench(Opened("bench", path), file)
    if "inputs" in file.data:
        return Opened("table", path, table_kind="budget")
    if not file.data:
        raise file.error((), "the file is empty. Open a sequence, a bench or a study.")
    return Opened("comparison", path)


def bench_named_by(sequence: TomlFile) -> Path:
    return _beside(sequence.path, sequence.data.get("bench", ""))


def details_of(bench: Path, named: object) -> Details:
    """`named` is the bench's `laboratory_file`. A file that is not there yet is empty."""
    near = [folder / LABORATORY_FILE for folder in (bench.parent, bench.parent.parent)]
    path = next(filter(Path.is_file, near), near[bench.parent.name == "benches"])
    path = _beside(bench, named) if named else path
    try:
        text = TomlFile.read(path).text if path.exists() else ""
    except InputError as error:
        return Details(path, problem=str(error))
    return Details(path, text, _draft_of(path, text))


def _beside(file: Path, named: object) -> Path:
    return Path(os.path.normpath(file.parent / str(named).replace("\\", "/")))


def _with_bench(opened: Opened, bench: TomlFile) -> Opened:
    details = details_of(bench.path, bench.data.get("laboratory_file"))
    draft = _draft_of(bench.path, bench.text)
    return replace(opened, bench=(bench.path, bench.text), draft=draft, details=details)


def keep_draft(path: Path, draft: Draft | None) -> None:
    if draft:
        _replace(_draft_path(path), json.dumps(asdict(draft)))
    else:
        discard(_draft_path(path))


def _draft_of(path: Path, text: str) -> Draft | None:
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        stored = json.loads(read_bytes(_draft_path(path), MOST_MEGABYTES * 10**6))
        renamed = tuple((str(old), new and str(new)) for old, new in stored["renamed"])
        if stored["text"] != text and not load_toml(text).get("example"):
            for key in ("text", "base"):
                load_toml(stored[key])
            return Draft(stored["base"], stored["text"], renamed)
    return None


def _draft_path(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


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


def is_untouched_example(path: Path) -> bool:
    originals = (EXAMPLES / path.parent.name / path.name, EXAMPLES / path.name)
    return path.is_file() and any(
        one.is_file() and one.read_bytes() == path.read_bytes() for one in originals
    )


def free_path(folder: Path, name: str) -> Path:
    """A file's name that every system takes, from the name that a person gave."""
    stem = re.sub(r"[\W_]+", "-", name).strip("-").lower()[:60] or "unnamed"
    stem += "-1" * bool(re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem))
    paths = (folder / f"{stem}{f'-{n}' * (n > 1)}.toml" for n in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def open_first(sequence: Path | None, bench: Path | None, here: Path) -> Opened | None:
    """What was open last; or else the first example, if `init` has filled this folder."""
    name = f"sequences/{FIRST_EXAMPLE}.toml"
    last = [path for path in (sequence, bench) if path and path.is_file()]
    if (here / name).is_file() and not any(path.is_relative_to(here) for path in last):
        return open_file(here / name)
    opened = open_file(last[0]) if last else None
    if opened and last[1:] and (opened.bench is None or opened.bench[0] != last[1]):
        return _with_bench(opened, TomlFile.read(last[1]))  # it was not the sequence's own
    return opened


def check(bench_text: Text, sequence_text: Text | None, simulate: bool, folder: Path) -> Checked:
    """The check that a run makes. Its session would go into `folder`."""
    server = server_of(links_of(load_toml(bench_text[1])))
    return replace(_check(bench_text, sequence_text, simulate, folder), server=server)


def _check(bench_text: Text, sequence_text: Text | None, simulate: bool, folder: Path) -> Checked:
    try:
        if sequence_text is None:
            return _of_bench(Bench.parse(bench_text[1], bench_text[0]), Problem(), ())
        found = _checked(bench_text, sequence_text, preflight.Use(folder / "new.h5", simulate))
    except InputError as error:
        return Checked(_problem(error, bench_text[0]))
    problem = _problem(found.problems[0], bench_text[0]) if found.problems else Problem()
    checked = _of_bench(found.bench, problem, found.warnings)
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


def _of_bench(bench: Bench | None, problem: Problem, warnings: Sequence[str]) -> Checked:
    links = [_problem(error, bench.file.path) for error in link_errors(bench)] if bench else []
    is_sound, bad_link = bench is not None and not links, next(iter(links), Problem())
    return Checked(problem, is_sound, warnings=(*plugin_warnings(), *warnings), bad_link=bad_link)


def brief(bench_text: Text, sequence_text: Text) -> Briefing:
    """When the sequence would end, and when it would need a person, if it began now."""
    sequence = with_prompts(_checked(bench_text, sequence_text, preflight.TRIAL).sound())
    now = time.time()
    found = briefing(sequence, forecast(sequence, now), now)
    first = found.lines[0].removeprefix(f"{sequence.name}: ")  # which may be only a file's name
    return replace(found, lines=(f"It takes {first}", *found.lines[1:]))


def _checked(bench_text: Text, sequence_text: Text, use: preflight.Use) -> preflight.Checked:
    bench, sequence = (TomlFile.parse(text, path) for path, text in (bench_text, sequence_text))
    return preflight.check(sequence, bench, use)


def _problem(error: InputError, bench: Path) -> Problem:
    return Problem(error.place, error.reason if error.place else str(error), error.file == bench)


def save_edited(path: Path, text: str, as_read: str | None, new_name: str = "") -> Path:
    """Where it was written: under `new_name` if one is given, and beside an example as a copy."""
    if path.is_relative_to(EXAMPLES):
        raise InputError("This is the program's own example. Use “Save as” to keep your changes.")
    if new_name or (is_untouched_example(path) and read_text(path) != text):
        path, as_read = free_path(path.parent, new_name or f"my {path.stem}"), None
    if as_read is None and load_toml(text).get("example") and _is_real_bench(path):
        raise InputError(f"{path.name} is a real bench, which an example cannot replace.")
    save(path, text, as_read)
    return path


def _is_real_bench(path: Path) -> bool:
    try:
        data = TomlFile.read(path).data
    except InputError:
        return False
    return "laboratory" in data and not data.get("example")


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
    if as_read is None and old != content.encode("utf-8", "replace"):
        keep_beside(path)
    _replace(path, content)


def _replace(path: Path, content: str) -> None:
    temporary = path.with_name(f".{path.name}.saving")
    discard(temporary)
    try:
        write_output(temporary, content)
        if path.exists():
            shutil.copymode(path, temporary)
        patiently(lambda: temporary.replace(path))
    finally:
        discard(temporary)
