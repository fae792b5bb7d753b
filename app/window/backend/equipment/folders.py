"""A laboratory's folder: its details, its benches, and the sequences that use them."""

import contextlib
import functools
import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from .....analysis.errors import InputError
from .....analysis.toml_file import TomlFile
from .....procedures.items import Spec
from ....certificates.details import LABORATORY_FILE
from ....files import write_output
from .. import files
from ..files import Opened, Text
from .kinds import SECTIONS, Table, slots_of, spec_of, tables_in
from .references import Change, changed, mentions

OWN_FOLDER = "My laboratory"
FIRST_BENCH = "Bench 1"
_MOST_FILES = 500


@dataclass(frozen=True)
class Listed:
    path: Path
    name: str
    is_example: bool


def benches_in(folders: Sequence[Path]) -> list[Listed]:
    """Without the examples as they came."""
    found = []
    for path in (path for folder in dict.fromkeys(folders) for path in _files(folder / "benches")):
        if not files.is_untouched_example(path):
            data = _data(path)
            found.append(
                Listed(path, str(data.get("name") or path.stem), bool(data.get("example")))
            )
    return found


def open_laboratory(folder: Path) -> Opened:
    """Its bench that was saved last. A new laboratory gets an empty one."""
    folder = _apart_from_examples(folder)
    if own := [one.path for one in benches_in([folder]) if not one.is_example]:
        return open_bench(max(own, key=os.path.getmtime))
    return new_bench(folder, FIRST_BENCH, "")


def open_bench(path: Path) -> Opened:
    """With the sequence for it that was saved last."""
    opened = files.open_file(path)
    latest = max(sequences_of(path), key=lambda text: text[0].stat().st_mtime, default=None)
    return replace(opened, sequence=latest, whole=True)


def new_bench(folder: Path, name: str, pattern: str) -> Opened:
    """From the bench text `pattern` it takes the models, names and roles, but not one figure."""
    folder = _apart_from_examples(folder)
    for part in ("benches", "sequences", "sessions"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    if not (details := folder / LABORATORY_FILE).exists():
        write_output(details, "# The laboratory's details, for certificates.\n")
    general = {"name": name, "laboratory": str(_data(details).get("name") or OWN_FOLDER)}
    path = files.free_path(folder / "benches", name)
    write_output(path, text := tomlkit.dumps(general))
    if layout := _layout(tomllib.loads(pattern)):
        files.keep_draft(path, files.Draft(text, tomlkit.dumps(general | layout)))
    return open_bench(path)


def sequences_of(bench: Path) -> list[Text]:
    """Those of the bench's laboratory that name it."""
    near = [bench.parent]
    near += [bench.parent.parent / "sequences"] if bench.parent.name == "benches" else []
    found = []
    for path in (path for folder in near for path in _files(folder)):
        with contextlib.suppress(InputError):
            file = TomlFile.read(path)
            if "bench" in file.data and files.bench_named_by(file) == bench:
                found.append((path, file.text))
    return found


def sequences_naming(bench: Path, earlier: Sequence[Change], name: str) -> dict[Path, str]:
    """Those that name the item once the `earlier` changes are made, each with its own name."""
    followed = {path: tomllib.loads(after) for path, _, after in _followers(bench, earlier)}
    return {
        path: str(data.get("name") or path.stem)
        for path, data in followed.items()
        if name in mentions(data).values()
    }


def carry_into_sequences(
    bench: Path, changes: Sequence[Change]
) -> tuple[dict[Path, tuple[str, str]], list[str]]:
    """Those that were rewritten, and why any other was not."""
    written, failures = {}, []
    for path, before, after in _followers(bench, changes):
        if after == before:
            continue
        try:
            files.save(path, after, before)
            written[path] = (before, after)
        except (InputError, OSError) as error:
            failures.append(f"The sequence {path.stem} still has the old names. {error}")
    return written, failures


def _followers(bench: Path, changes: Sequence[Change]) -> Iterator[tuple[Path, str, str]]:
    """Each sequence with its text before and after. An example stays as it came."""
    for path, text in sequences_of(bench):
        if not files.is_untouched_example(path):
            yield path, text, functools.reduce(changed, changes, text)


def _layout(bench: Table) -> dict[str, Any]:
    def bare(item: Table) -> dict[str, Any]:
        keys = ("model", "kind", *slots_of(spec_of(item) or Spec))
        return {key: item[key] for key in keys if key in item}

    layout: dict[str, Any] = {
        section: {name: bare(item) for name, item in tables_in(bench.get(section)).items()}
        for section in SECTIONS
    }
    layout["roles"] = tables_in(bench.get("roles"))
    if sensor := tables_in(bench).get("ambient", {}).get("sensor"):
        layout["ambient"] = {"sensor": sensor}
    return {key: table for key, table in layout.items() if table}


def _apart_from_examples(folder: Path) -> Path:
    return folder / OWN_FOLDER if _data(folder / LABORATORY_FILE).get("example") else folder


def _files(folder: Path) -> list[Path]:
    """Without the hidden ones, and the old versions that saving has kept."""
    paths = (p for p in folder.glob("*.toml") if not re.search(r"^\.|\.kept(-\d+)?$", p.stem))
    return sorted(paths)[:_MOST_FILES]


def _data(path: Path) -> dict[str, Any]:
    try:
        return TomlFile.read(path).data
    except InputError:
        return {}
