"""The fixed text of a certificate: English, or what a laboratory's file puts in its place."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ...analysis.errors import suggest
from ...analysis.fields import Model
from ...analysis.toml_file import TomlFile
from ...procedures.catalogue import all_procedures
from ..files import write_output
from .details import Text
from .english import TERMS, TEXTS

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_LONGEST, _MOST_TERMS = 4000, 2000
_HEAD = """\
The fixed text of a certificate. Translate what stands on the right of each =, and keep every
{placeholder}. A line that you remove stays English. Name this file in the laboratory file:
wording = "wording.toml"\
"""


def _language(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise ValueError(f'{text!r} is no ISO 639-1 code. Write two letters, such as "de".')
    return text.lower()


class Wording(Model):
    language: Annotated[str, AfterValidator(_language)] = "en"
    """Its two letters by ISO 639-1."""
    decimal_mark: Literal[".", ","] = "."
    """For the figures in the PDF's tables."""
    text: dict[str, Text] = Field(default_factory=dict)
    methods: dict[str, Text] = Field(default_factory=dict)
    """The description of each procedure."""
    terms: dict[str, Text] = Field(default_factory=dict, max_length=_MOST_TERMS)
    """What replaces each English word, phrase or flag that a procedure brings."""

    def __call__(self, key: str, /, **values: object) -> str:
        """A placeholder is filled once, so braces in a customer's text stay as they are."""
        written = self.text.get(key, TEXTS[key])
        return _PLACEHOLDER.sub(lambda found: str(values[found[1]]), written)

    def term(self, english: str) -> str:
        return self.terms.get(english, english)

    def heading(self, english: str) -> str:
        term = self.term(english)
        return term[:1].upper() + term[1:]

    def phrases(self, english: str) -> str:
        """With each known term in it replaced, the longest first."""
        known = sorted((term for term in self.terms if term in english), key=len, reverse=True)
        if not known:
            return english
        pattern = rf"(?<![\w-])(?:{'|'.join(map(re.escape, known))})(?![\w-])"
        return re.sub(pattern, lambda found: self.terms[found[0]], english)

    def figure(self, text: str) -> str:
        return re.sub(r"(?<=\d)\.(?=\d)", self.decimal_mark, text)

    def span(self, start: object, end: object) -> str:
        return str(start) if start == end else self("from_to", start=start, end=end)


def read_wording(path: Path) -> Wording:
    file = TomlFile.read(path)
    wording = file.validate(Wording, file.data)
    for table, known in (("text", TEXTS), ("methods", all_procedures()), ("terms", None)):
        for key, text in getattr(wording, table).items():
            if known is not None and key not in known:
                raise file.error((table, key), f"unknown key. {suggest(key, known)}")
            if not key or not 0 < len(text) <= _LONGEST:
                message = f"give a text of 1 to {_LONGEST} characters, or remove the line."
                raise file.error((table, key), message)
    for key, text in wording.text.items():
        needed = set(_PLACEHOLDER.findall(TEXTS[key]))
        if set(_PLACEHOLDER.findall(text)) != needed or re.search(
            "[{}]", _PLACEHOLDER.sub("", text)
        ):
            names = " and ".join(f"{{{name}}}" for name in sorted(needed))
            wanted = f"{names}, and no other placeholder" if needed else "no placeholder"
            raise file.error(("text", key), f"this text must have {wanted} in braces.")
    return wording


def write_english(path: Path) -> None:
    """For a laboratory to translate."""
    import tomlkit

    procedures = sorted(all_procedures().items())
    english = {
        "language": "en",
        "decimal_mark": ".",
        "text": TEXTS,
        "methods": {name: one.description for name, one in procedures if one.description},
        "terms": {term: term for term in (*(one.title for _, one in procedures), *TERMS)},
    }
    head = "".join(f"# {line}\n" for line in _HEAD.splitlines())
    write_output(path, head + tomlkit.dumps(english))
