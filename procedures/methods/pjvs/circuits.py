"""The circuit of the PJVS polarity sequence."""

from ....analysis.quantities import format_quantity
from ...toolkit.josephson import array_drive_leads
from ...toolkit.wiring.schematic import Box, Schematic
from ...toolkit.wiring.sheet import Sheet, called
from .settings import Setup

_REFERENCE = Box("/reference", "10 MHz reference")


def zener_against_array(setup: Setup) -> Schematic:
    sheet, standard, scanner = Sheet(), setup.standard, setup.scanner
    names = [format_quantity(output.nominal, "V") for output in standard.outputs]
    for number, (name, output) in enumerate(zip(names, standard.outputs, strict=True), 1):
        poles = sheet.pair(standard, name + f" no. {number}" * (names.count(name) > 1))
        straight, turned = (sheet.pair(scanner, f"Channel {one}") for one in output.channels)
        sheet.join(poles, straight, "low-thermal")
        for start, end in zip(poles, turned.crossed, strict=True):
            sheet.lead(start, end, "low-thermal", remark="poles crossed")
    channel = sheet.pair(scanner, f"Channel {setup.array.channel}")
    sheet.join(sheet.pair(setup.array, "Output"), channel, "low-thermal")
    line_a, line_b = (sheet.pair(scanner, f"Line {line}", "right") for line in "AB")
    detector = sheet.port(setup.detector, "input")
    sheet.lead(line_a.hi, detector.hi, "low-thermal")
    sheet.lead(line_b.hi, detector.lo, "low-thermal")
    sheet.lead(line_a.lo, line_b.lo, "low-thermal")
    drive = array_drive_leads(sheet, setup)
    reference = sheet.terminal(setup.synthesizer, "Reference input")
    sheet.lead(sheet.terminal(_REFERENCE, "Output"), reference, "coaxial")
    text = (
        f"Connect {called(standard, setup.array)} to the channels of {called(scanner)}. Join the "
        f"lows of lines A and B, and put {called(setup.detector)} between their highs, HI on A"
    )
    if meter := setup.thermistor_meter:
        ends = (sheet.terminal(standard, f"Thermistor {n}", port="thermistor") for n in (1, 2))
        for start, end in zip(ends, sheet.port(meter, "input"), strict=True):
            sheet.lead(start, end)
        text += f". Put {called(meter)} on the thermistor"
    sheet.remark("Never let the two poles of one of the standard's outputs touch.")
    sheet.remark("Earth the loop at one point only.")
    sheet.arrange((meter, *drive, _REFERENCE), (standard, setup.array), (scanner, setup.detector))
    title = "The standard against the array"
    return sheet.schematic("Zener against array", title, text, **dict(setup))
