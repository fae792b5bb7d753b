"""The circuits of the Warshawsky bridge."""

from ...equipment.resistor import ResistorSpec
from ...toolkit.substitution.placing import bath_parts, draw_place
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Sheet, called
from .settings import Settings, Setup


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    places = [setup.reference] if setup.scanner else setup.resistors
    proofs = [] if setup.scanner else [bridge_with(setup, settings, None)]
    proofs += [bridge_with(setup, settings, setup.reference, True)] if setup.shunt else []
    return proofs + [bridge_with(setup, settings, one) for one in places]


def bridge_with(
    setup: Setup, settings: Settings, in_arm: ResistorSpec | None, is_shunted: bool = False
) -> Schematic:
    sheet, bridge, scanner = Sheet(), setup.bridge, setup.scanner
    resistors = setup.resistors if scanner else [in_arm] if in_arm else []
    supply = sheet.pair(bridge, "Supply", "left")
    sheet.join(sheet.port(setup.source, "voltage", "right"), supply, volts=settings.applied)
    sheet.sense(setup.source, supply)
    for meter, name in ((setup.voltmeter, "Bridge voltage"), (setup.detector, "Detector")):
        corners = sheet.pair(bridge, name, "left")
        sheet.join(sheet.port(meter, "input", "right"), corners, "low-thermal")
    ends = sheet.pair(bridge, "Arm current", "right"), sheet.pair(bridge, "Arm potential", "right")
    wired = draw_place(sheet, ends, resistors, scanner, setup.baths, settings.voltage)
    text = f"Connect {called(setup.source, setup.voltmeter, setup.detector)} to {called(bridge)}. "
    text += f"Connect its free arm to {wired}"
    title = "Through the scanner" if scanner else f"{in_arm.name} in the arm" if in_arm else ""
    shunt = setup.shunt if is_shunted else None
    if shunt:
        sheet.join(sheet.pair(setup.reference, "Current"), sheet.pair(shunt, "Terminal", "left"))
        text += f". Put {called(shunt)} across {called(setup.reference)}"
        title = "Proof of the sensitivity"
    instruments = (setup.source, setup.voltmeter, setup.detector)
    sheet.arrange(instruments, (bridge,), (scanner,), (shunt, *resistors))
    return sheet.schematic(
        "Warshawsky bridge",
        title or "Proof of the sign",
        text,
        **dict(zip(("source", "voltmeter", "detector"), instruments, strict=True)),
        bridge=bridge,
        resistors=resistors,
        scanner=scanner,
        shunt=shunt,
        **bath_parts(resistors, setup.baths),
    )
