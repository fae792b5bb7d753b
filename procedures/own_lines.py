"""A budget line of the laboratory's own, as a bench or sequence file states it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, GetCoreSchemaHandler, StrictBool, ValidationInfo
from pydantic_core import core_schema

from ..analysis.errors import InputError
from ..analysis.fields import Model, Uncertain, Unit, is_user_input
from ..analysis.quantities import conversion_factor, spell_unit, split_quantity, without_prefix

_MOST_LINES = 100
_LARGEST = 1e30


class Correction(Uncertain):
    """Its value and its uncertainty each have their own unit. That of a ratio is empty."""

    dof: float | None = Field(default=None, ge=1)
    unit: str = ""
    u_unit: str = ""


@dataclass(frozen=True)
class _AnyUnit(Unit):
    """Only the result tells which units will do."""

    def __get_pydantic_core_schema__(
        self, source: Any, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.with_info_before_validator_function(self._correction, handler(source))

    def _correction(self, written: Any, info: ValidationInfo) -> Any:
        numbers = self._uncertain(written, info)
        if not is_user_input(info):
            return numbers
        spread = next(written[key] for key in ("u", "U", "half_width") if key in written)
        (value, unit), u_unit = _in_si(written.get("value", 0)), _in_si(spread)[1]
        if not unit and abs(value) >= 1:
            raise InputError("a ratio is relative to the result, and this one is 100 % or more.")
        return numbers | {"unit": unit, "u_unit": u_unit}

    def _quantity(self, written: Any, info: ValidationInfo) -> float:
        return _in_si(written)[0]

    def _spread(self, written: Any, value: float) -> float:
        return _in_si(written)[0]


def _a_name(text: str) -> str:
    if not text.strip():
        raise ValueError('empty. Name the line, such as "Leakage".')
    return " ".join(text.split())


class OwnLine(Model):
    quantity: Annotated[str, AfterValidator(_a_name)] = Field(max_length=200)
    """The line's name in the budget, such as "Leakage"."""
    correction: Annotated[Correction, _AnyUnit("")]
    """What is added to the result, such as 5 ppm. A ratio is relative to it."""
    type: Literal["A", "B"] = "B"
    """How its uncertainty was evaluated."""
    independent: StrictBool = False
    """The error is new in every run, so that it averages away over repeats."""
    result: str = Field(default="", max_length=200)
    """Words of the name of the results that it is for, such as "+10 kV"; by default all."""


class RunLine(OwnLine):
    """A line that is no item's, as a run stores it."""

    scope: Literal["bench", "step", "re-analysis"]
    laboratory: str


def _each_once(lines: tuple[OwnLine, ...]) -> tuple[OwnLine, ...]:
    if len(lines) > _MOST_LINES:
        raise ValueError(f"these are {len(lines)} lines. {_MOST_LINES} is the most.")
    keys = [(line.quantity, line.result) for line in lines]
    for quantity, _ in (key for key in keys if keys.count(key) > 1):
        raise ValueError(f"'{quantity}' is there twice. Remove one, or name them apart.")
    return lines


OwnLines = Annotated[tuple[OwnLine, ...], AfterValidator(_each_once)]


def run_lines(lines: Iterable[OwnLine], scope: str, laboratory: str) -> tuple[RunLine, ...]:
    stamp = {"scope": scope, "laboratory": laboratory}
    return tuple(RunLine.model_validate(line.model_dump() | stamp) for line in lines)


def _in_si(written: Any) -> tuple[float, str]:
    """Per cent stays as it is, since it is also the unit of humidity."""
    if written in (0, "0") and written is not False:
        return 0.0, ""
    number, spelt = split_quantity(str(written))
    if not spelt:
        raise InputError(f"'{written}' has no unit. Write it in ppm, or in the result's unit.")
    unit = spell_unit(spelt).replace("°C", "K")
    if unit != "%" and (factor := conversion_factor(unit, "")) is not None:
        unit, value = "", float(number * factor)
    else:
        base = without_prefix(unit)[0]
        unit, value = base, float(number * (conversion_factor(unit, base) or 1))
    if not abs(value) < _LARGEST:
        raise InputError(f"'{written}' is too large. Check the exponent.")
    return value, unit
