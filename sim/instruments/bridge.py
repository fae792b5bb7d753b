"""The cables and guards of a dual-source bridge, and the fixed arms of a Warshawsky bridge."""

import math
from typing import Any, ClassVar

from ..core.errors import SimulationError
from ..core.twin import Hidden, Twin

_LEADS = ("unknown", "reference", "detector")


class Bridge(Twin):
    models = ("dual-source bridge",)
    secrets: ClassVar = {
        "open_lead": Hidden(""),
        "capacitance": Hidden(100e-12, "F"),  # of the junction
    }

    def set_up(self) -> None:
        if self.hidden["open_lead"] not in ("", *_LEADS):
            raise SimulationError(f"{self.name}: open_lead must be one of {', '.join(_LEADS)}.")
        self.stray = self.error_within("closure") + self.error_within("leakage")
        """The part by which the unknown seems to conduct better than it does."""
        self.source_gains = {
            arm: 1
            + self.error_within("source_drift", arm)
            + self.error_within("source_linearity", arm)
            for arm in ("unknown", "reference")
        }
        self.white = self.random("thermal noise")

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        return -self.error_within("closure") if quantity == "closure" else None


class Warshawsky(Twin):
    models = ("Warshawsky bridge",)
    secrets: ClassVar = {
        "detector_reversed": Hidden(False),
        "tare_warm_up": Hidden(0.2e-6, ""),  # how far the tare has yet to drift at the start
        "tare_time": Hidden(3000.0, "s"),
    }

    def set_up(self) -> None:
        tare, divider, per_kelvin = self.random("arms").normal(size=3).tolist()
        self._tare, self._per_kelvin = self.stated["nominal"] * (1 + 5e-6 * tare), 5e-8 * per_kelvin
        self.divider = 0.5 + 2e-6 * divider
        """The share of the voltage that the two ratio arms give."""
        self.white = self.random("thermal noise")

    def tare(self, time: float) -> float:
        """The arm above the free one."""
        warm_up = self.hidden["tare_warm_up"] * math.exp(-time / self.hidden["tare_time"])
        room = self.lab.room.temperature(time) - 23
        return self._tare * (1 + warm_up + self._per_kelvin * room)

    def lead_error(self, resistor: str) -> float:
        """The difference of two resistors' errors has the variance of the stated limit."""
        return self.error_within("leads", resistor) / math.sqrt(2)


TWINS = (Bridge, Warshawsky)
