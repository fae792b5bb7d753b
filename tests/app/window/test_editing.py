"""The bench editor, the forms and the sequence builder."""

import gc
import tomllib

import pytest
import tomlkit
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPlainTextEdit
from support_equipment import add_standard, field, fill, problems, read_by_test, select
from support_window import (
    answer,
    choose_path,
    click,
    dialog,
    ended,
    messages,
    open_sequence,
    pick,
    start,
    type_in,
    until,
)

from metrobench.app.window.backend.files import example_names
from metrobench.app.window.state.steps import rearranged
from metrobench.procedures.bench import Bench
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.files import open_session
from support import edit


def save(window, document):
    window.menus.actions["Save"].trigger()
    until(lambda: not document.modified)


def test_with_no_configuration_it_is_two_clicks_from_a_simulated_run(new_window, examples):
    (examples / "sequences" / "vi-reversal.toml").unlink()
    window = new_window()
    click(window.equipment.welcome.simulator)
    until(window.run.start.isEnabled)
    assert window.pages.currentWidget() is window.run
    assert window.run.start.isEnabled()
    assert (window.run.start.text(), window.header.mode.text()) == ("Start simulation", "SIMULATED")
    assert "31 min" in window.run.summary.text()
    assert "8 V" in window.run.summary.text()


def test_a_real_bench_is_unmistakable_and_made_up_data_never_run_on_it(window):
    window.workspace.set_simulate(False)
    assert window.header.mode.text() == "REAL BENCH"
    assert "REAL BENCH" in window.windowTitle()
    assert not window.run.start.isEnabled()
    until(lambda: window.workspace.check)
    assert not window.run.start.isEnabled()
    assert "made up" in window.run.summary.text()


def test_the_window_refuses_what_run_refuses(new_window, vi_sequence):
    edit(vi_sequence, "closing", comparison="html", method="meen")
    window = new_window(vi_sequence)
    assert not window.run.start.isEnabled()
    assert "At the end › Method: unknown method 'meen'" in window.run.summary.text()


def test_validation_as_you_type(window):
    form = window.run.forms["Settings"]
    type_in(form.editor("voltage"), "8 A")
    type_in(form.editor("nplc"), "many")
    assert "not a unit for this" in form.note("voltage")
    assert "not a number" in form.note("nplc")
    assert not window.run.start.isEnabled()
    type_in(form.editor("nplc"), "")
    type_in(form.editor("voltage"), "12 V")
    until(lambda: "beyond the 10 V" in form.note("voltage"))
    assert not window.run.start.isEnabled()
    type_in(form.editor("voltage"), "10.00000123 mV")
    until(window.run.start.isEnabled)
    assert form.note("voltage") == "The test voltage, applied with both signs."
    save(window, window.workspace.sequence)
    text = window.workspace.sequence.path.read_text("utf-8")
    assert 'voltage = "10.00000123 mV"' in text
    assert "nplc" not in text


def test_editing_the_bench_keeps_every_comment_and_digit(window, vi_bench):
    before = vi_bench.read_text("utf-8")
    vi_bench.write_bytes(before.replace("\n", "\r\n").encode())
    select(window, "dmm_input")
    type_in(field(window, "linearity"), "0.05 ppm")
    select(window, "calibrator")
    type_in(field(window, "limits", "voltage"), "10.00000123 V")
    select(window, "R2G")
    type_in(field(window, "value").value, "2.0399501234 GΩ")
    type_in(field(window, "calibrated"), "2026-01-05")
    save(window, window.workspace.bench)
    expected = before.replace('linearity = "0.1 ppm"  #', 'linearity = "0.05 ppm"  #')
    expected = expected.replace('"10 V" }', '"10.00000123 V" }').replace("2025-11-10", "2026-01-05")
    expected = expected.replace("2.039950 GΩ", "2.0399501234 GΩ")
    assert vi_bench.read_bytes() == expected.replace("\n", "\r\n").encode()


def test_adding_and_removing_an_item(new_window, vi_bench):
    edit(vi_bench, "", name="Mine")
    window, before = new_window(), tomllib.loads(vi_bench.read_text("utf-8"))
    add_standard(window, "Resistor", "R1G")
    assert problems(window)[0].startswith("R1G › Nominal: needed")
    click(window.equipment.save)
    assert "could not be used to switch" in answer(window, "not saved", "Show me")
    value = ("1.000002 Gohm", "4 ppm", "2")
    fill(window, {"nominal": "1 Gohm", "limits.voltage": "100 V", "value": value})
    save(window, window.workspace.bench)
    added = Bench.read(vi_bench).items["R1G"]
    assert (added.value.u, added.limits.voltage) == (pytest.approx(2000.004), 100)

    window.show_page(window.run)
    offered = window.run.forms["Equipment"].editor("resistor").options
    assert [text.rpartition(" ")[2] for text in offered] == ["(R2G)", "(R1G)"]
    select(window, "R1G")
    click(window.equipment.remove)
    answer(window, "Remove R1G?", "Remove")
    save(window, window.workspace.bench)
    after = tomllib.loads(vi_bench.read_text("utf-8"))
    assert "R1G" not in str(after)
    # Two resistors had made other procedures possible, whose roles were then filled.
    after["roles"] = {"vi-reversal": after["roles"]["vi-reversal"]}
    assert after == before


def test_a_file_that_another_program_changed_is_neither_overwritten_nor_run(window, vi_bench):
    edit(vi_bench, "", laboratory="Edited elsewhere")
    click(window.run.start)
    assert "another program has changed" in answer(window, "did not start", "Close")
    select(window, "R2G")
    type_in(field(window, "serial"), "17")
    click(window.equipment.save)
    assert "another program has changed" in answer(window, "was not saved", "Close")
    assert Bench.read(vi_bench).general.laboratory == "Edited elsewhere"


def test_each_instrument_has_a_test_button(window):
    texts, test = select(window, "dmm_input"), window.equipment.test
    assert texts() == ["dmm_input", "Input meter", "GPIB 22", "", "not tested"]
    assert read_by_test(window).endswith("V")
    assert (texts()[4], "3458A" in test.outcome.text()) == ("✓ simulated", True)
    click(test.messages)
    assert "ID?" in dialog(window, "Test of dmm_input").findChild(QPlainTextEdit).toPlainText()
    fill(window, {"number": "23"})
    assert texts()[4] == "not tested"
    select(window, "dmm_output")
    click(test.test)
    until(lambda: "has this address too" in test.outcome.text())
    select(window, "weather")
    assert "°C" in read_by_test(window)
    select(window, "calibrator")
    assert read_by_test(window) == ""


def test_building_a_sequence_and_saving_it_elsewhere(window, examples, vi_bench):
    run, path = window.run, examples / "mine.toml"
    window.menus.actions["New sequence"].trigger()
    adders = {action.text(): action for action in run.add.menu().actions()}
    for title in ("V/I reversal", "Wait", "V/I reversal"):
        adders[title].trigger()
    type_in(run.forms["Settings"].editor("voltage"), "5 V")
    type_in(run.forms["Step"].editor("name"), "low")
    click(run.up)
    click(run.up)
    run.steps.setCurrentRow(2)
    type_in(run.forms["Wait"].editor("duration"), "2 h")
    click(run.up)
    until(lambda: "3 h 3 min" in run.summary.text())
    click(run.save)
    choose_path(window, path.with_suffix(""))
    until(path.exists)
    sequence = Sequence.read(path)
    assert [step.settings.voltage for step in sequence.steps] == [5, 8]
    assert (sequence.items[0].name, sequence.items[1].table.duration) == ("low", 7200)
    assert sequence.bench.file.path == vi_bench


def test_a_procedure_that_the_bench_lacks_offers_its_example(window):
    window.run.add_step({"procedure": "wheatstone"})
    click(window.run.remedy)
    answer(window, "Save vi-reversal.toml?", "Discard")
    until(lambda: window.workspace.bench.path.stem == "wheatstone" and window.run.start.isEnabled())


def test_every_example_has_forms_that_change_nothing(window, examples):
    for name in example_names("sequences"):
        open_sequence(window, examples / "sequences" / f"{name}.toml")
        forms = []
        for index in range(window.run.steps.count()):
            window.run.steps.setCurrentRow(index)
            forms += window.run.forms.values()
        assert [problem for form in forms for problem in form.problems] == []
        assert window.run.start.isEnabled(), name
        assert not (window.workspace.sequence.modified or window.workspace.bench.modified)
    assert messages(window) == []


STEPS = """\
bench = "b.toml"  # ours
unknown = 1

# The first.
[[steps]]
procedure = "a"
future = { x = 1 }

[steps.settings]
levels = [
  "1 V",  # low
]

# The second.
[[steps]]
wait = "1 h"

# At the end.
[closing]
report = "pdf"
"""


def test_steps_move_with_their_comments_and_unknown_keys():
    head, first, settings, second, tail = STEPS.split("\n\n")
    swapped = rearranged(STEPS, lambda steps: steps[::-1])
    assert swapped == "\n\n".join((head, second, first, settings, tail))


@pytest.mark.parametrize(
    "text",
    [
        'steps = [{ procedure = "a", settings = { n = 1 } }, { wait = "1 h" }]\nbench = "b"\n',
        'bench = "b"\n[[steps]]\nname = """\n[[steps]]\n"""\n[[steps]]\nwait = "1 h"\n',
    ],
)
def test_steps_that_are_written_otherwise_move_too(text):
    data = tomllib.loads(text)
    swapped = tomllib.loads(rearranged(text, lambda steps: steps[::-1]))
    assert swapped == data | {"steps": data["steps"][::-1]}


def test_layout_theme_and_recent_files_are_remembered(new_window, examples):
    gc.collect()  # or else the plots of earlier tests are restyled too
    window = new_window(sequence := examples / "sequences" / "log.toml")
    until(lambda: window.workspace.sequence.path == sequence)
    window.menus.actions["Dark"].trigger()
    pick(window.run.speed, "real time")
    type_in(window.run.forms["Settings"].editor("interval"), "7 s")
    window.close()
    answer(window, "Save log.toml?", "Save")
    until(lambda: not window.isVisible())

    again = new_window()
    assert again.run.forms["Settings"].editor("interval").text() == "7 s"
    assert again.run.speed.currentText() == "real time"
    assert again.palette().window().color().lightness() < 60
    recent = [action.text() for action in again.menus.recent.actions()]
    assert recent == [str(sequence.with_stem("my-log")), str(sequence)]
    assert again.minimumSizeHint().width() <= 1366
    assert again.minimumSizeHint().height() <= 700


def test_settings_are_kept_under_the_keys_that_the_release_used(new_window, examples):
    folder = examples / "elsewhere"
    stored = f"[General]\nspeed=real time\nclose-up=false\nsessions={folder.as_posix()}\n"
    (examples / "window.ini").write_text(stored, "utf-8")
    window = new_window()
    assert window.run.speed.currentText() == "real time"
    assert not window.watch.dashboard.close_up.isChecked()
    assert not window.replay.dashboard.close_up.isChecked()
    assert window.workspace.sessions_folder == folder
    window.settings.clear()
    window.close()
    keys = {"geometry", "speed", "close-up", "sessions", "sequence", "bench", "layout/watch-rows"}
    assert keys <= set(window.settings.allKeys())


def test_the_menus_turn_the_pages_and_offer_only_what_can_be_done(window):
    actions = window.menus.actions
    actions["Compare"].trigger()
    assert window.pages.currentWidget() is window.compare
    assert (
        actions["Compare"].shortcut().toString()
        == f"Ctrl+{window.pages.indexOf(window.compare) + 1}"
    )
    assert [actions[name].isEnabled() for name in ("Save", "Pause", "Start")] == [0, 0, 1]
    actions["Equipment"].trigger()
    assert actions["Save"].isEnabled()


def test_the_test_button_shows_an_instruments_fault(new_window, vi_bench, vi_sequence):
    edit(vi_bench, "simulation.hidden.dmm_input", self_test_error=204, rear_terminals=True)
    window = new_window(vi_sequence)
    texts = select(window, "dmm_input")
    read_by_test(window)
    assert texts()[4] == "✗ fault"
    assert all(part in window.equipment.test.outcome.text() for part in ("A/D CONVERGENCE", "rear"))


def test_own_budget_lines_are_shown_and_survive_an_edit(new_window, vi_sequence, vi_bench):
    line = 'quantity = "Leakage"  # measured\ncorrection = { value = "5 ppm", u = "7 ppm" }\n'
    tables = {vi_sequence: ["steps.budget"], vi_bench: ["standards.R2G.budget", "budget"]}
    for path, names in tables.items():
        added = "".join(f"\n[[{name}]]\n{line}" for name in names)
        path.write_text(path.read_text("utf-8") + added, "utf-8")
    window = new_window(vi_sequence)
    type_in(window.run.forms["Settings"].editor("voltage"), "5 V")
    type_in(window.run.forms["Step"].editor("budget", 0, "correction").value, "6 ppm")
    save(window, window.workspace.sequence)
    select(window, "R2G")
    type_in(field(window, "budget", 0, "correction").spread, "8 ppm")
    save(window, window.workspace.bench)
    (step,) = Sequence.read(vi_sequence).steps
    lines = (*step.own_lines, *step.setup.resistor.budget)
    found = [(one.correction.value, one.correction.u) for one in lines]
    assert found == [(5e-6, 7e-6), (6e-6, 7e-6), (5e-6, 8e-6)]
    assert vi_bench.read_text("utf-8").count("# measured") == 2


def test_three_voltages_on_a_bench_that_names_no_roles(new_window, vi_bench):
    bench = tomlkit.parse(vi_bench.read_text("utf-8"))
    del bench["roles"]
    vi_bench.write_text(tomlkit.dumps(bench), "utf-8")
    window = new_window(vi_bench)
    until(lambda: window.workspace.bench.path == vi_bench)
    window.new_sequence()
    run, sequence = window.run, window.workspace.sequence
    click(run.choice.buttons["V/I reversal"])
    assert "(dmm_input)" in run.forms["Equipment"].editor("input_meter").currentText()
    table = run.forms["Settings"].editor("voltage")
    for text in ("2", "500 mV", "1,000"):
        type_in(table.rows[-1], text)
        QTest.keyClick(table.rows[-1].number, Qt.Key.Key_Return)
    until(lambda: "1.000 or 1000" in run.summary.text())
    assert not run.start.isEnabled()
    type_in(table.rows[2], "8 v")
    type_in(run.forms["Settings"].editor("cycles"), "2")

    run.forms["Step"].editor("sweep", "nplc").click()
    assert sequence.get(("steps", 0, "sweep")) == {
        "voltage": ["2 V", "500 mV", "8 V"],
        "nplc": [10],
    }
    run.forms["Step"].editor("sweep", "nplc").click()
    assert sequence.get(("steps", 0, "settings")) == {"cycles": 2, "nplc": 10}
    path = start(window)
    assert ended(window) == "finished"
    assert [one.settings["voltage"] for one in open_session(path).runs] == [2, 0.5, 8]
    assert "vi-reversal" in path.name
