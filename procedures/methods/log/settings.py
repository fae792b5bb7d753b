"""The roles and settings of the log, and what it refuses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, StrictBool, ValidationInfo, field_validator, model_validator

from ....analysis.errors import suggest
from ....analysis.fields import (
    Advanced,
    Amperes,
    Hertz,
    Model,
    Names,
    Ohms,
    Seconds,
    Volts,
    is_user_input,
)
from ....analysis.quantities import format_quantity, parse_quantity
from ....drivers.errors import InstrumentError
from ....drivers.meter_functions import METER_FUNCTIONS, full_scale
from ....drivers.roles import SelfCalibrating, Voltmeter
from ...equipment.ambient import AMBIENT_UNITS
from ...equipment.meter import MeterSpec
from ...equipment.readout import PropertyReading, ReadoutSpec
from ...equipment.sensor import SensorSpec
from ...equipment.source import SourceSpec, VoltageSourceSpec
from ...equipment.thermometer import ProbeSpec
from ...errors import RefusedError
from ...items import Spec
from ...safety.limits import Demand, current_envelope_of, demand_of, envelope_of
from .side_channels import SECOND_VOLTAGE, SIDE_QUANTITIES, check_side_channel

UNITS = {name: function.unit for name, function in METER_FUNCTIONS.items()} | AMBIENT_UNITS
UNITS |= {name: one.unit for name, one in SIDE_QUANTITIES.items()}
_TAKEN_NAMES = ("time", "elapsed", "block", "since_change", "polarity")
SOURCE_OHMS = "resistance of the source"
_HELD_KEYS = ("voltage", "current", "resistance")
_NAMED = (*AMBIENT_UNITS, *SIDE_QUANTITIES)
_USUAL_VOLTS = 10.0
_RANGE_EXAMPLES = {"A": "1 mA", "Ω": "10 kΩ"}
_LEAST_RANGES = {"V": 1e-3, "A": 1e-12, "Ω": 1.0}


class Setup(Model):
    meters: tuple[MeterSpec, ...] = ()
    """The meters to read."""
    sensors: tuple[SensorSpec, ...] = ()
    """The sensors to read at every interval. The room's own is read each minute anyway."""
    probes: tuple[ProbeSpec, ...] = ()
    """The temperature probes to read at every interval."""
    readouts: tuple[ReadoutSpec, ...] = ()
    """The instruments to read through pymeasure's classes."""
    source: VoltageSourceSpec | None = None
    """A source that holds a voltage, current or resistance for the meters that read one."""

    @field_validator("meters", "sensors", "probes", "readouts", mode="before")
    @classmethod
    def _one_needs_no_list(cls, written: Any) -> Any:
        return [written] if isinstance(written, Spec) else written


class ChannelSettings(Model):
    instrument: Annotated[str, Names("meter", "sensor", "probe", "readout")]
    """One of the step's meters, sensors, probes or readouts."""
    quantity: Literal[
        "voltage",
        "current",
        "resistance",
        "ac voltage",
        "ac current",
        "true ohms",
        "temperature",
        "humidity",
        "pressure",
        "channel 2 voltage",
        "internal temperature",
        "gain constant",
    ] = "voltage"
    name: str = ""
    """Its column's name; by default the instrument's."""
    range: str = ""
    """For a meter: the largest value to expect, such as "10 V" or "100 kΩ"."""
    wires: Literal[2, 4] = 4
    """For a resistance."""
    most_current: Amperes | None = Field(default=None, gt=0)
    """For a resistance: the highest current that it may be measured with."""
    frequency: Advanced[Hertz | None] = Field(default=None, gt=0)
    """For AC: the frequency of a signal that is not the source's."""
    reading: Advanced[str] = ""
    """For a readout: the name or property of one of its readings; by default all of them."""

    @property
    def largest(self) -> float | None:
        return abs(parse_quantity(self.range, UNITS[self.quantity])) if self.range else None

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.largest is None and (example := _RANGE_EXAMPLES.get(UNITS[self.quantity])):
            what = METER_FUNCTIONS[self.quantity].phrase
            raise ValueError(f'{what} needs a range. Add range = "{example}" or so.')
        if self.frequency and not self.quantity.startswith("ac "):
            raise ValueError('a frequency needs quantity = "ac voltage" or "ac current".')
        return self


class Held(NamedTuple):
    """What the source holds."""

    key: str
    level: float
    hertz: float | None

    @property
    def quantity(self) -> str:
        return "ac " * bool(self.hertz) + self.key

    @property
    def unit(self) -> str:
        return UNITS[self.key]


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
    current: Advanced[Amperes | None] = None
    """What the source holds in place of a voltage."""
    resistance: Advanced[Ohms | None] = Field(default=None, ge=0)
    """What the source stands in for, in place of a voltage."""
    frequency: Advanced[Hertz | None] = Field(default=None, gt=0)
    """Makes the source's voltage or current a sine wave, with that value as its RMS."""
    channels: tuple[ChannelSettings, ...] = ()
    """By default each meter's voltage, and all that each sensor has an accuracy for."""
    prove_addresses: Advanced[StrictBool] = False
    """First have each meter put alone on the source, to show which meter is which."""
    autocal: Advanced[StrictBool] = False
    """Let the meters calibrate themselves within the step, whenever that is due."""

    @property
    def rows(self) -> int:
        return self.count or max(1, round(self.duration / self.interval))

    @property
    def held(self) -> Held | None:
        for key in _HELD_KEYS:
            if (level := getattr(self, key)) is not None:
                return Held(key, level, self.frequency)
        return None

    @property
    def unusual_excitation(self) -> str:
        """For the step's title, in which a level alone would pass for DC."""
        if not (held := self.held) or not (held.hertz or held.key == "resistance"):
            return ""
        frequency = f" and {format_quantity(held.hertz, 'Hz')}" if held.hertz else ""
        return format_quantity(held.level, held.unit) + frequency

    @property
    def dc_voltage(self) -> float | None:
        return None if self.frequency else self.voltage

    @model_validator(mode="after")
    def _holds_one_thing(self) -> Self:
        if len(keys := [key for key in _HELD_KEYS if getattr(self, key) is not None]) > 1:
            raise ValueError(f"{' and '.join(keys)} are given, and a source holds one. Keep one.")
        if self.frequency and keys in ([], ["resistance"]):
            raise ValueError("a frequency needs the source's voltage or current. Add one.")
        return self

    @model_validator(mode="after")
    def _has_one_length(self, info: ValidationInfo) -> Self:
        if is_user_input(info) and self.count and "duration" in self.model_fields_set:
            raise ValueError("count and duration are both given. Keep one.")
        return self


@dataclass(frozen=True)
class Logged:
    name: str
    item: MeterSpec | SensorSpec | ProbeSpec | ReadoutSpec
    settings: ChannelSettings
    largest: float
    held: Held | None = None
    """What it reads of the source, if it is on the source."""
    reading: PropertyReading | None = None

    @property
    def quantity(self) -> str:
        return "reading" if self.reading else self.settings.quantity

    @property
    def unit(self) -> str:
        if self.reading:
            return "" if self.reading.unit == "1" else self.reading.unit
        return UNITS[self.quantity]

    @property
    def measurand(self) -> str:
        return f"mean {self.quantity}".replace(" ac ", " AC ").replace("true ohms", "resistance")

    @property
    def hertz(self) -> float | None:
        return self.held.hertz if self.held else self.settings.frequency


def channels_of(setup: Setup, settings: Settings) -> list[Logged]:
    items = {item.name: item for item in (*setup.meters, *setup.sensors, *setup.probes)}
    readouts = {item.name: item for item in setup.readouts}
    held = settings.held
    usual = [_usual_channel(meter.name, held) for meter in setup.meters]
    usual += [
        ChannelSettings.model_validate({"instrument": sensor.name, "quantity": quantity})
        for sensor in setup.sensors
        for quantity in AMBIENT_UNITS
        if getattr(sensor, f"{quantity}_accuracy") is not None
    ]
    usual += [ChannelSettings(instrument=one.name, quantity="temperature") for one in setup.probes]
    usual += [ChannelSettings(instrument=name) for name in readouts]
    channels = []
    for one in settings.channels or usual:
        if one.instrument in readouts:
            channels += _readout_channels(readouts[one.instrument], one)
            continue
        if one.reading:
            raise RefusedError("channels", f"'{one.instrument}' is no readout in the roles.")
        if one.instrument not in items:
            hint = suggest(one.instrument, [*items, *readouts])
            raise RefusedError("channels", f"'{one.instrument}' is not in the roles. {hint}")
        name = one.instrument + (f"_{one.quantity}" if one.quantity in _NAMED else "")
        is_held = held and one.quantity.replace("true ohms", "resistance") == held.quantity
        applied = None if one.quantity == SECOND_VOLTAGE else settings.dc_voltage
        largest = one.largest or _largest_voltage(items[one.instrument], applied)
        if held and held.hertz and is_held and not one.largest:
            largest = 1.001 * abs(held.level)
        name = one.name or re.sub(r"\W", "_", name)
        channels.append(
            Logged(name, items[one.instrument], one, largest, held if is_held else None)
        )
    # A question would take the place of a reading that the meter still holds.
    return sorted(channels, key=lambda channel: channel.quantity in SIDE_QUANTITIES)


def _readout_channels(item: ReadoutSpec, asked: ChannelSettings) -> list[Logged]:
    if asked.range or asked.quantity != "voltage":
        message = f"the bench file says what {item.name} reads. Remove the quantity and range."
        raise RefusedError("channels", message)
    chosen = [one for one in item.readings if asked.reading in ("", one.name, one.property)]
    if not chosen:
        hint = suggest(asked.reading, [one.name or one.property for one in item.readings])
        raise RefusedError("channels", f"{item.name} has no reading '{asked.reading}'. {hint}")

    def column(one: PropertyReading) -> str:
        place = "" if one.index is None else f"_{one.index}"
        return asked.name or one.name or re.sub(r"\W", "_", f"{item.name}_{one.property}{place}")

    return [Logged(column(one), item, asked, 0.0, reading=one) for one in chosen]


def self_calibrating(setup: Setup, settings: Settings) -> list[MeterSpec]:
    logged = {channel.item.name for channel in channels_of(setup, settings)}
    able = (meter for meter in setup.meters if issubclass(meter.driver, SelfCalibrating))
    return [meter for meter in able if meter.name in logged]


def on_source(setup: Setup, settings: Settings) -> list[Logged]:
    return [channel for channel in channels_of(setup, settings) if channel.held]


def _usual_channel(meter: str, held: Held | None) -> ChannelSettings:
    if held is None or held.quantity == "voltage":
        return ChannelSettings(instrument=meter)
    largest = f"{max(1.001 * abs(held.level), _LEAST_RANGES[held.unit]):.9g} {held.unit}"
    keys = {"instrument": meter, "quantity": held.quantity, "range": largest}
    return ChannelSettings.model_validate(keys)


def _largest_voltage(item: MeterSpec | SensorSpec | ProbeSpec, applied: float | None) -> float:
    """With room for the source's error, where the meter has it."""
    if not applied or not isinstance(item, MeterSpec) or not issubclass(item.driver, Voltmeter):
        return _USUAL_VOLTS
    full_scale = item.driver.voltage_range(item.within_range(item.voltage_range(applied, 1.001)))[1]
    return min(1.001 * abs(applied), full_scale)


def usual_roles(items: Sequence[Spec]) -> dict[str, object]:
    meters = [item for item in items if isinstance(item, MeterSpec)]
    if not meters and (readouts := [item for item in items if isinstance(item, ReadoutSpec)]):
        return {"readouts": readouts}
    return {"meters": meters} if len(meters) == 1 else {}


def needs_room(setup: Setup, settings: Settings) -> bool:
    """A meter's calibration holds at a temperature."""
    return any(meter.gain or meter.ranges for meter in setup.meters)


def demands(setup: Setup, settings: Settings) -> tuple[Demand, ...]:
    if setup.source is None or (held := settings.held) is None:
        return ()
    level = held.level if held.hertz else abs(held.level)
    wires = wires_of(on_source(setup, settings)) if held.key == "resistance" else 4
    return (demand_of(setup.source, (), level, held.unit, held.hertz, wires, held.key),)


def wires_of(channels: Sequence[Logged]) -> int:
    """Of the one channel that reads the source's resistance."""
    return channels[0].settings.wires if channels and channels[0].quantity == "resistance" else 4


def check(setup: Setup, settings: Settings) -> None:
    if (setup.source is None) != ((held := settings.held) is None):
        key = held.key if held else "voltage"
        raise RefusedError(key, f"give a {key} and a source in the roles, or neither.")
    if setup.source and held:
        _check_source(setup.source, held, on_source(setup, settings))
    if settings.prove_addresses and not settings.dc_voltage:
        raise RefusedError(
            "prove_addresses", "this needs a source, and a DC voltage other than zero."
        )
    channels = channels_of(setup, settings)
    if not channels:
        raise RefusedError("channels", 'nothing to log. Add meters = ["NAME"] to the roles.')
    names = [channel.name for channel in channels]
    main = [channel for channel in channels if channel.quantity not in SIDE_QUANTITIES]
    meters = [channel.item for channel in main if isinstance(channel.item, MeterSpec)]
    if settings.autocal and not self_calibrating(setup, settings):
        raise RefusedError("autocal", "none of the log's meters can calibrate itself.")
    if settings.together and len(main) < len(channels):
        side = channels[-1].quantity
        raise RefusedError("together", f"a meter's {side} cannot be triggered. Read them in turn.")
    for channel in channels:
        _check_channel(channel, settings)
        taken = channel.name in _TAKEN_NAMES or channel.name.endswith("_flag")
        taken |= settings.autocal and channel.name.startswith(("resting", "since_autocal"))
        if taken or names.count(channel.name) > 1 or not re.fullmatch(r"\w+", channel.name):
            raise RefusedError(
                "channels",
                f"'{channel.name}' cannot name a column. Give each channel a name of its own, "
                "from letters, digits and _.",
            )
        if meters.count(channel.item) > 1:  # pyright: ignore[reportArgumentType]
            raise RefusedError("channels", f"{channel.item.name} has two channels. Keep one.")
    if settings.together and any(channel.reading for channel in channels):
        raise RefusedError("together", "a readout cannot be triggered. Read the channels in turn.")
    if settings.together and len(meters) < len(channels):
        raise RefusedError("together", "a sensor cannot be triggered. Log it as the room's sensor.")


def _check_source(source: SourceSpec, held: Held, readers: Sequence[Logged]) -> None:
    if held.quantity == "voltage":
        if objection := envelope_of(source, ()).objection(held.level):
            raise RefusedError("voltage", objection)
        return
    if held.quantity == "current" and (
        objection := current_envelope_of(source, ()).objection(held.level)
    ):
        raise RefusedError("current", objection)
    if not readers:
        raise RefusedError(
            "channels", f'none reads the source. Give one quantity = "{held.quantity}".'
        )
    if held.key == "resistance" and len(readers) > 1:
        raise RefusedError("channels", "only one meter at a time can read the source's resistance.")


def _check_channel(channel: Logged, settings: Settings) -> None:
    if channel.reading:
        return
    if channel.quantity in SIDE_QUANTITIES:
        check_side_channel(channel.item, channel.quantity, channel.largest)
        return
    item, function = channel.item, METER_FUNCTIONS.get(channel.quantity)
    if isinstance(item, ProbeSpec):
        is_able = channel.quantity == "temperature"
    else:
        is_able = (
            issubclass(item.driver, function.role) if function else isinstance(item, SensorSpec)
        )
    if not is_able:
        what = function.phrase if function else f"a {channel.quantity}"
        raise RefusedError("channels", f"{item.name} cannot read {what}.")
    if isinstance(item, MeterSpec) and function:
        try:
            highest = full_scale(item.driver, channel.quantity, channel.largest)
        except InstrumentError as error:
            if channel.quantity == "voltage":
                raise
            raise RefusedError("channels", f"{item.name}: {error}") from None
        if channel.held and abs(channel.held.level) > highest:
            raise RefusedError(channel.held.key, f"it would overload {item.name}. Raise its range.")
