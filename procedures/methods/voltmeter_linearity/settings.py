"""The roles and settings of a voltmeter's calibration against the array, and what it refuses."""

import math
from typing import Annotated

from pydantic import Field, field_validator

from ....analysis.fields import Advanced, Amperes, Model, Seconds, Volts
from ....analysis.linearity import GAIN, NONLINEARITY
from ....analysis.quantities import format_quantity
from ....drivers.errors import InstrumentError
from ...equipment.josephson_guards import bias_objection
from ...equipment.meter import VoltmeterSpec
from ...errors import RefusedError, require
from ...safety.limits import Demand
from ...toolkit.arrays.quantisation import check_dither
from ...toolkit.josephson import DriveSetup, check_array_power
from ...toolkit.procedure import Expected
from .staircase import Staircase

POLARITIES = {0: "both", 1: "positive", -1: "negative"}
_FEWEST_POINTS, _ENOUGH_POINTS, _MOST_OF_A_RANGE = 5, 11, 0.8


class Setup(DriveSetup):
    meter: VoltmeterSpec
    """The multimeter or nanovoltmeter to calibrate."""


class Settings(Model):
    ranges: tuple[Annotated[Volts, Field(gt=0)], ...] = Field(
        default=(10.0,), min_length=1, max_length=8
    )
    """The meter's ranges to calibrate, one after the other."""
    points: int = Field(default=21, ge=_FEWEST_POINTS, le=41)
    """How many voltages a sweep has over both polarities. Zero is one of them, so it is odd."""
    sweeps: int = Field(default=4, ge=3, le=1000)
    """How often each range is swept there and back."""
    readings: Advanced[int] = Field(default=3, ge=2, le=1000)
    """Readings at each visit to a voltage."""
    nplc: float = Field(default=10.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles. The gain holds only for this one."""
    settling: Advanced[Seconds] = Field(default=2.0, ge=0, le=3600)
    """Readings this soon after a change of voltage are recorded, but not used."""
    dither: Advanced[Amperes] = Field(default=0.25e-3, gt=0)
    """How far the bias is moved each way, to check that the steps are flat."""
    dither_readings: Advanced[int] = Field(default=2, ge=1, le=1000)
    """Readings at each visit to a level of the dither."""

    @field_validator("points")
    @classmethod
    def _is_odd(cls, points: int) -> int:
        if points % 2 == 0:
            raise ValueError(
                f"zero and as many on each side make an odd number. Take {points + 1}."
            )
        return points


def staircases(setup: Setup, settings: Settings) -> list[Staircase]:
    try:
        return [Staircase.of(setup.array, setup.meter, s, settings.points) for s in settings.ranges]
    except InstrumentError as error:
        raise RefusedError("ranges", str(error)) from None


def gain_point(stairs: Staircase, polarity: int) -> str:
    return stairs.name + f", {POLARITIES[polarity]}" * bool(polarity)


def level_point(stairs: Staircase, volts: float) -> str:
    sign = "" if not volts else "+" if volts > 0 else "-"
    rounded = float(f"{abs(volts):.3g}")
    return f"{sign}{format_quantity(rounded, 'V')} on the {stairs.name}"


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    name, found = setup.meter.name, []
    for stairs in staircases(setup, settings):
        found += (Expected(name, GAIN, "", gain_point(stairs, sign)) for sign in POLARITIES)
        points = (level_point(stairs, volts) for volts in stairs.volts)
        found += (Expected(name, NONLINEARITY, "", point, is_apart=True) for point in points)
    return tuple(found)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    volts = max(stairs.volts[-1] for stairs in staircases(setup, settings))
    return (Demand(setup.bias, volts, (setup.array,), "ranges"),)


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    return tuple(line for one in staircases(setup, settings) for line in shortfalls(setup, one))


def shortfalls(setup: Setup, stairs: Staircase) -> list[str]:
    lines, top, count = [], stairs.volts[-1], len(stairs.states)
    if top < _MOST_OF_A_RANGE * stairs.span:
        lines.append(
            f"{setup.array.name} reaches only ±{format_quantity(top, 'V', 3)} of the "
            f"{stairs.name}. The results say nothing of the rest."
        )
    if count < _ENOUGH_POINTS:
        lines.append(f"The {stairs.name} has only {count} voltages, so a bend may go unseen.")
    return lines


def check(setup: Setup, settings: Settings) -> None:
    array, meter = setup.array, setup.meter
    require(array, "step_flatness", "lead_resistance", "insulation")
    require(setup.synthesizer, "frequency_accuracy")
    if meter.driver.zero_error:
        message = f"a {meter.model} is too coarse to show that the array is quantised."
        raise RefusedError("model", f"{message} Calibrate it against a calibrator.", meter)
    check_array_power(setup)
    check_dither(array, settings.dither)
    if len(set(settings.ranges)) < len(settings.ranges):
        raise RefusedError("ranges", "a range is named twice. Raise sweeps instead.")
    for span, stairs in zip(settings.ranges, staircases(setup, settings), strict=True):
        if not math.isclose(span, stairs.span):
            raise RefusedError(
                "ranges",
                f"a {meter.model} has no {format_quantity(span, 'V')} range. That voltage is read "
                f"on its {stairs.name}: name this one.",
            )
        if len(stairs.states) < _FEWEST_POINTS:
            raise RefusedError(
                "ranges",
                f"the steps of {array.name} are too large for the {stairs.name}, which needs two "
                "voltages of each sign. Leave it out.",
            )
        _check_bias(setup, settings, stairs)


def _check_bias(setup: Setup, settings: Settings, stairs: Staircase) -> None:
    array, dither = setup.array, settings.dither
    biases = [(state, 0.0) for state in stairs.states]
    signs = ((a, b) for a in (1, -1) for b in (1, -1))
    biases += [(state.signed(a), b * dither) for a, b in signs for state in stairs.to_check()]
    for state, added in biases:
        currents = [centre + added for centre in array.centres(state)]
        if objection := bias_objection(array, setup.bias.limits, state, currents):
            raise RefusedError(
                "ranges", f"on the {stairs.name}, {objection} Correct the bench file."
            )
