"""Divider scale factor."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .charts import charts
from .checks import advice, check, demands, hazards
from .expected import expected
from .proofs import sightings
from .reduction import reduce
from .roles import Setup, usual_roles
from .settings import Settings
from .wiring import schematics

DESCRIPTION = (
    "Divider scale factor: the dividers are in parallel with a reference on one DC supply. Their "
    "outputs are read together, and corrected for each meter's zero, gain and load. The reference "
    "is a divider, or up to 1 kV it may be a voltmeter or a calibrator."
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
    hazards=hazards,
    advice=advice,
    usual_roles=usual_roles,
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
