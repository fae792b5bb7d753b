"""The circuit of the PJVS polarity sequence."""

from ...toolkit.josephson import array_drive_leads, reference_lead
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet
from ...toolkit.zener.opposition import finish_opposition, opposition_leads
from .settings import Setup


def zener_against_array(setup: Setup) -> Schematic:
    sheet, standard, scanner = Sheet(), setup.standard, setup.scanner
    opposition_leads(sheet, setup)
    drive = array_drive_leads(sheet, setup)
    reference = reference_lead(sheet, setup)
    text = finish_opposition(sheet, setup)
    sheet.arrange(
        (setup.thermistor_meter, *drive, reference),
        (standard, setup.array),
        (scanner, setup.detector),
    )
    title = "The standard against the array"
    return sheet.schematic("Zener against array", title, text, **dict(setup))
