"""Which panels a bench has, and what can be chosen on each. Contacts no instrument."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Literal

from ...analysis.quantities import format_quantity
from ...drivers import roles
from ...drivers.errors import InstrumentError
from ...procedures.bench import Bench
from ...procedures.engine.direct import demand_of
from ...procedures.engine.instruments.switching import switches_on
from ...procedures.equipment.ambient import AMBIENT_UNITS
from ...procedures.equipment.meter import MeterSpec
from ...procedures.equipment.sensor import SensorSpec
from ...procedures.equipment.source import SourceSpec
from ...procedures.equipment.thermometer import ThermometerSpec, probes_among
from ...procedures.items import InstrumentSpec, StandardSpec
from ...procedures.safety.limits import envelope_for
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
    """Of the levels that a source can give."""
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
    units = ("V",) * issubclass(driver, roles.VoltageSource)
    units += ("A",) * (issubclass(driver, roles.CurrentSource) and bool(spec.limits.current))
    standards = tuple(
        name
        for name, one in bench.items.items()
        if isinstance(one, StandardSpec)
        and (one.is_limited or one.limits.ramp or one.load_resistance())
    )
    return Offer(*title, "source", units=units, standards=standards) if units else None


def limit_text(opening: Opening, name: str, loads: tuple[str, ...], unit: str) -> str:
    items: Any = Bench.parse(opening.text, opening.path).items
    spec, driven = items[name], tuple(items[load] for load in loads)
    through = switches_on(name, items.values())
    envelope = envelope_for(spec, driven, (demand_of(spec, driven, 0.0, unit),), through)
    text = f"Up to {format_quantity(envelope.highest, unit, 6)}, by {envelope.reason}"
    text += f"; {envelope.polarity} only" * (envelope.polarity != "both")
    if math.isfinite(envelope.ramp):
        text += f"; ramped at {format_quantity(envelope.ramp, unit, 3)}/s"
    return f"{text}."


def _functions(driver: Any) -> tuple[Function, ...]:
    """Each begins on the range that burdens what is connected least."""
    found = []
    if issubclass(driver, roles.Voltmeter):
        ranges: dict[float, float] = {}
        for volts in (0.99 * 10.0**power for power in range(-3, 4)):
            with contextlib.suppress(InstrumentError):
                ranges[driver.voltage_range(volts)[0]] = volts
        named = {format_quantity(nominal, "V"): volts for nominal, volts in ranges.items()}
        usual = min(named, key=lambda name: abs(math.log(named[name] / 10)), default="")
        found += [Function("DC voltage", "voltage", named, usual)] * bool(named)
    if issubclass(driver, roles.Ammeter):
        named = _up_to([float(f"2e{power}") for power in range(-11, -1)], "A")
        found.append(Function("DC current", "current", named, "up to 20 mA"))
    if issubclass(driver, roles.Ohmmeter):
        named = _up_to([10.0**power for power in range(10)], "Ω")
        for wires in (4, 2):
            title = f"Resistance, {wires} wires"
            found.append(Function(title, "resistance", named, "up to 10 MΩ", wires))
    return tuple(found)


def _up_to(values: list[float], unit: str) -> dict[str, float]:
    """Only the instrument can say which of its ranges holds these."""
    return {f"up to {format_quantity(value, unit)}": value for value in values}
