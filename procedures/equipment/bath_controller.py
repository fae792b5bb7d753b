"""What sets a bath's temperature, and the only way from a procedure to it."""

import math
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import model_validator

from ...analysis.fields import Advanced, Celsius, Parts, Pascals, Percent
from ...analysis.quantities import format_quantity
from ...drivers.roles import AirController, Thermostat
from ..errors import LimitError, MeasurementError
from ..items import InstrumentSpec
from ..safety.guard import Charge
from .ambient import AMBIENT_UNITS
from .bath import BathSpec
from .thermometer import TemperatureLimits

_CHECK_INTERVAL = 60.0
_ENDS = Parts("lowest", "highest")
_AIR_OVERSHOOT = {"pressure": 1000.0, "humidity": 5.0}
OVERSHOOT = 0.5
"""Kelvins by which a bath may pass a limit before the run is ended."""


class BathControllerSpec(InstrumentSpec):
    kind = "bath controller"

    bath: BathSpec
    """The bath whose temperature it sets."""
    resting_temperature: Celsius
    """The set-point that it returns to whenever a run ends, stops or pauses."""
    temperature_limits: TemperatureLimits
    """The lowest and highest temperature that it may ever be set to."""
    pressure_limits: Advanced[Annotated[tuple[Pascals, Pascals], _ENDS] | None] = None
    """For a chamber: the lowest and highest pressure that it, and all in it, can bear."""
    humidity_limits: Advanced[Annotated[tuple[Percent, Percent], _ENDS] | None] = None
    """For a chamber: the lowest and highest humidity that it may be set to."""

    def objection(self, celsius: float, standards: Iterable[Any], margin: float = 0.0) -> str:
        """Whose limits this temperature breaks, if any. `standards` are those in the bath."""
        for item in (self, self.bath, *standards):
            low, high = getattr(item, "temperature_limits", None) or (-math.inf, math.inf)
            if not low - margin <= celsius <= high + margin:
                return (
                    f"{celsius:g} °C is outside the {low:g} to {high:g} °C that {item.name} allows."
                )
        return ""

    def air_objection(self, quantity: str, value: float, margin: float = 0.0) -> str:
        """Why its chamber may not have this "pressure" or "humidity", if so."""
        if not issubclass(self.driver, AirController):
            return f"a {self.model} cannot set the {quantity}. A manual chamber can."
        if (limits := getattr(self, f"{quantity}_limits")) is None:
            return f"{self.name} states no limits of {quantity}. Add them."
        if limits[0] - margin <= value <= limits[1] + margin:
            return ""
        asked, low, high = (air_text(quantity, one) for one in (value, *limits))
        return f"{asked} is outside the {low} to {high} that {self.name} allows."

    def guard(self, charge: Charge) -> "GuardedBath":
        return GuardedBath(self, charge)

    @model_validator(mode="after")
    def _can_rest(self) -> "BathControllerSpec":
        if objection := self.objection(self.resting_temperature, ()):
            raise ValueError(f"the resting temperature of {objection}")
        for key, most in (("pressure_limits", math.inf), ("humidity_limits", 100)):
            if (limits := getattr(self, key)) and not 0 <= limits[0] < limits[1] <= most:
                raise ValueError(f"{key} needs two possible values, the lower one first.")
        return self


def air_text(quantity: str, value: float) -> str:
    """A "temperature", "pressure" or "humidity" as a chamber's dial has it."""
    if quantity == "pressure":
        return format_quantity(value / 100, "hPa", 6)
    return format_quantity(value, AMBIENT_UNITS[quantity], 5)


class GuardedBath:
    is_thermal = True
    """It stays as it is while the electrical sources are off for a prompt or a switch."""

    def __init__(self, spec: BathControllerSpec, charge: Charge) -> None:
        self.name = spec.name
        self._spec, self._charge = spec, charge
        self._driver: Thermostat = charge.driver
        self._standards = charge.loads
        self._due = -math.inf
        self._asked = math.nan
        self.live = False
        self.changed_at = math.nan

    def holds(self, standards: Iterable[Any]) -> None:
        """Say which standards are in the bath. Otherwise the limits of all in the setup bind."""
        self._standards = tuple(standards)

    def set(self, celsius: float) -> None:
        if self.live and celsius == self._asked:
            return
        if objection := self._spec.objection(celsius, self._standards):
            raise LimitError(f"{self.name}: {objection}")
        if not self.live:
            self._require_own_limits()
        self._charge.announce(self.name, celsius, "°C")
        self.live, self._asked = True, celsius
        self._driver.set_temperature(celsius)
        self.changed_at = self._charge.clock.monotonic()

    def set_air(self, quantity: str, value: float) -> None:
        """A chamber's "pressure" or "humidity". At rest it has the room's."""
        if objection := self._spec.air_objection(quantity, value):
            raise LimitError(f"{self.name}: {objection}")
        assert isinstance(self._driver, AirController), "or there is an objection"
        self._charge.announce(self.name, value, AMBIENT_UNITS[quantity])
        self.live = True
        self._driver.set_air(quantity, value)
        self.changed_at = self._charge.clock.monotonic()

    def watch_air(self, quantity: str, value: float, reader: str) -> None:
        """Raises if this reading of the chamber is beyond a limit."""
        if found := self._spec.air_objection(quantity, value, _AIR_OVERSHOOT[quantity]):
            raise MeasurementError(f"By {reader}, the chamber's {found} Check the chamber.")

    def off(self) -> None:
        """Back to the resting temperature. It does not wait for the bath to get there."""
        if self.live:
            self._driver.standby()
            self.live = False
            self._charge.announce(self.name, None, "°C")

    def check(self) -> None:
        """A bath is slow, and so is its line: it is not asked as often as other sources."""
        if self.live and (now := self._charge.clock.monotonic()) >= self._due:
            self._due = now + _CHECK_INTERVAL
            self._driver.check_output()
            self.watch(self._driver.control_temperature(), self.name)

    def watch(self, celsius: float, reader: str) -> None:
        """Raises if this reading of the bath is beyond a limit."""
        found = math.isfinite(celsius) and self._spec.objection(celsius, self._standards, OVERSHOOT)
        if found:
            raise MeasurementError(
                f"By {reader}, the bath's {found} Check the bath and its probes."
            )

    def _require_own_limits(self) -> None:
        """A thermoelectric box can run away within a minute. Only the unit is quick enough."""
        for limit in self._driver.own_limits() or ():
            if objection := self._spec.objection(limit, self._standards, margin=2 * OVERSHOOT):
                raise LimitError(
                    f"{self.name} would not switch itself off in time: its own limit of "
                    f"{objection} Narrow the limits on its front panel."
                )


SPECS = (BathControllerSpec,)
