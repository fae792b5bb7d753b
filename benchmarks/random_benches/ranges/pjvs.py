"""A Zener's 10 V and 1.018 V outputs, against the examples' 10 V and 1 V arrays."""

from datetime import timedelta

from ..chance import Table, text
from ..draft import MAJOR, MINOR, Draft
from ..instruments import draw_array, draw_autocal, draw_scanner

PROCEDURE = "pjvs"
# The hours on its battery that a standard is to have before it is measured.
_RESTED = 4.0


def draw(draft: Draft) -> None:
    chance = draft.chance
    example = chance.among({"pjvs": 0.7, "pjvs-1v": 0.3})
    nominals = [10.0, 1.018] if example == "pjvs" else [1.018]
    draw_array(draft, example)
    for key in ("uncompensated_offset", "interference"):
        if chance.happens(0.3):
            draft.table("array")[key] = chance.limit((1, 30), "nV")
    model = chance.choice(("Agilent 34420A", "Keithley 2182A"))
    draft.instrument("detector", model, gain={"half_width": chance.limit((30, 500), "ppm")})
    draft.table(draw_scanner(draft, "scanner")).update(
        thermal_emf=chance.limit((2, 30), "nV"), insulation=chance.limit((0.1, 10), "TΩ")
    )
    has_meter = not draft.leaves_out("thermistor_meter", MAJOR)
    if has_meter:
        draw_autocal(draft, draft.instrument("dmm", chance.choice(("HP 3458A", "Fluke 8508A"))))
    draw_zener(draft, nominals, has_meter)
    names = ("bias", "synthesizer", "array", "detector", "scanner")
    draft.roles(**{n: n for n in names}, standard="Z", thermistor_meter=has_meter and "dmm")
    for _ in range(draft.step_count()):
        _step(draft, chance.choice(nominals))


def _step(draft: Draft, volts: float) -> None:
    chance = draft.chance
    cycles = chance.randint(2, 4) if draft.slips(0.4) else chance.choice((5, 6, 8, 8, 12, 16))
    readings = chance.randint(2, 4) if draft.slips(0.3) else chance.randint(5, 12)
    if is_single := chance.happens(0.25):  # one long reading a polarity, and more cycles
        readings, cycles = 1, cycles * chance.choice((1, 2))
    # The scanner's relays cool with a time constant of 0.8 s.
    settling = chance.uniform(0, 3) if draft.slips(0.4) else chance.uniform(5, 10)
    draft.doubt("short settling", settling < 5)
    draft.step(
        {
            "voltage": text(volts, "V"),
            "cycles": cycles,
            "polarities": chance.choice(("+--+", "+-+-")),
            "readings": readings,
            "nplc": chance.choice((10, 50, 100, 100) if is_single else (2, 10, 10, 20, 50)),
            "settling": text(settling, "s", 2),
            "null": chance.choice(("1 µV", "1 µV", "2 µV", "10 µV")),
            "dither_readings": chance.choice((1, 2, 4)),
            "josephson_constant": chance.among({"2e/h": 0.95, "K_J-90": 0.05}),
        }
    )


def draw_zener(draft: Draft, nominals: list[float], has_meter: bool) -> None:
    chance = draft.chance
    hours = chance.uniform(0.05, _RESTED) if draft.slips(0.2) else chance.uniform(_RESTED, 30)
    draft.doubt("not rested off mains", hours < _RESTED)
    since = draft.start - timedelta(seconds=round(3600 * hours))
    draft.standard("Z", "zener", reference_thermistor=text(chance.uniform(36e3, 42e3), "Ω"))
    draft.table("Z")["thermistor_accuracy"] = chance.limit((0.5, 5), "Ω")
    draft.optional("Z", MAJOR, off_mains_since=since)
    if chance.happens(0.4):
        draft.table("Z")["reference_humidity"] = text(chance.choice((40, 45, 50)), "%")
        draft.optional("Z", MAJOR, humidity_swing=chance.limit((2, 10), "%"))
    draft.date("Z")
    draft.hide(
        "Z",
        white_noise=chance.limit((1, 10), "ppb"),
        thermistor_excess=text(chance.gauss(0, 40), "Ω"),
    )
    pairs = [_output(draft, volts, 2 * n + 1, has_meter) for n, volts in enumerate(nominals)]
    draft.table("Z")["outputs"], draft.unstated("Z")["outputs"] = map(
        list, zip(*pairs, strict=True)
    )


def _output(draft: Draft, volts: float, channel: int, has_meter: bool) -> tuple[Table, Table]:
    """What the bench states of an output, and what it leaves out."""
    chance = draft.chance
    stated: Table = {"nominal": text(volts, "V"), "channels": [channel, channel + 1]}
    unstated: Table = {}

    def per_volt(low: float, high: float) -> tuple[float, float]:
        return low * volts, high * volts

    optional = {
        "noise_floor": (MINOR, chance.limit(per_volt(2, 15), "nV")),
        "pressure_coefficient": (MAJOR, chance.coefficient(per_volt(0.1, 2.2), "nV/hPa")),
        "thermistor_coefficient": (MAJOR, chance.coefficient(per_volt(0.03, 0.6), "nV/Ω")),
    }
    if "reference_humidity" in draft.table("Z"):
        optional["humidity_coefficient"] = (MINOR, chance.coefficient(per_volt(0.1, 1.5), "nV/%"))
    if volts < 2:
        optional["resistance"] = (MAJOR, "1 kΩ")
    if chance.happens(0.6):
        value = volts * (1 + 1e-6 * chance.gauss(0, 10 if volts > 2 else 100))
        stated["value"] = chance.uncertain(value, chance.decades(0.02, 0.3), "V", "ppm")
        optional["drift"] = (MAJOR, chance.coefficient(per_volt(0.1, 2), "µV/year"))
    for key, (odds, written) in optional.items():
        is_useless = key == "thermistor_coefficient" and not has_meter
        (unstated if is_useless or draft.leaves_out(key, odds) else stated)[key] = written
    return stated, unstated
