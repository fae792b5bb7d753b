"""The margins of a Josephson array."""

from ...toolkit.josephson import ArraySetup
from ...toolkit.procedure import Expected, Procedure
from .charts import charts
from .circuits import array_on_detector
from .reduction import reduce
from .sweep import Settings, acquire, check, demands, duration

DESCRIPTION = (
    "The bias current of each sub-array of a Josephson array was swept in turn, and its steps "
    "were taken to be the spans over which the array's voltage stayed constant."
)

PROCEDURE = Procedure(
    name="pjvs-margins",
    title="Margins of a Josephson array",
    setup=ArraySetup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=lambda setup, _: (Expected(setup.array.name, "narrowest step", "A"),),
    duration=duration,
    demands=demands,
    check=check,
    checklist=("The array is cold",),
    schematics=lambda setup, _: [array_on_detector(setup)],
    description=DESCRIPTION,
    charts=charts,
    main_channel="sweep/voltage",
)
