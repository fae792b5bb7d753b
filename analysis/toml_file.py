"""A user's TOML file, validated into models, with errors that name the line and the remedy."""

import re
import tomllib
import typing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from .errors import InputError, Place, suggest
from .fields import TYPED
from .text import BACKSLASH_ADVICE, decode, has_lost_backslashes, read_bytes, visible

M = TypeVar("M", bound=BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)([^\]]+)\]")
_KEY = re.compile(r"\s*([\w\"'. -]+?)\s*=")
DEEPEST = 32
MOST_MEGABYTES = 10
_TOO_DEEP = (
    f"lists and tables are nested more than {DEEPEST} deep, which is the limit. Check the "
    "brackets, and the points in keys."
)
# Strings and comments are tokens too, so that the brackets in them do not count.
_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"?'
    r"|'[^'\n]*'?|#[^\n]*|[][{}.,=\n]",
    re.DOTALL,
)


def load_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, within limits that tomlkit and pydantic can follow too."""
    depth = points = 0
    for token in _TOKEN.finditer(text):
        sign = text[token.start()]
        depth += (sign in "[{") - (sign in "]}")
        points = 0 if sign in "[]{},=\n" else points + (sign == ".")
        if max(depth, points) > DEEPEST:
            raise InputError.at(_TOO_DEEP, line=text.count("\n", 0, token.start()) + 1)
    data = tomllib.loads(text)
    level: list[Any] = [data]
    for _ in range(DEEPEST + 1):  # brackets and dotted keys add up
        inner = (x for one in level for x in (one.values() if isinstance(one, dict) else one))
        level = [x for x in inner if isinstance(x, dict | list)]
    if level:
        raise InputError(_TOO_DEEP)
    return data


@dataclass(frozen=True)
class TomlFile:
    path: Path
    text: str
    data: dict[str, Any]

    @classmethod
    def read(cls, path: Path) -> "TomlFile":
        content = read_bytes(path, MOST_MEGABYTES * 10**6 + 1)
        if len(content) > MOST_MEGABYTES * 10**6:
            raise InputError.at(f"larger than the limit of {MOST_MEGABYTES} MB for TOML.", path)
        return cls.parse(decode(content, path), path)

    @classmethod
    def parse(cls, text: str, path: Path) -> "TomlFile":
        try:
            return cls(path, text, load_toml(text))
        except InputError as error:
            raise error.in_file(path) from None
        except tomllib.TOMLDecodeError as error:
            advice = (
                'Text and quantities need straight quotes, as in voltage = "8 V", and a key may '
                "stand only once in a table."
            )
            if _fails_by_pasted_spaces(text):
                advice = "It holds a no-break space, as pasted text may. Type that space afresh."
            advice = BACKSLASH_ADVICE if _fails_by_backslashes(text, error) else advice
            raise InputError.at(f"not valid TOML: {error}. {advice}", path) from None
        except ValueError:
            raise InputError.at("not valid TOML: a number has too many digits.", path) from None

    def validate(self, model: type[M], data: Any, place: Place = ()) -> M:
        """`data`, which stands at `place` in this file, as a `model`."""
        try:
            return model.model_validate(data, context=TYPED)
        except ValidationError as failure:
            within, message = first_problem(failure.errors(), model)
            raise self.error([*place, *within], message) from None

    def at(self, place: Place) -> Any:
        """What stands there; None if nothing does."""
        value: Any = self.data
        try:
            for key in place:
                value = value[key]
        except (LookupError, TypeError):
            return None
        return value

    def error(self, place: Place, message: str) -> InputError:
        value = self.at(place)
        if any(map(has_lost_backslashes, value if isinstance(value, list) else [value])):
            message = f"{visible(message)} {BACKSLASH_ADVICE}"
        return InputError.at(message, self.path, self._line_of(place), place)

    def _line_of(self, place: Place) -> int | None:
        """The line of the longest start of `place` that the file spells out."""
        lines: dict[tuple[str | int, ...], int] = {}
        lengths: dict[tuple[str | int, ...], int] = {}
        table: tuple[str | int, ...] = ()
        for number, line in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(line):
                table = ()
                parts = _dotted(header[2])
                for position, part in enumerate(parts, start=1):
                    table += (part,)
                    if header[1] == "[[" and position == len(parts):
                        lengths[table] = lengths.get(table, 0) + 1
                    if table in lengths:
                        table += (lengths[table] - 1,)
                lines.setdefault(table, number)
            elif key := _KEY.match(line):
                lines.setdefault((*table, *_dotted(key[1])), number)
        starts = (tuple(place[:length]) for length in range(len(place), 0, -1))
        return next((lines[start] for start in starts if start in lines), None)


def first_problem(errors: list[ErrorDetails], model: type[BaseModel]) -> tuple[Place, str]:
    # A misspelt key is also a missing one; the misspelling is the cause.
    first = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    return first["loc"], _explain(first, model)


def _fails_by_pasted_spaces(text: str) -> bool:
    try:
        return "\u00a0" in text and bool(load_toml(text.replace("\u00a0", " ")))
    except (ValueError, InputError):
        return False


def _fails_by_backslashes(text: str, error: tomllib.TOMLDecodeError) -> bool:
    """True if that error goes once every backslash is a slash."""
    try:
        load_toml(text.replace("\\", "/"))
    except ValueError as other:
        return str(other) != str(error)
    return True


def _dotted(key: str) -> list[str]:
    return [part.strip().strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.]+", key)]


def _explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    key = str(error["loc"][-1]) if error["loc"] else ""
    fields = _model_at(model, error["loc"][:-1]).model_fields
    if error["type"] == "extra_forbidden":
        return f"unknown key. {suggest(key, fields)}"
    if error["type"] == "missing":
        help_text = fields[key].description if key in fields else None
        return f"missing. Add it{': ' + help_text if help_text else '.'}"
    if error["type"] == "value_error":
        return str(error.get("ctx", {}).get("error", error["msg"]))
    if error["type"] in ("model_type", "dict_type"):
        return f"should be a table of keys, not {error['input']!r}."
    return f"{error['msg'].removeprefix('Input ')}, not {error['input']!r}."


def _model_at(model: type[BaseModel], place: Place) -> type[BaseModel]:
    for part in place:
        if isinstance(part, str) and part in model.model_fields:
            model = _model_in(model.model_fields[part].annotation) or model
    return model


def _model_in(annotation: Any) -> type[BaseModel] | None:
    for argument in typing.get_args(annotation):
        if found := _model_in(argument):
            return found
    is_model = isinstance(annotation, type) and not typing.get_args(annotation)
    return annotation if is_model and issubclass(annotation, BaseModel) else None
