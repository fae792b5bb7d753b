"""A Zener's 10 V and 1.018 V outputs, against a conventional array that jumps."""

from ..chance import Table, text
from ..draft import MAJOR, MINOR, Draft
from ..instruments import draw_autocal, draw_meter, draw_scanner
from .pjvs import draw_zener

PROCEDURE = "cjvs"


def draw(draft: Draft) -> None:
    chance = draft.chance
    _array(draft)
    draw_meter(draft, "detector", chance.choice(("Agilent 34420A", "Keithley 2182A")))
    draft.table(draw_scanner(draft, "scanner")).update(
        thermal_emf=chance.limit((2, 30), "nV"), insulation=chance.limit((0.1, 10), "TΩ")
    )
    has_meter = not draft.leaves_out("thermistor_meter", MAJOR)
    if has_meter:
        draw_autocal(draft, draft.instrument("dmm", chance.choice(("HP 3458A", "Fluke 8508A"))))
    draw_zener(draft, [10.0, 1.018], has_meter)
    for output in draft.table("Z")["outputs"]:
        _known_value(draft, output)
    names = ("array", "detector", "scanner")
    draft.roles(**{n: n for n in names}, standard="Z", thermistor_meter=has_meter and "dmm")
    for _ in range(draft.step_count()):
        _step(draft, chance.choice((10.0, 10.0, 1.018)))


def _array(draft: Draft) -> None:
    chance = draft.chance
    gigahertz = round(chance.uniform(70, 77), 2)
    apart = chance.uniform(0.05, 1) if draft.slips(0.2) else chance.uniform(1, 4)
    draft.doubt("frequencies close together", apart < 1)
    draft.standard(
        "array",
        "conventional array",
        channel=16,
        frequency=f"{gigahertz} GHz",
        second_frequency=f"{gigahertz + chance.choice((-1, 1)) * apart:.2f} GHz",
        frequency_error={"value": "0 Hz", "half_width": chance.limit((1, 30), "Hz")},
        lead_resistance=chance.limit((0.3, 10), "Ω"),
        insulation=chance.limit((10, 1000), "GΩ"),
    )
    draft.optional("array", MINOR, step_flatness=chance.limit((0.5, 3), "nV"))
    seconds = chance.decades(3, 30) if draft.slips(0.3) else chance.decades(30, 1000)
    draft.doubt("restless array", seconds < 30)
    draft.hide("array", jump_interval=text(seconds, "s", 3))


def _known_value(draft: Draft, output: Table) -> None:
    """The step number is found from it. A meter's reading is less sure than a calibration."""
    if "value" not in output:
        chance, volts = draft.chance, float(output["nominal"].split()[0])
        value = volts * (1 + 1e-6 * chance.gauss(0, 10 if volts > 2 else 100))
        output["value"] = chance.uncertain(value, chance.decades(0.2, 1), "V", "ppm")


def _step(draft: Draft, volts: float) -> None:
    chance = draft.chance
    settings = {
        "voltage": text(volts, "V"),
        "cycles": chance.randint(2, 4) if draft.slips(0.4) else chance.choice((5, 6, 8, 8, 12)),
        "polarities": chance.choice(("+--+", "+-+-")),
        "readings": chance.randint(5, 12),
        "nplc": chance.choice((2, 10, 10, 20)),
        "settling": text(chance.uniform(0, 4), "s", 2),
        "null": chance.choice(("0.5 mV", "1 mV", "1 mV", "2 mV")),
    }
    draft.step(settings)
