"""The power coefficient from one mean for each level of the current, with its budget."""

import functools
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.coefficients.terms import (
    BY_POWER,
    COEFFICIENT_UNITS,
    DRIFT,
    Fit,
    UndeterminedError,
)
from ....analysis.fields import Uncertain
from ....analysis.ratio import ResistanceRatio
from ....analysis.result import Measurand, Result
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.coefficients.evaluation import (
    NO_COEFFICIENT,
    change_in_air,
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
from .settings import Settings, Setup, comparison, in_air

# It only judges whether the gap matters.
_TYPICAL_CURRENT_DEPENDENCE = 5e-9


@dataclass(frozen=True)
class Levels:
    record: RunRecord
    setup: Setup
    settings: Settings

    @functools.cached_property
    def stages(self) -> Stages:
        setup, settings = self.setup, self.settings
        return Stages.of(self.record, lambda n: comparison(setup, settings, settings.currents[n]))

    @property
    def amperes(self) -> Floats:
        return np.array(self.settings.currents[: len(self.stages.each)])

    @property
    def watts(self) -> Floats:
        return self.amperes**2 * self.setup.resistor.nominal

    @functools.cached_property
    def changes(self) -> Floats:
        """The resistor's, for its power alone."""
        return self.stages.changes + estimates_of(self._corrections(Budget()))

    @functools.cached_property
    def fit(self) -> Fit:
        times = self.stages.times
        try:
            if len(times) >= 4:
                return Fit.of({BY_POWER: self.watts, DRIFT: times - times.mean()}, self.changes)
        except UndeterminedError:
            pass
        raise NoResultError("The first cycle of currents is not yet complete.")

    @property
    def steps(self) -> Floats:
        """The change of the ratio that led to each level. The second of a pair has none."""
        return self.fit[BY_POWER] * np.diff(self.watts, prepend=0.0)

    def errors(self, budget: Budget) -> list[UncertainNumber]:
        bridge, settings = self.setup.bridge, self.settings
        limit, lack = bridge.current_dependence, f"{bridge.name} states no current_dependence"
        if limit is None:
            doubt = budget.type_b(lack, unstated(lack, _TYPICAL_CURRENT_DEPENDENCE))
            by_current = {settings.low_current: 0.0, settings.high_current: doubt}
        else:
            by_current = {
                amperes: budget.type_b(f"{bridge.name} at the {word} current", within(limit))
                for word, amperes in (
                    ("low", settings.low_current),
                    ("high", settings.high_current),
                )
            }
        parts = (
            self._corrections(budget),
            [by_current[amperes] for amperes in self.amperes.tolist()],
            settling_errors(budget, self.stages, self.steps),
            self._air_errors(budget),
        )
        return [sum(each) for each in zip(*parts, strict=True)]

    def _air_errors(self, budget: Budget) -> list[UncertainNumber]:
        """How the air wanders shows in the residuals, but one cycle has too few of those."""
        exposed = in_air(self.setup) if self.fit.dof < 2 else []
        error = sum(change_in_air(budget, self.record, self.stages, one) for one in exposed)
        # In this pattern one input weighs as much as an independent one at each level would.
        weights = self.fit.weights[BY_POWER]
        return [error * share for share in (weights / np.linalg.norm(weights)).tolist()]

    def _corrections(self, budget: Budget) -> list[UncertainNumber]:
        setup, volts = self.setup, (self.amperes * self.setup.resistor.nominal).tolist()
        resistor = setup.resistor.model_copy(update={"power_coefficient": NO_COEFFICIENT})
        reference = setup.reference.needing("power_coefficient")
        own, other = (
            known_changes(budget, self.record, self.stages, one, bath, volts)
            for one, bath in ((resistor, setup.bath), (reference, setup.reference_bath))
        )
        return [theirs - ours for ours, theirs in zip(own, other, strict=True)]


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    run = Levels(record, setup, settings)
    fit, stages = run.fit, run.stages
    conditions = {
        "lowest_power_W": float(run.watts.min()),
        "highest_power_W": float(run.watts.max()),
    }
    conditions["reversal_time_s"] = settings.reversal_time
    unit = COEFFICIENT_UNITS[BY_POWER]
    what = Measurand(BY_POWER, unit, setup.resistor.name, *stages.span, "", conditions)
    result = without_idle_lines(term_result(fit, stages, run.errors, what))
    ratio = _ratio(run, result)
    flags = stage_flags(stages, "level", run.steps, (result,))
    # Among many levels, one may raise a doubt by chance.
    doubts = [found for stage in stages.each if (found := stage.found.flags(ratio.result))]
    flags += doubts[0] if len(doubts) > 1 else []
    remarks = tuple(fit_remarks(fit, stages, "level"))
    return Reduction((result,), tuple(flags), remarks, stages.used(record), ratios=(ratio,))


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    return (Expected(setup.resistor.name, BY_POWER, COEFFICIENT_UNITS[BY_POWER], is_apart=True),)


def _ratio(run: Levels, coefficient: Result) -> ResistanceRatio:
    """At the first level, which is a low one."""
    budget, setup = Budget(), run.setup
    way = comparison(setup, run.settings, run.settings.low_current)
    found = way.measured(budget, run.record, run.stages.each[0].group)
    fitted = Uncertain(value=coefficient.value, u=coefficient.u)
    resistor = setup.resistor.model_copy(update={"power_coefficient": fitted})
    own, other = (
        InUse(one, Surroundings(budget, run.record, found.span, (one,), bath), way.volts(one))
        for one, bath in ((resistor, setup.bath), (setup.reference, setup.reference_bath))
    )
    return ratio_of(budget, found.ratio, own, other, found.conditions)
