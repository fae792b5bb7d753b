"""The cells of one sheet of a workbook."""

import io
import re
import warnings
import zipfile
import zlib
from datetime import date, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..text import read_bytes
from .layout import Line
from .numbers import Stored
from .options import LOG_LIMITS, Limits

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_HIDDEN = re.compile(
    rb"""numFmtId=["'](9|10)["']|formatCode=("[^"]*|'[^']*)(%|&#37;)|\st=["']e["']"""
    rb"|(</(\w+:)?f>|<(\w+:)?f\b[^<>]*/>)\s*(</|<(\w+:)?v ?/>|<(\w+:)?v></)"
)
# A sheet's XML is about this much larger than the same table as text.
_XML_OVERHEAD = 5


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets_of(path: Path, limits: Limits = LOG_LIMITS) -> list[str]:
    """The names of a workbook's visible sheets. Any other file has none."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        if not is_workbook(read_bytes(path, len(_ZIP))):
            return []
        _check_archive(content := read_bytes(path, limits.megabytes * 10**6), limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except (InputError, CalamineError, zipfile.BadZipFile, zlib.error):
        return []  # reading it says why
    return [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]


def read_sheet(content: bytes, wanted: str | None, limits: Limits) -> tuple[str, list[Line]]:
    """The name and the rows of the sheet that is wanted, or of the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_archive(content, limits)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted:
            names = [_sheet_named(wanted, book.sheet_names)]
        else:
            names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {name: _rows_of(book.get_sheet_by_name(name), limits) for name in names}
        hides_something = _hides_something(content)
    except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"not a workbook that can be read ({error}). Save it again as xlsx, without a password."
        ) from None
    tables = [name for name, rows in sheets.items() if _holds_numbers(rows)]
    tables = tables or [name for name, rows in sheets.items() if rows]
    if len(tables) > 1:
        raise InputError(f"several sheets hold a table: {', '.join(tables)}. Choose with --sheet.")
    if not tables:
        return "", []
    name = tables[0]
    rows = _revealed(content, name, sheets[name], limits) if hides_something else sheets[name]
    left = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    return name, [(number, cells[left:]) for number, cells in rows] if left else rows


def _hides_something(content: bytes) -> bool:
    """Whether the workbook holds what calamine reads as empty, or a hundred times too small."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (name for name in archive.namelist() if re.match("xl/(styles|worksheets/)", name))
        return any(_HIDDEN.search(archive.read(name)) for name in parts)


def _revealed(content: bytes, name: str, read: list[Line], limits: Limits) -> list[Line]:
    """Put percentages, errors and formulas that were never calculated as the sheet shows them."""
    import openpyxl

    rows = dict(read)
    with warnings.catch_warnings(action="ignore"):  # of features that it would not write back
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
            for results in (True, False)
        ]
        for book in books:
            book[name].reset_dimensions()  # some programs state A1, whatever the sheet holds
        lines = zip(*(book[name].iter_rows() for book in books), strict=True)
        for cell, source in (pair for line in lines for pair in zip(*line, strict=True)):
            if shown := _shown(cell, source):
                if cell.row > limits.rows + min(rows) or cell.column > limits.columns:
                    raise _too_large(name, limits)
                cells = rows.setdefault(cell.row, [])
                cells += [""] * (cell.column - len(cells))
                cells[cell.column - 1] = shown
    return sorted(rows.items())


def _shown(cell: Any, source: Any) -> str:
    if cell.data_type == "e":
        return cell.value
    if source.data_type == "f" and cell.value is None and cell.data_type == "n":
        return "#FORMULA (open the workbook and save it)"
    is_number = cell.data_type == "n" and cell.value is not None
    if is_number and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        # With an exponent, the point cannot be taken for one between thousands.
        return f"{Decimal(repr(cell.value)).scaleb(2):f}e0 %"
    return ""


def _check_archive(content: bytes, limits: Limits) -> None:
    members = []
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
    if sum(m.file_size for m in members) > (most := _XML_OVERHEAD * limits.megabytes) * 1e6:
        raise InputError(f"unpacks to more than {most} MB. Copy the table to a new workbook.")
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise InputError(
            "not an xlsx workbook. In xls and ods a cell that shows 0.5 % cannot be told from "
            "0.005, nor an error from an empty cell. Save it as xlsx, without a password."
        )


def _sheet_named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"no sheet '{wanted}'. Give --sheet one of: {', '.join(names)}.")


def _rows_of(sheet: Any, limits: Limits) -> list[Line]:
    if sheet.height > limits.rows or sheet.width > limits.columns:
        raise _too_large(sheet.name, limits)
    top, left = sheet.start or (0, 0)
    rows = enumerate(([""] * left + [*map(_text, row)] for row in sheet.to_python()), top + 1)
    return [(number, cells) for number, cells in rows if any(cells)]


def _too_large(name: str, limits: Limits) -> InputError:
    return InputError(
        f"sheet '{name}' has more than {limits.rows} rows or {limits.columns} columns. "
        "Copy the table to a new workbook."
    )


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
