"""α, β and the hysteresis from one mean for each plateau, with their budgets."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.coefficients.plateaux import Course, fit_plateaux
from ....analysis.coefficients.terms import (
    ALPHA,
    BETA,
    COEFFICIENT_UNITS,
    HYSTERESIS,
    Fit,
    UndeterminedError,
    correlation,
    turning_point,
)
from ....analysis.fields import Uncertain
from ....analysis.ratio import ResistanceRatio
from ....analysis.result import Measurand, Result
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.coefficients.evaluation import (
    NO_COEFFICIENT,
    estimates_of,
    fit_remarks,
    known_changes,
    settling_errors,
    stage_flags,
    term_result,
    without_idle_lines,
)
from ...toolkit.coefficients.stages import Stages
from ...toolkit.procedure import Expected, Reduction
from ...toolkit.resistors import Surroundings
from ...toolkit.scaling.ratios import InUse, ratio_of
from .acquisition import TABLE
from .settings import Settings, Setup, comparison

_TERMS = (ALPHA, BETA, HYSTERESIS)
_UNKNOWN: dict[str, Any] = {"alpha": NO_COEFFICIENT, "beta": NO_COEFFICIENT}
_UNKNOWN |= {"alpha_beta_correlation": None, "coefficient_range": None}
_TYPICAL_UNIFORMITY_OF_OIL, _TYPICAL_UNIFORMITY_OF_AIR = 0.002, 0.02


@dataclass(frozen=True)
class Plateaux:
    record: RunRecord
    setup: Setup
    settings: Settings

    @functools.cached_property
    def stages(self) -> Stages:
        return Stages.of(self.record, lambda _: comparison(self.setup, self.settings))

    @functools.cached_property
    def course(self) -> Course:
        whole = Course.of(self.setup.controller.resting_temperature, self.settings.temperatures)
        return whole.first(len(self.stages.each))

    @functools.cached_property
    def celsius(self) -> Floats:
        table = self.record.tables[TABLE]
        groups = (table["group"] == stage.group for stage in self.stages.each)
        return np.array([table["temperature"][rows].mean() for rows in groups])

    @property
    def warming(self) -> Floats:
        return self.celsius - self.setup.resistor.reference_temperature

    @functools.cached_property
    def changes(self) -> Floats:
        """The resistor's, for its temperature alone."""
        return self.stages.changes + estimates_of(self._corrections(Budget()))

    @functools.cached_property
    def fit(self) -> Fit:
        try:
            return fit_plateaux(self.warming, self.stages.times, self.changes, self.course.branch)
        except UndeterminedError:
            raise NoResultError("The plateaux so far do not give the coefficients.") from None

    @property
    def steps(self) -> Floats:
        """The change of the ratio that led to each plateau."""
        after, before = self.warming, self.warming - self.course.steps
        return self.fit[ALPHA] * (after - before) + self.fit[BETA] * (after**2 - before**2)

    def errors(self, budget: Budget) -> list[UncertainNumber]:
        parts = (
            self._corrections(budget),
            self._temperature_errors(budget),
            self._hysteresis_errors(budget),
            settling_errors(budget, self.stages, self.steps),
        )
        return [sum(each) for each in zip(*parts, strict=True)]

    def _corrections(self, budget: Budget) -> list[UncertainNumber]:
        setup, way = self.setup, comparison(self.setup, self.settings)
        resistor = setup.resistor.model_copy(update=_UNKNOWN)
        own, other = (
            known_changes(
                budget, self.record, self.stages, one, bath, [way.volts(one)] * len(self.celsius)
            )
            for one, bath in (
                (resistor, setup.controller.bath),
                (setup.reference, setup.reference_bath),
            )
        )
        return [reference - resistor for resistor, reference in zip(own, other, strict=True)]

    def _temperature_errors(self, budget: Budget) -> list[UncertainNumber]:
        """An offset moves α by 2βε. An error of the differences scales it."""
        probe, bath, reach = self.setup.probe, self.setup.controller.bath, np.ptp(self.celsius) / 2
        name, remedy = probe.name, f"Read the temperature with a better probe than {probe.name}."
        shared = probe.shared("temperature")
        offset = budget.type_b(f"{name} offset", within(probe.accuracy), "K", shared, remedy=remedy)
        limit = probe.slope_error
        if limit is None:
            limit, remedy = probe.accuracy / reach, f"State the slope error of {name}."
        slope = budget.type_b(
            f"{name} slope", within(limit), "", probe.shared("slope"), remedy=remedy
        )
        if self.setup.resistor.thermometer is None:
            typical = _TYPICAL_UNIFORMITY_OF_OIL if bath.depth else _TYPICAL_UNIFORMITY_OF_AIR
            doubt = unstated(f"{bath.name} states no uniformity", typical)
            place = doubt if bath.uniformity is None else within(bath.uniformity)
            remedy = f"Give {self.setup.resistor.name} a probe of its own."
            offset += budget.type_b("place in the bath", place, "K", remedy=remedy)
            slope += (
                budget.type_b("change of the bath's gradient", place, "K", remedy=remedy) / reach
            )
        alpha, beta = self.fit[ALPHA], self.fit[BETA]
        return [(alpha + 2 * beta * x) * (offset + slope * x) for x in self.warming.tolist()]

    def _hysteresis_errors(self, budget: Budget) -> list[UncertainNumber]:
        """Where the run turns, and where it begins, the resistor may be on either branch."""
        point = self.fit.point_error(self.stages.scatter)
        doubt = point.u * math.sqrt(self.fit.covariance(HYSTERESIS, HYSTERESIS))
        half, remedy = within(math.hypot(self.fit[HYSTERESIS], doubt) / 2), "Add plateaux."
        at_turns = budget.type_b("hysteresis at the turning points", half, remedy=remedy)
        at_first = budget.type_b("hysteresis from before the run", half, remedy=remedy)
        pairs = zip(self.course.turns.tolist(), (self.course.approach == 0).tolist(), strict=True)
        return [turn * at_turns + is_first * at_first for turn, is_first in pairs]


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    run = Plateaux(record, setup, settings)
    fit, stages, resistor = run.fit, run.stages, setup.resistor
    conditions = {
        "reference_temperature_C": resistor.reference_temperature,
        "lowest_temperature_C": round(float(run.celsius.min()), 2),
        "highest_temperature_C": round(float(run.celsius.max()), 2),
        **stages.each[0].found.conditions,
    }
    what = Measurand("", "", resistor.name, *stages.span, "", conditions)
    alpha, beta, hysteresis = (
        term_result(fit, stages, run.errors, replace(what, quantity=q, unit=COEFFICIENT_UNITS[q]))
        for q in _TERMS
    )
    spreads = math.sqrt(fit.covariance(ALPHA, ALPHA) * fit.covariance(BETA, BETA))
    both = correlation(alpha, beta, fit.covariance(ALPHA, BETA) / spreads)
    alpha, beta = (_with_condition(one, "correlation", round(both, 4)) for one in (alpha, beta))
    results = tuple(map(without_idle_lines, (alpha, beta, hysteresis)))
    remarks = [*fit_remarks(fit, stages, "plateau"), *_turning_remarks(run, beta)]
    flags = stage_flags(stages, "plateau", run.steps, results)
    ratios = (_ratio(run, alpha, beta, hysteresis),)
    return Reduction(results, tuple(flags), tuple(remarks), stages.used(record), ratios=ratios)


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    name = setup.resistor.name
    return tuple(Expected(name, term, COEFFICIENT_UNITS[term], is_apart=True) for term in _TERMS)


def _with_condition(result: Result, key: str, value: float) -> Result:
    what = replace(result.measurand, conditions={**result.measurand.conditions, key: value + 0.0})
    return replace(result, measurand=what)


def _turning_remarks(run: Plateaux, beta: Result) -> list[str]:
    celsius = turning_point(run.fit[ALPHA], beta.value, run.setup.resistor.reference_temperature)
    if abs(beta.value) < beta.U or not run.celsius.min() <= celsius <= run.celsius.max():
        return []
    return [f"The resistance is {'highest' if beta.value < 0 else 'lowest'} at {celsius:.2f} °C."]


def _ratio(run: Plateaux, alpha: Result, beta: Result, hysteresis: Result) -> ResistanceRatio:
    """At the plateau nearest to the reference temperature, and between the two branches."""
    budget, setup, way = Budget(), run.setup, comparison(run.setup, run.settings)
    known = np.flatnonzero(run.course.branch)
    number = int(known[np.argmin(np.abs(run.warming[known]))])
    found = way.measured(budget, run.record, run.stages.each[number].group)
    fitted = [Uncertain(value=one.value, u=one.u) for one in (alpha, beta, hysteresis)]
    update = _UNKNOWN | {"alpha": fitted[0], "beta": fitted[1]}
    resistor = setup.resistor.model_copy(update=update)
    branch = float(run.course.branch[number]) * budget.type_b("hysteresis", fitted[2]) / 2
    own, other = (
        InUse(one, Surroundings(budget, run.record, found.span, (one,), bath), way.volts(one))
        for one, bath in (
            (resistor, setup.controller.bath),
            (setup.reference, setup.reference_bath),
        )
    )
    return ratio_of(budget, found.ratio * (1 - branch), own, other, found.conditions)
