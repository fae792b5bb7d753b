"""The circuits of the resistance ratio."""

from collections.abc import Sequence
from itertools import pairwise

from ...equipment.meter import VoltmeterSpec
from ...toolkit.scaling.references import references_of, with_each_reference
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet, called
from .settings import Settings, Setup, demands


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    if setup.scanner:
        return [both_meters(setup, settings, False)]
    order = ((False, 0), (True, 0), (True, 1), (False, 1))[: 2 * len(references_of(setup))]
    places = [both_meters(setup, settings, *place) for place in order]
    return [one_meter(setup, settings), *places] if settings.prove_addresses else places


def both_meters(setup: Setup, settings: Settings, exchanged: bool, turn: int = 0) -> Schematic:
    """A scanner has all resistors in series at once. By hand, the reference of this `turn` is."""
    resistor, (first, second) = setup.resistor, setup.meters
    if setup.scanner:
        channels = ", ".join(str(one.channel) for one in references_of(setup))
        text = (
            f"Connect their potential terminals to channels {channels} and "
            f"{resistor.channel} of {called(setup.scanner)}, with {called(first)} on line A and "
            f"{called(second)} on line B"
        )
        return _in_series(setup, settings, setup.meters, "Through the scanner", text)
    first, second = (second, first) if exchanged else (first, second)
    setup = with_each_reference(setup)[turn]
    reference = setup.reference
    text = f"Put {called(first)} on {called(reference)}, and {called(second)} on {called(resistor)}"
    title = "The meters exchanged" if exchanged else "The meters' first places"
    title += ", with the second reference" * turn
    return _in_series(setup, settings, (first, second), title, text)


def one_meter(setup: Setup, settings: Settings) -> Schematic:
    setup, (first, second) = with_each_reference(setup)[0], setup.meters
    text = f"Put {called(first)} on {called(setup.reference)}. Connect nothing to {called(second)}"
    return _in_series(setup, settings, [first], "Proof of address", text)


def _in_series(
    setup: Setup, settings: Settings, meters: Sequence[VoltmeterSpec], title: str, text: str
) -> Schematic:
    """`meters` are on the reference and the resistor in this order, or on lines A and B."""
    sheet, scanner, volts = Sheet(), setup.scanner, demands(setup, settings)[0].volts
    source = sheet.port(setup.source, "current")
    resistors = setup.all_resistors
    ends = [sheet.pair(resistor, "Current", "left") for resistor in resistors]
    below = (sum(one.nominal for one in resistors[place:]) for place in range(len(resistors) + 1))
    nodes = [settings.current * ohms for ohms in below]
    starts, stops = (source.hi, *(x.lo for x in ends)), (*(x.hi for x in ends), source.lo)
    for start, stop, level in zip(starts, stops, nodes, strict=True):
        sheet.lead(start, stop, volts=level)
    for place, (resistor, level) in enumerate(zip(resistors, pairwise(nodes), strict=True)):
        if scanner or place < len(meters):
            potential = sheet.pair(resistor, "Potential", "right")
            if scanner:
                reader = sheet.pair(scanner, f"Channel {resistor.channel}")
                if place < len(meters):
                    line = sheet.pair(scanner, f"Line {'AB'[place]}")
                    for lead in zip(line, sheet.port(meters[place], "input"), strict=True):
                        sheet.lead(*lead, "low-thermal", volts)
            else:
                reader = sheet.port(meters[place], "input")
            for start, end, highest in zip(potential, reader, level, strict=True):
                sheet.lead(start, end, "low-thermal", highest)
        else:
            sheet.leave_open(*sheet.port(setup.second_meter, "input"))
    if setup.bath:
        which = "All three" if setup.second_reference else "Both"
        sheet.remark(f"{which} resistors stand in {called(setup.bath)}.")
    sheet.arrange((setup.source, *resistors), (scanner,), setup.meters)
    return sheet.schematic(
        "resistors in series",
        title,
        f"Connect {called(*resistors)} in series to the current terminals of "
        f"{called(setup.source)}. {text}",
        source=setup.source,
        resistors=resistors,
        meters=meters,
        bath=setup.bath,
        scanner=scanner,
    )
