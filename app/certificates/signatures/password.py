"""The key's password in the environment, kept from the programs that metrobench starts."""

import contextlib
import os
from collections.abc import Iterator

VARIABLE = "METROBENCH_KEY_PASSWORD"
_withheld: list[str] = []


@contextlib.contextmanager
def withheld_from_children() -> Iterator[None]:
    password = os.environ.pop(VARIABLE, None)
    if password is None:
        yield
        return
    _withheld.append(password)
    try:
        yield
    finally:
        os.environ[VARIABLE] = _withheld.pop()


def from_environment() -> str | None:
    return _withheld[-1] if _withheld else os.environ.get(VARIABLE)
