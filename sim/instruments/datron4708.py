"""Datron 4708 and Wavetek 4808 calibrators, in DC voltage."""

import re
from collections.abc import Callable
from typing import ClassVar

from ..core.indicator import Indicator
from ..core.terminals import SourceTwin
from ..core.twin import Hidden

_CODE = r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)"
_HIGHEST_DIGIT = {"F": 4, "R": 8, "O": 1, "G": 1, "S": 1, "D": 1, "Q": 2, "K": 7, "L": 3, "V": 3}
_ENTERS_HIGH, _LEAVES_HIGH, _WARNING_TIME = 110.0, 90.0, 3.0
_TOP_RANGE = 8
# Bit 6 is the bus's request for service. The others are made up: their meanings were not seen.
_BAD_STRING, _OVERLOAD = 64 + 33, 64 + 9


class Datron4708(SourceTwin):
    models = ("Datron 4708",)
    firmware = "890077-06"
    settling_time_constant = 0.08
    secrets: ClassVar = {
        "drops_on_top_range": Hidden(True),  # on entering or reversing it: unconfirmed
        "stores_high_values": Hidden(True),  # until O1 and a warning of 3 s: unconfirmed
        "legend": Hidden(True),  # "V " after a recalled value
        "clear_switches_off": Hidden(True),  # a device clear: unconfirmed
        "switching_delay": Hidden(0.0, "s"),  # until V2 shows the output's new state
    }

    def set_up(self) -> None:
        super().set_up()
        self._noise = self.wander("output", 5e-8, 0.25, 5)
        self._errors: dict[int, tuple[float, float]] = {}

    def power_on(self) -> None:
        super().power_on()
        self._output_bit, self._status = Indicator(), 0
        self._reset()

    def clear(self) -> None:
        super().clear()
        if self.hidden["clear_switches_off"]:
            self._reset()

    def serial_poll(self) -> int:
        status, self._status = self._status, 0
        return status

    def trip(self) -> None:
        self._status = _OVERLOAD
        self._switch(False)

    def noise(self, time: float) -> float:
        return self._nominal(self._state["R"]) * self._noise(time) if self.operating else 0.0

    def present_noise(self) -> Callable[[float], float]:
        size = self._nominal(self._state["R"])
        return lambda time: size * self._noise(time)

    def execute(self, message: str) -> None:
        for string in filter(None, message.split("=")):
            if re.search(r"W1|C[0-3]|^I", string):
                self.abuse(f"{string} could alter its adjustment")
                continue
            codes = {code: float(number) for code, number in re.findall(_CODE, string)}
            if not (re.fullmatch(f"(?:{_CODE})+", string) and self._obey(codes)):
                self._status = _BAD_STRING

    def _reset(self) -> None:
        self._state = dict.fromkeys("RFOGSWQDLK", 0) | {"R": 5}
        self._autorange, self._value, self._high = False, 0.0, False
        self._switch(False)

    def _obey(self, codes: dict[str, float]) -> bool:
        """One bad code, or a forbidden state, discards the whole string."""
        value = codes.pop("M", self._value)
        if any(n not in range(_HIGHEST_DIGIT.get(code, -1) + 1) for code, n in codes.items()):
            return False
        digits = {code: int(number) for code, number in codes.items()}
        autorange = digits["R"] == 0 if "R" in digits else self._autorange
        fitting = [n for n in range(1, 9) if abs(value) < 2 * self._nominal(n)]
        span = min(fitting, default=0) if autorange else digits.get("R", self._state["R"])
        if abs(value) > 1100 or span not in fitting:
            return False
        if digits.get("S", self._state["S"]) and span < 5:
            return False
        upheaval = span == _TOP_RANGE and (span != self._state["R"] or value * self._value < 0)
        stays_on = self.operating and digits.get("O") != 0
        stays_on &= digits.get("F", self._state["F"]) == self._state["F"]
        stays_on &= not (upheaval and self.hidden["drops_on_top_range"])
        self._state |= {code: n for code, n in digits.items() if code in self._state} | {"R": span}
        value = round(value, min(12 - span, 8))
        changed, self._autorange, self._value = value != self._value, autorange, value
        if not stays_on:
            self._switch(False)
        if digits.get("O") == 1 or (stays_on and changed):
            self._switch(True, deliberate=digits.get("O") == 1)
        if "V" in digits:
            self._output.clear()
            self.reply(f" {self._recall(digits['V'])}\r\n")
        return True

    def _switch(self, on: bool, deliberate: bool = False) -> None:
        self.operating = on
        self._output_bit.follow(on, self.now, self.hidden["switching_delay"])
        changes = self.volts.changes
        waiting_until = changes[-1][0] if changes and changes[-1][0] > self.now else None
        if waiting_until:
            self.volts.level -= changes.pop()[1]
        self._high &= on and abs(self._value) >= _LEAVES_HIGH
        if not on or self._state["F"]:
            self.drive(0.0)
            return
        if abs(self._value) > _ENTERS_HIGH and not self._high and self.hidden["stores_high_values"]:
            if not deliberate:
                return
            self._high, waiting_until = True, self.now + _WARNING_TIME * (not self._state["D"])
        gain, offset = self._errors_of(self._state["R"])
        volts = self._value * (1 + gain) + offset
        if waiting_until and self._high:
            self.volts.go_to(waiting_until, volts)
        self.drive(volts)

    def _recall(self, what: int) -> str:
        if what == 2:
            state = self._state | {"O": int(self._output_bit.shows(self.now))}
            text = "".join(f"{code}{digit}" for code, digit in state.items())
            return ("r" if self._autorange else "R") + text[1:]
        if what == 3:
            return self.firmware
        return f"{0 if what else self._value:+.7E}" + "V " * self.hidden["legend"]

    def _errors_of(self, span: int) -> tuple[float, float]:
        if span not in self._errors:
            gain, offset = self.random("range", span).uniform(-1, 1, 2).tolist()
            floor = max(5e-7 * self._nominal(span), 4e-7)
            floor = floor if self.stated.get("offset") is None else self.bound("offset")
            self._errors[span] = (self.actual("gain", 4e-6 * gain, span), offset * floor)
        return self._errors[span]

    @staticmethod
    def _nominal(span: int) -> float:
        return 10.0 ** (span - 5)


class Wavetek4808(Datron4708):
    models = ("Wavetek 4808",)
    firmware = "400000-01"  # made up: the real part number is not known


TWINS = (Datron4708, Wavetek4808)
