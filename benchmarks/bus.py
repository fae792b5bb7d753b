"""Trigger, read and record a 3458A behind a gateway on loopback that answers at once."""

import multiprocessing
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyvisa

from . import instant
from .rows import Row, best_of_each, timed

_READINGS = 5000
_READING = b" 8.000000123E+00"
_ANSWERS = {
    b"ID?": b"HP3458A",
    b"ERRSTR?": b'0,"NO ERROR"',
    b"FUNC?": b"1, 10.0000000E+00",
    b"NPLC?": b" 0.0000000E+00",
    b"TARM SGL": _READING,
}


def round_trips(folder: Path) -> Iterator[Row]:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = multiprocessing.Process(target=_serve, args=(listener,), daemon=True)
        server.start()
        gateway = f"TCPIP0::127.0.0.1::{listener.getsockname()[1]}::SOCKET"
        try:
            ours, bare = best_of_each(
                lambda: instant.record(_READINGS, gateway), lambda: _bare_loop(gateway)
            )
        finally:
            server.kill()
    rate, beside = f"{_READINGS / ours:,.0f}/s", f"bare pyvisa-py {_READINGS / bare:,.0f}/s"
    yield Row("A 3458A over loopback TCP", rate, beside, bare / ours, at_least=0.5)


def _bare_loop(gateway: str) -> float:
    resource: Any = pyvisa.ResourceManager("@py").open_resource(gateway, read_termination="\n")
    connection = resource.visalib.sessions[resource.session].interface
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def work() -> None:
        for _ in range(_READINGS):
            resource.write_raw(b"TARM SGL\n")
            resource.write_raw(b"++spoll\n")
            int(resource.read_raw())
            resource.write_raw(b"++read eoi\n")
            float(resource.read_raw())

    with resource:
        return timed(work)


def _serve(listener: socket.socket) -> None:
    while True:
        connection = listener.accept()[0]
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        waiting = b""
        with connection, connection.makefile("rb") as lines:
            for line in map(bytes.strip, lines):
                answer = {b"++read eoi": waiting, b"++spoll": b"144", b"++ver": b"Prologix"}.get(
                    line
                )
                if answer:
                    connection.sendall(answer + b"\r\n")
                else:
                    waiting = _ANSWERS.get(line, b"1")
