"""Sources in a bench file."""

from typing import Annotated

from pydantic import field_validator

from ...analysis.fields import Uncertain, Unit
from ...drivers.roles import VoltageSource
from ..guard import Charge
from ..guarded import GuardedSource
from ..limits import as_confirmed, envelope_of
from ..specs import InstrumentSpec, Limits, Needs


class SourceSpec(InstrumentSpec):
    kind = "source"

    limits: Limits
    """What it may ever give on this bench, such as { voltage = "20 V" }."""
    gain: Annotated[Uncertain, Unit("")] | None = None
    """Its relative error, output / set point − 1, with the uncertainty on each range."""

    def guard(self, charge: Charge) -> GuardedSource:
        envelope = as_confirmed(envelope_of(self, charge.loads), charge.demands)
        return GuardedSource(self.name, envelope, charge)

    @field_validator("limits")
    @classmethod
    def _has_a_voltage_limit(cls, limits: Limits) -> Limits:
        if limits.voltage is None:
            raise ValueError('a source needs a voltage limit. Add voltage = "20 V" or the like.')
        return limits


VoltageSourceSpec = Annotated[SourceSpec, Needs(VoltageSource)]

SPECS = (SourceSpec,)
