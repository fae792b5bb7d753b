"""What the drivers of sources share: a source that went off by itself stays off.

The functions serve any source's driver, whatever its base. Each uses the driver's method of the
same name if there is one.
"""

import contextlib
import copy
import logging
import re
from collections.abc import Callable
from typing import Any, NoReturn

from ..errors import BusError, InstrumentError, NoReplyError, SourceTrippedError
from ..links.link import Link
from .driver import Driver

_POLL_INTERVAL = 0.05
_MOST_STALE_REPLIES = 20


class SourceDriver(Driver):
    kind = "source"

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._live = False
        """Whether the output should be on."""
        self._trip = ""
        self.notices: list[str] = []
        """What the operator should know. A run moves these into its session."""

    def is_operating(self) -> bool:
        """Whether the output is on, as the instrument says."""
        raise NotImplementedError

    def check_output(self) -> None:
        if self._trip:
            raise SourceTrippedError(self._trip)
        if self._live and not self.is_operating():
            raise self.tripped()

    def tripped(self, cause: str = "") -> SourceTrippedError:
        """Remembers it, so that not even `standby` lets this driver switch the output on again."""
        message = (
            f"{self.name} ({self.model}) went to standby by itself: {{}}. "
            "Look for a short, an overload or an open interlock before you start again."
        )
        self._trip = message.replace("{}", "it gives no reason")  # in case it answers no more
        if cause := cause or "; ".join(self.pending_errors()):
            self._trip = message.replace("{}", cause.removesuffix("."))
        return SourceTrippedError(self._trip)

    def give_back(self) -> None:
        while self.notices:  # no run has taken them
            logging.getLogger(__name__).warning("%s", self.notices.pop(0))
        super().give_back()

    def comes_true(self, condition: Callable[[], bool], seconds: float) -> bool:
        """Poll for a state that takes time. Unlike `wait_until`, only a failed question raises."""
        deadline = self.clock.monotonic() + seconds
        while not condition():
            if self.clock.monotonic() > deadline:
                return False
            self.clock.sleep(_POLL_INTERVAL)
        return True

    def read_up_to(self, question: str, answer: str) -> None:
        """Get back in step with no device clear: drop replies up to the one that fits `answer`."""
        is_stream = self.link.bus is None  # where `clear` only discards what has arrived
        if is_stream:
            self.link.clear()
        reply = self.ask(question)
        for _ in range(_MOST_STALE_REPLIES):
            if re.search(answer, reply):
                return self.link.clear() if is_stream else None
            try:
                reply = self.read()
            except NoReplyError:
                break
        raise self.garbled(question, reply)


def resynchronise(driver: Any) -> None:
    """Drop any reply that is left from before, and leave the output as it is."""
    getattr(driver, "resynchronise", driver.link.clear)()


def remembered_trip(driver: Any) -> SourceTrippedError | None:
    """One that the driver has seen, if only in `standby`, which must not fail for it."""
    is_tripped = isinstance(driver, SourceDriver) and driver._trip
    return SourceTrippedError(driver._trip) if is_tripped else None


def keeps_trip_record(driver: Any) -> bool:
    """Whether `check_after_fault` can still tell a trip once standby has been sent."""
    return getattr(driver, "keeps_trip_record", False)


def waits_for_discharge(driver: Any) -> bool:
    """Whether only a fallen voltage proves its standby, which may then take minutes."""
    return getattr(driver, "waits_for_discharge", False)


def check_after_fault(driver: Any, was_sent_standby: bool) -> None:
    """Raises `SourceTrippedError` unless the source shows that it has not tripped."""
    resynchronise(driver)
    if own := getattr(driver, "check_after_fault", None):
        own(was_sent_standby)
    else:
        driver.check_output()


def witness_of(driver: Any) -> Any:
    """A driver that still knows what the output should be, after `send_standby` on this one."""
    if isinstance(driver, SourceDriver) and hasattr(driver, "send_standby"):
        return driver
    witness = copy.copy(driver)
    for key, value in vars(driver).items():
        if isinstance(value, dict | list | set):
            vars(witness)[key] = copy.copy(value)
    return witness


def send_standby(driver: Any) -> None:
    """Switch off, and wait for no reply. Raises `BusError` if the link does not take it.

    A `SourceDriver`'s own method must leave it believing that the output should be on. By default
    `standby` runs until it needs a reply.
    """
    if own := getattr(driver, "send_standby", None):
        return own()
    link, one_way = driver.link, _OneWayLink(driver.link)
    driver.link = driver.adapter.connection = one_way
    try:
        with contextlib.suppress(InstrumentError):
            driver.standby()
    finally:
        driver.link = driver.adapter.connection = link
    if one_way.failure:
        raise one_way.failure
    return None


class _OneWayLink:
    """Passes commands on, and fails every read at once."""

    def __init__(self, link: Link) -> None:
        self.address, self.bus, self.timeout = link.address, link.bus, link.timeout
        self._link = link
        self.failure: BusError | None = None

    def write(self, message: str) -> None:
        try:
            self._link.write(message)
        except BusError as error:
            self.failure = error
            raise

    def read(self) -> NoReturn:
        raise NoReplyError(f"{self.address} is not waited for.")

    read_stb = read

    def clear(self) -> None:
        """There is nothing to read."""
