"""Decimation against brute force, axes against what a person would write, and following."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support_window import plain, rows_of

from metrobench.analysis.result import BudgetLine, Measurand, Result
from metrobench.app.window.backend.decimation import DISCARDED, GROUPS, Trace, extremes
from metrobench.app.window.backend.viewing.close_up import CloseUp
from metrobench.app.window.backend.viewing.follower import Follower
from metrobench.app.window.widgets.axes import Axis, Scale
from metrobench.app.window.widgets.tables import BudgetTable
from metrobench.procedures.toolkit.charts import TIME_AXIS
from metrobench.recording.files import open_session
from support import simulate


@given(st.integers(0, 999), st.integers(1, 70_000), st.floats(0, 1), st.floats(0, 1))
def test_an_outline_holds_exactly_the_extremes_of_its_span(seed, count, a, b):
    random = np.random.default_rng(seed)
    x, y = np.cumsum(random.exponential(size=count)), random.standard_cauchy(count)
    y[random.integers(count, size=3)] = np.nan
    polarity, trace = random.integers(-1, 2, count), Trace()
    for length in (*np.sort(random.integers(count, size=2)), count):
        used = random.random(length * 9 // 10) > 0.2  # as a new analysis would change it
        trace.update(x[:length], y[:length], polarity[:length], used)
    start, end = sorted((a * x[-1], b * x[-1]))
    outline = trace.outline(start, end, 100)
    groups = np.choose(polarity + 1, (1, 2, 0))
    groups[: len(used)][~used] = DISCARDED
    assert len(outline.x) <= 200
    for group in GROUPS:
        values = y[(x >= start) & (x <= end) & (groups == group)]
        for pick, drawn in ((np.fmin, outline.low), (np.fmax, outline.high)):
            expected = pick.reduce(values, initial=np.nan)
            np.testing.assert_equal(pick.reduce(drawn[:, group], initial=np.nan), expected)


def test_a_close_up_takes_away_each_level_as_the_readings_come():
    random, close_up = np.random.default_rng(1), CloseUp()
    polarity = np.repeat([1, -1, -1, 1] * 50, 20)
    y = 4 * polarity + 0.01 + random.uniform(-1e-6, 1e-6, len(polarity))
    y[3000] += 1e-4
    for count in range(7, len(y) + 1, 11):
        drawn = close_up.of(y[:count], [polarity[:count]], np.ones(count, bool))
        assert len(drawn) == count
        assert np.flatnonzero(abs(drawn) > 2e-6).tolist() == [3000] * (count > 3000)
    assert close_up.rebuilds < 25  # of 364 updates


def test_one_reading_among_a_million_stands_where_it_was_taken():
    x, y = np.arange(1e6), np.zeros(1_000_000)
    y[637_123] = 1e-6
    trace = Trace()
    trace.update(x, y, None, np.empty(0, bool))
    outline = trace.outline(0, 1e6, 500)
    (column,) = np.flatnonzero(np.nanmax(outline.high, axis=1))
    assert outline.x[column] == pytest.approx(637_123, abs=1e6 / 500)
    assert 637_123 in extremes(y)


@pytest.mark.parametrize(
    ("unit", "low", "high", "caption", "texts"),
    [
        ("V", 9.999930649, 9.999930751, "nV from 9.9999307 V", ["-50", "0", "50"]),
        ("Ω", 2.0399479e9, 2.0399521e9, "kΩ from 2.03995 GΩ", ["-2", "0", "2"]),
        ("V", -8.5, 8.5, "Reading (V)", ["-5", "0", "5"]),
        ("A", -1e-13, 4.2e-12, "Reading (pA)", ["0", "2", "4"]),
        ("°C", 22.97, 23.06, "Reading (°C)", ["23.00", "23.05"]),
        ("", 0.99999989, 1.00000011, "1e-9 from 1", ["-100", "0", "100"]),
        (TIME_AXIS, 0, 1900, "Reading (min)", ["0", "10", "20", "30"]),
        (TIME_AXIS, 0, 40_000, "Reading (h)", ["0", "4", "8"]),
    ],
)
def test_axes_read_as_a_person_would_write_them(unit, low, high, caption, texts):
    scale = Scale("Reading", unit, low, high, 4)
    assert plain(scale.caption) == caption
    assert [plain(scale.text(tick)) for tick in scale.ticks] == texts


def test_following_a_journal_gives_what_the_sealed_file_holds(vi_sequence):
    follower, seen = Follower(vi_sequence.with_name("0.h5")), []

    def follow(execution, lab):
        execution.on_checkpoint = lambda: seen.append(follower.poll())

    sealed = simulate(vi_sequence, prepare=follow)[0]
    counts = [session.readings for session in seen]
    assert len(counts) == 6
    assert counts == sorted(set(counts))
    for name in ("reversal", "gain"):
        for key, values in sealed.runs[0].tables[name].data.items():
            np.testing.assert_array_equal(seen[-1].runs[0].tables[name][key], values)
    assert follower.poll().readings == open_session(follower.path).readings
    assert len(follower.events) == len(sealed.events) + len(sealed.runs[0].events)


def test_a_budget_with_lines_from_a_scale_is_ranked_as_it_is_shown(qtbot):
    sizes = {"S calibration: a": 0.01, "S calibration: b": 0.01, "leads": 0.6, "scatter": 0.8}
    sizes["air"] = 1e-12
    lines = tuple(BudgetLine(name, 0, "Ω", u, 9, 1, "B", name) for name, u in sizes.items())
    qtbot.addWidget(table := BudgetTable())
    table.show_result(Result(Measurand("resistance", "Ω", "R", 0, 0), 1e6, 1, 9, 2, lines))
    rows = rows_of(table)
    names = ["Combined u", "scatter", "leads", "S calibration: 2 smaller lines", "air"]
    assert ([row[0] for row in rows], "≈ 0" in rows[-1]) == (names, True)


def test_a_caption_that_is_too_long_for_its_axis_keeps_its_unit(qtbot):
    axis = Axis("left")
    axis.resize(50, 150)
    axis.describe(("From the mean of the first stage in each form", "V"))
    assert axis.labelText.endswith("… (V)")
