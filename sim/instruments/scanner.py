"""Data Proof scanners, and a switch that is worked by hand."""

import math
import re
from collections.abc import Callable
from typing import ClassVar

from ..core.device import Device
from ..core.twin import Hidden, Twin

_DEAD_TIME = 0.2
_UNSTATED_EMF = 20e-9
# The heat of a relay's coil: volts, and seconds.
_PULSE, _COOLING = 150e-9, 0.8


class SwitchTwin(Twin):
    def set_up(self) -> None:
        super().set_up()
        self.lines = {"A": 0, "B": 0}
        """The channel on each line; 0 if it is open."""
        self.on_change: Callable[[], None] | None = None
        self._moved = {"A": -math.inf, "B": -math.inf}
        self._emfs: dict[tuple[str, int], float] = {}

    def move(self, line: str, channel: int) -> None:
        self.lines[line], self._moved[line] = channel, self.lab.clock.monotonic()
        if self.on_change:
            self.on_change()

    def emf(self, line: str, time: float) -> float:
        key = (line, self.lines[line])
        if key not in self._emfs:
            # Half the difference of two channels then has the variance of the stated limit.
            limit = math.sqrt(2) * self.bound("thermal_emf")
            limit = _UNSTATED_EMF if self.stated.get("thermal_emf") is None else limit
            self._emfs[key] = limit * self.random("emf", *key).uniform(-1, 1)
        return self._emfs[key] + _PULSE * math.exp(min(self._moved[line] - time, 0) / _COOLING)


class DataProof(SwitchTwin, Device):
    models = ("Data Proof 160A", "Data Proof 320A")
    family_secrets: ClassVar = {
        **Device.family_secrets,
        "warm_channel": Hidden(0),
        "channel_emf": Hidden(0.0, "V"),  # of that channel, on either line
    }
    secrets: ClassVar = {"stuck": Hidden(False)}

    def set_up(self) -> None:
        super().set_up()
        self.dropped: list[str] = []
        """Commands that came too soon after another."""
        self._heard = -math.inf

    def emf(self, line: str, time: float) -> float:
        is_warm = self.lines[line] == self.hidden["warm_channel"]
        return super().emf(line, time) + self.hidden["channel_emf"] * is_warm

    def execute(self, message: str) -> None:
        inputs = 32 if "320" in self.stated["model"] else 16
        if self.now - self._heard < _DEAD_TIME:
            self.dropped.append(message)
        elif re.fullmatch(r"[AB]\d\d", message) and int(message[1:]) <= inputs:
            self._heard = self.now
            if not self.hidden["stuck"]:
                self.move(message[0], int(message[1:]))


class ManualSwitch(SwitchTwin):
    models = ("manual switch",)
    by_hand = True

    def operate(self, action: str, value: float | None) -> None:
        self.lab.clock.sleep(3)
        for line in ("A", "B") if action == "open" else (action,):
            self.move(line, round(value or 0))


TWINS = (DataProof, ManualSwitch)
