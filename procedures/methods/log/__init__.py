"""A plain log of meters and sensors."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .circuits import schematics
from .expected import expected
from .reduction import reduce
from .settings import Settings, Setup, check, demands, needs_room, usual_roles
from .sightings import sightings

DESCRIPTION = "Log: each channel is read at a steady interval, and its readings are averaged."

PROCEDURE = Procedure(
    name="log",
    title="Log",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    demands=demands,
    check=check,
    sightings=sightings,
    needs_room=needs_room,
    usual_roles=usual_roles,
    schematics=schematics,
    autocals=lambda setup, settings: settings.autocal,
    description=DESCRIPTION,
    reduction_version=2,
    main_channel="log",
)
