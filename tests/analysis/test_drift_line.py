import math

import numpy as np
import pytest
from GTC import type_a

from metrobench.analysis.budget import coverage_factor
from metrobench.analysis.drift_line import control_chart, patterns
from metrobench.analysis.quantities import YEAR

START = 1.7e9
YEARS = np.array([0.0, 1.1, 1.9, 3.2, 4.0, 5.1])
TIMES = START + YEARS * YEAR
U = np.array([0.5, 0.5, 0.4, 0.3, 0.3, 0.2])
SCATTER = np.array([0.2, -0.3, 0.1, 0.2, -0.2, 0.05])


def test_independent_values_give_the_weighted_line_of_gtc():
    values = 2 * YEARS + SCATTER
    a, b = type_a.line_fit_wls(YEARS.tolist(), values.tolist(), U.tolist()).a_b
    line = control_chart(TIMES, 1e9 + values, np.diag(U**2)).line
    predicted, expected = line.at(START + 7 * YEAR), a + b * 7
    assert (predicted.value - 1e9, predicted.u) == pytest.approx((expected.x, expected.u), abs=1e-6)
    assert (line.slope.value, line.slope.u) == pytest.approx((b.x, b.u), abs=1e-6)
    assert (line.instability, predicted.dof) == (0, None)


def test_a_shared_error_neither_averages_away_nor_blurs_the_drift():
    own, shared = (control_chart(TIMES, SCATTER, np.diag(U**2) + v).line for v in (0, 9))
    assert shared.value.u == pytest.approx(math.hypot(own.value.u, 3))
    assert shared.slope.u == pytest.approx(own.slope.u)


def test_with_negligible_uncertainties_it_is_the_textbook_prediction_interval():
    fit = type_a.line_fit(YEARS.tolist(), SCATTER.tolist())
    expected = fit.y_from_x(7)
    predicted = control_chart(TIMES, SCATTER, 1e-12 * np.eye(6)).line.at(START + 7 * YEAR)
    found = (predicted.value, predicted.u, predicted.dof)
    assert found == pytest.approx((expected.x, expected.u, 4), rel=1e-6)


@pytest.mark.parametrize("row", range(6))
def test_a_value_that_departs_is_found_and_does_not_pull_the_line(row):
    values = 2 * YEARS + SCATTER + 20 * (np.arange(6) == row)
    chart = control_chart(TIMES, values, np.diag(U**2) + 100)
    assert chart.departs == tuple(np.arange(6) == row)
    assert (chart.scores[row] > 3, chart.used[row]) == (True, False)
    assert chart.line.slope.value == pytest.approx(2, abs=0.1)


def test_a_mild_departure_is_named_but_stays_in_the_line_and_widens_it():
    chart = control_chart(TIMES, SCATTER + 2 * (np.arange(6) == 3), np.diag(U**2))
    assert (chart.departs[3], all(chart.used)) == (True, True)
    assert chart.line.instability > 0.5


def test_few_values_give_what_they_can():
    one = control_chart(TIMES[:1], np.array([5.0]), np.array([[4.0]]))
    assert (one.line.value.value, one.line.value.u, one.line.slope) == (5, 2, None)
    two = control_chart(TIMES[:2], np.array([0.0, 2.2]), np.eye(2))
    assert (two.line.slope.value, two.scores) == (pytest.approx(2), (None, None))
    assert not any(control_chart(TIMES[:3], np.array([0, 50.0, 0]), np.eye(3)).departs)


@pytest.mark.parametrize("instability", [0, 1.0])
def test_the_prediction_holds_the_standard_nine_times_in_ten_or_more(instability):
    random, held = np.random.default_rng(1), 0
    for _ in range(300):
        wander = instability * random.normal(size=7)
        values = 2 * YEARS + wander[:6] + U * random.normal(size=6) + 0.3 * random.normal()
        found = control_chart(TIMES, values, np.diag(U**2) + 0.09).line.at(START + 6 * YEAR)
        held += abs(found.value - 12 - wander[6]) <= found.u * coverage_factor(
            found.dof or math.inf
        )
    assert held >= 270


@pytest.mark.parametrize(
    ("scores", "found"),
    [
        ([0.5, -1, 2.5, 0.1, -2.5, None, 1], []),
        ([-1, *[0.5, 0.2] * 4, 0.1], [("Nine", range(1, 10))]),
        ([0.5, 0.2] * 4, []),
        ([0, 1.5, 1, 0.2, -0.1, -0.7, -1.2, 0], [("Six", range(1, 7))]),
        ([0, -2.1, 0.3, -2.4, 0, 0], [("Two", range(1, 4))]),
    ],
)
def test_patterns_in_a_control_chart(scores, found):
    assert [(text.split()[0], span) for text, span in patterns(scores)] == found
