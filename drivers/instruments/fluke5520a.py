"""Fluke 5520A and 5522A calibrator."""

import re
from typing import Any, ClassVar

from ..bases.driver import NUMBER, SWITCH
from ..bases.error_reports import code_of
from ..bases.fluke_calibrator import FlukeCalibrator, commands
from ..errors import InstrumentError

_ERROR_QUEUE = 17
_SNAPSHOT = {
    "EARTH?": "OPEN|TIED",
    "EXTGUARD?": SWITCH,
    "LIMIT?": rf"{NUMBER}(\s*,\s*{NUMBER})+",
    "RANGELCK?": SWITCH,
}
# Its internal link was lost, or a relay tripped.
_HARDWARE_ERRORS = range(100, 105)
_LOWEST_HERTZ, _LOWEST_HIGH_HERTZ = 10.0, 45.0
# The highest RMS up to each frequency.
_AC_VOLTS = {1e4: 1020.0, 1e5: 329.999, 5e5: 3.29999}
_AC_AMPERES = {1e4: 2.99999, 3e4: 0.32999}
_COMPENSATED_BELOW, _HIGHEST_OHMS = 110e3, 1.1e9


class Fluke5520A(FlukeCalibrator):
    model = "Fluke 5520A"
    terminal_names: ClassVar = {
        "voltage": ("NORMAL HI", "NORMAL LO"),
        "current": ("AUX HI", "AUX LO"),
        "sense": ("AUX HI", "AUX LO"),
    }
    aliases = ("5520A", "Fluke 5520", "Fluke 5522A", "5522A")
    identity_pattern = r"^FLUKE,\s*552[02]A"
    allowed = commands(
        r"(ERR|OPER|WAVE|DC_OFFSET|ZCOMP|LCOMP)\?|ZCOMP (WIRE4|NONE)|LCOMP OFF",
        *map(re.escape, _SNAPSHOT),
    )
    ohms_step = (1e-5, 1e-4)
    high_voltage = 33.0
    voltage_steps = ((0.33, 1e-7), (3.3, 1e-6), (33.0, 1e-5), (330.0, 1e-4), (1020.1, 1e-3))
    output_pattern = rf"({NUMBER}),\s*(\w+),[^,]*,[^,]*,\s*({NUMBER})"

    @classmethod
    def voltage_span(cls) -> tuple[float, float]:
        return -1020.0, 1020.0

    @classmethod
    def current_span(cls) -> tuple[float, float]:
        """From the AUX terminals. More would need the 20 A terminal."""
        return -2.99999, 2.99999

    @classmethod
    def ac_voltage_span(cls, hertz: float) -> tuple[float, float]:
        if not _LOWEST_HERTZ <= hertz <= max(_AC_VOLTS):
            raise cls.no_such_frequency("voltage", "10 Hz to 500 kHz", hertz)
        highest = next(volts for top, volts in _AC_VOLTS.items() if hertz <= top)
        return 1e-3, highest if hertz >= _LOWEST_HIGH_HERTZ else 32.9999

    @classmethod
    def ac_current_span(cls, hertz: float) -> tuple[float, float]:
        if not _LOWEST_HERTZ <= hertz <= max(_AC_AMPERES):
            raise cls.no_such_frequency("current", "10 Hz to 30 kHz", hertz)
        return 29e-6, next(amperes for top, amperes in _AC_AMPERES.items() if hertz <= top)

    @classmethod
    def check_resistance(cls, ohms: float, wires: int = 4) -> None:
        if not 0 <= ohms <= _HIGHEST_OHMS:
            raise InstrumentError(f"A {cls.model} gives 0 Ω to 1.1 GΩ, not {ohms:g} Ω.")
        if wires == 4 and ohms >= _COMPENSATED_BELOW:
            raise InstrumentError(f"A {cls.model} senses only below 110 kΩ. Use two wires.")

    def prepare_function(self, level: float, unit: str, hertz: float, wires: int) -> None:
        if hertz:
            self._require_plain_sine(unit)
        if hertz and unit == "A":
            self._choose("LCOMP", "OFF")
        if unit == "OHM" and level < _COMPENSATED_BELOW:
            self._choose("ZCOMP", "WIRE4" if wires == 4 else "NONE")

    def snapshot(self) -> dict[str, Any]:
        return self.ask_each(_SNAPSHOT)

    def is_fault(self, error: str) -> bool:
        return code_of(error) in _HARDWARE_ERRORS or super().is_fault(error)

    def read_error_queue(self) -> list[str]:
        return self.error_queue("ERR?", _ERROR_QUEUE)

    def is_operating(self) -> bool:
        return self.ask_matching("OPER?", "[01]")[0] == "1"

    def _require_plain_sine(self, unit: str) -> None:
        """Another shape, or an offset, would have another peak than the limits allow for."""
        shape = self.ask_matching("WAVE?", r'"?([A-Za-z]+)[ -~]*')[1].upper()
        if shape != "SINE":
            raise InstrumentError(
                f"{self.name}: its waveform is {shape}. Choose a sine wave at its panel."
            )
        if unit == "V" and (offset := self.ask_number("DC_OFFSET?")):
            raise InstrumentError(
                f"{self.name}: it adds {offset:g} V DC to its AC. Remove that offset at its panel."
            )

    def _choose(self, switch: str, position: str) -> None:
        self.write(f"{switch} {position}")
        self.check_errors()
        if (found := self.ask(f"{switch}?")).strip('"').upper() != position:
            raise InstrumentError(f"{self.name}: sent {switch} {position}, but it reads {found!r}.")


DRIVERS = (Fluke5520A,)
