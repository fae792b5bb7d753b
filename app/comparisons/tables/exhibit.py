"""A table with what a report says of it."""

from dataclasses import dataclass

from ..text import Rows


@dataclass(frozen=True)
class Exhibit:
    title: str
    """Short, for a list of tables."""
    rows: Rows
    caption: str
    text_columns: int = 1
    marked: frozenset[tuple[int, int]] = frozenset()
    """The row and column of each cell that stands out. The caption says why."""
