"""What a DCC says, as far as a bench needs it."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

from ..quantities import prefix_exponent, prefixed
from .figures import Figure

Role = Literal["value", "error", "reference", "nominal", "limit", "other"]
RANGE = re.compile(r"range\b|bereich")
"""Finds a meter's range among a quantity's words."""


@dataclass(frozen=True)
class Item:
    name: str
    serials: tuple[str, ...]
    """What its manufacturer calls it."""
    marks: tuple[str, ...]
    """Every identification, of whichever issuer."""


@dataclass(frozen=True)
class Fact:
    """What stands with a result: another column of its row, or a condition."""

    name: str
    words: str
    """Its refTypes and its names in every language, in lower case."""
    role: Role
    figure: Figure
    text: str = ""
    """What it says in place of a number."""
    distance: int = 0
    """0 in the result's own row, and one more for each element that lies between."""


@dataclass(frozen=True)
class Entry:
    """One value among the results."""

    number: int
    """From 1, in the order of the file."""
    name: str
    """With what tells it from the others: its point, its conditions, its item."""
    words: str
    role: Role
    figure: Figure
    facts: tuple[Fact, ...]
    item: Item | None
    as_found: bool

    def beside(self, role: Role, unit: str) -> Figure | None:
        """The nearest fact of this role and unit, unless two are equally near."""
        found = [f for f in self.facts if (f.role, f.figure.unit) == (role, unit)]
        return nearest([fact for fact in found if fact.figure.value is not None])

    @property
    def text(self) -> str:
        """One line for a list."""
        return f"{self.name}: {figure_text(self.figure)}"


@dataclass(frozen=True)
class Dcc:
    number: str
    laboratory: str
    version: str
    calibrated: date
    due: date | None
    simulated: bool
    items: tuple[Item, ...]
    entries: tuple[Entry, ...]


def nearest(facts: list[Fact]) -> Figure | None:
    least = min((fact.distance for fact in facts), default=0)
    figures = {(f.figure.value, f.figure.unit): f.figure for f in facts if f.distance == least}
    return next(iter(figures.values())) if len(figures) == 1 else None


def quantity_text(value: Decimal, unit: str) -> str:
    """With a prefix, and with the digits that it has."""
    exponent = prefix_exponent(1.2 * float(value), unit)  # 0.99999873 Ω is not given in mΩ
    sign, digits, power = value.as_tuple()
    return f"{Decimal((sign, digits, int(power) - exponent)):f} {prefixed(unit, exponent)}".strip()


def figure_text(figure: Figure) -> str:
    if figure.value is None:
        return f"not readable: {figure.problem}"
    value = quantity_text(figure.value, figure.unit)
    if figure.uncertainty is None:
        return f"{value} ({figure.problem})"
    spread = quantity_text(figure.uncertainty.normalize(), figure.unit)
    return f"{value}, U = {spread} (k = {figure.k})" if figure.k else f"{value}, u = {spread}"
