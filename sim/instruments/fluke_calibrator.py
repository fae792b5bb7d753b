"""What the twins of Fluke's calibrators share."""

import math
import re
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from ..core.device import SELF_TEST
from ..core.indicator import Indicator
from ..core.steps import Steps
from ..core.terminals import SourceTwin, Wave


class Range(NamedTuple):
    name: str
    lowest: float
    highest: float
    step: float
    gain_limit: float
    offset_limit: float
    noise: float


class Rejected(Exception):
    """Carries the cause, for which each model has its own code."""


_FACTORS = {
    "V": {"UV": 1e-6, "MV": 1e-3, "V": 1.0, "KV": 1e3},
    "A": {"UA": 1e-6, "MA": 1e-3, "A": 1.0},
    "OHM": {"OHM": 1.0, "KOHM": 1e3, "MOHM": 1e6},
}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:E([+-]?\d+))?\s*([A-Z]*)")
_QUEUE_LENGTH = 16
_STALE_SETTLED = 0.06
_UNSENSED_OHMS = 0.02
_DEVICE_ERROR, _COMMAND_ERROR, _POWER_ON = 8, 32, 128


class FlukeCalibrator(SourceTwin):
    family_secrets: ClassVar = SELF_TEST
    ranges: ClassVar[Mapping[str, tuple[Range, ...]]]
    """For "V" and for "A"."""
    errors: ClassVar[Mapping[str, tuple[int, str]]]
    """The code and the text for each cause."""
    keywords: ClassVar[Mapping[str, tuple[str, ...]]]
    """Each switch's positions, the first being that at power-on."""
    high_voltage: ClassVar[float]
    compliance: ClassVar[float]
    ac_compliance: ClassVar[float]

    def set_up(self) -> None:
        super().set_up()
        self.amperes = Steps()
        """The level that the current heads for."""
        self.rms = Steps()
        """The level that an AC output heads for."""
        self.load = 0.0
        """The resistance that a circuit puts on the current output."""
        highest = self.ranges["V"][-1].highest
        self._limits = (highest, -highest)
        self._noise = self.wander("output", 1.0, 0.25, 5)
        self.live_function_changes = 0
        self._range_errors: dict[str, tuple[float, float]] = {}

    def power_on(self) -> None:
        super().power_on()
        self.queue: list[int] = [code] if (code := self.hidden["self_test_error"]) else []
        self._remote = self.on_gpib
        self._events = 0
        self._operate_bit = Indicator()
        self._settled = self._stale_until = 0.0
        self._reset()

    def noise(self, time: float) -> float:
        return self._noise_in("V", time)

    def present_noise(self) -> Callable[[float], float]:
        size = self._range.noise if self._is_dc() else 0.0
        return lambda time: size * self._noise(time)

    def current(self, start: float, end: float) -> float:
        """The mean current from the terminals."""
        lag = self.amperes.tail(start, end, self.settling_time_constant)
        return self.amperes.mean(start, end) - lag + self._noise_in("A", (start + end) / 2)

    def peak_volts(self) -> float:
        return self.volts.level + math.sqrt(2) * self.rms.level * (self._unit == "V")

    def ac_output(self, start: float, end: float) -> Wave:
        return self._wave("V", start, end)

    def ac_current(self, start: float, end: float) -> Wave:
        return self._wave("A", start, end)

    def presented_resistance(self, start: float, end: float, amperes: float) -> float:
        if not (self.operating and self._unit == "OHM"):
            return math.inf
        gain, offset = self._errors_of(self._range)
        leads = 0.0 if self._senses_ohms() else _UNSENSED_OHMS
        return self._setting * (1 + gain) + abs(offset) + leads

    def trip(self) -> None:
        """An overload: standby, with an error."""
        self._operate_bit.follow(False, self.now, self.hidden["trip_delay"])
        self._operate(False)
        self._fail("compliance" if self._unit == "A" else "overload")

    def execute(self, message: str) -> None:
        if self.hidden["terminal_mode"] and not self.on_gpib:
            self.reply(message + "\r\n")
        answers = []
        for command in filter(None, map(str.strip, message.upper().split(";"))):
            header, _, rest = command.partition(" ")
            try:
                if header.endswith("?"):
                    answers.append(self._query(header[:-1], rest.strip()))
                else:
                    self._command(header, [p.strip() for p in rest.split(",")] if rest else [])
            except Rejected as rejection:
                self._fail(rejection.args[0])
        if answers:
            ready = self._settled if "*OPC?" in message.upper() else 0.0
            self.reply(";".join(answers) + ("\n" if self.on_gpib else "\r\n"), ready)

    def serial_poll(self) -> int:
        return super().serial_poll() + 8 * bool(self.queue)

    def _query(self, header: str, argument: str) -> str:
        if header == "FAULT":
            return str(self.queue.pop(0) if self.queue else 0)
        if header == "EXPLAIN" and argument.isdecimal():
            return self._text(int(argument))
        if header == "*ESR":
            events = self._events | _POWER_ON * self.shows_power_on
            self._events, self.shows_power_on = 0, False
            return str(events)
        if header in ("*OPC", "*OPT"):
            return str(int(header == "*OPC"))
        raise Rejected("command")

    def _shows_operate(self) -> bool:
        return self._operate_bit.shows(self.now)

    def _shows_settled(self) -> bool:
        return not self._stale_until <= self.now < self._settled

    def _text(self, code: int) -> str:
        if code and code == self.hidden["self_test_error"]:
            return '"Inguard not responding"'
        return f'"{dict(self.errors.values()).get(code, "No Error")}"'

    def _drops_when_high(self) -> bool:
        """On a reversal or a change of range, which is not confirmed."""
        raise NotImplementedError

    def _ac_range(self, unit: str, level: float, hertz: float) -> Range | None:
        """None for what the model cannot give."""
        raise NotImplementedError

    def _resistor(self, ohms: float) -> tuple[float, Range] | None:
        """The value that OUT? gives, and its range."""
        raise NotImplementedError

    def _senses_ohms(self) -> bool:
        raise NotImplementedError

    def _is_dc(self) -> bool:
        return not self._frequency and self._unit != "OHM"

    def _wave(self, unit: str, start: float, end: float) -> Wave:
        if not (self._unit == unit and self._frequency and self.operating):
            return Wave()
        rms = self.rms.mean(start, end) - self.rms.tail(start, end, self.settling_time_constant)
        return Wave(abs(rms + self._range.noise * self._noise(start)), self._frequency)

    def _noise_in(self, unit: str, time: float) -> float:
        is_on = self.operating and self._unit == unit and self._is_dc()
        return self._range.noise * self._noise(time) if is_on else 0.0

    def _is_high(self, setting: float) -> bool:
        return self._unit == "V" and abs(setting) >= self.high_voltage

    def _reset(self) -> None:
        self._keywords = {name: words[0] for name, words in self.keywords.items()}
        self._setting, self._unit, self._frequency = 0.0, "V", 0.0
        self._range = self.ranges["V"][0]
        self._operate(False)

    def _command(self, header: str, parameters: list[str]) -> None:
        if "" in parameters:
            raise Rejected("syntax")
        if header in ("FORMAT", "*PUD") or header.startswith("CAL_"):
            self.abuse(f"{header} could alter its adjustment")
        elif header == "OUT":
            self._out(parameters)
        elif header == "OPER":
            if self.queue and self._is_high(self._setting):
                raise Rejected("error pending")
            self._operate(True)
        elif header == "STBY":
            self._operate(False)
        elif header == "*RST":
            self._reset()
        elif header == "*CLS":
            self.queue.clear()
            self._events, self.shows_power_on = 0, False
        elif header == "LIMIT":
            if len(parameters) != 2:
                raise Rejected("count")
            upper, lower = (_quantity(parameter, _FACTORS["V"]) for parameter in parameters)
            self._limits = (upper, lower)
        elif header in self.keywords:
            if len(parameters) != 1 or parameters[0] not in self.keywords[header]:
                raise Rejected("keyword")
            self._keywords[header] = parameters[0]
        elif header in ("REMOTE", "LOCAL", "LOCKOUT"):
            self._remote = header != "LOCAL" or self.on_gpib
            self.is_remote = header != "LOCAL"
        elif header != "*WAI":
            raise Rejected("command")

    def _out(self, parameters: list[str]) -> None:
        if len(parameters) not in (1, 2):
            raise Rejected("count")
        unit = next((one for one in ("OHM", "A") if parameters[0].endswith(one)), "V")
        level = _quantity(parameters[0], _FACTORS[unit])
        frequency = _quantity(parameters[1], {"HZ": 1, "KHZ": 1e3}) if parameters[1:] else None
        frequency = self._frequency if frequency is None else frequency
        if unit == "OHM" and parameters[1:]:
            raise Rejected("count")
        if unit == "OHM" or frequency:
            self._out_other(level, unit, 0.0 if unit == "OHM" else frequency)
            return
        fitting = [r for r in self.ranges[unit] if r.lowest <= abs(level) < r.highest + r.step / 2]
        if not fitting:
            raise Rejected("value")
        if unit == "V" and not self._limits[1] <= level <= self._limits[0]:
            raise Rejected("limit")
        if unit != self._unit:
            self._keywords["RANGELCK"] = "OFF"
        locked = self._keywords["RANGELCK"] == "ON"
        if locked and self._range not in fitting:
            raise Rejected("locked")
        chosen = self._range if locked else fitting[0]
        level = round(level / chosen.step) * chosen.step
        upheaval = level * self._setting < 0 or chosen != self._range
        if unit == "A":
            drops = upheaval and self.hidden["current_drops"]
        else:
            is_new = not self._is_high(self._setting) or (upheaval and self._drops_when_high())
            drops = self._is_high(level) and is_new
        self._take(level, unit, 0.0, chosen, drops)

    def _out_other(self, level: float, unit: str, hertz: float) -> None:
        """AC, or a resistance."""
        if unit == "OHM":
            level, chosen = self._resistor(level) or (level, None)
        elif chosen := self._ac_range(unit, level, hertz):
            level = round(level / chosen.step) * chosen.step
        if chosen is None:
            raise Rejected("value")
        if unit == "V" and math.sqrt(2) * level > min(map(abs, self._limits)) < 1000:
            raise Rejected("limit")
        self._keywords["RANGELCK"] = "OFF"
        rises = unit == "V" and level >= self.high_voltage > abs(self._setting)
        self._take(level, unit, hertz, chosen, rises)

    def _take(self, level: float, unit: str, hertz: float, chosen: Range, drops: bool) -> None:
        changes_kind = bool(hertz) != bool(self._frequency)
        if self.operating and (unit != self._unit or changes_kind):
            self.live_function_changes += 1
        # Below its threshold it goes from DC to AC, and back, with the output on.
        drops |= unit != self._unit or (changes_kind and self._is_high(level))
        self._setting, self._unit, self._frequency, self._range = level, unit, hertz, chosen
        self._operate(self.operating and not drops)

    def _operate(self, operating: bool) -> None:
        is_current = self._unit == "A"
        compliance = self.ac_compliance if self._frequency else self.compliance
        if operating and is_current and abs(self._setting) * self.load > compliance:
            self.trip()
            return
        self.operating = operating
        delay = self.hidden["operate_delay" if operating else "standby_delay"]
        self._operate_bit.follow(operating, self.now, delay)
        if self.now >= self._settled:
            self._stale_until = self.now + _STALE_SETTLED
        is_slow = self._is_high(self._setting) or self._is_high(self.volts.level)
        self._settled = self.now + (2.0 if is_slow else 0.6)
        gain, offset = self._errors_of(self._range)
        level = self._setting * (1 + gain) + offset if operating else 0.0
        self.rms.go_to(self.now, abs(level) if self._frequency else 0.0)
        level = level if self._is_dc() else 0.0
        self.amperes.go_to(self.now, level if is_current else 0.0)
        self.drive(0.0 if is_current else level)

    def _errors_of(self, span: Range) -> tuple[float, float]:
        if span.name not in self._range_errors:
            gain, offset = self.random(span.name).uniform(-1, 1, 2).tolist()
            gain, limit = gain * span.gain_limit, span.offset_limit
            if self._unit == "V" and self._is_dc():  # which is what a bench file describes
                gain = self.actual("gain", gain, span.name)
                limit = limit if self.stated.get("offset") is None else self.bound("offset")
            self._range_errors[span.name] = (gain, offset * limit)
        return self._range_errors[span.name]

    def _fail(self, cause: str) -> None:
        self._events |= _DEVICE_ERROR if cause in ("overload", "compliance") else _COMMAND_ERROR
        if len(self.queue) < _QUEUE_LENGTH:
            is_last = len(self.queue) == _QUEUE_LENGTH - 1
            self.queue.append(self.errors["overflow" if is_last else cause][0])


def _quantity(parameter: str, units: dict[str, float]) -> float:
    match = _QUANTITY.fullmatch(parameter)
    if not match or len(re.sub(r"\D", "", match[1]).lstrip("0")) > 15:
        raise Rejected("syntax")
    if abs(int(match[2] or 0)) > 20:
        raise Rejected("value")
    if match[3] not in units:
        raise Rejected("unit" if match[3] else "no unit")
    return float(f"{match[1]}E{match[2] or 0}") * units[match[3]]
