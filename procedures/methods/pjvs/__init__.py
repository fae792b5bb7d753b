"""The PJVS polarity sequence."""

from ...toolkit.addresses import distinct
from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .charts import charts
from .circuits import zener_against_array
from .expected import expected
from .reduction import reduce
from .settings import Settings, Setup, check, demands

DESCRIPTION = (
    "The standard was opposed to a programmable Josephson array, and the difference was read by a "
    "nanovoltmeter in both polarities. A least-squares fit separated the voltage from the thermal "
    "offset and its drift. The array's quantisation and the lock of its frequency were checked "
    "before and after."
)

PROCEDURE = Procedure(
    name="pjvs",
    title="PJVS polarity sequence",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    demands=demands,
    check=check,
    checklist=(
        "The array is cold, and the synthesizer has its external reference",
        "The Zener standard is unplugged from the mains, and the loop is earthed at one point only",
    ),
    # In each other's place, they would find neither the null nor the thermistor.
    sightings=lambda record, setup, settings: [distinct(setup.detector, setup.thermistor_meter)],
    schematics=lambda setup, _: [zener_against_array(setup)],
    description=DESCRIPTION,
    reduction_version=2,
    charts=charts,
    main_channel="sets/difference",
)
