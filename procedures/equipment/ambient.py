"""The room's temperature, humidity and pressure: read from a sensor, or typed in."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import model_validator

from ...analysis.budget import Budget, UncertainNumber, unstated, within
from ...analysis.fields import Celsius, Model, Parts, Pascals, Percent, Uncertain, Unit
from ...analysis.type_a import Floats, undithered_step
from ...drivers.roles import Ambient
from ...recording.session import Column, RunRecord
from ..errors import dof_objection
from .sensor import SensorSpec

TABLE = "ambient"
NO_ROOM = 'name a sensor, or type the temperature: { value = "23 °C", half_width = "0.5 K" }.'
AMBIENT_UNITS = {"temperature": "°C", "humidity": "%", "pressure": "Pa"}
CONDITION_KEYS = {
    "temperature": "temperature_C",
    "humidity": "humidity_percent",
    "pressure": "pressure_Pa",
}
COLUMNS = tuple(
    Column(name, unit, f"Ambient {name}", "reading") for name, unit in AMBIENT_UNITS.items()
)

_INPUT_NAMES = {
    "temperature": "room temperature",
    "humidity": "humidity",
    "pressure": "air pressure",
}
_TYPICAL_ERRORS = {"temperature": 0.3, "humidity": 3.0, "pressure": 100.0}
_COARSEST_STEPS = {"temperature": 0.1, "humidity": 1.0, "pressure": 10.0}


class AmbientSpec(Model):
    sensor: SensorSpec | None = None
    """The instrument that reads the room."""
    temperature: Annotated[Uncertain, Unit("°C")] | None = None
    """The room's temperature, where no sensor gives it."""
    humidity: Annotated[Uncertain, Unit("%")] | None = None
    """The room's humidity, where no sensor gives it."""
    pressure: Annotated[Uncertain, Unit("Pa")] | None = None
    """The room's pressure, where no sensor gives it."""
    temperature_window: Annotated[tuple[Celsius, Celsius], Parts("lowest", "highest")] | None = None
    """The lowest and highest temperature allowed."""
    humidity_window: Annotated[tuple[Percent, Percent], Parts("lowest", "highest")] | None = None
    """The lowest and highest humidity allowed."""
    pressure_window: Annotated[tuple[Pascals, Pascals], Parts("lowest", "highest")] | None = None
    """The lowest and highest pressure allowed."""
    outside: Literal["flag", "stop"] = "flag"
    """What happens to a run when the room leaves a window."""

    @property
    def is_known(self) -> bool:
        return self.sensor is not None or self.temperature is not None

    def objection_to(self, quantity: str, standard: str) -> str:
        """Why a standard cannot be corrected for this quantity, if so."""
        if self.sensor and self.sensor.reads(quantity):
            return ""
        if typed := getattr(self, quantity):
            return dof_objection(typed)
        return (
            f"missing, and the value of {standard} depends on it. Type it in with its "
            "uncertainty, or name a sensor that reads it."
        )

    def complaints(self, *readings: Ambient) -> list[str]:
        """What lies outside its window. A typed value stands in for one that was not read."""
        found = []
        for name, unit in AMBIENT_UNITS.items():
            window, typed = getattr(self, f"{name}_window"), getattr(self, name)
            if window is None:
                continue
            values = [getattr(r, name) for r in readings if math.isfinite(getattr(r, name))]
            values = values or ([typed.value] if typed else [])
            low, high = window
            if not values:
                found.append(f"The {name} has a window, but the sensor gave no value for it.")
            elif min(values) < low or max(values) > high:
                worst = min(values) if min(values) < low else max(values)
                found.append(
                    f"The {name} reached {worst:.6g} {unit}, outside {low:g} to {high:g} {unit}."
                )
        return found

    @model_validator(mode="after")
    def _is_complete(self) -> "AmbientSpec":
        if not self.is_known and (self.humidity or self.pressure):
            raise ValueError(NO_ROOM)
        for name in AMBIENT_UNITS:
            window = getattr(self, f"{name}_window")
            if window and window[0] >= window[1]:
                raise ValueError(f"{name}_window needs the lower end first.")
            if window and self.sensor is None and getattr(self, name) is None:
                raise ValueError(f"{name}_window needs a sensor or a typed {name}.")
        return self


def ambient_mean(
    record: RunRecord, quantity: str, started: float, ended: float
) -> Uncertain | None:
    """The mean of "temperature", "humidity" or "pressure" between two Unix times, if known."""
    spec = AmbientSpec.model_validate(record.ambient)
    times, values = _readings(record, quantity)
    if spec.sensor is None or not len(values):
        return getattr(spec, quantity)
    distance = np.maximum(np.maximum(started - times, times - ended), 0)
    values = values[distance == distance.min()]  # those inside, or else the nearest
    mean, key = math.fsum(values) / len(values), f"{quantity}_accuracy"
    if (accuracy := getattr(spec.sensor, key)) is None:
        lack = f"{spec.sensor.name} states no {key}"
        return unstated(lack, _TYPICAL_ERRORS[quantity], mean, is_grave=True)
    return within(accuracy, mean)


def ambient_input(
    budget: Budget, record: RunRecord, quantity: str, started: float, ended: float, name: str = ""
) -> UncertainNumber | None:
    """That mean as an input, with the sensor's accuracy and with what its readings leave open."""
    if (mean := ambient_mean(record, quantity, started, ended)) is None:
        return None
    name, unit = name or _INPUT_NAMES[quantity], AMBIENT_UNITS[quantity]
    sensor = AmbientSpec.model_validate(record.ambient).sensor
    times, values = _readings(record, quantity)
    if sensor is None or not len(values):
        remedy = f"Read the {quantity} with a sensor, or state it more closely under [ambient]."
        return budget.type_b(name, mean, unit, remedy=remedy)
    remedy = f"Read the {quantity} with a better sensor than {sensor.name}."
    number = budget.type_b(name, mean, unit, sensor.shared(quantity), remedy=remedy)
    number += sensor_resolution(budget, sensor, quantity, values, name)
    # Between two readings the room may have been anywhere from the one to the other.
    first, last = np.count_nonzero(times < started), np.count_nonzero(times <= ended)
    around = values[max(first - 1, 0) : last + 1]
    if len(around) > 1 and (changes := np.diff(around)).any():
        limit = math.hypot(*changes) / len(changes) / (1 if len(changes) == 1 else 2)
        number += budget.type_b(
            f"{name} between readings", within(limit), _difference_unit(quantity), independent=True
        )
    return number


def air_wander(record: RunRecord, started: float, ended: float) -> Uncertain | None:
    """How far the air's temperature may stray between two Unix times, as far as the run knows.

    It is the span of the sensor's readings, or else the uncertainty of the typed temperature.
    """
    times, values = _readings(record, "temperature")
    if len(values := values[(times >= started) & (times <= ended)]) > 1:
        step = undithered_step(values, _COARSEST_STEPS["temperature"])
        return within((float(np.ptp(values)) + step) / 2)
    stated = ambient_mean(record, "temperature", started, ended)
    return stated and stated.model_copy(update={"value": 0.0})


def sensor_resolution(
    budget: Budget, sensor: SensorSpec, quantity: str, values: Floats, name: str
) -> UncertainNumber:
    """It has a line only where the readings do not move enough to average their last digit."""
    if not (step := undithered_step(values, _COARSEST_STEPS[quantity])):
        return 0.0
    shared, unit = sensor.shared(f"resolution of {quantity}"), _difference_unit(quantity)
    remedy = f"Read the {quantity} with a sensor that shows more digits than {sensor.name}."
    return budget.type_b(f"{name} resolution", within(step / 2), unit, shared, remedy=remedy)


def _difference_unit(quantity: str) -> str:
    return AMBIENT_UNITS[quantity].replace("°C", "K")


def _readings(record: RunRecord, quantity: str) -> tuple[Floats, Floats]:
    if (table := record.tables.get(TABLE)) is None:
        return np.empty(0), np.empty(0)
    good = np.isfinite(table[quantity])
    return table["time"][good], table[quantity][good]


def ambient_conditions(record: RunRecord, started: float, ended: float) -> dict[str, float]:
    """For a result's `conditions`."""
    means = {
        key: ambient_mean(record, name, started, ended) for name, key in CONDITION_KEYS.items()
    }
    return {key: mean.value for key, mean in means.items() if mean}


def ambient_flags(record: RunRecord) -> list[str]:
    table = record.tables.get(TABLE)
    rows = zip(*(table[name].tolist() for name in AMBIENT_UNITS), strict=True) if table else ()
    return AmbientSpec.model_validate(record.ambient).complaints(*(Ambient(*row) for row in rows))
