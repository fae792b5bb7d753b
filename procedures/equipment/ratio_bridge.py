"""Current-comparator bridges in a bench file."""

import itertools
from typing import Annotated

from pydantic import Field, field_validator

from ...analysis.fields import Advanced, Model, Ratio, Uncertain, Unit
from ..items import InstrumentSpec, Limits
from ..safety.guard import Charge
from ..safety.ratio_bridge import GuardedBridge

# A stated error holds for the ratios this near to its own.
_NEAR = 0.02
_GROSS_ERROR = 1e-3


class StatedRatio(Model):
    ratio: float = Field(ge=1, le=1e6)
    """The larger resistor over the smaller, such as 1 or 10."""
    error: Annotated[Uncertain, Unit("")]
    """The bridge's relative error there, shown over true minus 1, with the larger one on Rx."""

    @field_validator("error")
    @classmethod
    def _is_small(cls, error: Uncertain) -> Uncertain:
        if max(abs(error.value), error.u) > _GROSS_ERROR:
            raise ValueError('this is a relative error, such as "0.02 ppm". Check its unit.')
        return error


class RatioBridgeSpec(InstrumentSpec):
    kind = "ratio bridge"

    limits: Limits
    """The most that it may drive through either resistor."""
    ratios: tuple[StatedRatio, ...] = ()
    """The ratios at which it may be used, each with its error."""
    current_dependence: Advanced[Ratio | None] = Field(default=None, ge=0)
    """The limit of that part of those errors which changes with the current."""

    @property
    def polarity(self) -> str:
        return "both"

    def stated_at(self, ratio: float) -> StatedRatio | None:
        return next((one for one in self.ratios if abs(ratio / one.ratio - 1) <= _NEAR), None)

    def guard(self, charge: Charge) -> GuardedBridge:
        return GuardedBridge(self, charge)

    @field_validator("limits")
    @classmethod
    def _has_a_current_limit(cls, limits: Limits) -> Limits:
        if limits.current is None:
            raise ValueError('a bridge needs a current limit. Add current = "100 mA" or the like.')
        return limits

    @field_validator("ratios")
    @classmethod
    def _each_once(cls, ratios: tuple[StatedRatio, ...]) -> tuple[StatedRatio, ...]:
        stated = sorted(one.ratio for one in ratios)
        for low, high in itertools.pairwise(stated):
            if high / low - 1 <= 2 * _NEAR:
                raise ValueError(f"the ratios {low:g} and {high:g} are too near. Keep one.")
        return ratios


SPECS = (RatioBridgeSpec,)
