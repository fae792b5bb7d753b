"""The mean of each channel of a log."""

import math

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand
from ....analysis.type_a import Floats, mean_of_cycles
from ....drivers.roles import Flag, is_picoammeter
from ....recording.session import RunRecord, Table
from ...equipment.ambient import ambient_conditions, sensor_resolution
from ...equipment.meter import WIRING_TOLERANCE, MeterSpec, wiring_tolerance
from ...equipment.meter_errors import MeterErrors
from ...equipment.readout import ReadoutSpec
from ...equipment.sensor import SensorSpec
from ...equipment.thermometer import ProbeSpec
from ...errors import NoResultError
from ...toolkit.cycles import averaging_remarks
from ...toolkit.procedure import Reduction, Series
from ...toolkit.selection import Selection
from .autocal import leave_out_rests, mean_warming
from .settings import SOURCE_OHMS, Logged, Settings, Setup, channels_of
from .side_channels import SIDE_QUANTITIES

_MOST_GROUPS = 16
# These only judge whether a key that is left out matters. They are of a long-scale
# multimeter, whose offset is its leads' thermal voltage and a part of the range.
_TYPICAL_LINEARITY, _TYPICAL_STABILITY = 1e-7, 1e-7
_TYPICAL_THERMAL, _TYPICAL_ZERO = 0.2e-6, 3e-8
_TYPICAL_ELECTROMETER_OFFSET = 100e-6
# What a source's zero, or two leads, may add with nothing miswired.
_MOST_OFFSETS = {"A": 100e-9, "Ω": 0.5}


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    rows = Selection(record, "log")
    if len(rows.kept()):
        leave_out_rests(rows, record, settings)
        if not len(rows.kept()):
            raise NoResultError("Every reading so far lies in the rest after an autocal.")
    table = rows.kept()
    if not len(table):
        raise NoResultError("There are no readings yet.")
    results, series, flags, remarks = [], [], [], list(rows.remarks)
    cautions: list[str] = []
    pace = float(np.median(np.diff(table["elapsed"]))) if len(table) > 1 else 0.0
    if pace > 1.1 * settings.interval:
        remarks.append(f"A row took {pace:.3g} s, longer than the interval. Lower nplc for more.")
    for channel in channels_of(setup, settings):
        good = table.select(table[f"{channel.name}_flag"] == Flag.GOOD)
        if lost := len(table) - len(good):
            flags.append(f"{channel.name}: {lost} of {len(table)} readings overloaded or missing.")
        if len(good) < 2:
            remarks.append(f"{channel.name} has too few readings for a mean.")
            continue
        flags += _wiring_flags(channel, good[channel.name], setup)
        count = min(_MOST_GROUPS, len(good))
        times, groups = (
            np.array([group.mean() for group in np.array_split(good[column], count)])
            for column in ("time", channel.name)
        )
        scatter = mean_of_cycles(groups)
        remarks += averaging_remarks(scatter, channel=channel.name)
        budget, unit = Budget(), channel.unit
        estimate = scatter.estimate.model_copy(update={"value": float(good[channel.name].mean())})
        mean = budget.type_a("scatter", estimate, unit)
        corrected = _corrected(budget, mean, channel, record, good, setup, settings)
        started, ended = float(good["time"][0]), float(good["time"][-1])
        conditions: dict[str, float | str] = {**ambient_conditions(record, started, ended)}
        if channel.hertz:
            conditions["frequency_Hz"] = channel.hertz
        if setup.source and channel.held:
            conditions["source"] = setup.source.name
            if channel.held.key == "resistance":
                known = format_quantity(record.notes[SOURCE_OHMS], "Ω")
                remarks.append(f"{setup.source.name} states its resistance as {known}.")
        elif isinstance(channel.item, ProbeSpec):
            conditions["source"] = channel.item.name
        what = Measurand(channel.measurand, unit, channel.name, started, ended, "", conditions)
        results.append(budget.result(corrected, what))
        if channel.quantity in SIDE_QUANTITIES and corrected is not mean:
            remarks.append(f"{channel.name} is what the meter says of itself, with no calibration.")
        elif corrected is mean:
            cautions.append(
                f"{channel.name}: the result is only what {channel.item.name} showed, and the "
                "uncertainty is the scatter alone. The bench file states no calibration of it "
                f"for this {channel.measurand.removeprefix('mean ')}."
            )
            if not np.ptp(good[channel.name]):
                cautions.append(
                    f"{channel.name}: every reading is the same, so the scatter says nothing. "
                    "The result is no better than its last digit."
                )
        series.append(Series(results[-1].name, times, groups + results[-1].value - mean.x, 0.0))
    said, used = (tuple(flags), tuple(remarks)), {"log": rows.mask}
    return Reduction(tuple(results), *said, used, tuple(series), tuple(cautions))


def _wiring_flags(channel: Logged, values: Floats, setup: Setup) -> list[str]:
    if not setup.source or (held := channel.held) is None:
        return []
    allowed = wiring_tolerance(held.level)
    if held.unit != "V":
        allowed = WIRING_TOLERANCE * abs(held.level) + _MOST_OFFSETS[held.unit]
    if not (far := np.count_nonzero(np.abs(values - held.level) > allowed)):
        return []
    return [
        f"{channel.name}: {far} of {len(values)} readings are over {WIRING_TOLERANCE * 100:g} % "
        f"from the {format_quantity(held.level, held.unit)} of {setup.source.name}. "
        "Check the leads."
    ]


def _corrected(
    budget: Budget,
    mean: UncertainNumber,
    channel: Logged,
    record: RunRecord,
    rows: Table,
    setup: Setup,
    settings: Settings,
) -> UncertainNumber:
    item, unit = channel.item, channel.unit
    if isinstance(item, ReadoutSpec):
        if not channel.reading or (limit := channel.reading.accuracy) is None:
            return mean
        shared = item.shared(channel.reading.property)
        return mean + budget.type_b(f"{item.name} accuracy", within(limit), unit, shared)
    if (side := SIDE_QUANTITIES.get(channel.quantity)) and side.last_digit:
        digit = within(side.last_digit / 2)
        return mean + budget.type_b(f"{item.name} resolution", digit, unit.replace("°C", "K"))
    if isinstance(item, ProbeSpec):
        accuracy, shared = within(item.accuracy), item.shared("temperature")
        return mean + budget.type_b(f"{item.name} accuracy", accuracy, unit, shared)
    if isinstance(item, SensorSpec):
        if (accuracy := getattr(item, f"{channel.quantity}_accuracy")) is None:
            return mean
        digit = sensor_resolution(budget, item, channel.quantity, rows[channel.name], item.name)
        shared = item.shared(channel.quantity)
        return mean + digit + budget.type_b(f"{item.name} accuracy", within(accuracy), unit, shared)
    # A meter's table in the bench file describes its DC voltage.
    if channel.quantity != "voltage":
        return mean
    span, times = record.notes[f"range of {channel.name}"], rows["time"][[0, -1]].tolist()
    if not item.has_gain_on(span, -1 if mean.x < 0 else 1):
        return mean
    kelvins, has_source = mean_warming(item, rows, setup, settings), settings.dc_voltage is not None
    errors = MeterErrors(budget, record, item, span, (times[0], times[1]), since_autocal=kelvins)
    return _voltage(
        budget, mean + errors.resolution(rows[channel.name]), item, span, errors, has_source
    )


def _voltage(
    budget: Budget,
    mean: UncertainNumber,
    meter: MeterSpec,
    span: float,
    errors: MeterErrors,
    is_judged: bool,
) -> UncertainNumber:
    """No zero is taken and nothing is reversed, so every error of the meter is in the mean.

    A key that is left out `is_judged` only where the log measures a source. Of anything that is
    wired by hand, nobody knows whether its level or only its changes are of interest.
    """
    sign = -1 if mean.x < 0 else 1

    def line(
        key: str, limit: float | None, typical: float, unit: str = "", shared: str = ""
    ) -> UncertainNumber:
        lack = unstated(f"{meter.name} states no {key}", typical if is_judged else None)
        estimate = lack if limit is None else within(limit)
        return budget.type_b(f"{meter.name} {key}", estimate, unit, shared)

    gain = errors.gain(sign) + line("stability", meter.stability, _TYPICAL_STABILITY)
    bend = meter.stated_on("linearity", span, sign)[0]
    shared = meter.shared(f"linearity at {mean.x:.2g} V")
    mean += line("linearity", bend and bend * span, _TYPICAL_LINEARITY * span, "V", shared)
    typical = math.hypot(_TYPICAL_THERMAL, _TYPICAL_ZERO * span)
    if is_picoammeter(meter.driver):
        typical = _TYPICAL_ELECTROMETER_OFFSET
    mean += line("offset", meter.offset, typical, "V", meter.shared("offset"))
    return mean / (1 + gain)
