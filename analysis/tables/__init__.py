"""The one reader of users' tables: text in any common dress, workbooks and pasted text."""

from .headings import SYNONYMS
from .options import DEFAULT_OPTIONS, TableOptions
from .reader import parse_table, read_table
from .table import Row, Table

__all__ = [
    "DEFAULT_OPTIONS",
    "SYNONYMS",
    "Row",
    "Table",
    "TableOptions",
    "parse_table",
    "read_table",
]
