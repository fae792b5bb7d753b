"""The circuit of the conventional Josephson standard."""

from ...toolkit.wiring.schematic import Box, Schematic
from ...toolkit.wiring.sheet import Sheet
from ...toolkit.zener.opposition import finish_opposition, opposition_leads
from .settings import Setup

_BIAS = Box("/bias", "Bias source")
_MICROWAVES = Box("/microwaves", "Microwave source and counter")
_REFERENCE = Box("/reference", "10 MHz reference")


def zener_against_array(setup: Setup) -> Schematic:
    sheet, array = Sheet(), setup.array
    opposition_leads(sheet, setup)
    for box, terminal, remark in (
        (_BIAS, "Bias", "bias cable"),
        (_MICROWAVES, "Microwaves", "waveguide"),
    ):
        ends = sheet.terminal(box, "Output"), sheet.terminal(array, terminal)
        sheet.lead(*ends, "cable", remark=remark)
    reference = sheet.terminal(_MICROWAVES, "Reference input")
    sheet.lead(sheet.terminal(_REFERENCE, "Output"), reference, "coaxial")
    text = finish_opposition(sheet, setup)
    by_hand = (setup.thermistor_meter, _BIAS, _MICROWAVES, _REFERENCE)
    sheet.arrange(by_hand, (setup.standard, array), (setup.scanner, setup.detector))
    title = "The standard against the conventional array"
    return sheet.schematic("Zener against conventional array", title, text, **dict(setup))
