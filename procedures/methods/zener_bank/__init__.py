"""A bank of Zener standards, by a left-right balanced design."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, circuit, duration
from .charts import charts
from .reduction import expected, reduce
from .settings import Settings, Setup, advice, check

DESCRIPTION = (
    "Zener standards were opposed in pairs through a scanner, and each difference was read by a "
    "nanovoltmeter. Least squares separated the standards from the left-right effect of the "
    "circuit. The restraint was the mean of the references on the day, from their calibrations "
    "and drifts."
)

PROCEDURE = Procedure(
    name="zener-bank",
    title="Zener bank",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    check=check,
    advice=advice,
    sightings=lambda record, setup, settings: setup.sightings(),
    schematics=lambda setup, settings: [circuit(setup, settings)],
    description=DESCRIPTION,
    charts=charts,
    main_channel="pairs/difference",
    level_labels=("pair",),
)
