"""A Zener standard against a conventional Josephson array, which the operator steers."""

from ...toolkit.addresses import distinct
from ...toolkit.procedure import Procedure
from .acquisition import acquire, duration
from .charts import charts
from .circuits import zener_against_array
from .reduction import reduce
from .settings import Settings, Setup, advice, check, expected

DESCRIPTION = (
    "The standard was opposed to a conventional Josephson array, and the difference was read by a "
    "nanovoltmeter in both polarities. The array's step number was found for each reading from an "
    "estimate of the voltage, and was tested by a measurement at a second frequency. Readings "
    "during which the array changed its step were rejected. A least-squares fit separated the "
    "voltage from the thermal offset and its drift. The flatness of the step and the lock of the "
    "frequency were checked before and after."
)

PROCEDURE = Procedure(
    name="cjvs",
    title="Conventional Josephson standard",
    setup=Setup,
    settings=Settings,
    acquire=acquire,
    reduce=reduce,
    expected=expected,
    duration=duration,
    check=check,
    advice=advice,
    checklist=(
        "The array is cold and free of trapped flux, and the oscilloscope shows upright steps",
        "The frequency counter has its external 10 MHz reference",
        "The Zener standard is unplugged from the mains, and the loop is earthed at one point only",
    ),
    # In each other's place, they would find neither the null nor the thermistor.
    sightings=lambda record, setup, settings: [distinct(setup.detector, setup.thermistor_meter)],
    schematics=lambda setup, _: [zener_against_array(setup)],
    description=DESCRIPTION,
    charts=charts,
    main_channel="sets/difference",
)
