"""What one seed of the fault campaign draws: a scene, its models, a link, behaviours and faults."""

import copy
import random
import time
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomlkit

from metrobench.analysis.errors import InputError
from metrobench.analysis.toml_file import TomlFile
from metrobench.app.simulator import LINKS
from metrobench.app.simulator.links import readdressed
from metrobench.drivers.catalogue import all_drivers
from metrobench.drivers.instruments import scpi_multimeters
from metrobench.drivers.instruments.manual_meter import ManualMeter
from metrobench.procedures.bench import Bench
from metrobench.procedures.items import InstrumentSpec
from metrobench.procedures.sequences.forecast import forecast
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.sim.bus.addresses import has_serial_port
from metrobench.sim.catalogue import twin_of

from .examples import SHORT

# After a bench's name: with a second reference, a thermometer, and one meter for both sources.
_ENLARGED = ", enlarged"
_PRESSURES = ["1000 hPa", "950 hPa", "1000 hPa", "950 hPa", "1000 hPa"]
_SWEEP = {"sub_arrays": [1, 9, 13], "resolution": "0.25 mA"}
_SETTLED = {"levels": ["+100 kV"], "timing": "settled", "drift_limit": "1 ppm/min", "nplc": 50}
_STABILITY = {"stability_interval": "1 min", "stability_duration": "4 min", "warm_up": "5 min"}
# An example's sequence, its bench, and settings beyond the short ones. The later scenes suit models
# that the first refuse.
SCENES: tuple[tuple[str, str, dict[str, Any]], ...] = (
    ("vi-reversal", "vi-reversal", {}),
    ("wheatstone", "wheatstone", {}),
    ("pjvs", "pjvs", {}),
    ("divider", "divider", {}),
    ("resistance-ratio", "resistance-ratio", {}),
    ("log", "log", {}),
    ("wheatstone", "wheatstone", {"detection": "voltage", "voltage": "100 V"}),
    ("pjvs-1v", "pjvs-1v", {}),
    ("divider", "divider", {"levels": ["+500 V", "+1 kV", "-1 kV"]}),
    ("pjvs-margins", "pjvs-1v", _SWEEP),
    ("vi-reversal-switched", "vi-reversal-switched", {"nplc": 10}),
    ("wheatstone", "wheatstone" + _ENLARGED, {"calibration_cycles": 3, "recheck_sources": True}),
    ("resistance-ratio", "resistance-ratio" + _ENLARGED, {"cycles": 8}),
    ("current-comparator", "current-comparator", {}),
    ("substitution", "warshawsky", {}),
    ("warshawsky", "warshawsky", {}),
    ("temperature-coefficient", "temperature-coefficient", {}),
    ("power-coefficient", "temperature-coefficient", {}),
    ("hamon", "hamon", {}),
    ("cjvs", "cjvs", {}),
    ("wheatstone-closure", "wheatstone-closure", {}),
    ("zener-bank", "zener-bank", {}),
    ("zener-coefficients", "zener-coefficients", {}),
    ("zener-coefficients", "zener-coefficients", {"temperatures": None, "pressures": _PRESSURES}),
    ("voltmeter-linearity", "voltmeter-linearity", {}),
    ("divider", "divider", _SETTLED),
    ("divider-stability", "divider", _STABILITY | {"test": "reference warm"}),
    ("divider-live", "divider-references", _STABILITY),
    ("divider-references", "divider-references", {"levels": ["+1 kV", "+10 kV", "+100 kV"]}),
    ("divider-arms-certificates", "divider-arms", {}),
)
# A hidden switch is simply turned over. These are the values for other hidden keys.
_VALUES: dict[str, tuple[Any, ...]] = {
    "standby_delay": ("0.3 s", "1.3 s", "2.5 s"),
    "operate_delay": ("0.3 s", "1.3 s"),
    "trip_delay": ("0.3 s", "1.3 s"),
    "switching_delay": ("0.3 s", "1.3 s"),
    "ramp_state_delay": ("0 s", "0.2 s"),
    "discharge_time": ("1 s", "15 s"),
    "beyond_rating": ("clamped", "stored"),
    "self_test_error": (204,),
    "autocal_temperature": ("30 °C",),
    "input_resistance": ("12 GΩ", "1 TΩ"),
    "underflow_below": ("10 ppm",),
    "offset_left_on": ("1 kHz", "-2 MHz"),
    "stays_closed": (111, 122, 132, 141),
    "stays_open": (111, 122, 133, 141),
    "empty_slot": (2,),
    "relay_emf": ("30 µV",),
    "multiplier_left_on": (2, 4),
    "ratio_error": ("0.03 ppm", "-0.5 ppm"),
    "wild_first": ("0 ppm", "-300 ppm"),
    "sample_period": ("0 s", "0.1 s"),
    "mode": ("ITE",),
    "low_limit": ("5 °C",),
    "high_limit": ("23.7 °C", "60 °C"),
}
# Drawing these would change what every seed of the published trials stands for.
_UNDRAWN = (*scpi_multimeters.DRIVERS, ManualMeter)
_MOST_FAULTS = 6
# How often each hidden key has another value. Some keep the instrument from working at all.
_ODD = 0.08
# How often an instrument keeps the example's model, which the example's figures suit best.
_KEPT = 0.3


@dataclass
class Draw:
    sequence: Sequence
    link: str = "card"
    places: list[str] = field(default_factory=list)
    """Such as "pjvs, bias: QDAC-II"."""
    refused: dict[str, str] = field(default_factory=dict)
    """Places and links that were drawn and would not load, and why."""
    behaviours: list[str] = field(default_factory=list)


def scene_files(folder: Path) -> list[tuple[TomlFile, TomlFile]]:
    """Each scene's sequence, cut down to a short first step, and its bench."""
    scenes = []
    for name, bench, settings in SCENES:
        file = TomlFile.read(folder / "sequences" / f"{name}.toml")
        step = file.data["steps"][0]
        settings = step["settings"] | SHORT.get(step["procedure"], {}) | settings
        step["settings"] = {key: value for key, value in settings.items() if value is not None}
        file.data["steps"] = [step]
        equipment = TomlFile.read(folder / "benches" / f"{bench.removesuffix(_ENLARGED)}.toml")
        if bench.endswith(_ENLARGED):
            _enlarge(equipment.data, step["procedure"])
        scenes.append((file, equipment))
    return scenes


def _enlarge(bench: dict[str, Any], procedure: str) -> None:
    roles, standards = bench["roles"][procedure], bench["standards"]
    standards["second"] = standards[roles["reference"]] | {"channel": 5}
    roles["second_reference"] = "second"
    bench["instruments"]["readout"] = {"model": "Fluke 1529", "address": "GPIB0::7::INSTR"}
    standards["probe"] = {"kind": "probe", "thermometer": "readout", "accuracy": "10 mK"}
    standards[roles["resistor"]]["thermometer"] = "probe"
    bench["simulation"]["hidden"][roles["resistor"]]["warmer"] = "0.5 K"
    if "unknown_meter" in roles:
        roles["calibrating_meter"] = roles.pop("unknown_meter")
        del roles["reference_meter"]


def draw(scenes: list[tuple[TomlFile, TomlFile]], seed: int) -> Draw:
    file, bench = scenes[seed % len(scenes)]
    chance, drawn = random.Random(seed), Draw(Sequence.of(file, Bench(bench)))
    _draw_models(drawn, chance)
    data = copy.deepcopy(drawn.sequence.bench.file.data)
    _draw_behaviours(drawn, data, chance)
    seconds = forecast(drawn.sequence, time.time()).duration
    faults = {"count": chance.randint(1, _MOST_FAULTS), "duration": f"{seconds:.0f} s"}
    data["simulation"]["faults"] = [{"kind": "random", **faults}]
    on_card = Bench.parse(tomlkit.dumps(data), bench.path)
    for link in chance.sample(LINKS, len(LINKS)):
        try:
            drawn.sequence, drawn.link = Sequence.of(file, readdressed(on_card, link)), link
            break
        except InputError as error:
            drawn.refused[f"{_procedure(drawn)}: {link}"] = error.reason
    return drawn


def undrawn_secrets() -> list[str]:
    """The instruments' hidden keys for which this module knows no other value."""
    twins = (twin_of(driver.model).kind for driver in all_drivers())
    secrets = ((key, one) for twin in twins for key, one in twin.secrets.items())
    return sorted({key for key, secret in secrets if not _values(key, secret.default)})


def _procedure(drawn: Draw) -> str:
    return drawn.sequence.steps[0].procedure.name


def _draw_models(drawn: Draw, chance: random.Random) -> None:
    """The drivers of an instrument's kind are the candidates. The procedure says which will do."""
    specs = list(drawn.sequence.instruments)
    for spec in chance.sample(specs, len(specs)):
        drivers = [one for one in all_drivers() if one.kind == spec.kind and one not in _UNDRAWN]
        drivers = [spec.driver] * (chance.random() < _KEPT) + chance.sample(drivers, len(drivers))
        for driver in drivers:
            place = f"{_procedure(drawn)}, {spec.name}: {driver.model}"
            try:
                bench = _with_model(drawn.sequence.bench, spec, driver)
                drawn.sequence = Sequence.of(drawn.sequence.file, bench)
            except InputError as error:
                drawn.refused[place] = error.reason
            else:
                drawn.places.append(place)
                break


def _with_model(bench: Bench, spec: InstrumentSpec, driver: Any) -> Bench:
    data = copy.deepcopy(bench.file.data)
    table = data["instruments"][spec.name]
    table["model"] = driver.model
    if driver.kind == "relay switch":  # each model numbers its relays in its own way
        for one in (*table.get("ports", ()), *table["connections"]):
            one["relays"] = [10 ** (driver.digits - 1) + n % 100 for n in one["relays"]]
    if driver.by_hand:
        table.pop("address", None)
    elif not spec.address or not (has_serial_port(driver.model) or spec.bus):
        table["address"] = "GPIB0::30::INSTR"
    if needed := getattr(driver, "needed_limits", None):
        table["limits"] = needed | table["limits"]
    if getattr(driver, "has_one_polarity", False):
        table.setdefault("polarity", "positive")
    if getattr(driver, "main_quantity", "temperature") != "temperature":
        data["ambient"]["temperature"] = {"value": "23 °C", "half_width": "5 K"}
        data["ambient"].pop("humidity_window", None)  # or every result would be flagged
    twin = twin_of(driver.model).kind
    if driver.kind == "bias source":  # only the unit itself tells, so no check of the file can
        taps = len(data["standards"]["array"]["sub_arrays"]) + 1
        if twin.channels < taps:
            raise InputError(f"it has {twin.channels} channels, and the array {taps} taps.")
    if "rating" in twin.secrets:  # a supply of the size that the work needs
        hidden = data["simulation"].setdefault("hidden", {})
        hidden[spec.name] = {"rating": table["limits"]["voltage"]}
    return Bench(replace(bench.file, data=data))


def _draw_behaviours(drawn: Draw, data: dict[str, Any], chance: random.Random) -> None:
    for spec in drawn.sequence.instruments:
        for key, secret in twin_of(spec.model).kind.secrets.items():
            if (values := _values(key, secret.default)) and chance.random() < _ODD:
                hidden = data["simulation"].setdefault("hidden", {})
                value = chance.choice(values)
                if key.startswith("stays_"):
                    value = 10 ** (getattr(spec.driver, "digits", 3) - 1) + value % 100
                hidden.setdefault(spec.name, {})[key] = value
                drawn.behaviours.append(key)


def _values(key: str, default: Any) -> tuple[Any, ...]:
    return (not default,) if isinstance(default, bool) else _VALUES.get(key, ())
