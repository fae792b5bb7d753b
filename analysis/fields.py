"""Typed fields for the models behind users' files: quantities, with or without an uncertainty."""

import math
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, ValidationInfo
from pydantic_core import core_schema

from .errors import InputError, suggest
from .quantities import conversion_factor, parse_quantity, split_quantity

# The validation context of what a person typed. There a bare number is refused; in a stored
# record or a Python call it is a value in the field's unit.
TYPED = {"typed": True}


def is_user_input(info: ValidationInfo) -> bool:
    """Whether a validator sees what a person typed, and not a stored record or a Python call."""
    return info.context == TYPED


class Model(BaseModel):
    """A table of a user's file. A field's docstring is its help text."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


_LARGEST_PLAIN_SHARE = 1e-3


class Uncertain(Model):
    """A value with its standard uncertainty. `dof` is None where it is infinite."""

    value: float
    u: float = Field(ge=0)
    dof: float | None = Field(default=None, gt=0)
    distribution: Literal["normal", "rectangular", "trapezoidal"] = "normal"


@dataclass(frozen=True)
class Unit:
    """Annotates a float or an `Uncertain` with its unit, and lets it be written as text."""

    symbol: str

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        parse = self._uncertain if source is Uncertain else self._quantity
        return core_schema.with_info_before_validator_function(parse, handler(source))

    def _quantity(self, written: Any, info: ValidationInfo) -> Any:
        if isinstance(written, str) or (is_user_input(info) and written != 0):
            return parse_quantity(str(written), self.symbol)
        return written

    def _uncertain(self, written: Any, info: ValidationInfo) -> Any:
        if not is_user_input(info):
            return written
        if not isinstance(written, dict):
            raise InputError(
                'needs an uncertainty. Write it like { value = "…", U = "…", k = 2 }, '
                "or with u (standard) or half_width (rectangular) in place of U and k."
            )
        allowed = ("value", "u", "U", "k", "half_width", "dof")
        for key in written:
            if key not in allowed:
                raise InputError(f"unknown key '{key}'. {suggest(key, allowed)}")
        stated = [key for key in ("u", "U", "half_width") if key in written]
        if len(stated) != 1 or ("U" in written) != ("k" in written):
            raise InputError("state the uncertainty once: as u, as U with k, or as half_width.")
        form = stated[0]
        divisor = math.sqrt(3) if form == "half_width" else written.get("k", 1)
        if isinstance(divisor, bool) or not isinstance(divisor, int | float) or not divisor >= 1:
            raise InputError(f"k is {divisor!r}. Give the coverage factor as a number, 1 or more.")
        if "value" not in written and self.symbol:
            raise InputError('the value is missing. Add value = "…".')
        value = self._quantity(written.get("value", 0), info)
        return {
            "value": value,
            "u": self._spread(written[form], value) / divisor,
            "dof": written.get("dof"),
            "distribution": "rectangular" if form == "half_width" else "normal",
        }

    def _spread(self, written: Any, value: float) -> float:
        """An uncertainty in this unit. A ratio ("2 ppm" of "1 GΩ") is relative to the value."""
        if written == 0:
            return 0.0
        text = str(written)
        unit = split_quantity(text)[1]
        if unit and self.symbol not in ("", "%") and conversion_factor(unit, "") is not None:
            share = parse_quantity(text, "")
            # A certificate's "20000.214 V/V ± 0.095 V/V" does not mean 9.5 %.
            is_absolute = unit == self.symbol and share >= _LARGEST_PLAIN_SHARE
            return share if is_absolute else abs(value) * share
        return parse_quantity(text, "K" if self.symbol == "°C" else self.symbol)


def unit_of(model: type[BaseModel], key: str) -> str:
    field = model.model_fields[key]
    return next(_units((field.annotation, *field.metadata)), "")


def _units(annotations: tuple[Any, ...]) -> Iterator[str]:
    for annotation in annotations:
        if isinstance(annotation, Unit):
            yield annotation.symbol
        yield from _units(typing.get_args(annotation))


@dataclass(frozen=True)
class Folded:
    """Annotates a field that a form keeps under this heading until the heading is opened."""

    heading: str


@dataclass(frozen=True)
class LongText:
    """Annotates text that may have several lines."""


@dataclass(frozen=True)
class PathOf:
    """Annotates the path of a file, which a form lets one choose."""

    kinds: str = ""
    """As a file dialog takes them: "Pictures (*.png)". Without any, it is a folder."""


class Names:
    """Annotates text that names one of the bench's items of these kinds; by default of any."""

    def __init__(self, *kinds: str) -> None:
        self.kinds = kinds


class Parts:
    """Annotates a tuple of fixed length with a word for each of its members."""

    def __init__(self, *words: str) -> None:
        self.words = words


T = TypeVar("T")
ADVANCED = "Advanced"
Advanced = Annotated[T, Folded(ADVANCED)]
"""A field that most people leave alone. A form shows it only if it is set, or on request."""
Coefficient = Annotated[T, Folded("Coefficients")]

Volts = Annotated[float, Unit("V")]
Amperes = Annotated[float, Unit("A")]
Ohms = Annotated[float, Unit("Ω")]
Watts = Annotated[float, Unit("W")]
Hertz = Annotated[float, Unit("Hz")]
Seconds = Annotated[float, Unit("s")]
Celsius = Annotated[float, Unit("°C")]
Kelvins = Annotated[float, Unit("K")]
Pascals = Annotated[float, Unit("Pa")]
Percent = Annotated[float, Unit("%")]
Ratio = Annotated[float, Unit("")]
