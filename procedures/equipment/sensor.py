"""Environment sensors in a bench file."""

from pydantic import Field, model_validator

from ...analysis.fields import Advanced, Kelvins, Pascals, Percent, Ratio
from ..items import InstrumentSpec


class SensorSpec(InstrumentSpec):
    kind = "sensor"

    temperature_accuracy: Kelvins | None = Field(default=None, ge=0)
    """The limit of its temperature error, such as "0.2 K"."""
    humidity_accuracy: Percent | None = Field(default=None, ge=0)
    """The limit of its humidity error."""
    pressure_accuracy: Pascals | None = Field(default=None, ge=0)
    """The limit of its pressure error, such as "0.15 hPa"."""
    slope_error: Advanced[Ratio | None] = Field(default=None, ge=0, lt=1)
    """In a chamber: the limit of its relative error in a change of pressure or humidity."""
    channel: Advanced[int] = Field(default=1, ge=1)
    """For an instrument with several sensors: the one to read."""

    def reads(self, quantity: str) -> bool:
        """A person is asked only for what has a stated accuracy."""
        if self.driver.by_hand:
            return getattr(self, f"{quantity}_accuracy") is not None
        return quantity not in getattr(self.driver, "lacks", ())

    @model_validator(mode="after")
    def _has_the_channel(self) -> "SensorSpec":
        if self.channel > (channels := getattr(self.driver, "channels", 1)):
            raise ValueError(f"a {self.model} has no channel {self.channel}, only {channels}.")
        return self

    @model_validator(mode="after")
    def _states_its_accuracy(self) -> "SensorSpec":
        key = f"{getattr(self.driver, 'main_quantity', 'temperature')}_accuracy"
        if getattr(self, key) is None:
            raise ValueError(f"{key} is missing. {type(self).model_fields[key].description}")
        return self


SPECS = (SensorSpec,)
