"""What the runs for coefficients share: a pair of resistors on a bridge, and probes."""

import math

from .chance import Table, text
from .draft import MINOR, Draft
from .resistors import draw_resistor

_SMALLER_OHMS = {1: 3, 10: 2, 100: 2, 1e3: 2}


def draw_pair_on_bridge(draft: Draft, watts: float, ratios: dict[float, float]) -> float:
    """RX and RS, which is one of the `ratios` times larger. Returns the highest current in RX."""
    chance = draft.chance
    smaller, ratio = chance.among(_SMALLER_OHMS), chance.among(ratios)
    ohms = smaller / min(ratio, 1)
    amperes = float(f"{math.sqrt(watts * smaller) / ohms:.2g}")
    for name, nominal in (("RX", ohms), ("RS", ohms * ratio)):
        draw_resistor(draft, name, nominal, amperes * ohms, is_reference=name == "RS")
    model = chance.among({"MI 6010": 0.85, "manual ratio bridge": 0.15})
    error = chance.uncertain(0, chance.decades(0.01, 0.1), "ppm")
    stated = [{"ratio": max(ratio, 1 / ratio), "error": error}]
    draft.instrument("bridge", model, limits={"current": "150 mA"}, ratios=stated)
    draft.optional("bridge", MINOR, current_dependence=chance.limit((0.001, 0.01), "ppm"))
    return amperes


def bridge_settings(draft: Draft) -> Table:
    chance = draft.chance
    return {
        "reversal_time": text(chance.choice((4, 4, 6, 8)), "s"),
        "ratios": chance.randint(3, 6),
        "discard": chance.randint(1, 2),
        "blocks": chance.choice((3, 3, 4)),
    }


def draw_probe(draft: Draft, name: str) -> str:
    chance, probes = draft.chance, draft.bench["standards"].values()
    if "readout" not in draft.bench["instruments"]:
        models = {"Fluke 1594A": 5, "Fluke 1529": 4, "manual thermometer": 1}
        draft.instrument("readout", chance.among(models))
    channel = 1 + sum(table["kind"] == "probe" for table in probes)
    accuracy = chance.limit((0.002, 0.03), "K")
    draft.standard(name, "probe", thermometer="readout", channel=channel, accuracy=accuracy)
    return name
