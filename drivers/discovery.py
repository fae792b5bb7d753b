"""Finds what a package's modules, and other packages' entry points, offer."""

import importlib
import pkgutil
from importlib.metadata import entry_points
from types import ModuleType
from typing import Any


def discover(package: ModuleType, attribute: str, group: str) -> list[Any]:
    """`attribute` (one item or a tuple) of each module in `package`, then the group's items."""
    names = (f"{package.__name__}.{info.name}" for info in pkgutil.iter_modules(package.__path__))
    offers = [getattr(importlib.import_module(name), attribute, ()) for name in names]
    offers += [entry.load() for entry in entry_points(group=group)]
    return [item for offer in offers for item in (offer if isinstance(offer, tuple) else (offer,))]
