"""A pymeasure instrument whose every message is screened, and goes where we send it."""

import contextlib
import numbers
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, Protocol

from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument

from ..errors import ForbiddenCommandError, InstrumentError
from .classes import UnfitError, find_property, sleeping_by

ERROR_QUERY = re.compile(r":?SYST(EM)?:ERR(OR)?(:NEXT)?\?", re.IGNORECASE)
_NEVER = re.compile(
    r"[^ -~]|(^|[\s;:*])(CAL(?!C)|ACAL|SCAL|DIAG|SEC(UR|:)|LANG|TST|TEST|SAV|RCL|L[123]$)",
    re.IGNORECASE,
)
_DRIVES = re.compile(r"(^|[\s:])(OUT|SOUR|APPL|OPER\b|ROUT\w*:(CLOS|OPEN))", re.IGNORECASE)
# Besides questions, a constructor may choose the form of replies, and a unit on a shared line.
_WHILE_BUILT = re.compile(
    r":?FORM(AT)?\b[\w:, ]*|:SYST:ANSW VALUE|EOI ON|FRUN OFF|ADR [0-9]+|RNP|RMP|RDPT"
)
# The instrument stores its language, and the class works without being told.
HELD_BACK = ("*LANG SCPI",)
_MOST_MESSAGES = 200


class Wire(Protocol):
    def send(self, message: str) -> None: ...

    def receive(self) -> str: ...


class _NoResourceError(UnfitError, AttributeError):
    """A class that can do without the VISA resource goes on."""


class RejectedError(Exception):
    """pymeasure's code failed on a reply or a value."""


class _Gate(Adapter):
    """All that pymeasure gets in place of a connection."""

    def __init__(self, wire: Wire) -> None:
        super().__init__()
        self._wire = wire
        self.is_building = True
        self.exchange: list[tuple[str, list[str]]] = []
        """The messages of the present operation, each with its replies."""

    def write(self, command: str, **kwargs: Any) -> None:
        if len(self.exchange) >= _MOST_MESSAGES:
            raise RejectedError(f"it went on for {_MOST_MESSAGES} messages")
        if command not in HELD_BACK:
            screen(command, self.is_building)
            self._wire.send(command)
        self.exchange.append((command, []))

    def read(self, **kwargs: Any) -> str:
        if not self.exchange:
            raise UnfitError("it reads without asking, so that the reply could be of any age.")
        command, replies = self.exchange[-1]
        if len(replies) >= _MOST_MESSAGES:
            raise RejectedError(f"it went on for {_MOST_MESSAGES} replies")
        replies.append(reply := self._wire.receive())
        is_error = ERROR_QUERY.fullmatch(command) and re.match(r"[+-]?0*[1-9]", reply)
        if is_error and not self.is_building:  # pymeasure would only log it
            raise InstrumentError(f"it reports {reply}. See its manual.")
        return reply

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise _NoResourceError(
            "it needs binary transfers or the VISA resource itself. Only lines of text can pass "
            "through a link and its transcript."
        )

    write_bytes = read_bytes = flush_read_buffer = _refuse
    connection: Any = property(_refuse)

    def close(self) -> None:
        """The link belongs to whoever opened it."""


def screen(message: str, is_building: bool = False) -> None:
    commands = [part.strip() for part in message.split(";") if part.strip() and "?" not in part]
    if _NEVER.search(message):
        reason = "could alter its calibration or its stored settings, or is not plain text"
    elif any(map(_DRIVES.search, commands)):
        reason = "could drive an output"
    elif is_building and not all(map(_WHILE_BUILT.fullmatch, commands)):
        reason = "is a command of its constructor, and not known to be harmless"
    else:
        return
    raise ForbiddenCommandError(f"it would send {message!r}, which {reason}.")


class Confined:
    def __init__(self, kind: type[Instrument], wire: Wire, sleep: Callable[[float], None]) -> None:
        self._kind: Any = kind
        self._gate, self._sleep = _Gate(wire), sleep
        self.instrument: Any = None

    @property
    def exchange(self) -> list[tuple[str, list[str]]]:
        """The messages of the last operation, each with its replies."""
        return self._gate.exchange

    def build(self) -> None:
        """It gets no address, from which it would open a connection of its own."""
        self._gate.is_building = True
        with self._operation(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about pymeasure's own deprecations
            self.instrument = self._kind(self._gate)
        self._gate.is_building = False
        if self.instrument.adapter is not self._gate:
            raise UnfitError("it makes a connection of its own.")

    def get(self, path: str) -> Any:
        owner, name = find_property(self.instrument, path)
        with self._operation():
            return getattr(owner, name)

    def set(self, path: str, value: Any) -> None:
        owner, name = find_property(self.instrument, path)
        with self._operation():
            setattr(owner, name, value)

    @contextlib.contextmanager
    def _operation(self) -> Iterator[None]:
        self._gate.exchange = []
        try:
            with sleeping_by(self._sleep):
                yield
        except (ArithmeticError, AssertionError, AttributeError, LookupError) as error:
            if isinstance(error, InstrumentError):
                raise
            raise RejectedError(f"{type(error).__name__}: {error}") from error
        except Exception as error:
            # Anything else is ours, such as a full disk, unless pymeasure's classes raised it.
            if isinstance(error, TypeError | ValueError | RuntimeError) or _is_theirs(error):
                raise RejectedError(str(error)) from error
            raise


def _is_theirs(error: Exception) -> bool:
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    return bool(trace and trace.tb_frame.f_globals["__name__"].startswith("pymeasure."))


def number_in(value: Any, index: int | None) -> float | None:
    """One number, and nothing else: pymeasure passes on what it cannot parse as text."""
    if index is not None:
        is_list = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1
        value = value[index] if is_list and index < len(value) else None
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(value) if is_number else None
