"""The dividers' errors, against level and against time."""

import numpy as np
from numpy.typing import NDArray

from ....analysis.quantities import format_quantity
from ....analysis.result import Result
from ....analysis.type_a import Floats
from ....recording.session import RunRecord, Table
from ...toolkit.charts import TIME_AXIS, Chart, Curve
from ...toolkit.procedure import Reduction
from .model import error_of, scale_factor_of
from .roles import Setup, nominal_of
from .settings import Settings
from .stages import Stage, stage_at

_PPM = 1e6


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> tuple[Chart, ...]:
    def results(quantity: str) -> list[Result]:
        return [result for result in reduction.results if result.measurand.quantity == quantity]

    error, none = ("Error", "ppm"), "No level has been read yet."
    curves, since = _errors(results("indicated error"), "since_applied_s"), "Time under voltage"
    tables = [t for name in ("watch", "level") if (t := record.tables.get(name))]
    if tables and not curves:
        level = float(max(tables, key=lambda table: table["elapsed"][-1])["level"][-1])
        curves = _uncorrected(tables, stage_at(setup, settings, level), level)
        since = f"Time at {format_quantity(level, 'V')}"
    in_time = Chart("Error against time", (since, TIME_AXIS), error, curves, note=none)
    if settings.is_stability:
        return (in_time,)
    curves = _errors(results("error"), "voltage_V")
    return Chart("Error against level", ("Level", "V"), error, curves, note=none), in_time


def _errors(results: list[Result], condition: str) -> tuple[Curve, ...]:
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.measurand.artefact, []).append(result)
    curves = []
    for colour, (name, group) in enumerate(groups.items()):
        points = sorted((r.measurand.conditions[condition], r.value, r.U) for r in group)
        x, error, expanded = np.array(points, float).T
        timing = group[0].measurand.conditions.get("timing", "")
        curves.append(Curve(f"{name}, {timing}", x, error * _PPM, "both", colour, expanded * _PPM))
    return tuple(curves)


def _uncorrected(tables: list[Table], stage: Stage, level: float) -> tuple[Curve, ...]:
    """Every reading at one level, also those that wait under voltage."""

    def column(name: str) -> Floats:
        return np.concatenate([table[name][table["level"] == level] for table in tables])

    def at_level(channel: str) -> NDArray[np.bool_]:
        nominal = nominal_of(stage.setup.tested.get(channel, stage.reference), level)
        return abs(column(channel) * nominal / level - 1) < 0.1

    since, known = column("since_change"), nominal_of(stage.reference, level)
    curves = []
    for colour, (channel, divider) in enumerate(stage.setup.tested.items()):
        rows = np.flatnonzero(at_level("reference") & at_level(channel))
        rows = rows[np.argsort(since[rows])]
        factor = scale_factor_of(known, column(channel)[rows] / column("reference")[rows])
        error = error_of(divider, level, factor) * _PPM
        curves.append(Curve(f"{divider.name}, uncorrected", since[rows], error, "points", colour))
    return tuple(curves)
