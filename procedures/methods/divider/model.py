"""S = S_ref · U_ref / U, with each output corrected for its meter's zero, gain and load."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.type_a import Floats, mean_of_cycles
from ....recording.session import RunRecord, Table
from ...equipment.ambient import ambient_input, ambient_mean
from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.meter_errors import MeterErrors
from ...equipment.source import SourceSpec
from ...exposure import Corner, course_of, released_course, warmth
from ...items import Spec
from ...toolkit.skew import skew_error
from .roles import Input, Reference, meter_of, nominal_of

_MOST_GROUPS = 16
_LARGER_OUTPUT = "Measure at a higher level, where the outputs are larger."
_NEGLIGIBLE_WARMTH = 1e-4
# These only judge whether what is not stated matters.
_TYPICAL_DRIFT, _TYPICAL_REFERENCE_ALPHA, _TYPICAL_ALPHA, _TYPICAL_DEPARTURE = (
    5e-6,
    1.5e-6,
    5e-6,
    2.0,
)
_TYPICAL_METER_HEATING = 6e-6


@dataclass(frozen=True)
class Point:
    """One set of readings of one divider against the reference."""

    divider: DividerSpec
    reference: Reference
    channel: str
    label: str
    rows: Table
    zeros: tuple[Table, Table]
    """Before and after."""
    middles: dict[str, float]
    """For each channel, the seconds from a row's stamp to the middle of its meter's reading.

    A divider may warm by 0.3 ppm in a second.
    """
    celsius: float | None = None
    """The temperature for which its results hold, if one is known."""

    @property
    def level(self) -> float:
        return float(self.rows["level"][0])

    @property
    def started(self) -> float:
        return float(self.rows["time"][0])

    @property
    def ended(self) -> float:
        return float(self.rows["time"][-1]) + 2 * self.middles[self.channel]

    def outputs(self, channel: str) -> Floats:
        return self.rows[channel] - sum(zero[channel].mean() for zero in self.zeros) / 2

    def ratios(self) -> Floats:
        """The divider's output over the reference's. The supply's ripple and drift cancel."""
        return self.outputs(self.channel) / self.outputs("reference")


class Evaluation:
    """One budget. An error that several of its points have enters it once."""

    def __init__(self, record: RunRecord, corrects_heating: bool) -> None:
        self.budget = Budget()
        self._record = record
        self._corrects_heating = corrects_heating
        self._room_error: UncertainNumber = None

    def scale_factor(self, point: Point, suffix: str = "") -> UncertainNumber:
        """At the point's temperature, into the load for which the nominal scale factor holds."""
        reference, divider = point.reference, point.divider
        ratio = self._ratio(point, suffix)
        ratio *= 1 + skew_error(self.budget, self._record, point.rows, "reference", f"skew{suffix}")
        ratio *= self._unloading(
            point, divider, point.channel, divider.nominal_at(point.level).load
        )
        if isinstance(reference, DividerSpec):
            ratio /= self._unloading(point, reference, "reference", reference.load)
        ratio /= self._meter_gain(point, divider, point.channel, suffix)
        if isinstance(reference, SourceSpec):
            known = self._calibrator_gain(point, reference)
        else:
            ratio *= self._meter_gain(point, reference, "reference", suffix)
            if isinstance(reference, MeterSpec):
                known = 1 / self._heated(point, reference)
            else:
                known = self._known(point, reference)
        factor = scale_factor_of(known, ratio)
        celsius = _usual_celsius(point) if point.celsius is None else point.celsius
        return factor / (1 + self._warming(divider, point, celsius, _TYPICAL_ALPHA))

    def error(self, point: Point, suffix: str = "") -> UncertainNumber:
        return error_of(point.divider, point.level, self.scale_factor(point, suffix))

    def _ratio(self, point: Point, suffix: str) -> UncertainNumber:
        scatter = scatter_of(point.rows["elapsed"], point.ratios())
        ratio = self.budget.type_a(
            f"scatter{suffix}", scatter, "V/V", "Take more readings, or raise nplc."
        )
        # What charge is left at a zero reaches both meters, and cancels like the supply's noise.
        before, after = (
            scatter_of(zero["elapsed"], zero[point.channel] - scatter.value * zero["reference"])
            for zero in point.zeros
        )
        noise = math.hypot(before.u, after.u) / 2
        dof = (before.dof or 0) + (after.dof or 0)
        zero = self.budget.type_a(
            f"zeros{suffix}", Uncertain(value=0, u=noise, dof=dof), "V", _LARGER_OUTPUT
        )
        if (excess := ((after.value - before.value) / 2) ** 2 - noise**2) > 0:
            # A zero that wanders is as free during the readings as before and after them, and so
            # misses their mean with three times the variance of half their difference.
            change = Uncertain(value=0, u=math.sqrt(3 * excess), dof=1)
            zero += self.budget.type_a(f"change of the zeros{suffix}", change, "V", _LARGER_OUTPUT)
        return ratio + zero / float(point.outputs("reference").mean())

    def _unloading(
        self, point: Point, divider: DividerSpec, channel: str, load: float | None
    ) -> UncertainNumber:
        """The output into `load`, over the output into the meter."""
        remedy = f"Measure the output resistance of {divider.name} more closely."
        ohms = self._line(divider, "output resistance", divider.output_resistance, "Ω", remedy)
        remedy = f"Measure the input resistance of {divider.meter.name} on this range."
        direct = f"{divider.meter.driver.highest_direct_range:g} V"
        if divider.meter.is_attenuated(point.rows[f"{channel}_range"][0]):
            siemens = 1 / self._line(
                divider, f"load above {direct}", divider.high_range_load, "Ω", remedy
            )
        else:
            half = 0.5 / (divider.low_range_load or math.inf)
            siemens = self._line(divider, f"load up to {direct}", within(half, half), "S", remedy)
        return (1 + ohms * siemens) / (1 + ohms / (load or math.inf))

    def _meter_gain(self, point: Point, item: Input, channel: str, suffix: str) -> UncertainNumber:
        meter, span = meter_of(item), float(point.rows[f"{channel}_range"][0])
        volts, sign = point.level / nominal_of(item), 1 if point.level > 0 else -1
        errors = MeterErrors(self.budget, self._record, meter, span, (point.started, point.ended))
        gain = errors.gain(sign, f"gain on {span:g} V")
        gain += errors.linearity(volts, sign, f"linearity at {volts:.3g} V")
        zeros = np.concatenate([zero[channel] for zero in point.zeros])
        gain += errors.resolution(point.rows[channel], f"resolution{suffix}") / volts
        gain -= errors.resolution(zeros, f"resolution of the zeros{suffix}") / volts
        stability = within(meter.stability or 0)
        return 1 + gain + self.budget.type_b(f"{meter.name} stability", stability, independent=True)

    def _calibrator_gain(self, point: Point, spec: SourceSpec) -> UncertainNumber:
        """Its output over its setting. A zero in standby does not show its offset."""
        remedy, at = f"Have {spec.name} calibrated more closely.", f"at {abs(point.level):g} V"
        gain = self._line(spec, f"gain {at}", spec.gain, "", remedy)
        gain += self._line(spec, "stability", within(spec.stability or 0), "", remedy)
        offset = self._line(spec, f"offset {at}", within(spec.offset or 0), "V", remedy)
        return 1 + gain + offset / point.level

    def _heated(self, point: Point, meter: MeterSpec) -> UncertainNumber:
        """The gain of a meter whose own divider the voltage warms."""
        lack = unstated(f"{meter.name} states no self_heating", _TYPICAL_METER_HEATING)
        limit = lack if meter.self_heating is None else within(meter.self_heating)
        return 1 + self._line(meter, "self-heating", limit) * (point.level / 1000) ** 2

    def _known(self, point: Point, spec: DividerSpec) -> UncertainNumber:
        """The reference divider's scale factor."""
        remedy = f"Have {spec.name} calibrated more closely."
        factor = self._line(spec, "calibration", spec.scale_factor, "V/V", remedy)
        at = f"linearity at {point.level / 1e3:g} kV"
        change = self._line(spec, at, within(spec.linearity or 0), "", remedy)
        change += self._drift(point, spec)
        change += self._warming(spec, point, spec.reference_temperature, _TYPICAL_REFERENCE_ALPHA)
        if self._corrects_heating:
            remedy = f"Read sooner, and let {spec.name} cool for longer."
            heating = self._line(spec, "self-heating", spec.self_heating, "", remedy)
            change += heating * self._warmth(point, spec, remedy)
        return factor * (1 + change)

    def _drift(self, point: Point, spec: DividerSpec) -> UncertainNumber:
        years = spec.years_since_calibration((point.started + point.ended) / 2)
        since = f"since its calibration of {spec.calibrated}"
        if spec.calibrated is None:
            years, since = 1.0, "and no date, so a year is assumed"
        drift = spec.drift or unstated(f"{spec.name} states no drift {since}", _TYPICAL_DRIFT)
        remedy = f"Have {spec.name} calibrated again."
        return years * self._line(spec, "drift", drift, "1/year", remedy)

    def _warming(
        self, spec: DividerSpec, point: Point, celsius: float, typical: float
    ) -> UncertainNumber:
        """The relative change of its scale factor, from this temperature to the room's."""
        alpha = spec.alpha or unstated(f"{spec.name} states no alpha", typical)
        name, kelvins = "temperature coefficient", self._room(point) - celsius
        remedy = f"Keep the room nearer to {celsius:.3g} °C, or measure the alpha of {spec.name}."
        return self.budget.coefficient_times(
            kelvins, f"{spec.name} {name}", alpha, "1/K", spec.shared(name), remedy
        )

    def _room(self, point: Point) -> UncertainNumber:
        """Its sensor's error is the same for both dividers, and at every point."""
        times = (point.started, point.ended)
        mean = ambient_mean(self._record, "temperature", *times)
        if mean is None:
            lack = unstated("No temperature was recorded", _TYPICAL_DEPARTURE, is_grave=True)
            error = self.budget.type_b("temperature", lack, shared="temperature")
            return _usual_celsius(point) + error
        if self._room_error is None:
            room = ambient_input(self.budget, self._record, "temperature", *times)
            assert room is not None, "there is a mean"
            self._room_error = room - mean.value
        return mean.value + self._room_error

    def _warmth(self, point: Point, spec: DividerSpec, remedy: str) -> UncertainNumber:
        course = exposure_of(self._record, spec)
        tau = self._line(spec, "time constant", spec.time_constant, "s", remedy)
        times = point.rows["elapsed"] + point.middles["reference"]

        def mean_warmth(seconds: float) -> tuple[float, float]:
            """Under a steady voltage, there is one time at which it has the mean of all rows."""
            when = times[0] - seconds * math.log(np.exp((times[0] - times) / seconds).mean())
            return warmth(course, float(when), spec.rated_voltage, seconds)

        # It is no straight function of the time constant, so the slope is that over ±1 u.
        step = min(max(tau.u / tau.x, 0.01), 0.5)
        (least, most), faster, slower = (mean_warmth(tau.x * (1 + s)) for s in (0, -step, step))
        heat = (least + most) / 2 + (sum(slower) - sum(faster)) / 4 * (tau / tau.x - 1) / step
        if most - least > _NEGLIGIBLE_WARMTH:
            name = f"{spec.name} heat while the supply was unwatched"
            heat += self.budget.type_b(name, within((most - least) / 2), "", "", True, remedy)
        return heat

    def _line(
        self, item: Spec, name: str, estimate: Uncertain | None, unit: str = "", remedy: str = ""
    ) -> UncertainNumber:
        assert estimate is not None, "the procedure's check requires it"
        quantity = f"{item.name} {name}"
        return self.budget.type_b(quantity, estimate, unit, item.shared(name), remedy=remedy)


def _usual_celsius(point: Point) -> float:
    """Where no temperature was recorded."""
    known = point.reference if isinstance(point.reference, DividerSpec) else point.divider
    return known.reference_temperature


def exposure_of(record: RunRecord, divider: DividerSpec) -> list[Corner]:
    course = course_of(record, divider.name)
    return released_course(record, divider.name) if course is None else course


def scale_factor_of(reference_factor: UncertainNumber, ratio: UncertainNumber) -> UncertainNumber:
    """`ratio` is the divider's output over the reference's."""
    return reference_factor / ratio


def error_of(divider: DividerSpec, level: float, scale_factor: UncertainNumber) -> UncertainNumber:
    """The relative error of the voltage that its nominal scale factor indicates."""
    return divider.nominal_at(level).nominal / scale_factor - 1


def scatter_of(time: Floats, values: Floats) -> Uncertain:
    """The mean, with its uncertainty from groups of readings about a straight line.

    Self-heating is part of what is measured, so its trend is no scatter.
    """
    centred = time - time.mean()
    level = values - centred * (centred @ (values - values.mean())) / (centred @ centred)
    count = min(_MOST_GROUPS, len(values) // 2)
    groups = mean_of_cycles([group.mean() for group in np.array_split(level, count)]).estimate
    dof = min(groups.dof or math.inf, count - 2)
    u = groups.u * math.sqrt((count - 1) / (count - 2))
    return Uncertain(value=float(values.mean()), u=u, dof=dof)
