"""Fluke 5520A and 5522A calibrator."""

import re
from typing import Any, ClassVar

from ..bases.driver import NUMBER, SWITCH
from ..bases.error_reports import code_of
from ..bases.fluke_calibrator import FlukeCalibrator, commands

_ERROR_QUEUE = 17
_SNAPSHOT = {
    "EARTH?": "OPEN|TIED",
    "EXTGUARD?": SWITCH,
    "LIMIT?": rf"{NUMBER}(\s*,\s*{NUMBER})+",
    "RANGELCK?": SWITCH,
}
# Its internal link was lost, or a relay tripped.
_HARDWARE_ERRORS = range(100, 105)


class Fluke5520A(FlukeCalibrator):
    model = "Fluke 5520A"
    terminal_names: ClassVar = {
        "voltage": ("NORMAL HI", "NORMAL LO"),
        "current": ("AUX HI", "AUX LO"),
    }
    aliases = ("5520A", "Fluke 5520", "Fluke 5522A", "5522A")
    identity_pattern = r"^FLUKE,\s*552[02]A"
    allowed = commands(r"(ERR|OPER)\?", *map(re.escape, _SNAPSHOT))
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

    def snapshot(self) -> dict[str, Any]:
        return self.ask_each(_SNAPSHOT)

    def is_fault(self, error: str) -> bool:
        return code_of(error) in _HARDWARE_ERRORS or super().is_fault(error)

    def read_error_queue(self) -> list[str]:
        return self.error_queue("ERR?", _ERROR_QUEUE)

    def is_operating(self) -> bool:
        return self.ask_matching("OPER?", "[01]")[0] == "1"


DRIVERS = (Fluke5520A,)
