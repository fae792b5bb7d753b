"""Fluke 5520A calibrator, in DC voltage."""

import re
from typing import ClassVar, NamedTuple

from ..terminals import SourceTwin
from ..twin import Hidden


class _Range(NamedTuple):
    name: str
    lowest: float
    highest: float
    step: float
    gain_limit: float
    offset_limit: float
    noise: float


_RANGES = (
    _Range("DC330MV", 0, 0.3299999, 1e-7, 20e-6, 1e-6, 5e-8),
    _Range("DC3_3V", 0, 3.299999, 1e-6, 11e-6, 2e-6, 5e-7),
    _Range("DC33V", 0, 32.99999, 1e-5, 12e-6, 20e-6, 5e-6),
    _Range("DC330V", 30, 329.9999, 1e-4, 18e-6, 150e-6, 1e-4),
    _Range("DC1000V", 100, 1020.0, 1e-3, 18e-6, 1500e-6, 5e-4),
)
_ERRORS = {
    0: "No Error",
    1: "Error queue overflow",
    509: "Output exceeds user limit",
    518: "Value outside locked range",
    519: "Must specify an output unit",
    1300: "Bad syntax",
    1301: "Unknown command",
    1302: "Bad parameter count",
    1303: "Bad keyword",
    1305: "Bad parameter unit",
    1306: "Bad parameter value",
    1331: "OPER refused: error pending",
    1503: "Output current lim exceeded",
}
_UNITS = {"UV": 1e-6, "MV": 1e-3, "V": 1.0, "KV": 1e3}
_KEYWORDS = {"EARTH": ("OPEN", "TIED"), "EXTGUARD": ("OFF", "ON"), "RANGELCK": ("OFF", "ON")}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:E([+-]?\d+))?\s*([A-Z]*)")
_QUEUE_LENGTH = 16


class _Rejected(Exception):
    """Carries the error's code."""


class Fluke5520A(SourceTwin):
    models = ("Fluke 5520A",)
    secrets: ClassVar = {
        "drops_above_33_volts": Hidden(False),  # on a reversal or a change of range: unconfirmed
        "terminal_mode": Hidden(False),  # the serial port's factory state
    }

    def set_up(self) -> None:
        super().set_up()
        self._limits = (1020.0, -1020.0)
        self._noise = self.wander("output", 1.0, 0.25, 5)
        self._range_errors = {r.name: self._draw_errors(r) for r in _RANGES}

    def power_on(self) -> None:
        super().power_on()
        self.queue: list[int] = []
        self._reset()

    def noise(self, time: float) -> float:
        return self._range.noise * self._noise(time) if self.operating else 0.0

    def trip(self) -> None:
        """An overload: standby, with an error."""
        self._operate(False)
        self._fail(1503)

    def execute(self, message: str) -> None:
        if self.hidden["terminal_mode"] and not self.on_gpib:
            self.reply(message + "\r\n")
        answers = []
        for command in filter(None, map(str.strip, message.upper().split(";"))):
            header, _, rest = command.partition(" ")
            try:
                if header.endswith("?"):
                    answers.append(self._query(header[:-1]))
                else:
                    self._command(header, [p.strip() for p in rest.split(",")] if rest else [])
            except _Rejected as rejection:
                self._fail(rejection.args[0])
        if answers:
            ready = self._settled if "*OPC?" in message.upper() else 0.0
            self.reply(";".join(answers) + ("\n" if self.on_gpib else "\r\n"), ready)

    def serial_poll(self) -> int:
        return super().serial_poll() + 8 * bool(self.queue)

    def _reset(self) -> None:
        self._keywords = {name: words[0] for name, words in _KEYWORDS.items()}
        self._setting, self._frequency, self._range = 0.0, 0.0, _RANGES[0]
        self._operate(False)

    def _command(self, header: str, parameters: list[str]) -> None:
        if "" in parameters:
            raise _Rejected(1300)
        if header in ("FORMAT", "*PUD") or header.startswith("CAL_"):
            self.abuse(f"{header} could alter its adjustment")
        elif header == "OUT":
            self._out(parameters)
        elif header == "OPER":
            if self.queue and abs(self._setting) >= 33:
                raise _Rejected(1331)
            self._operate(True)
        elif header == "STBY":
            self._operate(False)
        elif header == "*RST":
            self._reset()
        elif header == "*CLS":
            self.queue.clear()
        elif header == "LIMIT":
            if len(parameters) != 2:
                raise _Rejected(1302)
            self._limits = (_volts(parameters[0]), _volts(parameters[1]))
        elif header in _KEYWORDS:
            if len(parameters) != 1 or parameters[0] not in _KEYWORDS[header]:
                raise _Rejected(1303)
            self._keywords[header] = parameters[0]
        elif header not in ("REMOTE", "LOCAL", "LOCKOUT", "*WAI"):
            raise _Rejected(1301)

    def _out(self, parameters: list[str]) -> None:
        if len(parameters) not in (1, 2):
            raise _Rejected(1302)
        volts = _volts(parameters[0])
        frequency = _quantity(parameters[1], {"HZ": 1, "KHZ": 1e3}) if parameters[1:] else None
        fitting = [r for r in _RANGES if r.lowest <= abs(volts) < r.highest + r.step / 2]
        if not fitting:
            raise _Rejected(1306)
        if not self._limits[1] <= volts <= self._limits[0]:
            raise _Rejected(509)
        locked = self._keywords["RANGELCK"] == "ON"
        if locked and self._range not in fitting:
            raise _Rejected(518)
        chosen = self._range if locked else fitting[0]
        volts = round(volts / chosen.step) * chosen.step
        upheaval = volts * self._setting < 0 or chosen != self._range
        drops = abs(self._setting) < 33 or (upheaval and self.hidden["drops_above_33_volts"])
        stays_on = self.operating and not (abs(volts) >= 33 and drops)
        self._setting, self._range = volts, chosen
        self._frequency = self._frequency if frequency is None else frequency
        self._operate(stays_on)

    def _operate(self, operating: bool) -> None:
        self.operating = operating
        self._settled = self.now + (0.6 if abs(self._setting) < 33 else 2.0)
        gain, offset = self._range_errors[self._range.name]
        is_direct = operating and not self._frequency
        self.drive(self._setting * (1 + gain) + offset if is_direct else 0.0)

    def _draw_errors(self, span: _Range) -> tuple[float, float]:
        gain, offset = self.random(span.name).uniform(-1, 1, 2).tolist()
        return self.actual("gain", gain * span.gain_limit, span.name), offset * span.offset_limit

    def _query(self, header: str) -> str:
        if header in ("ERR", "FAULT"):
            code = self.queue.pop(0) if self.queue else 0
            return f'{code},"{_ERRORS[code]}"' if header == "ERR" else str(code)
        if header == "OPER":
            return str(int(self.operating))
        if header == "ISR":
            high, settled = abs(self._setting) > 33, self.now >= self._settled
            return str(self.operating + 128 * high + 2048 + 4096 * settled)
        answers = self._keywords | {
            "*IDN": "FLUKE,5520A,7125203,3.9+1.7+2.1",
            "*OPC": "1",
            "*OPT": "0",
            "OUT": f"{self._setting:.7E},V,0E+00,0,{self._frequency:.2E}",
            "FUNC": "ACV" if self._frequency else "DCV",
            "RANGE": f"{self._range.name},0",
            "LIMIT": f"{self._limits[0]:.4f},{self._limits[1]:.4f}, 20.5000, -20.5000",
        }
        if header not in answers:
            raise _Rejected(1301)
        return answers[header]

    def _fail(self, code: int) -> None:
        if len(self.queue) < _QUEUE_LENGTH:
            self.queue.append(code if len(self.queue) < _QUEUE_LENGTH - 1 else 1)


def _volts(parameter: str) -> float:
    return _quantity(parameter, _UNITS)


def _quantity(parameter: str, units: dict[str, float]) -> float:
    match = _QUANTITY.fullmatch(parameter)
    if not match or len(re.sub(r"\D", "", match[1]).lstrip("0")) > 15:
        raise _Rejected(1300)
    if abs(int(match[2] or 0)) > 20:
        raise _Rejected(1306)
    if match[3] not in units:
        raise _Rejected(1305 if match[3] else 519)
    return float(f"{match[1]}E{match[2] or 0}") * units[match[3]]


TWINS = (Fluke5520A,)
