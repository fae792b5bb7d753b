"""From the form to the result, and all that can come between. Runs are real processes."""

import contextlib
import signal
import subprocess
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton
from support_window import (
    answer,
    click,
    dialog,
    ended,
    messages,
    open_sequence,
    pick,
    plain,
    rows_of,
    start,
    type_in,
    until,
)

from metrobench.analysis.result import Result
from metrobench.app.runs.launch import choose_rig
from metrobench.app.sessions.summary import value_text
from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision import control_socket
from metrobench.app.window.widgets.circuit import CircuitView
from metrobench.procedures.bench import Bench
from metrobench.procedures.engine.instruments.station import Station
from metrobench.recording.files import open_session
from support import edit, serving, started

# What is typed into each form, a value that the session must then hold, and the charts expected.
PROCEDURES = {
    "vi-reversal": ({"voltage": "7.00000123 V"}, ("voltage", 7.00000123), []),
    "wheatstone": ({"cycles": "2"}, ("cycles", 2), ["Approach to null"]),
    "pjvs-1v": ({"cycles": "4", "readings": "6"}, ("readings", 6), ["Flat spot"]),
    "divider": (
        {"levels": ["+1 kV", "+50 kV"], "cool_down": "1 min", "readings": "10"},
        ("levels", [1e3, 50e3]),
        ["Error against level", "Error against time"],
    ),
    "resistance-ratio": ({"cycles": "4"}, ("cycles", 4), []),
    "log": ({"duration": "2 min"}, ("duration", 120), []),
}


def fill_list(editor, texts):
    while editor.more.isVisible():
        click(editor.more)
    while len(editor.rows) > len(texts):
        click(editor.rows[-1].parentWidget().findChildren(QPushButton)[-1])
    for entry, text in zip(editor.rows, texts, strict=True):
        type_in(entry, text)


@pytest.mark.parametrize("name", PROCEDURES)
def test_from_the_form_to_the_result(window, examples, name):
    typed, (key, value), charts = PROCEDURES[name]
    open_sequence(window, sequence := examples / "sequences" / f"{name}.toml")
    before = set(sequence.parent.iterdir()), sequence.read_bytes()
    for setting, text in typed.items():
        editor = window.run.forms["Settings"].editor(setting)
        (fill_list if isinstance(text, list) else type_in)(editor, text)
    path = start(window)
    assert ended(window) == "finished"

    run, board = open_session(path).runs[-1], window.watch.dashboard
    assert open_session(path).runs[0].settings[key] == value
    result = Result.from_record(run.results[0])
    expected = value_text(result.value, result.U, result.measurand.unit)
    assert plain(board.headline.value.text()) == expected
    assert {row[0] for row in rows_of(board.budget)} >= {line.quantity for line in result.budget}
    assert len(board.readings.readings.outline.x) > 10
    assert list(board.special) == charts
    assert all(len(view.chart.curves[0].x) > 1 for view in board.special.values())
    assert window.header.mode.text() == "SIMULATED"
    until(lambda: window.header.banner.text().startswith("OFF: "))
    assert board.results.isVisible()
    assert messages(window) == []
    assert (set(sequence.parent.iterdir()), sequence.read_bytes()) == before


def test_pause_resume_stop_and_resume_the_session(window):
    watch, banner = window.watch, window.header.banner
    path = start(window, "10 × faster")
    until(lambda: "LIVE: calibrator" in banner.text() and "8 V" in banner.text())
    click(watch.pause)
    until(lambda: watch.dashboard.state.text().startswith("Paused") and "OFF: " in banner.text())
    assert control_socket.send(path, "status")["sources"] == {}
    assert not window.run.start.isEnabled()
    count = until(lambda: watch.dashboard.settled and watch.dashboard.frame.count)
    click(watch.resume)
    until(lambda: "LIVE" in banner.text() and watch.dashboard.frame.count > count)

    click(watch.stop)
    answer(window, "Stop the run?", "Stop")
    assert ended(window) == "stopped"
    pick(window.run.speed, "at once")
    click(watch.resume)
    until(lambda: window.supervisor.running)
    assert ended(window) == "finished"
    assert watch.dashboard.frame.count == open_session(path).readings
    assert {"paused", "resumed"} <= {event.kind for event in watch.dashboard.log.events}


def test_prompts_are_dialogs_that_enter_does_not_answer(window):
    window.run.ask.setChecked(True)
    beside = window.run.guide.wiring
    assert until(lambda: beside.drawing.picture).title == "Measuring the resistor"
    QTest.keyClick(beside.choice, Qt.Key.Key_Up)
    assert beside.drawing.picture.title == "Comparing the meters"
    path = start(window)
    view = dialog(window, "Wire the circuit").findChild(CircuitView)
    assert until(lambda: view.drawing.picture) == beside.drawing.picture
    assert view.rows[0].start == "NORMAL HI\nFluke 5520A “calibrator”"
    assert "in parallel" in answer(window, "Wire the circuit", "It is wired so")
    first = dialog(window, "Please confirm")
    assert "The ULCA is charged" in first.message.text()
    QTest.keyClick(first, Qt.Key.Key_Return)
    click(first.buttons["Later"])
    click(window.watch.answer)
    assert "The ULCA is charged" in answer(window, "Please confirm", "Confirm")
    assert "shield branch" in answer(window, "Please confirm", "No, stop the run")
    assert ended(window) == "stopped"
    assert "did not confirm: The shield branch" in open_session(path).message


@pytest.fixture
def served_sources(window, examples):
    """The window is set for 1000 V against `sim serve`. Yields what tells the sources' state."""
    bench, sequence = (examples / folder / "log.toml" for folder in ("benches", "sequences"))
    edit(bench, "instruments.calibrator.limits", voltage="1000 V")
    channels = [{"instrument": "dmm_a", "range": "1000 V"}]
    edit(sequence, "steps.0.settings", voltage="1000 V", channels=channels)
    with serving(bench) as (served, port):
        edit(sequence, "", bench=f"../benches/{served.name}")
        open_sequence(window, sequence)
        yield lambda: ask_server(port, "state")["live"]
        assert ask_server(port, "state")["abuses"] == []


def test_all_sources_off_at_1000_volts(window, served_sources):
    banner = window.header.banner

    def reach_1000_volts():
        assert "up to 1 kV" in answer(window, "High voltage", "The area is clear")
        until(lambda: served_sources().get("calibrator", 0) > 999)
        until(lambda: "LIVE: calibrator +1 kV" in banner.text())

    window.run.ask.setChecked(True)
    click(window.run.start)
    answer(window, "Wire the circuit", "It is wired so")
    reach_1000_volts()
    window.menus.actions["About metrobench"].trigger()
    about = dialog(window, "metrobench")
    about.activateWindow()
    until(about.isActiveWindow)
    QTest.keyClick(about, Qt.Key.Key_F12)
    until(lambda: banner.text().startswith("OFF: calibrator in standby, read back"))
    assert served_sources() == {}
    assert about.isVisible()
    until(lambda: window.watch.dashboard.state.text().startswith("Paused"))

    click(window.watch.resume)
    reach_1000_volts()
    run = window.supervisor.launch.process
    run.send_signal(getattr(signal, "SIGSTOP", signal.SIGTERM))  # hung; on Windows, dead
    click(window.header.off)
    until(lambda: banner.text().startswith("OFF: calibrator in standby, read back"))
    assert served_sources() == {}


def test_all_sources_off_with_no_run_and_with_no_answer(window, vi_bench, served_source_left_on):
    served, port, stop_serving = served_source_left_on
    window.open([served])
    until(lambda: window.workspace.served)
    click(window.header.off)
    until(lambda: window.header.banner.text().startswith("OFF: calibrator in standby, read back"))
    assert ask_server(port, "state")["live"] == {}
    stop_serving()
    click(window.header.off)
    assert "calibrator" in answer(window, "A SOURCE MAY STILL BE ON", "Close")
    assert "UNKNOWN: a source may still be on" in window.header.banner.text()
    click(window.header.off)
    answer(window, "A SOURCE MAY STILL BE ON", "I have switched it off by hand")
    until(lambda: window.header.banner.property("role") == "idle")


@pytest.fixture
def served_source_left_on(vi_bench):
    with contextlib.ExitStack() as stack:
        served, port = stack.enter_context(serving(vi_bench))
        bench = Bench.read(served)
        rig = choose_rig(bench, None, False, None, None)
        with contextlib.closing(Station(bench, rig.connections, rig.clock)) as station:
            station.connect([bench.items["calibrator"]])
            station.drivers["calibrator"].apply_voltage(8.0)
        until(lambda: ask_server(port, "state")["live"])
        yield served, port, stack.close


_WINDOW = """
import sys
from PySide6.QtCore import QTimer
from metrobench.app.cli import main
from metrobench.app.window.shell.main_window import MainWindow

begin = MainWindow.begin

def begin_and_press_start(window, path):
    begin(window, path)
    window.workspace.checked.connect(lambda: QTimer.singleShot(0, window.run.start.click))

MainWindow.begin = begin_and_press_start
main(["gui"])
"""


def test_the_run_goes_on_when_the_window_is_killed(vi_sequence, examples, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(examples / "configuration"))
    with subprocess.Popen([sys.executable, "-c", _WINDOW], stderr=subprocess.DEVNULL) as process:
        try:
            (path,) = until(control_socket.running_sessions)
            until(lambda: control_socket.send(path, "status")["sources"])
            control_socket.send(path, "pause")  # so that it cannot end before the window does
        finally:
            process.kill()
    until(lambda: control_socket.send(path, "status")["state"] == "paused")
    control_socket.send(path, "resume")
    until(lambda: not control_socket.running_sessions())
    assert open_session(path).status == "finished"
    assert path.parent == examples / "sessions"


def test_attaching_closing_and_resuming_what_was_interrupted(new_window, vi_sequence, examples):
    path = examples / "sessions" / "headless.h5"
    with started("run", vi_sequence, "--sim", "--speed", "10", "--out", path) as run:
        until(
            lambda: (
                control_socket.running_sessions()
                and control_socket.send(path, "status")["readings"]
            )
        )
        window = new_window(path)
        board = window.watch.dashboard
        count = until(lambda: board.frame and board.frame.count)
        until(lambda: board.frame.count > count and "LIVE" in window.header.banner.text())
        assert window.pages.currentWidget() is window.watch
        assert "left" in board.timing.text()

        window.close()
        answer(window, "A run is going", "Leave it going")
        assert not window.isVisible()
        assert control_socket.send(path, "status")["state"] == "running"
        run.kill()
        run.wait()

    window = new_window()
    pick(window.run.speed, "at once")
    until(lambda: window.header.banner.text().startswith("UNKNOWN: calibrator"))
    assert "headless.h5" in answer(window, "A session was interrupted", "Resume")
    until(lambda: window.supervisor.running)
    assert ended(window) == "finished"
    until(lambda: window.header.banner.text().startswith("OFF: calibrator"))


def test_closing_can_stop_the_run_first(window):
    path = start(window, "real time")
    window.close()
    answer(window, "A run is going", "Stop it, then close")
    until(lambda: not window.isVisible())
    assert open_session(path).status == "stopped"


def test_a_run_that_cannot_start_says_why(window, examples):
    (examples / "sessions").write_text("a file where the folder should be")
    click(window.run.start)
    assert "Choose a folder that you can write to" in answer(window, "did not start", "Close")
    until(window.run.start.isEnabled)
