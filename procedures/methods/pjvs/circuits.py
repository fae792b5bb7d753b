"""The circuit of the PJVS polarity sequence."""

from ...toolkit.josephson import array_drive_leads
from ...toolkit.wiring.schematic import Box, Schematic
from ...toolkit.wiring.sheet import Sheet
from ...toolkit.zener.opposition import finish_opposition, opposition_leads
from .settings import Setup

_REFERENCE = Box("/reference", "10 MHz reference")


def zener_against_array(setup: Setup) -> Schematic:
    sheet, standard, scanner = Sheet(), setup.standard, setup.scanner
    opposition_leads(sheet, setup)
    drive = array_drive_leads(sheet, setup)
    reference = sheet.terminal(setup.synthesizer, "Reference input")
    sheet.lead(sheet.terminal(_REFERENCE, "Output"), reference, "coaxial")
    text = finish_opposition(sheet, setup)
    sheet.arrange(
        (setup.thermistor_meter, *drive, _REFERENCE),
        (standard, setup.array),
        (scanner, setup.detector),
    )
    title = "The standard against the array"
    return sheet.schematic("Zener against array", title, text, **dict(setup))
