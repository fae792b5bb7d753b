import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

from metrobench.analysis.comparison.core import evaluate_point
from metrobench.analysis.comparison.entries import Entry
from metrobench.analysis.comparison.methods import TREE_METHODS
from metrobench.analysis.comparison.tree import questions
from metrobench.analysis.errors import InputError

# The 200 kV comparison at +1 kV, and the example file of NIST's Decision Tree.
A = (-29, -24, 0, -17, -324, -67, -24), (30, 5, 11.5, 18, 50, 25, 7)
B = (-2.4434, -0.9023, -0.0688, 1.0293, 0.2822), (0.0789, 0.0357, 0.1611, 0.3688, 1.0251), 10


def entries_of(x, u, dof=math.inf):
    rows = zip(*(column.tolist() for column in np.broadcast_arrays(x, u, dof)), strict=True)
    return [Entry(f"L{n:02}", float(x), float(u), dof=dof) for n, (x, u, dof) in enumerate(rows)]


def by(method, *data):
    return evaluate_point(entries_of(*data), method)


@pytest.mark.parametrize(
    ("data", "q", "t", "p_symmetric", "p_gaussian"),
    [(A, 43.49, -2.337, 0.09375, 0.0749), (B, 396.68, -0.8919, 0.375, 0.0832)],
)
def test_the_worked_examples_take_their_way(data, q, t, p_symmetric, p_gaussian):
    tree = by("decision-tree", *data).tree
    way = tree.way
    found = (way.homogeneous.statistic, way.symmetric.statistic, way.symmetric.p, way.gaussian.p)
    assert found == approx((q, t, p_symmetric, p_gaussian), rel=1e-3)
    assert tree.leaf == "hierarchical-gauss"


@pytest.mark.parametrize(
    ("data", "model", "value", "u", "rest"),
    [
        (A, "gauss", -60.605, 31.16, (82.25, 62.07, 34.16, 173.0)),
        (A, "laplace", -33.755, 19.65, (67.22, 39.59, 29.72, 165.5)),
        (A, "skew", -32.94, 20.75, (25.74,)),
        (B, "gauss", -0.4783, 0.5119, (1.329, 1.021, 0.738, 2.942)),
        (B, "laplace", -0.3950, 0.4923, (1.442, 0.974, 0.655, 3.817)),
    ],
)
def test_the_worked_examples_consensus(data, model, value, u, rest):
    point = by(f"hierarchical-{model}", *data)
    found, consensus = point.reference, point.tree.consensus
    assert found.value == approx(value, abs=0.01 * u)
    figures = (found.u, found.tau, found.U, *consensus.tau_interval)
    assert figures[: len(rest) + 1] == approx((u, *rest), rel=0.01)
    if model == "skew":
        assert consensus.location == approx((-10.08, 21.67), abs=0.21)


@pytest.mark.parametrize(
    ("data", "with_tau", "without"),
    [
        (
            A,
            (210.0, 202.8, 203.6, 205.2, 222.9, 207.7, 203.0),
            (85.1, 62.8, 65.8, 71.1, 115.7, 78.7, 63.5),
        ),
        (B, (3.322, 3.318, 3.334, 3.399, 3.905), (1.035, 1.024, 1.077, 1.284, 2.345)),
    ],
)
def test_the_worked_examples_degrees_of_equivalence(data, with_tau, without):
    point = by("hierarchical-gauss", *data)
    assert [lab.U_d for lab in point.labs] == approx(with_tau, rel=0.01)
    assert [one.U for one in point.tree.consensus.without_dark] == approx(without, rel=0.01)


@pytest.mark.parametrize(
    ("x", "u", "leaf"),
    [
        ((0.1, -0.5, 0.9, -1.2, 0.4), 1, "dersimonian-laird"),
        ((0, 0.1, -0.1, 0.05, -0.05, 2.5), 1, "weighted-median"),
        ((-20, -1, -0.5, -0.2, 0, 0.3, 0.4, 1.1, 21), 1, "hierarchical-laplace"),
        (np.geomspace(1, 300, 24), 1, "hierarchical-skew"),
        ((5, 5, 5), (1, 2, 3), "dersimonian-laird"),
    ],
)
def test_each_leaf_is_reached_and_gives_its_own_result(x, u, leaf):
    chosen, own = by("decision-tree", x, u), by(leaf, x, u).reference
    assert chosen.tree.leaf == leaf
    assert (chosen.reference.value, chosen.reference.u) == approx((own.value, own.u))


@pytest.mark.parametrize("count", [3, 4, 5, 6, 11, 12, 60, 500])
def test_the_test_of_shape_is_scipys(count):
    z = np.random.default_rng(count).standard_t(8, count)
    assert questions.normality(z) == approx(tuple(stats.shapiro(z)), abs=1e-5)


def test_the_test_of_symmetry_counts_every_change_of_sign(monkeypatch):
    def t(x):
        return abs(x.mean() - np.median(x)) / np.abs(x - np.median(x)).mean()

    x = np.array([0, 0, 1, 1, 1, 2, 4, 7, 9, 15.0])
    changes = itertools.product((-1, 1), repeat=len(x))
    p = np.mean([t(signs * (x - x.mean())) >= t(x) - 1e-12 for signs in changes])
    assert questions.symmetry(x)[1] == questions.symmetry(10 + 1e-6 * x)[1] == p
    monkeypatch.setattr(questions, "_MOST_ENUMERATED", 5)
    assert questions.symmetry(x)[1] == approx(p, abs=0.006)


def test_the_adaptive_averages_bootstrap_follows_its_recipe():
    x, u, dof = np.array([0.3, -0.9, 1.4, 0.2, -2.0]), np.array([0.5, 0.6, 1, 0.8, 2]), 6
    point, generator = by("decision-tree", x, u, dof), np.random.default_rng(1)
    s1, s2, s3 = ((u ** (-2 * r)).sum() for r in (1, 2, 3))
    q, c = point.reference.chi2, s1 - s2 / s1
    variance = 8 + 4 * (q - 4) + 2 * (s2 - 2 * s3 / s1 + s2**2 / s1**2) * ((q - 4) / c) ** 2
    tau2 = np.maximum(generator.gamma(q**2 / variance, variance / q, (100_000, 1)) - 4, 0) / c
    drawn = generator.normal(0, np.sqrt(u**2 + tau2))
    w = generator.chisquare(dof, drawn.shape) / dof / u**2
    q = (w * (drawn - np.average(drawn, 1, w, keepdims=True)) ** 2).sum(1)
    tau2 = np.maximum((q - 4) / (w.sum(1) - (w**2).sum(1) / w.sum(1)), 0)[:, None]
    means = np.average(drawn, 1, 1 / (1 / w + tau2), keepdims=True)
    assert point.tree.consensus.bootstrap.u == approx(means.std(), rel=0.02)
    expected = np.quantile(np.abs(drawn - means), 0.95, axis=0)
    assert [lab.U_d for lab in point.labs] == approx(expected, rel=0.03)


def test_the_weighted_median_is_the_usual_one():
    assert by("weighted-median", *A).reference.value == -24
    assert by("weighted-median", (1, 2, 4, 8), 1).reference.value == 3


def test_a_dominant_result_gives_the_weighted_median_its_laplace_spread_and_a_flag():
    point = by("weighted-median", (0, 5, -7), (1, 20, 20))
    expected = (-math.log(1 - 0.6827) / 2, -math.log(0.05) / 2)
    assert (point.reference.u, point.reference.U) == approx(expected, rel=0.03)
    assert "% of the weighted mean's" in point.tree.cautions[0]


def test_many_results_are_resampled_unless_that_gives_no_spread():
    x = np.random.default_rng(1).normal(size=41)
    found = by("weighted-median", x, 0.01).reference
    medians = stats.bootstrap((x,), np.median, method="basic", random_state=1)
    spread = np.quantile(np.abs(medians.bootstrap_distribution - found.value), 0.6827)
    assert found.u == approx(spread, rel=0.1)
    assert by("weighted-median", [*x, *[0] * 60], 1).reference.u > 0


def test_few_degrees_of_freedom_let_an_outliers_own_uncertainty_explain_it():
    """Beside the Gauss model summed plainly, on grids far wider than it needs."""
    x, u, dof = np.array([0, 1, -1, 0.5, -0.4, 0.2, 2, 60]), 0.8, 3
    mu = 0.3 * np.sinh(np.linspace(-7, 7, 281))[:, None]
    tau, sigma = np.geomspace(1e-3, 1e3, 100), np.geomspace(0.1, 3e3, 80)
    of_sigma = stats.gamma.pdf(u**2, dof / 2, scale=2 * sigma**2 / dof) * sigma / (u**2 + sigma**2)
    mass = stats.t.pdf(mu, 3, x.mean(), x.std(ddof=1) / 3**0.5) * np.hypot(mu, 0.3)
    mass = mass * tau * stats.halfcauchy.pdf(tau, scale=stats.median_abs_deviation(x) * 1.4826)
    for value in x:
        mass *= stats.norm.pdf(value, mu[..., None], np.hypot(tau[:, None], sigma)) @ of_sigma
    mass = mass.sum(axis=1) / mass.sum()
    mean, found = mass @ mu[:, 0], by("hierarchical-gauss", x, u, dof).reference
    assert found.value == approx(mean, abs=0.01 * found.u)
    assert found.u**2 == approx(mass @ (mu[:, 0] - mean) ** 2, rel=0.01)


def test_the_laplace_model_finds_a_narrow_peak_among_coarse_results():
    """Beside the closed form of its likelihood, with uncertainties over three decades."""
    x, u = np.array([0.01, -0.02, 0.3, -4, 9]), np.array([0.01, 0.02, 0.5, 5, 10])
    mu, b = 0.01 * np.sinh(np.linspace(-10, 10, 801)), np.geomspace(1e-4, 1e3, 150)[:, None]
    of_tau = np.log(b) + stats.halfcauchy.logpdf(2**0.5 * b, scale=1.4826 * 0.29)
    logs = stats.t.logpdf(mu, 3, x.mean(), x.std(ddof=1) / 3**0.5) + of_tau
    for r, s in zip(x[:, None] - mu, u, strict=True):
        sides = (-side / b + stats.norm.logcdf(side / s - s / b) for side in (r, -r))
        logs += np.logaddexp(*sides) + s**2 / 2 / b**2 - np.log(b)
    below = integrate.cumulative_trapezoid(np.exp(logs - logs.max()).sum(axis=0), mu, initial=0)
    found = by("hierarchical-laplace", x, u).reference

    def outside(U):
        return np.ptp(np.interp([found.value - U, found.value + U], mu, below)) / below[-1] - 0.95

    assert optimize.brentq(outside, 0, 10) == approx(found.U, rel=0.01)


@pytest.mark.parametrize("method", TREE_METHODS)
def test_an_excluded_result_enters_neither_tests_nor_priors(method):
    alone = by(method, *B)
    point = evaluate_point([*entries_of(*B), Entry("M", 500, 40, in_reference=False)], method)
    assert point.tree.way == alone.tree.way
    assert (point.reference.value, point.reference.u) == (alone.reference.value, alone.reference.u)
    assert approx(1.96 * 40, rel=0.02) == point.tree.consensus.without_dark[-1].U


@pytest.mark.parametrize("method", TREE_METHODS)
@pytest.mark.parametrize(
    "data",
    [
        ((0, 1e9, 1, -1, 2), 1),
        ((0, 1e-4, -2e-4, 3e-4), 1, 2),
        ((0, 1, 2), (1e-3, 1, 10), (1, 0.5, 1e7)),
        ((1, 1, 2, 2, 3, 3), 0.01),
    ],
)
def test_awkward_results_give_finite_figures(method, data):
    point = by(method, *data)
    assert abs(point.reference.value - np.median(data[0])) <= np.ptp(data[0])
    for spread in (point.tree.consensus.spread, *point.tree.consensus.with_dark):
        assert 0 < spread.U < math.inf and 0 < spread.u < math.inf


@pytest.mark.parametrize(
    ("method", "x", "message"),
    [
        ("decision-tree", (1, 2), "need 3 results"),
        ("hierarchical-gauss", (1, 1, 1), "all the values are equal"),
        ("decision-tree", (1, 1, 1, 9, -9), "tree chooses.*over half of the values are equal"),
        ("hierarchical-laplace", (0, 1, 2, 1e20), "exponents"),
        ("hierarchical-skew", range(101), "at most 100"),
    ],
)
def test_results_that_a_method_cannot_take_are_refused(method, x, message):
    with pytest.raises(InputError, match=message):
        by(method, x, 1)


def test_two_results_and_a_prior_that_narrows_the_result_are_flagged():
    assert "Only two results" in by("hierarchical-gauss", (0, 5), 1).tree.cautions[0]
    assert "priors come from" in by("hierarchical-gauss", (0, 0.1, -0.2), 1).tree.cautions[0]


@pytest.mark.parametrize("method", TREE_METHODS)
def test_a_shared_error_does_not_average_away(method):
    x = (0.1, -0.5, 0.9, -1.2, 0.4)
    entries = [Entry(f"L{n}", x[n], math.hypot(1, 5), shared={"s": 5}) for n in range(5)]
    point = evaluate_point(entries, method)
    assert 5 <= point.reference.u < 5.5
    flagged = any("are correlated (up to 0.96" in one for one in point.tree.cautions)
    assert flagged == (point.tree.leaf != "dersimonian-laird")
