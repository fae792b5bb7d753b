"""The flat spot, as the latest checks of quantisation saw it."""

import numpy as np

from ....recording.session import RunRecord
from ...toolkit.arrays.quantisation import QUANTISATION_CHECK
from ...toolkit.charts import Chart, Curve, means_at
from ...toolkit.procedure import Reduction
from ...toolkit.selection import blocks_of
from .settings import Settings, Setup


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> tuple[Chart, ...]:
    table, curves = record.tables.get("dither"), []
    for number, block in list(blocks_of(table).items())[-3:] if table else ():
        for sign, polarity in (("+", 1), ("−", -1)):
            rows = block.select(block["polarity"] == polarity)
            current, volts = means_at(rows["dither"], rows["difference"])
            if len(volts):
                name = f"check{record.blocks[number].name.removeprefix(QUANTISATION_CHECK)} {sign}"
                curves.append(Curve(name, current, volts - np.median(volts), "both", len(curves)))
    axes = (("Dither current", "A"), ("Departure", "V"))
    return (Chart("Flat spot", *axes, tuple(curves), note="The step has not been checked yet."),)
