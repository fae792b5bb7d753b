"""The whole simulated laboratory: twins, how they are wired, and the truth."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .catalogue import circuit_class, twin_of
from .core.circuit import Circuit
from .core.clock import LabClock
from .core.device import Device
from .core.errors import SimulationError
from .core.room import Room
from .core.terminals import SourceTwin
from .core.twin import Twin
from .faults.schedule import Schedule

Facts = Mapping[str, Any]
_PLACE_KEYS = ("address", "gateway")


class Laboratory:
    def __init__(
        self,
        equipment: Mapping[str, Facts],
        clock: LabClock,
        seed: int,
        hidden: Mapping[str, Facts] | None = None,
        mains: float = 50.0,
        calibration_errors: bool = True,
    ) -> None:
        """`equipment` is what the bench file states about each item, with its `model`."""
        self.clock = clock
        self.seed = seed
        self.mains = mains
        self.calibration_errors = calibration_errors
        self.abuses: list[str] = []
        """What would have harmed a real instrument or standard, or a person."""
        self._circuits: list[Circuit] = []
        self._brought: dict[str, tuple[Facts, Facts]] = {}
        hidden = hidden or {}
        self.room = Room(self, "room", {}, hidden.get("room", {}))
        self.twins: dict[str, Any] = {
            name: twin_of(stated["model"]).kind(self, name, stated, hidden.get(name, {}))
            for name, stated in equipment.items()
        }
        for device in self.devices:
            device.power_on()
        self.trips: list[tuple[float, str]] = []
        self.schedule = Schedule(self)
        self.swaps: list[tuple[str, str]] = []
        """The instruments whose addresses were exchanged, in order."""

    @property
    def devices(self) -> list[Device]:
        return [t for t in self.twins.values() if isinstance(t, Device) and not t.by_hand]

    @property
    def ports(self) -> list[Any]:
        """The devices as a bus meets them, with their faults."""
        return list(self.schedule.ports.values()) or self.devices

    def swap(self, one: str, other: str) -> None:
        """Each answers at the other's address. It must be called before a schedule is made."""
        first, second = self.twins[one], self.twins[other]
        places = [{key: twin.stated.get(key) for key in _PLACE_KEYS} for twin in (second, first)]
        for twin, place in zip((first, second), places, strict=True):
            twin.stated = {**twin.stated, **place}
        first.on_gpib, second.on_gpib = second.on_gpib, first.on_gpib
        self.swaps.append((one, other))

    def bring(self, name: str, stated: Facts, hidden: Facts) -> str:
        """Take in an item that has no bus, such as a customer's standard. Returns its twin's name.

        An item that comes again is the same twin, with all that it has been through.
        """
        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        facts = (stated, hidden)
        key = next(n for n in names if n not in self.twins or self._brought.get(n) == facts)
        if key not in self.twins:
            twin = twin_of(stated["model"]).kind(self, key, stated, hidden)
            if isinstance(twin, Device) and not twin.by_hand:
                raise SimulationError(f"{name} has a bus, and cannot join a laboratory that runs")
            self.twins[key], self._brought[key] = twin, facts
        return key

    def pass_over(self) -> None:
        """After the clock has skipped: neither the faults nor the noise of that time come again."""
        now = self.clock.monotonic()
        self.schedule.skip_to(now)
        for device in self.devices:  # they have been on, and in use, all that time
            device.shows_power_on = False
        for twin in self.twins.values():
            for value in vars(twin).values():
                if isinstance(value, np.random.Generator):
                    value.bit_generator.state = twin.random("from", now).bit_generator.state

    def operate(self, item: str, action: str, value: float | None) -> float | None:
        """Work an instrument by hand. Returns what it shows, if that was asked for."""
        return self.twins[item].operate(action, value)

    def live_sources(self) -> dict[str, float]:
        self.schedule.advance()
        sources = (twin for twin in self.twins.values() if isinstance(twin, SourceTwin))
        baths = (twin for twin in self.twins.values() if getattr(twin, "is_away_from_rest", False))
        live = {source.name: source.peak_volts() for source in sources if source.operating}
        return live | {bath.name: bath.set_point for bath in baths}

    def wire(self, circuit: str, parts: Mapping[str, str | Sequence[str]]) -> None:
        """Do what the operator is asked to. Each twin leaves the circuit that it was in."""
        kind = circuit_class(circuit)
        placed: dict[str, Any] = {}
        moved: set[str] = set()
        for place, names in parts.items():
            moved.update([names] if isinstance(names, str) else names)
            twins = self.twins
            placed[place] = twins[names] if isinstance(names, str) else [twins[n] for n in names]
        for old in [c for c in self._circuits if moved & {twin.name for twin in c.twins}]:
            moved.update(twin.name for twin in old.twins)
            old.disconnect()
            self._circuits.remove(old)
        for name in moved & self.live_sources().keys():
            self.record_abuse(f"{name}: rewired while its output was on")
        for place, twin in placed.items():
            if isinstance(twin, Twin):
                twin.take_place(place)
        self._circuits.append(kind(placed))

    def truth(
        self, artefact: str, quantity: str, started: float, ended: float, conditions: Facts
    ) -> float | None:
        """The true value of a measurand between two Unix times."""
        twin: Twin | None = self.twins.get(artefact)
        if quantity.startswith("mean "):  # a log's artefact is only the name of its column
            twin = self.twins.get(conditions.get("source", ""), self.room)
        starts, ends = self._times_of(started), self._times_of(ended)
        if len(starts) > 1 and len(ends) > 1:
            return None  # the clock was set back, and showed the whole span twice
        start, end = starts[0], max(starts[0], ends[-1])
        return twin.truth(quantity, start, end, conditions) if twin else None

    def _times_of(self, utc: float) -> list[float]:
        """When the computer's clock showed this: twice, if it was set back."""
        time, since, found = utc - self.clock.start, -1.0, []  # its clock began at zero
        for until, jump in (*self.schedule.jumps, (self.clock.monotonic(), 0.0)):
            if since <= time <= until:
                found.append(time)
            time, since = time - jump, until
        return found or [min(time, self.clock.monotonic())]

    def record_abuse(self, what: str) -> None:
        if what not in self.abuses:
            self.abuses.append(what)
