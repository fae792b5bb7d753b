"""From the stages' means to a fit's terms, each as a result with its budget."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, coverage_factor, within
from ....analysis.coefficients.terms import DRIFT, Fit, moved
from ....analysis.fields import Uncertain
from ....analysis.result import Measurand, Result
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...equipment.ambient import air_wander, ambient_mean
from ...equipment.bath import BathSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.thermometer import probe_mean
from ...equipment.typical_resistors import unstated_key
from .stages import Stages

NO_COEFFICIENT = Uncertain(value=0.0, u=0.0)
"""In a copy of a resistor, it stands for the coefficient that is being measured."""
SETTLING = "incomplete settling"
_DAY, _CONFIDENCE = 86400.0, 0.9999
Errors = Callable[[Budget], Sequence[UncertainNumber]]
"""Gives what must be added to each stage's mean, with its inputs in this budget."""


def known_changes(
    budget: Budget,
    record: RunRecord,
    stages: Stages,
    resistor: ResistorSpec,
    bath: BathSpec | None,
    volts: Sequence[float],
) -> list[UncertainNumber]:
    """How a resistor has changed since the first stage, by what the bench states of it."""
    conditions = []
    for stage, across in zip(stages.each, volts, strict=True):
        span = stage.found.span
        pressure = ambient_mean(record, "pressure", *span)
        seen = {"temperature_C": _temperature(record, resistor, bath, span), "voltage_V": across}
        seen["pressure_Pa"] = pressure and pressure.value
        conditions.append({key: value for key, value in seen.items() if value is not None})
    return [resistor.relative_change(budget, None, now, conditions[0]) for now in conditions]


def change_in_air(
    budget: Budget, record: RunRecord, stages: Stages, resistor: ResistorSpec
) -> UncertainNumber:
    """The error of one stage for a resistor in the room's air, which it follows with some lag."""
    room = ambient_mean(record, "temperature", *stages.span)
    if room is None or (wander := air_wander(record, *stages.span)) is None:
        return 0.0
    if resistor.alpha is None:
        lack = f"{resistor.name} states no alpha"
        return wander.u * budget.type_b(lack, unstated_key(lack, "alpha", resistor.nominal))
    beta = resistor.beta.value if resistor.beta else 0.0
    slope = moved(resistor.alpha.value, beta, room.value - resistor.reference_temperature)
    name, remedy = f"air around {resistor.name}", "Take more cycles, or use a bath."
    kelvins = budget.type_b(name, wander, "K", independent=True, remedy=remedy)
    return math.hypot(slope, resistor.alpha.u) * kelvins


def _temperature(
    record: RunRecord, resistor: ResistorSpec, bath: BathSpec | None, span: tuple[float, float]
) -> float | None:
    """Only its changes matter, and so no sensor's accuracy does."""
    for probe in filter(None, (resistor.thermometer, bath and bath.thermometer)):
        if (celsius := probe_mean(record, probe, *span)) is not None:
            return celsius
    stated = bath.temperature if bath else ambient_mean(record, "temperature", *span)
    return stated and stated.value


def estimates_of(numbers: Sequence[UncertainNumber]) -> Floats:
    return np.array([float(getattr(number, "x", number)) for number in numbers])


def settling_errors(budget: Budget, stages: Stages, steps: Floats) -> list[UncertainNumber]:
    """What may be left of each step, by the one time constant that would give the creep seen."""
    creep = stages.creep(steps)
    rate = math.hypot(max(creep.value, 0.0), creep.u)
    age = tau = float(np.mean([stage.age for stage in stages.each]))
    for _ in range(20 if rate else 0):  # solves rate = exp(−age/tau)/tau
        tau = age / max(1.0, -math.log(rate * tau))
    share = budget.type_b(SETTLING, within(min(rate * tau, 1.0)), remedy="Wait longer at each.")
    return [share * step for step in steps.tolist()]


def term_result(fit: Fit, stages: Stages, errors: Errors, what: Measurand) -> Result:
    """The fit's points hold the estimates of the `errors` already."""
    budget, term = Budget(), what.quantity
    point = fit.point_error(stages.scatter)
    u = point.u * math.sqrt(fit.covariance(term, term))
    estimate = Uncertain(value=fit[term], u=u, dof=point.dof)
    number = budget.type_a("scatter", estimate, what.unit, "Take more blocks, or a wider range.")
    added = errors(budget)
    for weight, error, value in zip(fit.weights[term], added, estimates_of(added), strict=True):
        number += float(weight) * (error - float(value))
    return budget.result(number, what)


def without_idle_lines(result: Result) -> Result:
    lines = (line for line in result.budget if line.contribution > 1e-4 * result.u)
    return replace(result, budget=tuple(lines))


def stage_flags(stages: Stages, word: str, steps: Floats, results: Sequence[Result]) -> list[str]:
    flags = []
    if moving := [str(stage.number + 1) for stage in stages.each if not stage.is_steady]:
        flags.append(f"The ratio did not become steady at {word} {', '.join(moving)}. Wait longer.")
    creep = stages.creep(steps)
    matters = any(
        line.quantity == SETTLING and line.contribution > result.u / 2
        for result in results
        for line in result.budget
    )
    if matters and creep.value > coverage_factor(creep.dof or 1, _CONFIDENCE) * creep.u:
        flags.append(
            f"The ratio went on moving in the direction of each step while it was measured: "
            f"{results[0].measurand.artefact} had not settled. Wait longer at each {word}."
        )
    return flags


def fit_remarks(fit: Fit, stages: Stages, word: str) -> list[str]:
    point, within_stage = fit.point_error(stages.scatter), stages.scatter.u
    u = point.u * math.sqrt(fit.covariance(DRIFT, DRIFT))
    remarks = [
        f"The fit takes out a drift of the ratio of {fit[DRIFT] * _DAY * 1e6:+.2g} µΩ/Ω a day, "
        f"with a standard uncertainty of {u * _DAY * 1e6:.2g}."
    ]
    if not fit.dof:
        remarks.append(
            f"The fit goes through every {word}, so nothing tests it, and what wanders between "
            "them is not in the budget. Add some."
        )
    elif fit.deviation > 2 * within_stage:
        remarks.append(
            f"Each {word} departs from the fit by {fit.deviation * 1e6:.2g} µΩ/Ω, where its own "
            f"blocks explain {within_stage * 1e6:.2g}. The budget takes the larger."
        )
    return remarks
