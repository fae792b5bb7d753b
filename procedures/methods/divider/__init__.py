"""Divider scale factor."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .charts import charts
from .expected import expected
from .reduction import reduce
from .settings import Settings, Setup, check, demands
from .sightings import sightings
from .wiring import schematics

DESCRIPTION = (
    "Divider scale factor: the dividers are in parallel with a reference divider on one DC "
    "supply. Their outputs are read together, and corrected for each meter's zero, gain and load."
)

PROCEDURE = Procedure(
    name="divider",
    title="Divider scale factor",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    demands=demands,
    check=check,
    checklist=(
        "The interlock of the high-voltage area works, and an earthing stick is at hand",
        "Each divider's output is wired to its own meter, so that the meters can show a charge",
    ),
    sightings=sightings,
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    main_channel="level/test1",
    level_labels=("level",),
)
