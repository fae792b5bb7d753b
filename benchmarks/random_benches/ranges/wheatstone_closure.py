"""The closure of the Wheatstone balance: networks of 1 MΩ to 1 GΩ elements, at 20 V to 500 V."""

from ..chance import text
from ..draft import Draft
from ..instruments import draw_calibrator, draw_meter, gain_of, meter_models
from ..networks import draw_network, draw_rest
from ..resistors import draw_resistor

PROCEDURE = "wheatstone-closure"
_VOLTS = {1e6: (10, 20), 1e7: (20, 50, 100), 1e8: (50, 100, 200), 1e9: (100, 200, 500)}


def draw(draft: Draft) -> None:
    chance = draft.chance
    element = chance.choice(list(_VOLTS))
    volts, count = chance.choice(_VOLTS[element]), chance.among({10: 4, 5: 1})
    spans = {"closure": (0.1, 3), "leakage": (0.05, 1), "source_drift": (0.2, 1)}
    limits = {key: chance.limit(span, "ppm") for key, span in spans.items()}
    detector = chance.choice(("Keithley 6517B", "Keithley 6514"))
    roles = {
        "network": draw_network(draft, element, count, volts),
        "reference": draw_resistor(draft, "RS", element, volts, is_reference=False),
        "detector": draft.instrument("detector", detector, gain={"half_width": "1 %"}),
        "bridge": draft.instrument(
            "bridge", "dual-source bridge", source_linearity="0.1 ppm", **limits
        ),
    }
    are_metered, models = chance.happens(0.7), meter_models(draft, 2, volts)
    for arm, level, model in zip(("unknown", "reference"), (1, 1 / count), models, strict=True):
        source = roles[f"{arm}_source"] = draw_calibrator(draft, f"{arm}_source", level * volts)
        draft.table(source)["gain"] = gain_of(draft, (0.5, 5))
        if are_metered:
            roles[f"{arm}_meter"] = draw_meter(draft, f"{arm}_meter", model)
    draft.roles(**roles)
    settings = {"voltage": text(volts, "V"), "cycles": chance.choice((3, 4, 5))}
    timing = {"settling": "30 s", "dwell": "64 s", "interval": "4 s"}
    draft.step(settings | timing | {"rest": draw_rest(draft)})
