"""A relay switch in a bench file: what is wired to it, and the sets of relays that it may close."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import Field, StrictInt, field_validator, model_validator

from ...analysis.fields import Advanced, Model, Ohms, Seconds, Volts
from ...drivers.catalogue import find_driver
from ..items import Limits
from .switch import SwitchSpec

EARTH_PORT = "earth"
Relays = Annotated[tuple[StrictInt, ...], Field(min_length=1, max_length=600)]


class SwitchPort(Model):
    name: str = Field(min_length=1)
    """What the card calls this pair of terminals, such as "Row 1"."""
    item: str = Field(min_length=1)
    """The name of the instrument or standard that is wired to it, or "earth"."""
    relays: Relays
    """The relays that lead to it. Each relay joins two ports."""


class SwitchConnection(Model):
    name: str = Field(min_length=1)
    """What you call it."""
    relays: Relays
    """The relays that are closed for it. All others are open."""
    line: Advanced[Literal["A", "B"] | None] = None
    """In a scanner's place: the line that it leads to. One of each line may be closed at once."""
    channel: Advanced[int | None] = Field(default=None, ge=1)
    """In a scanner's place: the channel that it puts on that line."""


class RelaySwitchSpec(SwitchSpec):
    kind = "relay switch"

    limits: Limits
    """The rating of its cards. Every source of a step that uses it is held to this."""
    live_voltage: Advanced[Volts | None] = Field(default=None, gt=0)
    """Where it works a high-voltage switch: the most under which that may close and open."""
    thermal_emf: Volts | None = Field(default=None, ge=0)
    """The limit of a closed relay's thermal voltage."""
    insulation: Ohms | None = Field(default=None, gt=0)
    """The least resistance across an open relay, and between the poles of a closed one."""
    contact_resistance: Ohms | None = Field(default=None, gt=0)
    """The highest resistance of a closed relay, with its leads."""
    settling: Advanced[Seconds] = Field(default=1.0, ge=0, le=3600)
    """The wait after relays have closed."""
    connections: tuple[SwitchConnection, ...] = Field(min_length=1, max_length=500)
    """The only sets of relays that may be closed."""
    ports: tuple[SwitchPort, ...] = Field(default=(), max_length=500)
    """What is wired to it. A procedure draws this, and finds its connections by it."""
    other_relays: Advanced[tuple[StrictInt, ...]] = Field(default=(), max_length=600)
    """The unused relays of its cards. They are read back too, and must be open."""

    def ports_of(self, relay: int) -> list[SwitchPort]:
        return [port for port in self.ports if relay in port.relays]

    def joined_by(self, relay: int) -> frozenset[str]:
        """The names of the two items that it joins."""
        return frozenset(port.item for port in self.ports_of(relay))

    def on_line(self, line: str, channel: int | None) -> SwitchConnection | None:
        return next((c for c in self.connections if (c.line, c.channel) == (line, channel)), None)

    @field_validator("limits")
    @classmethod
    def _has_a_rating(cls, limits: Limits) -> Limits:
        if limits.voltage is None or limits.current is None:
            raise ValueError(
                'a switch needs its rating. Add voltage = "300 V", current = "1 A" or the like.'
            )
        return limits

    @model_validator(mode="after")
    def _has_relays_that_its_model_can_have(self) -> "RelaySwitchSpec":
        driver = find_driver(self.model)
        digits, last = getattr(driver, "digits", 0), getattr(driver, "last_slot", 0)
        listed = (relay for one in (*self.connections, *self.ports) for relay in one.relays)
        for relay in (*listed, *self.other_relays) if digits else ():
            if not 1 <= relay // 10 ** (digits - 1) <= last:
                raise ValueError(
                    f"a {self.model} has no relay {relay}. A number has {digits} digits, of which "
                    f"the first is the slot, 1 to {last}."
                )
        return self

    @model_validator(mode="after")
    def _works_one_live_switch(self) -> "RelaySwitchSpec":
        if self.live_voltage and self.live_voltage > (self.limits.voltage or 0):
            raise ValueError("live_voltage is above its voltage limit, which it bears when open.")
        if self.live_voltage and (len(self.connections) > 1 or self.ports):
            raise ValueError(
                "with a live_voltage it works one high-voltage switch and nothing else. Give it "
                "one connection, and no ports."
            )
        return self

    @model_validator(mode="after")
    def _is_unambiguous(self) -> "RelaySwitchSpec":
        places = [f"channel {c.channel} on line {c.line}" for c in self.connections if c.line]
        for what, names in (
            ("connections are named", [repr(one.name) for one in self.connections]),
            ("ports are named", [repr(one.name) for one in self.ports]),
            ("connections put", places),
        ):
            for name in (name for name, count in Counter(names).items() if count > 1):
                raise ValueError(f"two {what} {name}. Change one of them.")
        for one in self.connections:
            if (one.line is None) != (one.channel is None):
                raise ValueError(f"the connection '{one.name}' needs both a line and a channel.")
        ends = Counter(relay for port in self.ports for relay in set(port.relays))
        used = (relay for one in self.connections if not one.line for relay in one.relays)
        for relay in (*ends, *used) if self.ports else ():
            if ends[relay] != 2:
                raise ValueError(
                    f"a relay joins two ports, but {relay} is listed at {ends[relay]} of them."
                )
        return self


SPECS = (RelaySwitchSpec,)
