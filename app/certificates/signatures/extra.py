"""The optional libraries: whether they are there, and loading them quietly."""

import functools
import importlib
import importlib.util
import logging
import warnings

from ....analysis.errors import InputError

_PACKAGES = ("cryptography", "pyhanko", "signxml")
_MODULES = ("pyhanko.sign.signers", "pyhanko.sign.validation", "signxml.xades")
INSTALL = "Install it with `python start.py signing`, or with pip."


def is_installed() -> bool:
    return all(importlib.util.find_spec(name) for name in _PACKAGES)


def require(purpose: str) -> None:
    """Call this before importing a module that uses the libraries."""
    if not is_installed():
        raise InputError(f"{purpose} needs the optional extra metrobench[sign]. {INSTALL}")
    _load()


@functools.cache
def _load() -> None:
    # They log each refusal with a traceback, which Python would print for want of a handler.
    for name in ("pyhanko", "pyhanko_certvalidator", "signxml"):
        logging.getLogger(name).addHandler(logging.NullHandler())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*deprecated")  # of algorithms not used here
        for name in _MODULES:
            importlib.import_module(name)
