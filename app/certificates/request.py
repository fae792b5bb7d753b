"""What is asked for, and the laboratory's and the order's details that it leads to."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...analysis.errors import InputError, Place
from ...analysis.text import read_bytes
from ...analysis.toml_file import TomlFile
from ...recording.session import Header
from .content import Logo
from .details import Declared, Laboratory, Order, find_laboratory_file, read_details, tidy
from .wording import Wording, read_wording

_Read = TypeVar("_Read")
_LOGO_BYTES, _LOGO_PIXELS = 2 * 10**6, 5000
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}


@dataclass(frozen=True)
class Request:
    """What is given here takes the place of the order's."""

    laboratory: Path | None = None
    order: Path | Order | None = None
    number: str = ""
    customer: str = ""
    customer_address: str = ""
    justification: str = ""
    runs: tuple[int, ...] = ()
    """Places in `session.runs`; by default every run."""
    items: tuple[str, ...] = ()
    """The items to certify; by default all that were measured."""
    further: tuple[Path, ...] = ()
    """More session files."""
    operator: str = ""
    replaces: str = ""
    uncertainty: str = ""
    """A declared U for every result."""
    combine: bool = False
    budgets: bool | None = None
    wording: Path | None = None
    refuse_used_number: bool = False


@dataclass(frozen=True)
class Details:
    laboratory: Laboratory
    laboratory_file: Path
    order: Order
    order_file: TomlFile | None
    wording: Wording
    logo: Logo | None

    def order_error(self, place: Place, message: str) -> InputError:
        file = self.order_file
        if file and file.at(place[:2]) is not None:
            return file.error(place, message)
        return InputError.at(message, place=place)


def details_of(request: Request, session_path: Path, header: Header) -> Details:
    path = request.laboratory or find_laboratory_file(session_path, header)
    laboratory, own_file = read_details(path, Laboratory, header.simulated)
    if isinstance(request.order, Path):
        order, order_file = read_details(request.order, Order, header.simulated)
    else:
        order, order_file = request.order or Order(), None
    if request.wording:
        wording = read_wording(request.wording)
    elif order.wording:
        wording = _named(order_file or own_file, "wording", order.wording, read_wording)
    elif laboratory.wording:
        wording = _named(own_file, "wording", laboratory.wording, read_wording)
    else:
        wording = Wording()
    logo = _named(own_file, "logo", laboratory.logo, read_logo) if laboratory.logo else None
    return Details(laboratory, path, _overridden(order, request), order_file, wording, logo)


def read_logo(path: Path) -> Logo:
    content = read_bytes(path, _LOGO_BYTES + 1)
    if len(content) > _LOGO_BYTES:
        raise InputError.at("larger than the limit of 2 MB for a logo. Save a smaller one.", path)
    is_png = content.startswith(b"\x89PNG\r\n\x1a\n")
    try:
        size = struct.unpack_from(">II", content, 16) if is_png else _jpeg_size(content)
    except struct.error:
        size = None
    if not size:
        raise InputError.at("no PNG or JPEG picture. Save the logo as one of these.", path)
    if max(size) > _LOGO_PIXELS:
        limit = f"a logo may be {_LOGO_PIXELS} pixels wide and high. Save a smaller one."
        raise InputError.at(limit, path)
    return Logo("png" if is_png else "jpg", content)


def _jpeg_size(content: bytes) -> tuple[int, ...] | None:
    place = 2
    while content.startswith(b"\xff\xd8") and content[place : place + 1] == b"\xff":
        kind, length = struct.unpack_from(">BH", content, place + 1)
        if kind in _JPEG_FRAMES:
            return struct.unpack_from(">HH", content, place + 5)
        place += 1 if kind == 0xFF else 2 + length
    return None


def _named(file: TomlFile, key: str, name: str, read: Callable[[Path], _Read]) -> _Read:
    """The file that a key names, from the folder of the file in which the key stands."""
    path = file.path.parent / name.replace("\\", "/")
    try:
        is_there = path.is_file()
    except OSError:
        is_there = False
    if not is_there:
        raise file.error((key,), f"there is no file {path}. Check the name and the folder.")
    return read(path)


def _overridden(order: Order, request: Request) -> Order:
    def given(**values: str) -> dict[str, str]:
        return {key: tidy(text) for key, text in values.items() if tidy(text)}

    contact = given(name=request.customer, address=request.customer_address)
    texts = ("number", "justification", "operator", "replaces")
    update = {
        **given(**{key: getattr(request, key) for key in texts}),
        "customer": order.customer.model_copy(update=contact),
        "combine": order.combine or request.combine,
        "budgets": order.budgets if request.budgets is None else request.budgets,
        "declared": [Declared(U=request.uncertainty)] if request.uncertainty else order.declared,
    }
    return order.model_copy(update=update)
