"""Vaisala PTU300 and PTB330, with echo and prompt as they leave the factory."""

from typing import ClassVar

from ..core.device import SELF_TEST, Device
from ..core.twin import Hidden

_SERIAL = "K1840021"
_INFORMATION = (
    "PTU300 / 5.16",
    f"Serial number  : {_SERIAL}",
    "Batch number   : K1730112",
    "Serial mode    : STOP",
    "Baud P D S     : 4800 E 7 1",
    "Module 1       : BARO-1",
    "Module 2       : not installed",
)


class VaisalaPTU300(Device):
    models = ("Vaisala PTU300",)
    serial_settings = (4800, 7, "even")
    information: ClassVar[tuple[str, ...]] = _INFORMATION
    no_errors: ClassVar[tuple[str, ...]] = ("No errors",)
    family_secrets: ClassVar = SELF_TEST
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
            lines = {"S": [], "?": self._information(), "ERRS": self._error_list()}.get(command)
        if lines is None:
            lines = [self._reading() if command == "SEND" else "Unknown command"]
        for line in lines:
            self.reply(line + "\r\n")
        if self.hidden["echo"]:
            self.reply(">")

    def _information(self) -> list[str]:
        return [line.replace(_SERIAL, self.serial or _SERIAL) for line in self.information]

    def _error_list(self) -> list[str]:
        if code := self.hidden["self_test_error"]:
            return [*["FAIL"] * (len(self.no_errors) - 1), f"Error: E{code} Sensor malfunction."]
        return list(self.no_errors)

    def _reading(self) -> str:
        room, now = self.air, self.now
        temperature = room.temperature(now) + self._errors[0]
        humidity = f"{room.humidity(now) + self._errors[1]:5.1f}"
        pressure = (room.pressure(now) + self._errors[2]) / 100
        shown = f"{temperature:5.1f} 'C"
        if self.hidden["fahrenheit"]:
            shown = f"{temperature * 9 / 5 + 32:5.1f} 'F"
        if self.hidden["humidity_failed"]:
            humidity = "***.*"
        return f"P={pressure:7.1f} hPa   T={shown} RH={humidity} %RH"


class VaisalaPTB330(VaisalaPTU300):
    models = ("Vaisala PTB330",)
    information = (
        "PTB330 / 1.14",
        *_INFORMATION[1:],
        "Module 3       : not installed",
        "Module 4       : not installed",
    )
    no_errors = ("PASS", "No errors")
    secrets: ClassVar = {"echo": Hidden(True), "bare_numbers": Hidden(False)}

    def _reading(self) -> str:
        pressure = (self.air.pressure(self.now) + self._errors[2]) / 100
        if self.hidden["bare_numbers"]:
            return f"{pressure:7.2f} {pressure:7.2f} {pressure + 4.2:7.2f}"
        return f"P={pressure:7.2f} hPa  "


TWINS = (VaisalaPTU300, VaisalaPTB330)
