"""How far and how fast a source may go, given what it drives."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..analysis.quantities import format_quantity
from .errors import RefusedError
from .procedure import Demand
from .specs import StandardSpec

if TYPE_CHECKING:
    from .equipment.source import SourceSpec

# Above this, a person confirms that the area is clear.
HIGH_VOLTAGE = 50.0


@dataclass(frozen=True)
class Envelope:
    volts: float
    reason: str
    """Whose limit `volts` is."""
    ramp: float

    def objection(self, volts: float) -> str:
        if abs(volts) <= self.volts:
            return ""
        asked, allowed = format_quantity(volts, "V"), format_quantity(self.volts, "V", 6)
        return f"{asked} is beyond the {allowed} that {self.reason} allow."


def envelope_of(source: "SourceSpec", loads: Iterable[StandardSpec]) -> Envelope:
    own = f"the limits of {source.name}"
    bounds = [(source.limits.voltage_across(None), own)]
    ramps = [source.limits.ramp]
    for load in loads:
        ohms = load.load_resistance()
        bounds.append((source.limits.voltage_across(ohms), own))
        bounds.append((load.limits.voltage_across(ohms), f"the limits of {load.name}"))
        ramps.append(load.limits.ramp)
    return Envelope(*min(bounds), min(ramp or math.inf for ramp in ramps))


def as_confirmed(envelope: Envelope, demands: Iterable[Demand]) -> Envelope:
    """No high voltage beyond what the operator was asked about."""
    confirmed = max([HIGH_VOLTAGE, *(abs(demand.volts) for demand in demands)])
    if confirmed < envelope.volts:
        return replace(envelope, volts=confirmed, reason="the operator's confirmations")
    return envelope


def check_demand(demand: Demand) -> None:
    if objection := envelope_of(demand.source, demand.loads).objection(demand.volts):
        raise RefusedError(demand.setting, f"{objection} Lower it, or correct the bench file.")
    highest = max(map(abs, demand.source.driver.voltage_span()))
    if abs(demand.volts) > highest:
        limit = format_quantity(highest, "V")
        raise RefusedError(demand.setting, f"a {demand.source.model} gives {limit} at most.")
