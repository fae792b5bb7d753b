"""The circuits of V/I reversal."""

from ...equipment.relay_switch import EARTH_PORT
from ...toolkit.addresses import proof_schematics
from ...toolkit.wiring.common import guarded_resistor, meters_on_source
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Pair, Sheet, called
from .settings import Settings, Setup, gain_voltage


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    if setup.switch:
        return [through_switch(setup, settings)]
    meters = (setup.input_meter, setup.ulca.output_meter) if settings.prove_addresses else ()
    proofs = proof_schematics(setup.source, meters, gain_voltage(setup, settings))
    return [*proofs, meters_in_parallel(setup, settings), resistor_into_ulca(setup, settings)]


def meters_in_parallel(setup: Setup, settings: Settings) -> Schematic:
    meters, volts = (setup.input_meter, setup.ulca.output_meter), gain_voltage(setup, settings)
    text = f"Connect {called(*meters)} in parallel to {called(setup.source)}, and nothing else"
    return meters_on_source("Comparing the meters", text, setup.source, meters, volts)


def resistor_into_ulca(setup: Setup, settings: Settings) -> Schematic:
    sheet, ulca = Sheet(), setup.ulca
    source = sheet.port(setup.source, "voltage", "right")
    resistor = guarded_resistor(sheet, setup.resistor, source.hi, settings.voltage)
    sheet.lead(resistor.lo, sheet.terminal(ulca, "Input", "left"), "coaxial")
    common = sheet.terminal(ulca, "Common", "left")
    sheet.lead(source.lo, common)
    # The shield branch's current must return to the source, or it would lift the source's low.
    sheet.lead(source.lo, sheet.earth(), "earth")
    sheet.remark("Earth the circuit at this one point only.")
    meter = sheet.port(setup.input_meter, "input", "right")
    sheet.join(source, meter, "low-thermal", settings.voltage)
    sheet.sense(setup.source, Pair(resistor.hi, common))
    output = sheet.pair(ulca, "Output", "right")
    sheet.join(output, sheet.port(ulca.output_meter, "input", "right"), "low-thermal")
    if ulca.temperature_meter:
        thermometer = sheet.port(ulca.temperature_meter, "input", "right")
        sheet.join(sheet.pair(ulca, "Temp.", "right"), thermometer)
    sheet.arrange(
        (setup.source, setup.input_meter),
        (setup.resistor, sheet.earth()),
        (ulca, ulca.output_meter, ulca.temperature_meter),
    )
    return sheet.schematic(
        "resistor into ULCA",
        "Measuring the resistor",
        f"Connect {called(setup.resistor)} between {called(setup.source)} and {called(ulca)}. "
        f"Put {called(setup.input_meter)} on the source, and {called(ulca.output_meter)} on the "
        "ULCA's output",
        source=setup.source,
        resistor=setup.resistor,
        ulca=ulca,
        input_meter=setup.input_meter,
        output_meter=ulca.output_meter,
        temperature_meter=ulca.temperature_meter,
    )


def through_switch(setup: Setup, settings: Settings) -> Schematic:
    """The same whichever of its resistors is measured, so that it is wired once."""
    sheet, ulca, matrix, volts = Sheet(), setup.ulca, setup.matrix, settings.voltage
    assert matrix
    switch, source = matrix.switch, sheet.port(setup.source, "voltage", "right")
    sheet.join(source, sheet.port(setup.input_meter, "input", "right"), "low-thermal", volts)
    inlet, common = (sheet.terminal(ulca, label, "left") for label in ("Input", "Common"))
    sheet.lead(source.lo, common)
    sheet.lead(source.lo, sheet.earth(), "earth")
    sheet.sense(setup.source, sheet.port(setup.input_meter, "input"))
    resistors = {one.name: one for one in matrix.resistors}
    for port in switch.ports:
        side = "left" if port.item in (matrix.source, EARTH_PORT) else "right"
        poles = sheet.pair(switch, port.name, side)
        if resistor := resistors.get(port.item):
            sheet.lead(poles.hi, sheet.terminal(resistor, "High end", "left"), "coaxial", volts)
            sheet.lead(poles.lo, sheet.terminal(resistor, "Shield high", "left"), "guard", volts)
            sheet.lead(sheet.terminal(resistor, "Low end", "right"), inlet, "coaxial")
            sheet.lead(sheet.terminal(resistor, "Shield low", "right"), sheet.earth(), "earth")
        elif port.item == EARTH_PORT:
            for pole in poles:
                sheet.lead(pole, sheet.earth(), "earth")
        elif port.item == matrix.ulca:
            sheet.join(poles, sheet.pair(ulca, "Output", "left"), "low-thermal")
        elif port.item == matrix.meter:
            sheet.join(poles, sheet.port(ulca.output_meter, "input", "left"), "low-thermal")
        elif matrix.reaches_meter(port):
            sheet.join(source, poles, "low-thermal", volts)
        else:  # the shields have a pole of their own, so that their current drops no voltage
            sheet.lead(source.hi, poles.hi, "coaxial", volts)
            sheet.lead(source.hi, poles.lo, "guard")
    if ulca.temperature_meter:
        thermometer = sheet.port(ulca.temperature_meter, "input", "right")
        sheet.join(sheet.pair(ulca, "Temp.", "right"), thermometer)
    sheet.remark("Earth the circuit at this one point only.")
    sheet.arrange(
        (setup.source, setup.input_meter, sheet.earth()),
        (switch,),
        (ulca.output_meter, *matrix.resistors),
        (ulca, ulca.temperature_meter),
    )
    return sheet.schematic(
        "V/I through a switch",
        "Through the switch",
        f"Wire {called(setup.source, *matrix.resistors, ulca, ulca.output_meter)} to "
        f"{called(switch)}. Put {called(setup.input_meter)} on the source",
        source=setup.source,
        switch=switch,
        resistors=matrix.resistors,
        ulca=ulca,
        input_meter=setup.input_meter,
        output_meter=ulca.output_meter,
        temperature_meter=ulca.temperature_meter,
    )
