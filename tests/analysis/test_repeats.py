"""Made-up runs of four cycles, with a shared line whose size each run estimates for itself."""

import math

import numpy as np
import pytest
from pytest import approx

from metrobench.analysis.budget import coverage_factor
from metrobench.analysis.comparison import estimators
from metrobench.analysis.comparison.alternatives import close_repeats_remark
from metrobench.analysis.comparison.core import evaluate_point
from metrobench.analysis.comparison.entries import Entry
from metrobench.analysis.comparison.methods import METHODS, TREE_METHODS
from metrobench.analysis.drift_line import control_chart
from metrobench.analysis.quantities import YEAR
from metrobench.analysis.repeats import Combination, Origin

TIMES = 1.7e9 + np.arange(9.0) * 600


def run(n, value, scatter, size, lab="A", dof=3, duration=1.0, settings="", sensitivity=1.0):
    name, part = f"{lab}: settling", size * sensitivity
    origin = Origin(lab, settings, duration, 1.0, dof, {name: (size, math.inf)})
    more = {"shared": {name: part}, "from_session": True, "origin": origin}
    return Entry(f"{lab} #{n}", value, math.hypot(scatter, part), **more)


def nine_runs(random, shared):
    cycles, common = 2 * random.normal(size=(9, 4)), shared * random.normal()
    sizes = shared * np.abs(1 + 0.5 * random.normal(size=9))
    rows = zip(cycles.mean(axis=1) + common, cycles.std(axis=1, ddof=1) / 2, sizes, strict=True)
    return [run(n, *row) for n, row in enumerate(rows)]


def line_of(runs, times=TIMES):
    return control_chart(times, np.array([one.value for one in runs]), Combination(runs)).line


@pytest.mark.parametrize("shared", [0.01, 5])
@pytest.mark.parametrize("method", [one for one in METHODS if one not in TREE_METHODS])
def test_the_mean_of_nine_is_honest_and_lies_among_them(method, shared, monkeypatch):
    monkeypatch.setattr(estimators, "TRIALS", 500)
    monkeypatch.setattr(estimators, "_TRIALS_AT_ONCE", 500)
    random, scores = np.random.default_rng(1), []
    for _ in range(150):
        runs = nine_runs(random, shared)
        mean, values = evaluate_point(runs, method).reference, [one.value for one in runs]
        assert min(values) <= mean.value <= max(values)
        assert mean.u >= min(one.shared["A: settling"] for one in runs)
        scores.append(mean.value / mean.u)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.2


@pytest.mark.parametrize("shared", [0.01, 5])
@pytest.mark.parametrize("times", [TIMES, 1.7e9 + np.arange(9.0) * YEAR], ids=["a day", "years"])
def test_so_is_a_history_and_its_prediction(shared, times):
    random, held = np.random.default_rng(1), 0
    for _ in range(150):
        runs = nine_runs(random, shared)
        line = line_of(runs, times)
        least = min(one.shared["A: settling"] for one in runs)
        assert min(line.value.u, line.at(times[-1] + 30 * YEAR).u) >= least
        found = line.at(times[-1] + YEAR)
        held += abs(found.value) <= found.u * coverage_factor(found.dof or math.inf)
    assert held >= 0.92 * 150


def test_a_shared_line_of_two_sizes_is_not_cancelled():
    """Least squares would give 2·x₁ − x₂ = 9, with almost no uncertainty."""
    runs = [run(1, 10, 0.01, 1, settings="a"), run(2, 11, 0.01, 2, settings="b")]
    mean, line = evaluate_point(runs).reference, line_of(runs, TIMES[:2])
    assert (mean.value, mean.u, line.value.value, line.value.u) == approx((10, 1, 10, 1), abs=0.001)


def test_like_runs_count_alike_and_a_laboratory_counts_once():
    runs = [run(n, 0, u, 3) for n, u in enumerate((0.1, 0.2, 0.3))] + [run(1, 6, 0.1, 3, "B")]
    assert evaluate_point(runs).weights == approx([1 / 6, 1 / 6, 1 / 6, 1 / 2], abs=0.001)


def test_a_longer_run_counts_more_and_a_disturbed_one_less():
    runs = [run(1, 0, 1.0, 1), run(2, 0, 0.4, 1, dof=35, duration=9)]
    assert evaluate_point(runs).weights == approx([0.1, 0.9])
    runs = [run(1, 0, 0.5, 1), run(2, 0, 1.5, 1), run(3, 0, 100, 1), run(4, 0, 1, 100)]
    assert evaluate_point(runs).weights == approx([0.5, 0.5, 0, 0], abs=0.001)


def test_the_degrees_of_freedom_of_the_runs_reach_the_history():
    assert line_of([run(n, 0, 1, 0) for n in range(9)]).value.dof == approx(27)


def test_the_drift_of_the_reference_goes_on_growing_in_the_prediction():
    runs = [run(n, 0, 1e-3, 0.5, sensitivity=n) for n in range(1, 4)]
    line = line_of(runs, 1.7e9 + np.arange(1.0, 4) * YEAR)
    assert (line.slope.u, line.at(1.7e9 + 6 * YEAR).u) == approx((0.5, 3), rel=1e-3)


def test_runs_that_share_every_line_can_be_compared():
    mean = evaluate_point([run(n, 4, 0, 2) for n in range(3)]).reference
    assert (mean.value, mean.u) == approx((4, 2))


@pytest.mark.parametrize(("step", "remarks"), [(0.01, 0), (0.1, 1), (10, 0)])
def test_repeats_that_fail_the_test_within_their_uncertainty_get_a_remark(step, remarks):
    point = evaluate_point([run(n, n * step, 0.01, 1) for n in range(4)])
    assert len(close_repeats_remark(point)) == remarks
