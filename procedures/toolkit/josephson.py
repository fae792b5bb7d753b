"""What every procedure with a programmable Josephson array needs."""

from ...analysis.fields import Model
from ..equipment.josephson_array import ArraySpec, ArrayState
from ..equipment.josephson_drive import BiasSpec, SynthesizerSpec
from ..equipment.meter import VoltmeterSpec
from ..errors import RefusedError
from ..items import Spec
from .run import Run
from .wiring.schematic import Box
from .wiring.sheet import Sheet


class ArraySetup(Model):
    bias: BiasSpec
    """The source that biases the array's taps."""
    synthesizer: SynthesizerSpec
    """The source of the array's microwaves."""
    array: ArraySpec
    """The Josephson array."""
    detector: VoltmeterSpec
    """The nanovoltmeter."""


def check_array_power(setup: ArraySetup) -> None:
    if setup.array.power_dbm > (highest := setup.synthesizer.highest_power_dbm):
        message = f"beyond the {highest:g} dBm that {setup.synthesizer.name} may give. Lower it."
        raise RefusedError("power_dbm", message, setup.array)


def array_drive_leads(sheet: Sheet, setup: ArraySetup) -> list[Spec | Box]:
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


class ArrayDrive:
    """The array's microwaves and bias. Microwaves come on first, and go off last."""

    def __init__(self, run: Run, setup: ArraySetup) -> None:
        self._array = setup.array
        self.bias = run.source(setup.bias)  # sources go off in the order of these two lines
        self.synthesizer = run.source(setup.synthesizer)

    def apply(self, state: ArrayState, currents: list[float]) -> float:
        """Returns the array's voltage."""
        self.synthesizer.apply(state.hertz)
        self.bias.apply(state, currents)
        return self._array.voltage(ArrayState(state.steps, self.synthesizer.hertz))
