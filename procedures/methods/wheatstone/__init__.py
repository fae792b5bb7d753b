"""The Wheatstone balance."""

from ...toolkit.procedure import Expected, Procedure
from .acquisition import acquire, advice, check, duration
from .charts import charts
from .circuits import schematics
from .reduction import reduce
from .settings import Settings, Setup, ambient_needs, demands, hazards
from .sightings import sightings

DESCRIPTION = (
    "Two voltage sources of opposite sign drive the unknown resistor and a reference, and a "
    "detector at their junction shows the balance. The ratio of the voltages at null, found with "
    "both polarities and referred to the circuit's zero, is the ratio of the resistances."
)

PROCEDURE = Procedure(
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
    checklist=(
        "Each resistor's shield branch is driven from its own source, and its low end is earthed",
        "The lows of both sources and of the detector are joined, and earthed at one point only",
    ),
    sightings=sightings,
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    main_channel="balance/detector",
    level_labels=("polarity", "stage"),
)
