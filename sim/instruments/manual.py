"""Equipment with no bus, and the hand that works it."""

import math
from typing import ClassVar

from ..core.terminals import MultimeterTwin, SourceTwin
from ..core.twin import Twin


class ManualSource(SourceTwin):
    models = ("manual source",)
    by_hand = True

    def operate(self, action: str, value: float | None) -> None:
        self.operating = action == "voltage"
        self.drive((value or 0.0) * (1 + self.actual("gain", 20e-6)))
        self.lab.clock.sleep(5)


class ManualSensor(Twin):
    models = ("manual sensor",)
    by_hand = True

    def operate(self, action: str, value: float | None) -> float:
        shown = getattr(self.air, action)(self.lab.clock.monotonic())
        shown += self.error_within(f"{action}_accuracy")
        return round(shown / 100 if action == "pressure" else shown, 2)


class ManualMeter(MultimeterTwin):
    """A handheld meter of 50 000 counts, with a 10 MΩ input on every range."""

    models = ("manual meter",)
    by_hand = True
    unstated_gain_error = 200e-6
    unstated_function_errors: ClassVar = {"DCI": 500e-6, "ACV": 3000e-6, "ACI": 6000e-6}
    fuse = 11.0
    _function, _range, _certified = "DC voltage", 5000.0, 1000.0

    def input_resistance(self) -> float:
        return 10e6

    def operate(self, action: str, value: float | None) -> str | None:
        start = self.now + 1
        self.lab.clock.sleep(4)
        if action != "read":
            self._function = action
            self._range = 5 * 10.0 ** math.ceil(math.log10(max(value or 5, 1e-4) / 5))
            # The bench file states its errors by decades.
            self._certified = 10.0 ** math.ceil(math.log10(max(value or 5, 0.1) / 1.2) - 1e-9)
            return None
        shown, unit = self._shown(start, start + 0.25)
        if abs(shown) > 1.1 * self._range:
            return "OL"
        step = self._range / 50_000
        counts = round(shown / step + self.random("noise", start).normal(0, 0.2))
        return f"{counts * step:.6g} {unit}"

    def _shown(self, start: float, end: float) -> tuple[float, str]:
        function, decade = self._function, self._range / 5
        if function == "DC voltage":
            volts = self.voltage(start, end) + self.zero_error(0.0)
            return self.convert(volts, self._certified, start), "V"
        if function.endswith("resistance"):
            wires = 4 if function.startswith("four") else 2
            return self.resistance(start, end, min(1e-3, 0.1 / decade), wires), "Ω"
        sensed = {"DC current": "DCI", "AC voltage": "ACV", "AC current": "ACI"}[function]
        return self.sensed(sensed, decade, start, end, 20.0), "V" if sensed == "ACV" else "A"


TWINS = (ManualSource, ManualSensor, ManualMeter)
