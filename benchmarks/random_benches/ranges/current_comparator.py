"""The current comparator: 0.1 Ω to 12.9 kΩ, at 1:1 to 13:1 either way, with 0.1 mW to 10 mW."""

import math

from ..chance import text
from ..draft import MINOR, Draft
from ..instruments import draw_scanner
from ..resistors import draw_bath, draw_resistor

PROCEDURE = "current-comparator"
_SMALLER_OHMS = {0.1: 1, 1: 3, 10: 2, 100: 2, 1e3: 2, 1e4: 3}
_RATIOS = {1: 5, 10: 4, 12.9064: 0.5, 2.5: 0.5, 1.29064: 0.5}
_HIGHEST_OHMS, _MOST_CURRENT = 13e3, 0.14


def draw(draft: Draft) -> None:
    chance = draft.chance
    smaller = chance.among(_SMALLER_OHMS)
    ratio = chance.among({r: w for r, w in _RATIOS.items() if r * smaller <= _HIGHEST_OHMS})
    volts = min(math.sqrt(chance.decades(1e-4, 1e-2) * smaller), _MOST_CURRENT * smaller)
    ohms, reference = chance.sample((smaller, smaller * ratio), 2)
    amperes = float(f"{volts / ohms:.2g}")
    names = ["RX", "RS", *["RS2"] * chance.happens(0.3)]
    for name in names:
        is_reference = name != "RX"
        draw_resistor(
            draft, name, reference if is_reference else ohms, amperes * ohms, is_reference
        )
        draft.optional(name, MINOR, insulation=chance.limit((0.1, 100), "TΩ"))
        draft.optional(name, MINOR, reversal_effect=chance.limit((0.002, 0.03), "ppm"))
        draft.hide(name, heating_time=chance.limit((3, 3000) if draft.slips(0.5) else (3, 40), "s"))
    model = chance.among({"MI 6010": 0.85, "manual ratio bridge": 0.15})
    draft.instrument("bridge", model, limits={"current": "150 mA"})
    u = chance.decades(0.01, 0.1)
    error = chance.uncertain(chance.choice((0, chance.gauss(0, 2 * u))), u, "ppm")
    draft.table("bridge")["ratios"] = [{"ratio": ratio, "error": error}]
    bath = chance.among({"bath": 5, "reference_bath": 1, "resistor_bath": 1, "": 3})
    draft.roles(
        bridge="bridge",
        resistor="RX",
        reference="RS",
        second_reference="RS2" in names and "RS2",
        scanner=chance.happens(0.6) and _scanner(draft, names),
        **({bath: draw_bath(draft)} if bath else {}),
    )
    for share in (1, 0.7)[: draft.step_count()]:
        blocks = chance.choice((2, 3)) if draft.slips(0.3) else chance.choice((4, 4, 6, 8))
        draft.step(
            {
                "current": text(share * amperes, "A"),
                "reversal_time": text(chance.choice((4, 6, 8, 12)), "s"),
                "blocks": blocks,
                "ratios": chance.randint(3, 8),
                "discard": chance.randint(1, 3),
                "interchange": chance.happens(0.8),
                "check_reversal": chance.happens(0.5),
            }
        )


def _scanner(draft: Draft, names: list[str]) -> str:
    chance = draft.chance
    for name, channel in zip(names, chance.sample(range(1, 17), len(names)), strict=True):
        draft.table(name)["channel"] = channel
    draft.table(draw_scanner(draft, "scanner"))["four_terminal"] = True
    draft.optional("scanner", MINOR, insulation=chance.limit((1, 100), "TΩ"))
    return "scanner"
