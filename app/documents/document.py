"""A report as a list of parts, written as HTML, PDF, Word or xlsx."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from .parts import SIMULATED, Grid, Heading, Part, Picture, Text, column_widths
from .workbook import Bold, Marked, Sheet, rows_under, write_workbook

__all__ = ["Grid", "Heading", "Part", "Picture", "Text", "format_of", "write_document"]
_WIDEST_COLUMN = 60
_LETTERS_IN_LARGE_TYPE = 92


def format_of(path: Path) -> str:
    suffix = ".html" if path.suffix.lower() == ".htm" else path.suffix.lower()
    if suffix not in (".html", ".pdf", ".xlsx", ".docx"):
        raise InputError(f"{path}: a report's name must end in .docx, .html, .pdf or .xlsx.")
    return suffix[1:]


def write_document(
    path: Path,
    title: str,
    parts: Sequence[Part],
    simulated: bool = False,
    kind: str = "report",
    status: str = "",
) -> None:
    """It replaces an earlier document of the same `kind`, and keeps any other file.

    `status`, such as "Draft A", stands on every page and sheet.
    """
    form = format_of(path)
    if form == "xlsx":
        write_workbook(path, _sheets(title, parts, simulated, status), kind)
        return
    if form == "docx":
        from .word import write_word

        write_word(path, title, parts, simulated, status, kind)
        return
    files = {
        f"{n}.svg": part.draw("svg") for n, part in enumerate(parts) if isinstance(part, Picture)
    }
    plain = [_plain(part, f"{n}.svg") for n, part in enumerate(parts)]
    data = {"title": title, "simulated": simulated, "status": status, "parts": plain}
    if form == "pdf":
        from .pdf import write_pdf

        write_pdf("document.typ", path, data, files, kind)
    else:
        from .html import write_page

        write_page("document.html", path, kind, files=files, **data)


def _plain(part: Part, file: str) -> dict[str, Any]:
    if isinstance(part, Picture):
        return {"kind": "figure", "file": file, "caption": part.caption}
    if isinstance(part, Grid):
        # Words may wrap, so only a column's longest counts.
        words = [[max(cell.split() or [""], key=len) for cell in row] for row in part.rows]
        least = column_widths(replace(part, rows=words))[: part.text_columns]
        is_wide = sum(least + column_widths(part)[part.text_columns :]) > _LETTERS_IN_LARGE_TYPE
        return {"kind": "table", **vars(part), "marked": sorted(part.marked), "is_wide": is_wide}
    return {"kind": "heading" if isinstance(part, Heading) else "text", **vars(part)}


def _sheets(title: str, parts: Sequence[Part], simulated: bool, status: str) -> Iterator[Sheet]:
    sections: list[tuple[str, list[Part]]] = [("Report", [Heading(title)])]
    for part in parts:
        if isinstance(part, Heading) and part.level == 1:
            sections.append((part.text, []))
        sections[-1][1].append(part)
    sections[0][1].append(Text(f"Written by metrobench {version('metrobench')}."))
    for name, section in sections:
        rows: list[Sequence[str | Marked]] = [
            [Bold(t)] for t in (SIMULATED * simulated, status) if t
        ]
        widths: dict[int, int] = {}
        pictures: dict[int, bytes] = {}
        for part in section:
            if isinstance(part, Heading):
                rows += [[], [Bold(part.text)]] if rows else [[Bold(part.text)]]
            elif isinstance(part, Text):
                rows.append([part.text])
            elif isinstance(part, Picture):
                pictures[len(rows) + 1] = png = part.draw("png")
                rows += [*[[]] * rows_under(png), [part.caption]]
            else:
                rows += [[], *([[part.caption]] if part.caption else [])]
                rows += [list(map(Bold, part.headings)), *_with_marks(part), []]
                for row in (part.headings, *part.rows):
                    for column, cell in enumerate(row):
                        widths[column] = max(widths.get(column, 0), min(len(cell), _WIDEST_COLUMN))
        yield Sheet(name, rows, [width + 3 for width in widths.values()], pictures=pictures)


def _with_marks(grid: Grid) -> Iterator[list[str | Marked]]:
    for number, row in enumerate(grid.rows):
        yield [Marked(cell) if (number, n) in grid.marked else cell for n, cell in enumerate(row)]
