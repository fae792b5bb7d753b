"""Users' text files, however their editor saved them."""

import codecs
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# No-break space, °, ±, µ and the en dash: the same bytes in every Windows code page.
_SAME_IN_ALL_CODE_PAGES = frozenset(b"\xa0\xb0\xb1\xb5\x96")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a file.") from None


def read_text(path: Path) -> str:
    """The file's text with LF line ends. An encoding that would need a guess is refused."""
    content = read_bytes(path)
    encoding = _encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{content[error.start]:02X} is not {encoding.upper()} "
            "text, and its meaning depends on the code page. Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) // 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if not content.isascii() and {b for b in set(content) if b > 127} <= _SAME_IN_ALL_CODE_PAGES:
        return "cp1252"
    return "utf-8"
