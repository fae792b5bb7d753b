"""A resistor's power coefficient, from two currents on a current comparator."""

from collections.abc import Iterator

import numpy as np

from ....recording.session import RunRecord
from ...errors import NoResultError
from ...toolkit.charts import TIME_AXIS, Chart, Curve
from ...toolkit.procedure import Procedure, Reduction
from .acquisition import acquire, duration
from .reduction import Levels, expected, reduce
from .settings import Settings, Setup, advice, ambient_needs, check, comparison, demands

DESCRIPTION = (
    "Power coefficient: a current comparator compares the resistor with a reference at two "
    "currents, in the order low, high, high, low. The heating is waited out at each. The change "
    "is fitted against the power, with a drift."
)


def charts(
    record: RunRecord, setup: Setup, settings: Settings, reduction: Reduction
) -> Iterator[Chart]:
    run, axes = Levels(record, setup, settings), (("Time", TIME_AXIS), ("Change", "µΩ/Ω"))
    try:
        time, is_low = run.stages.times - record.started, run.amperes == settings.low_current
    except NoResultError:
        yield Chart("Levels", *axes, note="No level is complete yet.")
        return
    bars = np.full(len(time), 1e6 * run.stages.scatter.u)
    curves = (
        Curve(name, time[rows], 1e6 * run.changes[rows], "points", colour, bars[rows])
        for colour, (name, rows) in enumerate((("low current", is_low), ("high current", ~is_low)))
    )
    yield Chart("Levels", *axes, tuple(curves))


PROCEDURE = Procedure(
    name="power-coefficient",
    title="Power coefficient",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    demands=demands,
    check=check,
    advice=advice,
    ambient_needs=ambient_needs,
    needs_room=lambda setup, settings: bool(ambient_needs(setup, settings)),
    checklist=("Both resistors have reached the temperature of their surroundings",),
    schematics=lambda setup, settings: comparison(
        setup, settings, settings.low_current
    ).schematics(),
    description=DESCRIPTION,
    charts=charts,
    main_channel="ratios/ratio",
    level_labels=("exchanged",),  # one level, so that the close-up shows the steps
)
