"""The step that the array was on, and each reading with its step added."""

import numpy as np

from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.charts import TIME_AXIS, Chart, Curve
from ...toolkit.procedure import Reduction
from .reduction import estimate_of, sets_of
from .settings import Settings, Setup, step_size

_NOT_YET = "No cycle has ended yet."


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> tuple[Chart, ...]:
    steps, volts, nearest = [], [], 0
    for table in ("sets", "proof"):
        try:
            sets = sets_of(record, table, setup, settings)
        except NoResultError:
            continue
        if len(used := sets.used):
            fit, seconds = sets.fit(), used["elapsed"]
            offset = fit.offset + fit.drift * (seconds - seconds[0])
            excess = used["polarity"] * (used["difference"] - offset)
            name = "second frequency" if table == "proof" else "first frequency"
            volts.append(Curve(name, seconds, excess, colour=2 + (table == "proof")))
        if table == "sets":
            estimate = estimate_of(record, setup, settings).value
            nearest = round(estimate / step_size(setup, setup.array.frequency))
            rows, is_sound = sets.judged, sets.steps.is_sound
            above = (np.abs(sets.steps.numbers) - nearest).astype(float)
            for colour, (name, sign) in enumerate((("positive", 1), ("negative", -1))):
                side = is_sound & (rows["polarity"] == sign)
                steps.append(Curve(name, rows["elapsed"][side], above[side], colour=colour))
            steps.append(
                Curve("rejected", rows["elapsed"][~is_sound], above[~is_sound], "hollow", 5)
            )
    time, number = ("Time", TIME_AXIS), f"Step number less {nearest}" if nearest else "Step number"
    return (
        Chart("Steps", time, (number, ""), tuple(steps), note=_NOT_YET),
        Chart(
            "Two frequencies", time, ("Standard less estimate", "V"), tuple(volts), note=_NOT_YET
        ),
    )
