"""The laboratory as servers on loopback and on pseudo-terminals, in real time."""

import contextlib
import functools
import json
import time
from collections.abc import Callable
from typing import Any

from ..core.clock import ServedClock
from ..core.device import Device
from ..core.errors import SimulationError
from ..laboratory import Laboratory
from .addresses import Interfaces, lines_of, place_of
from .endpoints import LOOPBACK, Host, TcpPort
from .gpib import Bus
from .hislip import Client, Hislip
from .prologix import Prologix
from .streams import DirectStream, SerialLine, Stream
from .vxi11 import Vxi11

Addresses = dict[str, tuple[str, str | None]]
"""Each instrument's address and gateway."""


class Desk:
    """Where a run asks for what a person at the bench would do or see: a JSON object a line."""

    speaks_unasked = False

    def __init__(self, lab: Laboratory, host: Host, addresses: Addresses, items: list[str]) -> None:
        """`items` are those of the bench file that is served."""
        self.devices: list[Device] = []
        self._lab = lab
        self._host = host
        self._addresses = addresses
        self._items = items
        self._input = b""
        self._output = b""

    def send(self, data: bytes) -> None:
        *lines, self._input = (self._input + data).split(b"\n")
        for line in lines:
            try:
                answer = {"answer": self._serve(**json.loads(line))}
            except (SimulationError, ValueError, TypeError, KeyError) as error:
                answer = {"error": str(error)}
            self._output += json.dumps(answer).encode("ascii") + b"\n"

    def receive(self, timeout: float) -> bytes:
        data, self._output = self._output, b""
        return data

    def _serve(self, request: str, **arguments: Any) -> Any:
        lab = self._lab
        if request == "wire":
            return lab.wire(**arguments)
        if request == "operate":
            return lab.operate(**arguments)
        if request == "truth":
            return lab.truth(**arguments)
        if request == "bring":
            return lab.bring(**arguments)
        if request == "bench":
            return {"seed": lab.seed, "addresses": self._addresses, "items": self._items}
        if request == "state":
            return {"live": lab.live_sources(), "abuses": lab.abuses}
        if request == "unplug":
            self._host.network_away_until = time.monotonic() + arguments["seconds"]
            return None
        raise SimulationError(f"unknown request {request!r}")


class LabServer:
    """Each line keeps its kind, as far as that can be served.

    A GPIB card becomes a Prologix on TCP, and USB becomes VXI-11. A serial line becomes a socket
    where the system has no pseudo-terminals.
    """

    def __init__(self, lab: Laboratory, interfaces: Interfaces | None = None) -> None:
        assert isinstance(lab.clock, ServedClock)
        self._clock = lab.clock
        self._interfaces = interfaces or Interfaces()
        self._host = Host(lab.clock.lock, has_outage=lambda: lab.schedule.is_network_away)
        self._endpoints: list[Any] = []
        self.addresses: Addresses = {}
        for devices in lines_of(lab.ports).values():
            self.addresses |= self._serve(Bus(devices))
        for one, other in reversed(lab.swaps):  # a bench file knows nothing of them
            self.addresses |= {one: self.addresses[other], other: self.addresses[one]}
        desk = functools.partial(Desk, lab, self._host, self.addresses, list(lab.twins))
        self.desk_port = self._listen(desk, on_lan=False)

    def close(self) -> None:
        self._host.is_closing = True
        for endpoint in self._endpoints:
            endpoint.close()

    def _serve(self, bus: Bus) -> Addresses:
        clock, interfaces, device = self._clock, self._interfaces, bus.devices[0]
        place = place_of(device)
        numbers = {one.name: list(map(str, place_of(one).numbers)) for one in bus.devices}
        is_serial = place.line.startswith("ASRL")
        if place.kind in ("card", "prologix"):
            model = interfaces.controller
            gateway = self._line(lambda: Prologix(bus, clock, model, is_serial), is_serial)
            return {name: (f"GPIB0::{'::'.join(n)}::INSTR", gateway) for name, n in numbers.items()}
        if place.kind == "serial":
            address = self._line(lambda: SerialLine(device, clock), is_serial)
        elif place.kind == "socket":
            address = self._line(lambda: DirectStream(device), is_serial)
        elif place.kind == "hislip":
            clients: dict[int, Client] = {}
            port = self._listen(lambda: Hislip(device, clients))
            address = f"TCPIP0::{LOOPBACK}::hislip0,{port}::INSTR"
        else:
            is_gateway = place.kind == "gateway"
            port = self._listen(lambda: Vxi11(bus, clock, is_gateway, interfaces.bus_commands))
            start = f"TCPIP0::{LOOPBACK},{port}::{'gpib0' if is_gateway else 'inst0'}"
            return {name: (f"{','.join([start, *n])}::INSTR", None) for name, n in numbers.items()}
        return {device.name: (address, None)}

    def _line(self, new_stream: Callable[[], Stream], is_serial: bool) -> str:
        if is_serial:
            with contextlib.suppress(ImportError, OSError):
                from .terminal import Terminal

                terminal = Terminal(self._host, new_stream)
                self._endpoints.append(terminal)
                return f"ASRL{terminal.path}::INSTR"
        return f"TCPIP0::{LOOPBACK}::{self._listen(new_stream, not is_serial)}::SOCKET"

    def _listen(self, new_stream: Callable[[], Stream], on_lan: bool = True) -> int:
        port = TcpPort(self._host, new_stream, on_lan)
        self._endpoints.append(port)
        return port.number
