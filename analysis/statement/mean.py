"""One result from several runs: their mean, with shared errors whole and their scatter added."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..budget import combine, coverage_factor, effective_dof
from ..drift_line import excess_variance
from ..repeats import Combination, Floats, Origin, positive_weights, shared_errors
from ..result import BudgetLine, Measurand, Result

BETWEEN_RUNS, BETWEEN_DAYS = "scatter between runs", "scatter between days"
# By the clock alone, so that no time zone cuts a night's work in two.
_WORKING_DAY = 12 * 3600.0
_SET_CONDITIONS = ("voltage_V", "test_current_A", "nominal_V", "nominal", "load_ohm")
_SAME_SETTING = 0.01
_SAME_TEMPERATURE = 1.0
# These say how a result was got, and not what it holds for.
_INCIDENTAL = ("reference", "source", "highest", "lowest")


@dataclass(frozen=True)
class Repeat:
    result: Result
    origin: Origin

    @property
    def u(self) -> float:
        return self.result.u

    @property
    def shared(self) -> Mapping[str, float]:
        return shared_errors(self.result)


@dataclass(frozen=True)
class Mean:
    result: Result
    days: int
    disagrees: bool = False
    """The runs lie much further apart than their uncertainties allow."""


def is_same_point(one: Measurand, other: Measurand) -> bool:
    """Whether two results state one quantity, so that their mean has a meaning."""

    def names(what: Measurand) -> tuple[object, ...]:
        texts = {k: v for k, v in what.conditions.items() if isinstance(v, str)}
        kept = {key: text for key, text in texts.items() if key not in _INCIDENTAL}
        return what.artefact, what.quantity, what.point, what.unit, kept

    def agree(key: str, relative: float, absolute: float) -> bool:
        a, b = (what.conditions.get(key) for what in (one, other))
        if not isinstance(a, int | float) or not isinstance(b, int | float):
            return key != "load_ohm" or a == b
        return math.isclose(a, b, rel_tol=relative, abs_tol=absolute)

    return (
        names(one) == names(other)
        and all(agree(key, _SAME_SETTING, 0.0) for key in _SET_CONDITIONS)
        and agree("temperature_C", 0.0, _SAME_TEMPERATURE)
    )


def mean_of(repeats: Sequence[Repeat]) -> Mean:
    """Weighted as a comparison weights repeated runs, so that like runs count alike.

    What the budgets do not explain of the scatter is added: first between the runs of one day,
    then between the days.
    """
    results = [one.result for one in repeats]
    if len(results) == 1:
        return Mean(results[0], 1)
    offset, combination = results[0].value, Combination(repeats)
    values = np.array([result.value - offset for result in results])
    days, alone = days_of(results), np.eye(len(results))
    of_runs = _excess_within(days, values, combination.covariance)
    weighting = combination.weighting + of_runs * alone
    daily = np.zeros((len(days), len(results)))
    for row, runs in zip(daily, days, strict=True):
        row[runs] = positive_weights(weighting[np.ix_(runs, runs)])
    covariance = daily @ (combination.covariance + of_runs * alone) @ daily.T
    of_days = excess_variance(daily @ values, covariance)
    day_weights = positive_weights(daily @ weighting @ daily.T + of_days * np.eye(len(days)))
    weights, unit = day_weights @ daily, results[0].measurand.unit
    scatters = (
        (BETWEEN_RUNS, of_runs * float(weights @ weights), len(results) - len(days)),
        (BETWEEN_DAYS, of_days * float(day_weights @ day_weights), len(days) - 1),
    )
    lines = _mean_lines(results, weights.tolist()) + tuple(
        BudgetLine(name, 0.0, unit, math.sqrt(variance), dof, 1.0, "A", distribution="normal")
        for name, variance, dof in scatters
        if dof
    )
    u, dof = combine(lines)
    what = mean_measurand([result.measurand for result in results], weights.tolist())
    mean = Result(what, offset + float(weights @ values), u, dof, coverage_factor(dof), lines)
    return Mean(mean, len(days), of_runs + of_days > max(result.U for result in results) ** 2)


def days_of(results: Sequence[Result]) -> list[list[int]]:
    starts = [result.measurand.started for result in results]
    days: list[list[int]] = []
    for run in sorted(range(len(results)), key=starts.__getitem__):
        if not days or starts[run] - starts[days[-1][0]] > _WORKING_DAY:
            days.append([])
        days[-1].append(run)
    return days


def _excess_within(days: list[list[int]], values: Floats, covariance: Floats) -> float:
    found = [excess_variance(values[runs], covariance[np.ix_(runs, runs)]) for runs in days]
    dofs = [len(runs) - 1 for runs in days]
    return float(np.average(found, weights=dofs)) if any(dofs) else 0.0


def _mean_lines(results: Sequence[Result], weights: Sequence[float]) -> tuple[BudgetLine, ...]:
    groups: dict[tuple[object, ...], list[tuple[float, BudgetLine]]] = {}
    for weight, result in zip(weights, results, strict=True):
        seen: Counter[object] = Counter()
        for line in result.budget if weight else ():
            # Against another reference, a line of the same name is of another quantity.
            name = line.shared or (line.quantity, line.unit, f"{line.sensitivity:.1g}")
            seen[name] += 1
            groups.setdefault((name, seen[name]), []).append((weight, line))
    return tuple(map(mean_line, groups.values()))


def mean_line(group: Sequence[tuple[float, BudgetLine]]) -> BudgetLine:
    first = group[0][1]
    parts = [weight * line.sensitivity * line.u for weight, line in group]
    whole, averaged = math.fsum(parts), math.hypot(*parts)
    if first.shared:
        size = math.hypot(whole, averaged) / math.sqrt(2) if first.wanders else abs(whole)
        dof = min(line.dof for _, line in group)
    else:
        size = averaged
        dof = effective_dof(size, zip(parts, (line.dof for _, line in group), strict=True))
    slope = math.fsum(weight * line.sensitivity for weight, line in group)
    if size and not slope:  # sensitivities of both signs cancel, but the contributions do not
        slope = size / max(line.u for _, line in group)
    value = float(np.average([x.value for _, x in group], weights=[w for w, _ in group]))
    u = size / abs(slope) if slope else first.u
    return replace(first, value=value, u=u, dof=dof, sensitivity=slope)


def mean_measurand(each: Sequence[Measurand], weights: Sequence[float]) -> Measurand:
    conditions: dict[str, float | str] = {}
    for key in (key for key in each[0].conditions if all(key in w.conditions for w in each)):
        stated = [what.conditions[key] for what in each]
        if len(set(stated)) == 1:
            conditions[key] = stated[0]
        elif any(isinstance(one, str) for one in stated):
            conditions[key] = ", ".join(dict.fromkeys(map(str, stated)))
        else:
            conditions[key] = float(np.dot(weights, np.array(stated, dtype=float)))
    started, ended = min(what.started for what in each), max(what.ended for what in each)
    return replace(each[0], started=started, ended=ended, conditions=conditions)
