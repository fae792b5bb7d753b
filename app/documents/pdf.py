"""PDF/A documents from typst templates. Users' text reaches a template as data, never as markup."""

import importlib.util
import json
import re
import shutil
import tempfile
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ..files import stamp, write_output

_TEMPLATES = Path(__file__).parent / "templates"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


class PictureError(InputError):
    """A picture among a template's files cannot be read."""


def write_pdf(
    template: str,
    path: Path,
    data: Mapping[str, Any],
    files: Mapping[str, bytes] | None = None,
    kind: str = "report",
) -> None:
    write_output(path, pdf_of(template, path, data, files or {}, kind), stamp(kind))


def pdf_of(
    template: str, path: Path, data: Mapping[str, Any], files: Mapping[str, bytes], kind: str
) -> bytes:
    """The template reads `data` with json("data.json"), and each of `files` by its name."""
    import typst

    now = int(datetime.now(UTC).timestamp())
    try:
        # PDF/A forbids the box that stands for a missing glyph, so none can slip through.
        return _compiled(template, data, files, kind, pdf_standards=["a-3b"], timestamp=now)
    except typst.TypstError as error:
        if not error.message.startswith("PDF/A"):
            raise
        raise InputError(
            f"{path}: not written: {error.message.partition(': ')[2]}. Install a font that has "
            "these characters, spell the text in other letters, or choose another format."
        ) from None


def pictures_of(
    template: str, data: Mapping[str, Any], files: Mapping[str, bytes], ppi: float
) -> tuple[bytes, ...]:
    """Each page as PNG."""
    pages = _compiled(template, data, files, "preview", format="png", ppi=ppi)
    return (pages,) if isinstance(pages, bytes) else tuple(pages)


def _compiled(
    template: str, data: Mapping[str, Any], files: Mapping[str, bytes], kind: str, **options: Any
) -> Any:
    import typst

    # Found without importing matplotlib, which would read the user's settings.
    matplotlib = Path(importlib.util.find_spec("matplotlib").origin).parent  # pyright: ignore
    # Not that whole folder: its "last resort" font has a box for every character.
    fonts = (matplotlib / "mpl-data" / "fonts" / "ttf").glob("DejaVuSans[.M-]*")
    software = f"metrobench {version('metrobench')}"
    values = _printable({"software": software, "stamp": stamp(kind), **data})
    inputs = {"data.json": json.dumps(values, allow_nan=False).encode(), **files}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for source in (*_TEMPLATES.glob("*.typ"), *fonts):
            shutil.copy(source, folder)
        for file, content in inputs.items():
            (folder / file).write_bytes(content)
        try:
            return typst.compile(str(folder / template), font_paths=[name], **options)
        except typst.TypstError as error:
            if re.match("failed to .* image", error.message):
                raise PictureError(error.message) from None
            raise


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", value.replace("\r\n", "\n"))
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value
