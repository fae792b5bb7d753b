"""Zener standards that are compared in pairs, and what reads them."""

from datetime import timedelta

from .chance import Table, text
from .draft import MAJOR, MINOR, Draft
from .instruments import draw_autocal, draw_scanner


def draw_pair_roles(draft: Draft, has_meter: bool, has_second_scanner: bool) -> Table:
    chance = draft.chance
    model = chance.choice(("Agilent 34420A", "Keithley 2182A"))
    draft.instrument("detector", model, gain={"half_width": chance.limit((30, 500), "ppm")})
    draft.table(draw_scanner(draft, "scanner")).update(
        thermal_emf=chance.limit((5, 50), "nV"), insulation=chance.limit((0.1, 10), "TΩ")
    )
    roles: Table = {"scanner": "scanner", "detector": "detector"}
    if has_meter:
        draw_autocal(draft, draft.instrument("dmm", chance.choice(("HP 3458A", "Fluke 8508A"))))
        roles["thermistor_meter"] = "dmm"
        roles["thermistor_scanner"] = has_second_scanner and draw_scanner(draft, "ovens")
    return roles


def draw_pair_settings(draft: Draft, volts: float) -> Table:
    chance = draft.chance
    settling = chance.uniform(0, 2) if draft.slips(0.4) else chance.uniform(3, 10)
    settings = {"voltage": text(volts, "V"), "readings": chance.randint(2, 5)}
    return settings | {"nplc": chance.choice((10, 20, 50)), "settling": text(settling, "s", 2)}


def draw_zener(draft: Draft, name: str, channel: int, volts: float, is_on_mains: bool) -> None:
    chance = draft.chance
    draft.standard(name, "zener", reference_thermistor=text(chance.uniform(36e3, 42e3), "Ω"))
    table = draft.table(name)
    table.update(thermistor_accuracy=chance.limit((0.5, 5), "Ω"), thermistor_channel=channel)
    if is_on_mains:
        draft.optional(name, MAJOR, mains_effect=chance.limit((0.005, 0.05), "ppm"))
    else:
        table["off_mains_since"] = draft.start - timedelta(hours=chance.randint(5, 30))
    table["reference_humidity"] = "45 %"
    draft.optional(name, MINOR, humidity_swing=chance.limit((2, 10), "%"))
    white, excess = chance.limit((1, 10), "ppb"), text(chance.gauss(0, 30), "Ω")
    draft.hide(name, white_noise=white, thermistor_excess=excess)
    table["outputs"] = [{"nominal": text(volts, "V"), "channels": [channel, 0]}]
    table["outputs"][0] |= {"resistance": "1 kΩ"} if volts < 2 else {}
    draft.unstated(name)["outputs"] = [{}]
    of_output(draft, name, MINOR, noise_floor=chance.limit((2 * volts, 15 * volts), "nV"))
    for key, odds, low, high, unit in (
        ("pressure_coefficient", MAJOR, 0.1, 2.2, "nV/hPa"),
        ("thermistor_coefficient", MAJOR, 0.03, 0.6, "nV/Ω"),
        ("humidity_coefficient", MINOR, 0.1, 1.5, "nV/%"),
    ):
        of_output(draft, name, odds, **{key: chance.coefficient((low * volts, high * volts), unit)})


def of_output(draft: Draft, name: str, odds: dict[str, float], **keys: object) -> None:
    """As `Draft.optional`, for a standard's only output."""
    for key, value in keys.items():
        table = draft.unstated(name) if draft.leaves_out(key, odds) else draft.table(name)
        table["outputs"][0][key] = value
