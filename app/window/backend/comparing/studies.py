"""A study as the window changes it. Its file changes only when it is saved."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from .....analysis.comparison.entries import Decision
from .....analysis.comparison.study.file import LISTS_OF_FILES, SINGLE_FILES, Study, keys_of_design
from .....analysis.errors import InputError
from .....analysis.tables.options import DEFAULT_OPTIONS, TableOptions
from .....analysis.toml_file import TomlFile, load_toml
from ....files import write_output

Data = dict[str, Any]


@dataclass(frozen=True)
class Question:
    paths: tuple[Path, ...] = ()
    method: str | None = None
    decisions: tuple[Decision, ...] = ()
    options: TableOptions = DEFAULT_OPTIONS
    study: Data | None = None
    """The study's keys, once its form has been used."""

    @property
    def is_of_study(self) -> bool:
        return self.paths[0].suffix.lower() == ".toml"

    @property
    def study_path(self) -> Path:
        """Where the study is, or would be."""
        first = self.paths[0]
        return first if self.is_of_study else first.with_name(f"{first.stem}-study.toml")


def read_study(question: Question) -> Data:
    """For the form, which needs a list wherever there may be several files."""
    if question.study is not None:
        return question.study
    return _with_lists(TomlFile.read(question.paths[0]).data) if question.is_of_study else {}


def study_text(question: Question, folder: Path | None = None, options: Data | None = None) -> str:
    """With its files named from `folder`. What has not changed keeps its layout and comments.

    `options` say how the open tables are read.
    """
    own = question.study_path.parent
    data = dict(read_study(question))
    if not question.is_of_study:
        names = [str(path.absolute()) for path in question.paths]
        data["results"] = [{"file": one, "tables": options} if options else one for one in names]
    if meant := keys_of_design(str(data.get("design", "plain")).strip().lower()):
        data = {k: v for k, v in data.items() if k in meant or k not in Study.model_fields}
    data = _with_files(data, lambda name: _named_from(folder or own, own, name))
    text = TomlFile.read(question.paths[0]).text if question.is_of_study else ""
    document = tomlkit.parse(text)
    _update(document, _with_lists(load_toml(text)), data)
    return tomlkit.dumps(document)


def save_study(question: Question, path: Path) -> list[Path]:
    """With the method, the decisions and the tables' options that were chosen in the window."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a study's name must end in .toml.")
    data = dict(read_study(question))
    if question.method:
        data["method"] = question.method
    for decision in question.decisions:
        ruling = {"lab": decision.lab, "reason": decision.reason}
        ruling |= {"point": decision.point} if decision.point else {}
        for key in ("exclude", "include"):
            same = (decision.lab, decision.point)
            kept = [one for one in data.get(key, ()) if (one["lab"], one.get("point", "")) != same]
            data[key] = [*kept, ruling] if (key == "include") == decision.include else kept
    data = {key: value for key, value in data.items() if value != []}
    stated = vars(question.options).items()
    options = {k: list(v) if isinstance(v, tuple) else v for k, v in stated if v is not None}
    write_output(path, study_text(replace(question, study=data), path.parent, options))
    return [path]


def _with_lists(data: Data) -> Data:
    return _with_files(data, lambda name: name)


def _with_files(data: Data, change: Callable[[str], str]) -> Data:
    def changed(one: Any) -> Any:
        if isinstance(one, dict) and "file" in one:
            return {**one, "file": changed(one["file"])}
        return change(one) if isinstance(one, str) else one

    found = dict(data)
    for key, value in data.items():
        if key in LISTS_OF_FILES:
            found[key] = list(map(changed, value if isinstance(value, list) else [value]))
        elif key in SINGLE_FILES:
            found[key] = changed(value)
        elif key == "report" and isinstance(value, dict):
            found[key] = _with_files(value, change)
    return found


def _named_from(folder: Path, own: Path, name: str) -> str:
    if folder == own and not Path(name).is_absolute():
        return name
    path = (own / name.replace("\\", "/")).resolve()
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _update(table: Any, old: Data, new: Data) -> None:
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            _update(table[key], old[key], value)
        elif value != old.get(key):
            table[key] = value
