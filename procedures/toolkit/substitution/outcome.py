"""From a measured ratio to a step's reduction, and its chart."""

import numpy as np

from ....analysis.budget import Budget
from ....analysis.type_a import Floats
from ....recording.session import RunRecord
from ...equipment.bath import BathSpec
from ...equipment.resistor import ResistorSpec
from ..charts import TIME_AXIS, Chart, Curve
from ..procedure import Reduction, Series
from ..resistors import Surroundings, correction_remarks
from ..scaling.ratios import InUse, compare_resistors
from .comparison import Measured


def reduction_of(
    budget: Budget,
    record: RunRecord,
    found: Measured,
    resistors: tuple[ResistorSpec, ResistorSpec],
    volts: tuple[float, float],
    bath: BathSpec | None,
) -> Reduction:
    """At reference conditions. `resistors` and their `volts` begin with the one to measure."""
    resistor, reference = resistors
    around = Surroundings(budget, record, found.span, resistors, bath)
    sides = InUse(resistor, around, volts[0]), InUse(reference, around, volts[1])
    result, ratio = compare_resistors(budget, found.ratio, *sides, found.conditions)
    flags = resistor.departure_flags(result) if reference.value else []
    nominal = resistor.nominal / (1 if reference.value else reference.nominal)
    values = result.value * found.ratios / found.ratios.mean()
    return Reduction(
        (result,),
        (*flags, *found.flags(result)),
        tuple(found.remarks),
        found.used,
        (Series(result.name, found.times, values, nominal),),
        tuple(correction_remarks(resistor, bool(reference.value))),
        ratios=(ratio,),
    )


def visits_chart(elapsed: Floats, side: Floats, logs: Floats, names: tuple[str, str]) -> Chart:
    """What each of two resistors read in their common place. `names` begins with the unknown's."""
    axes = ("Time", TIME_AXIS), ("From reference", "µΩ/Ω")
    if not np.any(side < 0):
        return Chart("In turn", *axes, note="No cycle is complete yet.")
    ppm = 1e6 * (logs - logs[side < 0].mean())
    curves = (
        Curve(name, elapsed[side == sign], ppm[side == sign], "points", colour)
        for colour, (name, sign) in enumerate(zip(names, (1, -1), strict=True))
    )
    return Chart("In turn", *axes, tuple(curves))
