"""Fluke 5700A, 5720A and 5730A calibrators."""

import math
from typing import ClassVar

from ..core.twin import Hidden
from .fluke_calibrator import FlukeCalibrator, Range, Rejected

_RESISTORS = {0.0, 1e8} | {float(f"{first}e{n}") for first in (1, 1.9) for n in range(8)}


class Fluke5700A(FlukeCalibrator):
    models = ("Fluke 5700A", "Fluke 5720A", "Fluke 5730A")
    secrets: ClassVar = {
        "drops_above_22_volts": Hidden(False),  # on a reversal or a change of range: unconfirmed
        "current_drops": Hidden(False),  # the same, for any current
        "terminal_mode": Hidden(False),  # the serial port's factory state
        "scale_mode": Hidden(False),  # left on at the panel
        "external_sense": Hidden(False),  # the same, with no sense leads
        "standby_delay": Hidden(1.3, "s"),  # until its status shows it
        "operate_delay": Hidden(0.0, "s"),
        "trip_delay": Hidden(0.0, "s"),
    }
    high_voltage, compliance, ac_compliance = 22.0, 10.0, 7.0
    keywords: ClassVar = dict.fromkeys(("EXTSENSE", "EXTGUARD", "RANGELCK", "RCOMP"), ("OFF", "ON"))
    ranges: ClassVar = {
        "V": (
            Range("DC220MV", 0, 0.21999999, 1e-8, 7.5e-6, 4e-7, 3e-8),
            Range("DC2_2V", 0, 2.1999999, 1e-7, 5e-6, 7e-7, 6e-8),
            Range("DC11V", 0, 10.999999, 1e-6, 3.5e-6, 2.5e-6, 4e-7),
            Range("DC22V", 0, 21.999999, 1e-6, 3.5e-6, 4e-6, 8e-7),
            Range("DC220V", 0, 219.99999, 1e-5, 5e-6, 4e-5, 8e-6),
            Range("DC1100V", 100, 1100.0, 1e-4, 6.5e-6, 4e-4, 8e-5),
        ),
        "A": (
            Range("DC220UA", 0, 219.9999e-6, 1e-10, 40e-6, 6e-9, 1e-10),
            Range("DC2_2MA", 0, 2.199999e-3, 1e-9, 35e-6, 7e-9, 1e-9),
            Range("DC22MA", 0, 21.99999e-3, 1e-8, 35e-6, 4e-8, 1e-8),
            Range("DC220MA", 0, 0.2199999, 1e-7, 45e-6, 7e-7, 1e-7),
            Range("DC2_2A", 0, 2.199999, 1e-6, 80e-6, 1.2e-5, 2e-6),
        ),
    }
    # Only 804, 815 and 2232 were seen. The others stand for "some code that is not zero".
    errors: ClassVar = {
        "overflow": (1, "Fault queue overflow"),
        "locked": (804, "Outside the locked range"),
        "limit": (815, "Output exceeds user limit"),
        "error pending": (2232, "Operate refused: fault pending"),
        "compliance": (9001, "Over-compliance"),
        "overload": (9002, "Over-current"),
    } | dict.fromkeys(
        ("no unit", "syntax", "command", "count", "keyword", "unit", "value"),
        (9003, "Bad remote command"),
    )

    def power_on(self) -> None:
        super().power_on()
        self._keywords["EXTSENSE"] = "ON" if self.hidden["external_sense"] else "OFF"

    def _drops_when_high(self) -> bool:
        return self.hidden["drops_above_22_volts"]

    def _ac_range(self, unit: str, level: float, hertz: float) -> Range | None:
        if unit == "A":
            is_possible = 9e-6 <= level < 2.2 and 10 <= hertz <= 1e4
        elif level > 220:
            is_possible = 15 <= hertz <= 1e3 and level <= (250 if hertz < 50 else 1100)
        else:
            is_possible = level >= 2e-4 and 10 <= hertz <= 1.2e6 and level * hertz <= 2.2e7
        if not is_possible:
            return None
        top = 2.2 * 10.0 ** math.ceil(math.log10(level / 2.2))
        gain = 60e-6 if unit == "V" else 150e-6
        return Range(f"AC{top:G}{unit}", 0, top, top / 2.2e6, gain, 4e-6 * top, 5e-7 * top)

    def _resistor(self, ohms: float) -> tuple[float, Range] | None:
        if ohms not in _RESISTORS:
            return None
        if ohms == 1e8:
            self._keywords["EXTSENSE"] = "OFF"
        calibrated = ohms * (1 + self.random("resistor", ohms).uniform(-1e-4, 1e-4))
        return float(f"{calibrated:.8g}"), Range(f"OHM{ohms:G}", 0, ohms, 0, 10e-6, 4e-5, 0)

    def _senses_ohms(self) -> bool:
        return "ON" in (self._keywords["EXTSENSE"], self._keywords["RCOMP"])

    def _command(self, header: str, parameters: list[str]) -> None:
        if (header, parameters) == ("EXTSENSE", ["ON"]) and self._range.name == "OHM1E+08":
            raise Rejected("keyword")
        if self._remote or header in ("REMOTE", "*CLS"):
            super()._command(header, parameters)
        is_sensing = self._keywords["EXTSENSE"] == "ON" and not self.stated.get("external_sense")
        if self.operating and is_sensing and self._unit == "V":
            self.abuse("in operate with external sense, and no sense leads")

    def _query(self, header: str, argument: str) -> str:
        if header == "ISR":
            guard, sense, lock = (
                self._keywords[name] == "ON" for name in ("EXTGUARD", "EXTSENSE", "RANGELCK")
            )
            status = self._shows_operate() + 2 * guard + 4 * sense + 32 * lock + 2048 * self._remote
            status += 16 * (self._keywords["RCOMP"] == "ON")
            return str(status + 512 * self.hidden["scale_mode"] + 4096 * self._shows_settled())
        answers = {
            "*IDN": f"FLUKE,{self.stated['model'][-5:]},5248000,1.0+B+*",
            "OUT": f"{self._setting:.8E},{self._unit},{self._frequency:.2E}",
            "RANGE": self._range.name,
        }
        return answers.get(header) or super()._query(header, argument)


TWINS = (Fluke5700A,)
