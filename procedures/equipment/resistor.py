"""Standard resistors in a bench file."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import Field, model_validator

from ...analysis.budget import Budget, UncertainNumber, unstated
from ...analysis.fields import (
    Advanced,
    Celsius,
    Coefficient,
    Ohms,
    Pascals,
    Ratio,
    Seconds,
    Uncertain,
    Unit,
    Volts,
)
from ...analysis.ratio import RatioSide
from ...analysis.result import Measurand, Result
from ...analysis.rounding import format_relative
from ...analysis.scale.inherited import FromScale, with_inherited_lines
from ...recording.session import RunRecord
from ..items import Spec, StandardSpec
from .known_value import known_value_flags
from .thermometer import ProbeSpec, TemperatureLimits, longest_lapse, probe_readings
from .typical_resistors import unstated_key

_GROSS_DEPARTURE = 0.1
# A thermometer that scans many channels may have nothing new once or twice.
_LONG_LAPSE = 3
# Kelvins beyond their range to which the temperature coefficients are still trusted.
_REACH = 1.0
_NEARER = "Measure nearer to its reference_{}, or find the coefficient more closely."
# Each coefficient's line in a budget: its name, its unit and its remedy.
_COEFFICIENTS = {
    "alpha": ("temperature coefficient", "1/K", _NEARER.format("temperature")),
    "beta": ("second temperature coefficient", "1/K²", _NEARER.format("temperature")),
    "gamma": ("pressure coefficient", "1/Pa", _NEARER.format("pressure")),
    "voltage_coefficient": ("voltage coefficient", "1/V", _NEARER.format("voltage")),
    "power_coefficient": ("power coefficient", "1/W", _NEARER.format("voltage")),
}


class ResistorSpec(StandardSpec):
    kind = "resistor"
    known_quantity = "resistance"

    nominal: Ohms = Field(gt=0)
    """Its nominal value, such as "2.04 GΩ"."""
    value: Annotated[Uncertain, Unit("Ω")] | None = None
    """Its known value on the day of calibration, at the reference conditions."""
    drift: Coefficient[Annotated[Uncertain, Unit("1/year")] | None] = None
    """Relative change per year."""
    alpha: Coefficient[Annotated[Uncertain, Unit("1/K")] | None] = None
    """Relative change per kelvin."""
    beta: Coefficient[Annotated[Uncertain, Unit("1/K^2")] | None] = None
    """Relative change per kelvin squared."""
    alpha_beta_correlation: Coefficient[float | None] = Field(default=None, ge=-1, le=1)
    """The correlation coefficient of the two temperature coefficients, if one fit gave both."""
    coefficient_range: Coefficient[TemperatureLimits | None] = None
    """The lowest and highest temperature at which those two were measured."""
    gamma: Coefficient[Annotated[Uncertain, Unit("1/Pa")] | None] = None
    """Relative change with pressure."""
    voltage_coefficient: Coefficient[Annotated[Uncertain, Unit("1/V")] | None] = None
    """Relative change per volt."""
    power_coefficient: Coefficient[Annotated[Uncertain, Unit("1/W")] | None] = None
    """Relative change per watt."""
    coefficient_voltage: Coefficient[Volts | None] = Field(default=None, gt=0)
    """For a divider's arm: the highest voltage for which those two were determined."""
    reference_temperature: Coefficient[Celsius] = 23.0
    reference_pressure: Coefficient[Pascals] = 101_325.0
    reference_voltage: Coefficient[Volts] = Field(default=0.0, ge=0)
    """The voltage at which the known value holds."""
    thermometer: Advanced[ProbeSpec | None] = None
    """The probe in its well or beside it, which gives its temperature."""
    temperature_limits: Advanced[TemperatureLimits | None] = None
    """The lowest and highest temperature that a bath may take it to."""
    channel: Advanced[int | None] = Field(default=None, ge=1)
    """The scanner's channel that its potential terminals are wired to."""
    current_channel: Advanced[int | None] = Field(default=None, ge=1)
    """For a substitution: the scanner's channel that its current terminals are wired to."""
    insulation: Advanced[Ohms | None] = Field(default=None, gt=0)
    """The least resistance of the leakage across it and its leads, such as "10 TΩ"."""
    time_constant: Advanced[Seconds | None] = Field(default=None, ge=0.1, le=86400)
    """The longest with which it settles after a change of voltage, if that is known."""
    reversal_effect: Advanced[Ratio | None] = Field(default=None, ge=0)
    """The limit by which a ratio bridge's quick reversals change its value, such as "0.01 ppm"."""
    from_scale: Advanced[FromScale | None] = None
    """The causes of its value's uncertainty, as a scale gave them. Nobody types these."""

    def load_resistance(self) -> float:
        return self.nominal

    def calibrated_value(self, budget: Budget) -> UncertainNumber:
        """Its known value on the day of calibration, at the reference conditions."""
        assert self.value, "the procedure's check requires it"
        name, shared = f"{self.name} calibration", self.shared("calibration")
        remedy = f"Use a reference with a smaller uncertainty than {self.name}."
        return budget.type_b(name, self.value, "Ω", shared, remedy=remedy)

    def calibration(self) -> Result | None:
        """That value as a result, if it has one."""
        if self.value is None:
            return None
        budget, day = Budget(), self.calibration_time
        scale = self.from_scale or FromScale(lines=())
        doubts = {"flags": " ".join(scale.flags), "simulated": "yes" * scale.simulated}
        what = Measurand(
            "resistance",
            "Ω",
            self.name,
            day,
            day,
            "",
            {key: text for key, text in doubts.items() if text},
        )
        result = budget.result(self.calibrated_value(budget), what)
        causes = {self.shared("calibration"): scale.lines} if scale.lines else {}
        return with_inherited_lines(result, causes)

    def as_side(self, conditions: Mapping[str, float] | None = None) -> RatioSide:
        """In a ratio that was measured at these conditions."""
        usual = {
            "temperature_C": self.reference_temperature,
            "pressure_Pa": self.reference_pressure,
            "voltage_V": self.reference_voltage,
        }
        names, drift = (self.name, self.nominal, self.laboratory, self.serial), self.shared("drift")
        if self.from_scale and self.drift:
            drift = self.from_scale.name_of(drift, self.drift.u)
        return RatioSide(*names, conditions or {}, usual, self.drift, drift, self.calibration())

    def needing(self, key: str) -> "ResistorSpec":
        """A copy for a result in which no other coefficient can stand for this one."""
        gap = unstated_key(f"{self.name} states no {key}", key, self.nominal)
        return self.model_copy(update={key: getattr(self, key) or gap})

    def relative_change(
        self,
        budget: Budget,
        utc: float | None,
        conditions: Mapping[str, UncertainNumber],
        origin: Mapping[str, float] | None = None,
    ) -> UncertainNumber:
        """From the reference conditions to these, and with `utc` from the calibration to then.

        With an `origin`, from those conditions in place of the reference ones.
        """
        there, change = self._distances(origin or {}), 0.0
        for key, distance in self._distances(conditions).items():
            name, unit, remedy = _COEFFICIENTS[key]
            coefficient, distance = self._coefficient(key), distance - there[key]
            is_known = isinstance(distance, int | float)
            if coefficient is None or (origin and is_known and not distance):
                continue
            quantity, shared = f"{self.name} {name}", self.shared(name)
            if key == "beta" and self.alpha_beta_correlation:
                with_alpha, coefficient = self._split_beta(budget)
                change += with_alpha * float(getattr(distance, "x", distance))
            change += budget.coefficient_times(
                distance, quantity, coefficient, unit, shared, remedy
            )
        change += self._beyond_range(budget, conditions, origin or {})
        return change + self._drift(budget, utc) if utc else change

    def _split_beta(self, budget: Budget) -> tuple[UncertainNumber, Uncertain]:
        """The part of β's error that goes with α's, and so in α's line; and β with the rest."""
        assert self.alpha and self.beta and self.alpha_beta_correlation
        alpha, beta, both = self.alpha, self.beta, self.alpha_beta_correlation
        name, unit, remedy = _COEFFICIENTS["alpha"]
        number = budget.type_b(f"{self.name} {name}", alpha, unit, self.shared(name), remedy=remedy)
        rest = beta.model_copy(update={"u": beta.u * math.sqrt(1 - both**2)})
        return both * beta.u / alpha.u * (number - alpha.value), rest

    def _beyond_range(
        self, budget: Budget, conditions: Mapping[str, UncertainNumber], origin: Mapping[str, float]
    ) -> UncertainNumber:
        """A curve is not known beyond the temperatures that it was fitted to."""
        celsius, (low, high) = conditions.get("temperature_C"), self.coefficient_range or (0, 0)
        if celsius is None or not self.coefficient_range:
            return 0.0
        celsius = float(getattr(celsius, "x", celsius))
        if low - _REACH <= celsius <= high + _REACH or celsius == origin.get("temperature_C"):
            return 0.0
        lack = f"{self.name} states no coefficients beyond {low:g} to {high:g} °C"
        return budget.type_b(lack, unstated(lack, None, is_grave=True))

    def _distances(self, conditions: Mapping[str, UncertainNumber]) -> dict[str, UncertainNumber]:
        """What each coefficient is multiplied by."""
        warming = conditions.get("temperature_C", self.reference_temperature)
        warming = warming - self.reference_temperature
        pressure = conditions.get("pressure_Pa", self.reference_pressure)
        volts = abs(conditions.get("voltage_V", self.reference_voltage))
        return {
            "alpha": warming,
            "beta": warming * warming,
            "gamma": pressure - self.reference_pressure,
            "voltage_coefficient": volts - self.reference_voltage,
            "power_coefficient": (volts**2 - self.reference_voltage**2) / self.nominal,
        }

    def _coefficient(self, key: str) -> Uncertain | None:
        """None for one that is left out and that another key, stated or missed, stands for."""
        if stated := getattr(self, key):
            return stated
        is_by_load = key in ("voltage_coefficient", "power_coefficient")
        if is_by_load and (self.voltage_coefficient or self.power_coefficient):
            return None
        gap = unstated_key(f"{self.name} states no {key}", key, self.nominal)
        return None if not gap.typical or (key == "beta" and not self.alpha) else gap

    def _drift(self, budget: Budget, utc: float) -> UncertainNumber:
        years, since = (
            self.years_since_calibration(utc),
            f"since its calibration of {self.calibrated}",
        )
        if self.calibrated is None:
            years, since = 1.0, "and no date, so a year is assumed"
        lack = f"{self.name} states no drift {since}"
        drift = self.drift or unstated_key(lack, "drift", self.nominal)
        name, remedy = f"{self.name} drift", f"Have {self.name} calibrated again."
        return years * budget.type_b(name, drift, "1/year", self.shared("drift"), remedy=remedy)

    def departure_flags(self, result: Result) -> list[str]:
        """Reversal cannot reveal a floating shield or a leak. Only the known value can."""
        if self.value is None:
            if abs(result.value / self.nominal - 1) < _GROSS_DEPARTURE:
                return []
            return [f"{self.name} is over 10 % from its nominal value. Is it the right resistor?"]
        budget, what = Budget(), result.measurand
        change = self.relative_change(budget, (what.started + what.ended) / 2, what.conditions)
        known = budget.type_b("known value", self.value) * (1 + change)
        difference, u = result.value - known.x, math.hypot(result.u, known.u)
        size = format_relative(abs(difference), known.x, "Ω")
        advice = "Check the shield, the guard and the leads."
        return known_value_flags(self.name, difference, u, size, advice)

    @model_validator(mode="after")
    def _is_consistent(self) -> "ResistorSpec":
        if self.drift and not self.calibrated:
            raise ValueError("a drift needs a date to start from. Add calibrated = YYYY-MM-DD.")
        if self.alpha_beta_correlation and not (self.alpha and self.alpha.u and self.beta):
            raise ValueError("alpha_beta_correlation needs both coefficients, with uncertainties.")
        if self.value and abs(self.value.value / self.nominal - 1) > _GROSS_DEPARTURE:
            raise ValueError("the value is over 10 % from the nominal one. Check both prefixes.")
        return self


def own_probes(items: Iterable[Spec]) -> list[tuple[ResistorSpec, ProbeSpec]]:
    """Each resistor that names a thermometer, with it."""
    resistors = {one.name: one for one in items if isinstance(one, ResistorSpec)}
    return [(one, one.thermometer) for one in resistors.values() if one.thermometer]


def thermometer_flags(record: RunRecord, items: Iterable[Spec]) -> list[str]:
    flags = []
    for resistor, probe in own_probes(items):
        start = f"{probe.name}, the thermometer of {resistor.name}, gave no reading"
        if not len(probe_readings(record, probe)[0]):
            flags.append(f"{start}. The temperature of the room or bath stands in for it.")
        elif (missed := longest_lapse(record, probe)) >= _LONG_LAPSE:
            flags.append(f"{start} {missed} times in a row. Its other readings stand in for those.")
    return flags


SPECS = (ResistorSpec,)
