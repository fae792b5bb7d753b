"""Opens the links of a bench. Instruments behind one Prologix controller share its line."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pyvisa

from ..clock import SystemClock
from ..errors import BusError, InstrumentError
from .address import Address, Kind, route
from .gpib import CardLink
from .link import Framing, Link
from .network import HislipLink, Vxi11Link
from .prologix import Controller, Experience, PrologixLink
from .streams import SerialLink, SocketLink
from .visa import MissingDriverError, Timing, UsbLink, VisaLink

PYVISA_PY = "@py"
# For this name pyvisa takes the library in PYVISA_LIBRARY, or else a vendor's that it finds.
_INSTALLED = ""
_LONGEST_LOAD = 30.0
_LINKS: dict[Kind, type[VisaLink]] = {
    "card": CardLink,
    "gateway": Vxi11Link,
    "vxi11": Vxi11Link,
    "hislip": HislipLink,
    "socket": SocketLink,
    "serial": SerialLink,
    "usb": UsbLink,
}
_PYTHON_DRIVERS = {"card": "linux-gpib and gpib-ctypes", "usb": "pyusb and libusb"}


class Connections:
    def __init__(self, library: Any = None) -> None:
        """`library` is what pyvisa's ResourceManager takes: a name, a path or a backend.

        Without one, pyvisa-py serves every interface that it has a driver for, and an installed
        VISA the others. A backend that keeps a time of its own has it as its `clock`.
        """
        self._library = library
        self._managers: dict[Any, pyvisa.ResourceManager] = {}
        self._controllers: dict[str, Controller] = {}
        self._experience = defaultdict[str, Experience](Experience)
        self._links: list[Link] = []
        self._timing = Timing(getattr(library, "clock", None) or SystemClock())

    def watch(self, expect: Callable[[float], None]) -> None:
        """`expect` hears how long each use of a link may block, and zero when it is over."""
        self._timing.expect = expect

    def open(self, address: str, gateway: str | None, framing: Framing) -> Link:
        try:
            instrument, controller = route(address, gateway)
        except ValueError as error:
            raise InstrumentError(str(error)) from None
        if controller is None:
            return self._open_visa(instrument, framing)
        return PrologixLink(self._controller(controller), instrument, framing.ends_at_eoi)

    def close(self) -> None:
        """Close every link. New ones may be opened afterwards."""
        self._controllers.clear()
        while self._links:
            self._links.pop().close()

    def load(self, addresses: Iterable[str] = ()) -> None:
        """Load the VISA libraries that these addresses may need, which takes a while.

        If that fails, `open` will say why.
        """
        with contextlib.suppress(InstrumentError):
            self._first_choice()
        if any(address.startswith(("GPIB", "USB")) for address in addresses):
            self._second_choice()

    def _controller(self, address: Address) -> Controller:
        if (place := address.place) not in self._controllers:
            line = self._open_visa(address, Framing(baud=115200))
            try:
                self._controllers[place] = Controller(
                    line, self._timing.clock, self._experience[place]
                )
            except InstrumentError:
                self._links.pop().close()  # a serial port can be open only once
                raise
        return self._controllers[place]

    def _open_visa(self, address: Address, framing: Framing) -> Link:
        kind = _LINKS.get(address.kind, VisaLink)
        try:
            link = kind(self._first_choice(), address, framing, self._timing)
        except MissingDriverError as missing:
            if not (installed := self._second_choice()):
                raise BusError(_no_driver(address, missing)) from missing
            try:
                link = kind(installed, address, framing, self._timing)
            except MissingDriverError as error:
                raise BusError(_no_driver(address, error)) from error
        self._links.append(link)
        return link

    def _first_choice(self) -> pyvisa.ResourceManager:
        return self._manager(PYVISA_PY if self._library is None else self._library)

    def _second_choice(self) -> pyvisa.ResourceManager | None:
        if self._library is None:
            with contextlib.suppress(InstrumentError):
                return self._manager(_INSTALLED)
        return None

    def _manager(self, library: Any) -> pyvisa.ResourceManager:
        if library not in self._managers:
            try:
                with self._timing.announced(_LONGEST_LOAD):
                    self._managers[library] = pyvisa.ResourceManager(library)
            except Exception as error:  # a file that is no VISA fails in ways of its own
                reason = " ".join(str(error).split()).rstrip(":")
                raise InstrumentError(
                    f"The VISA library {library!r} cannot be loaded ({reason}). "
                    "Install it, or remove visa_library from the bench file."
                ) from error
        return self._managers[library]


def _no_driver(address: Address, error: MissingDriverError) -> str:
    return (
        f"{address.text} cannot be opened ({error}). Install the maker's VISA, and name it in the "
        f'bench file, as visa_library = "@ivi" or by its path. Or, for pyvisa-py, install '
        f"{_PYTHON_DRIVERS[address.kind]}."
    )
