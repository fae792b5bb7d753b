"""What holds a bath at a temperature: Fluke (Hart) baths and Arroyo controllers."""

import math
import re
from typing import Any, ClassVar

from ..bases.driver import NUMBER
from ..bases.source import SourceDriver
from ..errors import InstrumentError, SourceTrippedError
from ..links.link import Framing

_MOST_OTHER_LINES = 8
_SET_POINT = r"-?[0-9]{1,3}\.[0-9]{2,3}"


class _Thermostat(SourceDriver):
    """It keeps its last set-point for ever, so its standby is the resting temperature."""

    kind = "bath controller"
    standby_order = 9  # last: electricity does harm sooner
    standby_words = "set to its resting temperature"
    decimals: ClassVar[int]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._asked = math.nan

    def set_temperature(self, celsius: float) -> float:
        self._live, self._asked = True, self._set(celsius)
        return self._asked

    def standby(self) -> None:
        self._set(self.bench_options["resting_temperature"])
        self._live = False

    def settle(self) -> None:
        """Only a thermometer beside the standard can tell."""

    def check_output(self) -> None:
        super().check_output()
        if self._live and (now := self._set_point()) != self._asked:
            self._trip = (
                f"{self.name} ({self.model}) was set to {self._asked:g} °C, and is now set to "
                f"{now:g} °C. See that nobody, and no other program, changes it."
            )
            raise SourceTrippedError(self._trip)

    def check_after_fault(self, was_sent_standby: bool) -> None:
        """A set-point may have been lost with the fault. It is sent again anyway."""
        self._set_point()
        super().check_output()

    def _set(self, celsius: float) -> float:
        self._send_set_point(text := f"{celsius:.{self.decimals}f}")
        if abs((now := self._set_point()) - float(text)) > 0.6 * 10**-self.decimals:
            raise InstrumentError(
                f"{self.name} ({self.model}): sent {text} °C, but its set-point reads {now:g} °C. "
                "See that this is within the unit's own limits."
            )
        return now

    def _send_set_point(self, celsius: str) -> None:
        raise NotImplementedError

    def _set_point(self) -> float:
        raise NotImplementedError


class HartBath(_Thermostat):
    """It reports no errors, and may echo. So replies are told by their labels, and read back."""

    model = "Fluke 7341"
    aliases = ("Hart bath", "Hart 7341", "7341", "Fluke 7102", "Fluke 7380", "Fluke 7008")
    framing = Framing(write_end="\r", read_end="\r", baud=2400)
    identity_pattern = r"^ver\.7[0-9]{3},"
    # No "sr=": with its first character lost, that would alter the control probe's calibration.
    allowed = re.compile(rf"\*ver|[tsu]|u=c|du=h|sa=0|s={_SET_POINT}")
    decimals = 2
    _is_in_celsius = False

    def ask_identity(self) -> str:
        self.link.clear()
        return self._labelled("*ver", r"ver\.[ -~]+")[0]

    def initialise(self) -> None:
        for command in ("du=h", "sa=0"):
            self.write(command)
        self._is_in_celsius = False
        self.standby()

    def snapshot(self) -> dict[str, Any]:
        return {"set-point": self._labelled("s", rf"set: *({NUMBER} *[CF])")[1]}

    def is_operating(self) -> bool:
        return True

    def control_temperature(self) -> float:
        return self._celsius("t", "t")

    def own_limits(self) -> tuple[float, float] | None:
        return None

    def _send_set_point(self, celsius: str) -> None:
        if not self._is_in_celsius:  # 23 would be taken for 23 °F
            self.link.clear()
            self.write("u=c")
            if self._labelled("u", r"u: *([CcFf])")[1] not in "Cc":
                raise InstrumentError(f"{self.name} ({self.model}) does not change to °C.")
            self._is_in_celsius = True
        self.write(f"s={celsius}")

    def _set_point(self) -> float:
        return self._celsius("s", "set")

    def _celsius(self, query: str, label: str) -> float:
        reply = self._labelled(query, rf"{label}: *({NUMBER}) *([CF])")
        if reply[2] != "C":
            self._is_in_celsius = False
            raise InstrumentError(f"{self.name} ({self.model}) has been changed to °F.")
        return float(reply[1])

    def _labelled(self, query: str, form: str) -> re.Match[str]:
        reply = self.ask(query)
        for _ in range(_MOST_OTHER_LINES):
            if match := re.fullmatch(form, reply):
                return match
            is_unasked = re.fullmatch(rf"(t: *{NUMBER} *[CF])?", reply)
            if not (is_unasked or self.allowed.fullmatch(reply)):  # nor is it an echo
                break
            reply = self.read()
        raise self.garbled(query, reply)


class Arroyo(_Thermostat):
    """Its sensor constants, gains and limits are left as they are, and it is never reset."""

    model = "Arroyo TECSource"
    aliases = ("TECSource", "TECPak", "Arroyo TECPak", "Arroyo")
    framing = Framing(write_end="\r\n", read_end="\n", baud=38400)
    identity_pattern = r"(?i)^Arroyo"
    allowed = re.compile(
        rf"\*IDN\?|TEC:(T|SET:T|OUT|MODE|LIM:THI|LIM:TLO)\?|TEC:OUT 1|TEC:T {_SET_POINT}"
    )
    decimals = 2

    def initialise(self) -> None:
        self.link.clear()
        if (mode := self.ask_matching("TEC:MODE?", "[A-Z]{1,4}")[0]) != "T":
            raise InstrumentError(
                f"{self.name} ({self.model}) is in the mode {mode}, and controls no temperature. "
                "Choose the mode T on its front panel."
            )
        self.standby()

    def snapshot(self) -> dict[str, Any]:
        return self.ask_each(dict.fromkeys(("TEC:SET:T?", "TEC:LIM:TLO?", "TEC:LIM:THI?"), NUMBER))

    def set_temperature(self, celsius: float) -> float:
        self.check_output()
        was_live, now = self._live, super().set_temperature(celsius)
        if not was_live:
            self._live = False  # until it is on, its being off is no trip
            self.write("TEC:OUT 1")
            if not self.is_operating():
                raise InstrumentError(f"{self.name} ({self.model}) does not switch its output on.")
            self._live = True
        return now

    def is_operating(self) -> bool:
        return self.ask_matching("TEC:OUT?", "[01]")[0] == "1"

    def control_temperature(self) -> float:
        return self.ask_number("TEC:T?")

    def own_limits(self) -> tuple[float, float] | None:
        return self.ask_number("TEC:LIM:TLO?"), self.ask_number("TEC:LIM:THI?")

    def _send_set_point(self, celsius: str) -> None:
        self.write(f"TEC:T {celsius}")

    def _set_point(self) -> float:
        return self.ask_number("TEC:SET:T?")


DRIVERS = (HartBath, Arroyo)
