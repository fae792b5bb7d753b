"""A Zener standard on line A of a scanner, opposed to an array on line B."""

from typing import Any, Protocol

from ....analysis.quantities import format_quantity
from ...equipment.meter import MeterSpec
from ...equipment.switch import SwitchSpec
from ...equipment.zener import ZenerOutput, ZenerSpec
from ...errors import RefusedError
from ..wiring.sheet import Sheet, called


class Opposition(Protocol):
    """The roles of such a procedure."""

    @property
    def standard(self) -> ZenerSpec: ...
    @property
    def array(self) -> Any:
        """An array of either kind, with its `channel`."""
        ...

    @property
    def scanner(self) -> SwitchSpec: ...
    @property
    def detector(self) -> MeterSpec: ...
    @property
    def thermistor_meter(self) -> MeterSpec | None: ...


def zener_output(standard: ZenerSpec, volts: float) -> ZenerOutput:
    """The output that the setting `voltage` names."""
    if output := standard.output(volts):
        return output
    known = " or ".join(format_quantity(o.nominal, "V") for o in standard.outputs)
    raise RefusedError("voltage", f"{standard.name} has no such output. Choose {known}.")


def check_loop_channels(setup: Opposition, output: ZenerOutput) -> None:
    array, standard = setup.array, setup.standard
    if len(output.wired) < 2:
        message = "this procedure reverses the output. Give it a second channel, poles crossed."
        raise RefusedError("outputs", message, standard)
    if any(array.channel in each.channels for each in standard.outputs):
        message = f"{standard.name} is on this channel too, and would be shorted. Give it its own."
        raise RefusedError("channel", message, array)
    if inputs := getattr(setup.scanner.driver, "inputs", None):
        message = f"a {setup.scanner.model} has channels 1 to {inputs}. Name one of those."
        if (array.channel or 0) > inputs:
            raise RefusedError("channel", message, array)
        if max(output.channels) > inputs:
            raise RefusedError("outputs", message, standard)


def opposition_leads(sheet: Sheet, setup: Opposition) -> None:
    """The leads of the loop itself."""
    output_leads(sheet, setup.standard, setup.scanner)
    channel = sheet.pair(setup.scanner, f"Channel {setup.array.channel}")
    sheet.join(sheet.pair(setup.array, "Output"), channel, "low-thermal")
    detector_leads(sheet, setup.scanner, setup.detector)


def output_leads(sheet: Sheet, standard: ZenerSpec, scanner: SwitchSpec) -> None:
    names = [format_quantity(output.nominal, "V") for output in standard.outputs]
    for number, (name, output) in enumerate(zip(names, standard.outputs, strict=True), 1):
        poles = sheet.pair(standard, name + f" no. {number}" * (names.count(name) > 1))
        straight, *others = (sheet.pair(scanner, f"Channel {one}") for one in output.wired)
        sheet.join(poles, straight, "low-thermal")
        for turned in others:
            for start, end in zip(poles, turned.crossed, strict=True):
                sheet.lead(start, end, "low-thermal", remark="poles crossed")


def detector_leads(sheet: Sheet, scanner: SwitchSpec, meter: MeterSpec) -> None:
    line_a, line_b = (sheet.pair(scanner, f"Line {line}", "right") for line in "AB")
    detector = sheet.port(meter, "input")
    sheet.lead(line_a.hi, detector.hi, "low-thermal")
    sheet.lead(line_b.hi, detector.lo, "low-thermal")
    sheet.lead(line_a.lo, line_b.lo, "low-thermal")


def finish_opposition(sheet: Sheet, setup: Opposition) -> str:
    """Adds the thermistor's leads and the remarks. Returns the prompt's sentence."""
    standard, scanner = setup.standard, setup.scanner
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
    return text
