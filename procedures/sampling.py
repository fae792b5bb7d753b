"""Takes readings at a steady pace, and stores each before the procedure sees it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..drivers.roles import MISSING, Meter, Reading
from ..drivers.triggering import prepare_trigger
from ..recording.session import Column

if TYPE_CHECKING:
    from .run import Run

POLARITY = Column("polarity", "", "The sign of the excitation", "integer")
_SINCE_CHANGE = Column("since_change", "s", "Time since a source last reached a new level")
_FLAG_CODES = "0 good, 1 overload, 2 underflow, 3 missing"


@dataclass(frozen=True)
class Channel:
    name: str
    meter: Meter
    unit: str = "V"
    description: str = ""
    screen: Callable[[Reading], Reading] | None = None
    """May flag a reading that the meter itself finds good."""


class Sampler:
    def __init__(
        self,
        run: "Run",
        table: str,
        channels: Sequence[Channel],
        labels: Sequence[Column],
        together: bool,
    ) -> None:
        self._run = run
        self._channels = channels
        self._together = together
        columns = [_SINCE_CHANGE, *labels]
        for channel in channels:
            columns.append(Column(channel.name, channel.unit, channel.description, "reading"))
            columns.append(Column(f"{channel.name}_flag", "", _FLAG_CODES, "integer"))
        self._write = run.table(table, columns)

    def take(
        self, *labels: float, count: int | None = None, until: float = math.inf, every: float = 0.0
    ) -> Iterator[list[Reading]]:
        """A reading per channel, `count` times or up to the monotonic time `until`."""
        run, clock = self._run, self._run.clock
        meters = [channel.meter for channel in self._channels]
        trigger = prepare_trigger(meters, self._together)
        last_start = until - max(meter.reading_time() for meter in meters)
        due, taken = clock.monotonic(), 0
        while taken != count and due <= last_start:
            clock.sleep(due - clock.monotonic())
            trigger()
            started = clock.monotonic()
            yield self._collect(started, labels)
            taken += 1
            run.attend()
            due = max(due + every, clock.monotonic())
        if taken != count:
            clock.sleep(until - clock.monotonic())
        run.check_sources()  # readings count only if the sources stayed on throughout

    def record(
        self, *labels: float, count: int | None = None, until: float = math.inf, every: float = 0.0
    ) -> list[list[Reading]]:
        """All of `take` at once."""
        return list(self.take(*labels, count=count, until=until, every=every))

    def _collect(self, started: float, labels: Sequence[float]) -> list[Reading]:
        readings: list[Reading] = []
        try:
            for channel in self._channels:
                reading = channel.meter.fetch()
                readings.append(channel.screen(reading) if channel.screen else reading)
        finally:
            if readings:  # what one meter gave is kept, even if the next one fails
                row = readings + [MISSING] * (len(self._channels) - len(readings))
                cells = (cell for reading in row for cell in reading)
                self._write(started - self._run.last_change, *labels, *cells, at=started)
        return readings
