"""From a bench file's text to a pymeasure class and its properties, and to nothing else."""

import contextlib
import contextvars
import difflib
import functools
import importlib
import inspect
import re
import sys
import time
import types
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import pymeasure.instruments
from pymeasure.instruments import Instrument

from ..errors import InstrumentError

_PACKAGE = "pymeasure.instruments."
_CLASS = re.compile(r"(?:pymeasure\.instruments\.)?(?:([a-z0-9]+)\.)?([A-Z]\w*)", re.ASCII)
_PART = re.compile(r"[A-Za-z]\w*", re.ASCII)
# These classes load a library and find their devices by themselves.
_WITH_OWN_CONNECTION = ("ni",)
_WAYS_OUT = ("parent", "adapter", "instrument")
_sleep = contextvars.ContextVar[Callable[[float], None]]("sleep", default=time.sleep)


class UnfitError(InstrumentError):
    """The class, a property or a setting cannot be used. Trying again would not help."""


def find_class(written: str) -> type[Instrument]:
    """From "srs.SR830", or "SR830". Only a maker's package within pymeasure is ever imported."""
    if not (match := _CLASS.fullmatch(written)):
        raise UnfitError(f"{written!r} is no class of pymeasure. Write one like srs.SR830.")
    maker, name = match.groups()
    homes = [one for one, names in _makers().items() if name in names and maker in (None, one)]
    if not homes:
        known = (f"{one}.{name}" for one, names in _makers().items() for name in names)
        raise UnfitError(f"pymeasure has no class {written!r} to use.{_hint(written, known)}")
    found = getattr(importlib.import_module(_PACKAGE + homes[0]), name, None)
    if not (isinstance(found, type) and issubclass(found, Instrument) and _is_stock(found)):
        raise UnfitError(f"{written} is not one of pymeasure's instrument classes.")
    _take_over_sleep()
    return found


def find_property(instrument: Instrument, path: str) -> tuple[Any, str]:
    """The owner and name of "x", or of a channel's "input_A.kelvin". Runs none of their code."""
    *channels, name = parts = path.split(".")
    if not all(_PART.fullmatch(part) and part not in _WAYS_OUT for part in parts):
        raise UnfitError(f"{path!r} is no property. Write one like x, or input_A.kelvin.")
    owner: Any = instrument
    for part in channels:
        if part not in (known := channels_of(owner)):
            raise UnfitError(f"{type(owner).__name__} has no channel {part!r}.{_hint(part, known)}")
        owner = known[part]
    if name not in (names := properties_of(owner)):
        raise UnfitError(f"{type(owner).__name__} has no property {name!r}.{_hint(name, names)}")
    return owner, name


def channels_of(owner: Any) -> dict[str, Any]:
    return {
        name: part
        for name, part in vars(owner).items()
        if _is_stock(type(part)) and not isinstance(part, Instrument) and name not in _WAYS_OUT
        if hasattr(part, "__dict__")
    }


def properties_of(owner: Any) -> list[str]:
    members = inspect.getmembers_static(type(owner), lambda member: isinstance(member, property))
    return [name for name, _ in members if not name.startswith("_")]


@contextlib.contextmanager
def sleeping_by(sleep: Callable[[float], None]) -> Iterator[None]:
    token = _sleep.set(sleep)
    try:
        yield
    finally:
        _sleep.reset(token)


def _sleep_as_told(seconds: float) -> None:
    _sleep.get()(seconds)


_TIME = types.SimpleNamespace(**vars(time) | {"sleep": _sleep_as_told})


def _take_over_sleep() -> None:
    """Its modules call `time.sleep`, which no stop interrupts and no simulated clock sees.

    They offer no hook. Outside `sleeping_by` they sleep as before.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith(_PACKAGE):
            names = vars(module)
            if names.get("sleep") is time.sleep:
                names["sleep"] = _sleep_as_told
            if names.get("time") is time:
                names["time"] = _TIME


@functools.cache
def _makers() -> dict[str, set[str]]:
    """The names that each maker's package exports, found without importing any."""
    makers: dict[str, set[str]] = {}
    for file in sorted(Path(pymeasure.instruments.__path__[0]).glob("*/__init__.py")):
        if file.parent.name not in _WITH_OWN_CONNECTION:
            code = re.sub("#.*", "", file.read_text(encoding="utf-8"))
            makers[file.parent.name] = set(re.findall(r"\b[A-Z]\w*", code))
    return makers


def _is_stock(kind: type) -> bool:
    return kind.__module__.startswith(_PACKAGE)


def _hint(written: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(written, sorted(known), 3, 0.5)
    return f" Did you mean {' or '.join(close)}?" if close else ""
