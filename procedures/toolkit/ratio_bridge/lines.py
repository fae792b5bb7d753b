"""From blocks of ratios to an uncertain ratio, with the bridge's named lines."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, coverage_factor, unstated, within
from ....analysis.fields import Uncertain
from ....analysis.type_a import Floats, mean_of_cycles
from ...equipment.resistor import ResistorSpec
from ...errors import NoResultError
from ..cycles import averaging_remarks
from ..resistors import leakage_error
from .blocks import BridgeBlocks
from .pair import BridgePair, BridgeSettings

# INRIM's line for voltages that reverse with the current. It only judges whether a gap matters.
_TYPICAL_REVERSAL_EFFECT = 1e-8
_CONFIDENCE, _TREND = 0.999, 0.99


@dataclass(frozen=True)
class MeasuredRatio:
    ratio: UncertainNumber
    """Resistor over reference, as they were."""
    flags: tuple[str, ...]
    remarks: tuple[str, ...]
    conditions: dict[str, float | str]
    by_block: Floats
    """Each block's ratio, with the same corrections."""
    deviation: Uncertain
    """The relative standard deviation of one block, as `u`, with its degrees of freedom."""
    bridge_error: Uncertain | None = None
    """What interchange has found."""


def measured_ratio(
    budget: Budget,
    blocks: BridgeBlocks,
    pair: BridgePair,
    settings: BridgeSettings,
    name: str = "scatter",
) -> MeasuredRatio:
    """Type A comes from whole blocks, for a bridge's filter ties each ratio to the last."""
    places = [blocks.exchanged == place for place in np.unique(blocks.exchanged)]
    count, dof = len(blocks), len(blocks) - len(places)
    is_interchanged = bool(blocks.exchanged.any())
    if dof < 1 or (is_interchanged and len(places) < 2):
        raise NoResultError(
            f"{pair.resistor.name} and {pair.reference.name} need more complete blocks of ratios."
        )
    logs = np.log(blocks.ratio / pair.nominal_ratio)
    means = [float(logs[place].mean()) for place in places]
    error = (means[0] - means[-1]) / 2
    logs = logs - error * np.where(blocks.exchanged, -1, 1)
    mean = mean_of_cycles(logs)
    # Fitting the bridge's error costs a degree of freedom, and the places may differ in number.
    weight = math.sqrt(sum(1 / np.count_nonzero(place) for place in places)) / len(places)
    deviation = mean.estimate.u * math.sqrt(count * (count - 1) / dof)
    u, dof = deviation * weight, min(dof, mean.estimate.dof or dof)
    value = pair.nominal_ratio * math.exp(mean.estimate.value)
    remedy = "Take more blocks, or raise the current."
    scatter = budget.type_a(name, Uncertain(value=value, u=u * value, dof=dof), "Ω/Ω", remedy)
    factor = bridge_factor(budget, pair, settings, is_interchanged)
    ratio = scatter * factor
    found = Uncertain(value=math.expm1(error), u=u, dof=dof) if is_interchanged else None
    relative_u = ratio.u / ratio.x
    warming = _creep_flags(blocks, pair, settings, relative_u)
    warming = warming or _trend_flags(blocks.time, logs, count - len(places) - 1, pair, relative_u)
    flags = [*_error_flags(pair, found), *warming]
    remarks = averaging_remarks(mean, name)
    if found:
        remarks.append(
            f"Interchange of {pair.resistor.name} and {pair.reference.name} finds an error of "
            f"{_ppm(found.value)} in {pair.bridge.name}, and removes it."
        )
    return MeasuredRatio(
        ratio,
        tuple(flags),
        tuple(remarks),
        {"test_current_A": pair.current, "reversal_time_s": settings.reversal_time},
        pair.nominal_ratio * np.exp(logs) * float(getattr(factor, "x", factor)),
        Uncertain(value=0.0, u=deviation, dof=dof),
        found,
    )


def bridge_factor(
    budget: Budget, pair: BridgePair, settings: BridgeSettings, interchanged: bool = False
) -> UncertainNumber:
    """The true ratio of resistor to reference, over the one that the bridge gives."""
    insulation = pair.scanner.insulation if pair.scanner else None
    factor = 1 + leakage_error(budget, pair.resistor, pair.reference, insulation)
    factor *= 1 + _reversal_effect(budget, pair.reference) - _reversal_effect(budget, pair.resistor)
    if interchanged:
        return factor
    stated, bridge = pair.stated, pair.bridge
    what = f"{stated.ratio:g}:1 ratio error"
    remedy = "Interchange the resistors." if pair.is_one_to_one else "Calibrate this ratio."
    name, shared = f"{bridge.name} {what}", bridge.shared(what)
    shown = 1 + budget.type_b(name, stated.error, "", shared, remedy=remedy)
    return factor / shown if pair.sides()[0] is pair.resistor else factor * shown


def _reversal_effect(budget: Budget, resistor: ResistorSpec) -> UncertainNumber:
    lack = f"{resistor.name} states no reversal_effect"
    limit = resistor.reversal_effect
    estimate = unstated(lack, _TYPICAL_REVERSAL_EFFECT) if limit is None else within(limit)
    name, shared = f"{resistor.name} reversal time", resistor.shared("reversal time")
    remedy = "Measure it at several reversal times, and state a closer limit."
    return budget.type_b(name, estimate, "", shared, remedy=remedy)


def _error_flags(pair: BridgePair, found: Uncertain | None) -> list[str]:
    """Resistors that have not changed places show their whole difference as an error."""
    if found is None:
        return []
    stated = pair.stated.error
    is_bounded = stated.distribution == "rectangular"
    reach = math.sqrt(3) if is_bounded else coverage_factor(stated.dof or math.inf, _CONFIDENCE)
    allowed = reach * stated.u + coverage_factor(found.dof or math.inf, _CONFIDENCE) * found.u
    if abs(found.value - stated.value) <= allowed:
        return []
    cause = (
        f"{pair.scanner.name} may not switch" if pair.scanner else "They may not have been moved"
    )
    return [
        f"Interchange of {pair.resistor.name} and {pair.reference.name} finds an error of "
        f"{_ppm(found.value)}, which is beyond what is stated for {pair.bridge.name} at 1:1. "
        f"{cause}, or the bridge needs calibrating."
    ]


def _creep_flags(
    blocks: BridgeBlocks, pair: BridgePair, settings: BridgeSettings, u: float
) -> list[str]:
    """Heating begins anew with every block, so it shows as the same slope in each."""
    creeps = blocks.creep[np.isfinite(blocks.creep)]
    if len(creeps) < 2:
        return []
    creep, doubt = float(creeps.mean()), float(creeps.std(ddof=1)) / math.sqrt(len(creeps))
    if abs(creep) <= max(u / 2, coverage_factor(len(creeps) - 1, _CONFIDENCE) * doubt):
        return []
    return [
        f"The ratio of {pair.resistor.name} to {pair.reference.name} moves by {_ppm(creep)} "
        f"within each block. A resistor may still be warming. Discard more than "
        f"{settings.discard} ratios, or lower the current."
    ]


def _trend_flags(time: Floats, logs: Floats, dof: float, pair: BridgePair, u: float) -> list[str]:
    """Slow heating outlasts the pauses between blocks. The correction is then too large.

    A trend that the stated power coefficients cannot explain is the surroundings', and harmless.
    """
    net = doubt = 0.0
    for one, sign in ((pair.resistor, +1), (pair.reference, -1)):
        if coefficient := one.power_coefficient:
            net += sign * coefficient.value * pair.volts**2 / one.nominal
            doubt += 2 * coefficient.u * pair.volts**2 / one.nominal
    centred, span = time - time.mean(), float(np.ptp(time))
    if dof < 1 or not span:
        return []
    slope = float(centred @ logs / (centred @ centred))
    rest = logs - logs.mean() - slope * centred
    change, spread = slope * span, span * math.sqrt(rest @ rest / dof / (centred @ centred))
    reach = doubt + net * math.copysign(1, change)
    if reach < max(abs(change), 2 * u) or abs(change) <= coverage_factor(dof, _TREND) * spread:
        return []
    return [
        f"The ratio of {pair.resistor.name} to {pair.reference.name} moves by {_ppm(change)} "
        "from the first block to the last. A resistor may still be warming. Repeat the step at "
        "once, or lower the current."
    ]


def _ppm(value: float) -> str:
    return f"{value * 1e6:+z.3f} µΩ/Ω"
