"""The roles and settings of the divider comparison, and what it refuses."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, StrictBool, field_validator

from ....analysis.fields import Advanced, Model, Seconds, Unit, Volts
from ....analysis.quantities import format_quantity
from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.meter_errors import require_gain
from ...equipment.source import VoltageSourceSpec
from ...errors import RefusedError, require, require_dof
from ...safety.limits import HIGH_VOLTAGE, Demand, envelope_of
from ...toolkit.pace import allotted_time

MIDDLES = "middles of the readings"
"""The note with each channel's seconds from a trigger to the middle of its reading."""
# Room in a meter's range for the errors of the supply and of the divider.
_HEADROOM = 1.02
_LEVELS = tuple(sign * kv * 1e3 for sign in (1, -1) for kv in (1, 10, 50, 100, 150, 200))


class Setup(Model):
    supply: VoltageSourceSpec
    """The high-voltage supply."""
    reference: DividerSpec
    """The divider whose scale factor is known."""
    dividers: tuple[DividerSpec, ...] = Field(min_length=1)
    """The dividers to calibrate."""

    @property
    def channels(self) -> dict[str, DividerSpec]:
        """Every divider, by the name of its column in the tables."""
        tested = {f"test{number}": spec for number, spec in enumerate(self.dividers, start=1)}
        return {"reference": self.reference} | tested

    @property
    def meters(self) -> list[MeterSpec]:
        return [divider.meter for divider in self.channels.values()]

    @field_validator("dividers", mode="before")
    @classmethod
    def _one_needs_no_list(cls, written: Any) -> Any:
        return [written] if isinstance(written, DividerSpec) else written


class Settings(Model):
    adjustable: ClassVar[tuple[str, ...]] = ("to_reference_conditions",)

    test: Literal["scale factor", "both cold", "test divider warm", "reference warm"] = (
        "scale factor"
    )
    """The scale factor at each level, or one of the three tests of short-term stability."""
    levels: tuple[Volts, ...] = Field(default=_LEVELS, min_length=1)
    """The voltages for the scale factor, with their signs, in the order of measurement."""
    timing: Literal["prompt", "settled"] = "prompt"
    """Read after the delay, before the dividers warm up; or once they have stopped drifting."""
    delay: Advanced[Seconds] = Field(default=10.0, ge=0, le=86400)
    """From reaching a level to its first reading."""
    cool_down: Seconds = Field(default=600.0, ge=0, le=86400)
    """The rest at zero before the first level, and after each one above 1 kV."""
    starts_cold: Advanced[StrictBool] = False
    """The dividers have rested already: leave out the first cool-down."""
    drift_limit: Advanced[Annotated[float, Unit("1/min")]] = Field(default=0.3e-6, gt=0)
    """Settled timing: read once every divider drifts less than this against the reference."""
    drift_window: Advanced[Seconds] = Field(default=180.0, ge=30, le=86400)
    """Settled timing: the time over which the drift is judged."""
    longest_wait: Advanced[Seconds] = Field(default=7200.0, gt=0, le=7 * 86400)
    """Settled timing: after this, a level is read all the same, and flagged."""
    readings: Advanced[int] = Field(default=32, ge=10, le=10_000)
    """Readings at each level or time, and in each zero."""
    nplc: Advanced[float] = Field(default=10.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    stability_level: Advanced[Volts] = 200e3
    """Stability: the voltage, with its sign."""
    stability_interval: Advanced[Seconds] = Field(default=300.0, gt=0)
    """Stability: from one set of readings to the next."""
    stability_duration: Advanced[Seconds] = Field(default=1800.0, gt=0, le=7 * 86400)
    """Stability: from the first set of readings to the last."""
    warm_up: Advanced[Seconds] = Field(default=1800.0, gt=0, le=7 * 86400)
    """Stability: how long the warm divider is on the supply alone."""
    discharged: Advanced[Volts] = Field(default=HIGH_VOLTAGE, gt=0, le=HIGH_VOLTAGE)
    """Nothing is connected or reversed until every divider shows less than this."""
    discharge_timeout: Advanced[Seconds] = Field(default=600.0, gt=0, le=86400)
    """The run fails if the circuit is not discharged by then."""
    to_reference_conditions: Advanced[StrictBool] = False
    """Correct the results to each divider's reference temperature, by its stated coefficient."""
    prove_addresses: Advanced[StrictBool] = False
    """First have the dividers put on the supply one by one, to show which meter is which."""

    @property
    def is_stability(self) -> bool:
        return self.test != "scale factor"

    @property
    def voltages(self) -> tuple[float, ...]:
        return (self.stability_level,) if self.is_stability else self.levels

    @property
    def stability_sets(self) -> int:
        return int(self.stability_duration / self.stability_interval + 1e-9) + 1

    def set_time(self, reading: float) -> float:
        """About how long `readings` take, if the slowest meter takes so long for one."""
        return self.readings * (reading + 0.03)


def meter_range(divider: DividerSpec, volts: float) -> float:
    return divider.meter.voltage_range(abs(volts) / divider.nominal_at(volts).nominal, _HEADROOM)


def level_text(volts: float) -> str:
    """Such as "+10 kV"."""
    return ("+" if volts > 0 else "") + format_quantity(volts, "V")


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    highest = max(map(abs, settings.voltages))
    return (Demand(setup.supply, highest, tuple(setup.channels.values()), _level_key(settings)),)


def check(setup: Setup, settings: Settings) -> None:
    dividers, key = tuple(setup.channels.values()), _level_key(settings)
    if len(set(settings.voltages)) < len(settings.voltages):
        raise RefusedError(key, "a level is named twice. To repeat it, add another step.")
    for volts in settings.voltages:
        if not volts:
            raise RefusedError(key, "0 V has no scale factor. Zeros are taken at every level.")
        if objection := envelope_of(setup.supply, dividers).objection(volts):
            raise RefusedError(key, f"{objection} Leave it out, or correct the bench file.")
        for divider in dividers:
            if abs(volts) > divider.rated_voltage:
                rated = format_quantity(divider.rated_voltage, "V")
                raise RefusedError(key, f"{divider.name} is rated for {rated}. Stay within that.")
            _check_meter(divider, volts, settings)
    require(setup.reference, "scale_factor", "linearity")
    if not settings.is_stability:
        require(setup.reference, "self_heating", "time_constant")
    for divider in dividers:
        require(divider.meter, "stability")
        require_dof(divider, "output_resistance", "alpha")
    require_dof(setup.reference, "drift")
    if settings.is_stability and settings.stability_sets < 2:
        raise RefusedError("stability_duration", "is below stability_interval. Lengthen it.")
    set_time = settings.set_time(allotted_time(setup.meters, settings.nplc))
    if settings.is_stability and settings.stability_interval < set_time:
        raise RefusedError(
            "stability_interval",
            f"a set of readings takes {set_time:.0f} s. Lengthen it, or take fewer.",
        )


def _check_meter(divider: DividerSpec, volts: float, settings: Settings) -> None:
    meter, span = divider.meter, meter_range(divider, volts)
    require(divider, "high_range_load" if meter.is_attenuated(span) else "low_range_load")
    sign = 1 if volts > 0 else -1
    require_gain(meter, span, sign)
    if meter.stated_on("linearity", span, sign)[0] is None:
        require(meter, "linearity")
    if (shown := meter.driver.zero_error * span * divider.nominal) > settings.discharged / 2:
        raise RefusedError(
            "meter",
            f"at {level_text(volts)}, the zero of {meter.name} may pass for "
            f"{format_quantity(shown, 'V', 2)} on this divider, so it could not show that the "
            "circuit is discharged. Use a multimeter.",
            divider,
        )


def _level_key(settings: Settings) -> str:
    return "stability_level" if settings.is_stability else "levels"
