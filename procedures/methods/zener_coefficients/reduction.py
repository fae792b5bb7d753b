"""One coefficient from the plateaux, beside a drift, with its budget."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, coverage_factor, unstated, within
from ....analysis.coefficients.terms import DRIFT, ZENER_UNITS, Fit, UndeterminedError
from ....analysis.fields import Uncertain
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....analysis.rounding import round_to_uncertainty
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...equipment.ambient import CONDITION_KEYS
from ...equipment.meter_errors import MeterErrors
from ...errors import NoResultError
from ...toolkit.coefficients.evaluation import estimates_of, without_idle_lines
from ...toolkit.procedure import Expected, Reduction
from ...toolkit.zener.influences import humidity_swing, lacking_coefficient
from .acquisition import SOAKED
from .plateaux import Plateaux
from .settings import TYPICAL_LAG, Settings, Setup, opposed

EFFECT = "effect"
AFTER = slice(SOAKED, None, 2)
"""The entries from after each soak."""
_KEYS = {**CONDITION_KEYS, "thermistor": "thermistor_ohm"}
_DAY, _CONFIDENCE, _FEWEST = 86400.0, 0.997, 4
_TYPICAL_FEEDTHROUGH = 2e-9
# Beyond this relative uncertainty from the lag, a budget's straight lines no longer hold.
_MOST_BY_LAG, _LAG = 0.25, "lag of the humidity"


class Evaluation:
    def __init__(self, record: RunRecord, setup: Setup, settings: Settings) -> None:
        self.run = run = Plateaux(record, setup, settings)
        self._setup, self._influence = setup, settings.influence
        felt = run.felt(self._influence)
        assert felt is not None, "`acquire` ends a plateau at which it is not read"
        self.felt = felt
        self.volts = run.volts - estimates_of(self._other_effects(Budget()))

    @functools.cached_property
    def fit(self) -> Fit:
        return self._fitted(self.felt)

    def result(self) -> Result:
        run, fit, budget = self.run, self.fit, Budget()
        quantity, point = f"{self._influence} coefficient", fit.point_error(run.noise)
        u, unit = point.u * math.sqrt(fit.covariance(EFFECT, EFFECT)), ZENER_UNITS[quantity]
        estimate = Uncertain(value=fit[EFFECT], u=u, dof=point.dof)
        slope = budget.type_a("scatter", estimate, unit, "Take more plateaux, or a wider range.")
        others = self._other_effects(budget)
        errors = [
            a - b + c
            for a, b, c in zip(others, estimates_of(others), self._doubts(budget), strict=True)
        ]
        slope -= sum(
            w * e for w, e in zip(fit.weights[EFFECT].tolist(), errors[AFTER], strict=True)
        )
        times = run.spans[0][0], run.spans[-1][1]
        place = (run.record, self._setup.detector, run.members.span, times, "detector")
        slope /= (1 + MeterErrors(budget, *place).calibration()) * (1 + self._slope_error(budget))
        if self._influence == "humidity":
            slope += self._lag_error(budget)
        nominal, key = run.members.outputs[1].nominal, _KEYS[self._influence]
        conditions = {"nominal_V": nominal, f"lowest_{key}": round(float(self.felt.min()), 1)}
        conditions[f"highest_{key}"] = round(float(self.felt.max()), 1)
        where = (self._setup.standard.name, *times, format_quantity(nominal, "V"), conditions)
        return without_idle_lines(budget.result(slope, Measurand(quantity, unit, *where)))

    def is_creeping(self) -> bool:
        """Whether the standard moved with each step in the second half of its soak."""
        left = self.volts - self.fit[EFFECT] * self.felt
        creep, steps = (left[AFTER] - left[::2])[1:], np.diff(self.run.set_points)
        try:
            fit = Fit.of({EFFECT: steps}, creep)
        except UndeterminedError:
            return False
        # A lag swells the residuals too. So where the standards' noise is known, that alone counts.
        is_known = all(output.noise_floor for output in self.run.members.outputs)
        point = self.run.noise if is_known else self.fit.point_error(self.run.noise)
        u = point.u * math.sqrt(2 * fit.covariance(EFFECT, EFFECT))
        return abs(fit[EFFECT]) > coverage_factor(point.dof or math.inf, _CONFIDENCE) * u

    def _fitted(self, felt: Floats) -> Fit:
        felt, time = felt[AFTER], self.run.elapsed[AFTER]
        try:
            if len(felt) >= _FEWEST:
                columns = {EFFECT: felt - felt.mean(), DRIFT: time - time.mean()}
                return Fit.of(columns, self.volts[AFTER])
        except UndeterminedError:
            pass
        raise NoResultError(
            f"The plateaux so far do not give the coefficient: there are fewer than {_FEWEST}, or "
            f"the {self._influence} has not moved."
        )

    def _other_effects(self, budget: Budget) -> list[UncertainNumber]:
        """What the conditions that are not being studied add to each difference."""
        run = self.run
        kinds = (one for one in ("thermistor", "pressure", "humidity") if one != self._influence)
        series = [(1, kind, run.felt(kind)) for kind in kinds]
        series += [(0, "thermistor", run.thermistor(0)), (0, "pressure", run.room_pressure())]
        effects: list[UncertainNumber] = [0.0] * len(run.volts)
        for number, kind, values in series:
            if values is None:
                continue
            standard, output = run.members.standards[number], run.members.outputs[number]
            name = f"{kind} coefficient"
            stated = getattr(output, f"{kind}_coefficient")
            stated = stated or lacking_coefficient(standard, output, kind)
            shared = standard.shared(f"{name} at {output.nominal:g} V")
            slope = budget.type_b(f"{standard.name} {name}", stated, ZENER_UNITS[name], shared)
            changes = ((values - values.mean()) * (1 if number else -1)).tolist()
            effects = [so_far + slope * x for so_far, x in zip(effects, changes, strict=True)]
        return effects

    def _doubts(self, budget: Budget) -> list[UncertainNumber]:
        """What moves with the chamber, or decays through the run, and has no estimate."""
        run, chamber = self.run, self._setup.controller.bath
        if self._influence == "humidity":
            before = humidity_swing(budget, self._setup.standard, "humidity before the run")
            return [self.fit[EFFECT] * before * part for part in run.memory().tolist()]
        if (celsius := run.in_chamber("temperature")) is None:
            return [0.0] * len(run.volts)
        lack, limit = f"{chamber.name} states no feedthrough_emf", chamber.feedthrough_emf
        stated = unstated(lack, _TYPICAL_FEEDTHROUGH) if limit is None else within(limit)
        name, shared = "EMF of the feed-through", chamber.shared("feed-through")
        emf = budget.type_b(name, stated, "V/K", shared, remedy="Use unbroken copper leads.")
        return [emf * kelvins for kelvins in (celsius - celsius.mean()).tolist()]

    def _slope_error(self, budget: Budget) -> UncertainNumber:
        """An offset of the readings does nothing. At worst their error turns over the range."""
        setup, sensor = self._setup, self._setup.chamber_sensor
        if self._influence == "thermistor":
            limit = (setup.standard.thermistor_accuracy or 0.0) / (np.ptp(self.felt) / 2)
            return budget.type_b("thermistor slope", within(limit), remedy="Take a wider range.")
        assert sensor, "`check` has required it"
        accuracy, limit = getattr(sensor, key := f"{self._influence}_accuracy"), sensor.slope_error
        if limit is None and accuracy is not None:
            limit = accuracy / (np.ptp(self.run.set_points) / 2)
        lack = unstated(f"{sensor.name} states no {key}", None, is_grave=True)
        stated, shared = (
            lack if limit is None else within(limit),
            sensor.shared(f"slope of {self._influence}"),
        )
        remedy = f"State the slope error of {sensor.name}, or take a wider range."
        return budget.type_b(f"{sensor.name} slope", stated, "", shared, remedy=remedy)

    def _lag_error(self, budget: Budget) -> UncertainNumber:
        standard = self._setup.standard
        if (lag := standard.humidity_lag) is None or not lag.u:
            return 0.0
        shorter, longer = (self.run.humidity(lag.value + way * lag.u) for way in (-1, 1))
        assert shorter is not None and longer is not None
        per_second = (self._fitted(longer)[EFFECT] - self._fitted(shorter)[EFFECT]) / (2 * lag.u)
        shared = standard.shared("humidity lag")
        return per_second * (
            budget.type_b(_LAG, lag, "s", shared, remedy="Soak for longer.") - lag.value
        )


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    found = Evaluation(record, setup, settings)
    result, rows = found.result(), found.run.rows
    used = {"pairs": rows.mask & (rows.table["part"] == SOAKED)}
    flags = tuple(_flags(found, result, setup, settings))
    remarks = list(_remarks(found, setup))
    if settings.quantity == "pressure":
        value, spread = round_to_uncertainty(result.value, result.U, -11)
        remarks.insert(0, f"The coefficient is ({value} ± {spread}) nV/hPa.")
    return Reduction((result,), flags, tuple(remarks), used)


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    quantity = f"{settings.influence} coefficient"
    point = format_quantity(opposed(setup, settings).outputs[1].nominal, "V")
    return (Expected(setup.standard.name, quantity, ZENER_UNITS[quantity], point, is_apart=True),)


def _flags(found: Evaluation, result: Result, setup: Setup, settings: Settings) -> Iterator[str]:
    name, is_humid = setup.standard.name, settings.influence == "humidity"
    if is_humid and setup.standard.humidity_lag is None and settings.soak < 3 * TYPICAL_LAG:
        yield (
            f"{name} states no humidity_lag. A Zener takes weeks to follow humidity, so the "
            "coefficient rests on a guess of 30 days. State the lag, or soak for three months."
        )
    elif found.is_creeping():
        advice = "Correct its humidity_lag, or soak" if is_humid else "Soak"
        yield (
            f"In the second half of each soak, {name} did not move as its {settings.influence} "
            f"says: it had not settled. {advice} for longer."
        )
    by_lag = sum(line.contribution for line in result.budget if line.quantity == _LAG)
    if by_lag > _MOST_BY_LAG * abs(result.value) and by_lag > result.u / 2:
        yield f"The soak is too short for how little is known of the lag of {name}. Lengthen it."


def _remarks(found: Evaluation, setup: Setup) -> Iterator[str]:
    fit, run = found.fit, found.run
    point = fit.point_error(run.noise)
    drift, u = fit[DRIFT] * _DAY, point.u * math.sqrt(fit.covariance(DRIFT, DRIFT)) * _DAY
    yield (
        f"The fit takes out a drift of {_volts(drift)} a day, with a standard uncertainty of "
        f"{_volts(u)}. Each plateau departs from it by {_volts(fit.deviation)}, where the "
        f"standards' noise explains {_volts(run.noise.u)}. The budget takes the larger."
    )
    if spoilt := sum(not block.complete and bool(block.reason) for block in run.record.blocks):
        yield f"Stays at a plateau that were interrupted or left out, and do not count: {spoilt}."
    unread = [kind for kind in ("thermistor", "pressure", "humidity") if run.felt(kind) is None]
    if unread:
        yield (
            f"The {' and the '.join(unread)} of {setup.standard.name} went unread. What moved with "
            "the plateaux there is a part of the coefficient."
        )


def _volts(volts: float) -> str:
    return format_quantity(volts, "V", 2)
