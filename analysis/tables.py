"""The reader of users' tables."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError
from .text import read_text


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float:
        written = self.text(column)
        try:
            value = float(written.replace("−", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(column, f"'{written}' is not a number. Write it like -1.25.")
        return value

    def error(self, column: str, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}, column '{column}': {message}")


@dataclass(frozen=True)
class Table:
    path: Path
    columns: tuple[str, ...]
    rows: tuple[Row, ...]


def read_table(path: Path) -> Table:
    """A CSV file with a header. Column names are lower case, except `U`."""
    reader = csv.reader(io.StringIO(read_text(path)))
    try:
        lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a CSV table ({error}).") from None
    lines = [(number, cells) for number, cells in lines if any(cells)]
    if not lines:
        raise InputError(f"{path}: the file is empty. It needs a header and a row per result.")
    columns = tuple(name if name == "U" else name.lower() for name in lines[0][1])
    for name in filter(None, columns):
        if columns.count(name) > 1:
            raise InputError(f"{path}: the column '{name}' stands twice. Remove or rename one.")
    for number, cells in lines[1:]:
        if any(cells[len(columns) :]):
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells under {len(columns)} headings. "
                "Write decimal points, and quote text that holds a comma."
            )
    rows = (Row(path, n, dict(zip(columns, cells, strict=False))) for n, cells in lines[1:])
    return Table(path, columns, tuple(rows))
