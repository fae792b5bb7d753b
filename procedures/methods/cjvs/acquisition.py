"""How the conventional Josephson standard takes its readings."""

import functools

import numpy as np

from ...errors import MeasurementError
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.zener.corrections import thermistor_reader
from .circuits import zener_against_array
from .flatness import CHECK, SIDES, slope_between
from .lock import confirm_lock
from .loop import Loop
from .settings import Settings, Setup

# The seconds that a practised operator takes to reverse the array, and for any other prompt.
_REVERSAL, _PROMPT = 20.0, 5.0


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    run.wire(zener_against_array(setup))
    loop, array = Loop(run, setup, settings), setup.array
    loop.open()
    read_thermistor = thermistor_reader(run, setup.standard, setup.thermistor_meter)
    proof, sets = loop.sampler("proof"), loop.sampler("sets")
    for _ in run.checkpoints("second frequency"):
        confirm_lock(run, array, array.second_frequency, is_new=True)
        for number, polarity in enumerate(settings.signs):
            loop.take_set(proof, polarity, number)
        loop.open()
        confirm_lock(run, array, array.second_frequency, is_new=False)
    # After an interruption the counter vouches for the earlier cycles, so it must not be reset.
    confirm_lock(run, array, array.frequency, is_new="measuring" not in run.notes)
    _check_flatness(run, loop, setup, settings)
    run.note("measuring", True)
    for _ in run.cycles(settings, _cycle_time(setup, settings)):
        for number, polarity in enumerate(settings.signs):
            loop.take_set(sets, polarity, number)
        read_thermistor()
    loop.stand_back()
    confirm_lock(run, array, array.frequency, is_new=False)
    _check_flatness(run, loop, setup, settings)
    loop.open()


def duration(setup: Setup, settings: Settings) -> float:
    cycle = _cycle_time(setup, settings)
    checks = 4 * (_set_time(setup, settings) + settings.settling + _PROMPT) + 4 * _PROMPT
    return (1 + settings.most_cycles(cycle)) * cycle + checks + 3 * _REVERSAL


def _set_time(setup: Setup, settings: Settings) -> float:
    return settings.readings * (reading_time([setup.detector], settings.nplc) + 0.02)


def _cycle_time(setup: Setup, settings: Settings) -> float:
    reversals = 2 if settings.polarities == "+--+" else 4
    return 4 * _set_time(setup, settings) + reversals * (_REVERSAL + settings.settling)


def _check_flatness(run: Run, loop: Loop, setup: Setup, settings: Settings) -> None:
    sampler, array = loop.sampler("flatness"), setup.array
    number = run.notes.get("checks", 0) + 1
    run.note("checks", number)
    sides = []
    for _ in run.checkpoints(f"{CHECK} {number}"):
        for side, name in SIDES.items():
            text = f"Connect the bias of {array.name}, and set it to the {name} side of the step"
            move = functools.partial(run.by_hand, array, text, "side", side)
            sides.append(np.array(loop.take_set(sampler, +1, side, move)))
    loop.steer_again()  # which has the bias disconnected
    if (slope := slope_between(sides[0], sides[1], setup, settings)).is_seen:
        raise MeasurementError(slope.complaint(setup))
