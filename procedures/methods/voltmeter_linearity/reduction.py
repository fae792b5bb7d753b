"""reading − N·f/K_J = a + g·V + m·t + residual, range by range, with budgets."""

import math
from collections.abc import Iterator

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.linearity import (
    GAIN,
    NONLINEARITY,
    ErrorLine,
    least_bend,
    residual_weights,
    slope_weights,
)
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....analysis.type_a import Floats
from ....recording.session import RunRecord, Table
from ...equipment.ambient import ambient_conditions
from ...errors import NoResultError
from ...toolkit.arrays.quantisation import (
    FlatnessVerdict,
    dither_visits,
    flatness_remark,
    keep_checked,
)
from ...toolkit.procedure import Reduction, Series
from ...toolkit.selection import Selection, blocks_of
from .acquisition import judge, last_digit
from .settings import POLARITIES, Settings, Setup, gain_point, level_point, shortfalls, staircases
from .sweeps import Swept, is_whole, junction_flags, settling_flags

_FEWEST_SWEEPS = 3
_ATTENUATOR = 10e6
# This only judges whether an input resistance that is left out matters.
_TYPICAL_INPUT = 10e9


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    rows = usable_rows(record)
    flags, resolutions = keep_checked(
        rows, record, lambda block: _verdict(block, setup, settings), "sweep"
    )
    checks = blocks_of(record.tables["dither"])
    results, remarks, series = [], [], []
    for swept in ranges_swept(rows.kept(), setup, settings, _FEWEST_SWEEPS):
        stairs, one = swept.stairs, _Range(record, setup, settings, swept)
        gains, bends = [one.gain(polarity) for polarity in POLARITIES], list(one.bends())
        results += gains + bends
        flags += settling_flags(swept, setup) + junction_flags(swept, setup)
        if (count := len(swept.times)) < settings.sweeps and record.status != "running":
            remarks.append(f"The {stairs.name} has {count} of its {settings.sweeps} sweeps.")
        seen = max(x for n, x in resolutions.items() if checks[n]["range"][0] == stairs.span)
        flatness = flatness_remark(settings.dither, seen)
        remarks += [_verdict_on(bends, swept, setup), f"{_offset_remark(swept)} {flatness}"]
        remarks += shortfalls(setup, stairs)
        slopes = swept.sweeps.errors @ slope_weights(swept.sweeps.levels)
        series.append(
            Series(gains[0].name, swept.times, slopes + gains[0].value - slopes.mean(), 0)
        )
    if not results:
        raise NoResultError(" ".join(["No range has three usable sweeps.", *rows.remarks]))
    if lost := len(settings.ranges) - len(series) if record.status != "running" else 0:
        flags.append(f"{lost} of the ranges have fewer than three usable sweeps, and no result.")
    remarks = (*remarks, *rows.remarks)
    return Reduction(tuple(results), tuple(flags), remarks, {"sweeps": rows.mask}, tuple(series))


def usable_rows(record: RunRecord) -> Selection:
    rows = Selection(record, "sweeps")
    rows.keep_settled(rows.table["settled"] == 1)
    rows.keep_good("reading")
    rows.keep_blocks(is_whole, "belong to sweeps with too few good readings")
    return rows


def ranges_swept(rows: Table, setup: Setup, settings: Settings, fewest: int) -> Iterator[Swept]:
    for stairs in staircases(setup, settings):
        own = rows.select(rows["range"] == stairs.span)
        if len(np.unique(own["block"])) >= fewest:
            yield Swept.of(stairs, own)


def _verdict(block: Table, setup: Setup, settings: Settings) -> FlatnessVerdict:
    """The worst of a check's states."""
    span, verdicts = float(block["range"][0]), []
    for state in np.unique(block["state"]):
        rows = block.select(block["state"] == state)
        verdicts.append(
            judge(dither_visits(rows, "reading"), rows["reading"], span, setup, settings)
        )
    return max(verdicts, key=lambda one: math.inf if one.problem else one.resolution)


class _Range:
    """Each of a range's results is a weighted sum of the levels' errors."""

    def __init__(self, record: RunRecord, setup: Setup, settings: Settings, swept: Swept) -> None:
        self._setup, self._stairs, self._sweeps = setup, swept.stairs, swept.sweeps
        self._times = float(swept.rows["time"][0]), float(swept.rows["time"][-1])
        self._digit = last_digit(swept.rows["reading"], swept.stairs.span)
        self._conditions: dict[str, float | str] = {
            "range_V": swept.stairs.span,
            "highest_voltage_V": round(float(swept.sweeps.levels[-1]), 9),
            "points": len(swept.sweeps.levels),
            "nplc": settings.nplc,
            **ambient_conditions(record, *self._times),
        }
        facts = record.instruments.get(setup.meter.name, {})
        for key in ("internal_temperature", "autocal_temperature"):
            if key in facts:
                self._conditions[f"{key}_C"] = facts[key]

    def gain(self, polarity: int) -> Result:
        budget, weights = Budget(), slope_weights(self._sweeps.levels, polarity)
        number = self._sum(budget, weights, has_wander=True) + self._shortfall(budget)
        point = gain_point(self._stairs, polarity)
        return budget.result(number, self._what(GAIN, point, polarity=POLARITIES[polarity]))

    def bends(self) -> Iterator[Result]:
        stairs, levels = self._stairs, self._sweeps.levels
        rows = residual_weights(levels) / stairs.span
        for nominal, volts, weights in zip(stairs.volts, levels.tolist(), rows, strict=True):
            budget, point = Budget(), level_point(stairs, nominal)
            number = self._sum(budget, weights, self._sweeps.is_noisier(weights))
            yield budget.result(number, self._what(NONLINEARITY, point, voltage_V=round(volts, 9)))

    def _what(self, quantity: str, point: str, **more: float | str) -> Measurand:
        name = self._setup.meter.name
        return Measurand(quantity, "", name, *self._times, point, self._conditions | more)

    def _sum(self, budget: Budget, weights: Floats, has_wander: bool) -> UncertainNumber:
        sweeps, array = self._sweeps, self._setup.array
        number = budget.type_a("scatter between sweeps", sweeps.noise(weights), "", "Raise nplc.")
        if has_wander and (wander := sweeps.wander(weights)).u:
            number += budget.type_a("wander of gain and offset", wander, "", "Take more sweeps.")
        # A slope's error reverses with the array. Half its variance is taken to be the same at
        # every level, and half to be each state's own.
        odd = (weights - weights[::-1])[sweeps.levels > 0]
        reach = math.sqrt((odd.sum() ** 2 + odd @ odd) / 2)
        if reach > 1e-9 * math.hypot(*weights):
            number += reach * budget.type_b("step flatness", within(array.step_flatness or 0), "V")
        if self._digit:
            digit = budget.type_b("resolution", within(self._digit / 2), "V", remedy="Raise nplc.")
            number += math.hypot(*weights) * digit
        return number

    def _shortfall(self, budget: Budget) -> UncertainNumber:
        """The part of N·f/K_J that does not reach the meter, and so makes its gain seem less."""
        array, meter, synthesizer = self._setup.array, self._setup.meter, self._setup.synthesizer
        leads, accuracy = array.lead_resistance or 0.0, within(synthesizer.frequency_accuracy or 0)
        number = -budget.type_b("frequency", accuracy, "", synthesizer.shared("frequency"))
        leak = within(leads / (array.insulation or math.inf))
        number += budget.type_b("leakage", leak, "", array.shared("leakage"))
        if meter.is_attenuated(self._stairs.span):
            loading = within(leads / _ATTENUATOR / 2, leads / _ATTENUATOR)
        elif meter.input_resistance:
            loading = within(leads / meter.input_resistance)
        else:
            loading = unstated(f"{meter.name} states no input_resistance", leads / _TYPICAL_INPUT)
        return number + budget.type_b("loading", loading)


def _verdict_on(bends: list[Result], swept: Swept, setup: Setup) -> str:
    stairs, meter = swept.stairs, setup.meter
    limits = [least_bend(one.u, one.dof, len(bends)) for one in bends]
    found = [(abs(x.value), limit, x) for x, limit in zip(bends, limits, strict=True)]
    if not (found := [one for one in found if one[0] > one[1]]):
        return (
            f"No non-linearity was found on the {stairs.name}: no departure from the fitted line "
            f"repeats between the sweeps. One of {max(limits) * 1e6:.2g} ppm of the range would."
        )
    size, limit, worst = max(found, key=lambda one: one[0])
    stated = meter.linearity_on(stairs.span) / stairs.span
    beyond = f" That is beyond the {stated * 1e6:.2g} ppm that the bench file states."
    return (
        f"Non-linearity was found at {len(found)} of {len(bends)} voltages. The largest departure "
        f"from the fitted line is {worst.value * 1e6:+.2g} ppm of the range, at "
        f"{worst.measurand.point}.{beyond * (0 < stated < size - limit)}"
    )


def _offset_remark(swept: Swept) -> str:
    line = ErrorLine.of(swept.sweeps.levels, swept.sweeps.mean)
    return (
        f"On the {swept.stairs.name} the offset, with the leads' thermal voltage, was "
        f"{format_quantity(line.offset, 'V', 3)}, drifting by {swept.drift * 60e9:.1f} nV/min."
    )
