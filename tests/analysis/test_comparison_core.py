import pytest

from metrobench.analysis.comparison.core import evaluate
from metrobench.analysis.comparison.entries import Entry


def test_two_results_that_disagree_are_both_kept():
    (point,) = evaluate([Entry("A", 0, 1), Entry("B", 10, 1)])
    assert not point.consistent
    assert [lab.in_reference for lab in point.labs] == [True, True]
    assert "no consistent subset" in point.rounds[-1].reason


def test_a_shared_error_does_not_average_down_and_cancels_in_a_pair():
    shared = {"one reference": 4.0}
    (point,) = evaluate([Entry("A", 1, 5, shared=shared), Entry("B", 3, 5, shared=shared)])
    assert point.reference.value == pytest.approx(2)
    assert point.reference.u == pytest.approx((16 + 9 / 2) ** 0.5)
    assert point.pairs[0].u == pytest.approx(18**0.5)
