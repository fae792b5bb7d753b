"""The manual's pages and pictures: docs/ in a checkout, and a package of its own in a wheel."""

import posixpath
import re
from dataclasses import dataclass
from pathlib import Path

from ....analysis.errors import InputError

_BESIDE_THE_PARTS = Path(__file__).parents[3]
FOLDER = next(
    (folder for name in ("manual", "docs") if (folder := _BESIDE_THE_PARTS / name).is_dir()),
    _BESIDE_THE_PARTS / "manual",
)
_PICTURE = re.compile(r"!\[[^\]]*\]\(([^)\s]+)\)")
_TITLE = re.compile(r"^# (.+)", re.MULTILINE)
_FIRST = "window.md"


@dataclass(frozen=True)
class ManualPage:
    name: str
    anchor: str
    text: str
    pictures: dict[str, bytes]
    """By the address that the text gives."""


@dataclass(frozen=True)
class Topic:
    name: str
    title: str
    words: str


def anchor_of(heading: str) -> str:
    """As links to a heading spell it."""
    return re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")


def topics() -> list[Topic]:
    """The window's own page, then the procedures', then the rest by title."""
    found = []
    for path in FOLDER.rglob("*.md"):
        text, name = path.read_text("utf-8"), path.relative_to(FOLDER).as_posix()
        title = match[1].replace("`", "") if (match := _TITLE.search(text)) else path.stem
        found.append(Topic(name, title, text.casefold()))
    return sorted(found, key=lambda t: (t.name != _FIRST, "procedures/" not in t.name, t.title))


def procedure_place(procedure: str) -> str:
    """A variant, such as "pjvs-margins" or "power-coefficient", is on its family's page."""
    method, _, last = procedure.rpartition("-")
    names = (f"procedures/{name}.md" for name in (procedure, method, f"{last}s"))
    return next((name for name in names if _file(name)), "")


def page(place: str, procedure: str = "") -> ManualPage:
    """The procedure's page if it has one, or else `place`: a name, perhaps with "#heading"."""
    name, _, anchor = (procedure_place(procedure) or place).partition("#")
    if not (path := _file(name)) or path.suffix not in (".md", ".py", ".toml"):
        raise InputError(f"{name} is no page of the manual that is installed here.")
    text = path.read_text("utf-8")
    if path.suffix != ".md":
        return ManualPage(name, "", f"# {path.name}\n\n````\n{text}````\n", {})
    files = {link: _file(linked(name, link)) for link in _PICTURE.findall(text)}
    return ManualPage(
        name, anchor, text, {k: file.read_bytes() for k, file in files.items() if file}
    )


def linked(name: str, link: str) -> str:
    """The place that a link on the page `name` leads to."""
    if link.startswith("#"):
        return name + link
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), link))


def _file(name: str) -> Path | None:
    path = (FOLDER / name).resolve()
    return path if path.is_relative_to(FOLDER.resolve()) and path.is_file() else None
