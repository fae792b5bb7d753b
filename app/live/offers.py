"""Which panels a bench has, and what can be chosen on each. Contacts no instrument."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Literal

from ...analysis.quantities import format_quantity
from ...drivers import roles
from ...drivers.errors import InstrumentError
from ...drivers.meter_functions import METER_FUNCTIONS
from ...procedures.bench import Bench
from ...procedures.engine.instruments.switching import switches_on
from ...procedures.equipment.ambient import AMBIENT_UNITS
from ...procedures.equipment.meter import MeterSpec
from ...procedures.equipment.sensor import SensorSpec
from ...procedures.equipment.source import SourceSpec
from ...procedures.equipment.thermometer import ThermometerSpec, probes_among
from ...procedures.items import InstrumentSpec, StandardSpec
from ...procedures.safety.limits import SOURCE_FUNCTIONS, Demand, Sine, envelope_for
from .messages import Opening

_CYCLES = (0.1, 1.0, 10.0, 100.0)
_NO_BUS = "It has no bus, so it is worked at its own front panel."
_NO_PROBE = "It has no probe yet. Add one to the standards on the Equipment page."
_BATH = (
    "Only a run moves it, within the limits of the standard in the bath. "
    "All sources off returns it to its resting temperature."
)
_ONLY_IN_RUNS = (
    "Only a run drives it: a Josephson array needs its bias and its microwaves set together, "
    "within its margins. All sources off switches them off in the right order."
)


@dataclass(frozen=True)
class Function:
    title: str
    quantity: str
    ranges: dict[str, float]
    """For each, by its name, a value that selects it."""
    usual_range: str = ""
    wires: int = 4


@dataclass(frozen=True)
class Offer:
    name: str
    model: str
    kind: Literal["meter", "sensor", "source", "none"]
    why_not: str = ""
    functions: tuple[Function, ...] = ()
    cycles: tuple[float, ...] = ()
    """The integration times, in mains cycles."""
    units: tuple[str, ...] = ()
    """The functions that a source has, by the units in which they are limited."""
    standards: tuple[str, ...] = ()


def offers_of(opening: Opening) -> list[Offer]:
    bench = Bench.parse(opening.text, opening.path)
    offers = [offer for spec in bench.instruments if (offer := offer_of(spec, bench))]
    return sorted(offers, key=lambda one: ("source", "meter", "sensor", "none").index(one.kind))


def offer_of(spec: InstrumentSpec, bench: Bench) -> Offer | None:
    driver, title = spec.driver, (spec.name, spec.model)
    if not (
        isinstance(spec, MeterSpec | SensorSpec | ThermometerSpec)
        or issubclass(driver, roles.Source)
    ):
        return None
    if driver.by_hand:
        return Offer(*title, "none", _NO_BUS)
    if isinstance(spec, SensorSpec):
        read = tuple(Function(q.capitalize(), q, {}) for q in AMBIENT_UNITS if spec.reads(q))
        return Offer(*title, "sensor", functions=read)
    if isinstance(spec, ThermometerSpec):
        probes = probes_among(bench.items.values(), spec.name)
        read = tuple(Function(probe.name, probe.name, {}) for probe in probes)
        return Offer(*title, "sensor", functions=read) if read else Offer(*title, "none", _NO_PROBE)
    if issubclass(driver, roles.Thermostat):
        return Offer(*title, "none", _BATH)
    if isinstance(spec, MeterSpec):
        offered = getattr(driver, "offered_nplc", lambda nplc, mains: nplc)
        cycles = tuple(dict.fromkeys(offered(one, bench.general.mains) for one in _CYCLES))
        functions = _functions(driver)
        return Offer(*title, "meter", functions=functions, cycles=cycles) if functions else None
    if not isinstance(spec, SourceSpec):
        return Offer(*title, "none", _ONLY_IN_RUNS)
    units = tuple(
        unit
        for unit, (role, _) in SOURCE_FUNCTIONS.items()
        if issubclass(driver, role)
        and (spec.limits.current or not unit.startswith("A"))
        and (spec.polarity == "both" or not unit.endswith(" peak"))
    )
    standards = tuple(
        name
        for name, one in bench.items.items()
        if isinstance(one, StandardSpec)
        and (one.is_limited or one.limits.ramp or one.load_resistance())
    )
    return Offer(*title, "source", units=units, standards=standards) if units else None


def limit_text(opening: Opening, name: str, loads: tuple[str, ...], unit: str) -> str:
    if unit == "Ω":
        return "It stands in for a resistor, and drives nothing. In standby it is open."
    items: Any = Bench.parse(opening.text, opening.path).items
    spec, driven = items[name], tuple(items[load] for load in loads)
    through = switches_on(name, items.values())
    base, is_ac = unit[0], unit.endswith(" peak")
    amperes, sine = 0.0 if base == "A" else None, Sine(0.0, 0.0) if is_ac else None
    demand = Demand(spec, 0.0, driven, "", amperes, sine=sine)
    envelope = envelope_for(spec, driven, (demand,), through)
    text = f"Up to {format_quantity(envelope.highest, unit, 6)}"
    if is_ac:  # a little less, so that the figure as shown is allowed
        text += f" ({format_quantity(envelope.highest / math.sqrt(2) * 0.9994, base, 4)} RMS)"
    text += f", by {envelope.reason}"
    text += f"; {envelope.polarity} only" * (envelope.polarity != "both")
    if math.isfinite(envelope.ramp):
        text += f"; ramped at {format_quantity(envelope.ramp, base, 3)}/s"
    return f"{text}."


def _functions(driver: Any) -> tuple[Function, ...]:
    """Each begins on the range that burdens what is connected least."""
    found = _rated(driver, "voltage", "DC voltage", range(-3, 4), 10.0)
    if issubclass(driver, roles.RatedAmmeter):
        found += _rated(driver, "current", "DC current", range(-7, 2), 1.0)
    elif issubclass(driver, roles.Ammeter):
        named = _up_to([float(f"2e{power}") for power in range(-11, -1)], "A")
        found.append(Function("DC current", "current", named, "up to 20 mA"))
    found += _rated(driver, "ac voltage", "AC voltage", range(-2, 4), 10.0)
    found += _rated(driver, "ac current", "AC current", range(-4, 2), 1.0)
    if issubclass(driver, roles.Ohmmeter):
        named = _up_to([10.0**power for power in range(10)], "Ω")
        for wires in (4, 2):
            title = f"Resistance, {wires} wires"
            found.append(Function(title, "resistance", named, "up to 10 MΩ", wires))
    if issubclass(driver, roles.TrueOhmmeter):
        named = _up_to([10.0**power for power in range(5)], "Ω")
        found.append(Function("True ohms", "true ohms", named, "up to 10 kΩ"))
    return tuple(found)


def _rated(driver: Any, quantity: str, title: str, powers: range, usual: float) -> list[Function]:
    """The function, if the model has it, with the ranges that it tells."""
    role, unit, *_ = METER_FUNCTIONS[quantity]
    if not issubclass(driver, role):
        return []
    range_for = getattr(driver, f"{quantity.replace(' ', '_')}_range")
    ranges: dict[float, float] = {}
    # A top range may end below its name, or lie between two decades.
    shares = (0.99,) if quantity == "voltage" else (0.25, 0.7, 0.99)
    for value in (share * 10.0**power for power in powers for share in shares):
        with contextlib.suppress(InstrumentError):
            ranges[range_for(value)[0]] = value
    named = {format_quantity(nominal, unit): value for nominal, value in ranges.items()}
    nearest = min(named, key=lambda name: abs(math.log(named[name] / usual)), default="")
    return [Function(title, quantity, named, nearest)] * bool(named)


def _up_to(values: list[float], unit: str) -> dict[str, float]:
    """Only the instrument can say which of its ranges holds these."""
    return {f"up to {format_quantity(value, unit)}": value for value in values}
