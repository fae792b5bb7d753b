"""The circuit of a voltmeter's calibration against the array."""

from ...toolkit.josephson import array_drive_leads, reference_lead
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet, called
from .settings import Setup


def array_on_meter(setup: Setup) -> Schematic:
    sheet, array, meter = Sheet(), setup.array, setup.meter
    sheet.join(sheet.pair(array, "Output"), sheet.port(meter, "input"), "low-thermal")
    sheet.arrange(
        [*array_drive_leads(sheet, setup), reference_lead(sheet, setup)], [array], [meter]
    )
    sheet.remark("Do not earth the meter's input: the array's low end may be off earth.")
    text = f"Connect {called(meter)}, and nothing else, to the output of {called(array)}"
    return sheet.schematic("array on meter", "The array on the meter", text, **dict(setup))
