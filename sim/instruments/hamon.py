"""A Hamon network. To a circuit it is a resistor, whose value depends on its links."""

import math
from typing import Any, ClassVar

import numpy as np

from ..core.steps import Steps
from ..core.twin import Hidden, Twin
from .resistor import Resistor

_UNSTATED_INSULATION = 1e12
_OF_AN_ELEMENT = ("thermal_lag", "heating_time", "slow_absorption", "slow_time_constant")


class Hamon(Twin):
    models = ("hamon network",)
    secrets: ClassVar = {key: Resistor.secrets[key] for key in _OF_AN_ELEMENT} | {
        "forgotten_link": Hidden(False),  # the links miss the first junction
        "loose_link": Hidden(0.0, "Ω"),  # more for each element, the first time that it is linked
        "handling": Hidden(0.05, "K"),  # how much a change of the links warms it
        "cooling_time": Hidden(60.0, "s"),
    }

    def set_up(self) -> None:
        stated, count = self.stated, self.stated["elements"]
        usual = {"reference_temperature": 23.0, "reference_pressure": 1e5, "reference_voltage": 0}
        element = {**stated, **usual, "nominal": stated["element"]}
        hidden = {key: self.hidden[key] for key in _OF_AN_ELEMENT}
        self._form, self._links = "", 0
        self._element = Resistor(self.lab, self.name, element, hidden)
        self.departures = stated["mismatch"] * self.random("elements").uniform(-1, 1, count)
        """Of each element from the one that stands for them all."""
        self._link = self.actual("link_resistance")
        if stated["link_imbalance"] is not None:
            self._link *= self.error_within("link_imbalance")
        share = self.random("leak").uniform() if self.lab.calibration_errors else 0.5
        self._leak = share / (stated["insulation"] or _UNSTATED_INSULATION)
        self._alpha, self._unseen = self.actual("alpha"), self.error_within("steadiness")
        self._handled = Steps()
        self.take_place("as series")
        self._handled.changes.clear()

    @property
    def surroundings(self) -> Any:
        return self._element.surroundings

    @surroundings.setter
    def surroundings(self, around: Any) -> None:
        self._element.surroundings = around

    def take_place(self, place: str) -> None:
        form = place.removeprefix("as ")
        if form in (place, self._form):
            return
        self._form, self._links = form, self._links + ("parallel" in form)
        self._handled.go_to(self.lab.clock.monotonic(), self._handled.level + 1)
        elements = self.stated["element"] * (1 + np.asarray(self.departures))
        linked = elements + self._link + self.hidden["loose_link"] * (self._links == 1)
        if self.hidden["forgotten_link"]:
            linked[0] = math.inf
        count = len(elements)
        self._long, self._wide, ohms = {
            "series": lambda: (count, 1, elements.sum()),
            "last element": lambda: (1, 1, elements[-1]),
            "parallel": lambda: (1, count, 1 / (1 / linked).sum()),
            "series-parallel": lambda: (3, 3, (1 / (1 / linked[:9]).reshape(3, 3).sum(1)).sum()),
        }[form]()
        self.linked_ohms = float(ohms)
        """What its links make of elements that have their nominal mean."""
        self.stated = {**self.stated, "nominal": self.stated["element"] * self._long / self._wide}

    def random(self, *purpose: object) -> np.random.Generator:
        """Each form has terminals of its own."""
        return super().random(*purpose, getattr(self, "_form", ""))

    def resistance(self, time: float, volts: float) -> float:
        warmer = self._handled.tail(time, time + 1e-3, self.hidden["cooling_time"])
        warmer *= self.hidden["handling"]
        # The stated steadiness bounds the difference of any two forms.
        warmer += self._unseen * {"series": 0.5, "parallel": -0.5}.get(self._form, 0.0)
        change = self._element.resistance(time, volts / self._long) / self.stated["element"]
        ohms = self.linked_ohms * change * (1 + self._alpha * warmer)
        return ohms / (1 + ohms * self._leak)

    apparent_resistance = resistance

    def heat(self, time: float, volts: float) -> None:
        self._element.heat(time, volts / self._long)

    def absorbed(self, applied: Steps, start: float, end: float) -> float:
        return self._element.absorbed(applied, start, end)

    def leak(self, switch: float | None) -> float:
        """That of its scanner alone."""
        share = self.random("leak").uniform() if self.lab.calibration_errors else 0.5
        return share / switch if switch else 0.0

    def current_noise(self) -> float:
        return self._element.current_noise() * math.sqrt(self._wide / self._long)

    def judge(self, volts: float) -> None:
        limits, ohms = self.stated["limits"], self.stated["nominal"]
        power = (volts / self._long) ** 2 / self.stated["element"] * self.stated["elements"]
        stress = {"voltage": abs(volts), "current": abs(volts) / ohms, "power": power}
        for quantity, level in stress.items():
            if limits.get(quantity) and level > 1.001 * limits[quantity]:
                self.abuse(f"beyond its {quantity} limit")


TWINS = (Hamon,)
