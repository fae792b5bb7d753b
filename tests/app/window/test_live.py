"""The Live page, by clicks and keys, against served instruments."""

import os
import signal
import sys

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support_window import (
    answer,
    click,
    dialog,
    ended,
    jargon_in,
    open_sequence,
    pick,
    plain,
    type_in,
    until,
)

from metrobench.app.simulator.served import ask_server
from support import edit, serving


def panels_of(window, *names):
    window.show_panel(names[0])
    until(lambda: set(names) <= window.live.panels.keys())
    return [window.live.panels[name] for name in names]


def operate(source, level):
    type_in(source.level, level)
    click(source.operate)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs SIGSTOP")
def test_a_bench_is_worked_by_hand_and_the_header_tells_the_truth(new_window, examples):
    bench, sequence = examples / "benches" / "log.toml", examples / "sequences" / "log.toml"
    edit(bench, "instruments.calibrator", limits={"voltage": "200 V"})
    with serving(bench) as (served, port):
        edit(sequence, "", bench=str(served))
        edit(sequence, "steps.0.settings", duration=None, count=2, interval="0.1 s", nplc=1)
        window = new_window()
        open_sequence(window, sequence)
        banner, live = window.header.banner, lambda: ask_server(port, "state")["live"]
        source, meter = panels_of(window, "calibrator", "dmm_a")
        assert window.live.bench.process_id is None
        pick(meter.interval, "every 0.25 s")
        click(meter.start)
        click(source.link)
        until(lambda: banner.text().startswith("OFF: calibrator in standby"))
        operate(source, "5 V")
        assert banner.text().startswith("ARMED")
        until(lambda: plain(meter.digits.text()).startswith(("5.000", "4.999")))
        assert ("LIVE: calibrator +5 V" in banner.text(), banner.property("role")) == (True, "live")

        click(meter.record)
        until(lambda: (window.live.bench.report.readings["dmm_a"].recorded or 0) > 2)
        operate(source, "100 V")
        question = dialog(window, "High voltage")
        until(question.buttons["The area is clear"].isEnabled)
        QTest.keyClick(question, Qt.Key.Key_Return)
        assert question.isVisible() and live()["calibrator"] < 6
        click(question.buttons["The area is clear"])
        until(lambda: meter.digits.text() == "OVERLOAD" and "left out" in meter.statistics.text())
        assert ("+100 V" in banner.text(), banner.property("role")) == (True, "danger")

        assert jargon_in(window.live, own={"dmm_a", "dmm_b"}) == []
        click(window.header.off)
        until(lambda: banner.text().startswith("OFF") and not source.operate.isEnabled())
        assert live() == {}
        click(meter.replay)
        until(lambda: window.replay.dashboard.frame and window.replay.dashboard.settled)
        assert window.replay.dashboard.frame.status == "finished"

        window.show_panel("dmm_a")
        click(meter.start)
        until(lambda: meter.digits.property("role") == "result")
        os.kill(process := window.live.bench.process_id, signal.SIGSTOP)
        try:
            until(lambda: meter.state.text().startswith("Stale"))
        finally:
            os.kill(process, signal.SIGCONT)
        window.show_page(window.run)
        click(window.run.start)
        answer(window, "Panels are open", "Close the panels and start")
        until(lambda: window.watch.dashboard.frame)
        assert ended(window) == "finished"

        window.show_panel("calibrator")
        click(source.link)
        operate(source, "1 V")
        until(lambda: banner.text().startswith("⚡") and live())
        window.close()
        assert "calibrator goes to standby" in answer(window, "Close the panels too?", "Close")
        until(lambda: not window.isVisible())
        assert live() == {}


def test_ac_is_given_and_read_and_the_header_shows_its_peak(new_window, examples):
    bench, sequence = examples / "benches" / "log.toml", examples / "sequences" / "log.toml"
    edit(bench, "instruments.calibrator", limits={"voltage": "200 V", "current": "1 A"})
    with serving(bench) as (served, _):
        edit(sequence, "", bench=str(served))
        window = new_window()
        open_sequence(window, sequence)
        banner, (source, meter) = window.header.banner, panels_of(window, "calibrator", "dmm_a")
        pick(meter.function, "AC voltage")
        pick(meter.range, "100 V")
        click(meter.start)
        click(source.link)
        until(source.operate.isEnabled)
        pick(source.function, "AC voltage")
        operate(source, "40 V")
        assert source.mistake.text() == "Type the frequency too."
        type_in(source.frequency, "1 kHz")
        click(source.operate)
        question = dialog(window, "High voltage")
        until(question.buttons["The area is clear"].isEnabled)
        click(question.buttons["The area is clear"])
        until(lambda: plain(meter.digits.text()).startswith(("40.0", "39.9")))
        until(lambda: source.digits.text().endswith("40 V, 1 kHz"))
        assert ("56.569 V peak" in banner.text(), banner.property("role")) == (True, "danger")
        click(source.standby)
        until(source.function.isEnabled)
        pick(source.function, "Resistance")
        pick(meter.function, "Resistance, 4 wires")
        operate(source, "10 kΩ")
        until(lambda: source.digits.text() == "10 kΩ" and meter.digits.text().endswith("Ω"))
        assert ("10 kΩ" in banner.text(), banner.property("role")) == (True, "live")
        click(window.header.off)
        until(lambda: banner.text().startswith("OFF"))
