"""Keeps two processes of this computer off one instrument. A lock dies with its process."""

import contextlib
import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ...drivers.links.address import route
from ...procedures.items import InstrumentSpec
from ...recording.locking import try_lock

# How long to wait for a holder that is only putting the sources in standby.
_BRIEF_HOLD = 30.0
PANELS = "(Live page, "
"""Stands in the name under which a window's panels hold their instruments."""


class InUseError(InputError):
    """Another process has it, for now."""

    holder = ""


@contextlib.contextmanager
def locked(specs: Iterable[InstrumentSpec], session: Path | None = None) -> Iterator[None]:
    """Hold these instruments, or raise `InputError`."""
    note = {"process": os.getpid(), "session": session and str(session.resolve())}
    with contextlib.ExitStack() as stack:
        for line, name in _lines(specs).items():
            descriptor, began = _open(line, stack), time.monotonic()
            while not try_lock(descriptor):
                holder = _note(descriptor)
                if time.monotonic() - began > (_BRIEF_HOLD if holder.get("brief") else 0.5):
                    who = holder.get("session") or "another metrobench"
                    remedy = "Wait for its end, or end it with `metrobench stop`."
                    if PANELS in who:
                        remedy = "Close its panel in that window."
                    error = InUseError(
                        f"{name} ({line}) is in use by {who}, process {holder.get('process')}. "
                        + remedy
                    )
                    error.holder = Path(who).name
                    raise error
                time.sleep(0.05)
            _sign(descriptor, note)
        yield


@contextlib.contextmanager
def locked_if_free(specs: Iterable[InstrumentSpec]) -> Iterator[list[Path]]:
    """For making the bench safe, which no lock may prevent. Yields the sessions that hold some."""
    sessions: dict[str, None] = {}
    with contextlib.ExitStack() as stack:
        for line in _lines(specs):
            with contextlib.suppress(InputError):
                descriptor = _open(line, stack)
                if try_lock(descriptor):
                    _sign(descriptor, {"process": os.getpid(), "brief": True})
                elif session := _note(descriptor).get("session"):
                    sessions[session] = None
        yield [Path(session) for session in sessions]


def place_of(spec: InstrumentSpec) -> str:
    """One name for an instrument, however the bench file reaches it."""
    with contextlib.suppress(ValueError):
        instrument, controller = route(spec.address, spec.gateway)
        if controller:
            return f"{line_of(spec)} {instrument.primary}".lower()
    return line_of(spec).lower()


def _lines(specs: Iterable[InstrumentSpec]) -> dict[str, str]:
    return dict(sorted({line_of(spec): spec.name for spec in specs if spec.address}.items()))


def line_of(spec: InstrumentSpec) -> str:
    """One name for what only one process may use, however the bench file reaches it.

    A Prologix serves one process at a time. A card or a LAN/GPIB gateway serves several, each
    with instruments of its own.
    """
    try:
        instrument, controller = route(spec.address, spec.gateway)
    except ValueError:
        return spec.gateway or spec.address
    line = controller or instrument
    name = line.place.replace("::localhost", "::127.0.0.1")
    if line.secondary is not None:  # most instruments answer to every secondary address
        return re.sub(r"(::|,)[0-9]+::INSTR$", "::INSTR", name)
    if name.startswith("ASRL/"):
        return f"ASRL{os.path.realpath(name[4:].removesuffix('::INSTR'))}::INSTR"
    return re.sub(r"::hislip([0-9]+)::", r"::inst\1::", name)


def _open(line: str, stack: contextlib.ExitStack) -> int:
    shared = os.environ.get("PROGRAMDATA", "C:/ProgramData") if sys.platform == "win32" else "/tmp"
    folder = Path(shared) / "metrobench-locks"
    path = folder / hashlib.sha256(line.lower().encode()).hexdigest()[:32]
    flags = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    try:
        with contextlib.suppress(FileExistsError):
            folder.mkdir()
            folder.chmod(0o1777)
        with contextlib.suppress(FileExistsError):
            path.touch(exist_ok=False)
            path.chmod(0o666)
        try:
            descriptor = os.open(path, os.O_RDWR | flags)
        except PermissionError:  # another user made it; it can be locked all the same
            descriptor = os.open(path, os.O_RDONLY | flags)
    except OSError as error:
        raise InputError(
            f"{path}: cannot lock {line} ({error.strerror}). Let every user write to {folder}."
        ) from None
    stack.callback(os.close, descriptor)
    return descriptor


def _sign(descriptor: int, note: dict[str, Any]) -> None:
    with contextlib.suppress(OSError):  # the note only improves the other's message
        os.ftruncate(descriptor, 0)
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, json.dumps(note).encode("ascii"))


def _note(descriptor: int) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        os.lseek(descriptor, 0, os.SEEK_SET)
        return dict(json.loads(os.read(descriptor, 10_000)))
    return {}
