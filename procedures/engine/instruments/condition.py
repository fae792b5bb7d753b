"""What the instruments say of their own state, read before a reset or a clear wipes it out."""

import contextlib
import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from ....analysis.quantities import format_duration
from ....drivers.bases.driver import Driver
from ....drivers.clock import Clock
from ....drivers.errors import InstrumentError, PowerCycledError
from ....drivers.roles import Source
from ....recording.session import Json
from ...equipment.condition import fault_text, stale_text

_log = logging.getLogger(__name__)
_HURRY, _BRIEFLY = 0.5, 1.0
_MOST_FAULTS = 20
_MOST_SILENT_ON_A_BUS = 2
# An instrument that shows its power-on again this soon shows the same one.
_SAME_POWER_ON = 60.0

Listener = Callable[[str, Json], None]
"""Gets a sentence for the operator, and the finding that `take_up` would need again."""


def read_errors(driver: Driver) -> list[str]:
    """Empties its error record. Returns what earlier commands left; `faults_seen` has the rest."""
    try:
        errors = list(dict.fromkeys(driver.found_errors()))
    except PowerCycledError:  # a driver may say so in place of its errors
        driver.lost_power = True
        errors = list(dict.fromkeys(driver.found_errors()))
    driver.errors_read.extend(errors)
    return [error for error in errors if not driver.is_fault(error)]


def faults_seen(driver: Driver) -> list[str]:
    """Those among the errors that it has read since the last call, in whatever work."""
    errors = dict.fromkeys(driver.errors_read)
    driver.errors_read.clear()
    return list(filter(driver.is_fault, errors))


class Conditions:
    """What is known of each instrument in one session."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._listener: Listener | None = lambda message, finding: _log.warning("%s", message)
        self._untold: list[tuple[str, Json]] = []
        self._drivers: dict[str, Driver] = {}
        """The latest that was initialised for each instrument."""
        self._known: set[str] = set()
        """The instruments whose sign of a power-on this session has cleared before."""
        self._unset: set[str] = set()
        """Those that have lost their settings since they were initialised."""
        self._tells_no_power_on: set[str] = set()
        self._tells_no_errors: set[str] = set()
        self._faults = defaultdict[str, list[str]](list)
        self._switched_on: dict[str, float] = {}

    def take_up(self, instruments: Iterable[str], findings: Iterable[Json]) -> None:
        """Go on from what an earlier sitting had initialised, and found."""
        self._known.update(instruments)
        for finding in findings:
            self._apply(finding)

    def tell(self, listener: Listener | None) -> None:
        """With None, the news is kept for the next listener."""
        self._listener = listener
        while listener and self._untold:
            listener(*self._untold.pop(0))

    def log_untold(self) -> None:
        """For a session that did not begin: the instruments will not say it a second time."""
        self.tell(lambda message, finding: _log.warning("%s", message))

    def identify(self, driver: Driver) -> str:
        self.collect()
        if driver.clear_hides_power_on and driver.name in self._known:
            self._ask_about_power(driver)
        return driver.identify()

    def initialise(self, driver: Driver) -> None:
        """A source goes to standby before it is asked anything."""
        name = driver.name
        try:
            if _has_a_condition(driver):
                self._examine(driver)
            driver.initialise()
        finally:
            self._collect(driver)
        self._drivers[name] = driver
        self._known.add(name)
        self._unset.discard(name)

    def look(self, needed: Collection[str]) -> None:
        """Before the instruments `needed` are used, with every source in standby."""
        self.glance(but=needed)
        for driver in (driver for name, driver in self._drivers.items() if name in needed):
            self._ask_about_power(driver)
            if driver.name in self._unset:
                error, driver.lost_power = driver.power_cycled(), False  # it is noted already
                raise error
            self._ask_for_errors(driver)
            self._collect(driver)

    def glance(self, but: Collection[str] = ()) -> None:
        """Notice a power cycle when it happens. An instrument that is idle may well be silent."""
        for driver in (driver for name, driver in self._drivers.items() if name not in but):
            if _overrides(driver, "was_switched_on"):
                self._clock.sleep(0)  # a stop is not kept waiting
                try:
                    self._ask_about_power(driver)
                except InstrumentError:  # a late reply must not pass for the next one
                    if not driver.clear_hides_power_on:
                        with contextlib.suppress(InstrumentError):
                            driver.link.clear()

    def collect(self) -> None:
        """Put on record what the drivers have come across, which they alone know."""
        for driver in self._drivers.values():
            self._collect(driver)

    def after_full_autocal(self, meter: Any) -> None:
        """One of every function meets the meter's request for one."""
        asks = getattr(meter, "asks_for_autocal", lambda error: False)
        if cured := list(filter(asks, self._faults[meter.name])):
            message = f"The autocal of {meter.name} has cured {'; '.join(cured)}."
            self._note(message, {"instrument": meter.name, "cured": cured})

    def warn(self, name: str, message: str) -> None:
        self._note(message, {"instrument": name})

    def facts(self, driver: Driver) -> Json:
        """What a run stores of its condition, for `condition_flags`. Sends nothing."""
        self._collect(driver)
        facts: Json = {}
        if faults := self._faults[driver.name]:
            facts["faults"] = list(faults)
        if driver.name in self._switched_on and driver.warm_up:
            facts |= {"switched_on": self._switched_on[driver.name], "warm_up": driver.warm_up}
        return facts

    def give_back(self, drivers: Mapping[str, Any], relink: Callable[[str], None]) -> None:
        """The front panels of those that were initialised. Never raises."""
        silent = Counter[str]()
        for name, driver in drivers.items():
            if self._drivers.pop(name, None) and not driver.by_hand:
                bus = _way_to(driver)
                try:
                    if silent[bus] < _MOST_SILENT_ON_A_BUS:
                        relink(name)
                        with driver.patience(_HURRY):
                            driver.give_back()
                except Exception:
                    silent[bus] += 1

    def _examine(self, driver: Driver) -> None:
        if isinstance(driver, Source):
            with contextlib.suppress(InstrumentError):  # `initialise` tries again, and says why
                driver.standby()
        if driver.name in self._drivers:
            self._ask_about_power(driver)
            self._ask_for_errors(driver)  # they are this session's own, but for the faults
            return
        with driver.patience(_BRIEFLY):
            if not _is_answered(driver, self._ask_about_power):
                self._tells_no_power_on.add(driver.name)
        if not _is_answered(driver, self._report_stale_errors):
            self._tells_no_errors.add(driver.name)
            message = f"{driver.name}: its errors could not be read before it was set up."
            self._note(message, {"instrument": driver.name})

    def _report_stale_errors(self, driver: Driver) -> None:
        if stale := read_errors(driver):
            self._note(stale_text(driver.name, stale), {"instrument": driver.name})

    def _ask_for_errors(self, driver: Driver) -> None:
        if driver.name not in self._tells_no_errors:
            read_errors(driver)

    def _ask_about_power(self, driver: Driver) -> None:
        try:
            if driver.name not in self._tells_no_power_on and driver.was_switched_on():
                driver.lost_power = True
        finally:
            self._collect_power(driver)

    def _collect(self, driver: Driver) -> None:
        """What the driver has come across, in whatever work."""
        name = driver.name
        self._collect_power(driver)
        faults, known = faults_seen(driver), self._faults[name]
        if new := [fault for fault in faults if fault not in known][: _MOST_FAULTS - len(known)]:
            self._note(fault_text(name, new), {"instrument": name, "faults": new})

    def _collect_power(self, driver: Driver) -> None:
        name, now = driver.name, self._clock.utc()
        was_off, driver.lost_power = driver.lost_power, False
        # At the first contact the sign may be months old.
        if not (was_off and name in self._known):
            return
        if name not in self._unset or abs(now - self._switched_on[name]) > _SAME_POWER_ON:
            message = f"{name} ({driver.model}) has been switched off and on."
            if driver.warm_up:
                message += (
                    f" Its results of the next {format_duration(driver.warm_up)} are flagged."
                )
            self._note(message, {"instrument": name, "switched_on": now})
        self._unset.add(name)

    def _note(self, message: str, finding: Json) -> None:
        self._apply(finding)
        self._untold.append((message, finding))
        self.tell(self._listener)

    def _apply(self, finding: Json) -> None:
        name = finding["instrument"]
        faults = (*self._faults[name], *finding.get("faults", ()))
        self._faults[name] = [f for f in dict.fromkeys(faults) if f not in finding.get("cured", ())]
        if "switched_on" in finding:
            self._switched_on[name] = finding["switched_on"]


def _is_answered(driver: Driver, ask: Callable[[Driver], None]) -> bool:
    """An instrument that does not know a question, or not before `initialise`, is still of use."""
    for _ in range(2):
        try:
            ask(driver)
            return True
        except Exception:
            driver.link.clear()
        driver.identify()  # raises if it answers nothing at all
    return False


def _way_to(driver: Driver) -> str:
    """Names what it shares with other instruments: a bus, a gateway, or the network."""
    stated = str(driver.bench_options.get("gateway") or driver.bench_options.get("address"))
    return driver.link.bus or ("network" if stated.upper().startswith("TCPIP") else stated)


def _has_a_condition(driver: Driver) -> bool:
    methods = ("pending_errors", "found_errors", "was_switched_on")
    return not driver.by_hand and any(_overrides(driver, method) for method in methods)


def _overrides(driver: Driver, method: str) -> bool:
    return getattr(type(driver), method) is not getattr(Driver, method)
