"""How an item's table takes new calibration data, from a certificate or from an own result."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import ROUND_UP, Decimal
from typing import Any

from ....analysis.errors import InputError
from ....analysis.quantities import parse_quantity
from ....analysis.result import Result
from ....analysis.rounding import round_to_uncertainty
from .kinds import Place, Table

_UNITS = {"temperature": "°C", "pressure": "Pa", "voltage": "V", "thermistor": "Ω"}
_UNITS["humidity"] = "%"


@dataclass(frozen=True)
class Change:
    place: Place
    old: Any
    """None if the key is new."""
    new: Any
    label: str

    @property
    def text(self) -> str:
        was = "" if self.old is None else f" (was {in_words(self.old)})"
        return f"{self.label}: {in_words(self.new)}{was}"


@dataclass(frozen=True)
class Adoption:
    table: dict[str, Any]
    changes: tuple[Change, ...]
    warnings: tuple[str, ...]
    record: tuple[str, ...]
    """Where the data came from, and what they replace."""

    @property
    def lines(self) -> list[str]:
        return [change.text for change in self.changes] or ["It has these data already."]


class Renewal:
    """A copy of an item's table, which notes each change."""

    def __init__(self, table: Table) -> None:
        self._old, self.table = table, copy.deepcopy(dict(table))
        self._changes: list[Change] = []
        self.warnings: list[str] = []

    def put(self, place: Place, value: Any, label: str = "") -> None:
        holder: Any = self.table
        for key in place[:-1]:
            holder = holder[key]
        if (old := holder.get(place[-1])) != value:
            holder[place[-1]] = value
            label = label or str(place[-1]).replace("_", " ").capitalize()
            self._changes.append(Change(place, old, value, label))

    def put_value(self, place: Place, written: Mapping[str, Any]) -> None:
        label = ""
        if place[0] == "ranges":
            return self.put_on_range(str(place[1]), str(place[2]), "gain", written)
        if place[0] == "outputs":
            label = f"Value of the {self.table['outputs'][place[1]]['nominal']} output"
        return self.put(place, written, label)

    def put_on_range(self, span: str, polarity: str, key: str, value: Any) -> None:
        """A meter's table gains a range that it lacks."""
        label = f"{key.capitalize()} on the {span} range, {polarity}"
        self.put(("ranges", self._range(span, polarity), key), value, label)

    def put_condition(self, key: str, value: str | None, source: str) -> None:
        """`key` is such as "reference_temperature". None is for one that `source` leaves open."""
        if not value:
            name, kept = key.replace("_", " "), self._old.get(key, "the default")
            self.warnings.append(f"{source} gives no single {name}, so it stays {kept}.")
        elif not _is_equal(self._old.get(key), value, _UNITS[key.removeprefix("reference_")]):
            self.put((key,), value)

    def adoption(self, *origin: str) -> Adoption:
        """`origin` says where the data came from."""
        warnings = dict.fromkeys((*self.warnings, *self._doubts_of_the_rest()))
        replaced = (f"{c.label} was {in_words(c.old)}" for c in self._changes if c.old is not None)
        return Adoption(self.table, tuple(self._changes), tuple(warnings), (*origin, *replaced))

    def _range(self, span: str, polarity: str) -> int:
        ranges = self.table["ranges"] = list(self.table.get("ranges", ()))
        signs = (polarity, *({"positive": "+", "negative": "-−"}[polarity]))
        same = (
            number
            for number, one in enumerate(ranges)
            if _is_equal(one.get("range"), span, "V")
            and str(one.get("polarity")).strip().lower() in signs
        )
        if (number := next(same, len(ranges))) == len(ranges):
            ranges.append({"range": span, "polarity": polarity})
        return number

    def _doubts_of_the_rest(self) -> Iterator[str]:
        """Of the data that stay, and whose meaning the new date or conditions alter."""
        old, new, changed = self._old, self.table, {change.place for change in self._changes}
        if ("calibrated",) in changed:
            stay = [("gain",)] * ("gain" in old)
            for key, part in (("outputs", "value"), ("ranges", "gain")):
                stay += [(key, n, part) for n, one in enumerate(old.get(key, ())) if part in one]
            if set(stay) - changed:
                yield (
                    "Other outputs, ranges or polarities keep their earlier values, which now "
                    f"count as those of {new['calibrated']}. Renew or remove them."
                )
        if ("reference_temperature",) in changed and "beta" in old:
            before = parse_quantity(str(old.get("reference_temperature", "23 °C")), "°C")
            if abs(parse_quantity(new["reference_temperature"], "°C") - before) > 0.01:
                yield (
                    "The reference temperature has changed. Check that alpha holds for the new one."
                )


def written_estimate(result: Result, unit: str, exponent: int) -> dict[str, Any]:
    """As a bench file has it, in a `unit` that is 10**`exponent` of the result's.

    It has a digit more than a result shows, lest rounding spoil what a correlation cancels.
    """
    value = round_to_uncertainty(result.value, result.u / 10, exponent)[0]
    u = f"{result.u * 10**-exponent:.3g}"
    written: dict[str, Any] = {"value": f"{value} {unit}", "u": f"{u} {unit}"}
    return written | ({"dof": max(round(result.dof, 1), 1.0)} if result.dof < 1000 else {})


def written_limit(ratio: float) -> str:
    """Rounded up to two digits."""
    ppm = Decimal(1e6 * ratio)
    return f"{ppm.quantize(Decimal(1).scaleb(ppm.adjusted() - 1), ROUND_UP):f} ppm"


def in_words(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(str, value))
    if not isinstance(value, dict):
        return str(value)
    rest = (f"{key.replace('_', ' ')} = {part}" for key, part in value.items() if key != "value")
    return ", ".join([str(value.get("value", 0)), *rest])


def _is_equal(old: Any, new: str, unit: str) -> bool:
    try:
        return math.isclose(
            parse_quantity(str(old), unit), parse_quantity(new, unit), rel_tol=1e-12
        )
    except InputError:
        return False
