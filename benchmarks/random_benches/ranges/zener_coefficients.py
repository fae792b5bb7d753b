"""A Zener in a chamber: its temperature, its pressure or its humidity.

The lags are short, so that a bench costs an hour or two. Only their ratio to the soak matters.
"""

from ..chance import text
from ..draft import MAJOR, MINOR, Draft
from ..room import draw_sensor
from ..zeners import draw_pair_roles, draw_pair_settings, draw_zener

PROCEDURE = "zener-coefficients"
# The plateaux, as parts of the reach.
_COURSES = (
    (-1, 1, -1, 1, -1),
    (0, -1, 1, -1, 1, 0),
    (0, -1, 0, 1, 0, -1, 0),
    (1, -1, 0.5, -0.5, 1, -1, 0, 1),
)
# The setting, its middle, the span of its reach, and its unit.
_VARIED = {
    "temperature": ("temperatures", 23, (3, 6), "°C"),
    "pressure": ("pressures", 950, (25, 100), "hPa"),
    "humidity": ("humidities", 45, (12, 25), "%"),
}


def draw(draft: Draft) -> None:
    chance = draft.chance
    volts, quantity = chance.among({10.0: 0.7, 1.018: 0.3}), chance.choice(list(_VARIED))
    for channel, name in enumerate(("Z", "X"), 1):
        draw_zener(draft, name, channel, volts, is_on_mains=False)
        draft.hide(name, departure=text(chance.gauss(0, 5), "ppm"))
        draft.date(name)
        drift = {"value": text(chance.signed(0.1, 200) * volts, "µV/year"), "u": 0}
        draft.unstated(name)["outputs"][0]["drift"] = drift
    draft.table("X")["temperature_limits"] = ["15 °C", "31 °C"]
    _chamber(draft, quantity)
    has_meter = quantity == "temperature" or not draft.leaves_out("thermistor_meter", MINOR)
    roles = draw_pair_roles(draft, has_meter, chance.happens(0.4))
    draft.roles(standard="X", reference="Z", controller="control", chamber_sensor="inside", **roles)
    soak = chance.decades(200, 800)
    draft.hide("X", thermal_lag=text(soak * chance.decades(0.05, 1), "s"))
    if quantity == "humidity" or chance.happens(0.3):
        lag = soak * chance.decades(0.1, 1.5)
        stated = {"value": text(lag, "s"), "u": text(lag * chance.decades(0.03, 0.2), "s")}
        is_stated = quantity != "humidity" or not draft.leaves_out("humidity_lag", MAJOR)
        (draft.table("X") if is_stated else draft.unstated("X"))["humidity_lag"] = stated
    if quantity == "pressure" and draft.slips(0.3):
        draft.hide("X", pressure_lag=text(soak * chance.decades(0.1, 2), "s"))
        draft.doubt("short soak")
    key, middle, span, unit = _VARIED[quantity]
    reach = chance.uniform(*span)
    course = [text(middle + reach * part, unit) for part in chance.choice(_COURSES)]
    settings = {key: course, "soak": text(soak, "s"), "cycles": chance.randint(1, 2)}
    draft.step(draw_pair_settings(draft, volts) | settings)


def _chamber(draft: Draft, quantity: str) -> None:
    chance = draft.chance
    draft.standard("box", "bath", temperature={"value": "23 °C", "half_width": "0.3 K"})
    draft.optional("box", MINOR, feedthrough_emf=chance.limit((0.3, 5), "nV/K"))
    models = ("manual chamber", "Fluke 7341", "Arroyo TECSource")
    model = chance.choice(models) if quantity == "temperature" else models[0]
    limits = {"temperature_limits": ["16 °C", "30 °C"], "resting_temperature": "23 °C"}
    table = draft.table(draft.instrument("control", model, bath="box", **limits))
    if model == models[0]:
        table.update(pressure_limits=["750 hPa", "1100 hPa"], humidity_limits=["15 %", "75 %"])
        rates = chance.limit((60, 200), "Pa/s"), chance.limit((0.2, 0.5), "%/s")
        draft.hide("control", pressure_rate=rates[0], humidity_rate=rates[1])
    else:
        table["address"] = "ASRL20::INSTR"
    draft.hide("control", rate=text(chance.decades(0.04, 0.1), "K/s"))
    other = "Vaisala PTB330" if quantity == "pressure" else "Fluke 1620A"
    draw_sensor(draft, "inside", chance.choice(("Vaisala PTU300", other)))
    draft.table("inside")["serial"] = "K2"
    span = (0.05, 0.3) if quantity == "pressure" else (0.5, 4)
    draft.optional("inside", MINOR, slope_error=chance.limit(span, "%"))
