"""No page, form, menu or dialog shows TOML, an option of a command, or an internal key."""

import shutil

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QTabBar
from support_equipment import set_up_laboratory
from support_window import ended, jargon_in, open_sequence, replayed, start, unfold, until

from metrobench.app.certificates.details import Laboratory, Order
from metrobench.app.jobs import Failure
from metrobench.app.window.forms.form import Form
from metrobench.app.window.state.file_shapes import rows_of
from metrobench.app.window.state.values import Values
from metrobench.app.window.widgets import dialogs
from metrobench.procedures.bench import BenchFile
from metrobench.procedures.catalogue import all_procedures, all_specs


def found_in(window, widget):
    unfold(widget)
    return jargon_in(widget, window.workspace.items)


def on_every_page(window):
    """With each of a page's own tabs."""
    found = []
    for index in range(window.header.pages.count()):
        window.header.pages.setCurrentIndex(index)
        until(lambda: not window.workers.files.busy)
        page = window.pages.currentWidget()
        found += found_in(window, page)
        for tabs in (bar for bar in page.findChildren(QTabBar) if bar.isVisible()):
            for number in range(tabs.count()):
                QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(number).center())
                found += found_in(window, page)
    return list(dict.fromkeys(found + jargon_in(window, window.workspace.items)))


def test_the_walker_finds_each_kind_of_jargon(qapp):
    jargon = ("in TOML", "Give --order", "Raise noise_floor", "untitled", 'name = "x"')
    for text in jargon:
        shown = QLabel("Fine, on dmm_a in /lab/my_data/x.h5")
        assert jargon_in(shown, {"dmm_a"}) == []
        shown.setToolTip(text)
        assert jargon_in(shown, {"dmm_a"}) == [text]


def test_pages_and_menus_before_and_after_a_run(window):
    assert on_every_page(window) == []
    window.show_page(window.run)
    path = start(window)
    assert ended(window) == "finished"
    replayed(window, path)
    assert on_every_page(window) == []


def test_a_laboratory_that_has_nothing_yet(new_window, examples):
    for folder in ("sequences", "benches"):
        shutil.rmtree(examples / folder)
    window = new_window()
    found = on_every_page(window)
    window.show_page(window.equipment)
    set_up_laboratory(window)
    until(lambda: window.workspace.check)
    assert found + on_every_page(window) == []


def test_the_forms_of_every_procedure_with_their_complaints(window):
    run, found = window.run, []
    window.new_sequence()
    found += found_in(window, window)
    for step in (*({"procedure": name} for name in all_procedures()), {"wait": {}}):
        run.add_step(step)
        until(lambda: window.workspace.check)
        found += found_in(window, run)
        if "procedure" in step:
            run.remove.click()
    run.options.click()
    for key in ("autocal", "notify"):
        run.forms["Sequence"].editor(key).switch.click()
    until(lambda: window.workspace.check)
    assert found + found_in(window, run) == []


def test_the_forms_of_every_kind_of_item_and_file(window, examples):
    open_sequence(window, examples / "sequences" / "vi-reversal.toml")
    found = []
    for model in (*all_specs().values(), BenchFile, Laboratory, Order):
        rows = rows_of(model)
        lists = [k for k in rows if [one.kind for one in rows[k].shape.inner] == ["table"]]
        form = Form(model, Values({key: [{}] for key in lists}), (), window.workspace.items)
        found += found_in(window, form)
    assert found == []


def test_the_dialogs_that_the_menus_open(window):
    found, opened = [], 0
    window.workspace.sequence.set(("name",), "Changed")
    failure = Failure("Raise gain_readings, or give --out and `metrobench resume`.")
    steps = [lambda: dialogs.show_failure(window, "It failed", failure), window.close]
    asking = ("Keys and mouse", "About metrobench", "New sequence")
    steps += [
        a.trigger for name, a in window.menus.actions.items() if name in asking or "…" in name
    ]
    for step in steps:
        step()
        until(lambda: not window.workers.files.busy)
        QApplication.processEvents()
        for dialog in (one for one in window.findChildren(QDialog) if one.isVisible()):
            found += found_in(window, dialog)
            opened += 1
            dialog.close()
    assert opened >= 6
    assert found == []
