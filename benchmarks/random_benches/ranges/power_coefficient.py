"""Power runs: 1 Ω to 10 kΩ on a bridge, with up to 3 mW to 15 mW."""

from ..chance import text
from ..coefficients import bridge_settings, draw_pair_on_bridge, draw_probe
from ..draft import Draft
from ..resistors import draw_bath

PROCEDURE = "power-coefficient"


def draw(draft: Draft) -> None:
    chance = draft.chance
    amperes = draw_pair_on_bridge(draft, chance.decades(3e-3, 1.5e-2), {10: 7, 1: 3})
    is_hurried, lag = draft.slips(0.4), chance.decades(3, 60)
    draft.doubt("short heating", is_hurried)
    for name in ("RX", "RS"):
        draft.hide(name, heating_time=text(lag * (chance.decades(5, 50) if is_hurried else 1), "s"))
    bath = chance.happens(0.8) and draw_bath(draft)
    if chance.happens(0.3):
        draft.table("RX")["thermometer"] = draw_probe(draft, "prt")
    draft.roles(bridge="bridge", resistor="RX", reference="RS", bath=bath, reference_bath=bath)
    settings = {
        "low_current": text(amperes * chance.choice((0.5, 0.5, 0.707, 0.3)), "A", 3),
        "high_current": text(amperes, "A"),
        "cycles": chance.choice((1, 2, 2)),
        "heating": text(5 * lag, "s"),
    }
    draft.step(bridge_settings(draft) | settings)
