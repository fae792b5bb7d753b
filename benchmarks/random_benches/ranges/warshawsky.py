"""The Warshawsky bridge: 100 Ω to 100 kΩ with 30 µW to 3 mW, by scanner or by the operator."""

import math

from ..chance import text
from ..draft import Draft
from ..instruments import draw_calibrator, draw_meter, meter_models
from ..resistors import draw_bath
from ..substitutes import (
    draw_four_wire_scanner,
    draw_second_reference,
    draw_substitutes,
    draw_visits,
)

PROCEDURE = "warshawsky"
_OHMS = {100: 1, 1e3: 2, 1e4: 6, 1e5: 1}
_DETECTORS = {"Agilent 34420A": 4, "Keithley 2182A": 4, "HP 3458A": 1}


def draw(draft: Draft) -> None:
    chance = draft.chance
    ohms = chance.among(_OHMS)
    volts = float(f"{min(math.sqrt(chance.decades(3e-5, 3e-3) * ohms), 5):.2g}")
    leads = chance.limit((0.001, 0.02), "ppm")
    roles = draw_substitutes(draft, (ohms, ohms), (volts, volts))
    second = draw_second_reference(draft, ohms, volts)
    draft.roles(
        **roles,
        second_reference=second and second[0],
        source=draw_calibrator(draft, "calibrator", 2 * volts),
        voltmeter=draw_meter(draft, "dmm", meter_models(draft, 1, 2 * volts)[0]),
        detector=draw_meter(draft, "detector", chance.among(_DETECTORS)),
        bridge=draft.instrument(
            "bridge", "Warshawsky bridge", nominal=text(ohms, "Ω"), leads=leads
        ),
        bath=chance.happens(0.65) and draw_bath(draft),
        scanner=chance.happens(0.65) and draw_four_wire_scanner(draft, "RS", "RX", *second),
        shunt=chance.happens(0.2) and _shunt(draft, ohms),
    )
    draft.hide("bridge", detector_reversed=chance.happens(0.3))
    draft.hide("bridge", tare_warm_up=text(chance.signed(0.02, 2), "ppm"))
    for share in (1, 0.7)[: draft.step_count()]:
        settings = draw_visits(draft, 14.0) | {"voltage": text(share * volts, "V")}
        draft.step(settings | {"interval": chance.choice(("1.5 s", "2 s", "3 s"))})


def _shunt(draft: Draft, ohms: float) -> str:
    nominal = text(ohms * draft.chance.choice((1e4, 1e5)), "Ω")
    return draft.standard("shunt", "resistor", nominal=nominal, limits={"voltage": "100 V"})
