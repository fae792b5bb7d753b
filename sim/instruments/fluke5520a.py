"""Fluke 5520A calibrator."""

import math
from typing import ClassVar

from ..core.twin import Hidden
from .fluke_calibrator import FlukeCalibrator, Range, Rejected

# Each range's upper end, its lowest and highest frequency, and its limits of error at 1 kHz.
_AC = {
    "V": (
        (0.032999, 10, 5e5, 150e-6, 6e-6),
        (0.329999, 10, 5e5, 145e-6, 8e-6),
        (3.29999, 10, 5e5, 150e-6, 6e-5),
        (32.9999, 10, 1e5, 150e-6, 6e-4),
        (329.999, 45, 1e5, 190e-6, 2e-3),
        (1020.0, 45, 1e4, 300e-6, 1e-2),
    ),
    "A": (
        (329.99e-6, 10, 3e4, 1250e-6, 1e-7),
        (3.2999e-3, 10, 3e4, 1000e-6, 1.5e-7),
        (32.999e-3, 10, 3e4, 400e-6, 2e-6),
        (0.32999, 10, 3e4, 400e-6, 2e-5),
        (2.99999, 10, 1e4, 600e-6, 1e-4),
    ),
}
_LOWEST_AC = {"V": 1e-3, "A": 29e-6}
# The limit of relative error below each resistance.
_OHMS = {11: 40e-6, 110e3: 28e-6, 1.1e6: 32e-6, 11e6: 130e-6, 110e6: 500e-6, 1.11e9: 3e-3}


class Fluke5520A(FlukeCalibrator):
    models = ("Fluke 5520A",)
    secrets: ClassVar = {
        "drops_above_33_volts": Hidden(False),  # on a reversal or a change of range: unconfirmed
        "current_drops": Hidden(False),  # the same, for any current
        "terminal_mode": Hidden(False),  # the serial port's factory state
        "standby_delay": Hidden(0.0, "s"),  # until its status shows it: seen only on a 5700A
        "operate_delay": Hidden(0.0, "s"),
        "trip_delay": Hidden(0.0, "s"),
        "waveform": Hidden("SINE"),  # left from the panel
        "dc_offset": Hidden(0.0, "V"),  # the same
    }
    high_voltage, compliance, ac_compliance = 33.0, 7.0, 5.0
    keywords: ClassVar = {
        "EARTH": ("OPEN", "TIED"),
        "EXTGUARD": ("OFF", "ON"),
        "RANGELCK": ("OFF", "ON"),
        "LCOMP": ("OFF", "ON"),
        "ZCOMP": ("NONE", "WIRE2", "WIRE4"),
    }
    ranges: ClassVar = {
        "V": (
            Range("DC330MV", 0, 0.3299999, 1e-7, 20e-6, 1e-6, 5e-8),
            Range("DC3_3V", 0, 3.299999, 1e-6, 11e-6, 2e-6, 5e-7),
            Range("DC33V", 0, 32.99999, 1e-5, 12e-6, 20e-6, 5e-6),
            Range("DC330V", 30, 329.9999, 1e-4, 18e-6, 150e-6, 1e-4),
            Range("DC1000V", 100, 1020.0, 1e-3, 18e-6, 1500e-6, 5e-4),
        ),
        "A": (
            Range("DC330UA_A", 0, 329.999e-6, 1e-9, 150e-6, 2e-8, 3e-10),
            Range("DC3_3MA_A", 0, 3.29999e-3, 1e-8, 100e-6, 5e-8, 3e-9),
            Range("DC33MA_A", 0, 32.9999e-3, 1e-7, 100e-6, 2.5e-7, 3e-8),
            Range("DC330MA_A", 0, 0.329999, 1e-6, 100e-6, 2.5e-6, 3e-7),
            Range("DC3A_A", 0, 2.99999, 1e-5, 380e-6, 4e-5, 3e-6),
        ),
    }
    errors: ClassVar = {
        "overflow": (1, "Error queue overflow"),
        "limit": (509, "Output exceeds user limit"),
        "locked": (518, "Value outside locked range"),
        "no unit": (519, "Must specify an output unit"),
        "syntax": (1300, "Bad syntax"),
        "command": (1301, "Unknown command"),
        "count": (1302, "Bad parameter count"),
        "keyword": (1303, "Bad keyword"),
        "unit": (1305, "Bad parameter unit"),
        "value": (1306, "Bad parameter value"),
        "error pending": (1331, "OPER refused: error pending"),
        "compliance": (1500, "Compliance voltage exceeded"),
        "overload": (1503, "Output current lim exceeded"),
    }

    def _drops_when_high(self) -> bool:
        return self.hidden["drops_above_33_volts"]

    def _ac_range(self, unit: str, level: float, hertz: float) -> Range | None:
        for top, low, high, gain, offset in _AC[unit]:
            if _LOWEST_AC[unit] <= level <= top:
                step = 10.0 ** (math.floor(math.log10(top)) - (5 if unit == "V" else 4))
                span = Range(f"AC{top:.2G}{unit}", 0, top, step, gain, offset, 1e-6 * top)
                return span if low <= hertz <= high else None
        return None

    def _resistor(self, ohms: float) -> tuple[float, Range] | None:
        if not 0 <= ohms <= 1.1e9:
            return None
        if self._unit != "OHM" or ohms >= 110e3:
            self._keywords["ZCOMP"] = "NONE"
        top = next(top for top in _OHMS if ohms < top)
        return float(f"{ohms:.7g}"), Range(f"R{top:G}", 0, top, 0, _OHMS[top], 1e-3, 0)

    def _senses_ohms(self) -> bool:
        return self._keywords["ZCOMP"] != "NONE"

    def _command(self, header: str, parameters: list[str]) -> None:
        if header == "ZCOMP" and not (self._unit == "OHM" and self._setting < 110e3):
            raise Rejected("keyword")
        if header == "LCOMP" and not (self._unit == "A" and self._frequency):
            raise Rejected("keyword")
        super()._command(header, parameters)
        is_odd = self.hidden["waveform"] != "SINE" or self.hidden["dc_offset"]
        if self.operating and self._frequency and is_odd:
            self.abuse("in operate with a waveform or an offset that nobody asked for")

    def _query(self, header: str, argument: str) -> str:
        if header == "ERR":
            code = self.queue.pop(0) if self.queue else 0
            return f"{code},{self._text(code)}"
        if header == "OPER":
            return str(int(self._shows_operate()))
        if header == "ISR":
            high, settled = self._unit == "V" and abs(self._setting) > 33, self._shows_settled()
            return str(self._shows_operate() + 128 * high + 2048 + 4096 * settled)
        function = ("AC" if self._frequency else "DC") + ("I" if self._unit == "A" else "V")
        answers = self._keywords | {
            "*IDN": "FLUKE,5520A,7125203,3.9+1.7+2.1",
            "OUT": f"{self._setting:.7E},{self._unit},0E+00,0,{self._frequency:.2E}",
            "FUNC": "RES" if self._unit == "OHM" else function,
            "WAVE": f"{self.hidden['waveform']},NONE",
            "DC_OFFSET": f"{self.hidden['dc_offset']:.5E}",
            "RANGE": f"{self._range.name},0",
            "LIMIT": f"{self._limits[0]:.4f},{self._limits[1]:.4f}, 20.5000, -20.5000",
        }
        return answers.get(header) or super()._query(header, argument)


TWINS = (Fluke5520A,)
