"""Each standard's voltage, the check standard and the left-right effect."""

from dataclasses import replace

import numpy as np

from ....analysis.budget import Budget, UncertainNumber
from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....recording.session import RunRecord
from ...equipment.zener_bank import (
    ASSIGNED,
    CHECK_STANDARD,
    LEFT_RIGHT,
    REPEATABILITY,
    REPEATABILITY_DOF,
)
from ...toolkit.procedure import Expected, Reduction, Series
from ...toolkit.zener.corrections import mains_flags
from ...toolkit.zener.pairs import stuck_flags
from .control import control_flags, untested
from .night import Inputs, Night
from .settings import Settings, Setup, opposed


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    night, count = Night(record, setup, settings), len(setup.bank.references)
    voltages, flags, series = [], [], []
    times = np.array([block["time"].mean() for block in night.blocks.values()])
    for number, standard in enumerate(setup.standards):
        inputs, nominal = Inputs(night), night.members.outputs[number].nominal
        volts = inputs.difference(number) + inputs.restraint()
        quantity = ASSIGNED if number < count else "voltage"
        place = (standard.name, *night.times, _point(nominal), inputs.conditions(number))
        voltages.append(result := _result(inputs, volts, Measurand(quantity, "V", *place)))
        values = night.values[:, number]
        series.append(Series(result.name, times, result.value + values - values.mean(), nominal))
        flags += inputs.effect(number).flags
        flags += mains_flags(standard, settings.off_mains, night.times[0])
        if number >= count:
            flags += standard.departure_flags(result, "Check its channel, and the references.")
        elif standard.is_expired(record.started):  # it has a result, but others rest on it
            flags.append(f"The calibration of {standard.name} expired on {standard.due}.")
    left_right, check = _left_right(night), _check_standard(night)
    flags += stuck_flags(night.members, night.values, left_right.value, night.deviation)
    flags += control_flags(night, voltages[:count], left_right, check)
    results = (*voltages[count:], *voltages[:count], *filter(None, (check, left_right)))
    remarks = (*night.rows.remarks, _design_remark(night), *_thermistor_remarks(night))
    used, cautions = {"pairs": night.rows.mask}, tuple(untested(night, check is not None))
    series = (*series[count:], *series[:count])
    return Reduction(results, tuple(dict.fromkeys(flags)), remarks, used, series, cautions)


def expected(setup: Setup, settings: Settings) -> tuple[Expected, ...]:
    count, bank = len(setup.bank.references), setup.bank.name
    points = [_point(output.nominal) for output in opposed(setup, settings).outputs]
    voltages = [
        Expected(one.name, ASSIGNED if number < count else "voltage", "V", points[number])
        for number, one in enumerate(setup.standards)
    ]
    own = [CHECK_STANDARD] * bool(_check_pair(setup)) + [LEFT_RIGHT]
    apart = (Expected(bank, quantity, "V", points[0], is_apart=True) for quantity in own)
    return (*voltages[count:], *voltages[:count], *apart)


def _result(inputs: Inputs, volts: UncertainNumber, what: Measurand) -> Result:
    result = inputs.budget.result(volts, what)
    lines = (line for line in result.budget if line.sensitivity or line.evaluation == "A")
    return replace(result, budget=tuple(lines))


def _check_pair(setup: Setup) -> tuple[int, int | None] | None:
    """The standard, and what is taken from it: another, or else the references' mean."""
    count = len(setup.bank.references)
    return (count, None) if setup.bank.check_standard else (0, 1) if count > 1 else None


def _check_standard(night: Night) -> Result | None:
    if (pair := _check_pair(night.setup)) is None:
        return None
    inputs = Inputs(night)
    result = _result(inputs, inputs.difference(*pair), _of_the_bank(night, CHECK_STANDARD))
    return replace(result, gaps=())  # it is there to show what the budget does not know


def _left_right(night: Night) -> Result:
    budget, values = Budget(), np.array([cycle.left_right for cycle in night.cycles])
    estimate = night.scatter(values, night.design.left_right_factor, 0.0)
    what = _of_the_bank(night, LEFT_RIGHT)
    more = {REPEATABILITY: night.deviation, REPEATABILITY_DOF: float(night.dof)}
    what = replace(what, conditions={**what.conditions, **more})
    return budget.result(budget.type_a("scatter", estimate, "V"), what)


def _of_the_bank(night: Night, quantity: str) -> Measurand:
    nominal = night.members.outputs[0].nominal
    place = (night.setup.bank.name, *night.times, _point(nominal), {"nominal_V": nominal})
    return Measurand(quantity, "V", *place)


def _point(nominal: float) -> str:
    return format_quantity(nominal, "V")


def _design_remark(night: Night) -> str:
    return (
        f"The design has {len(night.design.pairs)} pairs. They scatter by "
        f"{format_quantity(night.deviation, 'V', 2)}, with {night.dof} degrees of freedom. A drift "
        "that all the references have in common cannot be seen from within the bank."
    )


def _thermistor_remarks(night: Night) -> list[str]:
    members = night.members
    pairs = list(zip(members.standards, members.outputs, strict=True))[night.design.references :]
    return [
        f"The thermistor of {standard.name} is not read, so its result is not corrected for it."
        for standard, output in pairs
        if output.thermistor_coefficient and standard not in members.with_thermistor
    ]
