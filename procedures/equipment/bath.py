"""Oil and air baths in a bench file."""

from typing import Annotated

from pydantic import Field, model_validator

from ...analysis.fields import Advanced, Kelvins, Uncertain, Unit
from ..items import Spec


class BathSpec(Spec):
    kind = "bath"
    section = "standards"

    temperature: Annotated[Uncertain, Unit("°C")]
    """Its temperature beside the standards."""
    uniformity: Kelvins | None = Field(default=None, ge=0)
    """The limit of each standard's departure from that temperature."""
    depth: Annotated[Uncertain, Unit("m")] | None = None
    """The height of the oil above the standards' terminals. An air bath has none."""
    density: Annotated[float, Unit("kg/m^3")] | None = Field(default=None, gt=0)
    """The oil's density, such as "830 kg/m^3"."""
    gravity: Advanced[Annotated[float, Unit("m/s^2")]] = Field(default=9.80665, gt=9.7, lt=9.9)
    """The local acceleration of free fall."""

    @model_validator(mode="after")
    def _has_all_of_the_oil(self) -> "BathSpec":
        if (self.depth is None) != (self.density is None):
            raise ValueError("an oil bath needs both depth and density; an air bath neither.")
        if self.depth and self.depth.value < 0:
            raise ValueError("depth is the height of the oil above the terminals: not negative.")
        return self


SPECS = (BathSpec,)
