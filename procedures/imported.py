"""A Magnicon CCC run that was imported: R1/R2 = (N1 + δ)/N2 · (1 + bvd/ΔU), with its budget."""

import math
from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import StrictInt, field_validator

from ..analysis.budget import Budget, UncertainNumber, unstated, within
from ..analysis.fields import Model
from ..analysis.magnicon.differences import differences
from ..analysis.magnicon.run import BridgeState
from ..analysis.quantities import format_quantity
from ..analysis.ratio import RATIO_TO, RATIO_UNIT, RatioSide
from ..analysis.scale.links import QHR
from ..analysis.type_a import Floats, mean_of_cycles
from ..recording.session import RunRecord
from .equipment.resistor import ResistorSpec
from .errors import MeasurementError, NoResultError
from .toolkit.cycles import averaging_remarks
from .toolkit.procedure import Expected, Procedure, Reduction, Series
from .toolkit.scaling.ratios import ratio_record

SAMPLES, BRIDGE, MAKERS_DIFFERENCES = "samples", "magnicon", "maker's differences"
"""The run's table, and its notes."""
_HALL_1990 = 25812.807 / 2
# The compensation network's steps per turn, for each range shunt.
_STEPS = tuple(2048 * factor for factor in (512, 64, 8, 1))
_TYPICAL_GAIN_ERROR = 1e-3
# In robust standard deviations; and the part of the points that may go without a flag.
_WILD, _FEWEST_TO_JUDGE, _MOST_LOST = 8.0, 10, 0.1
_FEWEST_POINTS = 3
_TESTED_USE = (8, 0)


class Setup(Model):
    r1: ResistorSpec
    r2: ResistorSpec


class Settings(Model):
    adjustable: ClassVar[tuple[str, ...]] = ("leave_out",)

    leave_out: tuple[StrictInt, ...] = ()
    """The voltage differences that do not count, numbered from 1."""

    @field_validator("leave_out", mode="before")
    @classmethod
    def _as_typed(cls, typed: object) -> object:
        if not isinstance(typed, str | int):
            return typed
        words = str(typed).replace(",", " ").strip("[]").split()
        if words != ["none"] and not all(w.isdecimal() and len(w) < 10 for w in words):
            raise ValueError("write the points' numbers, such as 12,96, or none.")
        return tuple(int(word) for word in words if word != "none")


def is_magnicon(record: RunRecord) -> bool:
    return record.procedure == "import" and BRIDGE in record.notes


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    table, state = record.tables[SAMPLES], BridgeState.model_validate(record.notes[BRIDGE])
    points = differences(table["data"], table["phase"], state)
    volts = np.array([point.volts for point in points])
    counts, remarks = _chosen(volts, settings.leave_out)
    if counts.sum() < _FEWEST_POINTS:
        raise NoResultError(
            f"Only {counts.sum()} of {len(points)} cycles can be used, and a ratio needs "
            f"{_FEWEST_POINTS}. Each half cycle must have {state.per_half_cycle} samples, and its "
            "ramp must lie among those that are ignored."
        )
    kept = [point for point, is_kept in zip(points, counts, strict=True) if is_kept]
    used = np.zeros(len(table), bool)
    used[np.concatenate([point.rows for point in kept])] = True

    budget, mean = Budget(), mean_of_cycles(volts[counts])
    difference = budget.type_a("scatter", mean.estimate, "V", "Take more cycles.")
    turns = _turns_ratio(budget, state, setup.r1.laboratory or setup.r2.laboratory)
    measured = turns * (1 + difference / state.swing)
    for lack in _unknown(setup):
        measured *= 1 + budget.type_b(lack, unstated(lack, None))
    sides = map(_side, (setup.r1, setup.r2), state.currents)
    times = table["time"][used]
    conditions = {"reversal_time_s": state.per_half_cycle * state.sample_time}
    span = float(times[0]), float(times[-1])
    ratio = ratio_record(budget, measured, next(sides), next(sides), span, conditions)

    doubtful = [
        n for n, p in enumerate(points, 1) if counts[n - 1] and table["error"][p.rows].any()
    ]
    flags = _flags(setup, state, ratio.result.value, doubtful)
    flags += _disagreement(volts, record.notes.get(MAKERS_DIFFERENCES))
    if (
        abs(mean.estimate.value / state.swing) * _TYPICAL_GAIN_ERROR
        > ratio.result.u / ratio.measured / 2
    ):
        flags.append("The bridge was so far from balance that its nanovoltmeter's gain matters.")
    if (lost := len(points) - len(kept) - len(set(settings.leave_out))) > _MOST_LOST * len(points):
        flags.append(f"{lost} of {len(points)} cycles are wild or damaged. Was the SQUID locked?")
    remarks += averaging_remarks(mean) + _in_ohms(setup, ratio.result.value)
    use = (state.per_half_cycle - sum(state.ignored), state.ignored[1])
    if use != _TESTED_USE and record.notes.get(MAKERS_DIFFERENCES) is None:
        remarks.append(
            "The differences have been checked against the maker's only for 8 used samples with "
            "none ignored last. With the run's file of differences beside it, this run would be."
        )
    at = np.array([table["time"][point.rows].mean() for point in kept])
    values = ratio.measured * (state.swing + volts[counts]) / (state.swing + mean.estimate.value)
    series = Series(ratio.result.name, at, values, setup.r1.nominal / setup.r2.nominal)
    found = (ratio.result,), tuple(flags), tuple(remarks), {SAMPLES: used}, (series,)
    return Reduction(*found, ratios=(ratio,))


def _chosen(volts: Floats, leave_out: tuple[int, ...]) -> tuple[NDArray[np.bool_], list[str]]:
    """The points that count, and a remark that lists the others for each cause."""
    if beyond := [point for point in leave_out if not 1 <= point <= len(volts)]:
        raise NoResultError(
            f"There is no point {beyond[0]} to leave out: the run has {len(volts)}."
        )
    named = np.isin(np.arange(1, len(volts) + 1), leave_out)
    damaged, wild = np.isnan(volts) & ~named, np.zeros(len(volts), bool)
    if len(rest := volts[~named & ~damaged]) >= _FEWEST_TO_JUDGE:
        middle = np.median(rest)
        if spread := 1.4826 * np.median(np.abs(rest - middle)):
            wild = ~named & (np.abs(volts - middle) > _WILD * spread)
    causes = {
        "by choice": named,
        "for a damaged half cycle": damaged,
        f"as over {_WILD:g} standard deviations from the others": wild,
    }
    remarks = [
        f"Left out {cause}: {_listed(np.flatnonzero(which) + 1)} of {len(volts)}."
        for cause, which in causes.items()
        if which.any()
    ]
    return ~(named | damaged | wild), remarks


def _turns_ratio(budget: Budget, state: BridgeState, laboratory: str) -> UncertainNumber:
    first, second, extra = state.turns
    if state.range_shunt is None:
        delta = unstated("the compensation's step, for its range is not stated", None, state.delta)
    else:
        delta = within(0.5 / _STEPS[state.range_shunt], state.delta)
    shared = f"{laboratory}: CCC: compensation of {state.delta:.12g} turns"
    fraction = budget.type_b("compensation network", delta, "", shared)
    fraction *= extra if state.auxiliary == "multiplied" else 1
    return (first + fraction) / second


def _unknown(setup: Setup) -> list[str]:
    """The header's temperatures are those of the electronics."""
    wired = (one.name for one in (setup.r1, setup.r2) if one.name != QHR.name)
    return [
        "the error of the windings' ratio",
        "leakage",
        *(f"the temperature and pressure of {name}" for name in wired),
    ]


def _side(resistor: ResistorSpec, amperes: float) -> RatioSide:
    volts = amperes * resistor.nominal
    names = (resistor.name, resistor.nominal, resistor.laboratory, resistor.serial)
    return RatioSide(*names, {"voltage_V": volts, "power_W": volts * amperes})


def _flags(setup: Setup, state: BridgeState, ratio: float, doubtful: list[int]) -> list[str]:
    flags = []
    if doubtful:
        flags.append(f"The bridge marked an error on used samples of {_listed(doubtful)}.")
    if state.current_dac:
        flags.append(f"The compensation's current DAC was {state.current_dac:g}, and should be 0.")
    if abs(ratio * setup.r2.nominal / setup.r1.nominal - 1) > 0.01:
        flags.append("The ratio is over 1 % from that of the nominal values. Check the turns.")
    if not math.isclose(state.swing, 2 * state.currents[1] * setup.r2.nominal, rel_tol=0.05):
        flags.append("The stated voltage is not twice the current times R2, as it should be.")
    return flags


def _disagreement(volts: Floats, stored: list[float] | None) -> list[str]:
    if stored is None:
        return []
    if len(stored) != len(volts):
        return [
            f"The samples give {len(volts)} differences, but the maker's file has {len(stored)}."
        ]
    # Samples and differences are both written with seven digits.
    off = np.abs(volts - stored) > 1e-11 + 1e-5 * np.abs(stored)
    points = np.flatnonzero(off) + 1
    return [f"The maker's differences are others at {_listed(points)}."] if off.any() else []


def _in_ohms(setup: Setup, ratio: float) -> list[str]:
    """Against the Hall value, as such a run is usually quoted."""
    if QHR.name not in (setup.r1.name, setup.r2.name):
        return []
    other, factor = (setup.r2, 1 / ratio) if setup.r1.name == QHR.name else (setup.r1, ratio)
    now, then = ((hall * factor / other.nominal - 1) * 1e6 for hall in (QHR.nominal, _HALL_1990))
    return [
        f"{other.name} is {now:+.4f} µΩ/Ω from {format_quantity(other.nominal, 'Ω')} with the Hall "
        f"value h/2e², and {then:+.4f} µΩ/Ω with that of 1990."
    ]


def _listed(points: Iterable[int]) -> str:
    numbers = list(map(str, points))
    return f"point{'s' * (len(numbers) > 1)} {', '.join(numbers)}"


def _cannot_be_run(*_: object) -> None:
    raise MeasurementError("A Magnicon bridge is run by its own program. Import its files.")


MAGNICON = Procedure(
    name="import",
    title="Cryogenic current comparator",
    setup=Setup,
    settings=Settings,
    acquire=_cannot_be_run,
    reduce=reduce,
    duration=lambda setup, settings: 0.0,
    expected=lambda setup, _: (Expected(setup.r1.name, RATIO_TO + setup.r2.name, RATIO_UNIT),),
    description="Cryogenic current comparator: a ratio of resistors from that of two windings.",
    main_channel=f"{SAMPLES}/data",
    level_labels=(),
    needs_room=lambda setup, settings: False,
)
