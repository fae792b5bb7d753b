"""Meters in a bench file."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, field_validator, model_validator

from ...analysis.fields import (
    Advanced,
    Celsius,
    Coefficient,
    Model,
    Names,
    Ohms,
    Ratio,
    Uncertain,
    Unit,
    Volts,
)
from ...drivers.catalogue import find_driver
from ...drivers.errors import InstrumentError
from ...drivers.links.address import route
from ...drivers.roles import SelfCalibrating, Voltmeter
from ...drivers.triggering import why_not_together
from ..errors import RefusedError
from ..items import InstrumentSpec, Needs

# A meter that is this far from its source's set point is not connected to it.
WIRING_TOLERANCE = 0.01
_MOST_OFFSET = 100e-6


def wiring_tolerance(volts: float) -> float:
    """How far a single reading may be from its source's set point, with the meter's offset."""
    return WIRING_TOLERANCE * abs(volts) + _MOST_OFFSET


class RangeCalibration(Model):
    """What a meter's certificate says of one range. A key that is left out is the meter's own."""

    range: Volts = Field(gt=0)
    """The range's name, such as "10 V"."""
    polarity: Literal["both", "positive", "negative"] = "both"
    """The sign of the voltages for which this holds."""
    gain: Annotated[Uncertain, Unit("")] | None = None
    """Its relative error there on the day of calibration, reading / true value − 1."""
    drift: Coefficient[Annotated[Uncertain, Unit("1/year")] | None] = None
    """The change of that error per year."""
    linearity: Ratio | None = Field(default=None, ge=0)
    """The limit of its departure from a straight line, as a part of this range."""
    temperature_coefficient: Coefficient[Annotated[Uncertain, Unit("1/K")] | None] = None
    """The change of that error per kelvin."""

    @field_validator("polarity", mode="before")
    @classmethod
    def _however_spelt(cls, written: Any) -> Any:
        word = written.strip().lower() if isinstance(written, str) else written
        return {"+": "positive", "-": "negative", "−": "negative"}.get(str(word), word)


class MeterSpec(InstrumentSpec):
    kind = "meter"

    internal_reference: Advanced[Volts | None] = Field(default=None, gt=6, lt=8)
    """A 3458A's answer to CAL? 2, as its test shows it. It stands in for a serial number."""
    triggered_by: Advanced[Annotated[str, Names("meter")] | None] = None
    """The meter whose trigger output is cabled to this one's trigger input."""
    rear_input: Advanced[StrictBool] = False
    """For a Fluke 8508A or 8588A: its leads are at the rear terminals."""
    gain: Annotated[Uncertain, Unit("")] | None = None
    """Its relative error, reading / true value − 1, with the uncertainty on each range."""
    linearity: Ratio | None = Field(default=None, ge=0)
    """The limit of its departure from a straight line, as a part of the range: "0.1 ppm"."""
    stability: Ratio | None = Field(default=None, ge=0)
    """The limit of its change of gain during one measurement: "0.1 ppm"."""
    offset: Volts | None = Field(default=None, ge=0)
    """The limit of its reading at zero volts, with its leads' thermal voltages: "1 µV"."""
    input_resistance: Advanced[Ohms | None] = Field(default=None, gt=0)
    """The least resistance of its input, on the ranges that have no 10 MΩ divider: "10 GΩ"."""
    self_heating: Advanced[Ratio | None] = Field(default=None, ge=0)
    """Where it calibrates a bridge's sources: the limit of its change of gain at 1000 V."""
    clamp: Advanced[Volts | None] = Field(default=None, gt=0)
    """The most that a clamp across its input lets through, where one is fitted: "200 V"."""
    drift: Coefficient[Annotated[Uncertain, Unit("1/year")] | None] = None
    """The change of its gain per year."""
    temperature_coefficient: Coefficient[Annotated[Uncertain, Unit("1/K")] | None] = None
    """The change of its gain per kelvin: since its last autocal, or else from the reference."""
    autocal_coefficient: Coefficient[Annotated[Uncertain, Unit("1/K")] | None] = None
    """What an autocal leaves of that, per kelvin from the reference temperature."""
    reference_temperature: Coefficient[Celsius] = 23.0
    """The room's temperature at its calibration."""
    ranges: Advanced[tuple[RangeCalibration, ...]] = Field(default=(), max_length=64)
    """Each range, or polarity, that has data of its own."""

    def stated_on(self, key: str, span: float, sign: int) -> tuple[Any, str]:
        """A key's value on a range for one sign, and where that holds: "+10 V", "10 V" or ""."""
        polarity = "positive" if sign > 0 else "negative"
        entries = [one for one in self.ranges if math.isclose(one.range, span)]
        for wanted, mark in ((polarity, "+" if sign > 0 else "−"), ("both", "")):
            for entry in entries:
                if entry.polarity == wanted and getattr(entry, key) is not None:
                    return getattr(entry, key), f"{mark}{span:g} V"
        return getattr(self, key), ""

    def has_gain_on(self, span: float, sign: int = 0) -> bool:
        """With no sign: for both."""
        return all(self.stated_on("gain", span, one)[0] for one in ((sign,) if sign else (1, -1)))

    def linearity_on(self, span: float, sign: int = 0) -> float:
        """The limit in volts. With no sign: the larger of both."""
        signs = (sign,) if sign else (1, -1)
        return span * max(self.stated_on("linearity", span, one)[0] or 0.0 for one in signs)

    @model_validator(mode="after")
    def _has_these_ranges(self) -> "MeterSpec":
        if any(one.drift for one in (self, *self.ranges)) and not self.calibrated:
            raise ValueError("a drift needs a date to start from. Add calibrated = YYYY-MM-DD.")
        if len({(one.range, one.polarity) for one in self.ranges}) < len(self.ranges):
            raise ValueError("two tables under ranges have one range and polarity. Join them.")
        driver = find_driver(self.model)  # a stored record may name one that is not installed
        if self.internal_reference and driver and not issubclass(driver, SelfCalibrating):
            raise ValueError(f"a {self.model} tells no internal_reference. State its serial.")
        if self.rear_input and driver and not getattr(driver, "selects_rear_input", False):
            raise ValueError(
                f"the terminals of a {self.model} are not chosen over the bus. Remove rear_input."
            )
        for entry in self.ranges if driver else ():
            if not issubclass(self.driver, Voltmeter):
                raise ValueError(f"a {self.model} has no ranges of voltage. Remove them.")
            try:
                holding = self.voltage_range(self.within_range(entry.range))
            except InstrumentError as error:
                raise ValueError(f"ranges: {error}") from None
            if not math.isclose(holding, entry.range):
                raise ValueError(
                    f"a {self.model} has no {entry.range:g} V range. That voltage is read on the "
                    f"{holding:g} V range: name this one under ranges."
                )
        return self

    def voltage_range(self, largest: float, headroom: float = 1.0) -> float:
        """The smallest range that holds `headroom` times `largest` volts.

        Where none has that much room, it is the one that holds `largest`.
        """
        assert issubclass(self.driver, Voltmeter)
        try:
            return self.driver.voltage_range(headroom * largest)[0]
        except InstrumentError:
            return self.driver.voltage_range(largest)[0]

    def steady_voltage(self, nominal: float) -> float:
        """A voltage at the top of the range of this name that does not overload it."""
        return nominal if self.voltage_range(nominal) == nominal else self.within_range(nominal)

    def is_attenuated(self, nominal: float) -> bool:
        """Whether its input is about 10 MΩ on the range of this name."""
        return nominal > self.driver.highest_direct_range

    @staticmethod
    def within_range(nominal: float) -> float:
        """The voltage that selects the range of this name. Some ranges end just below theirs."""
        return 0.99 * nominal


def require_together(meters: Sequence[MeterSpec]) -> None:
    for meter in meters:
        try:
            route(meter.address, meter.gateway)
        except ValueError as mistake:  # which is why it seems to be on no bus
            raise RefusedError("address", str(mistake), meter) from None
    wiring = {meter.name: (meter.driver, meter.bus, meter.triggered_by) for meter in meters}
    if problem := why_not_together(wiring):
        raise RefusedError("address", problem, meters[-1])


VoltmeterSpec = Annotated[MeterSpec, Needs(Voltmeter)]

SPECS = (MeterSpec,)
