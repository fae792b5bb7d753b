"""R_high = R_low · r₁ · n² · (1 + δ) · r₂, with r₁ brought to the time of r₂."""

import math
from dataclasses import replace

import numpy as np

from ....analysis.budget import Budget
from ....analysis.result import Measurand, Result
from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.charts import Chart
from ...toolkit.network.stages import Stage, stages_chart, used_in
from ...toolkit.network.transfer import Compared, Transfer, beside
from ...toolkit.procedure import Reduction
from ...toolkit.substitution.comparison import Measured
from ...toolkit.substitution.outcome import reduction_of
from .settings import Settings, Setup, comparison, stages


def reduce(record: RunRecord, setup: Setup, settings: Settings) -> Reduction:
    each = stages(setup, settings)
    found, parts = zip(*(_stage(record, setup, settings, one) for one in each), strict=True)
    budget = Budget()
    transfer = Transfer(budget, record, parts, setup.bath)
    power = 1 if setup.resistor.nominal > setup.reference.nominal else -1

    def flags(result: Result) -> list[str]:
        u = result.u / result.value
        return transfer.flags(u) + [
            f"{part.stage.name.capitalize()}: {flag}"
            for one, part in zip(found, parts, strict=True)
            for flag in one.flags(beside(part, u))
        ]

    def volts(is_high: bool) -> float:
        """Those of the mean power, where the resistor meets two forms."""
        own = [one for one in each if one.is_high == is_high and not one.is_repeat]
        ways = ((one, comparison(setup, settings, one)) for one in own)
        return math.sqrt(sum(x.share * way.volts(setup.standard_of(x)) ** 2 for x, way in ways))

    levels = (volts(power > 0), volts(power < 0))
    high = next(one for one, stage in zip(found, each, strict=True) if stage.is_high)
    remarks = [
        f"{x.name.capitalize()}: {t}"
        for one, x in zip(found, each, strict=True)
        for t in one.remarks
    ]
    whole = replace(
        high,
        ratio=transfer.ratio**power,
        ratios=high.ratios**-power,
        span=(found[0].span[0], found[-1].span[1]),
        conditions={**high.conditions, "test_current_A": levels[0] / setup.resistor.nominal},
        remarks=[*remarks, transfer.remark],
        used=used_in(record, each, [one.used for one in found]),
        flags=flags,
    )
    resistors = setup.resistor, setup.reference
    return reduction_of(budget, record, whole, resistors, levels, setup.bath)


def charts(record: RunRecord, setup: Setup, settings: Settings, _: Reduction) -> tuple[Chart]:
    points = []
    for stage in stages(setup, settings):
        try:
            found = _stage(record, setup, settings, stage)[0]
        except NoResultError:
            break
        points.append((stage, found.times - record.started, np.log(found.ratios)))
    return (stages_chart(points),)


def _stage(
    record: RunRecord, setup: Setup, settings: Settings, stage: Stage
) -> tuple[Measured, Compared]:
    way, budget = comparison(setup, settings, stage), Budget()
    try:
        found = way.measured(budget, stage.record_of(record), stages(setup, settings).index(stage))
    except NoResultError as error:
        raise NoResultError(f"The stage “{stage.name}” has no result. {error}") from None
    ratio = budget.result(found.ratio, Measurand("ratio", "Ω/Ω", stage.name, *found.span))
    return found, Compared(stage, ratio, 1, way.volts(setup.network.as_resistor(stage.form)))
