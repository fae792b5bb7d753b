"""A conventional Josephson array in a bench file, with its bias source and microwaves."""

from typing import Annotated

from pydantic import Field, PositiveInt, model_validator

from ...analysis.fields import Hertz, Ohms, Uncertain, Unit, Volts
from ..items import StandardSpec

# An array works within a band of a few per cent. Beyond this, a unit or a digit is wrong.
_WIDEST_BAND = 0.25
_COUNTER_DIGIT = 1.0


class ConventionalArraySpec(StandardSpec):
    """The operator works all of it by hand."""

    kind = "conventional array"

    channel: PositiveInt
    """The scanner's channel that its output is wired to."""
    frequency: Hertz = Field(ge=1e9, le=1e12)
    """The frequency that its microwaves are locked to for a measurement."""
    second_frequency: Hertz = Field(ge=1e9, le=1e12)
    """Another at which it gives steps, a gigahertz or more away. It proves the step number."""
    frequency_error: Annotated[Uncertain, Unit("Hz")]
    """The true frequency less the one that is set, from the lock and its 10 MHz reference."""
    lead_resistance: Ohms = Field(ge=0)
    """The resistance of the probe's output leads and their filter."""
    insulation: Ohms = Field(gt=0)
    """The resistance between those leads."""
    step_flatness: Volts | None = Field(default=None, ge=0)
    """The limit of the error that a slope of its steps can cause."""

    @property
    def lock_tolerance(self) -> float:
        """How far a locked counter may be from the frequency that is set."""
        return _COUNTER_DIGIT + 3 * self.frequency_error.u

    def true_frequency(self, hertz: float) -> float:
        return hertz * (1 + self.frequency_error.value / self.frequency)

    @model_validator(mode="after")
    def _has_two_frequencies(self) -> "ConventionalArraySpec":
        if self.second_frequency == self.frequency:
            raise ValueError("second_frequency is the same as frequency. Give another one.")
        if abs(self.second_frequency / self.frequency - 1) > _WIDEST_BAND:
            raise ValueError("second_frequency is over 25 % from frequency. Check both.")
        if max(abs(self.frequency_error.value), self.frequency_error.u) > 1e-6 * self.frequency:
            raise ValueError(
                "frequency_error is over 1 ppm, as no locked source is. Check its unit."
            )
        return self


SPECS = (ConventionalArraySpec,)
