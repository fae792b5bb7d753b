"""Whole jobs from an empty home folder, by clicks and keys alone."""

import contextlib
import shutil

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu
from support_equipment import (
    ULCA,
    add_instrument,
    add_standard,
    fill_laboratory,
    problems,
    read_by_test,
    set_up_laboratory,
    type_room,
)
from support_jobs import RESISTOR, close_window, jobs_ended, queue_resistor
from support_keys import PASSWORD, party
from support_records import certify
from support_window import click, ended, jargon_in, messages, rows_of, type_in, until

from metrobench.analysis.errors import InputError
from metrobench.app.certificates.signatures.verification import verify_certificate
from metrobench.app.files import EXAMPLES
from metrobench.app.register import jobs, queue
from metrobench.app.register.following import has_runner
from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision import control_socket
from metrobench.procedures.bench import Bench
from metrobench.recording.files import open_session
from support import BRIEF_VI, cli, serving

METER = {"linearity": "0,1 ppm", "stability": "0.1"}
BRIEF = {key: value for key, value in BRIEF_VI.items() if value is not None}


@pytest.fixture
def own_bench(first_window, tmp_path):
    """The window, with a V/I bench set up against `sim serve`. No source may stay on."""
    window, hardware = first_window, tmp_path / "hardware" / "bench.toml"
    hardware.parent.mkdir()
    shutil.copy(EXAMPLES / "benches" / "vi-reversal.toml", hardware)
    with serving(hardware) as (served, desk):
        port = Bench.read(served).items["calibrator"].gateway.split("::")[2]
        set_up_laboratory(window)
        fill_laboratory(window)
        link = {"link": "Prologix on LAN", "host": "127.0.0.1", "port": port}
        add_instrument(window, "HP 3458A", values=METER, number=22, **link)
        assert read_by_test(window).endswith("V")
        add_instrument(window, "HP 3458A", values=METER, number=23)
        add_instrument(window, "Fluke 5520A", values={"limits.voltage": "10 v"}, number=4)
        add_instrument(window, "ULCA", values=ULCA)
        add_standard(window, "Resistor", "My 2G", {"nominal": "2G", "limits.voltage": "100"})
        type_room(window)
        assert problems(window) == []
        while window.pages.currentWidget() is not window.run:
            click(window.equipment.next)
            until(lambda: window.workspace.check and not window.workers.files.busy)
        assert window.header.mode.text() == "SIMULATED"
        lab = window.workspace.laboratory_path
        yield window
        with contextlib.suppress(InputError):
            queue.remove(lab, *(job.id for job in jobs.jobs(lab) if job.status == "queued"))
        for session in control_socket.running_sessions():
            cli("stop", session)
        until(lambda: not has_runner(lab))
        assert ask_server(desk, "state") == {"live": {}, "abuses": []}


def from_menu(window, *titles):
    menu = window.menuBar()
    for title in titles:
        (action,) = (one for one in menu.actions() if one.text().replace("&", "") == title)
        QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())
        opened = (one for one in window.findChildren(QMenu) if one.menuAction() is action)
        if menu := next(opened, None):
            until(menu.isVisible)


def is_near_its_truth(run):
    return all(abs(r["value"] - run.truths[r["name"]]) < 5 * r["u"] for r in run.results)


def test_a_resistor_is_calibrated_at_three_voltages_on_an_own_bench(own_bench):
    window, page = own_bench, own_bench.run
    click(page.choice.buttons["V/I reversal"])
    voltages = page.forms["Settings"].editor("voltage")
    for text in ("2", "5 v", "8,0"):
        type_in(voltages.rows[-1], text)
        QTest.keyClick(voltages.rows[-1].number, Qt.Key.Key_Return)
    for key, text in BRIEF.items():
        type_in(page.forms["Settings"].editor(key), str(text))
    click(page.start)
    board = window.watch.dashboard
    for done in (1, 2):  # each step has its own patience
        until(lambda done=done: board.analysis and len(board.analysis.results) >= done)
    assert ended(window) == "finished"
    steps = [row[0] for row in rows_of(board.results)]
    assert steps == ["1. 2 GΩ at 2 V", "2. 2 GΩ at 5 V", "3. 2 GΩ at 8 V"]
    session = open_session(board.frame.path)
    assert session.header.simulated
    assert all(run.results and is_near_its_truth(run) for run in session.runs)
    assert (jargon_in(window.watch), messages(window)) == ([], [])


def test_two_customers_get_signed_certificates_from_a_served_bench(own_bench, new_window, tmp_path):
    window, key = own_bench, party().p12(tmp_path / "key.p12")
    queue_resistor(window, "Acme", "A-17", settings=BRIEF)
    queue_resistor(window, "Bolt", "B-42", settings=BRIEF, item=RESISTOR | {"nominal": "5G"})
    assert close_window(window)
    window = new_window(stay=True)
    jobs_ended(window, 1)
    jobs_ended(window, 2)
    why = "The run was shortened."
    (one, first), (other, second) = (
        certify(window, s, key, PASSWORD, why) for s in ["Acme", "Bolt"]
    )
    assert (one[-4:], other[-4:]) == ("0001", "0002")
    assert one.startswith("SIMULATED-")
    for pdf, own, foreign in ((first, "A-17", "B-42"), (second, "B-42", "A-17")):
        xml = pdf.with_suffix(".xml")
        assert own in xml.read_text("utf-8")
        assert foreign not in xml.read_text("utf-8")
        assert all(verify_certificate(path).unchanged for path in (pdf, xml))
    values = [
        open_session(job.file).runs[0].results[0]["value"]
        for job in jobs.jobs(window.workspace.laboratory_path)
    ]
    assert sorted(values) == pytest.approx([2e9, 5e9], rel=2e-3)


@pytest.mark.parametrize("example", ["vi-reversal", "wheatstone", "pjvs", "divider"])
def test_each_main_procedure_runs(first_window, example):
    window = first_window
    from_menu(window, "File", "Open example", example)
    until(window.run.start.isEnabled)
    for _ in window.run.speed.options:
        QTest.keyClick(window.run.speed, Qt.Key.Key_Down)
    assert window.run.speed.currentText() == "at once"
    click(window.run.start)
    assert ended(window) == "finished"
    board = window.watch.dashboard
    runs = open_session(board.frame.path).runs
    assert {run.procedure for run in runs} == {example}
    assert len(rows_of(board.results)) == sum(len(run.results) for run in runs) > 0
    assert window.header.banner.text().startswith("OFF")
    assert messages(window) == []
