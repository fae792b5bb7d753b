"""What is on the high-voltage side, and how it is wired."""

from collections.abc import Sequence

from ...equipment.divider import DividerSpec
from ...equipment.meter import MeterSpec
from ...equipment.source import SourceSpec
from ...toolkit.wiring.schematic import Box, Schematic, Terminal
from ...toolkit.wiring.sheet import Pair, Sheet, box_of, called
from .roles import Input, Reference, Setup
from .settings import Settings
from .stages import Stage, stages_of


def schematics(setup: Setup, settings: Settings) -> list[Schematic]:
    stages = stages_of(setup, settings)
    proofs = stages[0].dividers[:-1] if settings.prove_addresses else ()
    circuits = [on_the_supply(stages[0], (divider,)) for divider in proofs]
    for stage in stages:
        others = (Stage(setup, settings, divider) for divider in stage.unwatched)
        circuits += (on_the_supply(other, setup.dividers) for other in others)
        circuits.append(first_circuit(stage))
        if not stage.live_switch:
            circuits.append(on_the_supply(stage, tuple(stage.inputs.values())))
    return [one for n, one in enumerate(circuits) if not any(map(one.is_wired_like, circuits[:n]))]


def first_circuit(stage: Stage) -> Schematic:
    switched = stage.added_later if stage.live_switch else ()
    return on_the_supply(stage, stage.first_connected, switched)


def on_the_supply(
    stage: Stage, connected: Sequence[Input], switched: Sequence[DividerSpec] = ()
) -> Schematic:
    """The other dividers keep their earth and their meter, which is read to show a charge."""
    sheet, source = Sheet(), stage.source
    volts = max(map(abs, stage.levels), default=stage.probe)
    switch = stage.live_switch if switched else None
    supply = sheet.port(source, "voltage", "right")
    sheet.lead(supply.lo, sheet.earth(), "earth")
    feeds: dict[str, Terminal] = {one.name: supply.hi for one in connected}
    # Its own box, so that nobody takes the high voltage to the mainframe that works it.
    contacts = [Box(switch.name, f"HV switch, worked by {box_of(switch).title}")] if switch else []
    for box in contacts:
        sheet.lead(supply.hi, sheet.terminal(box, "Supply side", "left"), volts=volts)
        feeds |= {one.name: sheet.terminal(box, "Divider side", "right") for one in switched}
    every = (*stage.inputs.values(), *_taken_off(stage))
    for item in every:
        if isinstance(item, DividerSpec):
            _draw_divider(sheet, stage, item, feeds.get(item.name), volts)
        elif item.name in feeds:
            sheet.join(supply, sheet.port(item, "input", "left"), volts=volts)
        elif item is stage.setup.supply:
            idle = sheet.port(item, "voltage", "right")
            sheet.leave_open(idle.hi)
            sheet.lead(idle.lo, sheet.earth(), "earth")
        else:
            use = "voltage" if isinstance(item, SourceSpec) else "input"
            sheet.leave_open(*sheet.port(item, use))
    dividers = [one for one in stage.dividers if one.name in feeds]
    sheet.sense(source, Pair(sheet.terminal(dividers[0], "HV input"), sheet.earth()))
    sheet.remark("Keep the earthing stick on the high-voltage side while you work.")
    if switch:
        sheet.remark("The switch is open. Earth each side of it before you touch that side.")
    sources = [one for one in every if isinstance(one, SourceSpec)]
    middle = [one for one in every if not isinstance(one, SourceSpec)]
    meters = [d.meter for d in middle if isinstance(d, DividerSpec) and _has_meter(stage, d)]
    sheet.arrange((source, *sources, sheet.earth()), *[contacts] * len(contacts), middle, meters)
    serves = stage.reference.name in feeds or stage.reference is source
    return sheet.schematic(
        "dividers in parallel",
        _title(stage, connected, switched),
        _text(stage, connected, switched),
        supply=source,
        dividers=dividers,
        meters=[divider.meter for divider in dividers],
        reference=stage.reference if serves and not stage.is_plain else None,
        switch=switch,
        switched=switched or None,
    )


def _taken_off(stage: Stage) -> list[Reference]:
    """But for a meter that now reads the reference divider."""
    supply = [stage.setup.supply] * (stage.source.name != stage.setup.supply.name)
    off = {one.name: one for one in (*supply, *stage.idle)}.values()
    return [one for one in off if not (isinstance(one, MeterSpec) and one in stage.meters)]


def _has_meter(stage: Stage, divider: DividerSpec) -> bool:
    return divider in stage.dividers or divider.meter.name not in stage.setup.shared_meters


def _draw_divider(
    sheet: Sheet, stage: Stage, divider: DividerSpec, feed: Terminal | None, volts: float
) -> None:
    top = sheet.terminal(divider, "HV input", "left")
    if feed:
        sheet.lead(feed, top, volts=volts)
    else:
        sheet.leave_open(top)
    sheet.lead(sheet.terminal(divider, "Earth", "left"), sheet.earth(), "earth")
    if _has_meter(stage, divider):
        sheet.join(sheet.pair(divider, "Output"), sheet.port(divider.meter, "input"))
    else:
        sheet.leave_open(*sheet.pair(divider, "Output"))


def _title(stage: Stage, connected: Sequence[Input], switched: Sequence[DividerSpec]) -> str:
    if switched:
        return "Live connection"
    if len(connected) < len(stage.inputs):
        return f"Only {called(*connected)}"
    return "All dividers" if stage.is_plain else f"Against {box_of(stage.reference).title}"


def _text(stage: Stage, connected: Sequence[Input], switched: Sequence[DividerSpec]) -> str:
    reference, steps = stage.reference, ["Earth the circuit with the earthing stick."]
    if off := _taken_off(stage):
        steps.append(f"Take {called(*off)} off the high-voltage side.")
    if isinstance(reference, DividerSpec) and reference.meter.name in stage.setup.shared_meters:
        meter = called(reference.meter)
        steps.append(f"Connect {meter} to the output of {called(reference)}, and to nothing else.")
    steps.append(f"Connect {called(*connected)} to {called(stage.source)}, and no other divider.")
    if switched and (switch := stage.live_switch):
        steps[-1] = steps[-1].replace(", and no other divider.", " directly, and")
        steps.append(
            f"{called(*switched)} through the high-voltage switch that {called(switch)} works."
        )
    return " ".join(
        [*steps, "Then remove the earthing stick, and make sure that the area is clear"]
    )
