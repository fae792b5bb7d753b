"""The circuits of the Wheatstone balance."""

from dataclasses import replace

from ....analysis.quantities import format_quantity
from ...toolkit.scaling.references import with_each_reference
from ...toolkit.wiring.common import alone_on_source, guarded_resistor, meters_on_source
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Pair, Sheet, called
from .settings import Settings, Setup, arms, calibrated_voltages, highest_voltages

_PROVING_VOLTAGE = 1.0


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    proof = [detector_alone(setup, settings)] if needs_proof(setup, settings) else []
    sources = [meter_on_source(setup, settings, x) for x in calibrated_voltages(setup, settings)]
    return [*proof, *sources, *bridges(setup, settings)]


def bridges(setup: Setup, settings: Settings) -> list[Schematic]:
    """One for each reference."""
    each = [dual_source_bridge(one, settings) for one in with_each_reference(setup)]
    titles = ("The bridge", "The bridge, with the second reference")
    return [replace(one, title=title) for one, title in zip(each, titles, strict=False)]


def meter_on_source(setup: Setup, settings: Settings, arm: str) -> Schematic:
    meter, source = setup.calibrating_meter, arms(setup)[arm][0]
    assert meter
    idle = [other for other, _ in arms(setup).values() if other.name != source.name]
    text = f"Connect only {called(meter)} to {called(source)}. Connect nothing to {called(*idle)}"
    title, volts = f"Calibration of the {arm}'s source", calibrated_voltages(setup, settings)[arm]
    circuit = meters_on_source(title, text, source, [meter], volts, idle)
    return replace(circuit, name="source calibration")


def needs_proof(setup: Setup, settings: Settings) -> bool:
    meters = (setup.unknown_meter, setup.reference_meter, setup.calibrating_meter)
    return settings.prove_addresses and not any(meters)


def proving_voltage(setup: Setup, settings: Settings) -> float:
    return min(_PROVING_VOLTAGE, settings.voltage, settings.voltage * setup.ratio)


def detector_alone(setup: Setup, settings: Settings) -> Schematic:
    volts = proving_voltage(setup, settings)
    return alone_on_source(setup.unknown_source, setup.detector, [setup.reference_source], volts)


def dual_source_bridge(setup: Setup, settings: Settings) -> Schematic:
    sheet, highest = Sheet(), highest_voltages(setup, settings)
    detector = sheet.port(setup.detector, "input", "left")
    resistors, sentences = (setup.resistor, setup.reference), []
    for (arm, (source, meter)), resistor in zip(arms(setup).items(), resistors, strict=True):
        output = sheet.port(source, "voltage", "right")
        ends = guarded_resistor(sheet, resistor, output.hi, highest[arm])
        sheet.lead(ends.lo, detector.hi, "coaxial", remark="the junction")
        sheet.lead(output.lo, sheet.earth(), "earth")
        sheet.sense(source, Pair(ends.hi, sheet.earth()))
        if meter:
            sheet.join(output, sheet.port(meter, "input", "right"), "low-thermal")
        sentences.append(f"Connect {called(source)} to {called(resistor, *filter(None, [meter]))}")
    sheet.lead(detector.lo, sheet.earth(), "earth")
    sheet.remark("All lows meet at the earth point. Earth the bridge nowhere else.")
    if clamp := setup.detector.clamp:
        sheet.remark(f"Fit the {format_quantity(clamp, 'V')} clamp across the detector's input.")
    sheet.arrange(
        (setup.unknown_source, setup.unknown_meter, setup.reference_source, setup.reference_meter),
        resistors,
        (setup.detector, sheet.earth()),
    )
    text = ". ".join([*sentences, f"Join the resistors' low ends at {called(setup.detector)}"])
    parts = {role: item for role, item in setup if role != "calibrating_meter"}
    return sheet.schematic("dual-source bridge", "The bridge", text, **parts)
