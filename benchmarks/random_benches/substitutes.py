"""What the methods that put one resistor in the place of another have in common."""

from .chance import Table, text
from .draft import MINOR, Draft
from .instruments import draw_meter, draw_scanner
from .resistors import draw_resistor

# Ohmmeters, and the highest test current on the range for each value.
OHMMETERS = {"HP 3458A": 0.7, "Fluke 8508A": 0.3}
TEST_CURRENTS = {10: 1e-2, 100: 1e-2, 1e3: 1e-3, 1e4: 1e-4, 1e5: 1e-4, 1e6: 1e-5}


def draw_substitutes(draft: Draft, ohms: tuple[float, float], volts: tuple[float, float]) -> Table:
    """The roles of a reference and a resistor. Some references have no known value."""
    has_value = draft.chance.happens(0.6)
    draw_resistor(draft, "RS", ohms[0], volts[0], is_reference=has_value)
    draw_resistor(draft, "RX", ohms[1], volts[1], is_reference=False)
    for name in ("RS", "RX"):
        draft.optional(name, MINOR, insulation=draft.chance.limit((0.1, 100), "TΩ"))
    return {"reference": "RS", "resistor": "RX"}


def draw_second_reference(draft: Draft, ohms: float, volts: float) -> list[str]:
    """Its name, if there is one. The first reference needs a value for that."""
    if "value" not in draft.table("RS") or not draft.chance.happens(0.2):
        return []
    draw_resistor(draft, "RS2", ohms, volts, is_reference=True)
    draft.optional("RS2", MINOR, insulation=draft.chance.limit((0.1, 100), "TΩ"))
    return ["RS2"]


def draw_four_wire_scanner(draft: Draft, *names: str) -> str:
    chance = draft.chance
    channels = chance.sample(range(1, 17), 2 * len(names))
    for name in names:
        draft.table(name).update(channel=channels.pop(), current_channel=channels.pop())
    draft.optional(
        draw_scanner(draft, "scanner"),
        MINOR,
        thermal_emf=chance.limit((5, 50), "nV"),
        insulation=chance.limit((1, 100), "TΩ"),
    )
    return "scanner"


def draw_ohmmeter(draft: Draft) -> str:
    draw_meter(draft, "dmm", draft.chance.among(OHMMETERS), needs_gain=False)
    draft.optional("dmm", MINOR, offset=draft.chance.limit((0.1, 1), "µV"))
    return "dmm"


def draw_visits(draft: Draft, needed: float) -> Table:
    """`needed` is the settling, in seconds, that a careful operator allows at least."""
    chance = draft.chance
    is_hurried = draft.slips(0.4)
    draft.doubt("hurried", is_hurried)
    settling = needed * (chance.decades(0.05, 0.7) if is_hurried else chance.uniform(1, 2))
    settings = {"settling": text(settling, "s", 2), "nplc": chance.choice((2, 5, 10, 10))}
    return settings | {"readings": chance.randint(4, 10), "cycles": chance.choice((4, 5, 6, 8))}
