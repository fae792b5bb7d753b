"""The only way to a relay switch: listed connections alone, and under voltage only if it is
rated for that."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

from ...analysis.errors import suggest
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ..errors import LimitError

# A supply may read its setting back one step higher.
_SETTING_STEP = 1.0005


class GuardedSwitch:
    def __init__(
        self,
        spec: Any,
        driver: Any,
        clock: Clock,
        in_doubt: Callable[[], Collection[str]],
        announce: Callable[[str], None],
    ) -> None:
        """`in_doubt` names the sources that are not known to be in standby."""
        self.name = spec.name
        self._spec, self._driver, self._clock = spec, driver, clock
        self._in_doubt, self._announce = in_doubt, announce
        self._closed: Sequence[Any] = ()

    @property
    def connections(self) -> tuple[str, ...]:
        """The names of those that are closed."""
        return tuple(one.name for one in self._closed)

    def connect(self, name: str) -> None:
        """Open every relay, then close those of the connection that the bench file names so."""
        self._change_to([self._named(name)])

    def connect_live(self, name: str, volts: Mapping[str, float]) -> float:
        """Close it from open, with these sources steady at these voltages. Returns the time."""
        connection, rated = self._named(name), self._spec.live_voltage
        for source in sorted(self._in_doubt()):
            if not rated or not abs(volts.get(source, math.inf)) <= rated * _SETTING_STEP:
                raise LimitError(f"{self.name} is not rated to close under what {source} may give.")
        read_back(self._driver, set())
        return self._close([connection])

    def open(self) -> None:
        self._change_to([])

    def protect(self) -> None:
        """In a scanner's place."""
        self.open()

    def select(self, line: Literal["A", "B"], channel: int) -> None:
        """In a scanner's place. The other line keeps its connection."""
        if not (wanted := self._spec.on_line(line, channel)):
            raise LimitError(f"{self.name} has no connection of channel {channel} to line {line}.")
        self._change_to([*(one for one in self._closed if one.line not in (line, None)), wanted])

    def check(self) -> None:
        """Raise if the relays are not as they were left."""
        if self._closed:
            if self._driver.was_switched_on():
                raise self._driver.power_cycled()
            read_back(self._driver, _relays_of(self._closed))

    def _change_to(self, connections: Sequence[Any]) -> None:
        if live := sorted(self._in_doubt()):
            raise LimitError(
                f"{self.name} never switches under voltage, and {' and '.join(live)} may be on."
            )
        self._closed = ()
        open_all(self._driver)
        self._close(connections)

    def _close(self, connections: Sequence[Any]) -> float:
        if relays := _relays_of(connections):
            self._driver.close_relays(relays)
            read_back(self._driver, relays)
        closed_at = self._clock.monotonic()
        self._closed = connections
        state = " and ".join(f"“{name}”" for name in self.connections)
        self._announce(f"{self.name} set to {state}" if state else f"{self.name} open")
        if relays:
            self._clock.sleep(self._spec.settling)
        return closed_at

    def _named(self, name: str) -> Any:
        known = {one.name: one for one in self._spec.connections}
        if name not in known:
            raise LimitError(f"{self.name} has no connection '{name}'. {suggest(str(name), known)}")
        return known[name]


def open_all(driver: Any) -> None:
    driver.open_relays()
    read_back(driver, set())


def read_back(driver: Any, relays: set[int]) -> None:
    """It is the mainframe's memory that answers. Only a reading shows what a contact does."""
    closed = driver.closed_relays()
    wrong = [f"{relay} is closed" for relay in sorted(closed - relays)]
    wrong += [f"{relay} is open" for relay in sorted(relays - closed)]
    if wrong:
        raise InstrumentError(
            f"The relays of {driver.name} are not as they were set: {', '.join(wrong)}. Check "
            "their numbers, and that nobody else uses the switch."
        )


def _relays_of(connections: Iterable[Any]) -> set[int]:
    return {relay for one in connections for relay in one.relays}
