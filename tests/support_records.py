"""Stored sessions, and what is done with them on the Records page by clicks and keys."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton
from support_equipment import click_row, select
from support_window import answer, choose_path, click, dialog, pick, rows_of, type_in, until

from metrobench.app.files import write_examples
from metrobench.app.window.pages.records.adoption import ChangesDialog
from metrobench.recording.files import open_session
from metrobench.recording.saving import save_session
from support import SHORT_VI, edit, simulate

_recorded = []


@pytest.fixture(name="stored")
def stored_fixture(examples, tmp_path_factory):
    """A short V/I session as vi.h5, among the examples. It is measured only once."""
    if not _recorded:
        folder = tmp_path_factory.mktemp("recorded")
        write_examples(folder)
        sequence = folder / "sequences" / "vi-reversal.toml"
        edit(sequence, "steps.0.settings", **SHORT_VI | {"cycles": 5})
        simulate(sequence)
        _recorded.append(sequence.with_name("0.h5"))
    return Path(shutil.copy(_recorded[0], "vi.h5"))


def variant(source, name, header=None, **run_fields):
    """A validly sealed copy with other fields, such as header={"simulated": False}."""
    session = open_session(source)
    runs = tuple(replace(run, **run_fields) for run in session.runs)
    changed = replace(session, header=replace(session.header, **header or {}), runs=runs)
    save_session(Path(name), changed)
    return Path(name)


def settled(window):
    """The Records page, once it has all its answers."""
    until(lambda: not window.records.busy)
    return window.records


def find(window, text="", part="Sessions"):
    """Searches one of the page's tabs. Returns the rows; the first is chosen."""
    window.show_page(page := window.records)
    if page.outcome.back.isVisible():
        click(page.outcome.back)
    index = [page.tabs.tabText(n) for n in range(page.tabs.count())].index(part)
    QTest.mouseClick(page.tabs, Qt.MouseButton.LeftButton, pos=page.tabs.tabRect(index).center())
    type_in(page.search, text)
    if (table := settled(window).lists[part]).rowCount():
        click_row(table, 0)
    settled(window)
    return rows_of(table)


def final_table(window):
    """The rows of the job or session in view, each by its headings."""
    until(window.records.isVisible)
    panel = settled(window).outcome
    return [dict(zip(panel.outcome.headings, row, strict=True)) for row in rows_of(panel.table)]


def certificate_dialog(window, button=None):
    """By the Certificate… button of Watch or Replay, or by default that of Records."""
    click(button or settled(window).outcome.certificate)
    certificates = window.records.certificates
    until(lambda: certificates.dialog and certificates.dialog.is_open)
    return previewed(certificates.dialog)


def previewed(shown):
    until(lambda: shown.shown)
    return shown


def issue(window, shown, key=None, password=""):
    """Signs with a `key` file, if one is given. Returns the number, and the PDF's path."""
    if key:
        pick(shown.form.signing.kind, "Signed with a key file")
        if shown.form.signing.file.text() != str(key):
            click(shown.form.signing.choose)
            choose_path(window, key)
    assert not previewed(shown).shown.problem
    folder = shown.basis.lab.with_name("certificates")
    click(shown.issue)
    if key:
        answer(window, "Password", "Sign and issue", password)
    number = dialog(window, "is issued").windowTitle().split()[1]
    answer(window, "is issued", "Close")
    return number, folder / f"{number}.pdf"


def certify(window, text, key=None, password="", justification=""):
    """The newest job or session that a search for `text` finds. Returns as `issue` does."""
    assert find(window, text)
    shown = certificate_dialog(window)
    if shown.shown.flags:
        type_in(shown.form.justification, justification)
    return issue(window, shown, key, password)


def changes_dialog(window):
    return until(lambda: [one for one in window.findChildren(ChangesDialog) if one.isVisible()])[0]


def take_changes(window, shown):
    """Returns each field that has changed, with its old and its new text."""
    until(shown.take.isEnabled)
    changes = {field: (old, new) for field, old, new in rows_of(shown.table)}
    click(shown.take)
    answer(window, "has its new data", "Close")
    return changes


def adopt(window, standard):
    """Its newest result. Returns as `take_changes` does."""
    assert find(window, standard, "Standards")
    click(window.records.history.adopt)
    return take_changes(window, changes_dialog(window))


def offer_dcc(window, name, path):
    """For a standard or a meter under Equipment."""
    select(window, name)

    def found():
        buttons = window.equipment.details.findChildren(QPushButton)
        return [one for one in buttons if one.isVisible() and "(DCC)" in one.text()]

    click(until(found)[0])
    choose_path(window, path)


def take_dcc(window, name, path, *results):
    """`results` are the places in the list to tick, where there is a choice."""
    offer_dcc(window, name, path)
    shown = changes_dialog(window)
    for place in results:
        shown.offers.setCurrentRow(place)
        QTest.keyClick(shown.offers, Qt.Key.Key_Space)
    return take_changes(window, shown)
