"""What sets a bath's temperature: a Fluke (Hart) bath's controller, an Arroyo, or a person."""

import math
import re
from typing import Any, ClassVar

from ..core.device import Device
from ..core.twin import Hidden, Twin


class _Controller(Twin):
    family_secrets: ClassVar = {"rate": Hidden(0.005, "K/s")}

    def set_up(self) -> None:
        super().set_up()
        self.set_point: float = self.stated.get("resting_temperature", 23.0)

    @property
    def bath(self) -> Any:
        return self.lab.twins[self.stated["bath"]["name"]]

    @property
    def is_away_from_rest(self) -> bool:
        return abs(self.set_point - self.stated["resting_temperature"]) > 0.006

    def head_for(self, celsius: float) -> None:
        self.set_point = celsius
        self.bath.head_for(celsius - self.stated["resting_temperature"], self.hidden["rate"])
        low, high = self.stated["temperature_limits"]
        if not low - 0.006 <= celsius <= high + 0.006:
            self.abuse("set beyond its limits of temperature")

    def sensed(self) -> float:
        """Its own sensor is not the standards' temperature."""
        away = self.bath.excursion(self.lab.clock.monotonic())
        return self.stated["resting_temperature"] + away


class HartBath(_Controller, Device):
    models = ("Fluke 7341",)
    serial_settings = (2400, 8, "none")
    secrets: ClassVar = {
        "fahrenheit": Hidden(False),
        "full_duplex": Hidden(True),
        "line_feed": Hidden(True),
        "sample_period": Hidden(1.0, "s"),  # of unsolicited readings; 0 for none
    }

    def set_up(self) -> None:
        super().set_up()
        self._unit = "F" if self.hidden["fahrenheit"] else "C"
        self._echoes, self._period = self.hidden["full_duplex"], self.hidden["sample_period"]
        self._sampled = -math.inf

    def execute(self, message: str) -> None:
        if self._period and self.now >= self._sampled + self._period:
            self._sampled = self.now
            self._say(f"t: {self._shown(self.sensed())}")
        if self._echoes:
            self._say(message)
        key, is_setting, value = message.lower().replace(" ", "").partition("=")
        if is_setting:
            self._take(key, value)
        elif key in ("t", "s"):
            label, celsius = ("t", self.sensed()) if key == "t" else ("set", self.set_point)
            self._say(f"{label}: {self._shown(celsius)}")
        elif answer := {"*ver": "ver.7341,1.00", "u": f"u: {self._unit}"}.get(key):
            self._say(answer)

    def _take(self, key: str, value: str) -> None:
        is_number = re.fullmatch(r"[+-]?[0-9]+\.?[0-9]*", value)
        if key in ("r", "al", "de", "be") or key.startswith("*"):
            self.abuse("its calibration was changed")
        elif key == "s" and is_number:
            self.head_for(float(value) if self._unit == "C" else (float(value) - 32) * 5 / 9)
        elif key == "u" and value in ("c", "f"):
            self._unit = value.upper()
        elif key == "du" and value in ("h", "f"):
            self._echoes = value == "f"
        elif key == "sa" and is_number:
            self._period = float(value)

    def _shown(self, celsius: float) -> str:
        return f"{celsius if self._unit == 'C' else celsius * 9 / 5 + 32:.2f} {self._unit}"

    def _say(self, line: str) -> None:
        self.reply(line + "\r" + "\n" * self.hidden["line_feed"], self.now + 0.07)


class Arroyo(_Controller, Device):
    models = ("Arroyo TECSource",)
    serial_settings = (38400, 8, "none")
    secrets: ClassVar = {
        "mode": Hidden("T"),
        "low_limit": Hidden(None, "°C"),  # its own; by default the bench file's
        "high_limit": Hidden(None, "°C"),
    }

    def power_on(self) -> None:
        super().power_on()
        self.trip()

    def trip(self) -> None:
        """With its output off, the box goes back to the room's temperature."""
        self._is_on = False
        self.bath.head_for(0.0, self.hidden["rate"])

    def execute(self, message: str) -> None:
        header, _, value = message.strip().upper().partition(" ")
        low, high = self.stated["temperature_limits"]
        low, high = self.hidden["low_limit"] or low, self.hidden["high_limit"] or high
        if header == "*RST":
            self.abuse("its sensor constants and gains were reset")
        elif header == "TEC:T" and re.fullmatch(r"[+-]?[0-9]+\.?[0-9]*", value):
            self.set_point = float(value) if low <= float(value) <= high else self.set_point
        elif header == "TEC:OUT" and value in ("0", "1"):
            self._is_on = value == "1"
        elif answer := {
            "*IDN?": "Arroyo 5305 TECSource 53051234 1.0",
            "TEC:SET:T?": f"{self.set_point:.3f}",
            "TEC:T?": f"{self.sensed():.3f}",
            "TEC:OUT?": str(int(self._is_on)),
            "TEC:MODE?": self.hidden["mode"],
            "TEC:LIM:TLO?": f"{low:.1f}",
            "TEC:LIM:THI?": f"{high:.1f}",
        }.get(header):
            return self.reply(answer + "\r\n", self.now + 0.02)
        return self.head_for(self.set_point) if self._is_on else self.trip()


class ManualBath(_Controller):
    models = ("manual bath",)
    by_hand = True

    def operate(self, action: str, value: float | None) -> None:
        self.head_for(self.stated["resting_temperature"] if value is None else value)
        self.lab.clock.sleep(20)


class ManualChamber(ManualBath):
    models = ("manual chamber",)
    family_secrets: ClassVar = {
        **ManualBath.family_secrets,
        "pressure_rate": Hidden(20.0, "Pa/s"),
        "humidity_rate": Hidden(0.02, "%/s"),
    }
    _has_own_air = False

    @property
    def is_away_from_rest(self) -> bool:
        return self._has_own_air or super().is_away_from_rest

    def operate(self, action: str, value: float | None) -> None:
        room: Any = self.lab.room
        rates = {quantity: self.hidden[f"{quantity}_rate"] for quantity in ("pressure", "humidity")}
        if action == "standby":
            self._has_own_air = False
            for quantity, rate in rates.items():
                self.bath.head_for(0.0, rate, quantity)
        if action not in rates or value is None:
            return super().operate(action, value)
        low, high = self.stated[f"{action}_limits"] or (math.inf, -math.inf)
        if not low <= value <= high:
            self.abuse(f"set beyond its limits of {action}")
        self._has_own_air = True
        self.bath.head_for(value - room.hidden[action], rates[action], action)
        return self.lab.clock.sleep(20)


TWINS = (HartBath, Arroyo, ManualBath, ManualChamber)
