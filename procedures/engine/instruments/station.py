"""The instruments of a session, connected and identified."""

import contextlib
import itertools
from collections.abc import Collection, Iterable
from typing import Any

from ....drivers.bases.source import SourceDriver, send_standby, waits_for_discharge
from ....drivers.clock import Clock
from ....drivers.errors import BusError, InstrumentError, WrongInstrumentError
from ....drivers.links.connections import Connections
from ....drivers.links.link import DeadLink, Link, LinkAdapter
from ....drivers.roles import Protected, RatioBridge, RelayBank, Source
from ...bench import Bench
from ...items import InstrumentSpec
from ...safety.switch import open_all
from .condition import Conditions
from .switching import unseen_sources

_HURRY = 0.5


class Station:
    def __init__(self, bench: Bench, connections: Connections, clock: Clock) -> None:
        self._bench = bench
        self._connections = connections
        self._clock = clock
        self._specs: dict[str, InstrumentSpec] = {}
        self._dead_gateways: dict[str, str] = {}
        self._unlinked: set[str] = set()
        """The drivers whose links have been closed."""
        self.drivers: dict[str, Any] = {}
        self.identities: dict[str, str] = {}
        self.conditions = Conditions(clock)
        self.is_ready = False
        """False while an instrument's link or settings are in doubt."""

    def connect(self, specs: Iterable[InstrumentSpec]) -> None:
        """Sources come first, so that one that was left on is off even if a meter is missing."""
        self._specs = {spec.name: spec for spec in sorted(specs, key=_turn)}
        for spec in self._specs.values():
            try:
                self._connect_patiently(spec)
            except InstrumentError as error:
                place = ("instruments", spec.name, "address")
                raise self._bench.file.error(place, str(error)) from error
        sources = [spec.driver for spec in self._specs.values() if issubclass(spec.driver, Source)]
        if sources and not any(source.by_hand for source in sources):
            self._open_switches()  # they may have latched
        self.is_ready = True

    def add(self, spec: InstrumentSpec) -> None:
        """One more, while the others keep their state. If this raises, `remove` it."""
        self._specs[spec.name] = spec
        self._connect_patiently(spec)

    def remove(self, name: str) -> None:
        """Give its front panel and its port back. The others get new links."""
        if driver := self.drivers.get(name):
            self.conditions.give_back({name: driver}, self._link_again)
        for known in (self.drivers, self._specs, self.identities):
            known.pop(name, None)
        self._relink(list(self.drivers))

    def restore_those_that_answer(self) -> dict[str, str]:
        """As `restore`, but the others are removed. Returns what was wrong with each of them."""
        self._relink(())
        lost = {}
        for spec in sorted(self._specs.values(), key=_turn):
            try:
                self._connect(spec)
            except InstrumentError as error:
                lost[spec.name] = str(error)
        for name in lost:
            self.remove(name)
        self.is_ready = True
        return lost

    def attach(self, specs: Iterable[InstrumentSpec]) -> None:
        """Only what `make_safe` needs, with no message sent and no error raised."""
        for spec in sorted(specs, key=_turn):
            if issubclass(spec.driver, Source | Protected | RelayBank):
                self._specs[spec.name] = spec
                self.drivers[spec.name] = self._new_driver(spec)

    def restore(self) -> None:
        """New links, and the same instruments on them, each in its initial state."""
        self._relink(())
        for spec in self._specs.values():
            if not spec.driver.by_hand:
                self._connect(spec)
        self.is_ready = True

    def relink(self, everything: bool = False) -> None:
        """New links, at least for what `make_safe` needs. The drivers keep what they know."""
        self.is_ready, kinds = False, object if everything else Source | Protected | RelayBank
        self._relink([name for name, driver in self.drivers.items() if isinstance(driver, kinds)])

    def relink_the_missed(self) -> None:
        """A network may come back while links are opened. Those that came too early try again."""
        names = [name for name in self.drivers if self.is_networked(name)]
        opened = [name for name in names if not isinstance(self.drivers[name].link, DeadLink)]
        missed = set(names[: names.index(opened[-1])] if opened else ()) - set(opened)
        self._unlinked |= missed
        self._dead_gateways.clear()
        for name in (name for name in names if name in missed):
            self._link_again(name)

    def make_safe(self, but: Collection[str] = (), is_last_try: bool = True) -> dict[str, str]:
        """Put every source in standby. Returns what stood in the way, for each that is in doubt.

        The sources in `but` are left alone, with those that must go down after them. So
        are those that must go down after one that is in doubt, until the last try.
        """
        self.protect()  # neither a silent detector nor an absent person may keep the sources on
        sources = [name for name, driver in self.drivers.items() if isinstance(driver, Source)]
        by_hand = [name for name in sources if self.drivers[name].by_hand]
        last = min((_turn(self._specs[name]) for name in but), default=(True, 0))
        now = [n for n in sources if n not in (*but, *by_hand) and _turn(self._specs[n]) <= last]
        if problems := self._stand_by(now, is_last_try=False):
            with contextlib.suppress(Exception, KeyboardInterrupt):
                self.relink()
            turn = min(map(self.turn, problems))
            left = [name for name in now if name in problems or self.turn(name) > turn]
            problems = self._stand_by(left, is_last_try)
        problems |= self._stand_by([] if but else by_hand)
        if not (problems or but):
            self._open_switches()
        return problems

    def protect(self) -> bool:
        """Protect the detectors that have a bus. False if one could not be reached."""
        is_done = True
        for driver in (driver for driver in self.protected() if not driver.by_hand):
            try:
                with driver.patience(_HURRY):
                    driver.protect()
            except (Exception, KeyboardInterrupt):
                is_done = False
        return is_done

    def turn(self, source: str) -> int:
        """Sources go to standby in this order."""
        return _turn(self._specs[source])[1]

    def is_networked(self, name: str) -> bool:
        spec = self._specs[name]
        return (spec.gateway or spec.address).upper().startswith("TCPIP")

    @property
    def is_discharging(self) -> bool:
        """Whether a standby waits for a voltage to fall. May be called from another thread."""
        return any(getattr(one, "is_discharging", False) for one in list(self.drivers.values()))

    def protected(self) -> list[Any]:
        """Before sources go off. A scanner must not open under a ratio bridge's current."""
        drivers = self.drivers.values()
        has_bridge = any(isinstance(driver, RatioBridge) for driver in drivers)
        return [
            driver
            for driver in drivers
            if not (has_bridge and driver.bench_options.get("four_terminal"))
            and isinstance(driver, Protected)
        ]

    def close(self) -> None:
        try:
            self.conditions.give_back(self.drivers, self._link_again)
        finally:
            self._connections.close()

    def _stand_by(self, names: list[str], is_last_try: bool = True) -> dict[str, str]:
        problems: dict[str, str] = {}
        slow: dict[str, Any] = {}
        for _, together in itertools.groupby(names, self.turn):
            if problems and not is_last_try:
                break
            drivers: dict[str, Any] = {name: self.drivers[name] for name in together}
            # All hear of it before one is waited for: they may balance each other.
            for driver in drivers.values() if len(drivers) > 1 or self._has_slow(names) else ():
                if isinstance(driver, SourceDriver) and hasattr(driver, "send_standby"):
                    with contextlib.suppress(Exception, KeyboardInterrupt):
                        send_standby(driver)
            slow |= {name: one for name, one in drivers.items() if waits_for_discharge(one)}
            problems |= _problems_with_standby({n: d for n, d in drivers.items() if n not in slow})
        # No other source stays on while these wait for their outputs to fall.
        return problems | _problems_with_standby(slow)

    def _has_slow(self, names: list[str]) -> bool:
        return len(names) > 1 and any(waits_for_discharge(self.drivers[name]) for name in names)

    def _open_switches(self) -> None:
        """Last, and only with every source confirmed off. Closed relays are then no danger."""
        for name, driver in self.drivers.items():
            if not isinstance(driver, RelayBank) or unseen_sources(self._bench, name, self.drivers):
                continue
            if self._fails_to_open(name) and (problem := self._fails_to_open(name, anew=True)):
                self.conditions.warn(name, f"The relays of {name} may still be closed. ({problem})")

    def _fails_to_open(self, name: str, anew: bool = False) -> str:
        driver = self.drivers[name]
        try:
            if anew:
                self.relink()
                driver.link.clear()
            open_all(driver)
        except (Exception, KeyboardInterrupt) as error:
            return str(error) or type(error).__name__
        return ""

    def _relink(self, names: Iterable[str]) -> None:
        self._connections.close()
        self._dead_gateways.clear()
        self._unlinked = set(self.drivers)
        for name in names:
            self._link_again(name)

    def _link_again(self, name: str) -> None:
        if name in self._unlinked:
            driver = self.drivers[name]
            driver.link = driver.adapter.connection = self._open(self._specs[name])
            self._unlinked.remove(name)

    def _open(self, spec: InstrumentSpec) -> Link | None:
        if spec.driver.by_hand:
            return None
        if spec.gateway in self._dead_gateways:
            return DeadLink(spec.address, self._dead_gateways[spec.gateway])
        try:
            return self._connections.open(spec.address, spec.gateway, spec.framing)
        except InstrumentError as error:
            if spec.gateway:
                self._dead_gateways[spec.gateway] = str(error)
            return DeadLink(spec.address, str(error))

    def _new_driver(self, spec: InstrumentSpec) -> Any:
        adapter, mains = LinkAdapter(self._open(spec)), self._bench.general.mains
        return spec.driver(adapter, spec.name, self._clock, mains, spec.model_dump())

    def _connect_patiently(self, spec: InstrumentSpec) -> None:
        try:
            self._connect(spec)
        except (BusError, WrongInstrumentError):  # one lost message is no wrong address
            self._relink([name for name in self.drivers if name != spec.name])
            self._connect(spec)

    def _connect(self, spec: InstrumentSpec) -> None:
        driver = self._new_driver(spec)
        identity = self.conditions.identify(driver)
        if self.identities.setdefault(spec.name, identity) != identity:
            raise WrongInstrumentError(
                f"{spec.name} answers {identity!r}, but was {self.identities[spec.name]!r} when "
                "the session began. Put that instrument back, or start a new session."
            )
        self.conditions.initialise(driver)
        self.drivers[spec.name] = driver
        self._unlinked.discard(spec.name)


def _problems_with_standby(drivers: dict[str, Any]) -> dict[str, str]:
    problems = {}
    for name, driver in drivers.items():
        try:
            driver.standby()
        except BaseException as error:  # the others must have their turn
            problems[name] = str(error) or type(error).__name__
    return problems


def _turn(spec: InstrumentSpec) -> tuple[bool, int]:
    """A Josephson array's bias must be off before its microwaves are."""
    return not issubclass(spec.driver, Source), getattr(spec.driver, "standby_order", 0)
