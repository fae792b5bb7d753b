"""A multimeter with no bus: the operator sets it, and types in what it shows."""

import math
import re
from decimal import Decimal
from typing import Any

from ..bases.driver import exact
from ..errors import InstrumentError
from ..roles import OVERLOAD, Reading, Timing
from .manual import ManualDriver, Request

_SECONDS_TO_TYPE = 5.0
_MOST_ANSWERS, _LONGEST_ANSWER = 10, 40
_OVER_RANGE = 1.2
_POWERS = {"p": -12, "n": -9, "µ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}
_SPELLINGS = str.maketrans("−–,uμK\u2126", "--.µµkΩ", " \xa0\u2009\u202f")
_TYPED = re.compile(
    r"(?P<number>[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?)"
    r"(?P<prefix>[pnµmkMG]?)(?P<unit>(?i:[VAΩ]|ohms?)?)(?i:AC|DC)?"
)
_OVERLOAD = re.compile(r"[+-]?([O0]\.?L\.?|OVLD|OVERLOAD|OVERFLOW|OVR\.?FLW)", re.IGNORECASE)
# A slip of the decimal point or of the prefix changes a reading by more than this factor.
_JUMP = 5.0
# As a part of the range: readings below this count as zero, whatever their ratio.
_NEAR_ZERO = 0.005


class ManualMeter(ManualDriver):
    """Its own ranges are not known, so each goes by the decade that holds the largest value.

    The decades go no lower than a handheld meter's, or a coarse last digit would be overlooked.
    """

    model = "manual meter"
    aliases = ("manual multimeter",)
    kind = "meter"
    highest_direct_range = 0.0  # as on most handheld meters, 10 MΩ throughout

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._setting = self._function = self._unit = ""
        self._span = self._largest = 0.0
        self._latest: float | None = None

    @classmethod
    def voltage_range(cls, largest: float) -> tuple[float, float]:
        return _decade(largest, -1, 3, "V")

    @classmethod
    def current_range(cls, largest: float) -> tuple[float, float]:
        return _decade(largest, -4, 2, "A")

    ac_voltage_range, ac_current_range = voltage_range, current_range

    @classmethod
    def timing_at(cls, nplc: float, mains: float) -> Timing:
        return Timing(0.0, _SECONDS_TO_TYPE, _SECONDS_TO_TYPE)

    def measure_voltage(self, largest: float, nplc: float) -> float:
        return self._set("DC voltage", "V", largest, self.voltage_range(largest)[0])

    def measure_current(self, largest: float, nplc: float) -> float:
        return self._set("DC current", "A", largest, self.current_range(largest)[0])

    def measure_ac_voltage(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        return self._set("AC voltage", "V", largest, self.voltage_range(largest)[0])

    def measure_ac_current(self, largest: float, nplc: float, hertz: float | None = None) -> float:
        return self._set("AC current", "A", largest, self.current_range(largest)[0])

    def measure_resistance(
        self, largest: float, nplc: float, most_current: float | None = None, wires: int = 4
    ) -> float:
        limit = f" and drives at most {_written(most_current, 'A')}" if most_current else ""
        function = f"{'four' if wires == 4 else 'two'}-wire resistance"
        return self._set(function, "Ω", largest, _decade(largest, 2, 10, "Ω")[0], limit)

    def snapshot(self) -> dict[str, Any]:
        return {"as confirmed": self._setting} if self._setting else {}

    def reading_time(self) -> float:
        return _SECONDS_TO_TYPE

    def start(self) -> None:
        """The operator is asked only in `fetch`, so that no reading is older than its stamp."""

    def fetch(self) -> Reading:
        if not self._setting:
            raise InstrumentError(f"{self.name}: no function has been chosen.")
        prefix = _prefix_for(self._span, self._unit)
        wanted = (
            f"The {self._function} that {self.name} shows, in {prefix}{self._unit}, with every "
            "digit (OL for an overload)"
        )
        text, doubted = wanted, None
        for _ in range(_MOST_ANSWERS):
            answer = self.request(Request(text, "read", unit=prefix + self._unit)).strip()
            if _OVERLOAD.fullmatch(answer):
                return OVERLOAD
            value = _value_of(answer, prefix, self._unit)
            if value is None or self._is_impossible(value):
                shown = answer[:_LONGEST_ANSWER]
                text = f"'{shown}' is no reading on that range. {wanted}"
            elif self._is_surprising(value) and (doubted is None or self._jumps(doubted, value)):
                text = f"{_written(value, self._unit)} is unexpected. Look again. {wanted}"
                doubted = value
            else:
                self._latest = value
                return Reading(value)
        raise InstrumentError(
            f"{self.name}: {_MOST_ANSWERS} answers gave no {self._function} within "
            f"{_written(self._largest, self._unit)}. Check its function, its range and its leads."
        )

    def _set(self, function: str, unit: str, largest: float, span: float, limit: str = "") -> float:
        largest = abs(largest) or span
        holding = f"on the lowest fixed range that holds {_written(largest, unit, 4)}{limit}"
        if (setting := f"{function}, {holding}") != self._setting:
            self._setting = ""
            self.request(Request(f"{self.name} is set to {setting}", function, largest))
            self._setting, self._function, self._unit = setting, function, unit
            self._span, self._largest, self._latest = span, largest, None
        return span

    def _is_impossible(self, value: float) -> bool:
        """A meter's own range may be up to ten times the decade."""
        has_sign = self._function.startswith("DC")
        return abs(value) > 10 * self._span or (not has_sign and value < -_NEAR_ZERO * self._span)

    def _is_surprising(self, value: float) -> bool:
        if self._latest is None:
            return not self._largest / _JUMP <= abs(value) <= 2 * self._largest
        return self._jumps(self._latest, value)

    def _jumps(self, before: float, after: float) -> bool:
        """A change of sign does not count, for procedures reverse their sources."""
        low, high = sorted((abs(before), abs(after)))
        return high > _JUMP * low and high > _NEAR_ZERO * self._span


def _decade(largest: float, lowest: int, highest: int, unit: str) -> tuple[float, float]:
    for span in (float(f"1e{power}") for power in range(lowest, highest + 1)):
        if abs(largest) <= (full_scale := float(f"{_OVER_RANGE * span:.3g}")):
            return span, full_scale
    top = _written(_OVER_RANGE * 10.0**highest, unit)
    raise InstrumentError(f"A manual meter is used up to {top}, not {exact(largest)} {unit}.")


def _prefix_for(value: float, unit: str) -> str:
    power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    if unit == "V":  # displays show 1000 V, and never 1 kV
        power = min(power, 0)
    return next((prefix for prefix, its in _POWERS.items() if its == power), "")


def _written(value: float, unit: str, digits: int = 9) -> str:
    prefix = _prefix_for(value, unit)
    return f"{value / 10.0 ** _POWERS[prefix]:.{digits}g} {prefix}{unit}"


def _value_of(answer: str, prefix: str, unit: str) -> float | None:
    """A bare number has the `prefix` that was asked for. A comma is a decimal mark."""
    if len(answer) > _LONGEST_ANSWER or not (
        typed := _TYPED.fullmatch(answer.translate(_SPELLINGS))
    ):
        return None
    typed_unit = "Ω" if len(typed["unit"]) > 1 else typed["unit"].upper()
    if typed_unit not in ("", unit):
        return None
    power = _POWERS[typed["prefix"] if typed["prefix"] or typed_unit else prefix]
    return float(Decimal(typed["number"]).scaleb(power))


DRIVERS = (ManualMeter,)
