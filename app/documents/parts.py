"""What a report is made of, whatever its format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

SIMULATED = "SIMULATED. These figures come from the simulated laboratory, not from a measurement."
_LETTERS_ON_A_PAGE = 114
_PADDING = 2


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1
    """In a workbook, level 1 begins a sheet."""


@dataclass(frozen=True)
class Text:
    text: str
    style: Literal["", "quiet", "flag", "result"] = ""


@dataclass(frozen=True)
class Grid:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    """A cell that is a `Number` goes into a workbook as one."""
    caption: str = ""
    text_columns: int = 1
    marked: frozenset[tuple[int, int]] = frozenset()
    """The row and column of each cell that is set in red italics."""


@dataclass(frozen=True)
class Picture:
    draw: Callable[[str], bytes]
    """Gives the image as "svg" or "png"."""
    caption: str


Part = Heading | Text | Grid | Picture


def numbered(parts: Iterable[Part]) -> Iterator[Part]:
    """With a number before each caption."""
    counts = {"Table": 0, "Figure": 0}
    for part in parts:
        if isinstance(part, Grid | Picture):
            word = "Table" if isinstance(part, Grid) else "Figure"
            counts[word] += 1
            part = replace(part, caption=f"{word} {counts[word]}. {part.caption}".strip())
        yield part


def in_strips(parts: Iterable[Part]) -> Iterator[Part]:
    """A table of numbers that is wider than a page is cut, and each strip repeats its names."""
    for part in parts:
        yield from _strips(part) if isinstance(part, Grid) else (part,)


def column_widths(grid: Grid) -> list[int]:
    """In letters. A heading may wrap, and is bold."""
    return [
        max([*(len(word) * 9 // 8 + 1 for word in heading.split()), *map(len, cells), 1]) + _PADDING
        for heading, *cells in zip(grid.headings, *grid.rows, strict=True)
    ]


def _strips(grid: Grid) -> Iterator[Grid]:
    widths, names = column_widths(grid), grid.text_columns
    room = _LETTERS_ON_A_PAGE - min(sum(widths[:names]), _LETTERS_ON_A_PAGE // 3)
    count = -(-sum(widths[names:]) // room)
    if count < 2:
        yield grid
        return
    step = -(-(len(widths) - names) // count)
    while step > 1 and any(
        sum(widths[n : n + step]) > room for n in range(names, len(widths), step)
    ):
        step -= 1
    for start in range(names, len(widths), step):
        kept = [*range(names), *range(start, min(start + step, len(widths)))]
        top, *rows = ([row[place] for place in kept] for row in (grid.headings, *grid.rows))
        marked = frozenset((row, kept.index(place)) for row, place in grid.marked if place in kept)
        yield Grid(top, rows, grid.caption if start == names else "Continued.", names, marked)
