"""The ratio of two resistors in series."""

from ...toolkit.procedure import Expected, Procedure
from .acquisition import acquire, duration
from .circuits import schematics
from .reduction import reduce
from .settings import Settings, Setup, ambient_needs, check, demands
from .sightings import sightings

DESCRIPTION = (
    "Resistance ratio: two four-terminal resistors carry one current, which is reversed. Two "
    "meters read their voltages together, and change places to cancel their gains."
)

PROCEDURE = Procedure(
    name="resistance-ratio",
    title="Resistance ratio",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (Expected(setup.resistor.name, "resistance", "Ω"),),
    duration=duration,
    demands=demands,
    check=check,
    ambient_needs=ambient_needs,
    checklist=("Both resistors have reached the temperature of their surroundings",),
    sightings=sightings,
    schematics=schematics,
    description=DESCRIPTION,
    main_channel="reversal/first",
    level_labels=("polarity", "exchanged"),
)
