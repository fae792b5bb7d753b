"""Temperature probes, and what reads them: the Fluke 1594A and 1529, or a person."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from ..core.device import SELF_TEST, Device
from ..core.noise import mean_over
from ..core.twin import Hidden, Twin

_OHMS_AT_ZERO, _OHMS_PER_KELVIN = 100.0, 0.39


class Probe(Twin):
    models = ("probe",)
    secrets: ClassVar = {
        "thermal_lag": Hidden(20.0, "s"),
        "noise": Hidden(1e-4, "K"),
        "error": Hidden(0.0, "K"),  # beyond what the bench file admits
    }

    def set_up(self) -> None:
        self._offset = self.error_within("accuracy") + self.hidden["error"]
        self._slope = self.error_within("slope_error")
        self._noise = self.wander("noise", self.hidden["noise"], 2, 1)
        self.beside: Any = None
        """The twin of the resistor or bath that it measures. By default, one that names it."""

    def shows(self, time: float) -> float:
        self.beside = self.beside or next(filter(self._is_named_by, self.lab.twins.values()), None)
        around = getattr(self.beside, "surroundings", self.beside) or self.lab.room
        if felt := getattr(around, "felt", None):
            celsius = felt(time, self.hidden["thermal_lag"])
        else:
            celsius = around.temperature(time)
        celsius += self.beside.hidden.get("warmer", 0.0) if self.beside else 0.0
        return celsius + self._offset + self._slope * (celsius - 23.0) + self._noise(time)

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        if quantity != "mean temperature":
            return None
        shown = mean_over(self.shows, start, end) - mean_over(self._noise, start, end)
        return (shown - self._offset + 23.0 * self._slope) / (1 + self._slope)

    def _is_named_by(self, twin: Twin) -> bool:
        return (twin.stated.get("thermometer") or {}).get("name") == self.name


def _shown(readout: Twin, channel: int, time: float) -> float | None:
    """None if the bench file has no probe on this channel."""
    for twin in readout.lab.twins.values():
        if isinstance(twin, Probe):
            place = twin.stated["thermometer"]["name"], twin.stated["channel"]
            if place == (readout.name, channel):
                return twin.shows(time)
    return None


class _Readout(Device):
    """It measures by itself, and keeps each channel's latest reading."""

    family_secrets: ClassVar = {
        **SELF_TEST,
        "unit": Hidden("C"),
        "period": Hidden(2.0, "s"),
        "stops_after": Hidden(None, "s"),  # then each channel keeps its last reading
    }
    identity: ClassVar[str]

    def power_on(self) -> None:
        super().power_on()
        code = self.hidden["self_test_error"]
        self._errors = [f'{code},"Self-test failed"'] if code else []

    def execute(self, message: str) -> None:
        self._output.clear()
        header, _, argument = " ".join(message.upper().split()).partition(" ")
        if header == "*IDN?":
            answer = self.identity
        elif header == "SYST:ERR?":
            answer = self._errors.pop(0) if self._errors else '0,"No error"'
        else:
            answer = self.answer(header, argument)
        if answer:
            self.reply(answer + "\r\n", self.now + 0.05)

    def answer(self, header: str, argument: str) -> str | None:
        raise NotImplementedError

    def latest(self, channel: int) -> tuple[float | None, datetime]:
        period, end = self.hidden["period"], self.hidden["stops_after"]
        time = min(self.now, self.now if end is None else end) // period * period
        stamp = datetime.fromtimestamp(self.lab.clock.start + time, UTC)
        if (celsius := _shown(self, channel, time)) is None:
            return None, stamp
        in_units = {"C": celsius, "F": celsius * 9 / 5 + 32, "K": celsius + 273.15}
        return in_units.get(self.hidden["unit"], _OHMS_AT_ZERO + _OHMS_PER_KELVIN * celsius), stamp


class Fluke1594A(_Readout):
    models = ("Fluke 1594A",)
    secrets: ClassVar = {"measuring": Hidden(True)}
    identity = "FLUKE,1594A,B01594,1.00"

    def answer(self, header: str, argument: str) -> str | None:
        if header == "STAT:OPER:COND?":
            return str(16 * self.hidden["measuring"])
        if header == "FETC?" and argument.isdecimal():
            value, stamp = self.latest(int(argument))
            if value is not None:
                digits = f"{value:.5f}".rstrip("0").rstrip(".")
                return f"{digits},{self.hidden['unit']},{argument},{stamp:%Y-%m-%d %H:%M:%S}"
            self._errors.append('-230,"Data corrupt or stale"')
        else:
            self._errors.append('-113,"Undefined header"')
        return None


class Fluke1529(_Readout):
    models = ("Fluke 1529",)
    identity = "HART,1529,A01529,1.00"

    def power_on(self) -> None:
        super().power_on()
        self._is_long = False
        self._fetched: dict[str, datetime] = {}

    def answer(self, header: str, argument: str) -> str | None:
        if header == "FORM:STAM" and argument in ("ON", "OFF"):
            self._is_long = argument == "ON"
        elif header == "FETC?" and argument in ("1", "2", "3", "4"):
            value, stamp = self.latest(int(argument))
            if value is None:
                return None
            is_new, self._fetched[argument] = self._fetched.get(argument) != stamp, stamp
            if not self._is_long:
                return f"{value:.4f}"
            when = (stamp.hour, stamp.minute, stamp.second, stamp.year, stamp.month, stamp.day)
            fields = (int(is_new), argument, f"{value:.4f}", self.hidden["unit"], *when)
            return ",".join(map(str, fields))
        return None


class ManualThermometer(Twin):
    models = ("manual thermometer",)
    by_hand = True

    def operate(self, action: str, value: float | None) -> float:
        now = self.lab.clock.monotonic()
        shown = _shown(self, int(value or 1), now)
        return round(self.lab.room.temperature(now) if shown is None else shown, 3)


TWINS = (Probe, Fluke1594A, Fluke1529, ManualThermometer)
