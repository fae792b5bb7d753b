"""Environment sensors in a bench file."""

from pydantic import Field

from ...analysis.fields import Kelvins, Pascals, Percent
from ..specs import InstrumentSpec


class SensorSpec(InstrumentSpec):
    kind = "sensor"

    temperature_accuracy: Kelvins = Field(ge=0)
    """The limit of its temperature error, such as "0.2 K"."""
    humidity_accuracy: Percent | None = Field(default=None, ge=0)
    """The limit of its humidity error."""
    pressure_accuracy: Pascals | None = Field(default=None, ge=0)
    """The limit of its pressure error."""


SPECS = (SensorSpec,)
