"""The resistance ratio: 0.1 Ω to 1 MΩ, at 1:1 to 1:10 either way, with 10 µW to 10 mW."""

import math

from ..chance import text
from ..draft import MINOR, Draft
from ..instruments import draw_calibrator, draw_meter, draw_scanner, meter_models
from ..resistors import draw_bath, draw_resistor, draw_thermometers, draw_timing, tail

PROCEDURE = "resistance-ratio"
_OHMS = {0.1: 1, 1: 3, 10: 2, 100: 2, 1e3: 2, 1e4: 3, 1e5: 1.5, 1e6: 1}
_RATIOS = {1: 6, 10: 1.5, 0.1: 1.5, 1.29064: 0.5, 2.5: 0.5}
# What the calibrators can drive a current against.
_COMPLIANCE = 6.0
# The simulated unknown creeps by this share, with this time constant.
_CREEP, _CREEP_TIME = 20e-6, 1.2


def draw(draft: Draft) -> None:
    chance = draft.chance
    reference = chance.among(_OHMS)
    ohms = reference * chance.among(_RATIOS)
    amperes = math.sqrt(chance.decades(1e-5, 1e-2) / max(ohms, reference))
    amperes = float(f"{min(amperes, _COMPLIANCE / (ohms + reference)):.2g}")
    first, second = meter_models(draft, 2, amperes * max(ohms, reference))
    names = ("RX", "RS", "RS2")[: 2 + chance.happens(0.25)]
    in_series = ohms + reference * (len(names) - 1)
    amperes = float(f"{min(amperes, _COMPLIANCE / in_series):.2g}")
    highest = amperes * in_series
    draft.roles(
        source=draw_calibrator(draft, "calibrator", highest + 1, amperes),
        reference=draw_resistor(draft, "RS", reference, amperes * reference, is_reference=True),
        resistor=draw_resistor(draft, "RX", ohms, amperes * ohms, is_reference=False),
        second_reference="RS2" in names
        and draw_resistor(draft, "RS2", reference, amperes * reference, is_reference=True),
        first_meter=draw_meter(draft, "dmm_a", first, needs_gain=False),
        second_meter=draw_meter(draft, "dmm_b", second, needs_gain=False),
        bath=chance.happens(0.65) and draw_bath(draft),
        scanner=chance.happens(0.65) and _scanner(draft, names),
    )
    draw_thermometers(draft, *names)
    for name in names:
        draft.optional(name, MINOR, insulation=chance.limit((0.1, 100), "TΩ"))
    for share in (1, 0.7)[: draft.step_count()]:
        _step(draft, share * amperes, len(names) - 1)


def _step(draft: Draft, amperes: float, references: int) -> None:
    chance = draft.chance
    settings, settling, dwell = draw_timing(draft, 10.0, 3)
    cycles = references * chance.choice((4, 4, 5, 6, 8, 10))
    settings |= {"current": text(amperes, "A"), "cycles": cycles}
    settings["zero_time"] = text(chance.choice((0, 1, 3, 10)), "s")
    draft.step(settings, lambda lab: 2 * _CREEP * tail(_CREEP_TIME, settling, dwell))


def _scanner(draft: Draft, names: tuple[str, ...]) -> str:
    chance = draft.chance
    for name, channel in zip(names, chance.sample(range(1, 17), len(names)), strict=True):
        draft.table(name)["channel"] = channel
    draft.optional(
        draw_scanner(draft, "scanner"),
        MINOR,
        thermal_emf=chance.limit((5, 50), "nV"),
        insulation=chance.limit((1, 100), "TΩ"),
    )
    return "scanner"
