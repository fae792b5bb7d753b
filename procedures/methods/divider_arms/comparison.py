"""The calculated scale factor beside the one that was measured directly."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ....analysis.budget import coverage_factor
from ....analysis.result import Measurand, Result
from ...equipment.divider import DividerSpec
from ...equipment.divider_arms import DISAGREEMENT, FROM_ARMS
from ...equipment.earlier_result import EarlierResult
from .model import Evaluation, State
from .settings import DIFFERENCE, point_of

_THREE_SIGMA = 0.9973


def state_of(direct: EarlierResult, divider: DividerSpec) -> State:
    """The divider as it was in that measurement, and on that day."""
    stated = {key: value for key, value in direct.conditions.items() if not isinstance(value, str)}
    return State(
        stated["voltage_V"],
        stated.get("temperature_C", divider.reference_temperature),
        stated.get("load_ohm"),
        direct.time,
        stated["since_applied_s"],
        stated["ramp_s"],
        direct.conditions["timing"] != "prompt",
    )


def difference(direct: EarlierResult, divider: DividerSpec, utc: float) -> Result:
    """Calculated over direct, less 1. What both have in common cancels."""
    evaluation, state = Evaluation(divider), state_of(direct, divider)
    measured = evaluation.measured(direct, "direct calibration")
    conditions = {"voltage_V": state.volts, "method": FROM_ARMS}
    what = Measurand(DIFFERENCE, "", divider.name, utc, utc, point_of(direct), conditions)
    return _with_en(evaluation.result(evaluation.scale_factor(state) / measured - 1, what))


def difference_from_certificate(divider: DividerSpec, volts: float, utc: float) -> Result:
    """From the cold scale factor that the bench file states, on the day of its calibration."""
    evaluation, day = Evaluation(divider), divider.calibration_time or utc
    state = State(volts, divider.reference_temperature, divider.load, day, 0.0)
    number = evaluation.scale_factor(state) / evaluation.certified_factor() - 1
    what = Measurand(DIFFERENCE, "", divider.name, utc, utc, "its certificate")
    return evaluation.result(number, what)


def in_words(result: Result, where: str) -> str:
    side = "above" if result.value > 0 else "below"
    return (
        f"the calculated scale factor is {abs(result.value) * 1e6:.1f} ppm {side} {where}, with "
        f"U = {result.U * 1e6:.1f} ppm and En = {_en(result):.2f}"
    )


def disagreement(result: Result, where: str) -> Iterator[str]:
    """One of several levels passes En = 1 too often by chance for that to be a flag."""
    if abs(result.value) > coverage_factor(result.dof, _THREE_SIGMA) * result.u:
        yield (
            f"{DISAGREEMENT}: {in_words(result, where)}. Check the arms' coefficients, their "
            "shields, and the divider for leakage and corona."
        )


def _en(result: Result) -> float:
    return result.value / result.U if result.U else math.copysign(math.inf, result.value)


def _with_en(result: Result) -> Result:
    conditions = {**result.measurand.conditions, "En": round(_en(result), 2)}
    return replace(result, measurand=replace(result.measurand, conditions=conditions))
