"""Checks that a model's units agree, so that no prefix or missing factor goes unseen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .equation import Equation, Operation

Powers = Mapping[str, float]
_SYMBOLS = {"voltage": "V", "current": "A", "time": "s", "length": "m", "temperature": "K"}


@dataclass(frozen=True)
class _Term:
    powers: Powers
    number: float | None = None
    """Its value, if it holds numbers alone."""


def dimension_of(equation: Equation, quantities: Mapping[str, Powers]) -> Powers:
    terms = {name: _Term(powers) for name, powers in quantities.items()}
    return equation.fold(terms, lambda number: _Term({}, number), _apply).powers


def dimension_text(powers: Powers) -> str:
    parts = (_SYMBOLS.get(name, name) + (f"^{p:g}" if p != 1 else "") for name, p in powers.items())
    return "·".join(parts) or "a pure number"


def _apply(operation: Operation, terms: Sequence[_Term]) -> _Term:
    numbers = [term.number for term in terms if term.number is not None]
    if len(numbers) == len(terms):
        with np.errstate(all="ignore"):
            return _Term({}, float(operation.compute(*numbers)))
    first, last = terms[0].powers, terms[-1].powers
    match operation.name:
        case "+" | "-" | "hypot" | "atan2":
            if first != last:
                raise InputError(
                    f"'{operation.name}' joins {dimension_text(first)} and {dimension_text(last)}. "
                    "Check the inputs' units. A constant that has a unit must be an input."
                )
            return _Term({} if operation.name == "atan2" else first)
        case "*" | "/":
            return _product(first, last, 1 if operation.name == "*" else -1)
        case "negative" | "abs":
            return terms[0]
        case "sqrt":
            return _product({}, first, 0.5)
        case "^" if terms[1].number is not None:
            return _product({}, first, terms[1].number)
    if first or last:
        raise InputError(
            f"'{operation.name}' needs a pure number, not {dimension_text(first or last)}."
        )
    return _Term({})


def _product(one: Powers, other: Powers, exponent: float) -> _Term:
    powers = {n: round(one.get(n, 0) + exponent * other.get(n, 0), 9) for n in {**one, **other}}
    return _Term({name: power for name, power in powers.items() if power})
