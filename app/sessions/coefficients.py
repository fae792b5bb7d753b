"""An item's coefficients from a session's runs, or a resistor's from the ramp in a log."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...analysis.budget import Budget
from ...analysis.coefficients.across_runs import own_uncertainties, weighted_sum
from ...analysis.coefficients.ramp import LAG, Ramp, fit_ramp
from ...analysis.coefficients.terms import (
    ALPHA,
    BETA,
    BY_POWER,
    BY_VOLTAGE,
    COEFFICIENT_UNITS,
    DRIFT,
    UndeterminedError,
    correlation,
)
from ...analysis.errors import InputError
from ...analysis.fields import Uncertain
from ...analysis.logs.selection import Window
from ...analysis.logs.statistics import outliers
from ...analysis.quantities import format_duration
from ...analysis.ratio import ResistanceRatio
from ...analysis.result import Measurand, Result
from ...analysis.type_a import Floats
from ...procedures.errors import NoResultError
from ...procedures.results import has_reduction, reduce_record, results_of
from ...procedures.toolkit.coefficients.evaluation import without_idle_lines
from ...procedures.toolkit.gaps import gap_flags_and_remarks
from ...recording.session import RunRecord, Session
from .readings import Readings

_TO_CELSIUS = {"": (0, 1), "°C": (0, 1), "C": (0, 1), "K": (273.15, 1), "°F": (32, 1.8)}
_COLDEST, _HOTTEST, _LARGEST_CHANGE = -80.0, 200.0, 0.05
_LEAST_SPREAD, _MISFIT = 1.2, 3.5


@dataclass(frozen=True)
class Found:
    results: tuple[Result, ...]
    flags: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    """For scripts."""


def of_session(
    session: Session, item: str = "", quantities: Collection[str] = COEFFICIENT_UNITS
) -> Found:
    """The latest that a step has found; or else a fit over steps at several voltages."""
    runs = [run for run in session.runs if run.status == "finished" and has_reduction(run)]
    found: dict[tuple[str, str, str], tuple[Result, RunRecord]] = {}
    for run in runs:
        for result in results_of(run):
            what = result.measurand
            if what.quantity in quantities and item in ("", what.artefact):
                found[what.artefact, what.quantity, what.point] = result, run
    if not found:
        return _over_voltages(runs, item)
    _only_one([name for name, _, _ in found])
    flags = dict.fromkeys(flag for _, run in found.values() for flag in run.flags)
    remarks = dict.fromkeys(remark for _, run in found.values() for remark in run.remarks)
    return Found(tuple(result for result, _ in found.values()), tuple(flags), tuple(remarks))


def _only_one(names: Sequence[str]) -> None:
    if len(set(names)) > 1:
        raise InputError(f"give --item one of: {', '.join(dict.fromkeys(names))}.")


def _over_voltages(runs: Sequence[RunRecord], item: str) -> Found:
    pairs = [(run, ratio) for run in runs if (ratio := _uncorrected_for_voltage(run, item))]
    _only_one([ratio.artefact.name for _, ratio in pairs])
    ratios = [ratio for _, ratio in pairs]
    volts = np.array([abs(ratio.artefact.conditions["voltage_V"]) for ratio in ratios])
    if not ratios or volts.max() < _LEAST_SPREAD * volts.min():
        raise InputError(
            f"no step has found coefficients{f' of {item}' * bool(item)}, and no resistor was "
            "measured at several voltages. For a ramp in a log, give --column and --temperature."
        )
    if len({ratio.reference.name for ratio in ratios}) > 1:
        raise InputError("its steps have different references, whose values would enter the fit.")
    results, side = [ratio.result for ratio in ratios], ratios[0].artefact
    spans = np.array([(one.measurand.started, one.measurand.ended) for one in results])
    conditions = {"lowest_voltage_V": float(volts.min()), "highest_voltage_V": float(volts.max())}
    what = Measurand("", "", side.name, float(spans.min()), float(spans.max()), "", conditions)
    times = spans.mean(axis=1)
    linear, worst, has_drift = _slope(results, volts, times, what, BY_VOLTAGE)
    flags = list(dict.fromkeys(flag for run, _ in pairs for flag in run.flags))
    lacking, remarks = gap_flags_and_remarks([linear])
    if worst > _MISFIT:
        flags.append(f"A step lies {worst:.1f} standard uncertainties from the straight line.")
    if not has_drift:
        flags.append("A drift would pass for a coefficient. Take the voltages up and down again.")
    details: dict[str, Any] = {"voltages": volts.tolist(), "worst_residual": worst}
    if len(np.unique(np.round(np.log(volts), 2))) >= 4:
        square, other, _ = _slope(results, volts**2 / side.nominal, times, what, BY_POWER)
        details |= {"against_power": square.to_record(), "worst_residual_against_power": other}
        remarks.append(
            f"The worst step lies {worst:.1f} standard uncertainties from a line in the voltage, "
            f"and {other:.1f} from one in its square, which is how heating would act."
        )
    return Found((linear,), (*flags, *lacking), tuple(remarks), details)


def _uncorrected_for_voltage(run: RunRecord, item: str) -> ResistanceRatio | None:
    """A voltage coefficient that the bench states already must not be taken out first."""
    resistor = run.setup.get("resistor")
    if not isinstance(resistor, dict) or item not in ("", resistor.get("name")):
        return None
    plain = resistor | {"voltage_coefficient": {"value": 0.0, "u": 0.0}}
    try:
        ratios = reduce_record(replace(run, setup={**run.setup, "resistor": plain})).ratios
    except NoResultError:
        return None
    return next((one for one in ratios if one.artefact.conditions.get("voltage_V")), None)


def _slope(
    results: Sequence[Result], load: Floats, times: Floats, what: Measurand, quantity: str
) -> tuple[Result, float, bool]:
    """With the worst residual over its uncertainty, and whether a drift could be fitted."""
    columns = [np.ones(len(load)), load / load.max(), (times - times.mean()) / np.ptp(times)]
    steps = np.diff(load)
    has_drift = bool((steps > 0.1 * load.min()).any() and (steps < -0.1 * load.min()).any())
    design, u = np.column_stack(columns[: 2 + has_drift]), own_uncertainties(results)
    weights = np.linalg.pinv(design / u[:, None]) / u
    level = float(np.mean([result.value for result in results]))
    what = replace(what, quantity=quantity, unit=COEFFICIENT_UNITS[quantity])
    rows = np.eye(len(load)) - design @ weights
    left = [weighted_sum(results, row, what) for row in rows if np.abs(row).max() > 1e-6]
    worst = max((abs(one.value) / one.u for one in left if one.u), default=0.0)
    return weighted_sum(results, weights[1] / load.max() / level, what), worst, has_drift


def of_ramp(
    readings: Readings, probe: Readings, window: Window, about: float, is_inverse: bool, name: str
) -> Found:
    time, celsius, values, notes = _paired(readings, probe, window)
    values = 1 / values if is_inverse else values
    middle = float(np.median(values))
    if not middle or np.abs(values / middle - 1).max() > _LARGEST_CHANGE:
        raise InputError(
            f"'{readings.name}' changes by over 5 %, which no standard does. Give the column of "
            "the resistance or the ratio. --min and --max reject stray readings."
        )
    try:
        first = fit_ramp(time, celsius, values / middle - 1, about)
        ramp = fit_ramp(time, celsius, values / (middle * (1 + first.fit["level"])) - 1, about)
    except UndeterminedError as error:
        raise InputError(f"{error}.") from None
    conditions: dict[str, float | str] = {"reference_temperature_C": about}
    conditions["lowest_temperature_C"] = round(ramp.lowest, 2)
    conditions["highest_temperature_C"] = round(ramp.highest, 2)
    what = Measurand("", "", name or readings.name, time[0], time[-1], "", conditions)
    alpha, beta = (_of_ramp(ramp, what, place) for place in (0, 1))
    conditions["correlation"] = round(correlation(alpha, beta, 1.0), 4)
    results = tuple(map(without_idle_lines, (alpha, beta)))
    return Found(results, _ramp_flags(ramp, about), (*notes, *_told(ramp)), _details(ramp))


def _paired(
    readings: Readings, probe: Readings, window: Window
) -> tuple[Floats, Floats, Floats, list[str]]:
    """Each valid reading with its time and the temperature then."""
    if readings.elapsed is None or probe.elapsed is None:
        raise InputError("a lag needs the rows' time. Give --interval or --time-column.")
    if probe.unit not in _TO_CELSIUS:
        raise InputError(f"'{probe.name}' is in {probe.unit}, which is no unit of temperature.")
    zero, degree = _TO_CELSIUS[probe.unit]
    known = probe.taken & np.isfinite(probe.values)
    at, celsius = probe.elapsed[known], (probe.values[known] - zero) / degree
    valid, rejected = window.select(readings.elapsed, readings.values, readings.taken)
    if len(at):
        valid &= (readings.elapsed >= at[0]) & (readings.elapsed <= at[-1])
    if not (len(at) and valid.any()):
        raise InputError(f"no reading of '{readings.name}' has one of '{probe.name}' beside it.")
    time = readings.elapsed[valid]
    celsius = np.interp(time, at, celsius)
    if not _COLDEST < celsius.min() <= celsius.max() < _HOTTEST:
        raise InputError(
            f"'{probe.name}' goes from {celsius.min():g} to {celsius.max():g}, which are no "
            "degrees Celsius of a bath. Give --temperature another column."
        )
    notes = list(dict.fromkeys((*readings.notes, *probe.notes)))
    notes += [f"{rejected} readings are rejected."] * bool(rejected)
    notes += [f"'{probe.name}' states no unit, and is taken as °C."] * (not probe.unit)
    return time, celsius, readings.values[valid], notes


def _of_ramp(ramp: Ramp, what: Measurand, place: int) -> Result:
    budget, term = Budget(), (ALPHA, BETA)[place]
    number = ramp.fit[term]
    for cause, effects in ramp.errors.items():
        size = Uncertain(value=0.0, u=abs(effects[place]))
        error = budget.type_a(cause, size, COEFFICIENT_UNITS[term])
        number += math.copysign(1.0, effects[place]) * error
    return budget.result(number, replace(what, quantity=term, unit=COEFFICIENT_UNITS[term]))


def _ramp_flags(ramp: Ramp, about: float) -> tuple[str, ...]:
    flags = []
    if len(far := outliers(ramp.fit.residuals)):
        flags.append(
            f"{len(far)} point(s) lie far from the fit, and count. --min, --max, --from and "
            "--until leave them out."
        )
    if not ramp.lowest - 1 <= about <= ramp.highest + 1:
        flags.append(f"The ramp does not come near {about:g} °C. Give --about one within it.")
    return tuple(flags)


def _told(ramp: Ramp) -> list[str]:
    fit, other = ramp.fit, ramp.with_drift
    lag = "ahead of" if ramp.lag < 0 else "behind"
    size = format_duration(abs(ramp.lag)) if math.isfinite(ramp.lag) else "an unknown time"
    return [
        f"The resistor is {size} {lag} its thermometer. The term for that takes the residual "
        f"from {ramp.plain.deviation * 1e6:.3g} to {fit.deviation * 1e6:.3g} µΩ/Ω.",
        f"With a drift in place of the lag, α would be {other[ALPHA] * 1e6:.4g} µΩ/Ω/K and the "
        f"residual {other.deviation * 1e6:.3g} µΩ/Ω.",
        "Not in the budget: the thermometer's errors, and the changes of the reference or the "
        "meter. A log does not tell them.",
    ]


def _details(ramp: Ramp) -> dict[str, Any]:
    fits = {"with_lag": ramp.fit, "plain": ramp.plain, "with_drift": ramp.with_drift}
    names = {ALPHA: "alpha", BETA: "beta", LAG: "lag_term", DRIFT: "drift"}
    return {
        "lag": ramp.lag if math.isfinite(ramp.lag) else None,
        "fits": {
            key: {names[t]: fit[t] for t in fit.columns if t in names} | {"residual": fit.deviation}
            for key, fit in fits.items()
        },
    }
