"""Sources in a bench file."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool, field_validator, model_validator

from ...analysis.fields import Advanced, Ratio, Uncertain, Unit, Volts
from ...drivers.roles import CurrentSource, VoltageSource
from ..items import InstrumentSpec, Limits, Needs
from ..safety.guard import Charge
from ..safety.limits import as_confirmed, envelope_for
from ..safety.source import GuardedSource


class SourceSpec(InstrumentSpec):
    kind = "source"

    limits: Limits
    """What it may ever give on this bench."""
    gain: Annotated[Uncertain, Unit("")] | None = None
    """Its relative error, output / set point − 1, with the uncertainty on each range."""
    stability: Advanced[Ratio | None] = Field(default=None, ge=0)
    """As a divider's reference: the limit of its change of gain since calibration: "5 ppm"."""
    offset: Advanced[Volts | None] = Field(default=None, ge=0)
    """As a divider's reference: the limit of its offset on the range in use: "1 mV"."""
    polarity: Literal["both", "positive", "negative"] = "both"
    """For a supply that cannot reverse: the one sign that it gives."""
    external_sense: Advanced[StrictBool] = False
    """Its sense leads are wired to the load. Otherwise external sense is switched off."""

    def guard(self, charge: Charge) -> GuardedSource:
        """It has the functions that the step demands; with no demand, DC voltage."""
        envelopes = []
        for unit in dict.fromkeys(demand.unit for demand in charge.demands) or ("V",):
            own = [demand for demand in charge.demands if demand.unit == unit]
            envelope = envelope_for(self, charge.loads, own, charge.through)
            envelopes.append(as_confirmed(envelope, own))
        return GuardedSource(self.name, envelopes[0], charge, envelopes[1:])

    @field_validator("limits")
    @classmethod
    def _has_a_voltage_limit(cls, limits: Limits) -> Limits:
        if limits.voltage is None:
            raise ValueError('a source needs a voltage limit. Add voltage = "20 V" or the like.')
        return limits

    @model_validator(mode="after")
    def _has_the_limits_that_its_driver_sets(self) -> "SourceSpec":
        for key, example in getattr(self.driver, "needed_limits", {}).items():
            if getattr(self.limits, key) is None:
                raise ValueError(
                    f'a {self.model} needs a {key} limit. Add {key} = "{example}" or the like '
                    "to its limits."
                )
        return self

    @model_validator(mode="after")
    def _states_its_one_polarity(self) -> "SourceSpec":
        if self.polarity == "both" and getattr(self.driver, "has_one_polarity", False):
            raise ValueError(
                f'a {self.model} cannot be reversed. Add polarity = "positive" or "negative".'
            )
        return self

    @model_validator(mode="after")
    def _can_sense_as_stated(self) -> "SourceSpec":
        if self.external_sense and not getattr(self.driver, "has_external_sense", False):
            raise ValueError(f"a {self.model} is used with its own sense. Remove external_sense.")
        return self


VoltageSourceSpec = Annotated[SourceSpec, Needs(VoltageSource)]
CurrentSourceSpec = Annotated[SourceSpec, Needs(CurrentSource)]

SPECS = (SourceSpec,)
