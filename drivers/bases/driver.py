"""What every driver shares: only known commands go out, and only well-formed replies come in."""

import contextlib
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar

from pymeasure.instruments import Instrument

from ..clock import Clock, SystemClock
from ..errors import (
    BusError,
    ForbiddenCommandError,
    InstrumentError,
    NoReplyError,
    PowerCycledError,
    WrongInstrumentError,
)
from ..links.link import Framing, Link
from ..roles import Timing
from .declaration import check_declaration
from .error_reports import speaks_of_a_fault

NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(NUMBER)
INTEGER = r"[+-]?[0-9]+"
SWITCH = r"\+?[01]|ON|OFF"
_POWER_ON = 128
_POLL_INTERVAL = 0.005
_ERRORS_KEPT = 128
# Harmless ways to ask for a name: IEEE 488.2, and the 3458A's own.
_DIALECTS = (("*IDN?",), ("END ALWAYS", "ID?"))


def exact(value: float) -> str:
    """A number for a command, with all 15 digits that a float holds of what was typed."""
    if not math.isfinite(value):
        raise InstrumentError(f"{value} cannot be sent to an instrument.")
    return format(value + 0.0, ".15G")


def ask_any_name(link: Link, tries: int = 1) -> str:
    """What an instrument of an unknown model calls itself, if anything.

    A meter that runs freely may give a reading instead. It is then asked up to `tries` times.
    """
    for commands in _DIALECTS:
        with contextlib.suppress(BusError):
            for _ in range(tries):
                link.clear()
                for command in commands:
                    link.write(command)
                reply = link.read().strip()
                if reply and not _NUMBER.fullmatch(reply):
                    return reply
    return ""


class Driver(Instrument):
    model: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    kind: ClassVar[str]
    """Which keys the instrument's table in a bench file has: "meter", "source", "sensor"."""
    framing: ClassVar[Framing] = Framing()
    by_hand: ClassVar[bool] = False
    """True for a stand-in that asks the operator, and has no link."""
    identity_pattern: ClassVar[str]
    allowed: ClassVar[re.Pattern[str]]
    """Every message that may be sent. Nothing that alters an adjustment is among them."""

    terminal_names: ClassVar[Mapping[str, tuple[str, str]]] = {}
    """The high and low terminal of its "input", "voltage" or "current", as its panel names them."""

    warm_up: ClassVar[float] = 0.0
    """Seconds from being switched on until it meets its specification."""
    clear_hides_power_on: ClassVar[bool] = False
    """True if `was_switched_on` must be asked before a device clear, and so before `identify`."""

    highest_direct_range: ClassVar[float] = 10.0
    """Of a voltmeter. On higher ranges its input is an attenuator of about 10 MΩ."""
    zero_error: ClassVar[float] = 0.0
    """Of a voltmeter with a coarse zero: how far that may be off, as a part of the range."""

    # pymeasure's hook only hides the parameters of dynamic properties, and slows every access.
    __getattribute__ = object.__getattribute__  # pyright: ignore[reportAssignmentType]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        check_declaration(cls, Driver)

    def __init__(
        self,
        adapter: Any,
        name: str = "",
        clock: Clock | None = None,
        mains: float = 50.0,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(adapter, name or self.model, includeSCPI=False)
        self.clock = clock or SystemClock()
        self.mains = mains
        self.bench_options = dict(options or {})
        """The instrument's table in the bench file."""
        self.link: Link = adapter.connection
        self.errors_read: deque[str] = deque(maxlen=_ERRORS_KEPT)
        """The latest errors that were taken from the instrument, whoever asked."""
        self.lost_power = False
        """True once it has shown, in the middle of other work, that it has been off."""

    @classmethod
    def timing_at(cls, nplc: float, mains: float) -> Timing:
        """Of a meter's reading of voltage, without asking the instrument."""
        return Timing(0.0, 2 * nplc / mains, 2 * nplc / mains)

    def timing(self) -> Timing:
        """Of a meter's reading with the present settings."""
        total = getattr(self, "reading_time", float)()
        return Timing(0.0, total, total)

    def identify(self) -> str:
        """The instrument's own name for itself. Changes no setting that affects a measurement."""
        try:
            identity = self.ask_identity()
        except NoReplyError:
            if not (identity := self._stranger()):
                raise
        if not self.by_hand and not (identity.isascii() and identity.isprintable()):
            raise self.garbled("a request for its name", identity)
        if not re.search(self.identity_pattern, identity):
            identity = self._stranger() or identity
            raise WrongInstrumentError(
                f"{self.name}: expected a {self.model} at {self.link.address}, but it answers "
                f"{identity!r}. Correct the model or the address.",
                identity,
            )
        return identity

    def ask_identity(self) -> str:
        self.link.clear()
        return self.ask("*IDN?")

    def initialise(self) -> None:
        """Bring the identified instrument to a known, safe state, with no errors waiting."""
        raise NotImplementedError

    def snapshot(self) -> dict[str, Any]:
        """The settings that bear on a result, as read back."""
        return {}

    def pending_errors(self) -> list[str]:
        """Empty the instrument's error queue."""
        return []

    def found_errors(self) -> list[str]:
        """The errors that wait in an instrument which others may have used. Reading clears them."""
        return self.pending_errors()

    def is_fault(self, error: str) -> bool:
        """Whether this error speaks of the hardware or its calibration, and not of a command."""
        return speaks_of_a_fault(error)

    def was_switched_on(self) -> bool:
        """Whether it shows that it has been switched on since this was last asked."""
        return False

    def has_power_on_event(self) -> bool:
        """For `was_switched_on`, in an instrument that follows IEEE 488.2."""
        return bool(self.ask_integer("*ESR?") & _POWER_ON)

    def power_cycled(self) -> PowerCycledError:
        """Remembers it, for the sign may be gone by the time that somebody else asks."""
        self.lost_power = True
        return PowerCycledError(
            f"{self.name} ({self.model}) was switched off, and lost its settings."
        )

    def cautions(self, settings: Mapping[str, Any]) -> list[str]:
        """What an operator should know of this `snapshot`, as sentences."""
        return []

    def serial_number(self, identity: str) -> str:
        """From what `identify` returned. Empty if the instrument gives none."""
        fields = [field.strip() for field in identity.split(",")]
        return fields[2] if len(fields) >= 4 and re.search("[1-9]", fields[2]) else ""

    @classmethod
    def internal_reference(cls, identity: str) -> float | None:
        """The volts that tell one unit from another, where `identify` gives them."""
        return None

    def give_back(self) -> None:
        """Leave the front panel fit for a person's use. The sources are in standby by now."""
        self.go_to_local()

    def go_to_local(self) -> None:
        """Unlock the front panel, and change no setting."""
        self.link.go_to_local()

    def error_queue(self, query: str, most: int) -> list[str]:
        """Empty a queue of `code,"text"` entries. Firmware differs in how it spells "no error"."""
        errors: list[str] = []
        for _ in range(most):
            reply = self.ask_matching(query, r"([+-]?[0-9]+)(?:\s*,[ -~]*)?")
            if int(reply[1]) == 0:
                break
            errors.append(reply[0])
            self.errors_read.append(reply[0])
        return errors

    def check_errors(self) -> list[Any]:
        if errors := self.pending_errors():
            self.errors_read.extend(errors)
            raise InstrumentError(
                f"{self.name} ({self.model}) reports {'; '.join(errors)}. See its manual."
            )
        return []

    def write(self, command: str, **kwargs: Any) -> None:
        if not self.allowed.fullmatch(command):
            raise ForbiddenCommandError(
                f"{self.name}: {command!r} is not among the commands that may be sent to a "
                f"{self.model}. Those that could alter its adjustment never are."
            )
        try:
            self.adapter.write(command)
        except BusError as error:
            raise self._named(error) from error

    def write_bytes(self, content: bytes, **kwargs: Any) -> None:
        self.write(content.decode("latin-1"))

    def write_binary_values(self, command: str, values: Any, *args: Any, **kwargs: Any) -> None:
        raise ForbiddenCommandError(f"{self.name}: binary data is never sent.")

    def read(self, **kwargs: Any) -> str:
        try:
            return self.adapter.read().strip(" \t\r\n")
        except BusError as error:
            raise self._named(error) from error

    def ask(self, command: str, query_delay: float | None = None) -> str:
        self.write(command)
        return self.read()

    def ask_number(self, command: str) -> float:
        return self.number(self.ask(command), command)

    def ask_integer(self, command: str) -> int:
        return int(self.ask_matching(command, INTEGER)[0])

    def ask_matching(self, command: str, pattern: str) -> re.Match[str]:
        reply = self.ask(command)
        if not (match := re.fullmatch(pattern, reply)):
            raise self.garbled(command, reply)
        return match

    def ask_each(self, patterns: Mapping[str, str]) -> dict[str, Any]:
        """For `snapshot`: the reply to each query, which must match its pattern."""
        return {query: self.ask_matching(query, form)[0] for query, form in patterns.items()}

    def number(self, reply: str, request: str) -> float:
        if not _NUMBER.fullmatch(reply.strip()):
            raise self.garbled(request, reply)
        return float(reply)

    def garbled(self, request: str, reply: str) -> BusError:
        return BusError(
            f"{self.name}: {reply!r} is no answer that a {self.model} gives to {request}. "
            "Check the cable, and that no other program uses the instrument.",
            self.name,
        )

    def serial_poll(self) -> int:
        try:
            return self.link.read_stb()
        except BusError as error:
            raise self._named(error) from error

    def wait_until(
        self, ready: Callable[[], bool], timeout: float, what: str, every: float = _POLL_INTERVAL
    ) -> None:
        deadline = self.clock.monotonic() + timeout
        while not ready():
            if self.clock.monotonic() > deadline:
                raise NoReplyError(
                    f"{self.name}: waited {timeout:.1f} s in vain for {what}.", self.name
                )
            self.clock.sleep(every)

    @contextlib.contextmanager
    def patience(self, seconds: float) -> Iterator[None]:
        """Allow replies this long."""
        before, self.link.timeout = self.link.timeout, seconds
        try:
            yield
        finally:
            self.link.timeout = before

    def _named(self, error: BusError) -> BusError:
        return type(error)(f"{self.name} ({self.model}): {error}", self.name)

    def _stranger(self) -> str:
        """What an instrument that speaks another language calls itself, if anything."""
        return ask_any_name(self.link)
