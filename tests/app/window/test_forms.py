"""Every key of every file has an editor, and a form loses nothing."""

import tomllib
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import pytest
from pydantic import Field
from PySide6.QtCore import QDate, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support_window import JARGON, click, jargon_in, pick, type_in, unfold

from metrobench.analysis.fields import TYPED, Advanced, Model, Ohms, Uncertain, Unit, Volts
from metrobench.app.certificates.details import Laboratory, Order
from metrobench.app.files import EXAMPLES
from metrobench.app.window.forms.editors import KeptEditor
from metrobench.app.window.forms.form import Form
from metrobench.app.window.forms.pacing import pace
from metrobench.app.window.forms.rows import Row
from metrobench.app.window.forms.step import StepForm, SweptForm, WaitForm
from metrobench.app.window.state.documents import Document
from metrobench.app.window.state.field_shapes import spec_of
from metrobench.app.window.state.file_shapes import rows_of
from metrobench.app.window.widgets.basic import Scrolled
from metrobench.procedures.bench import BenchFile
from metrobench.procedures.catalogue import all_procedures, all_specs
from metrobench.procedures.equipment.resistor import ResistorSpec
from metrobench.procedures.sequences.tables import SequenceFile

pytestmark = pytest.mark.usefixtures("qapp")


def document_of(text):
    document = Document()
    document.load(Path("any.toml"), text)
    return document


def items_of(bench):
    return bench.tables("instruments") | bench.tables("standards")


@pytest.fixture
def shown(qtbot):
    def show(form):
        qtbot.addWidget(area := Scrolled())
        areas.append(area)
        area.hold(form)
        area.resize(640, 700)
        area.show()
        area.activateWindow()
        qtbot.waitUntil(area.isActiveWindow)
        pace().finish()
        QApplication.processEvents()
        return form

    areas = []
    return show


def test_every_key_of_every_file_has_a_typed_editor_and_plain_words():
    items = items_of(document_of((EXAMPLES / "benches" / "overnight.toml").read_text("utf-8")))
    # These have forms of their own, by the item's kind or the step's procedure.
    elsewhere = {"BenchFile.instruments", "BenchFile.standards"}
    elsewhere |= {f"StepTable.{key}" for key in ("settings", "roles", "sweep")}
    seen, untyped, texts = set(), [], []

    def walk(name, shape):
        if shape.kind == "any":
            untyped.append(name)
        elif shape.kind == "table":
            walk_model(shape.options[0])
        elif shape.keys:
            walk_entries(name, shape.keys(items))
        else:
            for inner in shape.inner:
                walk(name, inner)

    def walk_entries(owner, entries):
        for key, entry in entries.items():
            texts.extend((entry.title, entry.help))
            if f"{owner}.{key}" not in elsewhere:
                walk(f"{owner}.{key}", entry.shape)

    def walk_model(model):
        if model not in seen:
            seen.add(model)
            assert {field.alias or k for k, field in model.model_fields.items()} - {
                "from_scale",
                "measured",
            } <= {*rows_of(model)}
            walk_entries(model.__name__, rows_of(model))

    procedures = [model for p in all_procedures().values() for model in (p.setup, p.settings)]
    for model in (BenchFile, SequenceFile, Laboratory, Order, *all_specs().values(), *procedures):
        walk_model(model)
    assert len(seen) > 40
    assert untyped == []
    own = [text for text in texts if not any(f"({name})" in text for name in items)]
    assert [text for text in own if JARGON.search(text)] == []


def forms_of(path, document, seen):
    if path.parent.name == "benches":
        items = items_of(document)
        keys = [key for key in rows_of(BenchFile) if key not in ("instruments", "standards")]
        yield Form(BenchFile, document, (), items, keys)
        for section in ("instruments", "standards"):
            for name, table in document.tables(section).items():
                if table not in seen:
                    seen.append(table)
                    yield Form(spec_of(table), document, (section, name), items)
    elif path.parent.name == "sequences":
        items = items_of(document_of((path.parent / document.get(("bench",))).read_text("utf-8")))
        yield Form(SequenceFile, document, (), items, rows_of(SequenceFile).keys() - {"steps"})
        for index, step in enumerate(document.get(("steps",))):
            place, procedure = ("steps", index), all_procedures().get(step.get("procedure"))
            yield StepForm(procedure, document, place, items, {})
            if procedure:
                yield SweptForm(procedure.settings, document, (*place, "settings"), items)
                yield SweptForm(procedure.setup, document, (*place, "roles"), items)
            else:
                yield WaitForm(document, (*place, "wait"), items)
    else:
        yield Form(Laboratory if path.stem == "laboratory" else Order, document, (), {})


def open_stated(editor, value):
    """Makes the editor of every value that the file states."""
    assert not isinstance(editor, KeptEditor), value
    if hasattr(editor, "row_of") or hasattr(editor, "held"):
        for key in value.keys() & getattr(editor, "entries", value).keys():
            open_stated(editor.part(key), value[key])
    elif hasattr(editor, "cards"):
        open_stated(editor.part(0), value[0])


def test_every_example_opens_in_the_forms_and_no_byte_changes():
    seen = []
    paths = [*EXAMPLES.glob("benches/*.toml"), *EXAMPLES.glob("sequences/*.toml")]
    for path in (
        *paths,
        EXAMPLES / "laboratory.toml",
        *EXAMPLES.rglob("order*.toml"),
        *EXAMPLES.glob("orders/*.toml"),
    ):
        document = document_of(text := path.read_text("utf-8"))
        for form in forms_of(path, document, seen):
            stated = {key: form.read(key) for key in form.fields.entries}
            open_stated(form.fields, {k: v for k, v in stated.items() if v is not None})
            pace().finish()
            assert form.problems == [], path.name
        assert document.text == text, path.name


def test_a_unit_moves_to_the_list_and_nothing_else_moves(shown):
    document = document_of('nominal = "1 kohm"  # as marked\n')
    form = shown(Form(ResistorSpec, document, (), {}))
    nominal = form.editor("nominal")
    assert (nominal.number.text(), nominal.unit.currentText()) == ("1", "kΩ")
    nominal.setFocus()

    def layout():
        QTest.qWait(1)
        return [
            (row.title, row.mapTo(form, QPoint()), row.size()) for row in form.findChildren(Row)
        ]

    before = layout()
    for text in ("1,000", "1 MOHM", "a very long entry that is no number of any kind", "-1", ""):
        type_in(nominal, text)
        assert form.note("nominal").startswith("✗")
        assert (layout(), QApplication.focusWidget()) == (before, nominal.number)
        with pytest.raises(ValueError, match="nominal"):  # the older value is not in force
            ResistorSpec.model_validate(tomllib.loads(document.text), context=TYPED)
    type_in(nominal, "1,0400 G")
    assert document.text == 'nominal = "1.0400 GΩ"  # as marked\n'
    QTest.keyClick(nominal.number, Qt.Key.Key_Tab)
    assert (nominal.number.text(), nominal.unit.currentText()) == ("1.0400", "GΩ")
    pick(nominal.unit, "MΩ")
    assert (document.get(("nominal",)), form.problems) == ("1.0400 MΩ", [])

    due = form.editor("due")
    type_in(due, "03/04/2026")
    assert "3 April" in form.note("due")
    type_in(due, "14.03.2026")
    assert document.get(("due",)) == date(2026, 3, 14)
    click(due.picker)
    due.calendar.clicked.emit(QDate(2027, 1, 2))
    assert document.get(("due",)) == date(2027, 1, 2)
    type_in(due, "")
    assert "due" not in document.text


class Odd(Model):
    grid: list[list[Volts]] = Field(default_factory=list)
    known: list[Annotated[Uncertain, Unit("Ω")]] = Field(default_factory=list)
    loads: dict[str, Ohms] = Field(default_factory=dict)
    level: Volts | Literal["auto"] = "auto"
    extra: dict[str, Any] = Field(default_factory=dict)
    pair: tuple[Volts, int] | None = None
    sides: tuple[Literal["a", "b", "c"], ...] = ("a",)
    rare: Advanced[Volts] = 1.0
    rarer: Advanced[Volts] = 1.0


class Long(Model):
    levels: tuple[Volts, ...] = ()
    first: Volts = 1.0
    second: Volts = 1.0
    last: Volts = 1.0


def test_a_long_form_comes_over_several_turns_and_loses_nothing_meanwhile(shown):
    levels = [f"{n} V" for n in range(1, 11)]
    document = document_of(f'levels = {levels}\nsecond = "2 V"\n')
    form = Form(Long, document, (), {})
    table = form.editor("levels")
    assert len(table.rows) < 10 and "second" not in form.fields.rows
    type_in(table.rows[0], "7")
    type_in(form.editor("last"), "3")
    written = {"levels": ["7 V", *levels[1:]], "second": "2 V", "last": "3 V"}
    assert tomllib.loads(document.text) == written
    shown(form)
    assert (len(table.rows), table.more.isVisible()) == (10, False)
    form.editor("first").setFocus()
    for _ in range(4):  # a number and its unit, twice
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
    assert QApplication.focusWidget() is form.editor("last").number
    assert tomllib.loads(document.text) == written


def test_a_plug_ins_odd_types_get_editors(shown):
    document = document_of('rarer = "2 V"\n')
    form = shown(Form(Odd, document, (), {}))
    assert ("rare" in form.fields.rows, form.fields.rows["rarer"].isVisible()) == (False, True)
    form.show_refusal(("rare",), "is beyond noise_floor.")
    assert form.fields.rows["rare"].note.text() == "✗ Is beyond “Noise floor”."
    first = form.editor("grid", 0, 0)
    QApplication.clipboard().setText("Level [mV]\n1\n2,5\n")
    QTest.keyClick(first.number, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    click(form.editor("grid").add)
    type_in(form.editor("grid", 1, 0), "3")
    type_in(form.editor("known", 0).value, "1k")
    type_in(form.editor("known", 0).spread, "2")
    type_in(form.editor("loads").name, "cable")
    click(form.editor("loads").add)
    type_in(form.editor("loads", "cable"), "1T")
    pick(form.editor("level").kind, "Quantity in V")
    type_in(form.editor("level"), "4 v")
    pick(form.editor("extra", "count").kind, "Number")
    type_in(form.editor("extra", "count"), "7")
    type_in(form.editor("pair", 0), "5")
    assert form.note("pair") == "✗ Fill in all of these, or none."
    type_in(form.editor("pair", 1), "6")
    for side in "ca":
        form.editor("sides", side).click()
    assert form.problems == []
    assert tomllib.loads(document.text) == {
        "rarer": "2 V",
        "grid": [["1 mV", "2.5 mV"], ["3 V"]],
        "known": [{"value": "1 kΩ", "U": "2 ppm", "k": 2}],
        "loads": {"cable": "1 TΩ"},
        "level": "4 V",
        "extra": {"count": 7},
        "pair": ["5 V", 6],
        "sides": ["c"],
    }
    unfold(form)
    assert jargon_in(form) == []


def test_a_long_column_is_pasted_into_the_middle_of_a_table(shown):
    document = document_of('grid = [["1 kV", "2 kV", "3 kV"]]\n')
    table = shown(Form(Odd, document, (), {}, ["grid"])).editor("grid", 0)
    QApplication.clipboard().setText("\n".join([*map(str, range(40)), "5 mV", "7", "7"]))
    QTest.keyClick(table.rows[1].number, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    expected = ["1 kV", *(f"{n} kV" for n in range(40)), "5 mV", "7 kV", "7 kV", "3 kV"]
    assert document.get(("grid", 0)) == expected
    assert [table.part(n).text() for n in range(len(expected))] == expected
    assert document.get(("grid", 0)) == expected


def test_the_tab_key_goes_down_the_form_also_after_rows_were_added(shown):
    form = shown(Form(Odd, document_of(""), (), {}, ["grid", "pair", "rare"]))
    type_in(form.editor("grid", 0, 0), "1")
    click(form.editor("grid", 0).add)
    form.editor("rare")
    QTest.qWait(20)
    form.editor("grid").setFocus()
    visited = []
    while (focus := QApplication.focusWidget()) not in visited and form.isAncestorOf(focus):
        visited.append(focus)
        QTest.keyClick(focus, Qt.Key.Key_Tab)
    members = (("grid", 0, 0), ("grid", 0, 1), ("pair", 0), ("rare",))
    assert [visited.index(form.editor(*key).number) for key in members] == [0, 3, 10, 14]


def test_what_a_form_cannot_show_is_kept_until_it_is_removed(shown):
    odd = 'nominal = ["1 Ω", 2]\nfuture = { a = 1 }\n'
    odd += 'value = { value = "1 Ω", u = "1 ppm", U = "2 ppm" }\n'
    lines = '\n[[budget]]\nquantity = "A"  # first\nnew = 1\n'
    lines += '\n[[budget]]\nquantity = "B"  # second\n'
    document = document_of(odd + 'limits = { voltage = 8, watts = "1 W" }\n' + lines)
    form = shown(Form(ResistorSpec, document, (), {}))
    before = document.text
    assert form.editor("limits", "voltage").unit.currentText() == ""  # the file names none
    pick(form.editor("limits", "voltage").unit, "V")
    type_in(form.editor("budget", 0, "quantity"), "C")
    assert document.text == before.replace("= 8,", '= "8 V",').replace('"A"', '"C"')
    click(form.editor("nominal").remove)
    type_in(form.editor("nominal").fresh, "1")
    QTest.qWait(20)
    click(form.editor("limits", "watts").remove)
    click(form.editor("budget").cards[0].remove)
    data = tomllib.loads(document.text)
    assert (data["nominal"], data["limits"], data["future"]) == (
        "1 Ω",
        {"voltage": "8 V"},
        {"a": 1},
    )
    assert (data["budget"], "# second" in document.text) == ([{"quantity": "B"}], True)


def test_a_table_that_is_switched_off_and_on_loses_no_later_entry(shown):
    document = document_of('bench = "b"\nname = "x"\n')
    form = shown(Form(SequenceFile, document, (), {}, ["name", "autocal"]))
    type_in(form.editor("autocal", "change"), "2")
    for _ in range(2):
        form.editor("autocal").switch.click()
    type_in(form.editor("autocal", "every"), "3 h")
    type_in(form.editor("name"), "y")
    assert document.get(("autocal",)) == {"change": "2 K", "every": "3 h"}
    form.editor("autocal").switch.click()
    assert tomllib.loads(document.text) == {"bench": "b", "name": "y"}

    form = shown(Form(SequenceFile, document := document_of('name = "x"\n'), (), {}))
    form.editor("notify").switch.click()
    type_in(form.editor("notify", "url"), "h")
    form.editor("notify").switch.click()
    type_in(form.editor("name"), "y")
    assert tomllib.loads(document.text) == {"name": "y"}
