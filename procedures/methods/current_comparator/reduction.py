"""R = R_ref · ratio, corrected to the reference conditions; with two references, their mean."""

import math
from dataclasses import replace

from ....analysis.budget import Budget, coverage_factor
from ....analysis.result import Result
from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.procedure import Reduction, Series
from ...toolkit.ratio_bridge.blocks import BridgeBlocks
from ...toolkit.ratio_bridge.lines import MeasuredRatio, measured_ratio
from ...toolkit.ratio_bridge.pair import BridgePair
from ...toolkit.resistors import Surroundings
from ...toolkit.scaling.ratios import InUse, compare_resistors
from ...toolkit.scaling.references import mean_of_references
from .settings import SLOW_GROUP, Settings, Setup, pairs

_CONFIDENCE = 0.999


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    blocks, parts, problems = BridgeBlocks.of(record, settings), {}, []
    for group, pair in enumerate(pairs(setup, settings)):
        try:
            parts[pair.reference.name] = _against(record, blocks, group, pair, settings)
        except NoResultError as error:
            problems.append(str(error))
    if not parts:
        raise NoResultError(" ".join([*problems, *blocks.remarks]))
    mean = mean_of_references(parts)
    flags = (f"The result rests on {next(iter(parts))} alone. {text}" for text in problems)
    return replace(mean, flags=(*mean.flags, *flags), remarks=(*blocks.remarks, *mean.remarks))


def _against(
    record: RunRecord, blocks: BridgeBlocks, group: int, pair: BridgePair, settings: Settings
) -> Reduction:
    own, budget = blocks.where(blocks.group == group), Budget()
    found = measured_ratio(budget, own, pair, settings)
    sides = _in_use(budget, record, own.span, pair)
    result, ratio = compare_resistors(budget, found.ratio, *sides, found.conditions)
    flags, remarks = list(found.flags), list(found.remarks)
    if pair.reference.value:
        flags += pair.resistor.departure_flags(result)
    if group == 0 and len(slow := blocks.where(blocks.group == SLOW_GROUP)):
        text, is_flag = _reversals(slow, own, found, pair, settings, result)
        (flags if is_flag else remarks).append(text)
    nominal = pair.resistor.nominal if pair.reference.value else pair.nominal_ratio
    series = Series(result.name, own.time, result.value * found.by_block / found.ratio.x, nominal)
    used = {n: rows & (record.tables[n]["group"] == group) for n, rows in blocks.used.items()}
    return Reduction((result,), tuple(flags), tuple(remarks), used, (series,), ratios=(ratio,))


def _in_use(
    budget: Budget, record: RunRecord, span: tuple[float, float], pair: BridgePair
) -> tuple[InUse, InUse]:
    """In one bath, or both in the air, the two share their surroundings' lines."""
    both = (pair.resistor, pair.reference)
    first, second = (pair.baths[one.name] for one in both)
    if first == second:
        over = under = Surroundings(budget, record, span, both, first)
    else:
        over = Surroundings(budget, record, span, both[:1], first)
        under = Surroundings(budget, record, span, both[1:], second)
    return InUse(pair.resistor, over, pair.volts), InUse(pair.reference, under, pair.volts)


def _reversals(
    slow: BridgeBlocks,
    usual: BridgeBlocks,
    found: MeasuredRatio,
    pair: BridgePair,
    settings: Settings,
    result: Result,
) -> tuple[str, bool]:
    """What the slow block shows, and whether that is a flag."""
    alike = usual.ratio[~usual.exchanged]
    change = float(slow.ratio.mean() / alike.mean() - 1)
    u = found.deviation.u * math.sqrt(1 + 1 / len(alike))
    stated = sum(one.reversal_effect or 0.0 for one in pair.sides())
    allowed = stated + coverage_factor(found.deviation.dof or math.inf, _CONFIDENCE) * u
    text = (
        f"With reversals every {settings.slow.reversal_time:g} s in place of "
        f"{settings.reversal_time:g} s, the ratio moves by {change * 1e6:+z.3f} µΩ/Ω"
    )
    if abs(change) > max(allowed, result.u / abs(result.value) / 2):
        causes = "A Peltier voltage, slow settling or heating may be the cause."
        return f"{text}. {causes} Choose a longer reversal time.", True
    return f"{text}, with a standard uncertainty of {u * 1e6:.3f} µΩ/Ω.", False
