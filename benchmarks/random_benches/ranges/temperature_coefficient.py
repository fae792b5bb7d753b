"""Temperature runs: 1 Ω to 10 kΩ on a bridge or an ohmmeter, over ±2 K to ±5 K.

The lags are short, so that a bench costs a few hours. Only their ratio to the waits matters.
"""

from ..chance import Table, text
from ..coefficients import bridge_settings, draw_pair_on_bridge, draw_probe
from ..draft import MAJOR, MINOR, Draft
from ..instruments import draw_meter, draw_scanner
from ..resistors import draw_bath, draw_resistor

PROCEDURE = "temperature-coefficient"
# The plateaux, as parts of the reach.
_COURSES = {
    (0, -1, 0, 1, 0): 1,
    (0, 1, 0.5, 0, -1, -0.5, 0): 2,
    (-1, 0, 1, 0, -1): 0.5,
    (0, -0.5, -1, -0.5, 0, 0.5, 1, 0.5, 0): 2,
}


def draw(draft: Draft) -> None:
    chance = draft.chance
    roles, settings = _on_ohmmeter(draft) if chance.happens(0.15) else _on_bridge(draft)
    middle = float(draft.table("RX")["reference_temperature"].split()[0])
    reach, rate = chance.choice((2, 3, 3, 4, 5)), chance.decades(0.01, 0.03)
    limits = [text(middle + sign * (reach + 1), "°C") for sign in (-1, 1)]
    draft.table("RX")["temperature_limits"] = limits
    draft.standard("box", "bath")
    draft.table(chance.choice(("box", "RX")))["thermometer"] = draw_probe(draft, "prt")
    if "thermometer" not in draft.table("box"):
        draft.table("box")["temperature"] = chance.uncertain(middle, 0.03, "°C", "K")
    draft.optional("box", MAJOR, uniformity=chance.limit((0.001, 0.02), "K"))
    draft.optional("prt", MINOR, slope_error=chance.limit((0.005, 0.05), "%"))
    model = chance.among({"Fluke 7341": 4, "Arroyo TECSource": 4, "manual bath": 2})
    rest = text(middle, "°C")
    draft.instrument("control", model, bath="box", resting_temperature=rest)
    draft.table("control")["temperature_limits"] = limits
    if model != "manual bath":
        draft.table("control")["address"] = "ASRL20::INSTR"
    draft.hide("control", rate=text(rate, "K/s"))
    lag = chance.decades(10, 60)
    loop = chance.signed(0.003, 0.1) if chance.happens(0.5) else 0.0
    draft.hide("RX", thermal_lag=text(lag, "s"), hysteresis=text(loop, "ppm"))
    draft.hide("prt", thermal_lag=text(lag * chance.uniform(0.1, 0.5), "s"))
    if chance.happens(0.4):
        draft.table("RS")["thermometer"] = draw_probe(draft, "prt2")
    bath = chance.happens(0.7) and draw_bath(draft)
    draft.roles(resistor="RX", reference="RS", controller="control", reference_bath=bath, **roles)
    is_hurried = draft.slips(0.4)
    draft.doubt("short soak", is_hurried)
    if is_hurried:
        draft.hide("RX", thermal_lag=text(lag * chance.decades(3, 20), "s"))
    course = [text(middle + reach * part, "°C") for part in chance.among(_COURSES)]
    draft.step(settings | {"temperatures": course, "soak": text(1 / rate + 9 * lag, "s")})


def _on_bridge(draft: Draft) -> tuple[Table, Table]:
    amperes = draw_pair_on_bridge(draft, draft.chance.decades(3e-4, 1e-2), {1: 5, 10: 3, 0.1: 2})
    return {"bridge": "bridge"}, bridge_settings(draft) | {"current": text(amperes, "A")}


def _on_ohmmeter(draft: Draft) -> tuple[Table, Table]:
    ohms = draft.chance.choice((1e3, 1e4))
    for number, name in enumerate(("RX", "RS")):
        draw_resistor(draft, name, ohms, 1.2, is_reference=name == "RS")
        draft.table(name).update(channel=1 + 2 * number, current_channel=2 + 2 * number)
    meter = draw_meter(draft, "dmm", "HP 3458A", needs_gain=False)
    settings = {"blocks": 4, "readings": 3, "settling": "12 s", "nplc": 50}
    return {"meter": meter, "scanner": draw_scanner(draft, "scanner")}, settings
