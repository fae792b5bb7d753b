"""PDF/A documents from typst templates. Users' text reaches a template as data, never as markup."""

import importlib.util
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ..files import stamp, write_output

_TEMPLATES = Path(__file__).parent / "templates"
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def write_pdf(
    template: str,
    path: Path,
    data: Mapping[str, Any],
    files: Mapping[str, bytes] | None = None,
    kind: str = "report",
    sign: Callable[[bytes], bytes] | None = None,
) -> None:
    """The template reads `data` with json("data.json"), and each of `files` by its name."""
    import typst

    # Found without importing matplotlib, which would read the user's settings.
    matplotlib = Path(importlib.util.find_spec("matplotlib").origin).parent  # pyright: ignore
    # Not that whole folder: its "last resort" font has a box for every character.
    fonts = (matplotlib / "mpl-data" / "fonts" / "ttf").glob("DejaVuSans[.M-]*")
    software, mark = f"metrobench {version('metrobench')}", stamp(kind)
    values = _printable({"software": software, "stamp": mark, **data})
    inputs = {"data.json": json.dumps(values, allow_nan=False).encode(), **(files or {})}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        for source in (*_TEMPLATES.glob("*.typ"), *fonts):
            shutil.copy(source, folder)
        for file, content in inputs.items():
            (folder / file).write_bytes(content)
        try:
            # PDF/A forbids the box that stands for a missing glyph, so none can slip through.
            document = typst.compile(
                str(folder / template),
                font_paths=[name],
                pdf_standards=["a-3b"],
                timestamp=int(datetime.now(UTC).timestamp()),
            )
        except typst.TypstError as error:
            if not error.message.startswith("PDF/A"):
                raise
            raise InputError(
                f"{path}: not written: {error.message.partition(': ')[2]}. Install a font that has "
                "these characters, spell the text in other letters, or choose another format."
            ) from None
    assert isinstance(document, bytes)
    write_output(path, sign(document) if sign else document, mark)


def _printable(value: Any) -> Any:
    if isinstance(value, str):
        return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", value.replace("\r\n", "\n"))
    if isinstance(value, Mapping):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return value
