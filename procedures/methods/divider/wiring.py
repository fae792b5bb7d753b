"""Which dividers are on the supply, and how they are wired."""

from collections.abc import Sequence

from ...equipment.divider import DividerSpec
from ...toolkit.wiring.schematic import Schematic
from ...toolkit.wiring.sheet import Pair, Sheet, called
from .settings import Settings, Setup


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    every = tuple(setup.channels.values())
    proofs = [(divider,) for divider in every[:-1] if settings.prove_addresses]
    groups = [*proofs, first_connected(setup, settings), every]
    distinct = [group for n, group in enumerate(groups) if group not in groups[:n]]
    return [on_the_supply(setup, settings, group) for group in distinct]


def first_connected(setup: Setup, settings: Settings) -> tuple[DividerSpec, ...]:
    alone = {"test divider warm": setup.dividers, "reference warm": (setup.reference,)}
    return alone.get(settings.test, tuple(setup.channels.values()))


def on_the_supply(setup: Setup, settings: Settings, dividers: Sequence[DividerSpec]) -> Schematic:
    """The others keep their earth and their meter, which is read to show a charge."""
    sheet, every = Sheet(), tuple(setup.channels.values())
    supply = sheet.port(setup.supply, "voltage", "right")
    sheet.lead(supply.lo, sheet.earth(), "earth")
    for divider in every:
        top = sheet.terminal(divider, "HV input", "left")
        if divider in dividers:
            sheet.lead(supply.hi, top, volts=max(map(abs, settings.voltages)))
        else:
            sheet.leave_open(top)
        sheet.lead(sheet.terminal(divider, "Earth", "left"), sheet.earth(), "earth")
        sheet.join(sheet.pair(divider, "Output"), sheet.port(divider.meter, "input"))
    sheet.sense(setup.supply, Pair(sheet.terminal(dividers[0], "HV input"), sheet.earth()))
    sheet.remark("Keep the earthing stick on the high-voltage side while you work.")
    sheet.arrange((setup.supply, sheet.earth()), every, setup.meters)
    title = "All dividers" if len(dividers) == len(every) else f"Only {called(*dividers)}"
    return sheet.schematic(
        "dividers in parallel",
        title,
        f"Earth the circuit with the earthing stick. Connect {called(*dividers)} to "
        f"{called(setup.supply)}, and no other divider. Then remove the earthing stick, and "
        "make sure that the area is clear",
        supply=setup.supply,
        dividers=dividers,
        meters=[divider.meter for divider in dividers],
    )
