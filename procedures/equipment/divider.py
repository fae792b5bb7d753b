"""High-voltage dividers in a bench file."""

from typing import Annotated, ClassVar

from pydantic import Field, model_validator

from ...analysis.fields import (
    Advanced,
    Celsius,
    Coefficient,
    Model,
    Ohms,
    Ratio,
    Uncertain,
    Unit,
    Volts,
)
from ..items import StandardSpec
from .earlier_result import EarlierResult
from .meter import VoltmeterSpec
from .resistor import ResistorSpec

_GROSS_DEPARTURE = 0.02
_LEAST_MEMORY = 6 * 3600.0


class Nominal(Model):
    """The nominal scale factor above a voltage."""

    voltage: Volts = Field(ge=0)
    """It holds for voltages of either sign beyond this one."""
    nominal: float = Field(gt=0)
    """The nominal scale factor there."""
    load: Ohms | None = Field(default=None, gt=0)
    """The load on the output for which it holds; by default none."""


class DividerSpec(StandardSpec):
    kind = "divider"
    idle_roles: ClassVar[tuple[str, ...]] = ("high_arm", "low_arm")

    meter: VoltmeterSpec
    """The meter that reads its output."""
    rated_voltage: Volts = Field(gt=0)
    """The highest voltage that it is made for, such as "200 kV"."""
    resistance: Ohms = Field(gt=0)
    """The resistance of its high-voltage arm, which loads the supply."""
    nominal: float = Field(gt=0)
    """Its nominal scale factor, input over output voltage, such as 10000."""
    load: Ohms | None = Field(default=None, gt=0)
    """The load on the output for which its scale factors hold; by default none."""
    above: Advanced[tuple[Nominal, ...]] = ()
    """Other nominal scale factors, for higher voltages."""
    output_resistance: Annotated[Uncertain, Unit("Ω")]
    """The resistance that its meter sees."""
    low_range_load: Advanced[Ohms | None] = Field(default=None, gt=0)
    """The least input resistance of its meter on the direct ranges, such as "10 GΩ"."""
    high_range_load: Advanced[Annotated[Uncertain, Unit("Ω")] | None] = None
    """The input resistance of its meter on the attenuated ranges, as measured: near 10 MΩ."""
    scale_factor: Annotated[Uncertain, Unit("V/V")] | None = None
    """From its certificate, cold, such as 10000.21 V/V."""
    linearity: Ratio | None = Field(default=None, ge=0)
    """The limit of the cold scale factor's dependence on voltage and polarity: "3 ppm"."""
    drift: Coefficient[Annotated[Uncertain, Unit("1/year")] | None] = None
    """The scale factor's relative change per year."""
    alpha: Coefficient[Annotated[Uncertain, Unit("1/K")] | None] = None
    """The scale factor's relative change per kelvin of the room."""
    reference_temperature: Coefficient[Celsius] = 23.0
    """The room's temperature for which its scale factor holds."""
    self_heating: Coefficient[Annotated[Uncertain, Unit("")] | None] = None
    """The scale factor's relative change from cold to settled, at the rated voltage."""
    time_constant: Coefficient[Annotated[Uncertain, Unit("s")] | None] = None
    """The time constant of its self-heating."""
    high_arm: Advanced[tuple[ResistorSpec, ...]] = Field(default=(), max_length=100)
    """The resistors that are in series in its high-voltage arm, such as its modules."""
    low_arm: Advanced[ResistorSpec | None] = None
    """The resistor that is its low-voltage arm."""
    leakage: Advanced[Ratio | None] = Field(default=None, ge=0)
    """The limit by which leakage and corona, at the rated voltage, change the ratio of its arms."""
    measured: Advanced[tuple[EarlierResult, ...]] = ()
    """The latest results of it and of its arms, as sessions gave them. Nobody types these."""

    @property
    def arms(self) -> tuple[ResistorSpec, ...]:
        return (*self.high_arm, self.low_arm) if self.low_arm else ()

    @property
    def is_limited(self) -> bool:
        """By its rated voltage."""
        return True

    @property
    def memory(self) -> float:
        return max(_LEAST_MEMORY, 20 * self.time_constant.value if self.time_constant else 0.0)

    def load_resistance(self) -> float:
        return self.resistance

    def nominal_at(self, volts: float) -> Nominal:
        steps = [step for step in self.above if abs(volts) > step.voltage]
        lowest = Nominal(voltage=0.0, nominal=self.nominal, load=self.load)
        return max(steps, key=lambda step: step.voltage, default=lowest)

    @model_validator(mode="after")
    def _is_consistent(self) -> "DividerSpec":
        if self.drift and not self.calibrated:
            raise ValueError("a drift needs a date to start from. Add calibrated = YYYY-MM-DD.")
        known = self.scale_factor.value if self.scale_factor else self.nominal
        if abs(known / self.nominal - 1) > _GROSS_DEPARTURE:
            raise ValueError("scale_factor is over 2 % from nominal. Both are input over output.")
        for key in ("time_constant", "high_range_load", "output_resistance"):
            if (stated := getattr(self, key)) and stated.value <= 0:
                raise ValueError(f"{key} must be above zero.")
        return self

    @model_validator(mode="after")
    def _has_fitting_arms(self) -> "DividerSpec":
        if bool(self.high_arm) != bool(self.low_arm):
            raise ValueError("high_arm and low_arm go together. Name both, or neither.")
        if len({arm.name for arm in self.arms}) < len(self.arms):
            raise ValueError("one resistor is named twice in its arms. Name each once.")
        if low := self.low_arm:
            high = sum(module.nominal for module in self.high_arm)
            factor = 1 + high / low.nominal + (high / self.load if self.load else 0.0)
            if abs(factor / self.nominal - 1) > _GROSS_DEPARTURE:
                raise ValueError(
                    f"its arms give a scale factor of {factor:.6g}, over 2 % from nominal. Check "
                    "that every module is named, and their nominal values."
                )
        return self


SPECS = (DividerSpec,)
