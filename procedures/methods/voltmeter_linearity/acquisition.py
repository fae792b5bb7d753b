"""How the meter is taken through its ranges."""

import statistics

import numpy as np

from ....analysis.quantities import format_quantity
from ....analysis.type_a import Floats, undithered_step
from ....drivers.roles import Reading, Voltmeter
from ....recording.session import Column
from ...equipment.josephson_array import ArrayState
from ...equipment.meter import wiring_tolerance
from ...errors import MeasurementError, SuspectReadingError
from ...toolkit.arrays.quantisation import (
    DITHER,
    DITHER_LEVELS,
    QUANTISATION_CHECK,
    DitherVisit,
    FlatnessVerdict,
    judge_flatness,
)
from ...toolkit.josephson import ARRAY_VOLTAGE, MICROWAVE_COLUMNS, ArrayDrive
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY, Channel
from .circuits import array_on_meter
from .settings import Settings, Setup, staircases
from .staircase import Staircase

_RANGE = Column("range", "V", "The meter's range")
_LEVEL = Column("level", "", "The voltage's place, from 0 at the most negative", "integer")
_SET = Column("set", "", "The visit's number within its block", "integer")
_STATE = Column("state", "", "Which group of sub-arrays is on, counted from 0", "integer")
_SETTLED = Column("settled", "", "0 while the meter was settling", "integer")
# As a part of the range: no meter here shows fewer than 5½ digits.
_COARSEST_DIGIT = 1e-5
# The slope that a check must be able to see: a part of the range, and on the finest ones in volts.
_OF_THE_RANGE, _FINEST_SLOPE = 1e-5, 1e-6
_SWITCHING_TIME = 0.05


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    run.wire(array_on_meter(setup))
    stepper = _Stepper(run, setup, settings)
    for number, stairs in enumerate(staircases(setup, settings)):
        if number < run.notes.get("ranges done", 0):
            continue
        stepper.use(stairs)
        # Also after an interruption, in which the array may have trapped flux.
        stepper.check_quantisation(stairs)
        for sweep in run.checkpoints(f"sweep of the {stairs.name}", settings.sweeps):
            stepper.sweep(stairs, sweep)
        stepper.check_quantisation(stairs)
        stepper.go(stairs, stairs.zero)
        run.note("ranges done", number + 1)


def duration(setup: Setup, settings: Settings) -> float:
    reading, seconds = reading_time([setup.meter], settings.nplc) + 0.02, 0.0
    settling = settings.settling + _SWITCHING_TIME
    dithering = len(DITHER_LEVELS) * (settings.dither_readings * reading + _SWITCHING_TIME)
    for stairs in staircases(setup, settings):
        visits = 2 * len(stairs.states) * (settling + settings.readings * reading)
        seconds += settings.sweeps * (visits + settling)
        seconds += 4 * len(stairs.to_check()) * (2 * settling + dithering)
    return seconds


def last_digit(readings: Floats, span: float) -> float:
    """Its size, or 0 if noise averages it away."""
    return undithered_step(readings, _COARSEST_DIGIT * span)


def judge(
    visits: list[DitherVisit], readings: Floats, span: float, setup: Setup, settings: Settings
) -> FlatnessVerdict:
    coarsest, digit = max(_OF_THE_RANGE * span, _FINEST_SLOPE), last_digit(readings, span)
    return judge_flatness(visits, setup.array, settings.dither, coarsest, 1.01 * digit)


class _Stepper:
    def __init__(self, run: Run, setup: Setup, settings: Settings) -> None:
        self._run, self._setup, self._settings = run, setup, settings
        self._drive, self._meter = ArrayDrive(run, setup), run.instrument(setup.meter, Voltmeter)
        channels = (Channel("reading", self._meter, "V", "The meter's reading"),)
        labels = (_RANGE, ARRAY_VOLTAGE, _LEVEL, _SET, _SETTLED)
        self._sweeps = run.sampler("sweeps", channels, labels)
        self._dither = run.sampler("dither", channels, (_RANGE, _STATE, POLARITY, DITHER, _SET))
        self._microwaves = run.table("microwaves", MICROWAVE_COLUMNS)
        self._state: ArrayState | None = None

    def use(self, stairs: Staircase) -> None:
        """The array is at zero, or in standby, whenever the range changes."""
        self._meter.measure_voltage(
            self._setup.meter.within_range(stairs.span), self._settings.nplc
        )
        self._run.record_settings(self._meter)

    def go(self, stairs: Staircase, state: ArrayState, dither: float = 0.0) -> float:
        """Returns the array's voltage."""
        volts = 0.0
        for one in stairs.way(self._state or stairs.zero, state):
            currents = [centre + dither for centre in self._setup.array.centres(one)]
            volts, self._state = self._drive.apply(one, currents), one
        return volts

    def sweep(self, stairs: Staircase, number: int) -> None:
        settings, clock = self._settings, self._run.clock
        for visit, level in enumerate(stairs.order(number)):
            volts = self.go(stairs, stairs.states[level])
            labels = (stairs.span, volts, level, visit)
            # The first step may be the whole range, and the others are a small part of it.
            settled = clock.monotonic() + settings.settling * (1 if visit else 2)
            self._sweeps.record(*labels, 0, until=settled)
            self._expect(volts, self._sweeps.record(*labels, 1, count=settings.readings))
        self._check_microwaves()

    def check_quantisation(self, stairs: Staircase) -> None:
        number = self._run.notes.get("checks", 0) + 1
        self._run.note("checks", number)
        verdicts = []
        for _ in self._run.checkpoints(f"{QUANTISATION_CHECK} {number}"):
            verdicts = [self._dithered(stairs, *one) for one in enumerate(stairs.to_check())]
            self._check_microwaves()
        if problem := next((one.problem for one in verdicts if one.problem), ""):
            raise MeasurementError(problem)

    def _dithered(self, stairs: Staircase, number: int, state: ArrayState) -> FlatnessVerdict:
        settings, visits, readings = self._settings, [], []
        for polarity in (-1, +1):
            self.go(stairs, state.signed(polarity))
            self._run.wait(2 * settings.settling)
            for dither in (level * settings.dither for level in DITHER_LEVELS):
                volts = self.go(stairs, state.signed(polarity), dither)
                labels = (stairs.span, number, polarity, dither, len(visits))
                rows = self._dither.record(*labels, count=settings.dither_readings)
                visits.append(DitherVisit(polarity, dither, self._expect(volts, rows)))
                readings += (reading.value for [reading] in rows)
        return judge(visits, np.array(readings), stairs.span, self._setup, settings)

    def _check_microwaves(self) -> None:
        assert self._state
        self._drive.check_microwaves(self._microwaves, self._state)

    def _expect(self, volts: float, rows: list[list[Reading]]) -> float:
        """Returns the readings' mean, if a sound circuit can give it."""
        mean, setup = statistics.fmean(reading.value for [reading] in rows), self._setup
        if not abs(mean - volts) <= wiring_tolerance(volts):
            seen = format_quantity(mean, "V", 5) if np.isfinite(mean) else "an overload"
            raise SuspectReadingError(
                f"{setup.array.name} should give {format_quantity(volts, 'V', 5)}, but "
                f"{setup.meter.name} reads {seen}. Check the leads and their polarity, that the "
                "array is cold and has its microwaves, and its counts of junctions."
            )
        return mean
