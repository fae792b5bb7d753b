"""V/I reversal: 10 MΩ to 10 TΩ, at 10 pA to 5 nA."""

from ..chance import text
from ..draft import Draft
from ..instruments import draw_autocal, draw_calibrator, draw_meter, meter_models
from ..resistors import (
    absorbed,
    draw_absorption,
    draw_resistor,
    draw_thermometers,
    draw_timing,
    tail,
)

PROCEDURE = "vi-reversal"
_OHMS = {1e7: 0.5, 1e8: 2, 1e9: 3, 2.04e9: 2, 1e10: 3, 1e11: 2, 1e12: 2, 1e13: 0.5}
_ULCA_TIME = 0.19


def draw(draft: Draft) -> None:
    chance = draft.chance
    ohms = chance.among(_OHMS)
    amperes = chance.decades(1e-11, 1e-9) if chance.happens(0.2) else chance.uniform(1e-9, 4.8e-9)
    volts = min(float(f"{amperes * ohms:.2g}"), 1000.0)
    first, second = meter_models(draft, 2, volts)
    draft.roles(
        source=draw_calibrator(draft, "calibrator", volts),
        input_meter=draw_meter(draft, "dmm_input", first, needs_gain=False),
        ulca=_ulca(draft, draw_meter(draft, "dmm_output", second, needs_gain=False)),
        resistor=draw_resistor(draft, "RX", ohms, volts, is_reference=False),
    )
    if first == second == "HP 3458A" and chance.happens(0.3):
        draft.table("dmm_output")["triggered_by"] = "dmm_input"
    draw_thermometers(draft, "RX")
    needed = draw_absorption(draft, "RX", ohms)
    for share in (1, 0.5)[: draft.step_count()]:
        _step(draft, share * volts, needed)


def _step(draft: Draft, volts: float, needed: float) -> None:
    settings, settling, dwell = draw_timing(draft, needed, 4)
    cycles = draft.chance.randint(2, 4) if draft.slips(0.4) else draft.chance.randint(5, 14)
    settings |= {"voltage": text(volts, "V"), "cycles": cycles}
    settings["gain_readings"] = draft.chance.choice((5, 10, 30))
    lag = tail(_ULCA_TIME, settling, dwell)
    draft.step(settings, lambda lab: 2 * (absorbed(lab, "RX", settling, dwell) - lag))


def _ulca(draft: Draft, output_meter: str) -> str:
    chance = draft.chance
    ohms = 1e9 * (1 + chance.gauss(0, 20e-6))
    draft.instrument(
        "ulca",
        "ULCA",
        transresistance=chance.uncertain(ohms, chance.decades(0.05, 2), "Ω", "ppm"),
        sign=chance.choice((1, -1)),
        input_range="5 nA",
        input_resistance={"value": "3 Ω", "half_width": "3 Ω"},
        reference_temperature="23 °C",
        temperature_coefficient=chance.coefficient((0.05, 0.5), "ppm/K"),
        drift=chance.coefficient((0.3, 3), "ppm/year"),
        output_meter=output_meter,
    )
    draft.date("ulca")
    if chance.happens(0.4):
        inside = chance.uncertain(draft.temperature + 0.4, chance.decades(0.1, 1), "°C", "K")
        draft.table("ulca")["temperature"] = inside
        return "ulca"
    draw_autocal(draft, draft.instrument("dmm_temperature", "HP 3458A"))
    draft.table("ulca").update(
        temperature_meter="dmm_temperature",
        temperature_at_zero="0 °C",
        temperature_scale="10 K/V",
        temperature_accuracy=chance.limit((0.05, 0.5), "K"),
    )
    return "ulca"
