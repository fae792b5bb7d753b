"""How far and how fast a source may go, given what it drives."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

from ...analysis.quantities import format_quantity
from ..errors import RefusedError
from ..items import Limits, StandardSpec

# Above this, a person confirms that the area is clear.
HIGH_VOLTAGE = 50.0
_ONLY_SIGN = {"positive": 1, "negative": -1}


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
    is_current = any(demand.amperes is not None for demand in demands)
    find, loads = current_envelope_of if is_current else envelope_of, tuple(loads)
    bearers = (source, *(_Bearer(one.name, one.limits, source.polarity) for one in through))
    found = [find(bearer, loads) for bearer in bearers]
    return replace(min(found, key=lambda one: one.highest), ramp=min(one.ramp for one in found))


def as_confirmed(envelope: Envelope, demands: Iterable[Demand]) -> Envelope:
    """No high voltage beyond what the operator was asked about."""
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
    if is_current and source.limits.current is None:
        message = 'a source of current needs a current limit. Add current = "100 mA" or the like.'
        raise RefusedError("limits", message, source)
    envelope = envelope_for(source, demand.loads, (demand,), through)
    level = demand.volts if demand.amperes is None else demand.amperes
    # A demand is a magnitude. The signs that a step uses are for its own check, and the guard.
    if objection := replace(envelope, polarity="both").objection(level):
        message = f"{demand.cause}{objection} Lower it, or correct the bench file."
        raise RefusedError(demand.setting, message)
    span = source.driver.current_span() if is_current else source.driver.voltage_span()
    if abs(level) > (highest := max(map(abs, span))):
        limit = format_quantity(highest, envelope.unit)
        raise RefusedError(demand.setting, f"a {source.model} gives {limit} at most.")


def _current_through(limits: Limits, ohms: float) -> float:
    allowed = [limits.current or math.inf]
    if ohms:
        allowed.append((limits.voltage or math.inf) / ohms)
        allowed.append(math.sqrt((limits.power or math.inf) / ohms))
    return min(allowed)


def _limits_of(item: LimitedSource | StandardSpec) -> str:
    return f"the limits of {item.name}"
