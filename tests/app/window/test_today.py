"""Today, the queue and New job, by clicks and keys."""

import contextlib
import shutil
import time
from datetime import date, datetime, timedelta

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel
from support_equipment import click_row
from support_jobs import (
    RESISTOR,
    SHORT,
    begin_job,
    choose,
    close_window,
    field,
    fill,
    give_customer,
    give_item,
    give_points,
    go_on,
    jobs_ended,
    notice,
    open_result,
    queue_it,
    queue_resistor,
    queued,
    step_of,
)
from support_register import new_item, vi_draft
from support_window import (
    answer,
    click,
    dialog,
    jargon_in,
    messages,
    open_sequence,
    pick,
    plain,
    rows_of,
    type_in,
    until,
)

from metrobench.analysis.errors import InputError
from metrobench.app.register import customers, jobs, queue
from metrobench.app.register.following import has_runner
from metrobench.app.supervision import control_socket
from metrobench.app.window.pages.today.when import WhenChoice, read_start
from support import cli, edit, serving, started

ODD = "<b>Ohm & Söhne</b>"
OWN = {"dmm_input", "dmm_output", "dmm_reference", "dmm_test", "dmm_third", "dmm_temperature"}


@pytest.fixture
def lab(examples):
    """Leaves no runner behind."""
    yield (path := examples / "laboratory.toml")
    with contextlib.suppress(InputError):
        queue.remove(path, *(job.id for job in jobs.jobs(path) if job.status == "queued"))
    for session in control_socket.running_sessions():
        cli("stop", session)
    until(lambda: not has_runner(path))


def in_an_hour():
    return f"{datetime.now() + timedelta(hours=1):%H:%M}"  # noqa: DTZ005


def test_two_customers_resistors_are_measured_with_the_window_closed_between(
    new_window, examples, lab
):
    for path in examples.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    window = new_window()
    click(window.equipment.welcome.simulator)
    until(lambda: window.workspace.bench.loaded)
    window.show_page(window.today)
    until(window.today.board.idle.isVisible)
    assert not list(examples.glob("register*"))
    bench = window.workspace.bench.path.read_bytes()
    unstated = {key: text for key, text in RESISTOR.items() if key != "alpha"}
    queue_resistor(window, "Acme", "001", [("8 V", "1 %"), ("4 v", "")], when=in_an_hour())
    queue_resistor(window, ODD, "001", item=unstated)
    until(lambda: window.today.queue.queue.turns)
    assert "simulated job" in close_window(window)
    until(lambda: jobs.job(lab, 2).status == "finished")

    window = new_window(stay=True)
    board = window.today.board
    assert window.pages.currentWidget() is window.today
    assert queued(window, 1)[0][0] == "1. Standard resistor, serial 001 (Acme)  (simulated)"
    assert window.header.banner.text().startswith("ARMED: job 1 starts by itself at")
    click(window.header.off)
    click(notice(window, "All sources were switched off").button)
    assert not window.header.banner.text().startswith("ARMED")
    answer(window, "Release", "Release")
    until(lambda: window.header.banner.text().startswith("ARMED"))
    click_row(board.jobs.table, 0)
    click(board.jobs.when)
    click(dialog(window, "When shall").findChild(WhenChoice).now)
    answer(window, "When shall", "Set")
    first, second, other = jobs_ended(window, 2)
    assert (first[2], second[2]) == ("resistance at 8 V", "resistance at 4 V")
    assert plain(first[3]).startswith(("(2.000", "(1.999"))
    assert (first[4], other[3][0]) == ("", "⚠")
    assert ODD in other[1]
    assert "alpha" in other[4]
    assert jargon_in(window.today, OWN) == []
    assert (window.workspace.bench.path.read_bytes(), messages(window)) == (bench, [])
    open_result(window, "Acme")
    until(lambda: window.pages.currentWidget() is window.records)


def test_errors_lead_to_their_fields_and_an_item_returns(new_window, lab):
    window = new_window(stay=True)
    begin_job(window)
    steps = window.today.steps

    def refused_at(title, key=None):
        click(steps.next)
        until(lambda: steps.step.title == title and steps.message.text() != "")
        focus = window.focusWidget()
        assert key is None or field(window, key) in (focus, focus.parentWidget())
        assert jargon_in(window.today, OWN) == []
        return steps.message.text()

    fill(window, {"name": ODD, "country": "Turkey"})
    assert "two letters" in refused_at("Customer", "country")
    fill(window, {"country": "tr"})
    go_on(window, "Item")
    fill(window, {"serial": "7", "limits.voltage": "5 V", "interval": 12})
    assert refused_at("Item", "nominal") == "Nominal: Needed."
    fill(window, {"nominal": "2G", "calibrated": f"{date.today() - timedelta(400)}"})  # noqa: DTZ011
    method = go_on(window, "Method")
    assert not method.choices["Wheatstone balance"].isEnabled()
    assert any("It lacks" in one.text() for one in method.findChildren(QLabel))
    assert jargon_in(window.today, OWN) == []
    go_on(window, "Points")
    assert refused_at("Points") == "Point 1 › Level: needed."
    give_points(window, [("4 V", "50 ppm"), ("8 V", "3 V")], SHORT)
    click(steps.next)
    until(lambda: steps.step.title == "Points" and steps.message.text())
    assert steps.message.text().startswith("Point 2")
    give_points(window, [("4 V", "50 ppm"), ("8 V", "")], {})
    click(steps.tabs[1])
    click(step_of(window, "Item").correct)
    fill(window, {"limits.voltage": "9 V"})
    for title in ("Method", "Points", "Check"):
        check = go_on(window, title)
    assert jargon_in(window.today, OWN) == []
    click(check.template)
    answer(window, "Save as a template", "Save", "Two <i>points")
    queue_it(window, in_an_hour())
    plan = jobs.draft_of(lab, 1).plan
    assert [(one.level, one.tolerance) for one in plan.points] == [("4 V", "50 ppm"), ("8 V", "")]
    assert (plan.settings, plan.roles) == (SHORT, {})
    assert customers.item(lab, 1).keys["limits"] == {"voltage": "9 V"}

    due = window.today.board.due
    row = until(lambda: [n for n, cells in enumerate(rows_of(due.table)) if ODD in cells[0]])[0]
    assert "Overdue" in due.table.texts(row)[1]
    click_row(due.table, row)
    click(due.lead)
    until(lambda: window.today.steps.step.title == "Item")
    assert go_on(window, "Method").origin.currentText() == "This item's last job"
    table = go_on(window, "Points").table
    QApplication.clipboard().setText("1\n2,5\n500 mV")
    QTest.keySequence(table.filled()[1].cells["level"].number, QKeySequence.StandardKey.Paste)
    assert [one.point["level"] for one in table.filled()][2:] == ["2.5 V", "500 mV"]
    click(window.today.steps.tabs[0])
    click(step_of(window, "Customer").new)
    give_customer(window, "Acme")
    method = give_item(window, "8")
    assert window.today.steps.step.job.plan["points"] == [{}]
    pick(method.origin, "Template: Two <i>points")
    assert len(go_on(window, "Points").table.filled()) == 2
    click(window.today.steps.tabs[0])
    step = step_of(window, "Customer")
    assert choose(step, ODD)
    click(step.correct)
    fill(window, {"name": "Ohm"})
    click(step.save)
    until(lambda: [one.name for one in customers.customers(lab)] == ["Acme", "Ohm"])
    assert "has not been queued" in close_window(window)


def test_a_zener_and_a_divider_say_where_they_are_connected(new_window, lab):
    window = new_window(stay=True)

    def on_its_bench(name):
        method = step_of(window, "Method")
        click(method.remedies[f"Open the bench “{name}”"])
        until(lambda: method.job.method and not method.job.offers.other_benches)

    begin_job(window)
    give_customer(window, "Acme")
    fill(window, {"kind": "Divider"})
    divider = {"rated_voltage": "20 kV", "resistance": "1 Gohm", "nominal": 10000}
    divider |= {"output_resistance": ("100 kohm", "1 ohm", "2"), "low_range_load": "10 Gohm"}
    give_item(window, "D1", divider)
    on_its_bench("divider")
    go_on(window, "Points")
    give_points(window, [("10 kV", "1 %"), ("-10 kV", "")], {"readings": 10})
    click(window.today.steps.next)
    until(lambda: window.today.steps.step.title == "Method")
    assert window.focusWidget() is field(window, "meter")
    fill(window, {"meter": "dmm_third"})
    go_on(window, "Points")
    go_on(window, "Check")
    queue_it(window)

    begin_job(window)
    give_customer(window, "Acme")
    fill(window, {"kind": "Zener"})
    click(field(window, "outputs").add)
    give_item(window, "Z1", {"outputs.0.nominal": "10 V"})
    on_its_bench("pjvs")
    assert jargon_in(window.today, OWN) == []
    fill(window, {"channels.0": 5, "channels.1": 6, "thermistor_meter": "(none)"})
    go_on(window, "Points")
    give_points(window, [("10 V", "1 %")], {"cycles": 4, "readings": 10})
    go_on(window, "Check")
    queue_it(window)
    results = [cells[2] for cells in jobs_ended(window, 2)]
    assert {"voltage at 10 V", "error at +10 kV", "error at -10 kV"} <= set(results)
    assert jobs.draft_of(lab, 2).plan.connection == {"outputs": [{"channels": [5, 6]}]}


def test_a_real_benchs_queue_waits_for_a_person(
    new_window, lab, vi_bench, vi_sequence, monkeypatch
):
    with contextlib.ExitStack() as stack:
        with monkeypatch.context() as patch:  # so that nothing knows it for a simulator
            patch.setenv("METROBENCH_RUNNING", str(lab.with_name("apart")))
            served, _ = stack.enter_context(serving(vi_bench))
        edit(served, "simulation", server=None)
        edit(served, "", example=None)
        for serial in "123":
            item = new_item(lab, serial=serial)
            queue.add_job(lab, vi_draft(lab, item, bench=served, simulate=False))
        window = new_window(stay=True)
        card = window.today.board.jobs
        queued(window, 3)
        assert "not running. It has 3 jobs on a real bench" in card.course.text()
        assert window.header.mode.text() == "REAL BENCH"
        assert "to confirm the wiring" in card.needs.text()
        click_row(card.table, 1)
        click(card.up)
        until(lambda: card.table.texts(0)[0].startswith("2."))
        queue.remove(lab, 3)  # as a command would
        queued(window, 2)
        assert (card.table.chosen.job, has_runner(lab)) == (2, False)
        click(card.start)
        dialog(window, "")
        assert window.header.mode.text() == "REAL BENCH"
        assert "1 job on a real bench" in close_window(window)

        window = new_window(stay=True)
        click(until(lambda: window.supervisor.prompt).buttons["Later"])
        click(notice(window, "Waiting for you: job 2.").button)
        click(until(lambda: window.supervisor.prompt).buttons["No, stop the run"])
        held = notice(window, "Job 2 was stopped")
        assert queued(window, 1)[0][3].startswith("Held.")
        assert jobs_ended(window, 1)[0][3] == "⚠ Stopped"
        assert jargon_in(window.today, OWN) == []
        card = window.today.board.jobs
        click_row(card.table, 0)
        click(card.when)
        type_in(dialog(window, "When shall").findChild(WhenChoice).time, in_an_hour())
        answer(window, "When shall", "Set")
        click(held.button)
        QTest.keyClick(dialog(window, "Release"), Qt.Key.Key_Return)
        assert "1 job on a real bench" in answer(window, "Release", "Release")
        until(lambda: card.table.texts(0)[3].startswith("Not before"))
        click(card.remove)
        answer(window, "Remove job 1", "Remove")
        until(card.isHidden)


def test_own_equipment_and_sequences_need_no_customer(new_window, lab, vi_bench, vi_sequence):
    edit(vi_bench, "instruments.calibrator", due=date.today() + timedelta(9))  # noqa: DTZ011
    assert cli("run", vi_sequence, "--sim", "--out", "own.h5").status == 0
    window = new_window(stay=True)
    board = window.today.board
    until(lambda: board.results.table.rowCount())
    assert not list(lab.parent.glob("register*"))
    rows = rows_of(board.due.table)
    click_row(board.due.table, next(n for n, row in enumerate(rows) if "calibrator" in row[0]))
    click(board.due.lead)
    until(lambda: window.pages.currentWidget() is window.equipment)
    assert window.equipment.name == "calibrator"

    queue.add_sequence(lab, vi_sequence, simulate=True, speed=5)
    with started("queue", "run") as runner:
        click(notice(window, "Running: job 1.").button)
        assert window.pages.currentWidget() is window.watch
        until(lambda: window.watch.dashboard.frame and window.watch.dashboard.frame.count)
        runner.kill()
    pick(window.run.speed, "at once")
    click(notice(window, "Interrupted: job 1.").button)
    until(lambda: jobs.job(lab, 1).status == "finished")

    open_sequence(window, vi_sequence)
    click(window.run.queue)
    answer(window, "Queue the sequence", "Queue it")
    until(lambda: window.pages.currentWidget() is window.today)
    jobs_ended(window, 2)
    until(lambda: not board.strips.shown)


def test_a_time_of_day_is_the_next_one():
    for text in ("0:00", "23.59", "7 pm", in_an_hour()):
        assert 0 < read_start(text) - time.time() <= 25 * 3600
    for text in ("", "soon", "25:00", "2001-01-01 10:00", "9999-01-01 10:00"):
        with pytest.raises(InputError):
            read_start(text)
