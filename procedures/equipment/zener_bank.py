"""A bank of Zener standards in a bench file, and what its earlier nights have shown."""

import math
from datetime import date, datetime
from typing import Annotated

from pydantic import Field, model_validator

from ...analysis.fields import Advanced, Model, Uncertain, Unit, Volts
from ...analysis.quantities import YEAR
from ..items import Spec
from .zener import ZenerSpec

ASSIGNED, CHECK_STANDARD, LEFT_RIGHT = "assigned voltage", "check standard", "left-right effect"
"""The quantities of a reference's result, and of the bank's own two."""
UNCERTIFIED = (ASSIGNED, CHECK_STANDARD, LEFT_RIGHT)
"""They watch over the bank. On a certificate its references are equipment."""
OUT_OF_CONTROL = "Out of control: "
"""Begins the flag of a night that is unlike the earlier ones, and so does not join them."""
REPEATABILITY, REPEATABILITY_DOF = "repeatability_V", "degrees_of_freedom"
"""Among the conditions of the left-right effect."""


class Trend(Model):
    value: Annotated[Uncertain, Unit("V")]
    """Its usual value, with the uncertainty of one more night."""
    drift: Annotated[Uncertain, Unit("V/year")] | None = None
    """Its change per year."""
    time: datetime | None = None
    """When it had that value."""

    def at(self, utc: float) -> Uncertain:
        if self.drift is None or self.time is None:
            return self.value
        years = (utc - self.time.timestamp()) / YEAR
        value = self.value.value + self.drift.value * years
        u = math.hypot(self.value.u, self.drift.u * years)
        return Uncertain(value=value, u=u, dof=self.value.dof)

    @model_validator(mode="after")
    def _has_a_time(self) -> "Trend":
        if self.drift and not (self.time and self.time.tzinfo):
            raise ValueError("a drift needs a time with its zone, like 2026-09-14T02:00:00Z.")
        return self


class Control(Model):
    nominal: Volts = Field(gt=0)
    """The outputs that this holds for, such as "10 V"."""
    repeatability: Volts | None = Field(default=None, gt=0)
    """The usual standard deviation of a pair from the design's solution."""
    dof: float | None = Field(default=None, ge=1)
    """The degrees of freedom of that."""
    left_right: Trend | None = None
    """The offset of the detector and the scanner's lines."""
    check_standard: Trend | None = None
    """The first reference minus the second, or the bank's check standard minus their mean."""
    offsets: tuple[Trend, ...] = ()
    """Each reference minus the mean of all, in their order."""


class ZenerBankSpec(Spec):
    kind = "zener bank"
    section = "standards"

    references: tuple[ZenerSpec, ...] = Field(min_length=1, max_length=32)
    """The Zener standards whose mean is the restraint."""
    check_standard: ZenerSpec | None = None
    """One more, outside the restraint. Without it, the first two references serve."""
    correlation: float = Field(default=1.0, ge=0, le=1)
    """Of the references' calibrations: 1 if they share all their uncertainty, 0 if none."""
    history_since: Advanced[date | None] = None
    """Earlier nights do not count, as after a repair or a step that has been explained."""
    control: Advanced[tuple[Control, ...]] = ()
    """What each night is tested against, where no history gives it."""

    def control_at(self, volts: float) -> Control | None:
        return next((c for c in self.control if math.isclose(c.nominal, volts, rel_tol=5e-3)), None)

    @model_validator(mode="after")
    def _is_consistent(self) -> "ZenerBankSpec":
        names = [one.name for one in (*self.references, self.check_standard) if one]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"{twice} is named twice. A standard has one place in a bank.")
        if any(len(one.offsets) not in (0, len(self.references)) for one in self.control):
            raise ValueError("offsets needs one entry for each reference, in their order.")
        return self


SPECS = (ZenerBankSpec,)
