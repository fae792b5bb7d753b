"""The circuit of the margin-finding sweep."""

from ...toolkit.josephson import ArraySetup, array_drive_leads
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet, called


def array_on_detector(setup: ArraySetup) -> Schematic:
    sheet = Sheet()
    output = sheet.pair(setup.array, "Output")
    sheet.join(output, sheet.port(setup.detector, "input"), "low-thermal")
    sheet.arrange(array_drive_leads(sheet, setup), [setup.array], [setup.detector])
    text = f"Connect {called(setup.detector)}, and nothing else, to the output of "
    text += called(setup.array)
    return sheet.schematic("array on detector", "The array on the detector", text, **dict(setup))
