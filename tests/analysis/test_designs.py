"""The K factors are those of the NIST/SEMATECH e-Handbook, or worked out by hand."""

import itertools

import numpy as np
import pytest
from scipy import stats

from metrobench.analysis.designs.control import f_limit, line_through, t_limit
from metrobench.analysis.designs.left_right import Design, SingularDesignError, balanced_pairs
from metrobench.analysis.quantities import YEAR

MICROVOLTS = [-52.33, 19.43, -36.87, 34.94, -14.29, 57.61, -44.54, 27.37]
MICROVOLTS += [44.88, -27.07, 14.55, -57.31, 37.29, -34.63, 52.67, -19.13]


def usual(references, unknowns):
    return Design(balanced_pairs(references, unknowns), references + unknowns, references)


@pytest.mark.parametrize(
    ("counts", "pairs", "dof", "factors", "of_left_right"),
    [
        ((3, 0), "12 13 23 21 31 32", 3, [0.3333] * 3, 0.4082),
        ((4, 0), "12 13 23 24 34 31 32 42 41 43 21 14", 8, [0.3062] * 4, 0.2887),
        ((5, 0), "12 13 23 24 34 35 45 41 51 52", 5, [0.4] * 5, 0.3162),
        (
            (4, 2),
            "15 16 25 26 35 36 45 46 54 64 53 63 52 62 51 61",
            10,
            [0.4330] * 4 + [0.3536] * 2,
            0.25,
        ),
    ],
)
def test_the_published_designs(counts, pairs, dof, factors, of_left_right):
    design = usual(*counts)
    assert " ".join(f"{left + 1}{right + 1}" for left, right in design.pairs) == pairs
    assert design.dof == dof
    assert [design.factor(n) for n in range(design.count)] == pytest.approx(factors, abs=5e-5)
    assert design.left_right_factor == pytest.approx(of_left_right, abs=5e-5)


def test_four_references_and_two_unknowns():
    design = usual(4, 2)
    found = design.solve(np.array(MICROVOLTS), 3.0)
    values = [-12.3644, 3.0981, 25.7656, -4.4994, 40.1775, -31.6863]
    assert found.values == pytest.approx(values, abs=5.1e-5)
    assert (found.left_right, found.deviation) == pytest.approx((0.1606, 0.0442), abs=5e-5)
    assert design.factor(4) * found.deviation == pytest.approx(0.0156, abs=5e-5)


def test_any_bank_has_a_balanced_design_in_which_p_is_the_mean_reading():
    random = np.random.default_rng(1)
    for references, unknowns in itertools.product((1, 2, 3, 4, 7, 16), (0, 1, 2, 5, 16)):
        if references + unknowns > 1:
            design, true = usual(references, unknowns), random.normal(size=references + unknowns)
            readings = np.array([true[left] - true[right] + 0.7 for left, right in design.pairs])
            found = design.solve(readings, true[:references].mean())
            assert design.is_balanced and design.dof >= 2
            assert found.values == pytest.approx(true)
            assert found.left_right == pytest.approx(0.7) == readings.mean()


@pytest.mark.parametrize(
    "pairs",
    [
        ((0, 1), (1, 0), (2, 3), (3, 2), (0, 1), (2, 3)),  # two islands
        ((0, 2), (0, 3), (1, 2), (1, 3), (0, 2)),  # the references are always on the left
        ((0, 1), (1, 2), (2, 3)),
    ],
)
def test_a_singular_design_is_refused(pairs):
    with pytest.raises(SingularDesignError):
        Design(pairs, 4, 2)


def test_the_line_through_earlier_nights_and_the_limits_agree_with_scipy():
    years, values = np.array([0, 1, 2, 4, 7.0]), np.array([1.0, 2.2, 2.9, 5.3, 7.8])
    line, theirs = line_through(years * YEAR, values, True), stats.linregress(years, values)
    assert (line.drift.value, line.drift.u) == pytest.approx((theirs.slope, theirs.stderr))
    mean = line_through(years * YEAR, values, False)
    assert (mean.value.u, mean.drift) == (pytest.approx(values.std(ddof=1) * 1.2**0.5), None)
    assert t_limit(10) == pytest.approx(4.587, abs=1e-3)
    assert f_limit(10, 20) == pytest.approx(5.08, abs=1e-2)
