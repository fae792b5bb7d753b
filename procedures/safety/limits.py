"""How far and how fast a source may go, given what it drives."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from typing import Any, NamedTuple, Protocol

from ...analysis.quantities import format_quantity
from ...drivers import roles
from ...drivers.errors import InstrumentError
from ..errors import RefusedError
from ..items import Limits, StandardSpec

# Above this, a person confirms that the area is clear.
HIGH_VOLTAGE = 50.0
_ONLY_SIGN = {"positive": 1, "negative": -1}
VOLTAGE_UNITS = ("V", "V peak")
# A source's functions, by the unit in which their levels are limited and announced.
SOURCE_FUNCTIONS: Mapping[str, tuple[type, str]] = {
    "V": (roles.VoltageSource, "a voltage"),
    "A": (roles.CurrentSource, "a current"),
    "V peak": (roles.AcVoltageSource, "an AC voltage"),
    "A peak": (roles.AcCurrentSource, "an AC current"),
    "Ω": (roles.ResistanceSource, "a resistance"),
}


class Sine(NamedTuple):
    rms: float
    hertz: float


def peak_of(rms: float) -> float:
    """Of a sine wave, rounded up to five digits, so that what is shown is what is limited."""
    return float(Context(5, ROUND_CEILING).create_decimal_from_float(math.sqrt(2) * abs(rms)))


@dataclass(frozen=True)
class Demand:
    """The most that a step asks of one source."""

    source: Any
    """The source's spec."""
    volts: float
    loads: tuple[Any, ...]
    """The specs of the standards that it drives. Their limits bind the source too."""
    setting: str
    """The setting to blame if that is too much."""
    amperes: float | None = None
    """For a current through the loads in series. `volts` is then what it drops across them."""
    cause: str = ""
    """Opens a refusal, where the level is not the setting itself but follows from it."""
    only_with: tuple[str, str] | None = None
    """A place of a circuit and an item's name. While it is wired so, this demand is the most.

    The source needs another demand without this, which holds throughout.
    """
    around: tuple[str, ...] = ()
    """The names of the step's switches that stay out of its circuits."""
    sine: Sine | None = None
    """For AC. `volts` and `amperes` are then peak values."""
    resistance: tuple[float, int] | None = None
    """For a source that stands in for a resistor: the ohms, and the number of wires."""

    @property
    def unit(self) -> str:
        if self.resistance:
            return "Ω"
        return ("V" if self.amperes is None else "A") + " peak" * bool(self.sine)

    @property
    def level(self) -> float:
        """In `unit`."""
        if self.resistance:
            return self.resistance[0]
        return self.volts if self.amperes is None else self.amperes

    @property
    def hazards(self) -> tuple[str, ...]:
        """What the confirmation of its high voltage should add."""
        if not (self.sine and self.volts > HIGH_VOLTAGE):
            return ()
        rms, hertz = format_quantity(self.sine.rms, self.unit[0]), self.sine.hertz
        wave = f"{rms} RMS at {format_quantity(hertz, 'Hz')}"
        peak = format_quantity(self.volts, "V peak", 5)
        return (f"{self.source.name} gives AC: {wave}, with {peak}.",)


def demand_of(
    source: Any,
    loads: tuple[Any, ...],
    level: float,
    unit: str,
    hertz: float | None = None,
    wires: int = 4,
    setting: str = "",
) -> Demand:
    """For a level in "V", "A" or "Ω". With `hertz` it is the RMS of a sine wave.

    A current flows through the loads in series.
    """
    if unit == "Ω":
        return Demand(source, 0.0, loads, setting, resistance=(level, wires))
    sine = None if hertz is None else Sine(level, hertz)
    level = peak_of(level) if sine else level
    ohms = sum(load.load_resistance() or 0.0 for load in loads)
    volts, amperes = (level * ohms, level) if unit == "A" else (level, None)
    return Demand(source, volts, loads, setting, amperes, sine=sine)


class LimitedSource(Protocol):
    """The spec of a source."""

    @property
    def name(self) -> str: ...

    @property
    def limits(self) -> Limits: ...

    @property
    def polarity(self) -> str: ...


@dataclass(frozen=True)
class _Bearer:
    name: str
    limits: Limits
    polarity: str


@dataclass(frozen=True)
class Envelope:
    highest: float
    reason: str
    """Whose limit `highest` is."""
    ramp: float
    """In `unit` per second."""
    unit: str = "V"
    polarity: str = "both"
    volts_per_unit: float = 1.0
    """For a current: the resistance that it flows through."""

    def objection(self, level: float) -> str:
        asked = format_quantity(level, self.unit) if math.isfinite(level) else str(level)
        if level * _ONLY_SIGN.get(self.polarity, 0) < 0:
            return f"{asked} cannot come from a source whose polarity is {self.polarity}."
        # A limit that was converted from another quantity may be off in its last bit.
        if abs(level) <= self.highest * (1 + 1e-15):
            return ""
        allowed = format_quantity(self.highest, self.unit, 6)
        return f"{asked} is beyond the {allowed} that {self.reason} allow."


def envelope_of(source: LimitedSource, loads: Iterable[StandardSpec]) -> Envelope:
    """For a voltage, with the loads in parallel."""
    loads = tuple(loads)
    siemens = sum(1 / ohms for load in loads if (ohms := load.load_resistance()))
    items = [(source, 1 / siemens if siemens else None)]
    items += [(load, load.load_resistance()) for load in loads]
    bound = min((item.limits.voltage_across(ohms), _limits_of(item)) for item, ohms in items)
    ramp = min(item.limits.ramp or math.inf for item, _ in items)
    return Envelope(*bound, ramp, "V", source.polarity)


def current_envelope_of(source: LimitedSource, loads: Iterable[StandardSpec]) -> Envelope:
    """For a current, with the loads in series."""
    series = [(load, load.load_resistance() or 0.0) for load in loads]
    total = sum(ohms for _, ohms in series)
    items = [*series, (source, total)]
    bound = min((_current_through(item.limits, ohms), _limits_of(item)) for item, ohms in items)
    ramps = (item.limits.ramp / ohms for item, ohms in items if item.limits.ramp and ohms)
    return Envelope(*bound, min(ramps, default=math.inf), "A", source.polarity, total)


def envelope_for(
    source: LimitedSource,
    loads: Iterable[StandardSpec],
    demands: Iterable[Demand],
    through: Iterable[Any] = (),
) -> Envelope:
    """A source gives a current only to a step that demands one.

    The switches that it works `through` bear all that it gives, so their limits are as its own.
    """
    demands = tuple(demands)
    if demands and all(demand.resistance for demand in demands):
        return Envelope(math.inf, _limits_of(source), math.inf, "Ω")  # it drives nothing
    is_current = any(demand.amperes is not None for demand in demands)
    find, loads = current_envelope_of if is_current else envelope_of, tuple(loads)
    bearers = (source, *(_Bearer(one.name, one.limits, source.polarity) for one in through))
    found = [find(bearer, loads) for bearer in bearers]
    tightest = min(found, key=lambda one: one.highest)
    unit = tightest.unit + " peak" * any(demand.sine for demand in demands)
    return replace(tightest, ramp=min(one.ramp for one in found), unit=unit)


def as_confirmed(envelope: Envelope, demands: Iterable[Demand]) -> Envelope:
    """No high voltage beyond what the operator was asked about."""
    if envelope.unit == "Ω":
        return envelope
    confirmed = max([HIGH_VOLTAGE, *(abs(demand.volts) for demand in demands)])
    if confirmed < envelope.highest * envelope.volts_per_unit:
        highest = confirmed / envelope.volts_per_unit
        return replace(envelope, highest=highest, reason="the operator's confirmations")
    return envelope


def as_wired(envelope: Envelope, demands: Iterable[Demand], parts: Mapping[str, Any]) -> Envelope:
    """Narrowed by each demand that holds for the circuit with these items in its places."""
    for demand in demands:
        if demand.only_with and parts.get(demand.only_with[0]) == demand.only_with[1]:
            own = envelope_of(demand.source, demand.loads)
            envelope = replace(envelope, ramp=min(envelope.ramp, own.ramp))
            if (highest := min(abs(demand.volts), own.highest)) < envelope.highest:
                reason = f"the step's levels with {demand.only_with[1]}"
                envelope = replace(envelope, highest=highest, reason=reason)
    return envelope


def check_demand(demand: Demand, through: Iterable[Any] = ()) -> None:
    source, is_current = demand.source, demand.amperes is not None
    if (
        demand.sine
        or demand.resistance
        or (is_current and not hasattr(source.driver, "current_span"))
    ):
        _check_function(demand)
    if is_current and source.limits.current is None:
        message = 'a source of current needs a current limit. Add current = "100 mA" or the like.'
        raise RefusedError("limits", message, source)
    envelope = envelope_for(source, demand.loads, (demand,), through)
    level = demand.level
    # A demand is a magnitude. The signs that a step uses are for its own check, and the guard.
    if objection := replace(envelope, polarity="both").objection(level):
        message = f"{demand.cause}{objection} Lower it, or correct the bench file."
        raise RefusedError(demand.setting, message)
    if demand.sine or demand.resistance:
        return
    span = source.driver.current_span() if is_current else source.driver.voltage_span()
    if abs(level) > (highest := max(map(abs, span))):
        limit = format_quantity(highest, envelope.unit)
        raise RefusedError(demand.setting, f"a {source.model} gives {limit} at most.")


def sine_span(driver: Any, unit: str, sine: Sine) -> tuple[float, float]:
    """The RMS values that the model gives at this frequency. Raises unless `sine` is one."""
    span_at = driver.ac_voltage_span if unit in VOLTAGE_UNITS else driver.ac_current_span
    span = span_at(sine.hertz)
    if not span[0] <= sine.rms <= span[1]:
        low, high, asked = (format_quantity(one, unit[0]) for one in (*span, sine.rms))
        at = format_quantity(sine.hertz, "Hz")
        raise InstrumentError(f"At {at} a {driver.model} gives {low} to {high}, not {asked}.")
    return span


def _check_function(demand: Demand) -> None:
    source, (role, what) = demand.source, SOURCE_FUNCTIONS[demand.unit]
    if not issubclass(source.driver, role):
        raise RefusedError(demand.setting, f"metrobench cannot take {what} from a {source.model}.")
    if demand.sine and source.polarity != "both":
        message = f"AC cannot come from a source whose polarity is {source.polarity}."
        raise RefusedError(demand.setting, message)
    try:
        if demand.sine:
            sine_span(source.driver, demand.unit, demand.sine)
        elif demand.resistance:
            source.driver.check_resistance(*demand.resistance)
    except InstrumentError as error:
        raise RefusedError(demand.setting, str(error)[0].lower() + str(error)[1:]) from None


def _current_through(limits: Limits, ohms: float) -> float:
    allowed = [limits.current or math.inf]
    if ohms:
        allowed.append((limits.voltage or math.inf) / ohms)
        allowed.append(math.sqrt((limits.power or math.inf) / ohms))
    return min(allowed)


def _limits_of(item: LimitedSource | StandardSpec) -> str:
    return f"the limits of {item.name}"
