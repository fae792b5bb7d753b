"""Writes a certificate's file, and destroys no other certificate in doing so."""

import hashlib
import re
import unicodedata
from pathlib import Path

from ..files import write_output

_ANYTHING = re.compile(b"")
_LARGEST_OWN = 64 * 2**20
_LONGEST_NAME = 80
_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")


def file_stem(number: str) -> str:
    """A name that every file system takes. Two numbers never get the same one."""
    plain = unicodedata.normalize("NFC", number)
    stem = re.sub(r"[^\w.+-]+", "-", plain)[:_LONGEST_NAME].strip(".-")
    if stem == plain and len(stem.encode()) < 200 and not _DEVICES.fullmatch(stem):
        return stem
    digest = hashlib.sha256(number.encode(errors="replace")).hexdigest()[:6]
    return f"{stem[:40].replace('.', '-') or 'certificate'}-{digest}"


def write_certificate(path: Path, content: bytes, unsigned: bytes) -> None:
    """Only this very certificate is replaced, and only while nobody has signed or annotated it.

    It is known by `unsigned`: the whole XML, or the mark that its PDF carries.
    """
    try:
        with path.open("rb") as file:
            old = file.read(_LARGEST_OWN)
    except OSError:
        old = b""
    if old.startswith(b"%PDF"):
        is_same = unsigned in old and old.count(b"%%EOF") == 1 and b"/ByteRange" not in old
    else:
        is_same = old.strip() == unsigned.strip()
    why = "held another certificate, a signed one, or something else"
    write_output(path, content, _ANYTHING if is_same else "", why)
