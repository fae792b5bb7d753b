"""Setting up a laboratory on the Equipment page, by clicks and keys."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QCheckBox
from support_window import answer, click, pick, rows_of, type_in, until

from metrobench.app.window.widgets.basic import Choice

LABORATORY = {
    "name": "Volta Test Laboratory",
    "address": "2 Test Road\n11111 Test Town",
    "country": "TR",
    "traceability": "Traceable to the SI through the national institute.",
    "authoriser.name": "The laboratory's head",
}
ULCA = {
    "calibrated": "2026-03-02",
    "transresistance": ("1.00002 Gohm", "1 ppm", "2"),
    "sign": "−1",
    "input_range": "5 nA",
    "input_resistance": ("3 ohm", "3 ohm", "2"),
    "reference_temperature": "23 C",
    "temperature_coefficient": ("0.2 ppm/K", "0.1 ppm/K", "2"),
    "drift": ("-1 ppm/year", "1 ppm/year", "2"),
    "temperature": ("23.5 C", "0.3 K", "2"),
}


def click_row(table, number):
    table.scrollToItem(table.item(number, 0))
    middle = table.visualItemRect(table.item(number, 0)).center()
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=middle)


def turn_to(window, title):
    """One of the Equipment page's tabs."""
    window.show_page(window.equipment)
    tabs = window.equipment.tabs
    index = [tabs.tabText(n) for n in range(tabs.count())].index(title)
    QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(index).center())
    return window.equipment


def select(window, name):
    """Returns a function that gives the texts of the item's row."""
    is_standard = name in window.workspace.bench.tables("standards")
    table = turn_to(window, "Standards" if is_standard else "Instruments").table
    click_row(table, number := [row[0] for row in rows_of(table)].index(name))
    return lambda: table.texts(number)


def field(window, *key):
    return next(form for form in window.equipment.details.forms if form.has(*key)).editor(*key)


def fill(window, values):
    """A key may have dots. A tuple is a value, its expanded uncertainty and its k."""
    for key, text in values.items():
        editor = field(window, *key.split("."))
        if isinstance(text, tuple):
            for entry, part in zip((editor.value, editor.spread, editor.k), text, strict=False):
                type_in(entry, part)
        elif isinstance(editor, Choice):
            plain = [option.replace("−", "-") for option in editor.options]
            wanted = text.replace("−", "-")
            fitting = (n for n, one in enumerate(plain) if one == wanted or f"({wanted})" in one)
            pick(editor, editor.options[next(fitting)])
        elif isinstance(editor, QCheckBox):
            editor.setChecked(text)
        else:
            type_in(editor, text)


def set_up_laboratory(window):
    """From the first start to the laboratory's form."""
    page = window.equipment
    click(page.welcome.set_up)
    until(lambda: window.workspace.bench.loaded and page.section == "laboratory")
    return page


def fill_laboratory(window, values=LABORATORY):
    turn_to(window, "Laboratory")
    fill(window, values)


def add_instrument(window, model, link=None, values=None, **address):
    """`address` has the link's fields, such as host, port and number. Returns its name."""
    page = turn_to(window, "Instruments")
    click(page.add)
    picker = page.pickers["instruments"]
    click_row(picker.table, [offer.name for offer in picker.shown].index(model))
    if link:
        pick(page.details.link.kind, link)
    for key, text in address.items():
        type_in(page.details.link.forms[0].editor(key), str(text))
    fill(window, values or {})
    return page.name


def add_standard(window, kind, name, values=None):
    page = turn_to(window, "Standards")
    click(page.add)
    picker = page.pickers["standards"]
    click_row(picker.table, [offer.name for offer in picker.shown].index(kind))
    answer(window, "Add a standard", "Add", name)
    fill(window, values or {})


def type_room(window, temperature=("23 C", "0.5 K", "2"), **others):
    turn_to(window, "Room")
    fill(window, {"temperature": temperature, **others})


def read_by_test(window):
    """Tests the selected instrument. Returns its reading, which a source lacks."""
    page = window.equipment
    click(page.test.test)
    tested = until(lambda: page.tests.outcome(page.name))
    assert not tested.contact.problem
    return page.test.reading.text()


def problems(window):
    """What the page finds wrong, once its check has caught up."""
    bar = window.equipment.problems
    until(lambda: window.workspace.check and not bar.finder.busy)
    return [bar.text_of(problem) for problem in bar.found]


def save_equipment(window):
    window.show_page(window.equipment)
    click(window.equipment.save)
    until(lambda: not window.workspace.equipment_modified and not window.workers.files.busy)
