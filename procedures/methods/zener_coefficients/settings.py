"""The roles and settings of a Zener's run in a chamber, and what it refuses."""

import itertools
from typing import ClassVar

import numpy as np
from pydantic import Field

from ....analysis.designs.left_right import Design, balanced_pairs
from ....analysis.fields import Advanced, Celsius, Model, Pascals, Percent, Seconds
from ....analysis.quantities import format_duration
from ...equipment.bath_controller import BathControllerSpec, air_text
from ...equipment.sensor import SensorSpec
from ...equipment.zener import ZenerSpec
from ...errors import RefusedError, require_dof
from ...toolkit.zener.pairs import Opposed, PairRoles, PairSettings

DESIGN = Design(balanced_pairs(1, 1), 2, 1)
"""The reference, and then the standard."""
NEAR = {"temperature": 1.0, "pressure": 1000.0, "humidity": 5.0}
"""A chamber this close to its set-point has reached it."""
TYPICAL_LAG = 30 * 86400.0
"""Of a Zener behind humidity. It only judges whether that key, if left out, matters."""
_KEYS = {"temperature": "temperatures", "pressure": "pressures", "humidity": "humidities"}
_USUAL = (23.0, 18.0, 28.0, 18.0, 28.0, 18.0, 28.0, 23.0)
_FEWEST_PLATEAUX, _MOST_LIKE_A_DRIFT = 5, 0.8


class _Chamber(Model):
    standard: ZenerSpec
    """The Zener standard to be measured. It stands in the chamber."""
    reference: ZenerSpec
    """A stable one outside the chamber. Its value need not be known."""
    controller: BathControllerSpec
    """What sets the chamber: a controller of its temperature, or the operator."""
    chamber_sensor: SensorSpec | None = None
    """Reads the air in the chamber. For temperature alone, the chamber's probe will do."""


class Setup(PairRoles, _Chamber):
    enclosed_roles: ClassVar[tuple[str, ...]] = ("chamber_sensor",)


class _Plateaux(Model):
    temperatures: tuple[Celsius, ...] = Field(default=(), max_length=200)
    """The plateaux, back and forth. With no list at all, they go between 18 °C and 28 °C."""
    pressures: tuple[Pascals, ...] = Field(default=(), max_length=200)
    """In place of temperatures: plateaux of pressure."""
    humidities: tuple[Percent, ...] = Field(default=(), max_length=200)
    """In place of temperatures: plateaux of relative humidity."""
    soak: Seconds = Field(default=7200.0, ge=120, le=366 * 86400)
    """The stay at each plateau before it is measured. Humidity takes weeks."""
    longest_wait: Advanced[Seconds] = Field(default=4 * 3600.0, ge=60, le=7 * 86400)
    """How long the chamber may take to reach a plateau, before the run gives up."""


class Settings(PairSettings, _Plateaux):
    @property
    def quantity(self) -> str:
        return next((name for name, key in _KEYS.items() if getattr(self, key)), "temperature")

    @property
    def set_points(self) -> tuple[float, ...]:
        return getattr(self, _KEYS[self.quantity]) or _USUAL

    @property
    def influence(self) -> str:
        """What the coefficient is stated against."""
        return self.quantity.replace("temperature", "thermistor")


def opposed(setup: Setup, settings: Settings) -> Opposed:
    return Opposed(setup, settings, (setup.reference, setup.standard), setup.standard)


def check(setup: Setup, settings: Settings) -> None:
    quantity, controller, standard = settings.quantity, setup.controller, setup.standard
    if len(given := [key for key in _KEYS.values() if getattr(settings, key)]) > 1:
        raise RefusedError(given[1], f"a step varies one thing, and this has {given[0]} too.")
    members = opposed(setup, settings)
    members.check()
    require_dof(standard, "humidity_lag")
    if objection := controller.objection(controller.resting_temperature, (standard,)):
        raise RefusedError("resting_temperature", objection, controller)
    for value in settings.set_points:
        if quantity == "temperature":
            objection = controller.objection(value, (standard,))
        else:
            objection = controller.air_objection(quantity, value)
        if objection:
            raise RefusedError(_KEYS[quantity], objection)
    if objection := _course_objection(quantity, settings.set_points):
        raise RefusedError(_KEYS[quantity], objection)
    is_read = setup.chamber_sensor and setup.chamber_sensor.reads(quantity)
    if not (is_read or (quantity == "temperature" and controller.bath.thermometer)):
        message = f"nothing reads the chamber's {quantity}. Name a chamber sensor that does."
        raise RefusedError(_KEYS[quantity], message)
    if quantity == "temperature" and standard not in members.with_thermistor:
        message = f"nothing reads the thermistor of {standard.name}. Name a thermistor meter."
        if setup.thermistor_scanner:
            raise RefusedError("thermistor_channel", "missing, and the result needs it.", standard)
        raise RefusedError("temperatures", message)


def advice(setup: Setup, settings: Settings) -> tuple[str, ...]:
    standard, found = setup.standard, []
    if settings.quantity == "temperature" and standard.temperature_limits is None:
        found.append(
            f"{standard.name} states no limits of temperature, so only those of "
            f"{setup.controller.name} protect it."
        )
    lag = standard.humidity_lag
    if settings.quantity == "humidity" and lag and settings.soak < lag.value:
        found.append(
            f"{standard.name} follows humidity with a lag of {format_duration(lag.value)}, so the "
            "result is no better than that lag is known. Soak for longer."
        )
    return tuple(found)


def _course_objection(quantity: str, values: tuple[float, ...]) -> str:
    if len(values) < _FEWEST_PLATEAUX:
        return f"a fit needs {_FEWEST_PLATEAUX} plateaux or more."
    if any(abs(b - a) < NEAR[quantity] for a, b in itertools.pairwise(values)):
        least = air_text(quantity, NEAR[quantity]).replace("°C", "K")
        return f"each plateau must differ from the one before by {least} or more."
    if abs(np.corrcoef(values, np.arange(len(values)))[0, 1]) > _MOST_LIKE_A_DRIFT:
        return "these go one way, so that a drift cannot be told from them. Go back and forth."
    return ""
