"""How the log takes its readings."""

import math
from collections.abc import Callable
from typing import Any

from ....drivers.meter_functions import METER_FUNCTIONS, select_function
from ....drivers.roles import (
    MISSING,
    Meter,
    Reading,
    Readout,
    Sensor,
    Thermometer,
)
from ...equipment.meter import MeterSpec
from ...equipment.readout import ReadoutSpec
from ...equipment.sensor import SensorSpec
from ...equipment.thermometer import ProbeSpec
from ...toolkit.addresses import prove_on_source
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import Channel
from .autocal import mark_columns, marks
from .circuits import on_the_source
from .settings import (
    SOURCE_OHMS,
    Logged,
    Settings,
    Setup,
    channels_of,
    on_source,
    self_calibrating,
    wires_of,
)
from .side_channels import SECOND_VOLTAGE, SIDE_QUANTITIES, AskedChannel, side_channel

# A block is about this long, so that a pause comes soon and an interruption costs little.
_BLOCK_TIME, _MOST_ROWS_IN_A_BLOCK = 30.0, 1000


def _sensor_channel(read: Callable[[], float]) -> Meter:
    """A probe, or one of a sensor's quantities."""
    return AskedChannel(lambda: Reading(value) if math.isfinite(value := read()) else MISSING)


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    logged = channels_of(setup, settings)
    channels = set_up_channels(run, logged, settings)
    if settings.prove_addresses and settings.voltage:
        pairs = zip(logged, channels, strict=True)
        meters: Any = [(one.item, to.meter) for one, to in pairs if one.quantity == "voltage"]
        prove_on_source(run, setup.source, meters, settings.voltage)
    sampler = run.sampler("log", channels, mark_columns(setup, settings), settings.together)
    size = rows_in_a_block(settings)
    due = -math.inf
    for index in run.checkpoints("rows", math.ceil(settings.rows / size)):
        if settings.autocal and run.autocal(self_calibrating(setup, settings)):
            set_up_channels(run, logged, settings)
        _hold(run, setup, settings)
        due = max(due, run.clock.monotonic())
        run.wait(due - run.clock.monotonic())
        count = min(size, settings.rows - index * size)
        sampler.record(*marks(run, setup, settings), count=count, every=settings.interval)
        due += count * settings.interval


def _hold(run: Run, setup: Setup, settings: Settings) -> None:
    if not (setup.source and (held := settings.held)):
        return
    run.wire(on_the_source(setup, settings))
    source = run.source(setup.source)
    if held.key == "resistance":
        ohms = source.apply_resistance(held.level, wires_of(on_source(setup, settings)))
        run.note(SOURCE_OHMS, ohms)
    elif held.hertz:
        (source.apply_ac if held.unit == "V" else source.apply_ac_current)(held.level, held.hertz)
    else:
        (source.apply if held.unit == "V" else source.apply_current)(held.level)


def set_up_channels(run: Run, logged: list[Logged], settings: Settings) -> list[Channel]:
    return [
        Channel(one.name, _meter(run, one, settings), one.unit, _description(one)) for one in logged
    ]


def rows_in_a_block(settings: Settings) -> int:
    return max(1, min(int(_BLOCK_TIME / settings.interval), _MOST_ROWS_IN_A_BLOCK))


def duration(setup: Setup, settings: Settings) -> float:
    reading = reading_time(setup.meters, settings.nplc) if setup.meters else 0.1
    second = [one for one in settings.channels if one.quantity == SECOND_VOLTAGE]
    reading *= 1 + len(second)
    return (settings.rows - 1) * max(settings.interval, reading) + reading


def _meter(run: Run, channel: Logged, settings: Settings) -> Meter:
    item, largest, nplc = channel.item, channel.largest, settings.nplc
    if isinstance(item, MeterSpec) and channel.quantity in SIDE_QUANTITIES:
        return side_channel(run, item, channel.quantity, channel.name, largest, nplc)
    if isinstance(item, ReadoutSpec):
        stock, number = run.instrument(item, Readout), item.readings.index(channel.reading)
        return AskedChannel(lambda: stock.read_property(number))
    if isinstance(item, SensorSpec):
        sensor = run.instrument(item, Sensor)
        return _sensor_channel(lambda: getattr(sensor.read_ambient(), channel.quantity))
    if isinstance(item, ProbeSpec):
        readout = run.instrument(item.thermometer, Thermometer)
        return _sensor_channel(lambda: readout.read_temperature(item.channel))
    meter: Any = run.instrument(item, METER_FUNCTIONS[channel.quantity].role)
    own = channel.settings
    options = {"most_current": own.most_current, "wires": own.wires, "hertz": channel.hertz}
    span = select_function(meter, channel.quantity, largest, nplc, **options)
    run.record_settings(meter)
    run.note(f"range of {channel.name}", span)
    return meter


def _description(channel: Logged) -> str:
    if channel.reading:
        return f"The property {channel.reading.property} of {channel.item.name}"
    return f"{channel.quantity.capitalize().replace('Ac ', 'AC ')}, read by {channel.item.name}"
