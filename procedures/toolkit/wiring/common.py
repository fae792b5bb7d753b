"""Circuits, and parts of circuits, that several procedures have."""

from collections.abc import Sequence

from ...items import InstrumentSpec, Spec
from .schematic import Schematic, Terminal
from .sheet import Pair, Sheet, box_of, called


def meters_on_source(
    title: str,
    text: str,
    source: InstrumentSpec,
    meters: Sequence[InstrumentSpec],
    volts: float,
    idle: Sequence[InstrumentSpec] = (),
) -> Schematic:
    """The circuit "meters in parallel". Nothing is connected to the `idle` meters or sources."""
    sheet = Sheet()
    output = sheet.port(source, "voltage")
    inputs = [sheet.port(meter, "input") for meter in meters]
    for pair in dict.fromkeys(inputs):
        sheet.join(output, pair, "low-thermal", volts)
    if inputs:
        sheet.sense(source, inputs[0])
    else:
        sheet.leave_open(*output)
    sources = [one for one in idle if one.kind == "source"]
    for one in idle:
        sheet.leave_open(*sheet.port(one, "voltage" if one in sources else "input"))
    sheet.arrange((source, *sources), (*meters, *(one for one in idle if one not in sources)))
    return sheet.schematic("meters in parallel", title, text, source=source, meters=meters)


def meters_in_series(
    title: str, text: str, source: InstrumentSpec, meters: Sequence[InstrumentSpec]
) -> Schematic:
    """The circuit "meters in series": the source's current goes through each current input."""
    sheet = Sheet()
    output = sheet.port(source, "current")
    ahead = output.hi
    for meter in meters:
        pair = sheet.port(meter, "current input")
        sheet.lead(ahead, pair.hi)
        ahead = pair.lo
    sheet.lead(ahead, output.lo)
    sheet.arrange((source,), meters)
    return sheet.schematic("meters in series", title, text, source=source, meters=meters)


def meter_on_resistance(
    title: str, text: str, source: InstrumentSpec, meter: InstrumentSpec, wires: int
) -> Schematic:
    """The circuit "meters in parallel", for a source that stands in for a resistor."""
    sheet = Sheet()
    sheet.join(sheet.port(source, "voltage"), sheet.port(meter, "input"), "low-thermal")
    if wires == 4:
        sheet.join(sheet.port(source, "sense"), sheet.port(meter, "sense"), "sense")
    sheet.arrange((source,), (meter,))
    return sheet.schematic("meters in parallel", title, text, source=source, meters=[meter])


def alone_on_source(
    source: InstrumentSpec, meter: InstrumentSpec, idle: Sequence[InstrumentSpec], volts: float
) -> Schematic:
    text = f"Connect only {called(meter)} to {called(source)}. Connect nothing to {called(*idle)}"
    return meters_on_source(
        f"Proof of address: {box_of(meter).title}", text, source, [meter], volts, idle
    )


def guarded_resistor(sheet: Sheet, resistor: Spec, drive: Terminal, volts: float) -> Pair:
    """Its ends. `drive` feeds it and its shield branch, whose low end is earthed."""
    ends = Pair(
        sheet.terminal(resistor, "High end", "left"), sheet.terminal(resistor, "Low end", "right")
    )
    sheet.lead(drive, ends.hi, "coaxial", volts)
    sheet.lead(drive, sheet.terminal(resistor, "Shield high", "left"), "guard")
    sheet.lead(sheet.terminal(resistor, "Shield low", "right"), sheet.earth(), "earth")
    return ends
