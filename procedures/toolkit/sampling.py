"""Takes readings at a steady pace, and stores each before the procedure sees it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from ...drivers.clock import Clock
from ...drivers.roles import MISSING, Meter, Reading
from ...drivers.triggering import prepare_trigger
from ...recording.session import Column
from .skew import Notebook, record_skew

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


def reading_columns(name: str, unit: str, description: str) -> tuple[Column, Column]:
    """A channel's value and its flag."""
    flag = Column(f"{name}_flag", "", _FLAG_CODES, "integer")
    return Column(name, unit, description, "reading"), flag


class SampledRun(Notebook, Protocol):
    """What a sampler needs of its run."""

    clock: Clock
    """The only way to tell the time."""
    origin: float
    """The monotonic time from which `elapsed` counts."""
    block: int
    """The open block's number, or -1."""
    attention_due: float
    """The monotonic time at which `attend` next has something to do."""

    @property
    def last_change(self) -> float:
        """The monotonic time at which a live source last reached a new level; NaN if none is."""
        ...

    def stamped_table(self, name: str, columns: Sequence[Column]) -> Callable[..., None]:
        """A function that stores a row which begins with its time, `elapsed` and `block`."""
        ...

    def attend(self) -> None:
        """Do what has fallen due between two readings: read the room, check the sources."""
        ...

    def check_sources(self) -> None:
        """Raise if a source should be on and is not."""
        ...


class Sampler:
    def __init__(
        self,
        run: SampledRun,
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
            columns += reading_columns(channel.name, channel.unit, channel.description)
        self._write = run.stamped_table(table, columns)

    def store(self, started: float, readings: Sequence[Reading]) -> None:
        """A row with no labels that was begun elsewhere, at the monotonic time `started`."""
        run, clock = self._run, self._run.clock
        utc = clock.utc() - (clock.monotonic() - started)
        values = (part for reading in readings for part in reading)
        self._write(utc, started - run.origin, run.block, started - run.last_change, *values)

    def take(
        self,
        *labels: float,
        count: int | None = None,
        until: float = math.inf,
        every: float = 0.0,
        fewest: int = 0,
        settled: float = -math.inf,
    ) -> Iterator[list[Reading]]:
        """A reading per channel, `count` times or up to the monotonic time `until`.

        It goes on beyond `until` until `fewest` rows have begun since the time `settled`.
        """
        run, clock = self._run, self._run.clock
        meters: list[Any] = [channel.meter for channel in self._channels]
        trigger = prepare_trigger(meters, self._together)
        is_group = self._together and len(meters) > 1
        last_start = until - max(meter.reading_time() for meter in meters)
        # Every call in this loop costs each reading a tenth of a microsecond.
        monotonic, sleep, utc, write = clock.monotonic, clock.sleep, clock.utc, self._write
        fetches = [(channel.meter.fetch, channel.screen) for channel in self._channels]
        now = due = monotonic()
        taken = 0
        while taken != count and (due <= last_start or fewest > 0):
            sleep(due - now)
            skew = trigger()
            started = monotonic()
            since_change = started - run.last_change
            row = [utc(), started - run.origin, run.block, since_change, *labels]
            readings: list[Reading] = []
            try:
                for fetch, screen in fetches:
                    reading = screen(fetch()) if screen else fetch()
                    readings.append(reading)
                    row += reading
            except BaseException:
                if readings:  # what one meter gave is kept, even if the next one fails
                    write(*row, *MISSING * (len(fetches) - len(readings)))
                raise
            write(*row)
            if is_group and skew is not None:
                if any(meter.by_hand for meter in meters):  # it is read only when it is fetched
                    skew += monotonic() - started
                record_skew(run, [meter.name for meter in meters], skew)
            yield readings
            taken += 1
            fewest -= started >= settled
            if (now := monotonic()) >= run.attention_due:
                run.attend()
                now = monotonic()
            due = due + every if due + every > now else now
        if taken != count:
            clock.sleep(until - clock.monotonic())
        run.check_sources()  # readings count only if the sources stayed on throughout

    def record(
        self, *labels: float, count: int | None = None, until: float = math.inf, every: float = 0.0
    ) -> list[list[Reading]]:
        """All of `take` at once."""
        return list(self.take(*labels, count=count, until=until, every=every))
