"""The bench with which a session goes on, when its file may have changed since it began."""

import contextlib
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.toml_file import TomlFile
from ..bench import Bench
from ..items import CONNECTION_KEYS
from ..safety.stricter import LIMIT_KEYS, with_stricter_limits

_MAY_CHANGE = (*CONNECTION_KEYS, *LIMIT_KEYS)
JOB_ITEM_MARK = "\n# The job's item.\n"
"""What follows it in a session's bench is a customer's item, which no bench file has."""


def later_bench(stored: Bench, named: Path | None) -> tuple[TomlFile, list[str]]:
    """With the `named` file's addresses and the strictest limits; and what differs."""
    file, changes = stored.file, []
    if named:
        bench = Bench.read(named)
        new = _with_job_item(bench.file, file)
        mains = ["mains"] * (bench.general.mains != stored.general.mains)
        for name in _other_changes(file, new) + mains:
            raise new.error(
                (),
                f"'{name}' differs from the session's own bench. "
                "Only addresses and limits may change.",
            )
        changes += with_stricter_limits(file, new)[1]
        file = with_stricter_limits(new, file)[0]
    path = stored.file.path
    if path.is_file() and not (named and named.samefile(path)):
        try:
            on_disk = _with_job_item(TomlFile.read(path), stored.file)
        except InputError as error:
            return file, [*changes, f"the bench file's present limits are not known: {error}"]
        changes += with_stricter_limits(stored.file, on_disk)[1]
        file = with_stricter_limits(file, on_disk)[0]
        if others := ", ".join(_other_changes(stored.file, on_disk)):
            changes.append(f"{path} has other data for {others}. The session keeps its own.")
    return file, changes


def _with_job_item(file: TomlFile, stored: TomlFile) -> TomlFile:
    _, mark, item = stored.text.rpartition(JOB_ITEM_MARK)
    with contextlib.suppress(InputError):  # the file may have an item of that name by now
        return TomlFile.parse(file.text + mark + item, file.path) if mark else file
    return file


def _other_changes(old: TomlFile, new: TomlFile) -> list[str]:
    before, after = _facts(old), _facts(new)
    return [name for name in before | after if before.get(name) != after.get(name)]


def _facts(file: TomlFile) -> dict[str, object]:
    tables = ("roles", "ambient", "budget")
    facts: dict[str, object] = {key: file.data.get(key) or None for key in tables}
    for section in (file.data.get(key) for key in ("instruments", "standards")):
        for name, table in section.items() if isinstance(section, dict) else ():
            keys = table if isinstance(table, dict) else {}
            facts[name] = {key: keys[key] for key in keys if key not in _MAY_CHANGE}
    return facts
