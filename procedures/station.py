"""The instruments of a session, connected and identified."""

import contextlib
import dataclasses
from collections.abc import Iterable
from typing import Any

from ..drivers.clock import Clock
from ..drivers.connections import Connections
from ..drivers.errors import InstrumentError
from ..drivers.link import LinkAdapter
from ..drivers.roles import Protected, Source
from .bench import Bench
from .specs import InstrumentSpec

_STANDBY_ATTEMPTS = 2
_HURRY = 0.5


class Station:
    def __init__(self, bench: Bench, connections: Connections, clock: Clock) -> None:
        self._bench = bench
        self._connections = connections
        self._clock = clock
        self.drivers: dict[str, Any] = {}
        self.identities: dict[str, str] = {}

    def connect(self, specs: Iterable[InstrumentSpec]) -> None:
        """Sources come first, so that one that was left on is off even if a meter is missing."""
        for spec in sorted(specs, key=lambda spec: not issubclass(spec.driver, Source)):
            try:
                self._connect(spec)
            except InstrumentError as error:
                place = ("instruments", spec.name, "address")
                raise self._bench.file.error(place, str(error)) from error

    def make_safe(self) -> dict[str, str]:
        """Put every source in standby. Returns what stood in the way, for each that is in doubt."""
        # Neither a detector that does not answer nor an absent person may keep the sources on.
        for driver in (driver for driver in self.protected() if not driver.by_hand):
            with contextlib.suppress(Exception, KeyboardInterrupt), driver.patience(_HURRY):
                driver.protect()
        problems: dict[str, str] = {}
        pending = [name for name, driver in self.drivers.items() if isinstance(driver, Source)]
        pending.sort(key=lambda name: self.drivers[name].by_hand)
        for _ in range(_STANDBY_ATTEMPTS):
            for name in pending:
                try:
                    self.drivers[name].standby()
                    problems.pop(name, None)
                except BaseException as error:  # the others must have their turn
                    problems[name] = str(error) or type(error).__name__
            pending = list(problems)
        return problems

    def protected(self) -> list[Any]:
        return [driver for driver in self.drivers.values() if isinstance(driver, Protected)]

    def close(self) -> None:
        self._connections.close()

    def _connect(self, spec: InstrumentSpec) -> None:
        framing = spec.driver.framing
        framing = dataclasses.replace(framing, baud=spec.baud or framing.baud)
        by_hand = spec.driver.by_hand
        link = None if by_hand else self._connections.open(spec.address, spec.gateway, framing)
        mains, options = self._bench.general.mains, spec.model_dump()
        driver = spec.driver(LinkAdapter(link), spec.name, self._clock, mains, options)
        self.identities[spec.name] = driver.identify()
        driver.initialise()
        self.drivers[spec.name] = driver
