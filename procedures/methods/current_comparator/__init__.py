"""A resistor against one or two references on a current-comparator bridge."""

from ...toolkit.procedure import Procedure
from ...toolkit.scaling.ratios import expected_of
from .acquisition import acquire, duration, schematics
from .charts import charts
from .reduction import reduce
from .settings import Settings, Setup, ambient_needs, check, demands

DESCRIPTION = (
    "Current comparator: the resistor and a reference, both with four terminals, carry currents "
    "that give them the same voltage. A direct-current comparator bridge measures the ratio of "
    "these currents, and reverses them at the stated interval to cancel thermal voltages."
)

PROCEDURE = Procedure(
    name="current-comparator",
    title="Current comparator",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (expected_of(setup.resistor, setup.reference),),
    duration=duration,
    demands=demands,
    check=check,
    ambient_needs=ambient_needs,
    checklist=("The resistors have reached the temperature of their surroundings",),
    schematics=schematics,
    charts=charts,
    description=DESCRIPTION,
    main_channel="ratios/ratio",
    level_labels=("group", "exchanged"),
)
