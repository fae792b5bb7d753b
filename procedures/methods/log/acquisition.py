"""How the log takes its readings."""

import math
from collections.abc import Callable
from typing import Any

from ....drivers.roles import (
    MISSING,
    Ammeter,
    Meter,
    Ohmmeter,
    Reading,
    Sensor,
    Thermometer,
    Voltmeter,
)
from ...equipment.sensor import SensorSpec
from ...equipment.thermometer import ProbeSpec
from ...toolkit.addresses import prove_on_source
from ...toolkit.pace import reading_time
from ...toolkit.run import Run
from ...toolkit.sampling import Channel
from .circuits import on_the_source
from .settings import UNITS, Logged, Settings, Setup, channels_of

# A block is about this long, so that a pause comes soon and an interruption costs little.
_BLOCK_TIME, _MOST_ROWS_IN_A_BLOCK = 30.0, 1000


class _SensorChannel:
    """A probe, or one of a sensor's quantities, read as a meter is."""

    def __init__(self, read: Callable[[], float]) -> None:
        self._read = read

    def start(self) -> None:
        """A sensor always has a reading."""

    def fetch(self) -> Reading:
        value = self._read()
        return Reading(value) if math.isfinite(value) else MISSING

    def reading_time(self) -> float:
        return 0.0


def acquire(run: Run, setup: Setup, settings: Settings) -> None:
    logged = channels_of(setup, settings)
    channels = set_up_channels(run, logged, settings)
    if settings.prove_addresses and settings.voltage:
        pairs = zip(logged, channels, strict=True)
        meters: Any = [(one.item, to.meter) for one, to in pairs if one.quantity == "voltage"]
        prove_on_source(run, setup.source, meters, settings.voltage)
    sampler = run.sampler("log", channels, together=settings.together)
    size = rows_in_a_block(settings)
    due = -math.inf
    for index in run.checkpoints("rows", math.ceil(settings.rows / size)):
        if setup.source and settings.voltage is not None:
            run.wire(on_the_source(setup, settings))
            run.source(setup.source).apply(settings.voltage)
        due = max(due, run.clock.monotonic())
        run.wait(due - run.clock.monotonic())
        count = min(size, settings.rows - index * size)
        sampler.record(count=count, every=settings.interval)
        due += count * settings.interval


def set_up_channels(run: Run, logged: list[Logged], settings: Settings) -> list[Channel]:
    return [
        Channel(one.name, _meter(run, one, settings), UNITS[one.quantity], _description(one))
        for one in logged
    ]


def rows_in_a_block(settings: Settings) -> int:
    return max(1, min(int(_BLOCK_TIME / settings.interval), _MOST_ROWS_IN_A_BLOCK))


def duration(setup: Setup, settings: Settings) -> float:
    reading = reading_time(setup.meters, settings.nplc) if setup.meters else 0.1
    return (settings.rows - 1) * max(settings.interval, reading) + reading


def _meter(run: Run, channel: Logged, settings: Settings) -> Meter:
    item, largest, nplc = channel.item, channel.largest, settings.nplc
    if isinstance(item, SensorSpec):
        sensor = run.instrument(item, Sensor)
        return _SensorChannel(lambda: getattr(sensor.read_ambient(), channel.quantity))
    if isinstance(item, ProbeSpec):
        readout = run.instrument(item.thermometer, Thermometer)
        return _SensorChannel(lambda: readout.read_temperature(item.channel))
    if channel.quantity == "voltage":
        meter = run.instrument(item, Voltmeter)
        span = meter.measure_voltage(largest, nplc)
    elif channel.quantity == "current":
        meter = run.instrument(item, Ammeter)
        span = meter.measure_current(largest, nplc)
    else:
        meter, ohms = run.instrument(item, Ohmmeter), channel.settings
        span = meter.measure_resistance(largest, nplc, ohms.most_current, ohms.wires)
    run.record_settings(meter)
    run.note(f"range of {channel.name}", span)
    return meter


def _description(channel: Logged) -> str:
    return f"{channel.quantity.capitalize()}, read by {channel.item.name}"
