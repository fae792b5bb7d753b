"""Hamon networks, from a few ohms to gigaohms."""

from .chance import text
from .draft import MAJOR, MINOR, Draft


def draw_network(draft: Draft, element: float, count: int, volts: float) -> str:
    """`volts` is the highest voltage across any of its forms."""
    chance, is_high = draft.chance, element >= 1e6
    link = chance.decades(2e-5, 5e-4) * (100 if is_high else 1)
    draft.standard(
        "network",
        "hamon network",
        elements=count,
        element=text(element, "Ω"),
        mismatch=chance.limit((30, 1000) if is_high else (10, 200), "ppm"),
        link_resistance=chance.uncertain(link, link * chance.decades(0.05, 0.3), "Ω"),
        limits={"voltage": text(volts * chance.uniform(1.15, 3), "V")},
    )
    if element < 1e3 or chance.happens(0.4):
        draft.table("network")["link_imbalance"] = chance.limit((0.1, 5), "%")
    insulation = max(1e11, count * element * 1e6) * chance.decades(1, 100)
    draft.optional(
        "network",
        MAJOR,
        insulation=text(insulation, "Ω", 2),
        alpha=chance.coefficient((0.2, 5), "ppm/K"),
    )
    per_volt = (1e-3, 0.05) if is_high else (1e-5, 1e-3)
    draft.optional(
        "network",
        MINOR,
        steadiness=chance.limit((2, 30), "mK"),
        power_coefficient=chance.coefficient((2, 100), "ppm/W"),
        voltage_coefficient=chance.coefficient(per_volt, "ppm/V", -1),
        reversal_effect=chance.limit((0.002, 0.02), "ppm"),
    )
    draft.hide("network", handling=text(chance.decades(0.005, 0.1), "K"))
    return "network"


def draw_rest(draft: Draft) -> str:
    is_hurried = draft.slips(0.3)
    draft.doubt("short rest", is_hurried)
    return draft.chance.limit((5, 120) if is_hurried else (400, 700), "s")
