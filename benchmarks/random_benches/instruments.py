"""Meters and sources. Their figures are of the size that data sheets and certificates give."""

import tomllib
from typing import NamedTuple

from .chance import Span, Table, text
from .draft import MINOR, NEVER, Draft


class _Meter(NamedTuple):
    """Each span is in ppm, per year or per kelvin."""

    weight: float
    ranges: tuple[float, ...]
    gain_u: Span
    linearity: Span
    stability: Span
    drift: Span
    per_kelvin: Span


_NANOVOLTMETER = ((2, 15), (0.8, 3), (0.5, 2), (3, 20), (0.5, 3))
_METERS = {
    "HP 3458A": _Meter(
        0.65, (0.1, 1, 10, 100, 1000), (0.2, 3), (0.05, 0.5), (0.05, 1), (0.3, 6), (0.2, 1)
    ),
    "Fluke 8508A": _Meter(
        0.25, (0.2, 2, 20, 200, 1000), (0.3, 3), (0.1, 0.5), (0.1, 1), (0.3, 4), (0.1, 0.5)
    ),
    "Agilent 34420A": _Meter(0.05, (0.001, 0.01, 0.1, 1, 10, 100), *_NANOVOLTMETER),
    "Keithley 2182A": _Meter(0.05, (0.01, 0.1, 1, 10, 100), *_NANOVOLTMETER),
}
_CALIBRATORS = {"Fluke 5520A": 4, "Fluke 5700A": 2, "Fluke 5720A": 2, "Fluke 5730A": 2}
_VOLTAGE_ONLY = {"Datron 4708": 1, "Wavetek 4808": 1}
# How much warmer a 3458A is inside than its room, in K.
_INSIDE = 13.0


def meter_models(draft: Draft, count: int, volts: float) -> list[str]:
    """For meters that work side by side. Most laboratories own several of one model."""
    able = {model: meter.weight for model, meter in _METERS.items() if volts <= meter.ranges[-1]}
    able = able or {"HP 3458A": 1}
    if draft.chance.happens(0.7):
        return [draft.chance.among(able)] * count
    return [draft.chance.among(able) for _ in range(count)]


def draw_meter(draft: Draft, name: str, model: str, needs_gain: bool = True) -> str:
    chance, meter = draft.chance, _METERS[model]
    limits = {key: chance.limit(getattr(meter, key), "ppm") for key in ("linearity", "stability")}
    draft.instrument(name, model, **limits)
    draft.date(name)
    if chance.happens(0.7):
        draft.table(name)["reference_temperature"] = text(draft.set_point, "°C")
    if chance.happens(0.35):
        calibration = {"ranges": [t for span in meter.ranges for t in _range(draft, meter, span)]}
    else:
        calibration = {"gain": gain_of(draft, meter.gain_u)}
    draft.optional(name, NEVER if needs_gain else MINOR, **calibration)
    draft.optional(
        name,
        MINOR,
        drift=chance.coefficient(meter.drift, "ppm/year"),
        temperature_coefficient=chance.coefficient(meter.per_kelvin, "ppm/K"),
    )
    if model == "HP 3458A":
        draft.optional(name, MINOR, autocal_coefficient=chance.coefficient((0.05, 0.3), "ppm/K"))
    if meter.ranges[-1] > 100:
        draft.hide(name, input_resistance=chance.limit((10, 1000), "GΩ"))
    draw_autocal(draft, name)
    return name


def _range(draft: Draft, meter: _Meter, span: float) -> list[Table]:
    """One range's tables. Those at the ends, with their amplifiers and dividers, are poorer."""
    chance, poorer = draft.chance, 1 if 1 <= span <= 20 else 2
    tables: list[Table] = [{"range": text(span, "V")}]
    if chance.happens(0.3):
        tables[0]["drift"] = chance.coefficient(meter.drift, "ppm/year")
        tables[0]["linearity"] = chance.limit(meter.linearity, "ppm")
        tables[0]["temperature_coefficient"] = chance.coefficient(meter.per_kelvin, "ppm/K")
    gain_u = (poorer * meter.gain_u[0], poorer * meter.gain_u[1])
    if chance.happens(0.5):
        return [tables[0] | {"gain": gain_of(draft, gain_u)}]
    u = chance.decades(*gain_u)
    common = chance.gauss(0, 3 * u)
    for polarity in ("positive", "negative"):
        gain = {"value": text(chance.gauss(common, u), "ppm"), "U": text(2 * u, "ppm"), "k": 2}
        tables.append({"range": text(span, "V"), "polarity": polarity, "gain": gain})
    return tables[len(tables[0]) == 1 :]


def draw_autocal(draft: Draft, name: str) -> None:
    if draft.table(name)["model"] == "HP 3458A":
        chance = draft.chance
        warming = chance.uniform(-5, 5) if draft.slips(0.15) else chance.uniform(-0.8, 0.8)
        draft.hide(name, autocal_temperature=text(draft.temperature + _INSIDE - warming, "°C"))
        draft.doubt("autocal over 1 K ago", abs(warming) > 0.9)


def gain_of(draft: Draft, span: Span) -> Table:
    u = draft.chance.decades(*span)
    return draft.chance.uncertain(round(draft.chance.gauss(0, 3 * u), 2), u, "ppm")


def draw_calibrator(draft: Draft, name: str, volts: float, amperes: float | None = None) -> str:
    limits = {"voltage": text(min(volts * draft.chance.uniform(1.15, 3), 1020), "V")}
    if amperes:
        limits["current"] = text(amperes * draft.chance.uniform(1.1, 3), "A")
    elif volts > 50 and draft.chance.happens(0.5):
        limits["ramp"] = draft.chance.limit((200, 1000), "V/s")
    model = draft.chance.among(_CALIBRATORS | ({} if amperes else _VOLTAGE_ONLY))
    return draft.instrument(name, model, limits=limits)


def draw_scanner(draft: Draft, name: str) -> str:
    return draft.instrument(name, draft.chance.choice(("Data Proof 160A", "Data Proof 320A")))


def draw_array(draft: Draft, example: str) -> None:
    """The programmable array of this example, with its bias source and synthesizer."""
    chance = draft.chance
    bench = tomllib.loads((draft.examples / "benches" / f"{example}.toml").read_text("utf-8"))
    for name in ("bias", "synthesizer"):
        keys = bench["instruments"][name]
        draft.instrument(name, **{key: keys[key] for key in keys if key != "address"})
    draft.table("synthesizer")["frequency_accuracy"] = chance.limit((0.001, 0.5), "ppb")
    draft.standard("array", **bench["standards"]["array"])
    draft.table("array").update(
        step_flatness=chance.limit((1, 20), "nV"),
        lead_resistance=chance.limit((1, 10), "Ω"),
        insulation=chance.limit((10, 1000), "GΩ"),
    )
