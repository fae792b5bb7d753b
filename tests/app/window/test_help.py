"""Help opens the manual where the operator is."""

import re
import tomllib
from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget
from support_window import click, replayed, type_in, until

from metrobench.analysis.errors import InputError
from metrobench.app.window.backend import manual
from metrobench.app.window.pages.page import Page
from metrobench.procedures.catalogue import all_procedures

ROOT = Path(__file__).parents[3]
RED = b'<svg xmlns="http://www.w3.org/2000/svg" width="40" height="20">'
RED += b'<rect width="40" height="20" fill="red"/></svg>'


def test_every_page_has_its_place_and_f1_opens_it(window):
    for page in (widget for widget in window.findChildren(QWidget) if isinstance(widget, Page)):
        found = manual.page(page.manual)
        headings = re.findall(r"^#+ (.+)", found.text, re.MULTILINE)
        assert found.anchor in ("", *map(manual.anchor_of, headings)), page.manual

    def helped(name):
        window.activateWindow()
        until(window.isActiveWindow)
        QTest.keyClick(window, Qt.Key.Key_F1)
        until(lambda: (shown := window.menus.manual) and shown.page and shown.page.name == name)
        return window.menus.manual

    window.show_page(window.compare)
    shown = helped("window.md")
    assert shown.page.anchor == "compare"
    assert shown.text.verticalScrollBar().value() > 0
    shown.text.anchorClicked.emit(QUrl("tables.md#inspect"))
    until(lambda: shown.page.name == "tables.md")
    click(shown.back)
    until(lambda: shown.page.name == "window.md")
    type_in(shown.search, "Mandel-Paule")
    until(lambda: 0 < shown.contents.count() < 6)
    replayed(window, ROOT / "tests" / "released" / "sessions" / "pjvs-margins.h5")
    helped("procedures/pjvs.md")
    shown.text.pictures = {"a.svg": RED}
    assert shown.text.loadResource(0, QUrl("a.svg")).pixelColor(5, 5).name() == "#ff0000"


def test_every_procedure_and_picture_is_in_the_packaged_manual():
    assert all(map(manual.procedure_place, all_procedures()))
    tools = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    assert ROOT / tools["package-dir"]["metrobench.manual"] == manual.FOLDER
    for topic in manual.topics():
        page = manual.page(topic.name)
        assert set(re.findall(r"!\[.*?\]\((.*?)\)", page.text)) == set(page.pictures)
        for name in (topic.name, *page.pictures):
            assert f"*{Path(name).suffix}" in tools["package-data"]["*"]
    with pytest.raises(InputError, match="no page of the manual"):
        manual.page("../README.md")
