"""The 3458A's command language. Its triggering and converter are in `hp3458a_core`."""

import functools
import math
import re
import struct
from collections.abc import Callable

from .hp3458a_core import ACI, ACV, DCI, DCV, OHM, OHMF, Core

_SYNTAX, _UNDEFINED_PARAMETER, _OUT_OF_RANGE, _SETTINGS_CONFLICT = 3, 5, 6, 11
_ERROR_TEXTS = {
    0: "HARDWARE ERROR",
    1: "CALIBRATION ERROR",
    2: "TRIGGER TOO FAST",
    _SYNTAX: "SYNTAX -- Expected command header or assignment",
    _UNDEFINED_PARAMETER: "UNDEFINED PARAMETER",
    _OUT_OF_RANGE: "PARAMETER OUT OF RANGE",
    10: "CALIBRATION REQUIRED -- ACAL",
    _SETTINGS_CONFLICT: "SETTINGS CONFLICT",
}
_AUXILIARY_TEXTS = {2: "SLAVE PROCESSOR SELF-TEST", 4: "A/D CONVERGENCE", 14: "CAL RAM CHECKSUM"}
_SWITCH = {"OFF": 0, "ON": 1}
_EVENTS = {"AUTO": 1, "EXT": 2, "SGL": 3, "HOLD": 4, "SYN": 5}
_FORMATS = {"ASCII": 1, "SREAL": 4, "DREAL": 5}
# Each keyword's code, and what the command means without a parameter.
_CHOICES: dict[str, tuple[dict[str, int], str]] = {
    "END": (_SWITCH | {"ALWAYS": 2}, "ALWAYS"),
    "INBUF": (_SWITCH, "ON"),
    "AZERO": (_SWITCH | {"ONCE": 2}, "ON"),
    "FIXEDZ": (_SWITCH, "ON"),
    "OCOMP": (_SWITCH, "ON"),
    "LFILTER": (_SWITCH, "ON"),
    "SETACV": ({"ANA": 1, "RNDM": 2, "SYNC": 3}, "ANA"),
    "TBUFF": (_SWITCH, "OFF"),
    "TARM": (_EVENTS, "AUTO"),
    "TRIG": (_EVENTS, "SGL"),
    "OFORMAT": (_FORMATS, "ASCII"),
    "MFORMAT": (_FORMATS, "SREAL"),
    "MEM": ({"OFF": 0, "LIFO": 1, "FIFO": 2, "CONT": 3}, "FIFO"),
    "EXTOUT": ({"OFF": 0, "ICOMP": 1, "APER": 3, "RCOMP": 6}, "ICOMP"),
}
_FUNCTIONS = {"DCV": DCV, "OHM": OHM, "OHMF": OHMF, "DCI": DCI, "ACV": ACV, "ACI": ACI}
_AUTOCALS = {"ALL": (0, 960.0), "DCV": (1, 165.0), "AC": (2, 145.0), "OHMS": (4, 664.0)}
_HARMFUL = ("CAL", "SCAL", "SECURE", "CALSTR", "DEFEAT", "MWRITE", "JSR")


class _Rejected(Exception):
    """Carries the bit of the error register to set."""


class HP3458A(Core):
    models = ("HP 3458A",)

    def execute(self, message: str) -> None:
        for command in filter(None, map(str.strip, message.upper().split(";"))):
            header, *parameters = re.split(r"\s*,\s*|\s+", command)
            self.advance()
            try:
                if header.endswith("?"):
                    self.answer(self._query(header[:-1], *parameters[:1]) + "\r\n")
                else:
                    self._command(header, [*parameters, "", "", ""])
            except _Rejected as rejection:
                self.errors |= 1 << rejection.args[0]
            self.resume()
            if not self.settings["INBUF"] and header in ("TARM", "TRIG") and "SGL" in parameters:
                self.hold_bus()

    def _command(self, header: str, parameters: list[str]) -> None:
        if header in _HARMFUL:
            self.abuse(f"{header} could alter its adjustment")
        elif header in _CHOICES:
            self._choose(header, parameters[0])
        elif action := self._actions().get(header):
            action(*parameters[:3])
        else:
            raise _Rejected(_SYNTAX)

    def _actions(self) -> dict[str, Callable[..., object]]:
        return {
            "RESET": lambda *_: self.reset(),
            "PRESET": self._preset,
            "CSB": lambda *_: setattr(self, "shows_power_on", False),
            **{name: functools.partial(self._function, name) for name in _FUNCTIONS},
            "ACBAND": self._band,
            "RES": lambda percent, *_: _number(percent, 0, 100, 0),
            "DELAY": lambda seconds, *_: setattr(self, "delay", _number(seconds, 0, 6000, 0)),
            "ACAL": self._autocal,
            "RANGE": self._range,
            "FUNC": self._function,
            "NPLC": self._nplc,
            "NRDGS": self._nrdgs,
            "NDIG": lambda digits, *_: _number(digits, 3, 8, 7),
            "LFREQ": self._lfreq,
            "RMEM": self._recall,
        }

    def _choose(self, header: str, word: str) -> None:
        codes, bare = _CHOICES[header]
        code = _code(word, codes, bare)
        if header == "TARM":
            self.set_arm_event(code)
        elif header == "TRIG":
            if code == _EVENTS["SGL"] and self.settings["TARM"] in (2, 5):
                raise _Rejected(_SETTINGS_CONFLICT)
            self.set_trigger_event(code)
        else:
            if header == "MFORMAT" or (header == "MEM" and code in (1, 2)):
                self.memory.clear()
            self.settings[header] = 2 if (header, code) == ("MEM", 3) else code

    def _preset(self, kind: str, *_: str) -> None:
        _code(kind, {"NORM": 1}, "NORM")
        kept = {key: self.settings[key] for key in ("END", "EXTOUT", "TBUFF")}
        self.restore_defaults()
        self.settings |= kept | {"TRIG": _EVENTS["SYN"]}
        self.nplc = 1.0

    def _function(self, function: str, largest: str, *_: str) -> None:
        self.function = _code(function, _FUNCTIONS, "DCV")
        self.range = 10.0
        self._range(largest)

    def _autocal(self, word: str, *_: str) -> None:
        chosen = _code(word, {name: code for name, (code, _) in _AUTOCALS.items()}, "ALL")
        for name, (code, seconds) in _AUTOCALS.items():
            if code == chosen:
                self.start_autocal(name, seconds)

    def _range(self, largest: str, *_: str) -> None:
        self.autorange = largest in ("", "-1", "AUTO")
        if not self.autorange:
            scales = self.full_scales()
            value = _number(largest, 0, max(scales.values()), 0)
            self.range = next(name for name, top in scales.items() if value <= top)
        self.abort()

    def _band(self, low: str, high: str, *_: str) -> None:
        self.band = (_number(low, 1, 1e7, 20), _number(high, 1, 1e7, 2e6))

    def _nplc(self, cycles: str, *_: str) -> None:
        nplc = _number(cycles, 0, 1000, 0)
        step = 10 if nplc > 10 else 1
        self.nplc = float(math.ceil(nplc / step) * step) if nplc > 1 else max(nplc, 2.5e-5)
        self.abort()

    def _nrdgs(self, count: str, event: str, *_: str) -> None:
        number = round(_number(count, 1, 16_777_215, 1))
        sample = _code(event, {"AUTO": 1, "EXT": 2, "SYN": 5}, "AUTO")
        self.settings |= {"NRDGS": number, "SAMPLE": sample}
        self.abort()

    def _lfreq(self, frequency: str, *_: str) -> None:
        measured = frequency in ("", "LINE")
        self.line_frequency = self.lab.mains if measured else _number(frequency, 45, 440, 50)

    def _recall(self, first: str, count: str, *_: str) -> None:
        start = round(_number(first, 1, len(self.memory), 1)) - 1
        length = round(_number(count, 1, len(self.memory) - start, 1))
        self.settings["MEM"] = 0
        newest_first = self.memory[::-1][start : start + length]
        self.answer(",".join(map(_ascii, newest_first)) + "\r\n")

    def _query(self, header: str, item: str = "") -> str:
        if (header, item) == ("CAL", "175"):
            return _real(self.autocal_temperature)
        if (header, item) == ("CAL", "72"):
            return _real(self.gain_constant)
        if (header, item) == ("CAL", "2"):
            stated = self.hidden["internal_reference"] or self.stated.get("internal_reference")
            return _real(stated or self.random("reference").uniform(7.0, 7.3))
        if header in _CHOICES:
            return str(self.settings[header])
        if header == "ERRSTR":
            return self._next_error()
        if header == "AUXERR":
            errors, self.auxiliary_errors = self.auxiliary_errors, 0
            return str(errors)
        if header == "ERR":
            errors, self.errors = self.errors, 0
            return str(errors)
        answers = {
            "ID": "HP3458A",
            "REV": "9,1",
            "TERM": "2" if self.hidden["rear_terminals"] else "1",
            "CALNUM": "7",
            "FUNC": f"{self.function},{_real(self.range)}",
            "RANGE": _real(self.range),
            "NPLC": _real(self.nplc),
            "LFREQ": _real(self.line_frequency),
            "LINE": _real(self.lab.mains),
            "NRDGS": f"{self.settings['NRDGS']},{self.settings['SAMPLE']}",
            "MCOUNT": str(len(self.memory)),
            "TEMP": f"{self.internal_temperature(self.now):.1f}",
        }
        if header not in answers:
            raise _Rejected(_SYNTAX)
        return answers[header]

    def _next_error(self) -> str:
        if bits := self.auxiliary_errors:
            self.auxiliary_errors &= bits - 1
            bit = (bits & -bits).bit_length() - 1
            return f'{200 + bit},"HARDWARE FAILURE -- {_AUXILIARY_TEXTS.get(bit, "INTERNAL")}"'
        bit = (self.errors & -self.errors).bit_length() - 1
        self.errors &= self.errors - 1
        return f'{100 + bit},"{_ERROR_TEXTS.get(bit, "ERROR")}"' if bit >= 0 else '0,"NO ERROR"'

    def encode(self, value: float) -> bytes:
        if self.settings["OFORMAT"] == _FORMATS["ASCII"]:
            return f"{_ascii(value)}\r\n".encode("ascii")
        return struct.pack(">f" if self.settings["OFORMAT"] == _FORMATS["SREAL"] else ">d", value)


def _code(word: str, codes: dict[str, int], bare: str) -> int:
    if word in ("", "-1"):
        return codes[bare]
    if word.isdecimal() and int(word) in codes.values():
        return int(word)
    if word not in codes:
        raise _Rejected(_UNDEFINED_PARAMETER)
    return codes[word]


def _number(word: str, lowest: float, highest: float, default: float) -> float:
    try:
        value = default if word in ("", "-1") else float(word)
    except ValueError:
        raise _Rejected(_UNDEFINED_PARAMETER) from None
    if not lowest <= value <= highest:
        raise _Rejected(_OUT_OF_RANGE)
    return value


def _ascii(reading: float) -> str:
    return f"{reading: .9E}" if reading else " 0.000000000E-01"


def _real(value: float) -> str:
    """Nine digits, and an exponent divisible by three."""
    exponent = 3 * math.floor(math.log10(value) / 3)
    return f" {f'{value / 10**exponent:.8f}'[:10]}E{exponent:+03d}"


TWINS = (HP3458A,)
