"""The results of the divider comparison: at each level, or against time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....analysis.budget import UncertainNumber
from ....analysis.result import Measurand, Result
from ....recording.session import RunRecord, Table
from ...equipment.ambient import ambient_conditions
from ...equipment.meter import MeterSpec
from ...errors import NoResultError
from ...toolkit.procedure import Reduction, Series
from ...toolkit.selection import Selection, blocks_of
from .heat import fit_time_constant, heat_left, taken_as_cold
from .model import Evaluation, Point, exposure_of
from .roles import Setup, meter_of
from .settings import JOINED, MIDDLES, Settings, level_text
from .stages import Stage, stage_at

_FEWEST_READINGS = 6
_MAINS = 50.0
_GROSS_ERROR = 2e-3
# Typically, within minutes, as a part of the error that a coarse zero may have.
_WANDER = 0.1

Formula = Callable[[Evaluation], UncertainNumber]


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    rows, zeros = Selection(record, "level"), Selection(record, "zero")
    for selection in (rows, zeros):
        selection.keep_good("reference", *setup.tested)
    report = _Report(record, setup, settings)
    report.remarks += [*rows.remarks, *zeros.remarks]
    for channel in setup.tested:
        points = _points(rows.kept(), zeros.kept(), channel, record, setup, settings)
        if not points:
            raise NoResultError(" ".join(["No level is complete.", *report.remarks]))
        points = [_at_its_temperature(point, record, settings) for point in points]
        (report.add_stability if settings.is_stability else report.add_levels)(points)
    report.remarks.insert(0, _timing_text(settings))
    used = {"level": rows.mask, "zero": zeros.mask}
    flags, remarks = tuple(dict.fromkeys(report.flags)), tuple(report.remarks)
    cautions = [
        f"{divider.name} states no alpha, so its results hold for the measured temperature."
        for divider in setup.dividers
        if settings.to_reference_conditions and not divider.alpha
    ]
    cautions += dict.fromkeys(report.cautions)
    results, series = tuple(report.results), tuple(report.series)
    return Reduction(results, flags, remarks, used, series, tuple(cautions))


def _at_its_temperature(point: Point, record: RunRecord, settings: Settings) -> Point:
    if settings.to_reference_conditions and point.divider.alpha:
        return replace(point, celsius=point.divider.reference_temperature)
    room = ambient_conditions(record, point.started, point.ended)
    return replace(point, celsius=room.get("temperature_C"))


def _timing_text(settings: Settings) -> str:
    if settings.is_stability:
        return f"Stability, {settings.test}: the reference's self-heating is part of the curve."
    if settings.timing == "prompt":
        return f"Prompt timing: read from {settings.delay:g} s after each level was reached."
    limit = settings.drift_limit * 1e6
    return f"Settled timing: read once the drift was below {limit:.3g} ppm/min."


def _middles(record: RunRecord, stage: Stage) -> dict[str, float]:
    """The usual ones, for a run that did not store them."""
    notes = record.notes
    if stored := notes.get(f"{MIDDLES} with {stage.reference.name}") or notes.get(MIDDLES):
        return stored
    timings = (meter.driver.timing_at(stage.settings.nplc, _MAINS) for meter in stage.meters)
    return {n: (t.opens + t.closes) / 2 for n, t in zip(stage.inputs, timings, strict=True)}


def _points(
    rows: Table,
    zeros: Table,
    channel: str,
    record: RunRecord,
    setup: Setup,
    settings: Settings,
) -> list[Point]:
    points, zeros_of = [], blocks_of(zeros)
    for block, readings in blocks_of(rows).items():
        both = zeros_of.get(block, zeros.select(slice(0)))
        before, after = (both.select(both["set"] == side) for side in (0, 1))
        for number in np.unique(readings["set"]).tolist():
            one = readings.select(readings["set"] == number)
            label = level_text(float(one["level"][0]))
            if settings.is_stability:
                label += f", {number * settings.stability_interval / 60:g} min"
            if min(len(one), len(before), len(after)) >= _FEWEST_READINGS:
                stage = stage_at(setup, settings, float(one["level"][0]))
                pair, middles = (setup.tested[channel], stage.reference), _middles(record, stage)
                points.append(Point(*pair, channel, label, one, (before, after), middles))
    return points


class _Report:
    def __init__(self, record: RunRecord, setup: Setup, settings: Settings) -> None:
        self._record, self._setup, self._settings = record, setup, settings
        self.results: list[Result] = []
        self.series: list[Series] = []
        self.flags: list[str] = []
        self.remarks: list[str] = []
        self.cautions: list[str] = []

    def add_levels(self, points: list[Point]) -> None:
        errors = [self._add_error("error", point) for point in points]
        for point, error in zip(points, errors, strict=True):
            self._judge_coldness(point, error)
            what = self._measurand("scale factor", point)
            self._add(what, lambda evaluation, point=point: evaluation.scale_factor(point))
        if len(points) > 1:
            values = [error.value for error in errors]
            low, high = points[int(np.argmin(values))], points[int(np.argmax(values))]
            span = self._span("linearity", points[0], points[-1])
            kept = {"timing": span.conditions["timing"], "reference": high.reference.name}
            if low.reference != high.reference:
                kept["reference"] = f"{high.reference.name}, {low.reference.name}"
            conditions = ambient_conditions(self._record, span.started, span.ended) | kept
            conditions |= self._correction(points[0])
            conditions |= {"highest": high.label, "lowest": low.label}
            self._add(replace(span, point="", conditions=conditions), _difference(high, low))
        if self._record.status != "running" and len(points) < len(self._settings.levels):
            total, name = len(self._settings.levels), points[0].divider.name
            self.flags.append(f"{name} has a result at only {len(points)} of {total} levels.")

    def add_stability(self, points: list[Point]) -> None:
        curve = [self._add_error("indicated error", point) for point in points]
        first, last = replace(points[0], celsius=points[-1].celsius), points[-1]
        self._judge_coldness(first, curve[0])
        span = self._span("change", first, last)
        conditions = {**span.conditions, "set_s": float(np.ptp(first.rows["elapsed"]))}
        self._add(replace(span, conditions=conditions), _difference(last, first))
        times = np.array([point.rows["since_change"].mean() for point in points])
        if tau := fit_time_constant(times, curve):
            conditions = conditions | {"sets": len(points)}
            what = replace(span, quantity="time constant", unit="s", conditions=conditions)
            self._add(what, lambda evaluation: evaluation.budget.type_a("fit", tau, "s"))
        else:
            self.remarks.append(
                f"The curve of {first.divider.name} gives no time constant: it changes too "
                "little, too fast or too slowly for these readings."
            )

    def _add_error(self, quantity: str, point: Point) -> Result:
        result = self._add(self._measurand(quantity, point), lambda model: model.error(point))
        ratios = point.ratios()
        values = (1 + result.value) * ratios / ratios.mean() - 1
        self.series.append(Series(result.name, point.rows["time"], values, 0.0))
        if drift := self._drift_left(point):
            self.flags.append(
                f"Not settled at {point.label}: the dividers still drifted by {drift * 1e6:.2g} "
                f"ppm/min after {self._settings.longest_wait / 60:g} min."
            )
        for channel, item in self._stage(point).inputs.items():
            if channel in ("reference", point.channel):
                self._judge_zero(point, channel, meter_of(item), result)
        if abs(result.value) > _GROSS_ERROR:
            self.flags.append(
                f"{point.divider.name} is {result.value * 100:+.2f} % off at {point.label}. Check "
                "its nominal scale factor there, and the load for which that holds."
            )
        return result

    def _judge_zero(self, point: Point, channel: str, meter: MeterSpec, error: Result) -> None:
        """Two zeros that agree by chance would hide the wander of a coarse one."""
        span = point.rows[f"{channel}_range"][0]
        wander = _WANDER * meter.driver.zero_error * span / abs(point.outputs(channel).mean())
        if wander > error.u / 2:
            self.flags.append(
                f"At {point.label}, the zero of {meter.name} may wander by {wander * 1e6:.2g} ppm "
                "of its reading, which two zeros cannot show. Use a multimeter, or a higher level."
            )

    def _judge_coldness(self, point: Point, error: Result) -> None:
        """By what the level's own voltage did not put there."""
        began, when = point.zeros[0]["elapsed"][0], float(point.rows["elapsed"].mean())
        for divider in taken_as_cold(self._stage(point)):
            if divider not in (point.divider, point.reference):
                continue
            before = [one for one in exposure_of(self._record, divider) if one.time <= began]
            if (heat := heat_left(divider, before, when)) > error.u / 2:
                whose = "it" if divider.self_heating else "a typical divider"
                (self.flags if heat > error.u else self.cautions).append(
                    f"{divider.name} was not cold at {point.label}: earlier voltages still move "
                    f"{whose} by up to {heat * 1e6:.2g} ppm. Lengthen cool_down."
                )

    def _stage(self, point: Point) -> Stage:
        return Stage(self._setup, self._settings, point.reference)

    def _correction(self, point: Point) -> dict[str, float | str]:
        if not self._settings.to_reference_conditions:
            return {}
        if not point.divider.alpha:
            return {"corrected": "for nothing"}
        celsius = point.divider.reference_temperature
        return {"temperature_C": celsius, "corrected": "for temperature"}

    def _drift_left(self, point: Point) -> float:
        """Zero, unless the wait for a settled level was given up."""
        drift = self._record.notes.get(f"drift at {point.label}", 0.0)
        return drift if drift > self._settings.drift_limit else 0.0

    def _add(self, what: Measurand, formula: Formula) -> Result:
        # A test of stability is there to show the reference's self-heating too.
        evaluation = Evaluation(self._record, not self._settings.is_stability)
        self.results.append(evaluation.budget.result(formula(evaluation), what))
        return self.results[-1]

    def _measurand(self, quantity: str, point: Point) -> Measurand:
        settings, nominal = self._settings, point.divider.nominal_at(point.level)
        timing = settings.test if settings.is_stability else settings.timing
        joined = self._record.notes.get(JOINED)
        conditions: dict[str, float | str] = {
            "voltage_V": point.level,
            "timing": "not settled" if self._drift_left(point) else timing,
            "since_applied_s": round(float(point.rows["since_change"].mean()) - (joined or 0), 1),
            "nominal": nominal.nominal,
            **({"load_ohm": nominal.load} if nominal.load else {}),
            "meter_range_V": float(point.rows[f"{point.channel}_range"][0]),
            "reference": point.reference.name,
            **({} if joined is None else {"connection": "live"}),
            **ambient_conditions(self._record, point.started, point.ended),
            **self._correction(point),
        }
        name = point.divider.name
        return Measurand(quantity, "", name, point.started, point.ended, point.label, conditions)

    def _span(self, quantity: str, first: Point, last: Point) -> Measurand:
        what = self._measurand(quantity, last)
        return replace(what, started=first.started, point=level_text(last.level))


def _difference(one: Point, other: Point) -> Formula:
    def formula(evaluation: Evaluation) -> UncertainNumber:
        errors = [evaluation.error(point, f" at {point.label}") for point in (one, other)]
        return errors[0] - errors[1]

    return formula
