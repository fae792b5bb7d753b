"""What the operator does to the queue. Whatever asks for a job to run also starts the queue."""

from pathlib import Path
from typing import Any

from .....analysis.errors import InputError
from .....analysis.toml_file import TomlFile

When = Any
""""now", "next" or a Unix time."""


def start(lab: Path) -> str:
    """Returns why it could not be started. That undoes nothing, so it is no error."""
    from ....register import runner

    try:
        runner.start(lab)
    except InputError as error:
        return str(error)
    return ""


def release(lab: Path, holds: list[int]) -> str:
    from ....register import queue

    for hold in holds:
        queue.release(lab, hold)
    return start(lab)


def reschedule(lab: Path, job: int, when: When) -> str:
    from ....register import queue

    queue.reschedule(lab, job, when)
    return start(lab)


def repeat(lab: Path, job: int, when: When) -> str:
    from ....register import queue

    queue.again(lab, job, when)
    return start(lab)


def add_sequence(
    lab: Path, path: Path, text: str, bench: Path, simulate: bool, speed: float, when: When
) -> str:
    from ....register import queue

    file = TomlFile.parse(text, path)
    queue.add_sequence(lab, file, simulate, when, bench, speed if simulate and speed else None)
    return start(lab)


def swap(lab: Path, job: int, other: int) -> str:
    from ....register import queue

    queue.swap(lab, job, other)
    return ""


def remove(lab: Path, job: int) -> str:
    from ....register import queue

    queue.remove(lab, job)
    return ""
