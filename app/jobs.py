"""How a helper process starts, and how a job's failure comes back as words."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..analysis.errors import InputError
from ..recording.errors import RegisterError, SessionFileError
from ..sim.core.errors import SimulationError
from .files import kept_files

BAD_INPUT_ERRORS = (InputError, RegisterError, SessionFileError, SimulationError)
"""Their messages are for the user, and need no traceback."""


@dataclass(frozen=True)
class Failure:
    message: str
    details: str = ""
    """For the developers, where the error was not foreseen."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, BAD_INPUT_ERRORS):
            return cls(str(error))
        if isinstance(error, OSError) and error.filename:
            return cls(f"{error.filename}: {error.strerror}. Check the name, folder and disk.")
        return cls(
            f"metrobench met an error that it did not expect ({type(error).__name__}: {error}). "
            "A run that is going is not affected. Try again; if it happens again, copy the "
            "details into a bug report.",
            "".join(traceback.format_exception(error)),
        )


def attempt(job: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return job(*arguments)
    except Exception as error:
        return Failure.of(error)


def writing(job: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    """What a job that writes files returns, and the sentences about the old files that it kept."""
    with kept_files() as kept:
        try:
            return job(*arguments), kept
        except InputError as error:
            raise error.followed_by("".join(f"\n{sentence}" for sentence in kept)) from None


def serve_the_window(niceness: int) -> None:
    """A helper ends with the window's process, however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":  # Windows favours the window in front by itself
        os.nice(niceness)

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(0)

    threading.Thread(target=wait, name="window watch", daemon=True).start()
