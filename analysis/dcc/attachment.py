"""The DCCs that are attached to a PDF.

PDF keeps every stream as an object of its own, outside any compressed container. So attachments
can be found without the cross-reference table, and without a library for PDF.
"""

import base64
import re
import zlib
from collections.abc import Iterator

from ..errors import InputError
from .document import MOST_XML_MEGABYTES

MOST_STREAMS = 100_000
_MOST_UNPACKED = 10 * MOST_XML_MEGABYTES * 2**20
_START = re.compile(rb">>\s{0,64}stream\r?\n")
_OBJECT = re.compile(rb"(?<!\d)(\d{1,10})\s{1,8}\d{1,5}\s{1,8}obj")
_LENGTH = re.compile(rb"/Length\s+(\d{1,10})\s*(?=[/>])")
_FILTER = re.compile(rb"/(Flate|ASCII85|ASCIIHex)Decode")
_XML_START = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*<")
_DCC_ROOT = re.compile(rb"<([\w.-]{1,64}:)?digitalCalibrationCertificate\s")
_LONGEST_DICTIONARY = 4096


def is_pdf(content: bytes) -> bool:
    return b"%PDF-" in content[:1024] and not _XML_START.match(content)


def attached_dccs(pdf: bytes) -> list[bytes]:
    """Each different one. An object that a later update replaced does not count."""
    found: dict[int, bytes] = {}
    unpacked = 0
    for number, dictionary, packed in _streams(pdf):
        found.pop(number, None)
        if not _XML_START.match(_unpack(dictionary, packed, 256).replace(b"\0", b"")):
            continue
        content = _unpack(dictionary, packed, MOST_XML_MEGABYTES * 2**20 + 1)
        if (unpacked := unpacked + len(content)) > _MOST_UNPACKED:
            raise InputError(f"its XML unpacks to over {_MOST_UNPACKED >> 20} MB, the limit.")
        if _DCC_ROOT.search(content[: 2**16].replace(b"\0", b"")):
            found[number] = content
    return list(dict.fromkeys(found.values()))


def the_attached_dcc(pdf: bytes) -> bytes:
    found = attached_dccs(pdf)
    if len(found) > 1:
        raise InputError(
            f"{len(found)} different DCCs are attached to it. Save the right one from a PDF "
            "viewer, and use that file."
        )
    if not found and b"/Encrypt" in pdf:
        raise InputError("it is encrypted. Save its DCC from a PDF viewer, and use that file.")
    if not found:
        raise InputError("no DCC is attached to it. Ask the laboratory for the XML file.")
    return found[0]


def _streams(pdf: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The object number, dictionary and stored bytes of each."""
    position = 0
    for _ in range(MOST_STREAMS):
        if not (start := _START.search(pdf, position)):
            return
        begin = start.end()
        heads = list(_OBJECT.finditer(pdf, max(position, begin - _LONGEST_DICTIONARY), begin))
        dictionary = pdf[heads[-1].end() : begin] if heads else b""
        length = _LENGTH.search(dictionary)
        end = begin + int(length[1]) if length else begin
        if not pdf[end : end + 16].lstrip().startswith(b"endstream"):
            end = pdf.find(b"endstream", begin)
        if end < 0:
            return
        if heads:
            yield int(heads[-1][1]), dictionary, pdf[begin:end]
        position = end
    raise InputError(f"it holds more than {MOST_STREAMS} streams, which is the limit.")


def _unpack(dictionary: bytes, content: bytes, most: int) -> bytes:
    """Nothing, if the stream is damaged."""
    filters = _FILTER.findall(dictionary)[:3]
    if filters.count(b"Flate") > 1 or b"Flate" in filters[:-1]:
        return b""
    try:
        for name in filters:
            if name == b"Flate":
                content = zlib.decompressobj().decompress(content, most)
            elif name == b"ASCII85":
                digits = b"".join(content[: 8 * most].partition(b"~>")[0].split())
                content = base64.a85decode(digits.removeprefix(b"<~"))
            else:
                content = bytes.fromhex(content.partition(b">")[0].decode("ascii"))
    except (zlib.error, ValueError):
        return b""
    return content[:most]
