"""A resistor's temperature coefficients and hysteresis, from plateaux in a bath."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .charts import charts
from .reduction import expected, reduce
from .settings import Settings, Setup, advice, ambient_needs, check, comparison, demands

DESCRIPTION = (
    "Temperature coefficients: a bath takes the resistor down and up through plateaux of "
    "temperature. At each, once steady, it is compared with a reference. A quadratic curve is "
    "fitted to the plateaux, with a drift and with the difference between the two branches."
)

PROCEDURE = Procedure(
    name="temperature-coefficient",
    title="Temperature coefficients",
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
    checklist=("Nothing else stands in the bath that its temperatures could harm",),
    schematics=lambda setup, settings: comparison(setup, settings).schematics(),
    description=DESCRIPTION,
    charts=charts,
    main_channel="bath/temperature",
    level_labels=("set_point",),
)
