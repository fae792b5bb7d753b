"""Word documents, with headings, captions and tables that can be edited. Text stays text."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from .parts import SIMULATED, Grid, Heading, Part, Picture, Text, column_widths
from .workbook import as_xml_text, write_archive

_WIDTH, _MARGIN = Mm(174), Mm(18)
_INK, _QUIET, _RED = "1C2430", "566170", "B34700"
_LONGEST_PROPERTY = 255
_ROWS_KEPT_TOGETHER = 16
_NARROW_LETTER, _ROOMY_LETTER = 86, 108
_LABEL = re.compile(r"(Table|Figure) (\d+)(\..*)", re.DOTALL)
_TEXT_STYLES = {"": "Normal", "quiet": "Remark", "flag": "Flag", "result": "Result"}
_TABLE_STYLE = f"""
<w:style {nsdecls("w")} w:type="table" w:customStyle="1" w:styleId="Results">
  <w:name w:val="Results"/><w:basedOn w:val="TableNormal"/>
  <w:tblPr>
    <w:tblBorders>
      <w:bottom w:val="single" w:sz="4" w:color="8893A2"/>
      <w:insideH w:val="single" w:sz="4" w:color="E4E8EE"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr><w:tcBorders><w:bottom w:val="single" w:sz="6" w:color="8893A2"/></w:tcBorders></w:tcPr>
  </w:tblStylePr>
</w:style>"""


def write_word(
    path: Path, title: str, parts: Sequence[Part], simulated: bool, status: str, kind: str
) -> None:
    document = docx.Document()
    _set_styles(document)
    _set_page(document, " ".join(filter(None, (SIMULATED * simulated, status))))
    facts = document.core_properties
    facts.title = as_xml_text("SIMULATED: " * simulated + title)[:_LONGEST_PROPERTY]
    facts.author = facts.last_modified_by = facts.comments = ""
    facts.created = facts.modified = datetime.now(UTC)
    document.add_heading(as_xml_text(title), 0)
    for part in parts:
        if isinstance(part, Heading):
            document.add_heading(as_xml_text(part.text), part.level)
        elif isinstance(part, Text):
            document.add_paragraph(as_xml_text(part.text), _TEXT_STYLES[part.style])
        elif isinstance(part, Picture):
            _add_picture(document, part)
        else:
            _add_table(document, part)
    content = io.BytesIO()
    document.save(content)
    write_archive(path, content, kind)


def _set_styles(document: Any) -> None:
    styles = document.styles

    def style(name: str, size: float, colour: str = _INK, bold: bool | None = None) -> Any:
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        font = styles[name].font
        font.size, font.bold, font.color.rgb = Pt(size), bold, RGBColor.from_string(colour)
        return styles[name].paragraph_format

    styles["Normal"].font.name = "Calibri"
    normal = style("Normal", 10.5)
    normal.space_before, normal.space_after, normal.line_spacing = Pt(4), Pt(4), 1.0
    for name, size in (("Title", 20), ("Heading 1", 15), ("Heading 2", 12)):
        style(name, size, bold=True)
    style("Caption", 9, _QUIET, bold=False).space_before = Pt(10)
    style("Remark", 9, _QUIET)
    style("Footer", 9, _QUIET)
    style("Header", 9, _RED, bold=True).alignment = WD_ALIGN_PARAGRAPH.RIGHT
    style("Flag", 10.5, _RED, bold=True)
    style("Result", 10.5, bold=True).keep_with_next = True
    for name, side in (("Table Text", "LEFT"), ("Table Number", "RIGHT")):
        cell = style(name, 8)
        cell.space_before = cell.space_after = Pt(1.5)
        cell.alignment = WD_ALIGN_PARAGRAPH[side]
    styles.element.append(parse_xml(_TABLE_STYLE))


def _set_page(document: Any, header: str) -> None:
    section = document.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = _MARGIN
    section.header.paragraphs[0].text = as_xml_text(header)
    footer = section.footer.paragraphs[0]
    footer.text = f"Written by metrobench {version('metrobench')}. Page "
    _add_field(footer, "PAGE", "1")


def _add_field(paragraph: Any, instruction: str, shown: str) -> None:
    field = _child(paragraph._p, "fldSimple", instr=instruction)
    _child(_child(field, "r"), "t").text = shown


def _add_caption(document: Any, caption: str) -> Any:
    """Its number is a field, so Word counts again when the pilot adds a table or a figure."""
    label = _LABEL.fullmatch(caption := as_xml_text(caption))
    paragraph = document.add_paragraph(f"{label[1]} " if label else caption, "Caption")
    if label:
        _add_field(paragraph, f"SEQ {label[1]} \\* ARABIC", label[2])
        paragraph.add_run(label[3])
    return paragraph


def _add_picture(document: Any, picture: Picture) -> None:
    paragraph = document.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.draw("png")), width=_WIDTH - Mm(6))
    shape._inline.docPr.set("descr", as_xml_text(picture.caption))
    _add_caption(document, picture.caption)


def _add_table(document: Any, grid: Grid) -> None:
    """The rows are built as elements: the library's own way grows with the square of the cells."""
    _add_caption(document, grid.caption).paragraph_format.keep_with_next = True
    table = document.add_table(0, len(grid.headings), "Results")
    table.autofit = False
    widths = _widths(grid)
    for column, width in zip(table._tbl.tblGrid, widths, strict=True):
        column.set(qn("w:w"), str(width))
    for number, cells in enumerate((grid.headings, *grid.rows), start=-1):
        row = _child(table._tbl, "tr")
        _child(settings := _child(row, "trPr"), "cantSplit")
        if number < 0:
            _child(settings, "tblHeader")
        is_kept = number < 0 or number + 1 < len(grid.rows) <= _ROWS_KEPT_TOGETHER
        for place, text in enumerate(cells):
            cell = _child(row, "tc")
            _child(_child(cell, "tcPr"), "tcW", w=str(widths[place]), type="dxa")
            style = "TableText" if place < grid.text_columns else "TableNumber"
            _fill(_child(cell, "p"), text, style, is_kept, (number, place) in grid.marked)


def _widths(grid: Grid) -> list[int]:
    """In twips, with room for a wider font where the page has it."""
    letters = column_widths(grid)
    unwrapped = [
        max(least, len(top) + 3) for least, top in zip(letters, grid.headings, strict=True)
    ]
    if sum(unwrapped) * _ROOMY_LETTER <= _WIDTH.twips:
        letters = unwrapped
    each = min(max(_WIDTH.twips // sum(letters), _NARROW_LETTER), _ROOMY_LETTER)
    widths = [each * count for count in letters]
    # Only the widest columns give way, since words can wrap and numbers cannot.
    cap = max(widths)
    while sum(min(width, cap) for width in widths) > _WIDTH.twips:
        cap -= max(cap // 50, 1)
    return [min(width, cap) for width in widths]


def _fill(paragraph: Any, text: str, style: str, is_kept: bool, is_marked: bool) -> None:
    _child(settings := _child(paragraph, "pPr"), "pStyle", val=style)
    if is_kept:
        _child(settings, "keepNext")
    run = _child(paragraph, "r")
    if is_marked:
        _child(look := _child(run, "rPr"), "i")
        _child(look, "color", val=_RED)
    _child(run, "t").text = as_xml_text(text)


def _child(parent: Any, tag: str, **attributes: str) -> Any:
    named = {qn(f"w:{key}"): value for key, value in attributes.items()}
    parent.append(child := parent.makeelement(qn(f"w:{tag}"), named))
    return child
