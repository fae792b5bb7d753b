"""The scale factor at each level, what it rests on, and how far the arms were extrapolated."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime

from ....analysis.quantities import format_quantity
from ....analysis.result import Measurand, Result
from ....recording.session import RunRecord
from ...equipment.divider import DividerSpec
from ...equipment.divider_arms import FROM_ARMS, measurement_of
from ...equipment.earlier_result import THIS_SESSION, EarlierResult
from ...equipment.resistor import ResistorSpec
from ...toolkit.procedure import Reduction
from .comparison import difference, difference_from_certificate, disagreement, in_words
from .model import Evaluation, State, volts_across
from .settings import Settings, Setup, direct_results, level_text, levels_of, point_of

_GROSS_ERROR = 2e-3
# How far beyond what was measured a coefficient is trusted: as a factor, and in kelvins.
_VOLTAGE_REACH, _TEMPERATURE_REACH = 1.1, 3.0
# An extrapolated correction below this part of the standard uncertainty does no harm.
_HARMLESS = 0.5


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    divider, utc = setup.divider, record.started
    states = [_state(divider, settings, volts, utc) for volts in levels_of(setup, settings)]
    pairs = [_error_and_factor(divider, settings, state) for state in states]
    results = [result for pair in pairs for result in pair]
    state, (error, _) = max(zip(states, pairs, strict=True), key=lambda one: abs(one[0].volts))
    flags = [flag for arm in divider.arms for flag in _arm_flags(arm, divider, state, error.u)]
    if abs((worst := max((e for e, _ in pairs), key=lambda e: abs(e.value))).value) > _GROSS_ERROR:
        flags.append(
            f"{divider.name} is {worst.value * 100:+.2f} % off at {worst.measurand.point}. Check "
            "its arms, its nominal scale factor there, and the load for which that holds."
        )
    remarks = [_origin(arm, divider) for arm in divider.arms]
    compared: list[tuple[Result, str]] = []
    for direct in direct_results(divider):
        where = f"the direct one at {point_of(direct)}"
        if direct.flags:
            remarks.append(f"Not compared with {where}, of {direct.source}: that is flagged.")
        else:
            results.append(difference(direct, divider, utc))
            compared.append((results[-1], f"{where}, of {_source(direct)}"))
    if divider.scale_factor and not compared:
        lowest = min(abs(one.volts) for one in states)
        where = f"the one that the bench file states, cold and at {level_text(lowest)}"
        compared.append((difference_from_certificate(divider, lowest, utc), where))
    flags += (flag for pair in compared for flag in disagreement(*pair))
    remarks += (f"Compared: {in_words(*pair)}." for pair in compared)
    remarks += ["There is no direct measurement to compare it with."] * (not compared)
    cautions = tuple(
        f"The own lines of {arm.name} count only where it is measured. Give {divider.name} a line "
        "for what they do to its scale factor."
        for arm in divider.arms
        if arm.budget and not (arm.from_scale or measurement_of(arm, divider))
    )
    return Reduction(tuple(results), tuple(flags), tuple(remarks), cautions=cautions)


def _state(divider: DividerSpec, settings: Settings, volts: float, utc: float) -> State:
    celsius = (
        divider.reference_temperature if settings.temperature is None else settings.temperature
    )
    age = math.inf if settings.timing == "settled" else settings.since_applied
    return State(volts, celsius, settings.load or divider.nominal_at(volts).load, utc, age)


def _error_and_factor(
    divider: DividerSpec, settings: Settings, state: State
) -> tuple[Result, Result]:
    nominal, evaluation = divider.nominal_at(state.volts).nominal, Evaluation(divider)
    conditions: dict[str, float | str] = {
        "voltage_V": state.volts,
        "timing": settings.timing,
        **({"since_applied_s": state.age} if math.isfinite(state.age) else {}),
        "nominal": nominal,
        **({"load_ohm": state.load} if state.load else {}),
        "temperature_C": state.celsius,
        "corrected": "for temperature",
        "method": FROM_ARMS,
    }
    factor = evaluation.scale_factor(state)
    rest = (divider.name, state.utc, state.utc, level_text(state.volts), conditions)
    return (
        evaluation.result(nominal / factor - 1, Measurand("error", "", *rest)),
        evaluation.result(factor, Measurand("scale factor", "", *rest)),
    )


def _arm_flags(arm: ResistorSpec, divider: DividerSpec, state: State, u: float) -> Iterator[str]:
    """At the highest level. `u` is the relative standard uncertainty there."""
    found = measurement_of(arm, divider)
    known = found.conditions if found else {}
    doubts = found.flags if found else arm.from_scale.flags if arm.from_scale else ()
    origin = f"measurement of {arm.name}" if found else f"scale that gives {arm.name} its value"
    yield from (f"The {origin} is flagged. {flag}" for flag in doubts)
    volts = volts_across(arm, divider, state)
    reach = abs(float(known.get("voltage_V", arm.reference_voltage)))
    reach = max(reach, arm.coefficient_voltage or 0.0)
    beyond = (
        (arm.voltage_coefficient, volts - reach),
        (arm.power_coefficient, (volts**2 - reach**2) / arm.nominal),
    )
    size = sum((abs(one.value) + one.u) * distance for one, distance in beyond if one)
    if volts > _VOLTAGE_REACH * reach and size > _HARMLESS * u:
        yield (
            f"{arm.name} is extrapolated from {format_quantity(reach, 'V', 3)} to "
            f"{format_quantity(volts, 'V', 3)}, by up to {size * 1e6:.3g} ppm. If its coefficients "
            "were determined that far, on the whole or on its elements, state that as its "
            "coefficient_voltage."
        )
    celsius = float(known.get("temperature_C", arm.reference_temperature))
    if not arm.coefficient_range and abs(state.celsius - celsius) > _TEMPERATURE_REACH:
        yield (
            f"{arm.name} is extrapolated from {celsius:.3g} °C to {state.celsius:.3g} °C. If its "
            "temperature coefficient was determined that far, state its coefficient_range."
        )


def _origin(arm: ResistorSpec, divider: DividerSpec) -> str:
    if found := measurement_of(arm, divider):
        return f"{arm.name} is {format_quantity(found.value, 'Ω', 9)}, from {_source(found)}."
    day = f" for {arm.calibrated}" if arm.calibrated else ""
    giver = "its scale" if arm.from_scale else "the bench file"
    return f"{arm.name} has the value that {giver} gives{day}."


def _source(one: EarlierResult) -> str:
    day = datetime.fromtimestamp(one.time, UTC).date()
    return one.source if one.source == THIS_SESSION else f"{one.source} ({day})"
