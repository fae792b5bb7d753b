"""Where the bench file's addresses put each instrument, and what kind of interface is there."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ..core.device import Device

Kind = Literal["card", "prologix", "gateway", "vxi11", "hislip", "usb", "serial", "socket", "other"]

_WITH_SERIAL_PORT = (
    r"Fluke (5...A|1620A)|Keithley (?!200[12]).*|Agilent 344..A|FuG|QDAC-II|Stahl BS|Vaisala .*"
    r"|Keysight 34[49]..A|Heinzinger PNC|Fluke (884.|8588)A"
)


@dataclass(frozen=True)
class Interfaces:
    """What no address tells of a laboratory's interfaces."""

    controller: str = "Prologix"
    """Or "AR488"."""
    bus_commands: bool = True
    """Whether cards and LAN/GPIB gateways take them."""
    vendor_visa: bool = False
    """True if the program's VISA is not pyvisa-py."""


@dataclass(frozen=True)
class Place:
    kind: Kind
    line: str
    """What its instruments share: the card, the gateway, or an instrument's own address."""
    numbers: tuple[int, ...] = ()
    """On a GPIB, the primary address and any secondary one."""


def place_at(address: str, gateway: str | None = None) -> Place:
    if on_card := re.fullmatch(r"(GPIB\d*)::(?:INTFC|(\d+)(?:::(\d+))?::INSTR)", address):
        numbers = tuple(int(number) for number in on_card.groups()[1:] if number)
        return Place("prologix" if gateway else "card", gateway or on_card[1], numbers)
    address = re.sub(r"^TCPIP\d*", "TCPIP0", address)
    if address.startswith("ASRL") or address.endswith("SOCKET"):
        return Place("serial" if address.startswith("ASRL") else "socket", address)
    if not (on_lan := re.fullmatch(r"(TCPIP0::[^:]+::)([^,:]+)((?:,\d+)*)::INSTR", address)):
        return Place("usb" if address.startswith("USB") else "other", address)
    name, numbers = on_lan[2].lower(), tuple(map(int, on_lan[3].split(",")[1:]))
    if name.startswith(("hislip", "inst", "com", "asrl")):
        return Place("hislip" if name.startswith("hislip") else "vxi11", address)
    return Place("gateway", on_lan[1] + name, numbers)


def place_of(device: Device) -> Place:
    gateway = device.stated.get("gateway")
    return place_at(device.stated["address"], gateway and place_at(gateway).line)


def lines_of(devices: Iterable[Device]) -> dict[str, list[Device]]:
    """The instruments on each line. All of them are away when its connection drops."""
    lines: dict[str, list[Device]] = {}
    for device in devices:
        lines.setdefault(place_of(device).line, []).append(device)
    return lines


def has_serial_port(model: str) -> bool:
    """The others have GPIB, and reach any other link only through an adapter."""
    return bool(re.fullmatch(_WITH_SERIAL_PORT, model))
