"""Writes what was taken from a certificate into a bench file, which otherwise stays as it is."""

import codecs
import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array, InlineTable

from ....analysis.errors import InputError, suggest
from ....analysis.toml_file import TomlFile
from ....procedures.bench import Bench
from ....recording.disk import discard, patiently
from .adoption import adoption
from .changes import Adoption
from .offers import Received, read_offers


def adopt(
    path: Path, bench: Path, name: str, numbers: Sequence[int] = (), trust: Sequence[Path] = ()
) -> Adoption:
    return take(read_offers(path, trust), bench, name, numbers)


def take(
    received: Received, bench: Path, name: str, numbers: Sequence[int], write: bool = True
) -> Adoption:
    return renew(
        bench, name, lambda table, example: adoption(received, table, numbers, example), write
    )


def renew(
    bench: Path, name: str, change_of: Callable[[Any, bool], Adoption], write: bool = True
) -> Adoption:
    """`change_of` gets the item's table, and whether the bench is an example."""
    file = TomlFile.read(bench)
    table = file.at(_place_of(file, name))
    try:
        change = change_of(table, file.data.get("example") is True)
    except (AttributeError, TypeError):
        Bench(file)  # a table of the wrong shape is named there
        raise
    if change.changes:
        text = with_adoption(file.text, bench, name, change)
        try:
            Bench.parse(text, bench)
        except InputError as error:
            reason = f"{error.reason} Nothing was written."
            raise file.error(error.place, reason) from None
        if write:
            _replace(bench, text)
    return change


def with_adoption(text: str, path: Path, name: str, change: Adoption) -> str:
    """The record goes under the item's heading, as comments."""
    file, document = TomlFile.parse(text, path), tomlkit.parse(text)
    section, _ = place = _place_of(file, name)
    tables: Any = document[section]
    for one in change.changes:
        holder: Any = tables[name]
        whole: Any = change.table
        keys: Any = one.place[:-1]
        for key in keys:
            whole = whole[key]
            if key == "ranges" and key not in holder:
                holder[key] = _no_tables(holder)
            elif isinstance(key, int) and key == len(holder):
                _append(holder, whole)
            holder = holder[key]
        _set(holder, one.place[-1], one.new)
    lines = document.as_string().split("\n")
    heading = (TomlFile.parse("\n".join(lines), path).error(place, "").line or 1) - 1
    after = heading + lines[heading].lstrip().startswith("[")
    comments = ("# " + "".join(filter(str.isprintable, line)) for line in change.record)
    written = "\n".join([*lines[:after], *comments, *lines[after:]])
    expected = file.data | {section: file.data[section] | {name: change.table}}
    if TomlFile.parse(written, path).data != expected:
        raise file.error(place, "its layout cannot be kept. Write the item as one plain table.")
    return written


def _no_tables(holder: Any) -> Any:
    return tomlkit.array() if isinstance(holder, InlineTable) else tomlkit.aot()


def _append(tables: Any, keys: dict[str, Any]) -> None:
    is_inline = isinstance(tables, Array)
    table = tomlkit.inline_table() if is_inline else tomlkit.table()
    for key, value in keys.items():
        _set(table, key, value)
    if not is_inline:
        table.add(tomlkit.nl())
    tables.append(table)


def _set(holder: Any, key: Any, value: Any) -> None:
    old = holder.get(key)
    if isinstance(value, dict) and isinstance(old, dict) and not isinstance(old, InlineTable):
        old.update(value)  # it has a heading, or dotted keys
        for stale in old.keys() - value.keys():
            del old[stale]
    elif isinstance(value, dict):
        parts = (f"{name} = {tomlkit.item(part).as_string()}" for name, part in value.items())
        holder[key] = tomlkit.value(f"{{ {', '.join(parts)} }}")
    else:
        holder[key] = value


def _place_of(file: TomlFile, name: str) -> tuple[str, str]:
    sections = {key: file.data.get(key) for key in ("standards", "instruments")}
    items = {
        item: section
        for section, tables in sections.items()
        for item, table in (tables.items() if isinstance(tables, dict) else ())
        if isinstance(table, dict)
    }
    if name not in items:
        raise InputError.at(f"it has no item '{name}'. {suggest(name, items)}", file.path)
    return items[name], name


def _replace(path: Path, text: str) -> None:
    """All or nothing, with the line ends that the file had."""
    target = path.resolve()
    temporary = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with target.open("rb+") as file:  # so that a read-only file is refused
            old = file.read()
        text = text.replace("\n", "\r\n") if b"\r" in old else text
        with temporary.open("wb") as file:
            file.write(text.encode("utf-8-sig" if old.startswith(codecs.BOM_UTF8) else "utf-8"))
            file.flush()
            os.fsync(file.fileno())
        shutil.copymode(target, temporary)
        patiently(lambda: temporary.replace(target))
    except OSError as error:
        raise InputError.at(
            f"cannot be written ({error.strerror}). It is as it was.", path
        ) from None
    finally:
        discard(temporary)
