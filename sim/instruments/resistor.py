"""A standard resistor."""

import math
from typing import Any, ClassVar

from numpy.random import default_rng

from ..core.noise import BOLTZMANN, key_of
from ..core.steps import Steps
from ..core.twin import YEAR, Hidden, Twin
from .bath import Place

# Dielectric absorption at 2.04 GΩ: share of a step's current, and time constant. It comes from a
# capacitance, so its share grows with the resistance, and does not cancel in a bridge.
_ABSORPTION, _ABSORBING_OHMS = ((300e-6, 1.2), (10e-6, 4.0)), 2.04e9
_FLOATING_SHIELD = 65e-6
_UNSTATED_INSULATION = 1e12
_TRUTH_SAMPLES = 50


class Resistor(Twin):
    models = ("resistor",)
    secrets: ClassVar = {
        "value": Hidden(None, "Ω"),  # on the day of calibration, at the reference conditions
        "floating_shield": Hidden(False),
        "warmer": Hidden(0.0, "K"),  # than the room or its place in the bath
        "slow_absorption": Hidden(0.0, ""),  # a further share of a step's current
        "slow_time_constant": Hidden(None, "s"),  # by default the stated one, or 30 s
        "thermal_lag": Hidden(240.0, "s"),  # behind a bath
        "hysteresis": Hidden(0.0, ""),  # after warming, less after cooling
        "heating_time": Hidden(0.0, "s"),  # of the power coefficient
        "peltier": Hidden(0.0, ""),  # its error on a ratio bridge, at instant reversal
    }

    def set_up(self) -> None:
        unknown = self.stated["nominal"] * (1 + self.random("value").normal(0, 20e-6))
        self._value = self.hidden["value"] or self._from_scale() or self.actual("value", unknown)
        self._calibrated = self.calibration_time()
        names = ("drift", "alpha", "beta", "gamma", "voltage_coefficient", "power_coefficient")
        self._coefficients = [self.actual(name) for name in names]
        if both := self.stated.get("alpha_beta_correlation"):
            alpha, beta = self.stated["alpha"], self.stated["beta"]
            with_alpha = both * beta["u"] * (self._coefficients[1] - alpha["value"]) / alpha["u"]
            alone = (self._coefficients[2] - beta["value"]) * math.sqrt(1 - both * both)
            self._coefficients[2] = beta["value"] + with_alpha + alone
        self._heating = Steps()
        self.surroundings: Any = self.lab.room
        """What gives its temperature and pressure: the room, or a bath."""

    def _from_scale(self) -> float | None:
        """Each cause is drawn once, for all the standards that have it."""
        if not (self.stated.get("from_scale") and self.lab.calibration_errors):
            return None
        return self.stated["value"]["value"] + math.fsum(
            line["effect"] * default_rng(key_of(self.lab.seed, line["shared"])).standard_normal()
            for line in self.stated["from_scale"]["lines"]
        )

    def resistance(self, time: float, volts: float) -> float:
        around = self.surroundings
        pascals = around.pressure(time) if self.stated.get("gamma") else 0.0
        if isinstance(around, Place):
            celsius = around.felt(time, self.hidden["thermal_lag"])
            further = self._in_bath(around, time, celsius)
        else:
            celsius, further = around.temperature(time), 0.0
        celsius += self.hidden["warmer"]
        if (tau := self.hidden["heating_time"]) and self._heating.changes:
            to_come = self._heating.tail(time, time + 1e-3, tau)
            further -= self._coefficients[-1] * to_come / self._value
        return self._at(time, volts, celsius, pascals) + self._value * further

    def heat(self, time: float, volts: float) -> None:
        """A circuit tells it of each change of its voltage, so that its warmth can lag."""
        self._heating.go_to(time, volts**2)

    def _in_bath(self, place: Place, time: float, celsius: float) -> float:
        low, high = self.stated.get("temperature_limits") or (-math.inf, math.inf)
        if not low - 0.5 <= celsius <= high + 0.5:
            self.abuse("beyond its limits of temperature")
        width = self.hidden["hysteresis"]
        return width and width / 2 * place.bath.branch(time)

    def _coefficient(self, quantity: str, conditions: Any) -> float | None:
        _, alpha, beta, _, per_volt, per_watt = self._coefficients
        own = self.stated["reference_temperature"]
        return {
            "temperature coefficient": alpha
            + 2 * beta * (conditions.get("reference_temperature_C", own) - own),
            "second temperature coefficient": beta,
            "hysteresis": self.hidden["hysteresis"],
            "voltage coefficient": per_volt,
            "power coefficient": per_watt,
        }.get(quantity)

    def _at(self, time: float, volts: float, celsius: float, pascals: float) -> float:
        drift, alpha, beta, gamma, per_volt, per_watt = self._coefficients
        stated = self.stated
        warming = celsius - stated["reference_temperature"]
        change = drift * (time - self._calibrated) / YEAR + (alpha + beta * warming) * warming
        change += gamma * (pascals - stated["reference_pressure"])
        change += per_volt * (abs(volts) - stated["reference_voltage"])
        change += per_watt * (volts**2 - stated["reference_voltage"] ** 2) / self._value
        return self._value * (1 + change)

    def while_warming(self, time: float, volts: float, celsius: float, heated_by: float) -> float:
        """With `volts` across it, but only as warm as the voltage `heated_by` would keep it."""
        settled = self._at(time, volts, celsius, self.stated["reference_pressure"])
        return settled + self._coefficients[-1] * (heated_by**2 - volts**2)

    def apparent_resistance(self, time: float, volts: float) -> float:
        """What a measurement sees. A floating shield lets current leak past the low terminal."""
        return self.resistance(time, volts) * (
            1 + _FLOATING_SHIELD * self.hidden["floating_shield"]
        )

    def absorbed(self, applied: Steps, start: float, end: float) -> float:
        """The current of dielectric absorption, as a voltage across the resistor."""
        scale = self.stated["nominal"] / _ABSORBING_OHMS
        terms = [(share * scale, tau) for share, tau in _ABSORPTION]
        slow = self.hidden["slow_time_constant"] or self.stated.get("time_constant") or 30.0
        terms.append((self.hidden["slow_absorption"], slow))
        return sum(share * applied.tail(start, end, tau) for share, tau in terms if share)

    def leak(self, switch: float | None) -> float:
        """The conductance across it and its leads. `switch` is the insulation of their scanner."""
        limits = [ohms for ohms in (self.stated.get("insulation"), switch) if ohms]
        share = self.random("leak").uniform() if self.lab.calibration_errors else 0.5 * bool(limits)
        return share * sum(1 / ohms for ohms in limits or [_UNSTATED_INSULATION])

    def current_noise(self) -> float:
        """Thermal noise, in A/√Hz."""
        return math.sqrt(4 * BOLTZMANN * 296.15 / self._value)

    def judge(self, volts: float) -> None:
        limits = self.stated["limits"]
        stress = {"voltage": abs(volts), "current": abs(volts) / self._value}
        stress["power"] = volts**2 / self._value
        for quantity, level in stress.items():
            if limits.get(quantity) and level > 1.001 * limits[quantity]:
                self.abuse(f"beyond its {quantity} limit")

    def at_reference_conditions(self, time: float) -> float:
        keys = ("reference_voltage", "reference_temperature", "reference_pressure")
        return self._at(time, *(self.stated[key] for key in keys))

    def _ratio_to(self, name: str, time: float) -> float | None:
        other = self.lab.twins.get(name)
        if not isinstance(other, Resistor):
            return None
        return self.at_reference_conditions(time) / other.at_reference_conditions(time)

    def truth(self, quantity: str, start: float, end: float, conditions: Any) -> float | None:
        if quantity.startswith("ratio to "):
            return self._ratio_to(quantity.removeprefix("ratio to "), (start + end) / 2)
        if quantity != "resistance":
            return self._coefficient(quantity, conditions)
        times = (start + (end - start) * (n + 0.5) / _TRUTH_SAMPLES for n in range(_TRUTH_SAMPLES))
        volts = conditions.get("voltage_V", 0.0)
        # A result holds for the conditions that it states, and otherwise for the true ones.
        around, warmer, values = self.surroundings, self.hidden["warmer"], []
        for time in times:
            celsius = conditions.get("temperature_C", around.temperature(time) + warmer)
            pascals = conditions.get("pressure_Pa", around.pressure(time))
            values.append(self._at(time, volts, celsius, pascals))
        return math.fsum(values) / _TRUTH_SAMPLES


TWINS = (Resistor,)
