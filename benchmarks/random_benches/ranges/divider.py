"""Dividers of 10 kV to 300 kV: the scale factor, prompt or settled, and the stability tests."""

from collections.abc import Mapping

from ..chance import Table, text
from ..draft import MAJOR, Draft
from ..instruments import draw_calibrator, draw_meter, gain_of, meter_models

PROCEDURE = "divider"
_WATTS = 350.0  # of the simulated supply
_STABILITY = ("both cold", "test divider warm", "reference warm")
_KINDS = {"prompt": 0.68, "settled": 0.17, "stability": 0.15}
_SWITCHES = {"Keysight 34970A": 101, "Keysight 34980A": 1001, "Keithley 3706A": 2101}


def draw(draft: Draft, kinds: Mapping[str, float] = _KINDS) -> None:
    draft.procedure, chance = PROCEDURE, draft.chance
    is_stability = set(kinds) == {"stability"}
    top = chance.among({10e3: 1, 30e3: 1, 50e3: 1, 100e3: 3, 200e3: 3, 300e3: 1})
    names = ["REF", "DUT", "DUT2"][: chance.among({2: 0.85, 3: 0.15})]
    models = meter_models(draft, len(names), 100)
    slowest = max(_divider(draft, *pair, top) for pair in zip(names, models, strict=True))
    limits = {"voltage": text(top, "V"), "current": text(0.95 * _WATTS / top, "A", 2)}
    limits["ramp"] = text(top / chance.decades(10, 60), "V/s", 2)
    model = chance.among({"FuG": 0.7, "Heinzinger PNC": 0.3})
    polarity = chance.among({"both": 0.8 * (model == "FuG"), "positive": 0.1, "negative": 0.1})
    draft.instrument("supply", model, limits=limits, polarity=polarity)
    draft.hide("supply", rating=text(top, "V"))
    others = _other_references(draft, top) if chance.happens(0.5 - 0.35 * is_stability) else []
    switch = chance.happens(0.6 if is_stability else 0.15) and _switch(draft, top)
    draft.roles(
        supply="supply", reference="REF", dividers=names[1:], other_references=others, switch=switch
    )
    signs = {"both": (1, -1), "positive": (1,), "negative": (-1,)}[polarity]
    sizes = [share * top for share in (0.01, 0.05, 0.25, 0.5, 0.75, 1)]
    if others:
        sizes = [500.0, 1000.0, *(volts for volts in sizes[1:] if volts > 1000)]
    levels = [sign * volts for sign in signs for volts in sizes]
    for number in range(draft.step_count()):
        kind = chance.among(kinds if draft.repeat == 1 else {"prompt": 0.8, "settled": 0.2})
        _step(draft, kind, levels, slowest, is_first=not number)


def _other_references(draft: Draft, top: float) -> list[str]:
    """A smaller divider, a meter alone and a calibrator. The meters may be the reference's own."""
    chance, names = draft.chance, []
    if chance.happens(0.5):
        _divider(draft, "REF2", meter_models(draft, 1, 100)[0], top * chance.choice((0.25, 0.5)))
        names.append("REF2")
        if chance.happens(0.4):
            draft.table("REF2")["meter"] = "dmm_ref"
    low = chance.among({"meter": 0.5, "calibrator": 0.4, "": 0.1 * bool(names)})
    if low == "meter":
        is_able = draft.table("dmm_ref")["model"] in ("HP 3458A", "Fluke 8508A")
        name = "dmm_ref"
        if not (is_able and chance.happens(0.4)):
            name = draw_meter(draft, "dmm_alone", meter_models(draft, 1, 1000)[0])
        draft.optional(name, MAJOR, self_heating=chance.limit((1, 12), "ppm"))
        names.append(name)
    elif low:
        names.append(draw_calibrator(draft, low, 1000))
        draft.date(low)
        draft.table(low)["gain"] = gain_of(draft, (1, 8))
        draft.table(low)["stability"] = chance.limit((1, 15), "ppm")
        draft.table(low)["offset"] = chance.limit((0.3, 2), "mV")
    return names


def _switch(draft: Draft, top: float) -> str:
    """Some may not close under the highest levels, and some under none."""
    chance, model = draft.chance, draft.chance.choice(list(_SWITCHES))
    keys: Table = {"limits": {"voltage": text(top, "V"), "current": "1 A"}}
    if share := chance.among({1: 0.75, 0.5: 0.15, 0: 0.1}):
        keys["live_voltage"] = text(share * top, "V")
    connections = [{"name": "closed", "relays": [_SWITCHES[model]]}]
    return draft.instrument("switch", model, connections=connections, **keys)


def _step(draft: Draft, kind: str, levels: list[float], slowest: float, is_first: bool) -> None:
    chance = draft.chance
    rest = slowest * (chance.decades(0.02, 2) if draft.slips(0.4) else chance.uniform(4, 8))
    settings: Table = {"cool_down": text(rest, "s", 3), "readings": chance.randint(10, 32)}
    settings["nplc"] = chance.choice((5, 10, 10, 20))
    settings["starts_cold"] = chance.happens(0.5) if is_first else draft.slips(0.6)
    draft.doubt("no time to cool", rest < 3 * slowest or (settings["starts_cold"] and not is_first))
    if draft.repeat > 1:
        settings["starts_cold"] = False
    if kind == "stability":
        interval = chance.choice((60, 120, 300))
        settings |= {
            "test": chance.choice(_STABILITY),
            "stability_level": text(chance.choice([v for v in levels if abs(v) > 4e3]), "V"),
            "stability_interval": text(interval, "s"),
            "stability_duration": text(interval * chance.randint(2, 6), "s"),
            "warm_up": text(slowest * chance.uniform(2, 6), "s", 3),
        }
    else:
        is_settled = kind == "settled"
        count = 1 if draft.repeat > 1 else chance.randint(1, 2 if is_settled else 5)
        settings["levels"] = [text(volts, "V") for volts in chance.sample(levels, count)]
        delay = chance.decades(0.1, 300) if draft.slips(0.4) else chance.decades(5, 60)
        settings["delay"] = text(delay, "s")
        draft.doubt("short delay", delay < 5)
        if is_settled:
            settings |= {"timing": "settled", "nplc": 50, "readings": 10}
            settings["drift_limit"] = chance.limit((0.2, 1), "ppm/min")
    draft.step(settings)


def _divider(draft: Draft, name: str, model: str, top: float) -> float:
    """Returns the time constant of its self-heating."""
    chance, is_reference = draft.chance, name.startswith("REF")
    rated = top * chance.choice((1, 1, 1.2, 2))
    outputs = {1: 2, 2: 1, 10: 5, 20: 1, 100: 0.5}
    nominal = float(f"{rated / chance.among(outputs):.1g}")
    ohms = float(f"{rated / chance.decades(50e-6, 600e-6):.2g}")
    high_load = 1e7 * (1 + chance.gauss(0, 0.002))
    draft.standard(
        name,
        "divider",
        meter=draw_meter(draft, f"dmm_{name.lower()}", model),
        rated_voltage=text(rated, "V"),
        resistance=text(ohms, "Ω"),
        nominal=nominal,
        output_resistance=chance.uncertain(ohms / nominal, chance.decades(0.02, 0.5), "Ω", "%"),
        low_range_load=chance.limit((10, 100), "GΩ"),
        high_range_load=chance.uncertain(high_load, chance.decades(0.003, 0.1), "Ω", "%"),
    )
    table, seconds = draft.table(name), chance.decades(100, 1200)
    factor = nominal * (1 + 1e-6 * chance.signed(3, 500))
    heating = chance.signed(2, 40) if is_reference else chance.signed(5, 200)
    alpha = chance.coefficient((0.1, 3) if is_reference else (0.3, 10), "ppm/K")
    draft.optional(name, MAJOR, alpha=alpha)
    table["reference_temperature"] = text(draft.set_point, "°C")
    if not is_reference:
        draft.hide(name, scale_factor=text(factor, "V/V", 12), self_heating=text(heating, "ppm"))
        draft.hide(name, time_constant=text(seconds, "s"))
        return seconds
    draft.date(name)
    draft.optional(name, MAJOR, drift=chance.coefficient((0.3, 10), "ppm/year"))
    table["scale_factor"] = chance.uncertain(factor, chance.decades(1, 20), "V/V", "ppm")
    table["linearity"] = chance.limit((0.5, 10), "ppm")
    table["self_heating"] = chance.uncertain(
        heating, abs(heating) * chance.decades(0.03, 0.3), "ppm"
    )
    table["time_constant"] = {"value": text(seconds, "s"), "half_width": chance.limit((5, 30), "%")}
    return seconds
