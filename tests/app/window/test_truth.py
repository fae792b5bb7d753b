"""What the window shows must be true: the hazard, flags, the briefing, failures and overloads."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support_window import answer, click, ended, open_sequence, replayed, rows_of, start, until

from metrobench.app.runs import process
from metrobench.app.window.backend.decimation import Overloads
from metrobench.app.window.pages.run import SPEEDS
from support import SHORT_VI, cli, edit, simulate


def test_the_header_over_a_divider_run_with_a_pause_f12_and_a_resume(window, examples, monkeypatch):
    sequence, banner = examples / "sequences" / "divider.toml", window.header.banner
    edit(sequence, "steps.0.settings", levels=["+10 kV", "-50 kV", "+20 kV"], readings=10)
    # At this speed a level, like a rest, has to be long to outlast several of the window's looks.
    edit(sequence, "steps.0.settings", delay="20 min", cool_down="20 min")
    open_sequence(window, sequence)
    assert not window.workspace.check.problem
    shown, show = [], window.header.show_hazard

    def note(*hazard):
        show(*hazard)
        shown.append((banner.text(), banner.property("role")))

    def confirm_and_reach(text):
        """From the click on, nothing but a red armed or live is shown."""
        until(lambda: window.supervisor.prompt)
        while (title := window.supervisor.prompt.windowTitle()) != "High voltage":
            number = window.supervisor.status["prompt"]["id"]
            answer(window, title, next(iter(window.supervisor.prompt.buttons)))
            until(lambda n=number: ((window.supervisor.status["prompt"] or {}).get("id", n)) > n)
        until(lambda: banner.text().startswith("OFF: supply in standby, read back"))
        answer(window, "High voltage", "The area is clear")
        assert banner.text().startswith("ARMED")
        shown.clear()
        until(lambda: text in banner.text())
        assert cli("status", "--json").json["hazard"] in ("armed", "live")
        assert all(line.startswith(("ARMED", "⚡ LIVE")) for line, _ in shown)
        assert {role for line, role in shown if "supply" in line} == {"danger"}

    window.header.show_hazard = note
    window.run.ask.setChecked(True)
    monkeypatch.setitem(SPEEDS, "600 × faster", 200)
    start(window, "600 × faster")
    confirm_and_reach("ARMED: supply −50 kV in ")
    click(window.watch.pause)
    until(lambda: banner.text().startswith("OFF"))
    assert cli("status", "--json").json["hazard"] == "off"

    click(window.watch.resume)
    confirm_and_reach("ARMED: supply +20 kV in ")
    window.activateWindow()
    until(window.isActiveWindow)
    QTest.keyClick(window, Qt.Key.Key_F12)
    until(lambda: banner.text().startswith("OFF"))
    open_sequence(window, examples / "sequences" / "log.toml")
    assert banner.text() == "UNKNOWN: no source of this bench has been read back"

    window.show_page(window.watch)
    click(window.watch.resume)
    confirm_and_reach("LIVE: supply")
    window.show_page(window.equipment)  # another bench is on show, and the run has the header
    assert banner.text().startswith(("ARMED", "⚡ LIVE"))
    window.show_page(window.watch)
    assert ended(window) == "finished"
    until(lambda: banner.text().startswith("OFF: supply in standby, read back at"))
    assert all(line for line, _ in shown)


def test_a_flag_on_an_earlier_step_stays_with_its_value(window, vi_sequence):
    step = "\n[[steps]]\nprocedure = 'vi-reversal'\n[steps.settings]\n"
    vi_sequence.write_text(vi_sequence.read_text("utf-8") + step, "utf-8")
    edit(vi_sequence, "steps.1.settings", voltage="8 V", **SHORT_VI)
    edit(vi_sequence, "steps.0.settings", settling="1 s")
    session, _ = simulate(vi_sequence)
    (flag, *_), second = session.runs[0].flags, session.runs[1].flags
    assert not second

    board = replayed(window, vi_sequence.with_name("0.h5"))
    first, last = rows_of(board.results)
    assert (first[2][0], last[2][0]) == ("⚠", "(")
    assert flag in first[3]
    assert f"Step 1: {flag}" in board.flags.text()
    assert ["⚠" in step for step in board.step.options] == [False, True, False]
    assert "⚠" not in board.headline.value.text()
    board.results.cellClicked.emit(0, 0)
    until(lambda: "⚠" in board.headline.value.text())

    table = cli("run", vi_sequence, "--sim").out.partition("All results")[2]
    assert [line.split()[0] for line in table.splitlines() if "FLAGGED" in line] == ["1."]
    assert f"FLAG on step 1: {flag[:20]}" in table


def test_a_short_sequence_has_its_briefing(window):
    briefing = window.run.guide
    until(lambda: "Nobody is needed after the first minutes" in briefing.briefing.text())
    assert window.workspace.check.duration < 3600


def test_a_run_that_dies_while_starting_says_so(window, monkeypatch, examples):
    # It has begun its journal, as a run that dies at the last moment has.
    dying = (
        "import sys, pathlib; out = pathlib.Path(sys.argv[sys.argv.index('--out') + 1]);"
        "out.parent.mkdir(); out.with_suffix('.h5.journal').touch(); sys.exit('no such library')"
    )
    monkeypatch.setattr(process, "_COMMAND", (process._COMMAND[0], "-c", dying))
    click(window.run.start)
    assert "no such library" in answer(window, "did not start", "Close")
    assert window.watch.currentWidget() is not window.watch.dashboard
    assert window.header.banner.text().startswith("UNKNOWN")
    until(window.run.start.isEnabled)


def test_overloads_are_marked(window, examples):
    sequence = examples / "sequences" / "log.toml"
    channels = [{"instrument": "dmm_a", "range": "10 V"}]
    edit(sequence, "steps.0.settings", duration="2 min", channels=channels)
    fault = '\n[[simulation.faults]]\nkind = "overload"\nitem = "dmm_a"\nat = "60 s"\n'
    bench = examples / "benches" / "log.toml"
    bench.write_text(bench.read_text("utf-8") + fault, "utf-8")
    table = simulate(sequence)[0].runs[0].tables["log"]
    times = table["elapsed"][table["dmm_a_flag"] == 1]
    assert len(times)

    view = replayed(window, sequence.with_name("0.h5")).readings
    assert view.readings.overloads.tolist() == times.tolist()
    assert f"{len(times)} overload" in view.legend.text()


def test_a_lone_overload_survives_thinning():
    flags = np.zeros(100_000, int)
    flags[:50_000] = flags[70_001] = flags[99_000] = 1
    x, overloads = np.arange(len(flags), dtype=float), Overloads()
    assert len(overloads.among(flags[:60_000], 60_000)) == 50_000
    marks = Overloads.thinned(overloads.among(flags, len(flags)), x, -np.inf, np.inf, 200)
    assert len(marks) <= 200
    assert {0, 70_001, 99_000} <= set(marks)
