"""The expanded uncertainty that is stated: its coverage factor, and the least that it may be."""

import math
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal

from ..budget import coverage_factor
from ..errors import InputError
from ..quantities import conversion_factor, parse_quantity, split_quantity
from ..result import Result
from ..rounding import round_to_uncertainty

TWO_SIGMA = 0.9545
# Beyond this, k = 2 covers 95 % or more.
_MANY_DOF = 60


@dataclass(frozen=True)
class Allowance:
    """An expanded uncertainty as a laboratory writes it: "25 ppm", "50 nV", or their sum."""

    relative: float = 0.0
    absolute: float = 0.0

    @classmethod
    def read(cls, text: str, unit: str) -> "Allowance":
        relative = absolute = 0.0
        terms = text.strip().removeprefix("±").replace("e+", "e").replace("E+", "E").split("+")
        for term in map(str.strip, terms):
            number, written = split_quantity(term)
            if number <= 0:
                raise InputError(f"'{term}' is no uncertainty. Give one above zero.")
            if not written:
                other = f", or in {unit} if it is absolute" if unit else ""
                raise InputError(f"'{term}' has no unit. Write it like \"25 ppm\"{other}.")
            if conversion_factor(written, "") is not None:
                relative += parse_quantity(term, "")
            else:
                absolute += parse_quantity(term, "K" if unit == "°C" else unit)
        return cls(relative, absolute)

    def at(self, size: float) -> float:
        return self.relative * abs(size) + self.absolute


def k_for_two_sigma(dof: float) -> float:
    """As in EA-4/02, annex E: for 95.45 %, with the degrees of freedom rounded down."""
    if dof > _MANY_DOF:
        return 2.0
    return round(coverage_factor(math.floor(dof + 1e-9) or dof, TWO_SIGMA), 2)


def falls_short(result: Result, least: float) -> bool:
    """Whether U, U as printed, or the u that a reader takes from it is below a U for k = 2."""
    printed = Decimal(round_to_uncertainty(0, result.U)[1])
    return min(printed, _exact(result.U), _exact(2 * result.u)) < _exact(least)


def raised_to(result: Result, least: float) -> Result:
    """With k = 2, and a U that is no smaller than before or than `least`, also as printed."""
    expanded = max(result.U, 2 * result.u, least)
    if Decimal(round_to_uncertainty(0, expanded)[1]) < _exact(least):
        expanded = rounded_up(least)
    # Readers of the certificate see only the printed U, so the value of u follows it.
    expanded = float(round_to_uncertainty(0, expanded)[1])
    return replace(result, u=expanded / 2, k=2.0, dof=math.inf)


def rounded_up(uncertainty: float) -> float:
    """To two significant digits."""
    return float(Context(prec=2, rounding=ROUND_CEILING).plus(_exact(uncertainty)))


def _exact(number: float) -> Decimal:
    """Without the last bits, which binary arithmetic leaves on a product such as 25 ppm × 1 GΩ."""
    return Decimal(f"{number:.12g}")
