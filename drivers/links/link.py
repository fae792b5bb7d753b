"""A link carries lines of text to and from one instrument."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NoReturn, Protocol

from pymeasure.adapters import Adapter

from ..errors import BusError

DEFAULT_TIMEOUT = 3.0
Parity = Literal["none", "even", "odd"]
FlowControl = Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"]


@dataclass(frozen=True)
class Framing:
    """How a model ends its messages, and its factory settings on a serial line."""

    write_end: str = "\n"
    read_end: str = "\n"
    baud: int = 9600
    data_bits: int = 8
    parity: Parity = "none"
    xon_xoff: bool = False
    """Short for `flow_control="xon_xoff"`."""
    stop_bits: int = 1
    flow_control: FlowControl = "none"
    ends_at_eoi: bool = False
    """On GPIB: a reply may have no line feed, so that only EOI shows its end."""


class Link(Protocol):
    address: str
    bus: str | None
    """Names the GPIB that this link is on. None where there is no serial poll, as on a serial line
    or a socket."""
    timeout: float
    """Seconds that a read may take."""

    def write(self, message: str) -> None: ...

    def read(self) -> str:
        """One whole reply, without its ending."""
        ...

    def read_stb(self) -> int:
        """Serial poll."""
        ...

    def clear(self) -> None:
        """Device clear on GPIB; elsewhere, discard what has arrived unread."""
        ...

    def trigger(self, group: Sequence[Any]) -> float | None:
        """One Group Execute Trigger for these links, which are all on this one's bus.

        Where the interface can only trigger them in turn, returns the most seconds that can lie
        between the first trigger and the last.
        """
        ...

    def go_to_local(self) -> None:
        """Give the front panel back, until the next message. Does nothing on a link without
        such a command, as a serial line or a socket is."""
        ...

    def close(self) -> None: ...


class DeadLink:
    """Stands for a link that could not be opened, and says why at every use."""

    def __init__(self, address: str, problem: str) -> None:
        self.address = address
        self.bus: str | None = None
        self.timeout = DEFAULT_TIMEOUT
        self._problem = problem

    def _fail(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise BusError(self._problem)

    write = read = read_stb = clear = trigger = go_to_local = _fail

    def close(self) -> None:
        pass


class LinkAdapter(Adapter):
    """Lets pymeasure's `Instrument` talk through a link."""

    def __init__(self, link: Link | None) -> None:
        super().__init__()
        self.connection: Any = link

    # These bypass pymeasure's logging, which costs more than a message over loopback does.
    def write(self, command: str, **kwargs: Any) -> None:
        self.connection.write(command)

    def read(self, **kwargs: Any) -> str:
        return self.connection.read()

    def close(self) -> None:
        """The link belongs to whoever opened it."""
