"""A procedure's own charts, from its package to the dashboard."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtWidgets import QHBoxLayout, QWidget
from support_window import until

from metrobench.app.plugin import Chart, Curve, Reduction
from metrobench.app.window.backend import viewer
from metrobench.app.window.backend.charts import procedure_charts
from metrobench.app.window.backend.viewing.channels import channels_of
from metrobench.app.window.panels.dashboard import Dashboard
from metrobench.procedures.catalogue import all_procedures
from metrobench.procedures.results import reduce_record
from metrobench.recording.files import open_session
from metrobench.recording.saving import save_session
from support import edit, simulate

ROOT = Path(__file__).parents[3]
RELEASED = ROOT / "tests" / "released" / "sessions"
OWN_CHARTS = {
    "wheatstone": ("Null detector", ["Approach to null"]),
    "pjvs": ("Standard minus array", ["Flat spot"]),
    "pjvs-margins": ("Array output", ["Steps"]),
    "divider": ("Output of HV200", ["Error against level", "Error against time"]),
    "vi-reversal": ("ULCA output", []),
    "resistance-ratio": ("Read by dmm a", []),
}


class HereLane:
    """Works in this process, which alone has the test's procedure."""

    def submit(self, job, *arguments, done, failed):
        done(job(*arguments))


@pytest.fixture
def show(qtbot, monkeypatch):
    monkeypatch.setattr(viewer, "_viewer", None)
    board = Dashboard("test", HereLane(), QWidget(), QHBoxLayout())
    qtbot.addWidget(board)

    def opened(path):
        board.show()
        board.open(path)
        until(lambda: board.settled)
        return board

    yield opened
    board.timer.stop()
    viewer._viewer.close()


def with_charts(monkeypatch, charts):
    procedure = replace(all_procedures()["vi-reversal"], charts=charts)
    monkeypatch.setitem(all_procedures(), procedure.name, procedure)
    return RELEASED / "vi-reversal.h5"


@pytest.mark.parametrize("name", OWN_CHARTS)
def test_a_procedure_brings_its_main_channel_and_charts(name):
    run, (channel, titles) = open_session(RELEASED / f"{name}.h5").runs[0], OWN_CHARTS[name]
    assert next(iter(channels_of(run))) == channel
    charts = procedure_charts(run, reduce_record(run))
    assert [chart.title for chart in charts] == titles
    assert all(len(chart.curves[0].x) for chart in charts)
    before_any_reading = procedure_charts(replace(run, tables={}, blocks=()), Reduction(()))
    assert [(chart.title, chart.curves) for chart in before_any_reading] == [
        (title, ()) for title in titles
    ]


def test_the_uncorrected_error_is_that_of_the_indicated_voltages():
    run = open_session(RELEASED / "divider.h5").runs[0]
    level = run.tables["level"].select(slice(1))
    volts, (reference, divider) = (
        level["level"][0],
        (run.setup["reference"], run.setup["dividers"][0]),
    )
    level.data["reference"] = np.array([volts / reference["nominal"]])
    level.data["test1"] = np.array([volts / divider["nominal"] * (1 + 25e-6)])
    in_time = procedure_charts(replace(run, tables={"level": level}), Reduction(()))[-1]
    assert in_time.curves[0].y == pytest.approx([25])


def test_the_chart_of_a_plug_in_reaches_the_window(show, monkeypatch, examples, vi_bench):
    worked = runpy.run_path(str(ROOT / "docs" / "plugin" / "turnover.py"))
    # Its circuit is not installed, so the test wires the simulated meter itself.
    procedure = worked["PROCEDURE"]
    monkeypatch.setitem(all_procedures(), "turnover", procedure)
    monkeypatch.setattr("metrobench.procedures.engine.run.StepRun.wire", lambda *_, **__: None)
    edit(vi_bench, "instruments.dmm_input", gain={"value": "0 ppm", "U": "1 ppm", "k": 2})
    sequence = examples / "sequences" / "vi-reversal.toml"
    roles = {"source": "calibrator", "meter": "dmm_input"}
    edit(
        sequence,
        "steps.0",
        procedure="turnover",
        roles=roles,
        settings={"voltage": "5 V", "cycles": 2},
    )

    def wire(execution, lab):
        lab.twins["dmm_input"].voltage = lab.twins["calibrator"].output

    simulate(sequence, prepare=wire)
    board = show(sequence.with_name("0.h5"))
    positive, negative = board.special["Both polarities"].chart.curves
    assert len(positive.y) == len(negative.y) == 20
    assert np.abs([positive.y, negative.y]).max() < 1e-3
    assert board.frame.readings.channel == "volts"


def test_a_session_that_failed_before_its_first_step_shows_only_its_events(show, tmp_path):
    stored = open_session(RELEASED / "vi-reversal.h5")
    failed = replace(stored, runs=(), status="failed", message="No answer.", attachments={})
    save_session(tmp_path / "failed.h5", failed)
    board = show(tmp_path / "failed.h5")
    assert not any(
        w.isVisible() for w in (board.readings, board.cycles, board.charts, board.budget)
    )
    assert board.log.isVisible()
    assert board.log.events


def test_the_window_thins_a_long_curve_and_keeps_its_peak(monkeypatch):
    y = np.ones(100_000)
    y[[54_321, 60_000]] = 7, -1
    chart = Chart("Long", curves=(Curve("", range(len(y)), y, error=y / 10),), logarithmic="y")
    run = open_session(with_charts(monkeypatch, lambda *_: [chart])).runs[0]
    (curve,) = procedure_charts(run, Reduction(()))[0].curves
    assert len(curve.x) <= 1000
    peak = curve.y.argmax()
    assert (curve.x[peak], curve.y[peak], curve.error[peak], curve.y.min()) == (54_321, 7, 0.7, 1)


@pytest.mark.parametrize(
    ("charts", "cause"),
    [
        (lambda record, *_: record.tables["nowhere"], "KeyError: 'nowhere'"),
        (lambda *_: None, "TypeError"),
        (lambda *_: [Chart("A", curves=(Curve("odd", [1, 2], [1]),))], "'odd' has 2 x and 1 y"),
        (lambda *_: [Chart("A"), Chart("A")], "same title"),
    ],
)
def test_charts_that_fail_leave_the_readings_and_the_result(show, monkeypatch, charts, cause):
    board = show(with_charts(monkeypatch, charts))
    assert cause in board.special["Charts"].chart.note
    assert len(board.frame.readings.outline.x)
    assert board.headline.shown.result.measurand.quantity == "resistance"
