"""A voltmeter's gain and linearity against a programmable Josephson array."""

from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .charts import charts
from .circuits import array_on_meter
from .reduction import reduce
from .settings import Settings, Setup, advice, check, demands, expected

DESCRIPTION = (
    "The meter was connected directly to a programmable Josephson array. On each range the array "
    "was stepped up and down through both polarities several times. The gain error is the slope of "
    "a least-squares line through the errors of the readings; divide a reading by one plus it. The "
    "non-linearity is a level's departure from the line through both polarities, as a part of the "
    "range. The array's quantisation and the lock of its frequency were checked before and after."
)

PROCEDURE = Procedure(
    name="voltmeter-linearity",
    title="Voltmeter gain and linearity",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    demands=demands,
    check=check,
    advice=advice,
    checklist=(
        "The array is cold, and the synthesizer has its external reference",
        "The meter has warmed up, and has had its autocal if it has one",
    ),
    schematics=lambda setup, _: [array_on_meter(setup)],
    description=DESCRIPTION,
    charts=charts,
    main_channel="sweeps/reading",
    level_labels=("range", "array"),
    calibrates=("meter",),
)
