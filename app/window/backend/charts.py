"""A run's charts: those that any procedure gets, and its procedure's own."""

from dataclasses import replace

import numpy as np

from ....analysis.quantities import format_quantity
from ....analysis.result import Result
from ....analysis.rounding import deviation_scale
from ....analysis.type_a import Floats, allan_curve
from ....procedures.catalogue import all_procedures
from ....procedures.equipment import ambient
from ....procedures.equipment.thermometer import PROBE_TABLE
from ....procedures.results import stored_models
from ....procedures.toolkit.charts import TIME_AXIS, Chart, Curve
from ....procedures.toolkit.procedure import Reduction, Series
from ....recording.session import RunRecord
from .decimation import extremes

CYCLES, ALLAN = "Result per cycle", "Allan deviation"
FAILED = "Charts"
"""The title of the note that stands for a procedure's charts where they raise an error."""


def thinned(curve: Curve, logarithmic: str = "") -> Curve:
    """Few enough points to draw, with every peak and dip. A logarithmic axis has none below 0."""
    x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"The curve '{curve.name}' has {x.size} x and {y.size} y.")
    rows = np.flatnonzero(~((x <= 0) & ("x" in logarithmic) | (y <= 0) & ("y" in logarithmic)))
    rows = rows[extremes(y[rows])]
    error = curve.error
    if error is not None:
        error = np.broadcast_to(np.asarray(error, float), y.shape)[rows]
    return Curve(str(curve.name), x[rows], y[rows], curve.style, int(curve.colour), error)


def procedure_charts(run: RunRecord, reduction: Reduction) -> tuple[Chart, ...]:
    """Those that the run's procedure brings, if that is installed."""
    if not (procedure := all_procedures().get(run.procedure)):
        return ()
    try:
        setup, settings, _ = stored_models(run)
        with np.errstate(all="ignore"):
            charts = tuple(map(_drawable, procedure.charts(run, setup, settings, reduction)))
        if len({chart.title for chart in charts}) < len(charts):
            raise ValueError("Two of them have the same title.")
    except Exception as error:  # a plug-in's slip must not take the readings off the screen
        note = f"The charts of {procedure.name} failed. {type(error).__name__}: {error}"
        return (Chart(FAILED, note=note),)
    return charts


def _drawable(chart: Chart) -> Chart:
    """Of plain values, so that whatever is amiss raises here, and not while the window paints."""
    (x_name, x_unit), (y_name, y_unit) = chart.x, chart.y
    return Chart(
        str(chart.title),
        (str(x_name), str(x_unit)),
        (str(y_name), str(y_unit)),
        tuple(thinned(curve, chart.logarithmic) for curve in chart.curves),
        (float(chart.band[0]), float(chart.band[1])) if chart.band else None,
        str(chart.band_name),
        chart.logarithmic,
        tuple(map(str, chart.ticks)),
        str(chart.note),
    )


def cycle_chart(series: Series, result: Result, started: float, left_out: Series | None) -> Chart:
    scale, unit = deviation_scale(result.measurand.unit, series.nominal)

    def curve(name: str, one: Series) -> Curve:
        return thinned(Curve(name, one.time - started, (one.values - series.nominal) * scale))

    curves = [curve("cycles", series)]
    if left_out and len(left_out.time):
        curves.append(replace(curve("left out", left_out), style="hollow"))
    nominal = format_quantity(series.nominal, result.measurand.unit, 12)
    name = f"From {nominal}" if series.nominal else result.measurand.quantity.capitalize()
    band = ((result.value - series.nominal) * scale, result.U * scale)
    return Chart(CYCLES, ("Time", TIME_AXIS), (name, unit), tuple(curves), band)


def allan_chart(name: str, time: Floats, values: Floats, unit: str) -> Chart:
    taus, deviations = allan_curve(time, values)
    if not len(taus):
        return Chart(ALLAN, note="The Allan deviation needs four values at least.")
    if not deviations[0] > 0:
        return Chart(ALLAN, note="The values do not vary.")
    taus, deviations = taus[deviations > 0], deviations[deviations > 0]
    curves = (
        Curve(name, taus, deviations, "both"),
        Curve("white noise", taus, deviations[0] / np.sqrt(taus / taus[0]), "guide"),
    )
    return Chart(ALLAN, ("Averaging time", "s"), ("Deviation", unit), curves, logarithmic="xy")


def environment_charts(run: RunRecord) -> tuple[Chart, ...]:
    table, charts = run.tables.get(ambient.TABLE), []
    for colour, (name, unit) in enumerate(ambient.AMBIENT_UNITS.items()):
        title = name.capitalize()
        scale, unit = (0.01, "hPa") if unit == "Pa" else (1.0, unit)
        if table and name in table.data and np.isfinite(table[name]).any():
            curve = thinned(Curve(name, table["elapsed"], table[name] * scale, "line", colour))
            charts.append(Chart(title, ("Time", TIME_AXIS), (title, unit), (curve,)))
        elif typed := run.ambient.get(name):
            note = f"{typed['value'] * scale:g} {unit}, as typed in for the room."
            charts.append(Chart(title, note=note))
    return (*_thermometer_charts(run), *charts)


def _thermometer_charts(run: RunRecord) -> tuple[Chart, ...]:
    """The standards' own temperatures say more than the room's, so they come first."""
    table, curves = run.tables.get(PROBE_TABLE), []
    for column in table.columns if table else ():
        if table and column.kind == "reading" and (good := np.isfinite(table[column.name])).any():
            name = column.description.removeprefix("Temperature of ")
            points = table["elapsed"][good], table[column.name][good]
            curves.append(thinned(Curve(name, *points, "both", len(curves))))
    axes = ("Time", TIME_AXIS), ("Temperature", "°C")
    return (Chart("Thermometers", *axes, tuple(curves)),) if curves else ()
