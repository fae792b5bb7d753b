"""The Hamon transfer: 100:1 and 10:1, up and down, on a bridge or on an ohmmeter."""

import math

from ..chance import text
from ..draft import MINOR, Draft
from ..networks import draw_network, draw_rest
from ..resistors import draw_bath
from ..substitutes import (
    TEST_CURRENTS,
    draw_four_wire_scanner,
    draw_ohmmeter,
    draw_substitutes,
    draw_visits,
)

PROCEDURE = "hamon"
# The low and the high resistor, in elements.
_STEPS = {(0.1, 10): 4, (1, 10): 1, (0.1, 1): 1}


def draw(draft: Draft) -> None:
    chance = draft.chance
    is_bridge, step = chance.happens(0.55), chance.among(_STEPS)
    element = chance.choice((10, 100, 1e3) if is_bridge else (100, 1e3, 1e4, 1e5))
    ohms = [round(share * element) for share in step]
    amperes = float(f"{math.sqrt(chance.decades(1e-5, 5e-4) / element):.2g}")
    if is_bridge:
        volts = [{0.1: 1, 1: 3, 10: 10}[share] * amperes * element for share in step]
    else:
        volts = [value * TEST_CURRENTS[value] for value in ohms]
    first, second = chance.sample((0, 1), 2)
    roles = draw_substitutes(draft, (ohms[first], ohms[second]), (volts[first], volts[second]))
    roles["network"] = draw_network(draft, element, 10, max(volts))
    if is_bridge:
        roles["bridge"] = _bridge(draft)
        settings = {"current": text(amperes, "A"), "cycles": chance.choice((3, 4, 6))}
        settings |= {"ratios": chance.randint(3, 6), "discard": chance.randint(1, 3)}
    else:
        roles["meter"] = draw_ohmmeter(draft)
        if chance.happens(0.6):
            roles["scanner"] = draw_four_wire_scanner(draft, "RS", "RX", "network")
        settings = draw_visits(draft, 15.0)
    draft.roles(**roles, bath=chance.happens(0.7) and draw_bath(draft))
    draft.step(settings | {"rest": draw_rest(draft)})


def _bridge(draft: Draft) -> str:
    chance = draft.chance
    for name in ("RS", "RX"):
        draft.optional(name, MINOR, reversal_effect=chance.limit((0.002, 0.03), "ppm"))
    ratios = [{"ratio": 1, "error": chance.uncertain(0, chance.decades(0.01, 0.1), "ppm")}]
    return draft.instrument("bridge", "MI 6010", limits={"current": "150 mA"}, ratios=ratios)
