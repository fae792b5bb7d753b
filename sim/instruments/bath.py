"""A bath of oil or air, and the place of a standard in it."""

from dataclasses import dataclass

from ..core.twin import Twin


class Bath(Twin):
    models = ("bath",)

    def set_up(self) -> None:
        self._temperature = self.actual("temperature", 23.0)
        self._control = self.wander("control", 1e-4, 30, 3)
        weight = (self.stated["density"] or 0.0) * self.stated["gravity"]
        self._head = weight * self.actual("depth")

    def temperature(self, time: float) -> float:
        return self._temperature + self._control(time)

    def pressure(self, time: float) -> float:
        return self.lab.room.pressure(time) + self._head

    def place_of(self, name: str) -> "Place":
        return Place(self, self.error_within("uniformity", name))


@dataclass(frozen=True)
class Place:
    bath: Bath
    warmer: float

    def temperature(self, time: float) -> float:
        return self.bath.temperature(time) + self.warmer

    def pressure(self, time: float) -> float:
        return self.bath.pressure(time)


TWINS = (Bath,)
