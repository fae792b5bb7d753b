"""The fits of temperature coefficients, against hand calculations and a real ramp."""

import csv
from datetime import datetime

import numpy as np
import pytest

from metrobench.analysis.coefficients.plateaux import Course, fit_plateaux, is_determined
from metrobench.analysis.coefficients.ramp import LAG, fit_ramp
from metrobench.analysis.coefficients.terms import (
    ALPHA,
    BETA,
    DRIFT,
    HYSTERESIS,
    LEVEL,
    Fit,
    UndeterminedError,
    moved,
    turning_point,
)
from support import shared_file


def test_three_points_give_the_textbooks_coefficients_and_uncertainties():
    h, (low, middle, high) = 3.0, (1.0, 0.2, -2.0)
    x = np.array([-h, 0, h])
    fit = Fit.of({ALPHA: x, BETA: x**2}, np.array([low, middle, high]))
    assert fit[ALPHA] == pytest.approx((high - low) / (2 * h))
    assert fit[BETA] == pytest.approx((high + low - 2 * middle) / (2 * h**2))
    assert fit.covariance(ALPHA, ALPHA) ** 0.5 == pytest.approx(0.707 / h, abs=1e-4)
    assert fit.covariance(BETA, BETA) ** 0.5 == pytest.approx(1.225 / h**2, abs=1e-4)


def test_the_turning_point_of_k13s_b10k09():
    assert turning_point(-0.040, -0.022, 23.0) == pytest.approx(22.091, abs=5e-4)
    assert moved(-0.040, -0.022, 22.091 - 23) == pytest.approx(0, abs=1e-5)


def test_the_least_run_tells_drift_and_hysteresis_from_the_coefficients():
    set_points = [23, 20, 23, 26, 23]
    course = Course.of(23, set_points)
    assert (course.branch.tolist(), course.turns.tolist()) == ([0, 0, 1, 0, -1], [0, -1, 0, 1, 0])
    x, t = np.array(set_points) - 23.0, np.arange(5.0)
    fit = fit_plateaux(x, t, 7 + 2 * x - 0.1 * x**2 + 0.3 * t + 0.2 * course.branch, course.branch)
    found = [fit[term] for term in (ALPHA, BETA, DRIFT, HYSTERESIS)]
    assert found == pytest.approx([2, -0.1, 0.3, 0.4])
    assert is_determined(23, set_points)
    assert not is_determined(23, [23, 26, 23, 26, 23])


def real_ramp():
    path = shared_file("samples/resistance/xdevs_mi6010_tcr_every20th.dsv")
    rows = list(csv.DictReader(path.read_text("ascii").splitlines(), delimiter=";"))
    stamps = [datetime.strptime(row["date"] + "Z", "%d/%m/%Y-%H:%M:%S%z") for row in rows]
    ohms = np.array([100.003368 / float(row["val4"]) for row in rows])
    celsius = np.array([float(row["dut_temp"]) for row in rows])
    return np.array([stamp.timestamp() for stamp in stamps]), celsius, (ohms / 10 - 1) * 1e6


def test_the_real_ramp_gives_its_three_known_fits():
    ramp = fit_ramp(*real_ramp(), about=23.0)
    known = {
        (-17.872, -3.663, -0.0942, 0.165): ramp.plain,
        (-17.902, -3.646, -0.0964, 0.035): ramp.fit,
        (-17.838, -3.454, -0.1228, 0.077): ramp.with_drift,
    }
    for figures, fit in known.items():
        assert (fit[LEVEL], fit[ALPHA], fit[BETA], fit.deviation) == pytest.approx(
            figures, abs=6e-4
        )
        assert fit[BETA] == pytest.approx(figures[2], abs=6e-5)
    assert ramp.fit[LAG] / 3600 == pytest.approx(0.268, abs=6e-4)
    assert ramp.with_drift[DRIFT] * 3600 == pytest.approx(-0.0330, abs=6e-5)
    assert ramp.lag == pytest.approx(4 * 60, abs=20)


def test_a_ramp_that_only_rises_is_refused():
    time, celsius, changes = (one[:100] for one in real_ramp())
    with pytest.raises(UndeterminedError, match="rise and fall"):
        fit_ramp(time, celsius, changes, 23.0)
