"""The settings of the divider comparison."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field, StrictBool

from ....analysis.fields import Advanced, Model, Names, Seconds, Unit, Volts
from ....analysis.quantities import format_quantity
from ...safety.limits import HIGH_VOLTAGE
from .roles import Input, meter_of, nominal_of

MIDDLES = "middles of the readings"
"""The note with each channel's seconds from a trigger to the middle of its reading."""
JOINED = "joined under voltage"
"""The note with the seconds from reaching the level until a switch added the cold dividers."""
# Room in a meter's range for the errors of the supply and of the divider.
_HEADROOM = 1.02
_LEVELS = tuple(sign * kv * 1e3 for sign in (1, -1) for kv in (1, 10, 50, 100, 150, 200))


class LevelReference(Model):
    level: Volts
    """One of the step's levels, with its sign."""
    reference: Annotated[str, Names("divider", "meter", "source")]
    """The one of the step's references that this level takes."""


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
    level_references: Advanced[tuple[LevelReference, ...]] = Field(default=(), max_length=100)
    """The levels that take another reference than the smallest that bears them."""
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


def meter_range(item: Input, volts: float) -> float:
    return meter_of(item).voltage_range(abs(volts) / nominal_of(item, volts), _HEADROOM)


def level_text(volts: float) -> str:
    """Such as "+10 kV"."""
    return ("+" if volts > 0 else "") + format_quantity(volts, "V")
