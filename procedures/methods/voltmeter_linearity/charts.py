"""Each range's departures from the fitted line, sweep by sweep and as their mean."""

import contextlib

import numpy as np

from ....analysis.linearity import NONLINEARITY
from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.charts import Chart, Curve
from ...toolkit.procedure import Reduction
from .reduction import ranges_swept, usable_rows
from .settings import Settings, Setup, staircases


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> tuple[Chart, ...]:
    curves: dict[float, list[Curve]] = {}
    with contextlib.suppress(NoResultError):
        rows = usable_rows(record)
        used = rows.table.select(reduction.used.get("sweeps", rows.mask))
        for swept in ranges_swept(used, setup, settings, 1):
            span, levels = swept.stairs.span, swept.sweeps.levels
            each = swept.sweeps.residuals / span * 1e6
            bars = [
                one.U * 1e6
                for one in reduction.results
                if one.measurand.quantity == NONLINEARITY
                and one.measurand.conditions["range_V"] == span
            ]
            curves[span] = [
                Curve("each sweep", np.tile(levels, len(each)), each.ravel(), "hollow", 1),
                Curve(
                    "mean ± U",
                    levels,
                    each.mean(axis=0),
                    "both",
                    0,
                    np.array(bars) if bars else None,
                ),
            ]
    axes = (("Array's voltage", "V"), ("Non-linearity", "ppm"))
    note = "This range has no complete sweep yet."
    return tuple(
        Chart(one.name, *axes, tuple(curves.get(one.span, ())), note=note)
        for one in staircases(setup, settings)
    )
