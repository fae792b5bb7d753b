"""Fluke 1620A DewK, with a sensor on channel 1 and perhaps on channel 2."""

from datetime import UTC, datetime
from typing import ClassVar

from ..core.device import SELF_TEST, Device
from ..core.twin import Hidden

_MEASURING_PERIOD = 2.0


class Fluke1620A(Device):
    models = ("Fluke 1620A",)
    family_secrets: ClassVar = SELF_TEST
    secrets: ClassVar = {
        "has_error_query": Hidden(True),  # unconfirmed
        "fahrenheit": Hidden(False),
        "line_feed": Hidden(True),  # after the carriage return
        "second_sensor": Hidden(True),
        "invalid": Hidden(False),
    }

    def power_on(self) -> None:
        super().power_on()
        self._long = False
        self._error = self.hidden["self_test_error"]
        self._last_read = -1

    def execute(self, message: str) -> None:
        self._output.clear()  # an unread reply is lost
        header, _, argument = " ".join(message.upper().split()).partition(" ")
        if header == "FORM:TDST:STAT" and argument in ("0", "1"):
            self._long = argument == "1"
            return
        if header in ("MEAS?", "FETC?", "READ?") and argument in ("", "1", "2"):
            answer = self._readings([int(argument)] if argument else [1, 2])
        elif header == "SYST:ERR?" and self.hidden["has_error_query"]:
            answer = f'{self._error},"Self-test failed"' if self._error else '0,"No error"'
            self._error = 0
        else:
            answer = {
                "*IDN?": "HART,1620,A39001,1.00",
                "FORM:TDST:STAT?": str(int(self._long)),
                "STAT:QUES:COND?": str(16 * self.hidden["invalid"]),
            }.get(header)
        if answer:
            self.reply(answer + "\r" + "\n" * self.hidden["line_feed"], self.now + 0.05)

    def _readings(self, channels: list[int]) -> str:
        number = int(self.now // _MEASURING_PERIOD)
        time, fields = number * _MEASURING_PERIOD, []
        for channel in channels:
            degrees = self.air.temperature(time)
            degrees += self.error_within("temperature_accuracy", channel)
            percent = self.air.humidity(time) + self.error_within("humidity_accuracy", channel)
            unit = "F" if self.hidden["fahrenheit"] else "C"
            degrees = degrees * 9 / 5 + 32 if unit == "F" else degrees
            if channel == 2 and not self.hidden["second_sensor"]:
                degrees = percent = 0.0
            long = f"{channel},{degrees:.3f},{unit},{percent:.2f},%"
            fields.append(long if self._long else f"{degrees:.3f},{percent:.2f}")
        if self._long:
            stamp = datetime.fromtimestamp(self.lab.clock.start + time, UTC).timetuple()[:6]
            fields = [str(int(number != self._last_read)), *fields, *map(str, stamp)]
        self._last_read = number
        return ",".join(fields)


TWINS = (Fluke1620A,)
