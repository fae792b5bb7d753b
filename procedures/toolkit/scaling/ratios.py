"""From a measured ratio to its record, and to the resistor's result, with one budget."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ....analysis.budget import Budget, UncertainNumber
from ....analysis.ratio import RATIO_TO, RATIO_UNIT, RatioSide, ResistanceRatio
from ....analysis.result import Measurand, Result
from ...equipment.resistor import ResistorSpec
from ..procedure import Expected
from ..resistors import Surroundings

Stated = Mapping[str, float | str]


@dataclass(frozen=True)
class InUse:
    """A resistor while it is measured: in its air or bath, with `volts` across it."""

    resistor: ResistorSpec
    around: Surroundings
    volts: float

    def at_reference_conditions(self) -> tuple[UncertainNumber, RatioSide]:
        """Its resistance in use over that at its reference conditions, and its side of a ratio."""
        resistor = self.resistor
        change, conditions = self.around.in_use(resistor, self.volts)
        conditions["power_W"] = self.volts**2 / resistor.nominal
        return change, resistor.as_side(conditions)


def compare_resistors(
    budget: Budget,
    measured: UncertainNumber,
    artefact: InUse,
    reference: InUse,
    conditions: Stated | None = None,
    to_reference: bool = True,
) -> tuple[Result, ResistanceRatio]:
    """The artefact's result and the ratio, from the `measured` ratio of the two as they were.

    Where the reference has no known value, the result is the ratio itself.
    """
    if reference.resistor.value is None:
        ratio = ratio_of(budget, measured, artefact, reference, conditions)
        return ratio.result, ratio
    ohms = measured * reference.around.known_value(reference.resistor, reference.volts)
    change, stated = artefact.around.as_stated(artefact.resistor, artefact.volts, to_reference)
    name, times = artefact.resistor.name, _span(artefact, reference)
    what = Measurand("resistance", "Ω", name, *times, "", {**stated, **(conditions or {})})
    result = budget.result(ohms / change, what)
    return result, ratio_of(budget, measured, artefact, reference, conditions)


def ratio_of(
    budget: Budget,
    measured: UncertainNumber,
    artefact: InUse,
    reference: InUse,
    conditions: Stated | None = None,
) -> ResistanceRatio:
    """Ask for it after the results of the same budget, for it may add lines that they lack."""
    (over, first), (under, second) = (x.at_reference_conditions() for x in (artefact, reference))
    times = _span(artefact, reference)
    return ratio_record(budget, measured, first, second, times, conditions, under / over)


def ratio_record(
    budget: Budget,
    measured: UncertainNumber,
    artefact: RatioSide,
    reference: RatioSide,
    times: tuple[float, float],
    conditions: Stated | None = None,
    correction: UncertainNumber = 1.0,
) -> ResistanceRatio:
    """For sides that are no resistors of a bench. `correction` leads to reference conditions."""
    quantity = RATIO_TO + reference.name
    what = Measurand(quantity, RATIO_UNIT, artefact.name, *times, "", dict(conditions or {}))
    result = budget.result(measured * correction, what)
    # What cancels leaves a trace of rounding.
    lines = tuple(
        line
        for line in result.budget
        if abs(line.sensitivity) * math.hypot(line.value, line.u) > 1e-20 * abs(result.value)
    )
    as_read = float(getattr(measured, "x", measured))
    return ResistanceRatio(artefact, reference, replace(result, budget=lines), as_read)


def expected_of(resistor: ResistorSpec, reference: ResistorSpec) -> Expected:
    """The result that `compare_resistors` will give."""
    if reference.value is None:
        return Expected(resistor.name, RATIO_TO + reference.name, RATIO_UNIT)
    return Expected(resistor.name, "resistance", "Ω")


def _span(*sides: InUse) -> tuple[float, float]:
    times = [time for side in sides for time in side.around.times]
    return min(times), max(times)
