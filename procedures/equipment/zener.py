"""Zener voltage standards in a bench file."""

import math
from datetime import UTC, datetime
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, PositiveInt, field_validator, model_validator

from ...analysis.budget import within
from ...analysis.fields import (
    Advanced,
    Amperes,
    Coefficient,
    Model,
    Ohms,
    Parts,
    Pascals,
    Percent,
    Ratio,
    Seconds,
    Uncertain,
    Unit,
    Volts,
)
from ...analysis.josephson import K_J, K_J_90
from ...analysis.quantities import YEAR, format_quantity
from ...analysis.result import Result
from ..items import StandardSpec
from .known_value import known_value_flags
from .thermometer import TemperatureLimits

# 1.018 V and 1.01815 V name the same output.
_SAME_OUTPUT = 0.005
_NOISIEST = 1e-5
# A wrong count of junctions gives 4 ppm or more. A standard with no stated drift is allowed less.
_UNSTATED_DRIFT = 2e-6
_CHECK_THE_ARRAY = "Check the array's counts of junctions."


class ZenerOutput(Model):
    nominal: Volts = Field(gt=0)
    """Its nominal value, such as "10 V"."""
    channels: Annotated[tuple[PositiveInt, NonNegativeInt], Parts("as it is", "reversed")]
    """The scanner's channels that it is wired to: first as it is, then reversed.

    A bank needs only the first. The second is 0 where there is none.
    """
    value: Annotated[Uncertain, Unit("V")] | None = None
    """Its known value on the day of calibration, at the reference conditions."""
    drift: Coefficient[Annotated[Uncertain, Unit("V/year")] | None] = None
    """Change per year."""
    thermistor_coefficient: Coefficient[Annotated[Uncertain, Unit("V/Ω")] | None] = None
    """Change with the thermistor's resistance, such as "4.3 nV/Ω"."""
    pressure_coefficient: Coefficient[Annotated[Uncertain, Unit("V/Pa")] | None] = None
    """Change with pressure, such as "17.8 nV/hPa"."""
    humidity_coefficient: Coefficient[Annotated[Uncertain, Unit("V/%")] | None] = None
    """Change with relative humidity once it has settled, such as "8 nV/%"."""
    noise_floor: Volts | None = Field(default=None, gt=0)
    """Where its Allan deviation stops falling, from long runs. No scatter is taken to be less."""
    resistance: Ohms = Field(default=0.0, ge=0)
    """Its output resistance, which the scanner's insulation loads."""

    @property
    def wired(self) -> tuple[int, ...]:
        return tuple(filter(None, self.channels))

    @property
    def coefficients(self) -> tuple[Uncertain | None, ...]:
        return self.thermistor_coefficient, self.pressure_coefficient, self.humidity_coefficient

    def is_called(self, volts: float) -> bool:
        return math.isclose(volts, self.nominal, rel_tol=_SAME_OUTPUT)

    def wander(self, length: float, apart: float) -> float:
        """By how much its 1/f noise parts two means, each `length` seconds long."""
        if not (self.noise_floor and 0 < length < apart):
            return 0.0
        return self.noise_floor * math.sqrt((math.log(apart / length) + 1.5) / math.log(2))

    @field_validator("channels", mode="before")
    @classmethod
    def _may_be_one(cls, written: Any) -> Any:
        return [*written, 0] if isinstance(written, list) and len(written) == 1 else written

    @model_validator(mode="after")
    def _is_consistent(self) -> "ZenerOutput":
        if self.value and not self.is_called(self.value.value):
            raise ValueError("the value is over 0.5 % from the nominal one. Check both.")
        if (self.noise_floor or 0.0) > _NOISIEST * self.nominal:
            raise ValueError('noise_floor is over 10 ppm of the output. Write it like "40 nV".')
        return self


class ZenerSpec(StandardSpec):
    kind = "zener"
    known_quantity = "voltage"

    outputs: tuple[ZenerOutput, ...] = Field(min_length=1)
    """Its outputs, such as 10 V and 1.018 V."""
    off_mains_since: datetime | None = None
    """When it was put on its battery."""
    battery_life: Advanced[Seconds] = Field(default=72 * 3600.0, gt=0)
    """How long it can stay off mains. An older time of unplugging is taken to be out of date."""
    mains_effect: Advanced[Ratio | None] = Field(default=None, ge=0, le=1e-5)
    """For a bank that stays on mains: the most by which that changes its outputs."""
    thermistor_channel: Advanced[PositiveInt | None] = None
    """Where several are compared: its thermistor's channel on the thermistors' scanner."""
    reference_thermistor: Coefficient[Ohms | None] = Field(default=None, gt=0)
    """The resistance of its oven's thermistor that results are corrected to."""
    thermistor_accuracy: Coefficient[Ohms | None] = Field(default=None, ge=0)
    """The limit of error of a reading of the thermistor, self-heating included."""
    thermistor_current: Advanced[Amperes] = Field(default=10e-6, gt=0)
    """The highest current that the thermistor may be read with."""
    reference_pressure: Coefficient[Pascals] = 101_325.0
    reference_humidity: Coefficient[Percent | None] = Field(default=None, ge=0, le=100)
    """The relative humidity that results are corrected to."""
    humidity_swing: Coefficient[Percent | None] = Field(default=None, ge=0, le=100)
    """It follows humidity over weeks: the most that their mean differs from a day's."""
    humidity_lag: Coefficient[Annotated[Uncertain, Unit("s")] | None] = None
    """The time constant with which it follows humidity, such as "30 d"."""
    temperature_limits: Advanced[TemperatureLimits | None] = None
    """The lowest and highest temperature that a chamber may give it."""

    def output(self, volts: float) -> ZenerOutput | None:
        return next((output for output in self.outputs if output.is_called(volts)), None)

    def hours_off_mains(self, utc: float) -> float | None:
        return (utc - self.off_mains_since.timestamp()) / 3600 if self.off_mains_since else None

    def predicted(self, output: ZenerOutput, utc: float) -> Uncertain | None:
        """Its known value, carried to this time by its drift."""
        if output.value is None:
            return None
        years = self.years_since_calibration(utc)
        drift = output.drift or within(_UNSTATED_DRIFT * output.nominal)
        u = math.hypot(output.value.u, drift.u * years)
        return Uncertain(value=output.value.value + drift.value * years, u=u)

    def departure_flags(self, result: Result, advice: str = "") -> list[str]:
        """A shorted junction leaves every step flat. Only the known value can reveal it."""
        volts = float(result.measurand.conditions.get("nominal_V", result.value))
        what, output = result.measurand, self.output(volts)
        if output is None or (known := self.predicted(output, what.started)) is None:
            return []
        years = self.years_since_calibration(what.started)
        scale = K_J / K_J_90 if what.conditions.get("josephson_constant") == "K_J-90" else 1.0
        difference = result.value / scale - known.value
        wander = output.wander(what.ended - what.started, abs(years) * YEAR)
        u = math.hypot(result.u, known.u, wander)
        size = format_quantity(abs(difference), "V", 3)
        is_programmable = any(line.quantity == "step flatness" for line in result.budget)
        advice = advice or (
            _CHECK_THE_ARRAY if is_programmable else "Check that value and its drift."
        )
        return known_value_flags(self.name, difference, u, size, advice)

    @field_validator("off_mains_since")
    @classmethod
    def _has_a_time_zone(cls, moment: datetime | None) -> datetime | None:
        if moment and moment.tzinfo is None:
            raise ValueError(
                "needs a time and its zone. Write it like 2026-09-14T02:00:00Z, or with +02:00."
            )
        return moment and moment.astimezone(UTC)

    @model_validator(mode="after")
    def _is_consistent(self) -> "ZenerSpec":
        channels = [channel for output in self.outputs for channel in output.wired]
        if len(set(channels)) < len(channels):
            raise ValueError("a scanner channel is named twice. Each output needs its own.")
        if self.humidity_lag and not self.humidity_lag.value > self.humidity_lag.u:
            raise ValueError("humidity_lag must be above zero by more than its uncertainty.")
        for output in self.outputs:
            if self.output(output.nominal) is not output:
                raise ValueError("two outputs have the same nominal value. Remove one.")
            if output.drift and not self.calibrated:
                raise ValueError("a drift needs a date to start from. Add calibrated = YYYY-MM-DD.")
            if output.thermistor_coefficient and self.reference_thermistor is None:
                raise ValueError('a thermistor_coefficient needs reference_thermistor = "… Ω".')
            if output.humidity_coefficient and self.reference_humidity is None:
                raise ValueError('a humidity_coefficient needs reference_humidity = "… %".')
        return self


SPECS = (ZenerSpec,)
