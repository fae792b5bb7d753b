"""Fluke 5700A, 5720A and 5730A calibrators."""

import math
from typing import Any

from ..bases.driver import INTEGER, NUMBER
from ..bases.fluke_calibrator import OPERATING, FlukeCalibrator, commands
from ..errors import InstrumentError

_FAULT_QUEUE = 17
_EXTERNAL_SENSE, _TWO_WIRE_COMPENSATION = 4, 16
_SENSE_TIMEOUT = 3.0
# Modes in which the terminals do not give what OUT? says, by their bit of ISR.
_ALTERING_MODES = {8: "boost", 256: "offset", 512: "scale"}
_MOST_VOLT_HERTZ = 2.2e7
_RESISTORS = (0.0, *(first * 10.0**power for power in range(8) for first in (1, 1.9)), 1e8)


class Fluke5700A(FlukeCalibrator):
    model = "Fluke 5700A"
    aliases = ("5700A", "Fluke 5700")
    identity_pattern = r"^FLUKE,\s*5700A"
    allowed = commands(r"(FAULT|RANGE)\?", r"EXPLAIN\? [0-9]+", "EXTSENSE O(N|FF)|RCOMP OFF")
    ohms_step = (2e-3, 1e-3)  # its resistors are fixed, and OUT? gives their calibrated values
    has_external_sense = True
    high_voltage = 22.0
    voltage_steps = (
        (0.22, 1e-8),
        (2.2, 1e-7),
        (11.0, 1e-6),
        (22.0, 1e-6),
        (220.0, 1e-5),
        (1100.1, 1e-4),
    )
    output_pattern = rf"({NUMBER}),\s*(\w+),\s*({NUMBER})"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._own_sense: bool | None = None
        """Whether external sense was on before a resistance needed the switch."""

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        return -1100.0, 1100.0

    @classmethod
    def current_span(cls) -> tuple[float, float]:
        return -2.199999, 2.199999

    @classmethod
    def ac_voltage_span(cls, hertz: float) -> tuple[float, float]:
        if not 10 <= hertz <= 1e6:
            raise cls.no_such_frequency("voltage", "10 Hz to 1 MHz", hertz)
        if 15 <= hertz <= 1e3:
            return 1e-3, 1100.0 if hertz >= 50 else 250.0
        return 1e-3, min(219.9999, _MOST_VOLT_HERTZ / hertz)

    @classmethod
    def ac_current_span(cls, hertz: float) -> tuple[float, float]:
        if not 10 <= hertz <= 1e4:
            raise cls.no_such_frequency("current", "10 Hz to 10 kHz", hertz)
        return 10e-6, 2.199999

    @classmethod
    def check_resistance(cls, ohms: float, wires: int = 4) -> None:
        if not any(math.isclose(ohms, one) for one in _RESISTORS):
            raise InstrumentError(
                f"A {cls.model} has no resistor of {ohms:g} Ω. It has 0 Ω, 1 and 1.9 in each "
                "decade from 1 Ω to 19 MΩ, and 100 MΩ."
            )
        if wires == 4 and math.isclose(ohms, _RESISTORS[-1]):
            raise InstrumentError(f"A {cls.model} does not sense its 100 MΩ. Use two wires.")

    def apply_resistance(self, ohms: float, wires: int = 4) -> float:
        if self._own_sense is None:
            self._own_sense = bool(self.ask_integer("ISR?") & _EXTERNAL_SENSE)
        return super().apply_resistance(ohms, wires)

    def prepare_function(self, level: float, unit: str, hertz: float, wires: int) -> None:
        if unit == "OHM":
            if self.ask_integer("ISR?") & _TWO_WIRE_COMPENSATION:
                self._switch("RCOMP", _TWO_WIRE_COMPENSATION, False)
            self._switch("EXTSENSE", _EXTERNAL_SENSE, wires == 4)
        elif self._own_sense is not None and (unit == "V" or not self._own_sense):
            self._switch("EXTSENSE", _EXTERNAL_SENSE, self._own_sense)
            self._own_sense = None

    def give_back(self) -> None:
        self._restore_sense()
        super().give_back()

    def initialise(self) -> None:
        super().initialise()
        self._restore_sense()
        status = self.ask_integer("ISR?")
        if modes := [mode for bit, mode in _ALTERING_MODES.items() if status & bit]:
            raise InstrumentError(
                f"{self.name}: its {' and '.join(modes)} mode is on, so its terminals would not "
                "give the set value. Switch that off at its panel."
            )
        if self.bench_options.get("external_sense"):
            if not status & _EXTERNAL_SENSE:
                self.notices.append(
                    f"{self.name}: its external sense is off, though the bench file has "
                    "external_sense = true. The drop in the leads is not corrected."
                )
        elif status & _EXTERNAL_SENSE:
            self._sense_internally()

    def snapshot(self) -> dict[str, Any]:
        """ISR holds the guard and sense switches."""
        return self.ask_each({"ISR?": INTEGER, "RANGE?": r"[A-Za-z\"][ -~]*|0"})

    def read_error_queue(self) -> list[str]:
        codes = self.error_queue("FAULT?", _FAULT_QUEUE)
        return [f"{code},{self._explain(code)}" for code in codes]

    def is_operating(self) -> bool:
        return bool(self.ask_integer("ISR?") & OPERATING)

    def _restore_sense(self) -> None:
        if self._own_sense is not None and not self._live:
            self._program(0.0, "V")
            self.prepare_function(0.0, "V", 0.0, 2)

    def _switch(self, name: str, bit: int, on: bool) -> None:
        self.write(command := f"{name} {'ON' if on else 'OFF'}")
        self.check_errors()
        if not self.comes_true(lambda: bool(self.ask_integer("ISR?") & bit) == on, _SENSE_TIMEOUT):
            raise InstrumentError(f"{self.name}: sent {command}, but its status does not show it.")

    def _sense_internally(self) -> None:
        """With open sense leads the output would not be what is set. This is safe either way."""
        self.write("EXTSENSE OFF")
        self.check_errors()
        advice = "If its sense leads are wired, add external_sense = true to the bench file."
        if not self.comes_true(
            lambda: not self.ask_integer("ISR?") & _EXTERNAL_SENSE, _SENSE_TIMEOUT
        ):
            raise InstrumentError(
                f"{self.name}: its external sense stays on. Switch that off at its panel. {advice}"
            )
        self.notices.append(
            f"{self.name}: its external sense was on, and has been switched off. {advice}"
        )

    def _explain(self, code: str) -> str:
        return self.ask(f"EXPLAIN? {abs(int(code.split(',')[0]))}")


class Fluke5720A(Fluke5700A):
    model = "Fluke 5720A"
    aliases = ("5720A", "Fluke 5720")
    identity_pattern = r"^FLUKE,\s*5720A"


class Fluke5730A(Fluke5700A):
    model = "Fluke 5730A"
    aliases = ("5730A", "Fluke 5730")
    identity_pattern = r"^FLUKE,\s*5730A"


DRIVERS = (Fluke5700A, Fluke5720A, Fluke5730A)
