"""xlsx workbooks. Text stays text, whatever it begins with, and a number keeps every digit."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ..files import stamp, write_output

_ROWS_IN_A_SHEET = 1_048_576
_CHARACTERS_IN_A_CELL = 32_767
_CHARACTERS_IN_A_TITLE = 31
_ROW_PIXELS, _PICTURE_PIXELS = 18, 720
_NOT_IN_A_CELL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_A_TITLE = re.compile(r"[\x00-\x1f\\/*?:\[\]'\ud800-\udfff\ufffe\uffff]")


class Bold(str):
    """A heading."""


class Number(str):
    """A rounded number's text. A workbook stores the whole value, and shows as many decimals."""

    value: float

    def __new__(cls, value: float, text: str) -> "Number":
        number = super().__new__(cls, text)
        number.value = value
        return number

    def __getnewargs__(self) -> tuple[float, str]:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.value, str(self)


@dataclass(frozen=True)
class Marked:
    """A cell in red italics."""

    value: str


@dataclass(frozen=True)
class Sheet:
    title: str
    rows: Iterable[Sequence[Any]]
    """Of str, Bold, Number, int, float, bool, date, datetime (as UTC) or None. NaN is empty."""
    widths: Sequence[float] = ()
    """Of the first columns, in characters."""
    header: bool = False
    """The first row is a header: bold, frozen, and repeated if the rows need a further sheet."""
    pictures: Mapping[int, bytes] = field(default_factory=dict)
    """PNG images by the number of the row at which each begins."""


def rows_under(png: bytes) -> int:
    """How many rows a picture covers."""
    return math.ceil(_picture(png).height / _ROW_PIXELS) + 1


def write_workbook(path: Path, sheets: Iterable[Sheet], kind: str = "report") -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for sheet in sheets:
        rows = iter(sheet.rows)
        header = [Bold(cell) for cell in next(rows, ())] if sheet.header else []
        page, room = _new_page(book, sheet, header)
        for number, png in sheet.pictures.items():
            page.add_image(_picture(png), f"A{number}")
        for row in rows:
            if not room:
                page, room = _new_page(book, sheet, header)
            page.append([_cell(page, value) for value in row])
            room -= 1
    content = io.BytesIO()
    book.save(content)
    write_archive(path, content, kind)


def as_xml_text(text: str) -> str:
    return _NOT_IN_A_CELL.sub("\N{REPLACEMENT CHARACTER}", text)


def write_archive(path: Path, content: io.BytesIO, kind: str) -> None:
    # An office program drops the archive's comment, so a file that was edited is kept.
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = stamp(kind).encode()
    write_output(path, content.getvalue(), stamp(kind))


def _picture(png: bytes) -> Any:
    from openpyxl.drawing.image import Image

    image = Image(io.BytesIO(png))
    image.width, image.height = _PICTURE_PIXELS, round(image.height * _PICTURE_PIXELS / image.width)
    return image


def _new_page(book: Any, sheet: Sheet, header: Sequence[Bold]) -> tuple[Any, int]:
    from openpyxl.utils import get_column_letter

    taken = {name.lower() for name in book.sheetnames} | {"history"}  # Excel reserves this one
    title = stem = _NOT_IN_A_TITLE.sub(" ", sheet.title)[:_CHARACTERS_IN_A_TITLE].strip() or "Sheet"
    copies = 1
    while title.lower() in taken:
        copies += 1
        title = f"{stem[: _CHARACTERS_IN_A_TITLE - 7]} ({copies})"
    page = book.create_sheet(title)
    for column, width in enumerate(sheet.widths, start=1):
        page.column_dimensions[get_column_letter(column)].width = width
    if header:
        page.freeze_panes = "A2"
        page.append([_cell(page, value) for value in header])
    return page, _ROWS_IN_A_SHEET - bool(header)


def _cell(page: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    if isinstance(value, Marked):
        if (cell := _cell(page, value.value)) is not None:
            cell.font = Font(name="Calibri", size=11, italic=True, color="B34700")
        return cell
    shown = None
    if isinstance(value, Number):
        decimals = re.search(r"\.(\d+)", value)
        shown = "0" + ("." + "0" * len(decimals[1]) if decimals else "")
        shown += "E+00" if "e" in value.lower() else ""
        value = float(value.value)
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(UTC).replace(tzinfo=None)
    if isinstance(value, float):
        # openpyxl would write 16 digits, and a float needs 17.
        cell = WriteOnlyCell(page, repr(float(value)))
        cell.data_type = "n"
        if shown:
            cell.number_format = shown
        return cell
    if not isinstance(value, str):
        return value
    if not value:
        return None
    text = as_xml_text(value)
    if len(text) > _CHARACTERS_IN_A_CELL:
        text = text[: _CHARACTERS_IN_A_CELL - 1] + "…"
    cell = WriteOnlyCell(page, text)
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # it stays text also when somebody edits the cell
    if isinstance(value, Bold):
        cell.font = Font(name="Calibri", size=11, bold=True)
    return cell
