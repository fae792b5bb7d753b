"""The settled ratios as the bridge gave them, so that its own error can be seen."""

import numpy as np

from ....recording.session import RunRecord
from ...toolkit.charts import TIME_AXIS, Chart, Curve
from ...toolkit.procedure import Reduction
from .settings import SLOW_GROUP, Settings, Setup, pairs

_PPM = 1e6


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> list[Chart]:
    table, found = record.tables.get("ratios"), []
    for group, pair in enumerate(pairs(setup, settings)):
        curves = []
        if table:
            with np.errstate(divide="ignore"):
                ratios = np.where(table["inverse"] == 1, 1 / table["ratio"], table["ratio"])
            deviations = (ratios / pair.nominal_ratio - 1) * _PPM
            is_late = (table["number"] == 0) | (table["number"] > settings.discard)
            is_own = table["group"] == group
            kinds = {
                "first places" if pair.is_one_to_one else "ratios": is_own
                & (table["exchanged"] == 0),
                "exchanged": is_own & (table["exchanged"] == 1),
                "slow reversals": (table["group"] == SLOW_GROUP) & (group == 0),
            }
            for colour, (name, kind) in enumerate(kinds.items()):
                if (rows := kind & is_late).any():
                    points = (table["elapsed"][rows], deviations[rows])
                    curves.append(Curve(name, *points, "points", colour))
        title = f"Ratios to {pair.reference.name}".replace("_", " ")
        axes = (("Time", TIME_AXIS), ("From nominal", "µΩ/Ω"))
        note = "The bridge has given no settled ratio yet. The first takes about two minutes."
        found.append(Chart(title, *axes, tuple(curves), note=note))
    return found
