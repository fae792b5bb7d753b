"""V/I reversal through a relay switch, with up to three idle resistors on it."""

from metrobench.analysis.quantities import parse_quantity

from ..chance import text
from ..draft import Draft
from . import vi_reversal

PROCEDURE = "vi-reversal-switched"
# With what is added to a relay's row and column.
_MODELS = {
    "Keysight 34970A": 100,
    "Keysight 34972A": 200,
    "Keysight 34980A": 1000,
    "Keithley 3706A": 2100,
}
_FACTORS = {1: 3, 10: 2, 0.1: 2, 100: 0.5, 0.01: 0.5}


def draw(draft: Draft) -> None:
    draft.procedure, chance = vi_reversal.PROCEDURE, draft.chance
    vi_reversal.draw(draft)
    names, ohms = ["RX"], parse_quantity(draft.table("RX")["nominal"], "Ω")
    for number in range(chance.randint(0, 3)):
        nominal = ohms * chance.among(_FACTORS)
        names.append(draft.standard(f"idle{number}", "resistor", nominal=text(nominal, "Ω")))
    model = chance.choice(list(_MODELS))
    base, columns = _MODELS[model], range(2, 2 + len(names))
    compare, read = base + 11, base + 41
    drive, earth = ([base + 10 * row + column for column in columns] for row in (2, 3))
    ports = [("calibrator", [compare]), ("calibrator", drive), ("earth", earth), ("ulca", [read])]
    ports += [("dmm_output", [compare, read])]
    ports += [(name, list(pair)) for name, *pair in zip(names, drive, earth, strict=True)]
    sets = {"gains": [compare, *earth], "zero": [read, *earth], "RX": [read, drive[0], *earth[1:]]}
    draft.instrument(
        "switch",
        model,
        limits={"voltage": chance.among({"300 V": 3, "1 kV": 1}), "current": "1 A"},
        thermal_emf=chance.limit((3e-8, 1e-5), "V"),
        insulation=chance.limit((1e9, 1e13), "Ω"),
        contact_resistance=chance.limit((0.1, 10), "Ω"),
        settling=chance.limit((0.1, 30), "s"),
        ports=[
            {"name": f"Port {n}", "item": item, "relays": r} for n, (item, r) in enumerate(ports)
        ],
        connections=[{"name": name, "relays": relays} for name, relays in sets.items()],
    )
    draft.bench["roles"][draft.procedure] |= {"switch": "switch", "resistors": names}
