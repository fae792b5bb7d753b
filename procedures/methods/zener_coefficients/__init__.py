"""A Zener standard's coefficients of temperature, pressure and humidity, in a chamber."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, circuit, duration
from .charts import charts
from .reduction import expected, reduce
from .settings import Settings, Setup, advice, check

DESCRIPTION = (
    "A chamber took the standard back and forth between plateaux of one condition. At each it was "
    "opposed, both ways round, to a reference outside the chamber. A straight line was fitted to "
    "the plateaux beside a drift. Temperature was taken from the thermistor of the standard's oven."
)

PROCEDURE = Procedure(
    name="zener-coefficients",
    title="Zener coefficients",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    check=check,
    advice=advice,
    checklist=("Nothing else stands in the chamber that its air could harm",),
    sightings=lambda record, setup, settings: setup.sightings(),
    schematics=lambda setup, settings: [circuit(setup, settings)],
    description=DESCRIPTION,
    charts=charts,
    main_channel="pairs/difference",
    level_labels=("pair",),
)
