import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from metrobench.analysis.comparison import subsets
from metrobench.analysis.comparison.alternatives import by_every_method, verdict
from metrobench.analysis.comparison.chi_square import critical_value, p_value
from metrobench.analysis.comparison.core import evaluate_point
from metrobench.analysis.comparison.entries import Decision, Entry, decide
from metrobench.analysis.comparison.methods import METHODS, TREE_METHODS
from metrobench.analysis.errors import InputError

# PCB 28 in sediment, CCQM-K25: a common example of results that scatter too much.
CLASSICAL = [method for method in METHODS if method not in TREE_METHODS]
PCB_VALUES = (34.30, 32.90, 34.53, 32.42, 31.90, 35.80)
PCB_U = (1.03, 0.69, 0.83, 0.29, 0.40, 0.38)


def entries_of(values, uncertainties):
    pairs = enumerate(zip(values, uncertainties, strict=True))
    return [Entry(f"L{n:02}", float(value), float(u)) for n, (value, u) in pairs]


def members_of(point):
    return [n for n, lab in enumerate(point.labs) if lab.in_reference]


def chi2_of(x, covariance):
    precision = np.linalg.inv(covariance)
    d = x - precision.sum(axis=0) @ x / precision.sum()
    return d @ precision @ d


@pytest.mark.parametrize("dof", [1, 2, 3, 20, 21, 499])
def test_the_chi_square_distribution_is_scipys(dof):
    for chi2 in (0, 1e-9, 0.3, dof, 3 * dof + 20, 1e200):
        assert p_value(chi2, dof) == approx(stats.chi2.sf(chi2, dof), rel=1e-10, abs=1e-300)
    assert critical_value(dof) == approx(stats.chi2.isf(0.05, dof))


def test_two_results_that_disagree_are_both_kept():
    for method in ("weighted-mean", "largest-consistent-subset"):
        point = evaluate_point(entries_of((0, 10), (1, 1)), method)
        assert (point.consistent, members_of(point)) == (False, [0, 1])
        assert "no consistent subset" in point.rounds[-1].reason


def test_a_shared_error_does_not_average_down_and_cancels_in_a_pair():
    shared = {"one reference": 4.0}
    point = evaluate_point([Entry("A", 1, 5, shared=shared), Entry("B", 3, 5, shared=shared)])
    assert [point.reference.value, point.reference.u] == approx([2, (16 + 9 / 2) ** 0.5])
    assert point.pairs[0].u == approx(18**0.5)


def test_the_random_effects_estimators_follow_their_textbook_formulas():
    x, u = np.array(PCB_VALUES), np.array(PCB_U)
    w = u**-2
    moments = (chi2_of(x, np.diag(u**2)) - 5) / (w.sum() - (w**2).sum() / w.sum())
    root = optimize.brentq(lambda tau2: chi2_of(x, np.diag(u**2 + tau2)) - 5, 0, 100)
    for method, tau2 in (("dersimonian-laird", moments), ("mandel-paule", root)):
        point, w = evaluate_point(entries_of(x, u), method), 1 / (u**2 + tau2)
        found = point.reference
        assert [found.tau**2, found.value, found.u**2] == approx(
            [tau2, w @ x / w.sum(), 1 / w.sum()]
        )
        assert [lab.u_d**2 for lab in point.labs] == approx(u**2 + tau2 - 1 / w.sum())
        assert evaluate_point(entries_of((1, 1.1, 0.9), (1, 1, 1)), method).reference.tau == 0


@pytest.mark.parametrize("method", CLASSICAL)
def test_each_u_of_d_is_the_scatter_of_d(method):
    """With a shared error, and one result outside the reference."""
    x, own, shared = np.array(PCB_VALUES), np.array(PCB_U), np.array([0.5, 0.5, 0, 0, 0, 0.3])
    entries = [
        Entry(
            f"L{n}",
            x[n],
            math.hypot(own[n], shared[n]),
            in_reference=n != 1,
            shared={"s": shared[n]},
        )
        for n in range(6)
    ]
    point, generator = evaluate_point(entries, method), np.random.default_rng(1)
    inside, tau = members_of(point), point.reference.tau or 0
    draws = x + generator.normal(size=(50_000, 6)) * np.hypot(own, tau)
    draws += generator.normal(size=(50_000, 1)) * shared
    if method in ("mean", "median"):
        references = getattr(np, method)(draws[:, inside], axis=1)
    else:
        covariance = np.diag(own**2 + tau**2) + np.outer(shared, shared)
        weights = np.linalg.inv(covariance[np.ix_(inside, inside)]).sum(axis=0)
        references = draws[:, inside] @ weights / weights.sum()
    assert point.reference.u == approx(references.std(), rel=0.02)
    assert [lab.u_d for lab in point.labs] == approx((draws.T - references).std(axis=1), rel=0.02)


RESULTS = st.lists(st.tuples(st.integers(-40, 40), st.integers(1, 12)), min_size=2, max_size=7)
SCALES = st.sampled_from([(2_039_954_000, 2000), (6.674e-11, 1e-15), (0, 1e-9), (-10, 1e-7)])


@pytest.mark.parametrize("method", CLASSICAL)
@settings(max_examples=15)
@given(RESULTS, SCALES, st.randoms())
def test_order_shift_and_unit_carry_through(method, results, scale, random):
    origin, size = scale
    plain = entries_of(*zip(*results, strict=True))
    moved = [Entry(entry.lab, origin + size * entry.value, size * entry.u) for entry in plain]
    random.shuffle(moved)
    before, after = evaluate_point(plain, method), evaluate_point(moved, method)

    def figures(point, origin, size):
        reference, labs = point.reference, sorted(point.labs, key=lambda lab: lab.entry.lab)
        lengths = [reference.value - origin, reference.u]
        lengths += [number for lab in labs for number in (lab.d, lab.u_d)]
        tau2 = ((reference.tau or 0) / size) ** 2
        rest = [tau2, reference.chi2, reference.p, *(float(lab.in_reference) for lab in labs)]
        return [length / size for length in lengths] + rest

    assert figures(after, origin, size) == approx(figures(before, 0, 1), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("correlation", [0, 0.3])
@settings(max_examples=25)
@given(RESULTS)
def test_the_largest_subset_is_the_one_that_brute_force_finds(correlation, results):
    x, u = np.array(results, float).T
    covariance = np.outer(u, u) * (correlation + (1 - correlation) * np.eye(len(u)))
    passing = [
        (-size, chi2)
        for size in range(2, len(x) + 1)
        for rows in map(list, itertools.combinations(range(len(x)), size))
        if (chi2 := chi2_of(x[rows], covariance[np.ix_(rows, rows)])) <= critical_value(size - 1)
    ]
    point = evaluate_point(entries_of(x, u), "largest-consistent-subset", covariance)
    if passing:
        assert (-len(members_of(point)), point.reference.chi2) == approx(min(passing), abs=1e-9)
    else:
        assert (point.consistent, len(members_of(point))) == (False, len(x))


def test_subsets_that_tie_are_reported():
    point = evaluate_point(entries_of((0, 2.5, 4.9), (1, 1, 1)), "largest-consistent-subset")
    assert members_of(point) == [1, 2]
    assert "2 subsets of this size tie" in point.rounds[0].reason
    assert "L02 (χ² = 3.12)" in point.rounds[0].reason


def test_enumeration_has_limits(monkeypatch):
    with pytest.raises(InputError, match="at most 100 results"):
        evaluate_point(entries_of(range(101), [1] * 101), "largest-consistent-subset")
    monkeypatch.setattr(subsets, "MOST_SUBSETS", 50)
    point = evaluate_point(entries_of(range(12), [1] * 12))
    assert by_every_method(point)["largest-consistent-subset"] is None


@pytest.mark.parametrize("method", ["weighted-mean", "largest-consistent-subset"])
def test_no_test_drops_a_result_that_is_kept_by_decision(method):
    entries = entries_of((0, 0.2, -0.2, 0.1, 4.5), [1] * 5)
    assert members_of(evaluate_point(entries, method)) == [0, 1, 2, 3]
    point = evaluate_point(decide(entries, [Decision("L04", "Checked.", True)]), method)
    assert members_of(point) == [0, 1, 2, 3, 4]
    assert "kept by decision" in point.rounds[-1].reason


@pytest.mark.parametrize(
    ("values", "advice"),
    [
        ((0, 1, 0, 1), "support the weighted mean."),
        ((0, 1, 0, 9), "without L03"),
        ((0, 5, 10, 15), "random-effects estimate (mandel-paule"),
        ((0, 9), "no reference value"),
    ],
)
def test_the_verdict(values, advice):
    assert advice in verdict(evaluate_point(entries_of(values, [1] * len(values)), "median"))
