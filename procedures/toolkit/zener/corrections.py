"""A Zener standard's thermistor, pressure and battery: their readings, corrections and flags."""

from collections.abc import Callable, Mapping

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....drivers.roles import Ohmmeter
from ....recording.session import RunRecord, Table
from ...equipment.ambient import ambient_conditions, ambient_input, ambient_mean
from ...equipment.meter import MeterSpec
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import RefusedError, SuspectReadingError, dof_objection, require
from ..run import Run
from ..sampling import Channel
from ..selection import Selection

_THERMISTOR_NPLC = 10.0
# These only judge whether a key that is left out matters.
_TYPICAL_PER_OHM, _TYPICAL_PER_PASCAL = 2e-10, 2e-11


def check_zener_corrections(
    standard: ZenerSpec, output: ZenerOutput, meter: MeterSpec | None
) -> None:
    """`meter` reads the thermistor."""
    if objection := dof_objection((output.thermistor_coefficient, output.pressure_coefficient)):
        raise RefusedError("outputs", objection, standard)
    if meter:
        require(standard, "reference_thermistor", "thermistor_accuracy")
    elif output.thermistor_coefficient:
        message = "a thermistor_coefficient needs a meter. Name one in the role thermistor_meter."
        raise RefusedError("outputs", message, standard)


def thermistor_reader(run: Run, standard: ZenerSpec, spec: MeterSpec | None) -> Callable[[], None]:
    """Returns what takes one reading of the thermistor, having tried it once."""
    if spec is None or standard.reference_thermistor is None:
        return lambda: None
    usual, meter = standard.reference_thermistor, run.instrument(spec, Ohmmeter)
    meter.measure_resistance(1.2 * usual, _THERMISTOR_NPLC, standard.thermistor_current, wires=2)
    run.record_settings(meter)
    sampler = run.sampler("thermistor", (Channel("thermistor", meter, "Ω", "Oven thermistor"),))

    def read() -> None:
        [[reading]] = sampler.record(count=1)
        if not abs(reading.value / usual - 1) < 0.1:
            raise SuspectReadingError(
                f"{spec.name} does not read the thermistor of {standard.name} within 10 % of "
                f"{format_quantity(usual, 'Ω')}. Check the leads, and that the oven is warm."
            )

    read()
    return read


def zener_result(
    budget: Budget,
    volts: UncertainNumber,
    record: RunRecord,
    used: Table,
    standard: ZenerSpec,
    output: ZenerOutput,
    meter: MeterSpec | None,
    more_conditions: Mapping[str, float | str] | None = None,
) -> tuple[Result, list[str]]:
    """The voltage of the rows `used`, brought to the reference conditions; and flags."""
    times, flags = (float(used["time"][0]), float(used["time"][-1])), []
    conditions: dict[str, float | str] = {"nominal_V": output.nominal}
    conditions |= ambient_conditions(record, *times)
    conditions |= more_conditions or {}
    volts -= _thermistor_correction(budget, record, standard, meter, output, used, conditions)
    if "pressure_Pa" in conditions:
        volts -= _pressure_correction(budget, record, standard, output, times, conditions)
    elif output.pressure_coefficient:
        flags.append("The pressure is not known, so the result is not corrected for it.")
    point = format_quantity(output.nominal, "V")
    what = Measurand("voltage", "V", standard.name, *times, point, conditions)
    return budget.result(volts, what), flags


def mains_flags(standard: ZenerSpec, off_mains: float, started: float) -> list[str]:
    """`off_mains` is the seconds for which it must have been on its battery."""
    hours, needed = standard.hours_off_mains(started), off_mains / 3600
    if not needed:
        return []
    if hours is None:
        return [f"The bench file does not say since when {standard.name} is off mains."]
    if hours < needed:
        return [f"{standard.name} had been off mains for {hours:.1f} h, not for {needed:g} h."]
    if hours * 3600 > standard.battery_life:
        return [
            f"off_mains_since of {standard.name} is {hours:.0f} h old, which is longer than its "
            "battery lasts. It is out of date."
        ]
    return []


def _thermistor_correction(
    budget: Budget,
    record: RunRecord,
    standard: ZenerSpec,
    meter: MeterSpec | None,
    output: ZenerOutput,
    used: Table,
    conditions: dict[str, float | str],
) -> UncertainNumber:
    """Also enters into `conditions` the resistance that the result then holds for."""
    if meter is None or standard.reference_thermistor is None:
        return 0.0
    table = Selection(record, "thermistor").table
    ohms = float(table["thermistor"][np.isin(table["block"], used["block"])].mean())
    if not output.thermistor_coefficient:
        conditions["thermistor_ohm"] = ohms
        doubt = _unstated(standard, output, "thermistor_coefficient", _TYPICAL_PER_OHM)
        return budget.type_b("thermistor", doubt) * within(standard.thermistor_accuracy or 0).u
    conditions["thermistor_ohm"] = standard.reference_thermistor
    shared = standard.shared(f"thermistor coefficient at {output.nominal:g} V")
    alpha = budget.type_b("thermistor coefficient", output.thermistor_coefficient, "V/Ω", shared)
    estimate = within(standard.thermistor_accuracy or 0, ohms)
    reading = budget.type_b("thermistor reading", estimate, "Ω", meter.shared("resistance"))
    return alpha * (reading - standard.reference_thermistor)


def _pressure_correction(
    budget: Budget,
    record: RunRecord,
    standard: ZenerSpec,
    output: ZenerOutput,
    times: tuple[float, float],
    conditions: dict[str, float | str],
) -> UncertainNumber:
    """Also enters into `conditions` the pressure that the result then holds for."""
    name = "pressure coefficient"
    if not output.pressure_coefficient:
        doubt = _unstated(standard, output, "pressure_coefficient", _TYPICAL_PER_PASCAL)
        pressure = ambient_mean(record, "pressure", *times)
        return budget.type_b(name, doubt) * (pressure.u if pressure else 0.0)
    conditions["pressure_Pa"] = standard.reference_pressure
    reading = ambient_input(budget, record, "pressure", *times, "pressure reading")
    assert reading is not None
    shared, excess = (
        standard.shared(f"{name} at {output.nominal:g} V"),
        reading - standard.reference_pressure,
    )
    return budget.coefficient_times(excess, name, output.pressure_coefficient, "V/Pa", shared)


def _unstated(standard: ZenerSpec, output: ZenerOutput, key: str, relative: float) -> Uncertain:
    lack = f"The {output.nominal:g} V output of {standard.name} states no {key}"
    return unstated(lack, relative * output.nominal)
