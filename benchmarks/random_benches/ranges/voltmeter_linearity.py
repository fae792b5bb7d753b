"""A multimeter's or a nanovoltmeter's ranges, against the examples' 10 V and 1 V arrays."""

from ..chance import text
from ..draft import MINOR, Draft
from ..instruments import draw_array, draw_meter

PROCEDURE = "voltmeter-linearity"
_RANGES = {
    "HP 3458A": (0.1, 1, 10, 10),
    "Fluke 8508A": (0.2, 2, 20),
    "Agilent 34420A": (0.001, 0.01, 0.1, 1, 10),
    "Keithley 2182A": (0.01, 0.1, 1, 10),
}


def draw(draft: Draft) -> None:
    chance = draft.chance
    example = chance.among({"pjvs": 0.92, "pjvs-1v": 0.08})  # the second's ramps take long
    draw_array(draft, example)
    model = chance.choice((*_RANGES, "HP 3458A"))
    draw_meter(draft, "meter", model)
    draft.optional("meter", MINOR, input_resistance="10 GΩ")
    if chance.happens(0.3):  # a straight meter, in which no bend should be found
        draft.table("meter")["linearity"] = "0 ppm"
    lag = chance.decades(0.005, 0.06)
    draft.hide("array", filter_time=text(lag, "s"))
    draft.roles(**{name: name for name in ("bias", "synthesizer", "array", "meter")})
    spans = [span for span in _RANGES[model] if example == "pjvs" or span <= 2]
    chosen = dict.fromkeys(chance.sample(spans, chance.among({1: 0.9, 2: 0.1})))
    settling = chance.uniform(0, 1) if draft.slips(0.4) else chance.uniform(1.2, 2)
    draft.doubt("short settling", settling < 20 * lag)
    draft.step(
        {
            "ranges": [text(span, "V") for span in chosen],
            "points": chance.among({5: 2, 7: 3, 11: 4, 15: 0.5, 21: 0.5}),
            "sweeps": chance.among({3: 5, 4: 4, 6: 1}),
            "readings": chance.choice((2, 2, 3, 5)),
            "nplc": chance.choice((2, 10, 10, 50, 100)),
            "settling": text(settling, "s", 2),
            "dither_readings": chance.choice((1, 1, 2)),
        }
    )
