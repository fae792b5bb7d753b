"""The transfer of a value across one or two decades by a Hamon network."""

from ...toolkit.procedure import Procedure
from ...toolkit.resistors import needs_air_temperature
from ...toolkit.scaling.ratios import expected_of
from .acquisition import acquire, duration, schematics
from .reduction import charts, reduce
from .settings import Settings, Setup, check, demands

DESCRIPTION = (
    "Hamon transfer: a network of equal elements is compared with the lower of two resistors, "
    "relinked and compared with the higher, and then compared with the lower again. The ratio of "
    "its forms follows from the number of its elements."
)

PROCEDURE = Procedure(
    name="hamon",
    title="Hamon transfer",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (expected_of(setup.resistor, setup.reference),),
    duration=duration,
    demands=demands,
    check=check,
    ambient_needs=lambda s, _: needs_air_temperature((s.resistor, s.reference), s.bath),
    checklist=(
        "The network and both resistors have reached the temperature of their surroundings",
    ),
    schematics=schematics,
    description=DESCRIPTION,
    charts=charts,
    level_labels=("group",),
)
