"""The mean of a standard's results over days or weeks, when its noise does not average down."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from ..budget import combine, coverage_factor
from ..result import BudgetLine, Result
from .mean import Mean, Repeat, mean_of

NOISE_FLOOR = "1/f noise that does not average down"
_DATE = re.compile(r" of \d{4}-\d\d-\d\d$")


def type_a_of(result: Result) -> tuple[float, float]:
    """With its degrees of freedom."""
    return combine(line for line in result.budget if line.evaluation == "A")


def mean_above_floor(repeats: Sequence[Repeat], floor: float | None) -> Mean:
    """Its type A part is never below the standard's Allan `floor`.

    Where that is not known, the quietest run's type A part stands for it.
    """
    mean = mean_of([_undated(one) for one in repeats])
    result = mean.result
    least, dof = (floor, math.inf) if floor else min(type_a_of(one.result) for one in repeats)
    if len(repeats) == 1 or (missing := least**2 - type_a_of(result)[0] ** 2) <= 0:
        return mean
    unit, size = result.measurand.unit, math.sqrt(missing)
    lines = (*result.budget, BudgetLine(NOISE_FLOOR, 0.0, unit, size, dof, 1.0, "A", "", "normal"))
    u, dof = combine(lines)
    return replace(mean, result=replace(result, u=u, dof=dof, k=coverage_factor(dof), budget=lines))


def _undated(repeat: Repeat) -> Repeat:
    """An item that got a new date of calibration meanwhile may well have kept its errors."""
    lines = tuple(replace(x, shared=_DATE.sub("", x.shared)) for x in repeat.result.budget)
    inputs = {_DATE.sub("", name): one for name, one in repeat.origin.inputs.items()}
    return Repeat(replace(repeat.result, budget=lines), replace(repeat.origin, inputs=inputs))
