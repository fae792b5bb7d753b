"""The plots of a temperature run."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ....analysis.coefficients.terms import ALPHA, BETA, DRIFT, LEVEL
from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.charts import TIME_AXIS, Chart, Curve
from ...toolkit.procedure import Reduction
from .acquisition import TABLE
from .reduction import Plateaux
from .settings import Settings, Setup

_CELSIUS = ("Temperature", "°C")


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> Iterator[Chart]:
    run = Plateaux(record, setup, settings)
    curve = Chart("Curve", _CELSIUS, ("Change", "µΩ/Ω"), note="No plateau is complete yet.")
    loop = Chart("Hysteresis", _CELSIUS, ("From the curve", "µΩ/Ω"), note="There is no fit yet.")
    with contextlib.suppress(NoResultError):
        curve = Chart(curve.title, curve.x, curve.y, _branches(run, run.changes))
        fit, about = run.fit, setup.resistor.reference_temperature
        changes = run.changes - fit[LEVEL] - fit[DRIFT] * fit.columns[DRIFT]
        x = np.linspace(run.warming.min(), run.warming.max(), 61)
        line = Curve("fit", about + x, 1e6 * (fit[ALPHA] + fit[BETA] * x) * x, "line", 3)
        curve = Chart(curve.title, curve.x, curve.y, (line, *_branches(run, changes)))
        left = changes - (fit[ALPHA] + fit[BETA] * run.warming) * run.warming
        loop = Chart(loop.title, loop.x, loop.y, _branches(run, left))
    yield from (curve, loop)
    if (table := record.tables.get(TABLE)) is not None:
        time, is_used = table["elapsed"], table["group"] >= 0
        curves = (
            Curve("set-point", time, table["set_point"], "guide", 3),
            Curve(setup.probe.name, time, table["temperature"], "line"),
            Curve("with ratios", time[is_used], table["temperature"][is_used], "points", 1),
        )
        yield Chart("Bath", ("Time", TIME_AXIS), _CELSIUS, curves)


def _branches(run: Plateaux, changes: np.ndarray) -> tuple[Curve, ...]:
    names = {1: "after warming", -1: "after cooling", 0: "at the start"}
    bars = np.full(len(changes), 1e6 * run.stages.scatter.u)
    return tuple(
        Curve(name, run.celsius[rows], 1e6 * changes[rows], "points", colour, bars[rows])
        for colour, (sign, name) in enumerate(names.items())
        if (rows := run.course.approach == sign).any()
    )
