"""The circuits of the resistance ratio."""

from collections.abc import Sequence

from ...equipment.meter import VoltmeterSpec
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet, called
from .settings import Settings, Setup, demands


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    if setup.scanner:
        return [both_meters(setup, settings, False)]
    places = [both_meters(setup, settings, exchanged) for exchanged in (False, True)]
    return [one_meter(setup, settings), *places] if settings.prove_addresses else places


def both_meters(setup: Setup, settings: Settings, exchanged: bool) -> Schematic:
    (reference, resistor), (first, second) = setup.resistors, setup.meters
    if setup.scanner:
        text = (
            f"Connect their potential terminals to channels {reference.channel} and "
            f"{resistor.channel} of {called(setup.scanner)}, with {called(first)} on line A and "
            f"{called(second)} on line B"
        )
        return _in_series(setup, settings, setup.meters, "Through the scanner", text)
    first, second = (second, first) if exchanged else (first, second)
    text = f"Put {called(first)} on {called(reference)}, and {called(second)} on {called(resistor)}"
    title = "The meters exchanged" if exchanged else "The meters' first places"
    return _in_series(setup, settings, (first, second), title, text)


def one_meter(setup: Setup, settings: Settings) -> Schematic:
    first, second = setup.meters
    text = f"Put {called(first)} on {called(setup.reference)}. Connect nothing to {called(second)}"
    return _in_series(setup, settings, [first], "Proof of address", text)


def _in_series(
    setup: Setup, settings: Settings, meters: Sequence[VoltmeterSpec], title: str, text: str
) -> Schematic:
    """`meters` are on the reference and the resistor in this order, or on lines A and B."""
    sheet, scanner, volts = Sheet(), setup.scanner, demands(setup, settings)[0].volts
    source = sheet.port(setup.source, "current")
    upper, lower = (sheet.pair(resistor, "Current", "left") for resistor in setup.resistors)
    across_lower = settings.current * setup.resistor.nominal
    sheet.lead(source.hi, upper.hi, volts=volts)
    sheet.lead(upper.lo, lower.hi, volts=across_lower)
    sheet.lead(lower.lo, source.lo)
    levels = ((volts, across_lower), (across_lower, 0.0))
    for place, (resistor, level) in enumerate(zip(setup.resistors, levels, strict=True)):
        if place < len(meters):
            potential = sheet.pair(resistor, "Potential", "right")
            if scanner:
                reader = sheet.pair(scanner, f"Channel {resistor.channel}")
                line = sheet.pair(scanner, f"Line {'AB'[place]}")
                for ends in zip(line, sheet.port(meters[place], "input"), strict=True):
                    sheet.lead(*ends, "low-thermal", volts)
            else:
                reader = sheet.port(meters[place], "input")
            for start, end, highest in zip(potential, reader, level, strict=True):
                sheet.lead(start, end, "low-thermal", highest)
        else:
            sheet.leave_open(*sheet.port(setup.second_meter, "input"))
    if setup.bath:
        sheet.remark(f"Both resistors stand in {called(setup.bath)}.")
    sheet.arrange((setup.source, *setup.resistors), (scanner,), setup.meters)
    return sheet.schematic(
        "resistors in series",
        title,
        f"Connect {called(*setup.resistors)} in series to the current terminals of "
        f"{called(setup.source)}. {text}",
        source=setup.source,
        resistors=setup.resistors,
        meters=meters,
        bath=setup.bath,
        scanner=scanner,
    )
