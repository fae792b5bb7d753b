"""Thermometers in a bench file, the probes on their channels, and what a run has read of them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ...analysis.budget import Budget, UncertainNumber, within
from ...analysis.fields import Advanced, Celsius, Kelvins, Parts, Ratio
from ...analysis.type_a import Floats, undithered_step
from ...drivers.catalogue import find_driver
from ...recording.session import Column, RunRecord
from ..items import InstrumentSpec, Spec

PROBE_TABLE = "probes"
_STAMPS = ("time", "elapsed", "block")
_COARSEST_STEP = 0.1


def _in_order(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("give the lower temperature first.")
    return limits


TemperatureLimits = Annotated[
    tuple[Celsius, Celsius], Parts("lowest", "highest"), AfterValidator(_in_order)
]


class ThermometerSpec(InstrumentSpec):
    """The readout. What is known of its errors belongs to each probe."""

    kind = "thermometer"
    serves_several = True


class ProbeSpec(Spec):
    kind = "probe"
    section = "standards"
    serves_several = True

    thermometer: ThermometerSpec
    """The instrument that reads it."""
    channel: int = Field(default=1, ge=1)
    """The channel that it is plugged into."""
    accuracy: Kelvins = Field(ge=0)
    """The limit of the error of the probe and its thermometer together, such as "5 mK"."""
    slope_error: Advanced[Ratio | None] = Field(default=None, ge=0, lt=0.5)
    """The limit of the relative error of a difference of temperature, such as "0.05 %"."""

    @model_validator(mode="after")
    def _has_the_channel(self) -> "ProbeSpec":
        if self.channel > (channels := getattr(self.thermometer.driver, "channels", math.inf)):
            model = self.thermometer.model
            raise ValueError(f"a {model} has no channel {self.channel}, only {channels}.")
        return self


def probes_among(items: Iterable[Spec], thermometer: str = "") -> list[ProbeSpec]:
    """Each once. With the name of a `thermometer`, only those on its channels."""
    probes = {item.name: item for item in items if isinstance(item, ProbeSpec)}.values()
    return [probe for probe in probes if thermometer in ("", probe.thermometer.name)]


def probe_columns(probes: Sequence[ProbeSpec]) -> list[Column]:
    """Of the table in which a run stores its probes' readings."""
    names: list[str] = list(_STAMPS)
    for probe in probes:
        name = re.sub(r"\W", "_", probe.name)
        while name in names or name.endswith("_flag"):
            name += "_"
        names.append(name)
    pairs = zip(names[len(_STAMPS) :], probes, strict=True)
    return [Column(name, "°C", _description(probe), "reading") for name, probe in pairs]


def probe_readings(record: RunRecord, probe: ProbeSpec) -> tuple[Floats, Floats]:
    """The Unix times and the temperatures of its good readings."""
    table = record.tables.get(PROBE_TABLE)
    for column in table.columns if table is not None else ():
        if table is not None and column.description == _description(probe):
            good = np.isfinite(table[column.name])
            return table["time"][good], table[column.name][good]
    return np.empty(0), np.empty(0)


def longest_lapse(record: RunRecord, probe: ProbeSpec) -> int:
    """How often in a row it gave no reading. A person is not asked each time, so that is none."""
    table, driver = record.tables.get(PROBE_TABLE), find_driver(probe.thermometer.model)
    if table is None or (driver and driver.by_hand):
        return 0
    good = np.flatnonzero(np.isin(table["time"], probe_readings(record, probe)[0]))
    return int(np.diff([-1, *good.tolist(), len(table)]).max()) - 1


def probe_mean(record: RunRecord, probe: ProbeSpec, started: float, ended: float) -> float | None:
    """Of the readings between two Unix times, or else of the nearest. None if there is none."""
    times, values = probe_readings(record, probe)
    if not len(values):
        return None
    distance = np.maximum(np.maximum(started - times, times - ended), 0)
    values = values[distance == distance.min()]
    return math.fsum(values) / len(values)


def probe_input(
    budget: Budget, record: RunRecord, probe: ProbeSpec, started: float, ended: float
) -> UncertainNumber | None:
    """That mean as an input, with the probe's accuracy and with what its readings leave open."""
    if (mean := probe_mean(record, probe, started, ended)) is None:
        return None
    name, (times, values) = f"{probe.name} temperature", probe_readings(record, probe)
    remedy = f"Read the temperature with a better probe than {probe.name}."
    estimate, shared = within(probe.accuracy, mean), probe.shared("temperature")
    number = budget.type_b(name, estimate, "°C", shared, remedy=remedy)
    if step := undithered_step(values, _COARSEST_STEP):
        shared = probe.shared("resolution of temperature")
        number += budget.type_b(f"{name} resolution", within(step / 2), "K", shared)
    first, last = np.count_nonzero(times < started), np.count_nonzero(times <= ended)
    around = values[max(first - 1, 0) : last + 1]
    if len(around) > 1 and (changes := np.diff(around)).any():
        limit = math.hypot(*changes) / len(changes) / (1 if len(changes) == 1 else 2)
        number += budget.type_b(f"{name} between readings", within(limit), "K", independent=True)
    return number


def _description(probe: ProbeSpec) -> str:
    return f"Temperature of {probe.name}"


SPECS = (ThermometerSpec, ProbeSpec)
