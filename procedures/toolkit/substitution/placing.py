"""Puts one four-terminal resistor in the place of another, by a scanner or by the operator."""

from collections.abc import Mapping, Sequence

from ....analysis.quantities import format_quantity
from ....drivers.roles import Switch
from ...equipment.bath import BathSpec
from ...equipment.resistor import ResistorSpec
from ...equipment.switch import SwitchSpec
from ...errors import RefusedError, require, require_dof
from ..wiring.schematic import Kind
from ..wiring.sheet import Pair, Sheet, called

Baths = Mapping[str, BathSpec | None]
_ALIKE = 0.01
_CHANNEL_KEYS = ("channel", "current_channel")
# Each pair of a resistor's terminals, its line on a scanner, and its kind of lead.
_PAIRS: tuple[tuple[str, str, Kind], ...] = (
    ("Current", "B", "plain"),
    ("Potential", "A", "low-thermal"),
)


def check_substitutes(
    resistors: Sequence[ResistorSpec], scanner: SwitchSpec | None, baths: Baths
) -> None:
    """`resistors` begins with a reference, and ends with the one to measure."""
    reference, resistor = resistors[0], resistors[-1]
    if abs(resistor.nominal / reference.nominal - 1) > _ALIKE:
        one, other = (format_quantity(x.nominal, "Ω") for x in (resistor, reference))
        message = f"{one} cannot stand in for the {other} of {reference.name}: a substitution "
        raise RefusedError("nominal", message + "needs two values within 1 %.", resistor)
    for item in filter(None, (*resistors, *baths.values())):
        require_dof(item)
    if not scanner:
        return
    inputs, taken = getattr(scanner.driver, "inputs", None), {}
    keys = _CHANNEL_KEYS[: 1 if scanner.four_terminal else 2]
    for one in resistors:
        require(one, *keys)
        for key in keys:
            channel = getattr(one, key)
            if inputs and channel > inputs:
                raise RefusedError(key, f"{scanner.name} has 1 to {inputs}.", one)
            if channel in taken:
                message = f"{taken[channel]} has this channel too. Give each pair of leads its own."
                raise RefusedError(key, message, one)
            taken[channel] = one.name


def select_resistor(switch: Switch, scanner: SwitchSpec, resistor: ResistorSpec) -> None:
    switch.select("A", resistor.channel or 0)
    if not scanner.four_terminal:
        switch.select("B", resistor.current_channel or 0)


def draw_place(
    sheet: Sheet,
    ends: tuple[Pair, Pair],
    resistors: Sequence[ResistorSpec],
    scanner: SwitchSpec | None,
    baths: Baths,
    volts: float,
) -> str:
    """Joins the place's current and potential `ends` to its resistors. Returns that in words."""
    is_whole = scanner is not None and scanner.four_terminal
    for end, (name, line, kind) in zip(ends, _PAIRS, strict=True):
        if scanner:
            port = f"Line A {name.lower()}" if is_whole else f"Line {line}"
            sheet.join(end, sheet.pair(scanner, port, "left"), kind, volts)
        elif not resistors:
            sheet.leave_open(*end)
    for one in resistors:
        channels = (one.current_channel, one.channel)
        for end, channel, (name, _, kind) in zip(ends, channels, _PAIRS, strict=True):
            port = f"Channel {one.channel} {name.lower()}" if is_whole else f"Channel {channel}"
            start = sheet.pair(scanner, port, "right") if scanner else end
            sheet.join(start, sheet.pair(one, name, "left"), kind, volts)
        if bath := baths.get(one.name):
            sheet.remark(f"Stand {called(one)} in {called(bath)}.")
    return called(*resistors) + (f" through {called(scanner)}" if scanner else "")


def bath_parts(resistors: Sequence[ResistorSpec], baths: Baths) -> dict[str, BathSpec | None]:
    """For a schematic: the simulator finds each resistor's bath by its place in the list."""
    return {f"bath {place}": baths.get(one.name) for place, one in enumerate(resistors)}
