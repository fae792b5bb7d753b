"""The calculated and the direct errors against the voltage, and their differences."""

import numpy as np

from ....recording.session import RunRecord
from ...toolkit.charts import Chart, Curve
from ...toolkit.procedure import Reduction
from .settings import DIFFERENCE, Settings, Setup, direct_results

_PPM = 1e6
_Points = dict[str, list[tuple[float, float, float]]]
"""For each curve: the voltage, the value and its expanded uncertainty."""


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> tuple[Chart, Chart]:
    calculated: _Points = {}
    differences: _Points = {}
    direct: _Points = {}
    for result in reduction.results:
        what = result.measurand
        point = (float(what.conditions["voltage_V"]), result.value, result.U)
        if what.quantity == "error":
            calculated.setdefault(f"from the arms, {settings.timing}", []).append(point)
        elif what.quantity == DIFFERENCE:
            differences.setdefault(what.point.partition(", ")[2], []).append(point)
    for one in (one for one in direct_results(setup.divider) if not one.flags):
        volts, nominal = (float(one.conditions[key]) for key in ("voltage_V", "nominal"))
        point = (volts, nominal / one.value - 1, 2 * one.u / one.value)
        direct.setdefault(f"direct, {one.conditions['timing']}", []).append(point)
    level, errors = ("Level", "V"), (*_curves(calculated, 0), *_curves(direct, 1))
    apart = _curves(differences, 1)
    if apart:
        ends = np.array([min(0.0, *(c.x[0] for c in apart)), max(0.0, *(c.x[-1] for c in apart))])
        apart += (Curve("agreement", ends, np.zeros(2), "guide"),)
    return (
        Chart("Error against level", level, ("Error", "ppm"), errors, note="No result yet."),
        Chart(
            "Arms less direct",
            level,
            ("Difference", "ppm"),
            apart,
            note="There is no direct measurement to compare with.",
        ),
    )


def _curves(points: _Points, first_colour: int) -> tuple[Curve, ...]:
    curves = []
    for colour, (name, own) in enumerate(points.items(), first_colour):
        volts, values, expanded = np.array(sorted(own)).T
        style = "points" if colour else "both"
        curves.append(Curve(name, volts, values * _PPM, style, colour, expanded * _PPM))
    return tuple(curves)
