"""A bath of oil or air, and the place of a standard in it."""

import math
from dataclasses import dataclass
from typing import Any

from ..core.twin import Twin

# A standard's place departs from the probe by the bath's uniformity, and by that again at this
# distance from the resting temperature.
_TILT_DISTANCE = 5.0
# How far the temperature must turn back to take a standard from one branch to the other.
_BACKLASH = 0.2
# The part of its relative humidity that air loses for each kelvin.
_DRYING = 0.055


@dataclass(frozen=True)
class _Leg:
    """From `start` on, the bath moves at a steady rate from one excursion to another."""

    start: float
    origin: float
    target: float
    rate: float

    def at(self, time: float) -> float:
        way = self.target - self.origin
        return self.origin + math.copysign(min(abs(way), self.rate * (time - self.start)), way)


class _Course:
    """One quantity's excursions from its rest."""

    def __init__(self) -> None:
        self._legs: list[_Leg] = []

    def head_for(self, excursion: float, rate: float, now: float) -> None:
        if excursion != (self._legs[-1].target if self._legs else 0.0):
            self._legs.append(_Leg(now, self.at(now), excursion, rate))

    def at(self, time: float, lag: float = 0.0) -> float:
        """As felt by something with this time constant."""
        felt = 0.0
        for leg, end in self._legs_until(time):
            arrival = min(end, leg.start + abs(leg.target - leg.origin) / leg.rate)
            if not lag:
                felt = leg.at(end)
                continue
            trail = math.copysign(leg.rate * lag, leg.target - leg.origin)
            behind = (felt - leg.origin + trail) * math.exp((leg.start - arrival) / lag) - trail
            felt = leg.at(end) + behind * math.exp((arrival - end) / lag)
        return felt

    def branch(self, time: float) -> float:
        """+1 after a rise and −1 after a fall. It begins between the two."""
        state = 0.0
        for leg, end in self._legs_until(time):
            state = max(-1.0, min(1.0, state + 2 * (leg.at(end) - leg.origin) / _BACKLASH))
        return state

    def _legs_until(self, time: float) -> list[tuple[_Leg, float]]:
        begun = [leg for leg in self._legs if leg.start <= time]
        return list(zip(begun, [*(leg.start for leg in begun[1:]), time], strict=False))


class Bath(Twin):
    models = ("bath",)

    def set_up(self) -> None:
        self._temperature = self.actual("temperature", math.nan)
        self._control = self.wander("control", 1e-4, 30, 3)
        weight = (self.stated["density"] or 0.0) * self.stated["gravity"]
        self._head = weight * self.actual("depth")
        self._courses = {name: _Course() for name in ("temperature", "pressure", "humidity")}

    def head_for(self, excursion: float, rate: float, quantity: str = "temperature") -> None:
        """Its controller has been set this far from its rest."""
        self._courses[quantity].head_for(excursion, rate, self.lab.clock.monotonic())

    def excursion(self, time: float, lag: float = 0.0, quantity: str = "temperature") -> float:
        return self._courses[quantity].at(time, lag)

    def branch(self, time: float) -> float:
        return self._courses["temperature"].branch(time)

    def felt(self, time: float, lag: float) -> float:
        if math.isnan(self._temperature):
            self._temperature = self._resting() + self.random("control").uniform(-0.05, 0.05)
        return self._temperature + self._control(time) + self.excursion(time, lag)

    def temperature(self, time: float) -> float:
        return self.felt(time, 0.0)

    def pressure(self, time: float, lag: float = 0.0) -> float:
        return self.lab.room.pressure(time) + self._head + self.excursion(time, lag, "pressure")

    def humidity(self, time: float, lag: float = 0.0) -> float:
        """Air that is warmed becomes drier."""
        room: Any = self.lab.room
        at_rest = room.hidden["humidity"] * (1 - _DRYING * self.excursion(time, lag))
        return at_rest + self.excursion(time, lag, "humidity")

    def place_of(self, name: str) -> "Place":
        tilt = self.error_within("uniformity", name, "tilt") / _TILT_DISTANCE
        return Place(self, self.error_within("uniformity", name), tilt)

    def _resting(self) -> float:
        stated = (twin.stated for twin in self.lab.twins.values())
        own = (one for one in stated if (one.get("bath") or {}).get("name") == self.name)
        return next((one.get("resting_temperature", 23.0) for one in own), 23.0)


@dataclass(frozen=True)
class Place:
    bath: Bath
    warmer: float
    tilt: float = 0.0

    def felt(self, time: float, lag: float) -> float:
        return self.bath.felt(time, lag) + self.warmer + self.tilt * self.bath.excursion(time, lag)

    def temperature(self, time: float) -> float:
        return self.felt(time, 0.0)

    def pressure(self, time: float) -> float:
        return self.bath.pressure(time)


TWINS = (Bath,)
