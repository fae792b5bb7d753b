"""A stranger's XML as a tree: within limits, and with nothing fetched or expanded."""

from pathlib import Path
from typing import Any

from lxml.etree import XMLParser, XMLSyntaxError, fromstring, iterwalk

from ..errors import InputError
from ..text import read_bytes

DCC = "{https://ptb.de/dcc}"
SI = "{https://ptb.de/si}"
DS = "{http://www.w3.org/2000/09/xmldsig#}"
ROOT = f"{DCC}digitalCalibrationCertificate"
MOST_FILE_MEGABYTES = 50
MOST_XML_MEGABYTES = 10
DEEPEST = 64
_TOO_DEEP = f"its elements are nested more than {DEEPEST} deep, which is the limit."
_HAS_DOCTYPE = "it has a DOCTYPE, which no DCC has. Entities and DTDs are not read."

Element = Any


class MalformedError(InputError):
    """The bytes are not XML."""


def read_file(path: Path, most_megabytes: int = MOST_FILE_MEGABYTES) -> bytes:
    content = read_bytes(path, most_megabytes * 2**20 + 1)
    if len(content) > most_megabytes * 2**20:
        raise InputError.at(f"it is larger than {most_megabytes} MB, which is the limit.", path)
    return content


def parse(xml: bytes, keep_comments: bool = False) -> Element:
    """The root. Without its comments, a number that one of them splits is whole again."""
    if len(xml) > MOST_XML_MEGABYTES * 2**20:
        raise InputError(f"its XML is larger than {MOST_XML_MEGABYTES} MB, which is the limit.")
    parser = XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=not keep_comments,
        remove_pis=not keep_comments,
    )
    try:
        root = fromstring(xml.lstrip(b" \t\r\n"), parser)
    except XMLSyntaxError as error:
        if "depth" in str(error):
            raise InputError(_TOO_DEEP) from None
        if b"<!DOCTYPE" in xml and b"<!ENTITY" in xml:
            raise InputError(_HAS_DOCTYPE) from None
        raise MalformedError(f"it is not well-formed XML ({error.msg}).") from None
    if root.getroottree().docinfo.doctype:
        raise InputError(_HAS_DOCTYPE)
    depth = 0
    for event, _ in iterwalk(root, events=("start", "end")):
        depth += 1 if event == "start" else -1
        if depth > DEEPEST:
            raise InputError(_TOO_DEEP)
    return root
