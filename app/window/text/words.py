"""Turns the product's messages, which speak of files and commands, into the window's words."""

import functools
import re
import typing
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic import BaseModel

from ....procedures.bench import BenchFile
from ....procedures.catalogue import all_procedures, all_specs
from ....procedures.equipment.ambient import AmbientSpec
from ....procedures.sequences.tables import SequenceFile
from ...certificates.details import Laboratory, Order
from .vocabulary import ACRONYMS, CHOICES, COMMANDS, OPTIONS, OTHER_KEYS, PHRASES, TITLES

_LONGEST = 20_000
_SECTIONS = {"ambient": "Room", "roles": "Equipment", "steps": "Step"}
_SILENT = ("instruments", "standards", "settings")
_PLACE = re.compile(
    r"(?:(?:(?<=: )|^)[^\n:]*?(?::[\\/][^\n:]*?)?\.toml(?:, line \d+)?, |(?<![\w./\\-]))"
    r"((?:steps\[\d+\]|(?:instruments|standards|roles|ambient|closing|autocal|notify|simulation)"
    r"(?=\.[\w-]))(?:\.[\w-]+|\[\d+\])*)(?=:)",
    re.MULTILINE,
)
_VALUE = r'(?:"[^"\n]*"|\'[^\'\n]*\'|true\b|false\b|\[[^\]\n]*\]|\{[^}\n]*\})'
_ASSIGNMENT = re.compile(rf"(?<![\w.-])([A-Za-z]\w*) = ({_VALUE})")
_TABLE = re.compile(r"\{ (\w+ = [^{}\n]*) \}")
_OPTION = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?: [A-Z]+(?:=[A-Z]+)?\b(?![\w.]\w))?")
_COMMAND = re.compile(r"`(?:metrobench ([a-z]+)[^`]*|(check|init))`")
_HEADER = re.compile(r"\[\[?([a-z]+(?:\.[A-Za-z]+)*)\]\]?(?: table)?")
# Paths, file names, addresses and quoted text are the user's own.
_OWN = re.compile(
    r"(?<!mean )(?<!\w)'[^'\n]*'(?!\w)|“[^“”\n]*”|(?<!\S)\S*[/\\]\S*"
    r"|(?<![\w-])[\w-]+\.(?:toml|h5|csv|tsv|txt|xlsx|pdf|xml|html|dat|journal)\b"
)
_own_names: set[str] = set()


def know_names(names: Iterable[str]) -> None:
    """Names that the user gave. They stay as they are, even where a key is spelt alike."""
    if (given := set(names)) != _own_names:
        _own_names.clear()
        _own_names.update(given)
        in_words.cache_clear()


def title_of(key: str) -> str:
    if title := TITLES.get(key) or _keys().get(key):
        return title
    words = " ".join(ACRONYMS.get(word, word) for word in key.split("_"))
    return words[:1].upper() + words[1:]


def capitalised(text: str) -> str:
    """A unit or an item's name at the start keeps its case."""
    first = re.split(r"[ ,.:]", text, maxsplit=1)[0]
    is_word = first.replace("-", "").replace("'", "").isalpha() and first.islower()
    return text[:1].upper() + text[1:] if is_word and first not in _own_names else text


def choice_in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return CHOICES.get(value, value.replace("_", " ")) if isinstance(value, str) else str(value)


def place_in_words(place: Sequence[str | int]) -> str:
    """Such as "Step 2 › Voltage", or "R2G › Limits › Voltage". Entries count from 0."""
    words: list[str] = []
    for before, key in zip((None, *place), place, strict=False):
        if isinstance(key, int):
            words[-1:] = [" ".join([*words[-1:], str(key + 1)])]
        elif before in ("instruments", "standards", "hidden", "unstated", "items"):
            words.append(key)
        elif before == "roles" and key in all_procedures():
            words.append(all_procedures()[key].title)
        elif key not in _SILENT:
            words.append(_SECTIONS.get(key) or title_of(key))
    return " › ".join(words)


@functools.lru_cache(maxsize=512)
def in_words(message: str) -> str:
    """The message without keys, places, options and commands. Users' own text stays as it is."""
    if len(message) > _LONGEST:
        return in_words(message[:_LONGEST]) + message[_LONGEST:]
    kept: list[str] = []

    def keep(text: str) -> str:
        kept.append(text)
        return f"\ue000{len(kept) - 1}\ue001"

    text = re.sub("[\ue000\ue001]", "", message)
    text = _PLACE.sub(lambda match: keep(place_in_words(_place(match[1]))), text)
    for pattern, phrase in PHRASES:
        text = re.sub(pattern, phrase, text)
    text = _COMMAND.sub(_command, text)
    text = _TABLE.sub(lambda match: _table(match[1]), _ASSIGNMENT.sub(_assignment, text))
    text = re.sub(r"\{ ([^{}\n]*[:“][^{}\n]*) \}", r"\1", text)
    text = _OWN.sub(lambda match: keep(match[0]), text)
    text = _OPTION.sub(lambda match: f"“{OPTIONS.get(match[1]) or _option(match[1])}”", text)
    text = _HEADER.sub(_header, text)
    text = re.sub(r"'(\w+)'|`(\w+)`|(?<![\w-])([A-Za-z]+(?:_[a-z]+)+)(?![\w-])", _key, text)
    text = re.sub(r"`([^`\n]*)`", r"\1", text)
    while "\ue000" in text:
        text = re.sub("\ue000(\\d+)\ue001", lambda match: kept[int(match[1])], text)
    return text


def help_in_words(description: str | None) -> str:
    return capitalised(in_words(" ".join((description or "").split())))


def _place(written: str) -> list[str | int]:
    parts = re.findall(r"\[(\d+)\]|([\w-]+)", written)
    return [int(number) - 1 if number else key for number, key in parts]


def _command(match: re.Match[str]) -> str:
    name = match[1] or match[2]
    words = COMMANDS.get(name, f"“{name.capitalize()}”")
    starts = not match.string[: match.start()].strip() or match.string[: match.start()][-2:] == ". "
    return capitalised(words) if starts else words


def _option(name: str) -> str:
    return title_of(name.replace("-", "_"))


def _assignment(match: re.Match[str]) -> str:
    key, value = match[1], match[2]
    if len(key) < 3:  # a symbol
        return match[0]
    if value.startswith("{"):
        return f"“{title_of(key)}” with {_table(value.strip('{ }'))}"
    said = {"true": "yes", "false": "no"}.get(value, re.sub(r'["\[\]]', "", value).strip("'"))
    return f"“{title_of(key)}”" if said.startswith("…") else f"“{title_of(key)}: {said}”"


def _table(inside: str) -> str:
    return _ASSIGNMENT.sub(_assignment, inside).replace('"', "")


def _header(match: re.Match[str]) -> str:
    keys = match[1].split(".")
    if keys[0] not in _keys() and keys[0] not in ("tables", "corrections"):
        return match[0]  # a unit, as in "value [ppm]"
    return f"“{_SECTIONS.get(keys[-1]) or title_of(keys[-1])}”"


def _key(match: re.Match[str]) -> str:
    key = match[1] or match[2] or match[3]
    is_key = key in _keys() and key not in _own_names and (match[2] or "_" in key)
    return f"“{title_of(key)}”" if is_key else match[0]


@functools.cache
def _keys() -> dict[str, str]:
    """Every key of the files that the window edits, with its model's title for it, if any."""
    roots = [BenchFile, AmbientSpec, SequenceFile, Laboratory, Order, *all_specs().values()]
    roots += [model for one in all_procedures().values() for model in (one.setup, one.settings)]
    found: dict[str, str] = dict.fromkeys(map(str, OTHER_KEYS.split()), "")
    seen: set[type] = set()
    while roots:
        if (model := roots.pop()) not in seen:
            seen.add(model)
            for key, field in model.model_fields.items():
                found[key] = found.get(key) or (field.title if "_" in key else "") or ""
                roots += _models_in(field.annotation)
    return found


def _models_in(hint: Any) -> Iterator[type[BaseModel]]:
    if isinstance(hint, type) and not typing.get_args(hint) and issubclass(hint, BaseModel):
        yield hint
    for argument in typing.get_args(hint):
        yield from _models_in(argument)
