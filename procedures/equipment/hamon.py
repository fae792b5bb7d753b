"""Hamon networks in a bench file, and the resistors that their links make of them."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from ...analysis.fields import (
    Advanced,
    Coefficient,
    Kelvins,
    Ohms,
    Ratio,
    Seconds,
    Uncertain,
    Unit,
)
from ..items import StandardSpec
from .resistor import ResistorSpec
from .thermometer import ProbeSpec

Form = Literal["parallel", "series", "series-parallel", "last element"]
# A form's leakage is the network's own line, so a comparison must not count it again.
_NO_LEAKAGE = 1e30


class Shape(NamedTuple):
    """How many elements of a form lie end to end, and how many side by side."""

    long: int
    wide: int


class HamonSpec(StandardSpec):
    kind = "hamon network"

    elements: int = Field(default=10, ge=2, le=100)
    """How many equal elements are joined in series."""
    element: Ohms = Field(gt=0)
    """The nominal value of each, such as "1 kΩ"."""
    mismatch: Ratio = Field(ge=0, le=0.01)
    """The limit of each element's departure from their mean: "100 ppm"."""
    link_resistance: Annotated[Uncertain, Unit("Ω")]
    """What the links put in series with each element that they join in parallel."""
    link_imbalance: Ratio | None = Field(default=None, ge=0, le=1)
    """For links with compensating resistors: the limit of those resistors' imbalance."""
    insulation: Ohms | None = Field(default=None, gt=0)
    """The least resistance of the leakage across it and its leads, such as "10 TΩ"."""
    steadiness: Kelvins | None = Field(default=None, ge=0)
    """The limit of its change of temperature from form to form that no thermometer shows."""
    alpha: Coefficient[Annotated[Uncertain, Unit("1/K")] | None] = None
    """Its elements' mean relative change per kelvin."""
    power_coefficient: Coefficient[Annotated[Uncertain, Unit("1/W")] | None] = None
    """Their relative change per watt in each element."""
    voltage_coefficient: Coefficient[Annotated[Uncertain, Unit("1/V")] | None] = None
    """Their relative change per volt across each element."""
    thermometer: Advanced[ProbeSpec | None] = None
    """The probe in its well or beside it, which gives its temperature."""
    channel: Advanced[int | None] = Field(default=None, ge=1)
    """The scanner's channel that its potential terminals are wired to."""
    current_channel: Advanced[int | None] = Field(default=None, ge=1)
    """For a substitution: the scanner's channel that its current terminals are wired to."""
    reversal_effect: Advanced[Ratio | None] = Field(default=None, ge=0)
    """The limit of what a bridge's reversal time does to each of its forms."""
    time_constant: Advanced[Seconds | None] = Field(default=None, ge=0.1, le=86400)
    """The longest with which it settles after a change of voltage, if that is known."""

    def shape(self, form: Form) -> Shape:
        n = self.elements
        shapes = {"parallel": (1, n), "series": (n, 1), "series-parallel": (3, 3)}
        return Shape(*shapes.get(form, (1, 1)))

    def nominal_of(self, form: Form) -> float:
        long, wide = self.shape(form)
        return self.element * long / wide

    def as_resistor(self, form: Form) -> ResistorSpec:
        """It has no errors of its own: those that count are the differences between forms.

        A form that leaves elements out may have only its share of the network's power.
        """
        long, wide = self.shape(form)
        power = self.limits.power and self.limits.power * long * wide / self.elements
        exact = Uncertain(value=0.0, u=0.0)
        return ResistorSpec.model_construct(
            name=self.name,
            laboratory=self.laboratory,
            serial=f"{self.serial or self.name}, {form}",
            nominal=self.nominal_of(form),
            limits=self.limits.model_copy(update={"power": power}),
            insulation=_NO_LEAKAGE,
            channel=self.channel,
            current_channel=self.current_channel,
            reversal_effect=self.reversal_effect,
            time_constant=self.time_constant,
            drift=exact,
            alpha=exact,
            beta=exact,
            gamma=None,
            power_coefficient=exact,
        )


SPECS = (HamonSpec,)
