"""Vaisala PTU300, as it leaves the factory: with echo and prompt."""

from typing import ClassVar

from ..device import Device
from ..twin import Hidden

_INFORMATION = (
    "PTU300 / 5.16",
    "Serial number  : K1840021",
    "Batch number   : K1730112",
    "Serial mode    : STOP",
    "Baud P D S     : 4800 E 7 1",
    "Module 1       : BARO-1",
    "Module 2       : not installed",
)


class VaisalaPTU300(Device):
    models = ("Vaisala PTU300",)
    serial_settings = (4800, 7, "even")
    secrets: ClassVar = {
        "echo": Hidden(True),
        "fahrenheit": Hidden(False),
        "humidity_failed": Hidden(False),
    }

    def set_up(self) -> None:
        super().set_up()
        quantities = ("temperature", "humidity", "pressure")
        self._errors = [self.error_within(f"{quantity}_accuracy") for quantity in quantities]

    def execute(self, message: str) -> None:
        command = " ".join(message.upper().split())
        if self.hidden["echo"]:
            self.reply(message + "\r\n")
        if command in ("ECHO OFF", "ECHO ON"):
            self.hidden["echo"] = command == "ECHO ON"
            lines = [f"Echo : {command[5:]}"]
        else:
            lines = {"S": [], "?": _INFORMATION, "ERRS": ["No errors"]}.get(command)
        if lines is None:
            lines = [self._reading() if command == "SEND" else "Unknown command"]
        ready = self.now
        for line in lines:
            ready += (len(line) + 2) / 480
            self.reply(line + "\r\n", ready)
        if self.hidden["echo"]:
            self.reply(">", ready)

    def _reading(self) -> str:
        room, now = self.lab.room, self.now
        temperature = room.temperature(now) + self._errors[0]
        humidity = f"{room.humidity(now) + self._errors[1]:5.1f}"
        pressure = (room.pressure(now) + self._errors[2]) / 100
        shown = f"{temperature:5.1f} 'C"
        if self.hidden["fahrenheit"]:
            shown = f"{temperature * 9 / 5 + 32:5.1f} 'F"
        if self.hidden["humidity_failed"]:
            humidity = "***.*"
        return f"P={pressure:7.1f} hPa   T={shown} RH={humidity} %RH"


TWINS = (VaisalaPTU300,)
