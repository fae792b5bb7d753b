"""Equipment with no bus, and the hand that works it."""

from ..core.terminals import SourceTwin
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


TWINS = (ManualSource, ManualSensor)
