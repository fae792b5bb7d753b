"""The plots of a Zener's run in a chamber."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....analysis.coefficients.terms import DRIFT, LEVEL
from ....recording.session import RunRecord
from ...equipment.ambient import AMBIENT_UNITS
from ...errors import NoResultError
from ...toolkit.charts import TIME_AXIS, Chart, Curve
from ...toolkit.procedure import Reduction
from .acquisition import TABLE
from .reduction import AFTER, EFFECT, Evaluation
from .settings import Settings, Setup

_AXES = {
    "thermistor": ("Thermistor", "Ω"),
    "pressure": ("Pressure", "hPa"),
    "humidity": ("Humidity taken up", "%"),
}


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> Iterator[Chart]:
    quantity, scale = settings.quantity, 0.01 if settings.quantity == "pressure" else 1.0
    line = Chart(
        "Plateaux", _AXES[settings.influence], ("Change", "V"), note="None is complete yet."
    )
    with contextlib.suppress(NoResultError):
        found = Evaluation(record, setup, settings)
        x, time = scale * found.felt, found.run.elapsed
        line = replace(line, curves=_points(found, x, found.volts - found.volts.mean()))
        fit, centre = found.fit, found.felt[AFTER].mean()
        changes = found.volts - fit[LEVEL] - fit[DRIFT] * (time - time[AFTER].mean())
        ends = np.array([found.felt.min(), found.felt.max()])
        fitted = Curve("fit", scale * ends, fit[EFFECT] * (ends - centre), "line", 3)
        line = replace(line, curves=(fitted, *_points(found, x, changes)))
    yield line
    if (log := record.tables.get(TABLE)) is not None:
        curves = (
            Curve("set-point", log["elapsed"], scale * log["set_point"], "guide", 3),
            Curve("read", log["elapsed"], scale * log[quantity], "line"),
        )
        axis = (quantity.capitalize(), AMBIENT_UNITS[quantity].replace("Pa", "hPa"))
        yield Chart("Chamber", ("Time", TIME_AXIS), axis, curves)


def _points(found: Evaluation, x: np.ndarray, changes: np.ndarray) -> tuple[Curve, ...]:
    bars = np.full(len(x) // 2, found.run.noise.u)
    soaked = Curve("after the soak", x[AFTER], changes[AFTER], "points", 0, bars)
    return Curve("half-way", x[::2], changes[::2], "hollow", 1), soaked
