"""Stahl-Electronics BS series multi-channel voltage source, as a Josephson bias."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..bases.driver import Driver
from ..errors import BusError, InstrumentError, SourceTrippedError
from ..links.link import Framing

_IDENTITY = r"((?:BS|HV)[0-9]{3}) ([0-9]{3}) ([0-9]{2}) (\w)"
# Channels can be set only one by one. Sixteen steps of this size, into 50 Ω each, stay below 5 mA.
_LARGEST_STEP = 0.03
_HIGHEST_RANGE = 14.0
# The monitor is coarse, and may read behind the output resistor.
_NEAR_ZERO, _BARELY_ON, _CLEARLY_ON = 0.02, 0.04, 0.7
# In standby: how long an answer is awaited, and the time that the unit gets for a blind command.
_HURRY, _BLIND_GAP = 1.0, 0.004
_GLANCE = 0.2


class StahlBS(Driver):
    model = "Stahl BS"
    aliases = ("Stahl",)
    kind = "bias source"
    framing = Framing(write_end="\r", read_end="\r", baud=115200)
    identity_pattern = _IDENTITY
    allowed = re.compile(r"IDN|(BS|HV)[0-9]{3} (CH[0-9]{2} (0\.[0-9]{5}|1\.00000)|U[0-9]{2})")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._unit: tuple[str, float, int] | None = None
        self._levels: dict[int, float] = {}
        self._was_silent = False

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        return -2 * _HIGHEST_RANGE, 2 * _HIGHEST_RANGE

    def ask_identity(self) -> str:
        self.link.clear()
        return self.ask("IDN")

    def read(self, **kwargs: Any) -> str:
        try:
            return super().read()
        except BusError:
            self._was_silent = True
            raise

    def initialise(self) -> None:
        self.standby()

    def snapshot(self) -> dict[str, Any]:
        count, highest = self.channel_span()
        return {"channels": count, "range_V": highest}

    def channel_span(self) -> tuple[int, float]:
        _, highest, count = self._described()
        return count, highest

    def apply_levels(self, volts: Mapping[int, float]) -> None:
        count, highest = self.channel_span()
        for channel, level in volts.items():
            if not (1 <= channel <= count and abs(level) <= highest):
                raise InstrumentError(
                    f"{self.name} has {count} channels of ±{highest:g} V, so channel {channel} "
                    f"cannot give {level:g} V. Correct the bench file."
                )
        self.check_output()
        self._ramp(volts)

    def standby(self) -> None:
        """It is asked first: a ramp from levels that it has lost would bring them back."""
        with self.patience(min(self.link.timeout, _HURRY)):
            with contextlib.suppress(BusError):
                return self._ramp_to_zero()
            try:
                return self._ramp_to_zero()
            except BusError:
                self.send_standby()
                raise

    def send_standby(self) -> None:
        """A ramp with no answer awaited. It is sent once: afterwards the levels are unknown."""
        # It may just have come back from a loss of power, and the ramp would bring its levels back.
        with self.patience(min(self.link.timeout, _GLANCE)), contextlib.suppress(InstrumentError):
            self.link.clear()
            self.check_output()
        zeros = {channel: 0.0 for channel, level in self._levels.items() if level}
        for channel, level in (*_steps(self._levels, zeros), *zeros.items()):
            self.write(self._command(channel, level))
            self._levels[channel] = level
            self.clock.sleep(_BLIND_GAP)
        self._levels.clear()

    def settle(self) -> None:
        self.clock.sleep(0.1)

    def check_output(self) -> None:
        # After a silence, a low level that the monitor cannot see counts as lost.
        least = _BARELY_ON if self._was_silent else _CLEARLY_ON
        driven = [channel for channel, level in self._levels.items() if abs(level) >= least]
        if driven and all(abs(self.read_level(channel)) < _NEAR_ZERO for channel in driven):
            self._levels.clear()
            raise SourceTrippedError(f"{self.name} has lost its output. Check its power.")

    def read_level(self, channel: int) -> float:
        request = f"{self._described()[0]} U{channel:02d}"
        reply = self.ask_matching(request, r"([+-]?[0-9]+(?:[.,][0-9]+)?) ?V")
        return float(reply[1].replace(",", "."))

    def _ramp_to_zero(self) -> None:
        self.link.clear()
        channels = range(1, self.channel_span()[0] + 1)
        with contextlib.suppress(SourceTrippedError):
            self.check_output()
        self._ramp(dict.fromkeys(channels, 0.0))
        for channel in channels:  # whatever it was believed to be at
            self._set(channel, 0.0)
        for channel in channels:
            if abs(level := self.read_level(channel)) > _NEAR_ZERO:
                raise InstrumentError(f"{self.name}: channel {channel} still reads {level:g} V.")

    def _ramp(self, volts: Mapping[int, float]) -> None:
        starts = {channel: self._level(channel) for channel in volts}
        self._levels |= starts
        for channel, level in _steps(starts, volts):
            self._set(channel, level)
            self.clock.sleep(0)  # a sign of life: at 9600 baud a ramp takes seconds

    def _level(self, channel: int) -> float:
        return self._levels[channel] if channel in self._levels else self.read_level(channel)

    def _set(self, channel: int, volts: float) -> None:
        command = self._command(channel, volts)
        # Should the answer be lost, the channel is within half a step of this.
        self._levels[channel] = (self._levels[channel] + volts) / 2
        if (reply := self.ask(command)) not in ("\x06", command, command.split(" ", 1)[1]):
            raise self.garbled(command, reply)
        self._levels[channel] = volts

    def _command(self, channel: int, volts: float) -> str:
        identifier, highest, _ = self._described()
        share = min(max((volts + highest) / (2 * highest), 0.0), 1.0)
        return f"{identifier} CH{channel:02d} {share:.5f}"

    def _described(self) -> tuple[str, float, int]:
        if self._unit is None:
            reply = self.ask_matching("IDN", _IDENTITY)
            # On any other kind, the number that means 0 V here would mean half of full scale.
            if reply[4] != "b" or not 0 < int(reply[2]) <= _HIGHEST_RANGE:
                raise InstrumentError(
                    f"{self.name} calls itself {reply[0]!r}. Only a bipolar unit of "
                    f"±{_HIGHEST_RANGE:g} V or less can bias an array."
                )
            self._unit = reply[1], float(reply[2]), int(reply[3])
        return self._unit


def _steps(starts: Mapping[int, float], ends: Mapping[int, float]) -> Iterator[tuple[int, float]]:
    """Channels and levels, in an order that keeps each within half a step of a common ramp."""
    steps = []
    for channel, end in ends.items():
        move = end - starts[channel]
        count = math.ceil(abs(move) / _LARGEST_STEP)
        steps += [(-(n + 0.5) / count, channel, end - move * n / count) for n in range(count)]
    return ((channel, level) for _, channel, level in sorted(steps))


DRIVERS = (StahlBS,)
