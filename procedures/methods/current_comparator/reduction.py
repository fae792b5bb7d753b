"""R = R_ref · ratio, corrected to the reference conditions; with two references, their mean."""

import math

import numpy as np

from ....analysis.budget import Budget, coverage_factor
from ....analysis.result import Measurand, Result
from ....recording.session import RunRecord
from ...toolkit.procedure import Reduction, Series
from ...toolkit.ratio_bridge.blocks import BridgeBlocks
from ...toolkit.ratio_bridge.lines import MeasuredRatio, measured_ratio
from ...toolkit.ratio_bridge.pair import BridgePair
from ...toolkit.resistors import Surroundings
from ...toolkit.scaling.ratios import InUse, compare_resistors, ratio_of
from .settings import SLOW_GROUP, Settings, Setup, pairs

_CONFIDENCE, _AGREEMENT = 0.999, 0.9973


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    blocks, budget = BridgeBlocks.of(record, settings), Budget()
    compared = pairs(setup, settings)
    groups = [blocks.where(blocks.group == n) for n in range(len(compared))]
    names = [f"scatter against {x.name}" if groups[1:] else "scatter" for x in setup.references]
    found = [
        measured_ratio(budget, group, pair, settings, name)
        for group, pair, name in zip(groups, compared, names, strict=True)
    ]
    span = blocks.where(blocks.group != SLOW_GROUP).span
    resistor, *references = _in_use(budget, record, span, setup, compared[0].volts)
    flags = [flag for one in found for flag in one.flags]
    remarks = [*blocks.remarks, *(remark for one in found for remark in one.remarks)]
    conditions = found[0].conditions
    if setup.second_reference:
        result, shares, doubts = _mean_of_two(budget, found, resistor, references)
        flags += doubts
        sides = zip(found, references, strict=True)
        ratios = [ratio_of(budget, one.ratio, resistor, x, conditions) for one, x in sides]
    else:
        result, ratio = compare_resistors(
            budget, found[0].ratio, resistor, references[0], conditions
        )
        ratios, shares = [ratio], [result.value]
    if setup.reference.value:
        flags += setup.resistor.departure_flags(result)
    if len(slow := blocks.where(blocks.group == SLOW_GROUP)):
        _judge_reversals(slow, groups[0], found[0], compared[0], settings, result, flags, remarks)

    times = np.concatenate([group.time for group in groups])
    values = [x * one.by_block / one.ratio.x for x, one in zip(shares, found, strict=True)]
    nominal = setup.resistor.nominal if setup.reference.value else compared[0].nominal_ratio
    order = np.argsort(times)
    series = Series(result.name, times[order], np.concatenate(values)[order], nominal)
    used = {
        name: rows & (record.tables[name]["group"] != SLOW_GROUP)
        for name, rows in blocks.used.items()
    }
    return Reduction((result,), tuple(flags), tuple(remarks), used, (series,), ratios=tuple(ratios))


def _in_use(
    budget: Budget, record: RunRecord, span: tuple[float, float], setup: Setup, volts: float
) -> list[InUse]:
    """The resistor, then the references. Those in one bath share its lines."""
    resistors, arounds, sides = (setup.resistor, *setup.references), {}, []
    for resistor in resistors:
        bath = setup.baths[resistor.name]
        if (place := bath.name if bath else "") not in arounds:
            arounds[place] = Surroundings(budget, record, span, resistors, bath)
        sides.append(InUse(resistor, arounds[place], volts))
    return sides


def _mean_of_two(
    budget: Budget, found: list[MeasuredRatio], resistor: InUse, references: list[InUse]
) -> tuple[Result, list[float], list[str]]:
    """The result, what each reference gives, and a flag if they disagree."""
    change, stated = resistor.around.as_stated(resistor.resistor, resistor.volts, True)
    first, second = (
        one.ratio * side.around.known_value(side.resistor, side.volts) / change
        for one, side in zip(found, references, strict=True)
    )
    name, conditions = resistor.resistor.name, {**stated, **found[0].conditions}
    what = Measurand("resistance", "Ω", name, *resistor.around.times, "", conditions)
    gap, flags = budget.result(first / second - 1, what), []
    if abs(gap.value) > coverage_factor(gap.dof, _AGREEMENT) * gap.u:
        flags.append(
            f"The values from {' and '.join(side.resistor.name for side in references)} differ by "
            f"{abs(gap.value) * 1e6:.3f} µΩ/Ω, which is {abs(gap.value) / gap.u:.1f} standard "
            "uncertainties. One may have drifted, or may not have been on the bridge."
        )
    return budget.result((first + second) / 2, what), [first.x, second.x], flags


def _judge_reversals(
    slow: BridgeBlocks,
    usual: BridgeBlocks,
    found: MeasuredRatio,
    pair: BridgePair,
    settings: Settings,
    result: Result,
    flags: list[str],
    remarks: list[str],
) -> None:
    """A Peltier voltage reverses with the current, so only a slower reversal shows it."""
    alike = usual.ratio[~usual.exchanged]
    change = float(slow.ratio.mean() / alike.mean() - 1)
    u = found.deviation.u * math.sqrt(1 + 1 / len(alike))
    stated = sum(one.reversal_effect or 0.0 for one in pair.sides())
    allowed = stated + coverage_factor(found.deviation.dof or math.inf, _CONFIDENCE) * u
    text = (
        f"With reversals every {settings.slow.reversal_time:g} s in place of "
        f"{settings.reversal_time:g} s, the ratio moves by {change * 1e6:+.3f} µΩ/Ω"
    )
    if abs(change) > max(allowed, result.u / abs(result.value) / 2):
        flags.append(
            f"{text}. A Peltier voltage, slow settling or heating may be the cause. Choose a "
            "longer reversal time."
        )
    else:
        remarks.append(f"{text}, with a standard uncertainty of {u * 1e6:.3f} µΩ/Ω.")
