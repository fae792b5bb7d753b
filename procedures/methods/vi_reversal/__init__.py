"""V/I reversal."""

from ...toolkit.procedure import Expected, Procedure
from .acquisition import acquire, duration
from .circuits import schematics
from .gains import advice
from .reduction import reduce
from .settings import Settings, Setup, check, demands
from .sightings import sightings

DESCRIPTION = (
    "V/I reversal: a high resistance from a reversed voltage and the current that it drives."
)

PROCEDURE = Procedure(
    name="vi-reversal",
    title="V/I reversal",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (Expected(setup.resistor.name, "resistance", "Ω"),),
    duration=duration,
    demands=demands,
    check=check,
    advice=advice,
    checklist=(
        "The ULCA is charged, and its switches are set as for its calibration",
        "The shield branch is driven from the source, and its low end is earthed",
    ),
    sightings=sightings,
    schematics=schematics,
    description=DESCRIPTION,
    main_channel="reversal/output",
)
