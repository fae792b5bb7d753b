"""An instrument's link in plain fields, and the addresses that a bench file has for it."""

import re
import string
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from ....analysis.errors import InputError
from ....analysis.fields import Model
from ....drivers.links.address import canonical_address, route
from ....procedures.bench import Bench

Table = Mapping[str, Any]

_HOST = r"^[\w.-]+$"


class _OnGpib(Model):
    number: int = Field(ge=0, le=30, title="GPIB address")
    """As set on the instrument, from 0 to 30."""


class _OnNetwork(Model):
    host: str = Field(pattern=_HOST)
    """Its name or IP address on the network."""


class _OnSerialPort(Model):
    serial_port: str
    """Such as COM3 or /dev/ttyUSB0."""


class Card(_OnGpib):
    board: int = Field(default=0, ge=0)
    """The card's number, if the computer has several."""


class PrologixOnLan(_OnGpib, _OnNetwork):
    port: int = Field(default=1234, ge=1, le=65535)


class PrologixOnUsb(_OnGpib, _OnSerialPort):
    pass


class Gateway(_OnGpib):
    host: str = Field(pattern=r"^[\w.-]+(,[0-9]+)?$")
    """The gateway's name or IP address on the network."""
    interface: str = "gpib0"
    """What the gateway calls its GPIB."""


class Socket(_OnNetwork):
    port: int = Field(default=5025, ge=1, le=65535)


class Usb(Model):
    vendor: str = Field(title="Vendor ID")
    """Such as 0x2A8D."""
    product: str = Field(title="Product ID")
    """Such as 0x0101."""
    serial_number: str


@dataclass(frozen=True)
class LinkKind:
    title: str
    fields: type[Model]
    address: str
    gateway: str = ""
    """Both are patterns with the names of the fields."""

    def written(self, values: Table, bench_gateway: str) -> dict[str, str | None]:
        """What is not filled in leaves a gap, so that a half-typed link can be read back."""
        fields = self.fields.model_fields
        usual = {key: "" if one.is_required() else one.default for key, one in fields.items()}
        texts = {key: str(value).strip() for key, value in (usual | dict(values)).items()}
        if port := re.fullmatch(r"(?i)COM([0-9]+)", texts.get("serial_port", "")):
            texts["serial_port"] = port[1]
        address, gateway = self.address.format_map(texts), self.gateway.format_map(texts)
        leaves_the_gateway = bench_gateway and self.fields is Card
        return {"address": address, "gateway": gateway or ("" if leaves_the_gateway else None)}

    def read(self, address: str, gateway: str) -> dict[str, Any] | None:
        pattern = "".join(
            re.escape(text) + (f"(?P<{key}>[^:\n]*)" if key else "")
            for text, key, *_ in string.Formatter().parse(f"{self.address}\n{self.gateway}")
        )
        if not (match := re.fullmatch(pattern, f"{_short(address)}\n{_short(gateway)}")):
            return None
        values: dict[str, Any] = {key: text for key, text in match.groupdict().items() if text}
        for key, text in values.items():
            if key == "serial_port" and text.isdecimal():
                values[key] = f"COM{text}"
            elif self.fields.model_fields[key].annotation is int and text.isdecimal():
                values[key] = int(text)
        return values


_GPIB, _SERIAL = "GPIB0::{number}::INSTR", "ASRL{serial_port}::INSTR"
_SOCKET = "TCPIP::{host}::{port}::SOCKET"
BENCH_GATEWAY = LinkKind("GPIB, through the bench's gateway", _OnGpib, _GPIB)
LINKS = (
    LinkKind("GPIB card or USB adapter", Card, "GPIB{board}::{number}::INSTR"),
    LinkKind("Prologix on LAN", PrologixOnLan, _GPIB, _SOCKET),
    LinkKind("Prologix or AR488 on USB", PrologixOnUsb, _GPIB, _SERIAL),
    LinkKind("LAN/GPIB gateway", Gateway, "TCPIP::{host}::{interface},{number}::INSTR"),
    LinkKind("Serial port", _OnSerialPort, _SERIAL),
    LinkKind("LAN socket", Socket, _SOCKET),
    LinkKind("LAN (VXI-11)", _OnNetwork, "TCPIP::{host}::inst0::INSTR"),
    LinkKind("LAN (HiSLIP)", _OnNetwork, "TCPIP::{host}::hislip0::INSTR"),
    LinkKind("USB", Usb, "USB0::{vendor}::{product}::{serial_number}::0::INSTR"),
)


def link_of(item: Table, bench_gateway: str) -> tuple[LinkKind | None, dict[str, Any]]:
    """No kind if only the VISA address itself can say it."""
    address, gateway = str(item.get("address", "")), str(item.get("gateway", ""))
    if not address and not gateway:
        return BENCH_GATEWAY if bench_gateway else LINKS[0], {}
    inherits = bench_gateway and "gateway" not in item and address.upper().startswith("GPIB")
    for kind in (BENCH_GATEWAY,) if inherits else LINKS:
        values = kind.read(address, gateway)
        if values is not None and not values.get("interface", "").startswith("hislip"):
            return kind, values
    return None, {}


def is_unfinished(item: Table, bench_gateway: str) -> bool:
    kind, values = link_of(item, bench_gateway)
    fields = kind.fields.model_fields if kind else {}
    return any(field.is_required() and key not in values for key, field in fields.items())


def links_of(bench: Table) -> frozenset[tuple[str, str]]:
    """The address and the gateway of each instrument that has one, in a bench's unchecked data."""
    instruments, shared = bench.get("instruments"), bench.get("gateway", "")
    items = instruments.values() if isinstance(instruments, dict) else ()
    return frozenset(
        (address, str(item.get("gateway", shared if address.upper().startswith("GPIB") else "")))
        for item in items
        if isinstance(item, dict) and (address := str(item.get("address", "")))
    )


def link_errors(bench: Bench) -> list[InputError]:
    """Addresses that let the bench load, and would fail only when `safe` needs them."""
    errors, gateway = [], bench.general.gateway or ""
    for spec in (spec for spec in bench.instruments if spec.address):
        place = ("instruments", spec.name, "address")
        try:
            route(spec.address, spec.gateway)
            if is_unfinished(bench.general.instruments[spec.name], gateway):
                errors.append(bench.file.error(place, "a part of the address is missing."))
        except ValueError as error:
            errors.append(bench.file.error(place, str(error)))
    return errors


def link_text(item: Table, bench_gateway: str) -> str:
    kind, values = link_of(item, bench_gateway)
    if kind is None:
        return str(item.get("address", "")).removesuffix("::INSTR")
    if "number" in values:
        return f"GPIB {values['number']}"
    return str(values.get("host") or values.get("serial_port") or "USB" * ("vendor" in values))


def next_on_the_bus(bench: Table, instruments: list[Table]) -> dict[str, str]:
    """A new instrument is most likely on the same GPIB as the last one."""
    bench_gateway = str(bench.get("gateway", ""))
    for item in reversed(instruments):
        kind, values = link_of(item, bench_gateway)
        if kind and values.pop("number", None) is not None:
            written = kind.written(values, bench_gateway)
            return {key: text for key, text in written.items() if text is not None}
    return {}


def serial_ports() -> dict[str, str]:
    """The ports that the system lists, with their descriptions. None is opened."""
    from serial.tools import list_ports

    return {port.device: port.description for port in sorted(list_ports.comports())}


def _short(address: str) -> str:
    try:
        is_half_typed = not address or "::::" in address or address.startswith("ASRL::")
        address = address if is_half_typed else canonical_address(address)
    except ValueError:
        return address
    return address.replace("TCPIP0::", "TCPIP::")
