"""A divider of one to five modules, from certificates or measured, and perhaps measured whole."""

import copy
import math

from metrobench.analysis.quantities import parse_quantity

from ..chance import Table, text
from ..draft import MAJOR, MINOR, Draft
from . import divider, wheatstone

PROCEDURE = "divider-arms"
_COEFFICIENTS = ("alpha", "beta", "voltage_coefficient", "power_coefficient")


def draw(draft: Draft) -> None:
    chance, steps = draft.chance, draft.sequence["steps"]
    is_direct, is_measured = (draft.repeat == 1 and chance.happens(p) for p in (0.25, 0.15))
    doubts = list(draft.doubts)
    divider.draw(draft, {"prompt": 0.85, "settled": 0.15})
    del steps[is_direct:]
    if not is_direct:
        draft.doubts[:] = doubts
    for step in steps:
        del step["settings"]["levels"][2:]
    draft.bench["roles"]["divider"]["dividers"] = ["DUT"]
    table = draft.table("DUT")
    rated, ohms = parse_quantity(table["rated_voltage"], "V"), _ohms(table)
    count = chance.among({1: 3, 2: 2} | ({} if is_measured else {3: 1, 5: 1}))
    names = ["RX", *(f"RX{n}" for n in range(2, count + 1))]
    each = float(f"{ohms / count:.4g}")
    if is_measured:
        _measure(draft, names, each)
    draft.procedure, draft.judges_others = PROCEDURE, False
    alphas = [_arm(draft, name, each, rated / count, 1.0) for name in names]
    low = count * each / (table["nominal"] - 1)
    low_alpha, low_u = _arm(draft, "LV", low, rated / table["nominal"], 0.03)
    alpha = sum(value for value, _ in alphas) / count - low_alpha
    u = math.hypot(low_u, *(u / count for _, u in alphas))
    draft.unstated("DUT").clear()
    draft.bench["simulation"]["hidden"]["DUT"].clear()
    table |= {"high_arm": names, "low_arm": "LV"}
    table["alpha"] = {"value": text(alpha, "ppm/K"), "u": text(u, "ppm/K")}
    parallel = 1 / (1 / low + 1 / (count * each))
    table["output_resistance"] = {"value": text(parallel, "Ω", 8), "u": "50 ppm"}
    tau = {"value": text(chance.decades(100, 400), "s"), "half_width": chance.limit((5, 30), "%")}
    draft.optional("DUT", MAJOR, leakage=chance.limit((0.2, 5), "ppm"), time_constant=tau)
    draft.roles(divider="DUT")
    draft.step(_settings(draft, rated))


def _ohms(table: Table) -> float:
    return parse_quantity(table["resistance"], "Ω")


def _measure(draft: Draft, names: list[str], ohms: float) -> None:
    """Each module on one bridge, against the same reference."""
    steps, before = draft.sequence["steps"], len(draft.sequence["steps"])
    draft.procedure = wheatstone.PROCEDURE
    wheatstone.draw(draft, {ohms: 1})
    step = next(one for one in steps[before:] if "procedure" in one)
    steps[before:] = [step]
    for name in names[1:]:
        draft.bench["standards"][name] = copy.deepcopy(draft.table("RX"))
        draft.table(name).pop("thermometer", None)
        draft.unstated(name).update(copy.deepcopy(draft.unstated("RX")))
        steps.append(step | {"name": f"{step['name']}, {name}", "roles": {"resistor": name}})


def _arm(draft: Draft, name: str, ohms: float, volts: float, stress: float) -> tuple[float, float]:
    """Returns its alpha and that one's uncertainty. `stress` scales what the voltage does to it."""
    chance = draft.chance
    is_measured = name in draft.bench["standards"]
    if not is_measured:
        draft.standard(name, "resistor", nominal=text(ohms, "Ω", 8))
        value = ohms * (1 + 1e-6 * chance.signed(3, 50))
        draft.table(name)["value"] = chance.uncertain(value, chance.decades(0.3, 5), "Ω", "ppm")
    table = draft.table(name)
    for key in (*_COEFFICIENTS, "drift"):
        table.pop(key, None)
        draft.unstated(name).pop(key, None)
    if "calibrated" not in table:
        draft.date(name)
    table["reference_temperature"] = text(draft.set_point, "°C")
    alpha = chance.signed(0.1, 3)
    u = abs(alpha) * chance.decades(0.03, 0.5)
    by_volt, by_watt = stress / volts, stress * ohms / volts**2
    draft.optional(
        name,
        MAJOR,
        drift=chance.coefficient((0.2, 5), "ppm/year"),
        alpha=chance.uncertain(alpha, u, "ppm/K"),
        voltage_coefficient=chance.coefficient((2 * by_volt, 50 * by_volt), "ppm/V"),
        power_coefficient=chance.coefficient((3 * by_watt, 100 * by_watt), "ppm/W"),
        coefficient_voltage=text(1.01 * volts, "V"),
    )
    draft.optional(name, MINOR, beta=chance.coefficient((0.002, 0.06), "ppm/K^2", -1))
    return alpha, u


def _settings(draft: Draft, rated: float) -> Table:
    chance = draft.chance
    shares = chance.sample((0.01, 0.1, 0.5, 1, -1), 1 if draft.repeat > 1 else chance.randint(1, 3))
    settings: Table = {"levels": [text(share * rated, "V") for share in shares]}
    settings["timing"] = chance.choice(("prompt", "settled"))
    if settings["timing"] == "prompt" and chance.happens(0.4):
        settings["since_applied"] = chance.limit((5, 300), "s")
    if chance.happens(0.6):
        away = chance.uniform(4, 8) if draft.slips(0.2) else chance.uniform(-1, 1)
        draft.doubt("far from the arms' temperature", away > 3)
        settings["temperature"] = text(draft.set_point + away, "°C")
    if chance.happens(0.2):
        settings["load"] = chance.limit((10, 100), "GΩ")
    return settings
