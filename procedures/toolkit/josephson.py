"""What every procedure with a programmable Josephson array needs."""

from collections.abc import Callable

from ...analysis.fields import Model
from ...recording.session import Column
from ..equipment.josephson_array import ArraySpec, ArrayState
from ..equipment.josephson_drive import BiasSpec, SynthesizerSpec
from ..equipment.meter import VoltmeterSpec
from ..errors import MeasurementError, RefusedError
from ..items import Spec
from .run import Run
from .wiring.schematic import Box
from .wiring.sheet import Sheet

ARRAY_VOLTAGE = Column("array", "V", "The array's voltage, from its frequency as read back")
MICROWAVE_COLUMNS = (
    Column("frequency", "Hz", "At the array, as read back"),
    Column("junctions", "", "The net number of junctions, without its sign", "integer"),
    Column("locked", "", "1 if the synthesizer follows its external reference", "integer"),
)
_REFERENCE = Box("/reference", "10 MHz reference")


class DriveSetup(Model):
    bias: BiasSpec
    """The source that biases the array's taps."""
    synthesizer: SynthesizerSpec
    """The source of the array's microwaves."""
    array: ArraySpec
    """The Josephson array."""


class ArraySetup(DriveSetup):
    detector: VoltmeterSpec
    """The nanovoltmeter."""


def check_array_power(setup: DriveSetup) -> None:
    if setup.array.power_dbm > (highest := setup.synthesizer.highest_power_dbm):
        message = f"beyond the {highest:g} dBm that {setup.synthesizer.name} may give. Lower it."
        raise RefusedError("power_dbm", message, setup.array)


def array_drive_leads(sheet: Sheet, setup: DriveSetup) -> list[Spec | Box]:
    """The leads for a Josephson array's bias and microwaves. Returns the items that give them."""
    array, synthesizer, channels = setup.array, setup.synthesizer, list(setup.array.tap_channels)
    is_in_order = channels == list(range(channels[0], channels[-1] + 1))
    listed = f"{channels[0]} to {channels[-1]}" if is_in_order else ", ".join(map(str, channels))
    sheet.lead(
        sheet.terminal(setup.bias, f"Channels {listed}" if is_in_order else "Channels"),
        sheet.terminal(array, f"{len(channels)} taps"),
        "cable",
        remark=f"channels {listed} in this order, from the array's low end",
    )
    multiplier = Box("/multiplier", f"Multiplier ×{synthesizer.multiplier}")
    microwaves = sheet.terminal(synthesizer, "Output")
    if synthesizer.multiplier > 1:
        sheet.lead(microwaves, sheet.terminal(multiplier, "Input"), "coaxial")
        microwaves = sheet.terminal(multiplier, "Output")
    sheet.lead(microwaves, sheet.terminal(array, "Microwaves"), "cable", remark="microwave line")
    return [setup.bias, multiplier, synthesizer]


def reference_lead(sheet: Sheet, setup: DriveSetup) -> Box:
    """The lead for the synthesizer's external reference. Returns the box that gives it."""
    reference = sheet.terminal(setup.synthesizer, "Reference input")
    sheet.lead(sheet.terminal(_REFERENCE, "Output"), reference, "coaxial")
    return _REFERENCE


class ArrayDrive:
    """The array's microwaves and bias. Microwaves come on first, and go off last."""

    def __init__(self, run: Run, setup: DriveSetup) -> None:
        self._array = setup.array
        self.bias = run.source(setup.bias)  # sources go off in the order of these two lines
        self.synthesizer = run.source(setup.synthesizer)

    def apply(self, state: ArrayState, currents: list[float]) -> float:
        """Returns the array's voltage."""
        self.synthesizer.apply(state.hertz)
        self.bias.apply(state, currents)
        return self._array.voltage(ArrayState(state.steps, self.synthesizer.hertz))

    def check_microwaves(self, write: Callable[..., None], state: ArrayState) -> None:
        """Write a row of `MICROWAVE_COLUMNS`. Raises if the frequency cannot be trusted."""
        synthesizer = self.synthesizer
        before = synthesizer.hertz
        hertz, problem = synthesizer.read_back()
        write(hertz, abs(self._array.junctions(state)), not problem)
        if problem:
            raise MeasurementError(
                f"{synthesizer.name} {problem}, so the array's voltage is not known. "
                "Check the 10 MHz reference and its cable."
            )
        if hertz != before:
            raise MeasurementError(f"Somebody has changed the frequency of {synthesizer.name}.")
