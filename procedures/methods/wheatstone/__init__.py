"""The Wheatstone balance, and the measurement of its closure."""

from ...toolkit.procedure import Expected, Procedure
from .acquisition import acquire, advice, check, duration
from .charts import charts
from .circuits import schematics
from .closure.procedure import CLOSURE
from .reduction import reduce
from .settings import CHECKLIST, Settings, Setup, ambient_needs, demands, hazards
from .sightings import sightings

DESCRIPTION = (
    "Two voltage sources of opposite sign drive the unknown resistor and a reference, and a "
    "detector at their junction shows the balance. The ratio of the voltages at null, found with "
    "both polarities and referred to the circuit's zero, is the ratio of the resistances."
)

BALANCE = Procedure(
    name="wheatstone",
    title="Wheatstone balance",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (Expected(setup.resistor.name, "resistance", "Ω"),),
    duration=duration,
    demands=demands,
    check=check,
    ambient_needs=ambient_needs,
    hazards=hazards,
    advice=advice,
    checklist=CHECKLIST,
    sightings=sightings,
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    main_channel="balance/detector",
    level_labels=("polarity", "stage"),
)

PROCEDURE = (BALANCE, CLOSURE)
