"""A laboratory's calibration and measurement capabilities (CMCs), and which one covers a point."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from ..fields import Model
from ..quantities import parse_quantity, split_quantity
from ..result import Result
from .expansion import Allowance

_UNITS = {"resistance": "Ω", "voltage": "V", "current": "A", "scale factor": "", "error": ""}
_SPELLINGS = {"divider": "scale factor", "ratio": "scale factor", "voltage ratio": "scale factor"}
# A standard lies a little beside the round value at which a range ends.
_SLACK = 1e-3


def _spelt(written: Any) -> Any:
    if not isinstance(written, str):
        return written
    words = " ".join(written.lower().replace("_", " ").replace("-", " ").split())
    words = words.removeprefix("dc ").removeprefix("divider ")
    return _SPELLINGS.get(words, words)


def _as_text(written: Any) -> Any:
    return repr(written) if type(written) in (int, float) else written


_Quantity = Literal["resistance", "voltage", "current", "scale factor", "error"]
_Figure = Annotated[str, BeforeValidator(_as_text)]
# A class cannot have a field named "from" in the usual way.
_FIRST_KEYS: dict[str, Any] = {
    "quantity": (
        Annotated[_Quantity, BeforeValidator(_spelt)],
        Field(description="What is measured. A divider's scale factor and error count as one."),
    ),
    "from": (
        _Figure,
        Field(description='The start of the range, such as "1 GΩ". For a divider, its voltage.'),
    ),
}
_Start: Any = create_model("_Start", __base__=Model, **_FIRST_KEYS)


class Capability(_Start):
    to: _Figure = ""
    """The end of the range. Without it, the range is a single point."""
    U: _Figure
    """The least U, for k = 2: such as "25 ppm", "50 nV" or "0.5 ppm + 50 nV"."""

    @property
    def ends(self) -> tuple[float, float]:
        start = getattr(self, "from")
        return self._number(start), self._number(self.to or start)

    @property
    def allowance(self) -> Allowance:
        return Allowance.read(self.U, _UNITS[self.quantity])

    def covers(self, result: Result, nominal: float | None) -> bool:
        kind = kind_of(result)
        if kind is None or _UNITS[kind] != _UNITS[self.quantity]:
            return False
        point = nominal or result.value
        if not _UNITS[kind]:
            stated = result.measurand.conditions.get("voltage_V" if self._by_volts else "nominal")
            if not isinstance(stated, int | float):
                return False
            point = stated
        low, high = sorted(self.ends)
        point = abs(point) if low >= 0 else point
        return low - _SLACK * abs(low) <= point <= high + _SLACK * abs(high)

    @property
    def _by_volts(self) -> bool:
        """A divider's range is of its voltage, or else, in bare numbers, of its scale factor."""
        return any(split_quantity(end)[1] for end in (getattr(self, "from"), self.to) if end)

    def _number(self, text: str) -> float:
        unit = _UNITS[self.quantity] or ("V" if self._by_volts else "")
        number, written = split_quantity(text)
        return parse_quantity(text, unit) if written or (unit and number) else float(number)

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        start, end = self.ends
        if start > end >= 0:
            raise ValueError("the range ends below its start. Check both prefixes.")
        _ = self.allowance
        return self


def kind_of(result: Result) -> str | None:
    """The quantity of a capability that may cover it. A linearity, for one, has none."""
    what = result.measurand
    kind = what.quantity.removeprefix("mean ").removeprefix("indicated ")
    return kind if _UNITS.get(kind) == what.unit else None


def size_of(result: Result) -> float:
    """What a relative uncertainty is a part of. An error is relative already."""
    is_a_part = not result.measurand.unit and abs(result.value) < 0.1
    return 1.0 if is_a_part and kind_of(result) != "scale factor" else abs(result.value)


def least_uncertainty(
    capabilities: Sequence[Capability], result: Result, nominal: float | None
) -> float | None:
    """The CMC at this point; None outside every range.

    A range that lies within another takes its place. Otherwise the larger CMC holds.
    """
    covering = [one for one in capabilities if one.covers(result, nominal)]

    def holds_another(one: Capability) -> bool:
        low, high = sorted(one.ends)
        spans = (sorted(other.ends) for other in covering)
        return any(low <= a and b <= high and (a, b) != (low, high) for a, b in spans)

    narrowest = [one for one in covering if not holds_another(one)]
    return max((one.allowance.at(size_of(result)) for one in narrowest), default=None)
