"""A Prologix controller, or an AR488 that passes for one."""

import re

from ..core.clock import LabClock
from .gpib import Bus

_ESCAPED = re.compile(rb"\x1b(.)", re.DOTALL)
_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*)[\r\n]", re.DOTALL)
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
_VERSIONS = {
    "Prologix": "Prologix GPIB-ETHERNET Controller version 01.06.06.00",
    "AR488": "AR488 GPIB controller, ver. 0.53.04",
}
# A real one goes on for as long as the instrument talks, as a meter that runs freely does.
_MOST_WITHOUT_EOI = 12
_FIRST_SECONDARY = 96
_BOOT_TIME = 1.0
_BETWEEN_TRIGGERS = 0.001


class Prologix:
    """It starts as one may be found: reading after every write."""

    speaks_unasked = False

    def __init__(self, bus: Bus, clock: LabClock, model: str, is_serial: bool) -> None:
        """There is a new one each time that its port is opened, which resets an Arduino."""
        self.devices = bus.devices
        self._bus = bus
        self._clock = clock
        self._model = model
        self._deaf_until = clock.monotonic() + _BOOT_TIME * (model == "AR488" and is_serial)
        self._address: tuple[int, ...] = (5,)
        self._settings = {"auto": 1, "eoi": 1, "eos": 0, "read_tmo_ms": 500, "mode": 1}
        self._settings |= {"savecfg": 1, "eot_enable": 0, "eot_char": 10}
        self._input = b""
        self._output = b""
        self._is_read_due = False
        """It reads while the computer waits for it, and not while the computer writes."""

    def send(self, data: bytes) -> None:
        if self._clock.monotonic() < self._deaf_until:
            return
        self._input += data
        while line := _LINE.match(self._input):
            self._read_if_due()
            self._input = self._input[line.end() :]
            if line[1].startswith(b"++"):
                self._command(*line[1][2:].decode("latin-1").lower().split() or [""])
            elif line[1]:
                self._pass_on(line[1])

    def receive(self, timeout: float) -> bytes:
        self._read_if_due()
        data, self._output = self._output, b""
        return data

    def _pass_on(self, line: bytes) -> None:
        if device := self._bus.device(self._address):
            # A "+" that is not escaped never reaches the instrument.
            data = _ESCAPED.sub(rb"\1", re.sub(rb"(?<!\x1b)\+", b"", line))
            device.listen(data + _ENDINGS[self._settings["eos"] % 4], bool(self._settings["eoi"]))
        if self._settings["auto"]:
            self._read()

    def _command(self, name: str, *arguments: str) -> None:
        numbers = [int(argument) for argument in arguments if argument.isdecimal()]
        addresses = _addresses(numbers) or [self._address]
        device = self._bus.device(addresses[0])
        if name in self._settings and numbers:
            self._settings[name] = min(numbers[0], 3000)
        elif name in self._settings:
            self._say(self._settings[name])
        elif name == "addr" and numbers:
            self._address = addresses[0]
        elif name == "addr":
            primary, *secondary = self._address
            self._say(" ".join(map(str, [primary, *(n + _FIRST_SECONDARY for n in secondary)])))
        elif name == "ver":
            self._say(_VERSIONS[self._model])
        elif name == "read":
            self._is_read_due = True
        elif name == "spoll":
            if device and (status := device.serial_poll()) is not None:
                self._say(status)
        elif name in ("clr", "loc"):
            if device:
                (device.clear if name == "clr" else device.go_to_local)()
        elif name == "trg":
            # An AR488 drops a list that holds anything but primary addresses.
            if self._model != "AR488" or max(numbers, default=0) <= 30:
                self._trigger(addresses)
        elif name not in ("ifc", "llo"):
            self._say("Unrecognized command")

    def _trigger(self, addresses: list[tuple[int, ...]]) -> None:
        for device in filter(None, map(self._bus.device, addresses)):
            device.group_trigger()
            if self._model == "AR488":
                self._clock.sleep(_BETWEEN_TRIGGERS)

    def _read_if_due(self) -> None:
        if self._is_read_due:
            self._is_read_due = False
            self._read()

    def _read(self) -> None:
        if device := self._bus.device(self._address):
            for _ in range(_MOST_WITHOUT_EOI):
                data, eoi = device.talk(self._settings["read_tmo_ms"] / 1000)
                self._output += data
                if eoi and self._settings["eot_enable"]:
                    self._output += bytes([self._settings["eot_char"] % 256])
                if eoi or not data:
                    break

    def _say(self, answer: object) -> None:
        self._output += f"{answer}\r\n".encode("ascii")


def _addresses(numbers: list[int]) -> list[tuple[int, ...]]:
    addresses: list[tuple[int, ...]] = []
    for number in numbers:
        if number >= _FIRST_SECONDARY and addresses:
            addresses[-1] = (addresses[-1][0], number - _FIRST_SECONDARY)
        else:
            addresses.append((number,))
    return addresses
