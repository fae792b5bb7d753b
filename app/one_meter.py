"""Readings from a meter that no file describes. They are taken as an ordinary log."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import tomlkit

from ..analysis.errors import InputError, suggest
from ..analysis.toml_file import TomlFile
from ..drivers.bases.driver import Driver, ask_any_name
from ..drivers.catalogue import all_drivers, find_driver
from ..drivers.clock import SystemClock
from ..drivers.errors import InstrumentError
from ..drivers.links.connections import Connections
from ..drivers.meter_functions import METER_FUNCTIONS, select_function
from ..drivers.roles import Flag, Source, is_picoammeter
from ..drivers.triggering import prepare_trigger
from ..procedures.bench import Bench
from ..procedures.engine.instruments.station import Station
from ..procedures.items import InstrumentSpec
from .runs import preflight
from .supervision.locks import locked
from .supervision.servers import server_of

# The first burdens what is measured least. Each of the others is tried after an overload.
_FIRST_RANGES = {
    "voltage": (10.0, 100.0, 1000.0),
    "current": (1.0,),
    "resistance": (1e7, 1e9),
    "ac voltage": (10.0, 100.0, 700.0),
    "ac current": (1.0,),
    "true ohms": (1e4,),
}
_FIRST_PICOAMMETER_RANGES = (0.02,)
_LOWEST_RANGES = {"current": 2e-9, "resistance": 1.0, "ac current": 1e-4, "true ohms": 1.0}
_HEADROOM = 1.1
_ANY_METER = "HP 3458A"
_NAME = "meter"


@dataclass(frozen=True)
class Request:
    address: str
    gateway: str | None = None
    model: str | None = None
    quantity: str = "voltage"
    range: str | None = None
    count: int | None = None
    interval: str = "1 s"
    mains: str = "50 Hz"


def prepare(request: Request, out: Path | None) -> preflight.Checked:
    """Identifies the meter and finds its range. Raises `InputError`."""
    if request.quantity not in METER_FUNCTIONS:
        hint = suggest(request.quantity, METER_FUNCTIONS)
        raise InputError(f"'{request.quantity}' is no quantity that a meter reads. {hint}")
    with _without_files():
        driver = _named(request.model) if request.model else None
        bench = _bench(request, driver.model if driver else _ANY_METER)
        with locked(bench.instruments):
            driver = driver or _identified(bench.instruments[0])
            if not issubclass(driver, (function := METER_FUNCTIONS[request.quantity]).role):
                raise InputError(f"metrobench reads no {function.title} with a {driver.model}.")
            bench = _bench(request, driver.model)
            largest = request.range or _found_range(bench, request.quantity)
        # Without a count its length is open, so no room on the disk can be asked for.
        use = preflight.Use(out, bare=True)
        checked = preflight.check(_log(request, largest), bench.file, replace(use, out=None))
        checked.sound()
    return replace(checked, use=use)


@contextlib.contextmanager
def _without_files() -> Iterator[None]:
    """The files exist only in memory, so an error names the option and no line."""
    try:
        yield
    except InstrumentError as error:
        raise InputError(str(error)) from None
    except InputError as error:
        if not error.place:
            raise
        key = error.place[-1]
        option = f"--{key}: " if key in ("gateway", "interval", "mains", "count") else ""
        raise InputError(option + error.reason) from None


def _named(model: str) -> type[Driver]:
    if not (driver := find_driver(model)):
        raise InputError(f"'{model}' is no model that metrobench knows. {_known_meters()}")
    return _as_meter(driver)


def _as_meter(driver: type[Driver]) -> type[Driver]:
    if issubclass(driver, Source):
        raise InputError(
            f"A {driver.model} is a source, and only meters are read. A source needs the limits "
            "of a bench file."
        )
    if driver not in _meters():
        raise InputError(f"A {driver.model} is no meter. {_known_meters()}")
    return driver


def _meters() -> list[type[Driver]]:
    return [one for one in all_drivers() if one.kind == "meter" and not one.by_hand]


def _known_meters() -> str:
    return f"It reads these: {', '.join(sorted(one.model for one in _meters()))}."


def _identified(spec: InstrumentSpec) -> type[Driver]:
    is_serial = not spec.gateway and spec.address.upper().startswith("ASRL")
    framings = dict.fromkeys(one.framing for one in _meters()) if is_serial else [spec.framing]
    identity = ""
    for framing in framings:
        with contextlib.closing(Connections()) as connections:
            identity = ask_any_name(connections.open(spec.address, spec.gateway, framing), 3)
        if identity.isascii() and identity.isprintable() and identity:
            break
    if not identity:
        raise InputError(
            f"Nothing at {spec.address} tells its name. Check the address, the cable and the "
            "power, or name the meter with --model."
        )
    # The longest match, for a pattern may be as loose as a single digit.
    matches = {one: re.search(one.identity_pattern, identity) for one in all_drivers()}
    lengths = {one: len(match[0]) for one, match in matches.items() if match and len(match[0]) > 1}
    if not lengths:
        raise InputError(
            f"{spec.address} answers {identity!r}, a model that is not known. {_known_meters()}"
        )
    return _as_meter(max(lengths, key=lengths.__getitem__))


def _found_range(bench: Bench, quantity: str) -> str:
    """A voltage never goes below 10 V, so that what is connected later still fits."""
    with contextlib.closing(Station(bench, Connections(), SystemClock())) as station:
        station.connect(bench.instruments)
        meter = station.drivers[_NAME]

        def size_on(largest: float) -> float | None:
            select_function(meter, quantity, largest, 1.0)
            prepare_trigger([meter])()
            reading = meter.fetch()
            return abs(reading.value) if reading.flag != Flag.OVERLOAD else None

        has_no_shunt = quantity == "current" and is_picoammeter(type(meter))
        largest, *higher = _FIRST_PICOAMMETER_RANGES if has_no_shunt else _FIRST_RANGES[quantity]
        size = size_on(largest)
        with contextlib.suppress(InstrumentError):  # it has no higher range
            while size is None and higher:
                size, largest = size_on(higher[0]), higher.pop(0)
        while size is not None and (lowest := _LOWEST_RANGES.get(quantity)):
            if size >= largest / 100 or largest <= lowest:
                largest = min(largest, max(_HEADROOM * size, lowest))
                break
            largest = max(largest / 50, lowest)
            size = size_on(largest)
        station.protect()
    return f"{largest:.6g} {METER_FUNCTIONS[quantity].unit}"


def _bench(request: Request, model: str) -> Bench:
    meter = {"model": model, "address": request.address}
    meter |= {"gateway": request.gateway} if request.gateway else {}
    data: dict[str, Any] = {"laboratory": "Unnamed laboratory", "mains": request.mains}
    if port := server_of([(request.address, request.gateway)]):
        data["simulation"] = {"server": port}
    return Bench(_file(data | {"instruments": {_NAME: meter}}, "read-bench.toml"))


def _log(request: Request, largest: str) -> TomlFile:
    channel = {"instrument": _NAME, "quantity": request.quantity, "range": largest}
    length = {"count": request.count} if request.count else {"duration": "366 d"}
    settings = {"interval": request.interval, **length, "channels": [channel]}
    steps = [{"procedure": "log", "settings": settings}]
    name = f"Readings at {request.address}"
    return _file({"name": name, "bench": "read-bench.toml", "steps": steps}, "read.toml")


def _file(data: dict[str, Any], name: str) -> TomlFile:
    return TomlFile.parse(tomlkit.dumps(data), Path(name))
