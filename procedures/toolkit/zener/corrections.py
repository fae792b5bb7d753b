"""A Zener standard's thermistor, air and battery: their readings, corrections and flags."""

from collections.abc import Callable, Mapping

import numpy as np

from ....analysis.budget import Budget, UncertainNumber
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....drivers.roles import Ohmmeter
from ....recording.session import RunRecord, Table
from ...equipment.meter import MeterSpec
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import RefusedError, SuspectReadingError, dof_objection, require
from ..run import Run
from ..sampling import Channel
from ..selection import Selection
from .influences import Influences

THERMISTOR_NPLC = 10.0


def check_zener_corrections(
    standard: ZenerSpec, output: ZenerOutput, meter: MeterSpec | None
) -> None:
    """`meter` reads the thermistor."""
    if objection := dof_objection(output.coefficients):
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
    meter.measure_resistance(1.2 * usual, THERMISTOR_NPLC, standard.thermistor_current, wires=2)
    run.record_settings(meter)
    sampler = run.sampler("thermistor", (Channel("thermistor", meter, "Ω", "Oven thermistor"),))

    def read() -> None:
        [[reading]] = sampler.record(count=1)
        judge_thermistor(spec, standard, reading.value)

    read()
    return read


def judge_thermistor(meter: MeterSpec, standard: ZenerSpec, ohms: float) -> None:
    if (usual := standard.reference_thermistor) and not abs(ohms / usual - 1) < 0.1:
        raise SuspectReadingError(
            f"{meter.name} does not read the thermistor of {standard.name} within 10 % of "
            f"{format_quantity(usual, 'Ω')}. Check the leads, and that the oven is warm."
        )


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
    times, ohms = (float(used["time"][0]), float(used["time"][-1])), None
    if meter and standard.reference_thermistor is not None:
        table = Selection(record, "thermistor").table
        ohms = float(table["thermistor"][np.isin(table["block"], used["block"])].mean())
    influences = Influences(budget, record, times, meter)
    effect = influences.on(standard, output, ohms)
    conditions = {"nominal_V": output.nominal, **influences.air, **(more_conditions or {})}
    point = format_quantity(output.nominal, "V")
    what = Measurand("voltage", "V", standard.name, *times, point, conditions | effect.conditions)
    return budget.result(volts - effect.volts, what), effect.flags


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
