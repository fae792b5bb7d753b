"""The settings of the margin-finding sweep, and how it takes its readings."""

from typing import ClassVar

from pydantic import Field, PositiveInt

from ....analysis.fields import Advanced, Amperes, Model, Volts
from ....analysis.josephson import array_voltage
from ....drivers.roles import Voltmeter
from ....recording.session import Column
from ...equipment.josephson_array import ARRAY_STEPS, ArraySpec, ArrayState
from ...equipment.josephson_guards import bias_objection
from ...errors import RefusedError
from ...safety.limits import Demand
from ...toolkit.josephson import ArrayDrive, ArraySetup, check_array_power
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import Channel
from .circuits import array_on_detector

_LABELS = (
    Column("sub_array", "", "Counted from 1 at the low end", "integer"),
    Column("step", "", "The step that the bias was computed for", "integer"),
    Column("current", "A", "The sub-array's current, if it is on that step"),
    Column("range", "V", "The detector's range"),
)
_FEWEST_POINTS, _MOST_POINTS = 10, 2000
# Beyond a step the voltage rises, if only through the taps' resistance.
_HEADROOM, _LEAST_RANGE = 2.0, 1e-3


class Settings(Model):
    adjustable: ClassVar[tuple[str, ...]] = ("flatness",)

    highest_current: Amperes = Field(default=5e-3, gt=0)
    """Steps ±1 are sought from zero to this current, and step 0 over as wide a span."""
    resolution: Amperes = Field(default=0.1e-3, gt=0)
    """The change of current from one reading to the next."""
    flatness: Advanced[Volts] = Field(default=200e-9, gt=0)
    """How far a reading on a step may be from the others, on the detector's finest ranges."""
    nplc: Advanced[float] = Field(default=2.0, ge=1, le=1000)
    """Each reading's integration time, in mains cycles."""
    sub_arrays: Advanced[tuple[PositiveInt, ...] | None] = Field(default=None, min_length=1)
    """Those to sweep, counted from 1 at the low end. By default all."""


def acquire(run: Run, setup: ArraySetup, settings: Settings) -> None:
    array = setup.array
    run.wire(array_on_detector(setup))
    drive, detector = ArrayDrive(run, setup), run.instrument(setup.detector, Voltmeter)
    sampler = run.sampler("sweep", (Channel("voltage", detector, "V", "Array output"),), _LABELS)
    chosen = swept(array, settings)
    for index in run.checkpoints("sub-array", len(chosen)):
        number = chosen[index]
        drive.apply(*_bias(array, number, 0, 0.0))  # zero volts, while the range changes
        largest = max(_HEADROOM * step_height(array, number), _LEAST_RANGE)
        span = detector.measure_voltage(largest, settings.nplc)
        for step in ARRAY_STEPS:
            for amperes in _currents(step, settings):
                drive.apply(*_bias(array, number, step, amperes))
                sampler.record(number, step, amperes, span, count=1)
        drive.synthesizer.read_back()  # raises if it has been put into a sweep, or given an offset


def swept(array: ArraySpec, settings: Settings) -> list[int]:
    return sorted(set(settings.sub_arrays or range(1, len(array.sub_arrays) + 1)))


def step_height(array: ArraySpec, number: int) -> float:
    return array_voltage(array.sizes[number - 1], array.frequency)


def duration(setup: ArraySetup, settings: Settings) -> float:
    points = len(swept(setup.array, settings)) * len(ARRAY_STEPS) * (_intervals(settings) + 1)
    return points * (reading_time([setup.detector], settings.nplc) + 0.05)


def demands(setup: ArraySetup, settings: Settings) -> tuple[Demand, ...]:
    array = setup.array
    known = [number for number in swept(array, settings) if number <= len(array.sub_arrays)]
    volts = max((step_height(array, number) for number in known), default=0.0)
    return (Demand(setup.bias, volts, (array,), "sub_arrays"),)


def check(setup: ArraySetup, settings: Settings) -> None:
    array = setup.array
    check_array_power(setup)
    if swept(array, settings)[-1] > len(array.sub_arrays):
        raise RefusedError("sub_arrays", f"{array.name} has only {len(array.sub_arrays)}.")
    if not _FEWEST_POINTS <= _intervals(settings) <= _MOST_POINTS:
        message = f"choose it so that highest_current is {_FEWEST_POINTS} to {_MOST_POINTS} of it."
        raise RefusedError("resolution", message)
    for number in swept(array, settings):
        for step in (-1, +1):
            bias = _bias(array, number, step, step * settings.highest_current)
            if objection := bias_objection(array, setup.bias.limits, *bias):
                raise RefusedError("highest_current", f"{objection} Lower it.")


def _intervals(settings: Settings) -> int:
    return int(settings.highest_current / settings.resolution + 1e-9)


def _currents(step: int, settings: Settings) -> list[float]:
    count = _intervals(settings)
    first = {-1: -count, 0: -(count // 2), +1: 0}[step]
    return [(first + point) * settings.resolution for point in range(count + 1)]


def _bias(
    array: ArraySpec, number: int, step: int, amperes: float
) -> tuple[ArrayState, list[float]]:
    """The other sub-arrays stay on step 0, with no current."""
    chosen = [index + 1 == number for index in range(len(array.sub_arrays))]
    state = ArrayState(tuple(step * is_it for is_it in chosen), array.frequency)
    return state, [amperes * is_it for is_it in chosen]
