"""The test of one instrument, which needs nothing else of the bench to be finished."""

import contextlib
import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from .....analysis.errors import InputError
from .....analysis.quantities import format_quantity
from .....analysis.toml_file import TomlFile
from .....drivers.catalogue import find_driver
from .....drivers.errors import InstrumentError
from .....drivers.roles import Flag, Readout, Sensor, Source, Thermometer, Voltmeter
from .....drivers.triggering import prepare_trigger
from .....procedures.bench import Bench
from .....procedures.engine.inputs.rig import Rig
from .....procedures.engine.instruments.station import Station
from .....procedures.equipment.readout import ReadoutSpec
from .....procedures.equipment.thermometer import ProbeSpec, probes_among
from .....procedures.items import CONNECTION_KEYS, InstrumentSpec
from ....runs.identify import Contact, first_contact
from ....runs.launch import choose_rig
from ....runs.operator import TerminalOperator
from ....supervision.locks import locked
from ....supervision.servers import server_of
from ..files import Text
from .problems import sound_part

_BENCH_KEYS = ("mains", "visa_library", "gateway")
_ITEM_KEYS = ("model", "serial", "channel", *CONNECTION_KEYS)
_RANGES = (10.0, 100.0, 1000.0)
# What a kind must state before it can be loaded. A test sets no level and makes no budget.
_STAND_INS: dict[str, dict[str, Any]] = {
    "meter": {},
    "switch": {},
    "thermometer": {},
    "source": {
        "limits": {"voltage": "1 V", "current": "1 mA", "ramp": "1 V/s"},
        "polarity": "positive",
    },
    "bias source": {"limits": {"voltage": "1 V", "current": "1 mA"}},
    "ratio bridge": {"limits": {"current": "1 mA"}},
    "relay switch": {"limits": {"voltage": "1 V", "current": "1 mA"}},
    "bath controller": {"resting_temperature": "23 °C", "temperature_limits": ["22 °C", "24 °C"]},
    "synthesizer": {"highest_power_dbm": -20},
    "sensor": {"temperature_accuracy": "1 K", "pressure_accuracy": "1 hPa"},
}


@dataclass(frozen=True)
class Tested:
    contact: Contact
    reading: str = ""
    taken: str = ""
    """The time of day."""
    simulated: bool = False


def try_instrument(bench_text: Text, name: str, simulate: bool, read: bool) -> Tested:
    """With `read`, a meter or a sensor also takes a reading. A source is only asked questions."""
    try:
        bench = _bench_with(TomlFile.parse(bench_text[1], bench_text[0]), name)
        spec = bench.items[name]
        assert isinstance(spec, InstrumentSpec)
        rig = choose_rig(bench, TerminalOperator(), simulate)
    except InputError as error:
        return Tested(Contact(name, "", "", problem=error.reason))
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locked(() if rig.is_virtual else [spec]))
        except InputError as error:
            return Tested(Contact(name, "", "", problem=str(error).partition(" Wait for")[0]))
        (contact,) = first_contact(bench, [spec], rig)
        where = str(bench.file.error(("instruments", name, "address"), ""))
        contact.problem, reading = contact.problem.removeprefix(where), ""
        if read and not contact.problem and _can_be_read(spec):
            try:
                reading = _reading(bench, spec, rig)
            except (InputError, InstrumentError) as error:
                contact.warnings.append(f"It gave no reading: {str(error).removeprefix(where)}")
    is_simulated = rig.simulated or bool(server_of([(spec.address, spec.gateway)]))
    return Tested(contact, reading, f"{datetime.now().astimezone():%H:%M:%S}", is_simulated)


def _bench_with(file: TomlFile, name: str) -> Bench:
    """As much of the bench as is sound; or else this instrument alone."""
    bench, errors = sound_part(file)
    for error in errors:
        is_its_own = error.place[:2] == ("instruments", name) and error.place[-1] in _ITEM_KEYS
        if is_its_own or (len(error.place) == 1 and error.place[0] in _BENCH_KEYS):
            raise error
    if bench and name in bench.items and not (errors and "simulation" in file.data):
        return bench
    item = file.data["instruments"][name]
    driver = find_driver(str(item.get("model")))
    alone = _STAND_INS.get(driver.kind if driver else "")
    alone = item if alone is None else alone | {k: item[k] for k in _ITEM_KEYS if k in item}
    data = {key: file.data[key] for key in _BENCH_KEYS if key in file.data}
    if driver and driver.kind == "relay switch":
        first = 10 ** (getattr(driver, "digits", 3) - 1) + 1
        alone["connections"] = [{"name": "Test", "relays": [first]}]
    if driver and driver.kind == "bath controller":
        alone["bath"] = bath = f"The bath of {name}"
        data["standards"] = {bath: {"kind": "bath", "temperature": {"value": "23 °C", "u": "1 K"}}}
    if server := file.at(("simulation", "server")):
        data["simulation"] = {"server": server}
    return Bench(replace(file, data=data | {"laboratory": "Test", "instruments": {name: alone}}))


def _can_be_read(spec: InstrumentSpec) -> bool:
    driver = spec.driver
    is_passive = not issubclass(driver, Source) and not driver.by_hand
    return is_passive and issubclass(driver, Voltmeter | Sensor | Thermometer | Readout)


def _reading(bench: Bench, spec: InstrumentSpec, rig: Rig) -> str:
    with contextlib.closing(Station(bench, rig.connections, rig.clock)) as station:
        station.connect([spec])
        driver = station.drivers[spec.name]
        try:
            if isinstance(spec, ReadoutSpec):
                return _properties(driver, spec)
            if isinstance(driver, Thermometer):
                return _temperatures(driver, probes_among(bench.items.values(), spec.name))
            return _volts(driver) if isinstance(driver, Voltmeter) else _room(driver)
        finally:
            station.protect()


def _volts(meter: Any) -> str:
    for largest in _RANGES:
        try:
            meter.measure_voltage(largest, 10.0)
        except InstrumentError:
            if largest == _RANGES[0]:
                raise
            break  # it has no such range
        prepare_trigger([meter])()
        reading = meter.fetch()
        if reading.flag == Flag.GOOD:
            return format_quantity(reading.value, "V", 9)
        if reading.flag != Flag.OVERLOAD:
            return "no value"
    return "overload"


def _properties(readout: Readout, spec: ReadoutSpec) -> str:
    """Connecting has read them all. There is room to show the first two."""
    texts = []
    for number, one in enumerate(spec.readings[:2]):
        value, flag = readout.read_property(number)
        lack = "overload" if flag == Flag.OVERLOAD else "no value"
        shown = lack if flag else format_quantity(value, "" if one.unit == "1" else one.unit, 9)
        texts.append(f"{one.name or one.property}: {shown}")
    return "   ".join(texts)


def _temperatures(readout: Thermometer, probes: list[ProbeSpec]) -> str:
    channels = {probe.name: probe.channel for probe in probes} or {"channel 1": 1}
    shown = {name: readout.read_temperature(channel) for name, channel in channels.items()}
    return "   ".join(
        f"{name}: no value" if math.isnan(celsius) else f"{name}: {celsius:.4f} °C"
        for name, celsius in shown.items()
    )


def _room(sensor: Sensor) -> str:
    temperature, humidity, pressure = sensor.read_ambient()
    texts = (f"{temperature:.2f} °C", f"{humidity:.1f} %", f"{pressure / 100:.1f} hPa")
    return "   ".join(text for text in texts if not text.startswith("nan"))
