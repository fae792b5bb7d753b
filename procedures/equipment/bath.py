"""Oil and air baths in a bench file."""

from typing import Annotated

from pydantic import Field, model_validator

from ...analysis.budget import Budget, UncertainNumber
from ...analysis.fields import Advanced, Kelvins, Uncertain, Unit
from ...recording.session import RunRecord
from ..items import Spec
from .thermometer import ProbeSpec, TemperatureLimits, probe_input


class BathSpec(Spec):
    kind = "bath"
    section = "standards"
    serves_several = True

    temperature: Annotated[Uncertain, Unit("°C")] | None = None
    """Its temperature beside the standards, where no probe gives it."""
    thermometer: ProbeSpec | None = None
    """The probe beside the standards, which gives its temperature."""
    uniformity: Kelvins | None = Field(default=None, ge=0)
    """The limit of each standard's departure from that temperature."""
    depth: Annotated[Uncertain, Unit("m")] | None = None
    """The height of the oil above the standards' terminals. An air bath has none."""
    density: Annotated[float, Unit("kg/m^3")] | None = Field(default=None, gt=0)
    """The oil's density, such as "830 kg/m^3"."""
    temperature_limits: Advanced[TemperatureLimits | None] = None
    """The lowest and highest temperature that its oil, and all that stays in it, may have."""
    feedthrough_emf: Advanced[Annotated[float, Unit("V/K")] | None] = Field(default=None, ge=0)
    """For a Zener inside: the limit of its leads' thermal voltage for each kelvin to the room."""
    gravity: Advanced[Annotated[float, Unit("m/s^2")]] = Field(default=9.80665, gt=9.7, lt=9.9)
    """The local acceleration of free fall."""

    def temperature_input(
        self, budget: Budget, record: RunRecord, started: float, ended: float
    ) -> UncertainNumber | None:
        """Between two Unix times. The typed one stands in for a probe that gave no reading."""
        probe = self.thermometer
        read = probe_input(budget, record, probe, started, ended) if probe else None
        if read is not None or self.temperature is None:
            return read
        shared, remedy = self.shared("temperature"), f"Measure {self.name} more closely."
        return budget.type_b("bath temperature", self.temperature, "°C", shared, remedy=remedy)

    @model_validator(mode="after")
    def _has_a_temperature(self) -> "BathSpec":
        if self.temperature is None and self.thermometer is None:
            raise ValueError("the temperature is missing. Type it in, or name a thermometer probe.")
        return self

    @model_validator(mode="after")
    def _has_all_of_the_oil(self) -> "BathSpec":
        if (self.depth is None) != (self.density is None):
            raise ValueError("an oil bath needs both depth and density; an air bath neither.")
        if self.depth and self.depth.value < 0:
            raise ValueError("depth is the height of the oil above the terminals: not negative.")
        return self


SPECS = (BathSpec,)
