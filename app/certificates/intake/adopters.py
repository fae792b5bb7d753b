"""The results that an item adopts as a set, such as coefficients, where others take one value."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from ....analysis.coefficients.terms import COEFFICIENT_UNITS, ZENER_UNITS
from ....analysis.errors import InputError
from ....analysis.result import Result
from . import coefficients, meters, zener_coefficients
from .changes import Renewal
from .kinds import Table, kind_of


@dataclass(frozen=True)
class Adopter:
    kind: str
    """Of the bench item, as its spec has it."""
    noun: str
    """Ends "the … of R1"."""
    quantities: Collection[str]
    renewal: Callable[[Sequence[Result], Table], Renewal]
    """It gets one item's results of those quantities, and its table as the file has it."""
    is_calibration: bool = False
    """The item then takes the date of the results, and the number of their certificate."""


ADOPTERS = (
    Adopter("zener", "coefficients", ZENER_UNITS, zener_coefficients.renewal_with),
    Adopter("meter", "gains and linearity", meters.QUANTITIES, meters.renewal_with, True),
    Adopter("resistor", "coefficients", COEFFICIENT_UNITS, coefficients.renewal_with),
)
SET_QUANTITIES = frozenset(quantity for one in ADOPTERS for quantity in one.quantities)


def adopter_of(quantity: str, table: Table) -> Adopter:
    """For one of the `SET_QUANTITIES`. Several kinds may have a quantity of one name."""
    able = [one for one in ADOPTERS if quantity in one.quantities]
    if found := next((one for one in able if one.kind == kind_of(table)), None):
        return found
    raise InputError(f"Only a {' or a '.join(one.kind for one in able)} can take these results.")
