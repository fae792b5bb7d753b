import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import physical_constants

from metrobench.analysis.josephson import (
    K_J,
    array_voltage,
    bias_voltages,
    choose_steps,
    net_junctions,
)

ONE_VOLT = [64, 32, 16, 8, 4, 2, 1, 1, 128, 256, 512, 1024, 2048, 4096]
TEN_VOLT = [34816, 17408, 8704, 4352, 2176, 1088, 544, 272, 136, 68, 34, 17, 8, 4, 2, 1, 1, 1]
TERNARY = [6, 18, 54, 162, 486, 1458, 4374]


def test_the_constant_and_the_full_outputs_are_the_published_ones():
    assert pytest.approx(physical_constants["Josephson constant"][0], rel=1e-9) == K_J
    assert pytest.approx(483_597.848_416_984e9, rel=1e-15) == K_J
    assert array_voltage(sum(ONE_VOLT), 70e9) == pytest.approx(1.185779, abs=5e-7)
    assert array_voltage(sum(TEN_VOLT), 70e9) == pytest.approx(10.079118, abs=5e-7)


@given(st.sampled_from([ONE_VOLT, TEN_VOLT, TERNARY]), st.floats(-1, 1))
def test_every_count_within_the_array_is_met_to_half_its_smallest_sub_array(sizes, share):
    wanted = share * sum(sizes)
    steps = choose_steps(sizes, wanted)
    assert abs(net_junctions(sizes, steps) - wanted) <= min(sizes) / 2
    assert sizes is TERNARY or len(set(steps) - {0}) <= 1


def test_the_bias_agrees_with_a_hand_calculation():
    """One junction gives 100 µV here. The middle tap takes up both neighbours' currents."""
    levels = bias_voltages([1000, 3000], [+1, -1], [3e-3, -4e-3], K_J * 1e-4, [50, 51, 52])
    assert levels == pytest.approx([-0.15, 0.1 + 51 * 7e-3, -0.2 - 52 * 4e-3])
