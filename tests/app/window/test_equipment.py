"""Setting up and changing a laboratory's equipment, by clicks and keys."""

import re
import shutil
from datetime import date, timedelta

import pytest
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support_equipment import (
    ULCA,
    add_instrument,
    add_standard,
    click_row,
    fill,
    fill_laboratory,
    problems,
    read_by_test,
    save_equipment,
    select,
    set_up_laboratory,
    turn_to,
    type_room,
)
from support_window import (
    answer,
    choose_path,
    click,
    jargon_in,
    messages,
    pick,
    plain,
    rows_of,
    type_in,
    until,
)

from metrobench.analysis.errors import InputError
from metrobench.app.certificates.details import Laboratory
from metrobench.app.files import EXAMPLES
from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision.locks import locked
from metrobench.app.window.backend.equipment.kinds import offers
from metrobench.app.window.backend.files import save_edited
from metrobench.procedures.bench import Bench, BenchFile
from metrobench.procedures.catalogue import all_procedures, all_specs
from metrobench.procedures.equipment.ambient import AmbientSpec
from metrobench.procedures.sequences.sequence import Sequence
from support import edit, serving


def test_a_whole_bench_is_set_up_by_clicks_until_a_run_can_start(first_window, examples):
    window = first_window
    page = set_up_laboratory(window)
    fill_laboratory(window)
    click(page.next)
    add_instrument(window, "Fluke 5520A", "Prologix on LAN", host="127.0.0.1", number=4)
    assert problems(window)[0].startswith("Fluke 5520A › Limits")
    fill(window, {"limits.voltage": "20 v"})
    add_instrument(window, "HP 3458A", number=22)  # behind the same Prologix
    assert add_instrument(window, "HP 3458A", number=23) == "HP 3458A 2"
    add_instrument(window, "ULCA", values=ULCA)
    click(page.next)
    soon = date.today() + timedelta(days=9)  # noqa: DTZ011
    resistor = {"nominal": "2 Gohm", "limits.voltage": "100 V", "due": f"{soon:%d.%m.%Y}"}
    add_standard(window, "Resistor", "Std 2 GΩ #2", resistor)
    assert "HP 3458A 2 as V/I reversal › Input meter" in page.filled.text()
    assert rows_of(page.table)[0][3] == "! due in 9 days"
    click(page.next)
    type_room(window)
    click(page.next)
    assert ["V/I reversal", "✓ filled"] in rows_of(page.table)
    assert problems(window) == []
    click(page.next)
    until(lambda: window.pages.currentWidget() is window.run)
    window.run.add_step({"procedure": "vi-reversal"})
    type_in(window.run.forms["Settings"].editor("voltage"), "8 V")
    for _ in range(4):  # this procedure needs the linearity and the stability of both meters
        until(lambda: window.workspace.check)
        assert "this procedure needs it" in window.run.summary.text()
        click(window.run.remedy)
        type_in(window.focusWidget(), "0.1 ppm")
        save_equipment(window)
        window.show_page(window.run)
    until(lambda: window.workspace.check)
    assert window.run.start.isEnabled(), window.run.summary.text()
    assert window.header.mode.text() == "REAL BENCH"
    click(window.run.save)
    until(lambda: not window.workspace.sequence.is_new)
    assert messages(window) == []

    folder = examples / "My laboratory"
    written = {path.relative_to(folder).as_posix() for path in folder.rglob("*")}
    assert written == {"laboratory.toml", "benches", "benches/bench-1.toml", "sessions"} | {
        "sequences",
        "sequences/vi-reversal.toml",
    }
    assert window.workspace.laboratory_path == folder / "laboratory.toml"
    assert window.workspace.sessions_folder == folder / "sessions"
    (step,) = (sequence := Sequence.read(folder / "sequences/vi-reversal.toml")).steps
    assert sequence.bench.general.laboratory == "Volta Test Laboratory"
    meters = (step.setup.ulca.output_meter, step.setup.input_meter)
    assert [(meter.address, meter.gateway) for meter in meters] == [
        (f"GPIB0::{number}::INSTR", "TCPIP0::127.0.0.1::1234::SOCKET") for number in (22, 23)
    ]
    assert (step.setup.resistor.name, step.setup.resistor.due) == ("Std 2 GΩ #2", soon)


class ClickCounter(QObject):
    def __init__(self):
        super().__init__()
        self.clicks = set()

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.MouseButtonPress:
            self.clicks.add(event.timestamp())  # one press may pass several widgets
        return False


def click_on(widget):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def test_a_served_meter_is_read_within_ten_clicks_on_an_unfinished_bench(first_window, tmp_path):
    window, hardware = first_window, tmp_path / "hardware" / "log.toml"
    hardware.parent.mkdir()
    shutil.copy(EXAMPLES / "benches" / "log.toml", hardware)
    page = set_up_laboratory(window)
    add_instrument(window, "Fluke 5520A")  # with no address and no limits
    with serving(hardware) as (served, desk):
        meter = Bench.read(served).items["dmm_a"]
        port, number = meter.gateway.split("::")[2], meter.address.split("::")[1]
        click(page.add)
        counter, picker = ClickCounter(), page.pickers["instruments"]
        QApplication.instance().installEventFilter(counter)
        click_row(picker.table, [offer.name for offer in picker.shown].index("HP 3458A"))
        link = page.details.link
        click_on(link.kind)
        view = link.kind.view()
        entry = view.visualRect(view.model().index(link.kind.options.index("Prologix on LAN"), 0))
        QTest.qWait(2 * QApplication.doubleClickInterval())  # or the list takes it for one click
        QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, pos=entry.center())
        for key, text in {"host": "127.0.0.1", "port": port, "number": number}.items():
            click_on(editor := link.forms[0].editor(key))
            type_in(editor, text)
        reading = read_by_test(window)
        QApplication.instance().removeEventFilter(counter)
        assert len(counter.clicks) == 7
        assert re.fullmatch(r"-?[0-9.]+ [nµm]?V", plain(reading))
        assert "3458A" in page.test.outcome.text()
        until(lambda: window.header.mode.text() == "SIMULATED")
        assert ask_server(desk, "state") == {"live": {}, "abuses": []}

        with locked([meter], tmp_path / "night.h5"):
            click(page.test.test)
            until(lambda: "in use by" in page.test.outcome.text())
        assert not page.test.reading.isVisible()


def test_a_half_finished_bench_comes_back_and_is_never_saved(first_window, new_window):
    window = first_window
    set_up_laboratory(window)
    fill_laboratory(window, {"name": "Half"})
    add_instrument(window, "Fluke 5520A", number=4, values={"limits.voltage": "20 V"})
    save_equipment(window)
    path = window.workspace.bench.path
    sound = path.read_bytes()
    add_instrument(window, "Keithley 6514", "LAN/GPIB gateway", host="gateway.invalid")
    fill_laboratory(window, {"phone": "12"})
    assert problems(window) == ["Keithley 6514 › Address: fill in its link."]
    until(lambda: not window.workers.files.busy)

    again = new_window()  # as after a crash
    assert again.pages.currentWidget() is again.equipment
    assert again.workspace.laboratory.get(("phone",)) == "12"
    assert problems(again)
    click(again.equipment.problems.mend)
    link = again.equipment.details.link
    assert link.forms[0].editor("host").text() == "gateway.invalid"
    assert again.focusWidget() is link.forms[0].editor("number")
    again.menus.actions["Save as…"].trigger()
    choose_path(again, path)
    answer(again, "Replace", "Replace")
    answer(again, "not saved", "Close")
    assert path.read_bytes() == sound
    click(again.equipment.undo)
    until(lambda: not again.workers.files.busy)
    assert list(again.workspace.items) == ["Fluke 5520A"]
    assert [one.name for one in path.parent.iterdir()] == [path.name]


def test_an_example_is_never_overwritten_and_never_becomes_real(new_window, examples, vi_bench):
    window, original = new_window(), vi_bench.read_bytes()
    page, workspace = window.equipment, window.workspace
    select(window, "R2G")
    fill(window, {"serial": "17"})
    save_equipment(window)
    copy = vi_bench.with_stem("my-vi-reversal")
    assert (vi_bench.read_bytes(), Bench.read(copy).items["R2G"].serial) == (original, "17")
    assert workspace.laboratory_path == examples / "laboratory.toml"
    assert not turn_to(window, "Laboratory").details.forms[0].isEnabled()
    assert not any(form.has("example") for form in turn_to(window, "Bench").details.forms)

    click(page.own)
    answer(window, "New bench", "Add", "High resistance")
    answer(window, "Save vi-reversal.toml?", "Discard")
    until(lambda: not workspace.is_example)
    own = workspace.bench.path
    assert own == examples / "My laboratory" / "benches" / "high-resistance.toml"
    assert workspace.items["R2G"] == {"kind": "resistor"}
    stated = {key for item in workspace.items.values() for key in item}
    assert stated == {"model", "kind", "output_meter", "temperature_meter"}
    assert (workspace.bench.get(("simulation",)), workspace.laboratory.data) == (None, {})
    assert workspace.bench.get(("laboratory",)) == "My laboratory"

    until(lambda: any("Edited example" in text for text in page.benches.options))
    pick(page.benches, next(text for text in page.benches.options if "Edited example" in text))
    answer(window, "Save High resistance?", "Keep for later")
    until(lambda: workspace.bench.path == copy)
    with pytest.raises(InputError, match="is a real bench"):  # as by "Save as"
        save_edited(own, workspace.bench.text, None)
    until(lambda: "High resistance" in page.benches.options)
    pick(page.benches, "High resistance")
    until(lambda: workspace.bench.path == own)
    assert (len(workspace.items), workspace.simulate) == (7, False)


def test_a_new_name_and_a_removal_reach_the_sequences(new_window, vi_bench, vi_sequence):
    edit(vi_bench, "", name="Mine")
    edit(vi_sequence, "steps.0.roles", resistor="R2G")
    other = shutil.copy(vi_sequence, vi_sequence.with_stem("other"))
    edit(other, "", name="The other")
    window, before = new_window(vi_sequence), other.read_text("utf-8")
    page = window.equipment
    select(window, "R2G")
    click(page.rename)
    text = answer(window, "Rename R2G", "Rename", "Std 1 GΩ #2")
    assert all(part in text for part in ("V/I reversal", "The other", "cuts it off"))
    assert other.read_text("utf-8") == before
    save_equipment(window)
    assert other.read_text("utf-8") == before.replace('"R2G"', '"Std 1 GΩ #2"')
    assert Sequence.read(vi_sequence).steps[0].setup.resistor.name == "Std 1 GΩ #2"
    assert not window.workspace.sequence.modified

    click(page.remove)
    assert "The other" in answer(window, "Remove Std", "Remove")
    click(page.undo)
    until(lambda: not window.workers.files.busy)
    assert not (window.workspace.sequence.modified or window.workspace.bench.modified)


def test_every_key_has_a_form_in_the_operators_words(first_window):
    window = first_window
    assert jargon_in(window.equipment) == []
    page = set_up_laboratory(window)

    def lacking(model):
        assert page.details.forms
        assert jargon_in(page) == []
        return {k for k in model.model_fields if not any(f.has(k) for f in page.details.forms)}

    assert lacking(Laboratory) == {"example"}
    turn_to(window, "Bench")
    tabs = {"instruments", "standards", "ambient", "roles"}
    assert lacking(BenchFile) == tabs | {"example", "predicted"}
    turn_to(window, "Room")
    assert lacking(AmbientSpec) == set()
    turn_to(window, "Roles")
    for name in all_procedures():
        click_row(page.table, page.table.names.index(name))
        assert lacking(all_procedures()[name].setup) == set()
    for kind, spec in all_specs().items():
        offer = next(one for one in offers(spec.section) if one.kind == kind)
        if spec.section == "standards":
            add_standard(window, offer.name, kind)
        else:
            add_instrument(window, offer.name, "VISA address" if offer.has_bus else None)
        # Rename, the list of models, and what the program adds to a session's copy of the bench.
        assert lacking(spec) <= {"name", "model", "from_scale", "measured"}


@pytest.mark.parametrize(
    ("table", "keys", "title"),
    [
        ("instruments.dmm_input", {"model": "HP 9999"}, "Model"),
        ("instruments.dmm_output", {"triggered_by": "nobody"}, "Triggered by"),
        ("instruments.weather", {"baud": -1}, "Baud"),
        ("instruments.calibrator", {"external_sense": True}, "External sense"),
        ("roles.vi-reversal", {"resistor": "calibrator"}, "Resistor"),
        ("roles.no-such", {"resistor": "R2G"}, None),
        ("standards.R2G", {"colour": "red"}, None),
    ],
)
def test_an_error_leads_to_its_remedy(new_window, vi_bench, table, keys, title):
    edit(vi_bench, table, **keys)
    window = new_window()
    turn_to(window, "Room")
    assert len(problems(window)) == 1
    click_on(window.equipment.problems.line)
    if title:
        assert window.focusWidget().accessibleName().startswith(title)
    else:
        answer(window, "Remove this entry?", "Remove")
        assert problems(window) == []
