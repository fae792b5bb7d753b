"""The roles and settings of the log, and what it refuses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, ValidationInfo, field_validator, model_validator

from ....analysis.errors import suggest
from ....analysis.fields import Advanced, Amperes, Model, Names, Seconds, Volts, is_user_input
from ....analysis.quantities import parse_quantity
from ....drivers.roles import Ammeter, Ohmmeter, Voltmeter
from ...equipment.ambient import AMBIENT_UNITS
from ...equipment.meter import MeterSpec
from ...equipment.sensor import SensorSpec
from ...equipment.source import VoltageSourceSpec
from ...equipment.thermometer import ProbeSpec
from ...errors import RefusedError
from ...items import Spec
from ...safety.limits import Demand, envelope_of

UNITS = {"voltage": "V", "current": "A", "resistance": "Ω"} | AMBIENT_UNITS
_ROLES = {"voltage": Voltmeter, "current": Ammeter, "resistance": Ohmmeter}
_TAKEN_NAMES = ("time", "elapsed", "block", "since_change", "polarity")
_USUAL_VOLTS = 10.0


class Setup(Model):
    meters: tuple[MeterSpec, ...] = ()
    """The meters to read."""
    sensors: tuple[SensorSpec, ...] = ()
    """The sensors to read at every interval. The room's own is read each minute anyway."""
    probes: tuple[ProbeSpec, ...] = ()
    """The temperature probes to read at every interval."""
    source: VoltageSourceSpec | None = None
    """A source that holds a voltage on the meters that read a voltage."""

    @field_validator("meters", "sensors", "probes", mode="before")
    @classmethod
    def _one_needs_no_list(cls, written: Any) -> Any:
        return [written] if isinstance(written, Spec) else written


class ChannelSettings(Model):
    instrument: Annotated[str, Names("meter", "sensor", "probe")]
    """One of the step's meters, sensors or probes."""
    quantity: Literal["voltage", "current", "resistance", "temperature", "humidity", "pressure"] = (
        "voltage"
    )
    name: str = ""
    """Its column's name; by default the instrument's."""
    range: str = ""
    """For a meter: the largest value to expect, such as "10 V" or "100 kΩ"."""
    wires: Literal[2, 4] = 4
    """For a resistance."""
    most_current: Amperes | None = Field(default=None, gt=0)
    """For a resistance: the highest current that it may be measured with."""

    @property
    def largest(self) -> float | None:
        return abs(parse_quantity(self.range, UNITS[self.quantity])) if self.range else None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.largest is None and self.quantity in ("current", "resistance"):
            example = f"1 m{UNITS[self.quantity]}" if self.quantity == "current" else "10 kΩ"
            raise ValueError(f'a {self.quantity} needs a range. Add range = "{example}" or so.')
        return self


class Settings(Model):
    interval: Seconds = Field(default=10.0, gt=0, le=86400)
    """From one row of readings to the next."""
    duration: Seconds = Field(default=600.0, gt=0, le=366 * 86400)
    """How long to go on."""
    count: Advanced[int | None] = Field(default=None, ge=1)
    """The number of rows, in place of a duration."""
    nplc: Advanced[float] = Field(default=10.0, gt=0, le=1000)
    """Each reading's integration time, in mains cycles."""
    together: Advanced[StrictBool] = False
    """Trigger the meters at one instant; where they cannot be, store how far apart they read."""
    voltage: Volts | None = None
    """What the source holds, where the roles name one."""
    channels: tuple[ChannelSettings, ...] = ()
    """By default each meter's voltage, and all that each sensor has an accuracy for."""
    prove_addresses: Advanced[StrictBool] = False
    """First have each meter put alone on the source, to show which meter is which."""

    @property
    def rows(self) -> int:
        return self.count or max(1, round(self.duration / self.interval))

    @model_validator(mode="after")
    def _has_one_length(self, info: ValidationInfo) -> Self:
        if is_user_input(info) and self.count and "duration" in self.model_fields_set:
            raise ValueError("count and duration are both given. Keep one.")
        return self


@dataclass(frozen=True)
class Logged:
    name: str
    item: MeterSpec | SensorSpec | ProbeSpec
    settings: ChannelSettings
    largest: float

    @property
    def quantity(self) -> str:
        return self.settings.quantity


def channels_of(setup: Setup, settings: Settings) -> list[Logged]:
    items = {item.name: item for item in (*setup.meters, *setup.sensors, *setup.probes)}
    usual = [ChannelSettings(instrument=meter.name) for meter in setup.meters]
    usual += [
        ChannelSettings.model_validate({"instrument": sensor.name, "quantity": quantity})
        for sensor in setup.sensors
        for quantity in AMBIENT_UNITS
        if getattr(sensor, f"{quantity}_accuracy") is not None
    ]
    usual += [ChannelSettings(instrument=one.name, quantity="temperature") for one in setup.probes]
    channels = []
    for one in settings.channels or usual:
        if one.instrument not in items:
            hint = suggest(one.instrument, items)
            raise RefusedError("channels", f"'{one.instrument}' is not in the roles. {hint}")
        name = one.instrument + (f"_{one.quantity}" if one.quantity in AMBIENT_UNITS else "")
        largest = one.largest or _largest_voltage(items[one.instrument], settings.voltage)
        name = one.name or re.sub(r"\W", "_", name)
        channels.append(Logged(name, items[one.instrument], one, largest))
    return channels


def _largest_voltage(item: MeterSpec | SensorSpec | ProbeSpec, applied: float | None) -> float:
    """With room for the source's error, where the meter has it."""
    if not applied or not isinstance(item, MeterSpec) or not issubclass(item.driver, Voltmeter):
        return _USUAL_VOLTS
    full_scale = item.driver.voltage_range(item.within_range(item.voltage_range(applied, 1.001)))[1]
    return min(1.001 * abs(applied), full_scale)


def usual_roles(items: Sequence[Spec]) -> dict[str, object]:
    meters = [item for item in items if isinstance(item, MeterSpec)]
    return {"meters": meters} if len(meters) == 1 else {}


def needs_room(setup: Setup, settings: Settings) -> bool:
    """A meter's calibration holds at a temperature."""
    return any(meter.gain or meter.ranges for meter in setup.meters)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    if setup.source is None or settings.voltage is None:
        return ()
    return (Demand(setup.source, abs(settings.voltage), (), "voltage"),)


def check(setup: Setup, settings: Settings) -> None:
    if (setup.source is None) != (settings.voltage is None):
        raise RefusedError("voltage", "give a voltage and a source in the roles, or neither.")
    if setup.source and (
        objection := envelope_of(setup.source, ()).objection(settings.voltage or 0)
    ):
        raise RefusedError("voltage", objection)
    if settings.prove_addresses and not settings.voltage:
        raise RefusedError("prove_addresses", "this needs a source, and a voltage other than zero.")
    channels = channels_of(setup, settings)
    if not channels:
        raise RefusedError("channels", 'nothing to log. Add meters = ["NAME"] to the roles.')
    names = [channel.name for channel in channels]
    meters = [channel.item for channel in channels if isinstance(channel.item, MeterSpec)]
    for channel in channels:
        _check_channel(channel, settings)
        taken = channel.name in _TAKEN_NAMES or channel.name.endswith("_flag")
        if taken or names.count(channel.name) > 1 or not re.fullmatch(r"\w+", channel.name):
            raise RefusedError(
                "channels",
                f"'{channel.name}' cannot name a column. Give each channel a name of its own, "
                "from letters, digits and _.",
            )
        if meters.count(channel.item) > 1:  # pyright: ignore[reportArgumentType]
            raise RefusedError("channels", f"{channel.item.name} has two channels. Keep one.")
    if settings.together and len(meters) < len(channels):
        raise RefusedError("together", "a sensor cannot be triggered. Log it as the room's sensor.")


def _check_channel(channel: Logged, settings: Settings) -> None:
    item, role = channel.item, _ROLES.get(channel.quantity)
    if isinstance(item, ProbeSpec):
        is_able = channel.quantity == "temperature"
    else:
        is_able = issubclass(item.driver, role) if role else isinstance(item, SensorSpec)
    if not is_able:
        raise RefusedError("channels", f"{item.name} cannot read a {channel.quantity}.")
    if isinstance(item, MeterSpec) and channel.quantity == "voltage":
        assert issubclass(item.driver, Voltmeter)
        if abs(settings.voltage or 0) > item.driver.voltage_range(channel.largest)[1]:
            raise RefusedError("voltage", f"it would overload {item.name}. Raise its range.")
