"""A coefficient from the results of several runs at different loads, with their shared causes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..budget import combine, coverage_factor
from ..result import BudgetLine, Gap, Measurand, Result
from ..type_a import Floats


def weighted_sum(results: Sequence[Result], weights: Floats, measurand: Measurand) -> Result:
    """An error that the runs share adds up with its signs, and so may cancel.

    One that has no name of its own is taken as new at each load, for it may depend on that.
    """
    shared: dict[str, list[BudgetLine]] = {}
    own: dict[str, list[BudgetLine]] = {}
    gaps: dict[str, list[Gap]] = {}
    for result, weight in zip(results, weights.tolist(), strict=True):
        for line in result.budget:
            is_named = not line.shared.endswith(f": {result.measurand.artefact}: {line.quantity}")
            line = replace(line, sensitivity=weight * line.sensitivity)
            if line.shared and is_named and not line.wanders:
                shared.setdefault(line.shared, []).append(line)
            else:
                own.setdefault(line.quantity, []).append(line)
        for gap in result.gaps:
            gaps.setdefault(gap.lack, []).append(
                replace(gap, effect=weight * gap.sign * gap.effect)
            )
    lines = [*map(_independent, own.values()), *map(_common, shared.values())]
    u, dof = combine(lines)
    budget = tuple(line for line in lines if line.contribution > 1e-3 * u)
    lacking = tuple(
        replace(some[0], effect=abs(math.fsum(gap.effect for gap in some)), sign=1)
        for some in gaps.values()
    )
    value = float(weights @ [result.value for result in results])
    return Result(measurand, value, u, dof, coverage_factor(dof), budget, lacking)


def own_uncertainties(results: Sequence[Result]) -> Floats:
    """For each, what does not cancel from its difference to the others' mean. For weights."""
    count = len(results)
    differences = np.eye(count) - 1 / count
    return np.array([weighted_sum(results, row, results[0].measurand).u for row in differences])


def _common(lines: list[BudgetLine]) -> BudgetLine:
    first = max(lines, key=lambda line: line.u)
    effect = math.fsum(line.sensitivity * line.u for line in lines)
    return replace(first, sensitivity=effect / first.u if first.u else 0.0)


def _independent(lines: list[BudgetLine]) -> BudgetLine:
    """As one line, with the estimate of the run in which it matters most."""
    first, (u, dof) = max(lines, key=lambda line: line.contribution), combine(lines)
    sensitivity = u / first.u if first.u else 0.0
    return replace(first, sensitivity=sensitivity, dof=dof, shared="", wanders=False)
