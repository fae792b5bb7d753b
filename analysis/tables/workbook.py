"""The cells of one sheet of a workbook."""

import io
import zipfile
from datetime import date, time, timedelta
from typing import Any

from ..errors import InputError
from .layout import Line
from .numbers import Stored
from .options import Limits

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A sheet's XML is about this much larger than the same table as text.
_XML_OVERHEAD = 5


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(content: bytes, wanted: str | None, limits: Limits) -> tuple[str, list[Line]]:
    """The name and the rows of the sheet that is wanted, or of the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_unpacked_size(content, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted:
            names = [_sheet_named(wanted, book.sheet_names)]
        else:
            names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {name: _rows_of(book.get_sheet_by_name(name), limits) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"not a workbook that can be read ({error}). Save it again as xlsx, without a password."
        ) from None
    tables = [name for name, rows in sheets.items() if _holds_numbers(rows)]
    tables = tables or [name for name, rows in sheets.items() if rows]
    if len(tables) > 1:
        raise InputError(f"several sheets hold a table: {', '.join(tables)}. Choose with --sheet.")
    return (tables[0], sheets[tables[0]]) if tables else ("", [])


def _check_unpacked_size(content: bytes, limits: Limits) -> None:
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > (most := _XML_OVERHEAD * limits.megabytes) * 1e6:
            raise InputError(f"unpacks to more than {most} MB. Copy the table to a new workbook.")


def _sheet_named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"no sheet '{wanted}'. Give --sheet one of: {', '.join(names)}.")


def _rows_of(sheet: Any, limits: Limits) -> list[Line]:
    if sheet.height > limits.rows or sheet.width > limits.columns:
        raise InputError(
            f"sheet '{sheet.name}' has more than {limits.rows} rows or {limits.columns} columns. "
            "Copy the table to a new workbook."
        )
    first = sheet.start[0] + 1 if sheet.start else 1
    rows = enumerate(([_text(cell) for cell in row] for row in sheet.to_python()), start=first)
    return [(number, cells) for number, cells in rows if any(cells)]


def _holds_numbers(rows: list[Line]) -> bool:
    return sum(any(cell.lstrip("+-−")[:1].isdigit() for cell in cells) for _, cells in rows) > 1


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, int | float):
        return Stored(repr(cell).removesuffix(".0"))
    return cell.isoformat() if isinstance(cell, date | time) else str(cell).strip()
