"""The Warshawsky bridge."""

from ...toolkit.procedure import Procedure
from ...toolkit.resistors import needs_air_temperature
from ...toolkit.scaling.ratios import expected_of
from .acquisition import acquire, duration
from .circuits import schematics
from .reduction import charts, reduce
from .settings import Settings, Setup, check, demands

DESCRIPTION = (
    "The resistor and a reference take turns in one arm of a Warshawsky bridge of four equal "
    "four-terminal resistors, in the order reference, resistor, resistor, reference. Their ratio "
    "follows from the change of the bridge's small unbalance, read with both polarities."
)

PROCEDURE = Procedure(
    name="warshawsky",
    title="Warshawsky bridge",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (expected_of(setup.resistor, setup.reference),),
    duration=duration,
    demands=demands,
    check=check,
    ambient_needs=lambda setup, _: needs_air_temperature(setup.resistors, setup.bath),
    checklist=("Both resistors have reached the temperature of their surroundings",),
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    main_channel="bridge/unbalance",
    level_labels=("polarity", "side"),
)
