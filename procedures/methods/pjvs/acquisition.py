"""How the PJVS polarity sequence takes its readings."""

import math
import statistics

from ....analysis.quantities import format_quantity
from ....drivers.roles import Reading
from ....recording.session import Column
from ...equipment.josephson_array import ArrayState
from ...errors import MeasurementError, SuspectReadingError
from ...toolkit.arrays.quantisation import DITHER, QUANTISATION_CHECK
from ...toolkit.josephson import ARRAY_VOLTAGE
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import POLARITY
from ...toolkit.zener.corrections import thermistor_reader
from .circuits import zener_against_array
from .loop import ROUTING_NPLC, Loop
from .quantisation import LEVELS, Visit, judge
from .settings import Settings, Setup, output_of

_SET = Column("set", "", "The set's number within its block", "integer")
_SETTLED = Column("settled", "", "0 while the loop was settling", "integer")
_NULL_READINGS, _MOST_TRIMS = 4, 6
_OVERLOADED_CHECK = "overloaded check"
_TRIAL_STEP = 50e-6
_SWITCHING_TIME = 1.3


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    run.wire(zener_against_array(setup))
    loop = Loop(run, setup, settings)
    read_thermistor = thermistor_reader(run, setup.standard, setup.thermistor_meter)
    sets = run.sampler("sets", (loop.channel,), (POLARITY, ARRAY_VOLTAGE, _SET, _SETTLED))
    state = _find_null(run, loop, setup, settings)
    loop.record_settings()
    # Also after an interruption, in which the array may have trapped flux.
    _check_quantisation(run, loop, state, setup, settings)
    for _ in run.cycles(settings, _cycle_time(setup, settings)):
        for number, polarity in enumerate(settings.signs):
            loop.close(state, polarity)
            labels = (polarity, loop.volts, number)
            sets.record(*labels, 0, until=loop.settled_at)
            if math.isnan(_mean(sets.record(*labels, 1, count=settings.readings))):
                raise _overloaded(setup)
        loop.check_microwaves()
        read_thermistor()
    _check_quantisation(run, loop, state, setup, settings)


def duration(setup: Setup, settings: Settings) -> float:
    reading, cycle = _reading_time(setup, settings), _cycle_time(setup, settings)
    null = 3 * _reversal_time(setup, settings) + 5 * _NULL_READINGS * reading
    check = 2 * (
        _reversal_time(setup, settings) + len(LEVELS) * (settings.dither_readings * reading + 0.1)
    )
    return null + 2 * check + settings.most_cycles(cycle) * cycle


def _reading_time(setup: Setup, settings: Settings) -> float:
    return reading_time([setup.detector], settings.nplc) + 0.02


def _reversal_time(setup: Setup, settings: Settings) -> float:
    routing = 2 * (reading_time([setup.detector], min(settings.nplc, ROUTING_NPLC)) + 0.02)
    return routing + _SWITCHING_TIME + max(settings.settling, routing)


def _cycle_time(setup: Setup, settings: Settings) -> float:
    reversals = 2 if settings.polarities == "+--+" else 4
    sets = 4 * settings.readings * _reading_time(setup, settings)
    return (
        sets + reversals * _reversal_time(setup, settings) + (0.5 if setup.thermistor_meter else 0)
    )


def _find_null(run: Run, loop: Loop, setup: Setup, settings: Settings) -> ArrayState:
    """A rough measurement, then finer ones, each followed by a new choice of state."""
    sampler = run.sampler("null", (loop.channel,), (POLARITY, ARRAY_VOLTAGE))

    def excess(state: ArrayState, polarity: int, span: float) -> float:
        loop.close(state, polarity, span=span)
        loop.wait_until_settled()
        reading = _mean(sampler.record(polarity, loop.volts, count=_NULL_READINGS))
        if math.isnan(reading):
            raise _overloaded(setup)
        return polarity * reading

    volts, span = output_of(setup, settings).nominal, 2 * loop.tolerance
    state = _state_for(volts, setup)
    rough = excess(state, +1, span)
    loop.check_microwaves()
    # The detector must follow the array on a fine range too, and the array its frequency.
    step = _TRIAL_STEP if state.hertz < sum(setup.array.band) / 2 else -_TRIAL_STEP
    response = (
        rough - excess(ArrayState(state.steps, state.hertz * (1 + step / volts)), +1, span)
    ) / step
    if not abs(response - 1) < 0.2:
        raise MeasurementError(
            f"{setup.detector.name} does not follow the array: a step of {_TRIAL_STEP * 1e6:g} µV "
            f"moved it by {response:.2f} times that. Check the scanner, and that HI is on A."
        )
    volts += rough
    null = math.inf
    for trim in range(_MOST_TRIMS):
        state = _state_for(volts, setup)
        first = -1 if trim % 2 else +1
        null = (excess(state, first, 0) + excess(state, -first, 0)) / 2
        if abs(null) < settings.null / 2:
            return state
        volts += null
    raise MeasurementError(
        f"After {_MOST_TRIMS} trims the null is still {format_quantity(null, 'V', 3)}. Check that "
        f"{setup.standard.name} is steady and {setup.array.name} is free of flux, or raise null."
    )


def _state_for(volts: float, setup: Setup) -> ArrayState:
    if state := setup.array.state_for(volts):
        return state
    asked = format_quantity(volts, "V", 8)
    raise MeasurementError(f"{setup.array.name} cannot give {asked} within its band.")


def _check_quantisation(
    run: Run, loop: Loop, state: ArrayState, setup: Setup, settings: Settings
) -> None:
    sampler = run.sampler("dither", (loop.channel,), (POLARITY, DITHER, _SET))
    number = run.notes.get("checks", 0) + 1
    run.note("checks", number)
    visits: list[Visit] = []
    for _ in run.checkpoints(f"{QUANTISATION_CHECK} {number}"):
        for polarity in (-1, +1):
            for level in LEVELS:
                dither = level * settings.dither
                loop.close(state, polarity, dither)
                loop.wait_until_settled()
                rows = sampler.record(polarity, dither, len(visits), count=settings.dither_readings)
                visits.append(Visit(polarity, dither, _mean(rows)))
                # A check that is overloaded again goes on record as failed, with its whole curve.
                if math.isnan(visits[-1].volts) and run.notes.get(_OVERLOADED_CHECK) != number - 1:
                    run.note(_OVERLOADED_CHECK, number)
                    raise _overloaded(setup)
        loop.check_microwaves()
    if problem := judge(visits, setup, settings).problem:
        raise MeasurementError(problem)


def _mean(rows: list[list[Reading]]) -> float:
    """NaN if any reading has no value."""
    return statistics.fmean(reading.value for [reading] in rows)


def _overloaded(setup: Setup) -> SuspectReadingError:
    return SuspectReadingError(
        f"{setup.detector.name} is overloaded: {setup.array.name} has left its steps, or the loop "
        "is open. Check the leads, the array's temperature and its microwaves."
    )
