import math
import statistics

import numpy as np
import pytest
from pydantic import ValidationError

from metrobench.analysis.budget import combine, coverage_factor
from metrobench.analysis.repeats import Origin
from metrobench.analysis.result import BudgetLine, Measurand, Result
from metrobench.analysis.rounding import round_to_uncertainty
from metrobench.analysis.statement.capabilities import Capability, least_uncertainty
from metrobench.analysis.statement.expansion import falls_short, k_for_two_sigma, raised_to
from metrobench.analysis.statement.mean import Repeat, is_same_point, mean_of

DAY = 86400.0
EA_4_02_TABLE_E1 = {1: 13.97, 2: 4.53, 3: 3.31, 4: 2.87, 5: 2.65, 6: 2.52, 7: 2.43, 8: 2.37}
EA_4_02_TABLE_E1 |= {10: 2.28, 20: 2.13, 50: 2.05, math.inf: 2.00}


def result(value, u=1.0, k=2.0, quantity="resistance", unit="Ω", **conditions):
    return Result(Measurand(quantity, unit, "X", 0, 1, "", conditions), value, u, math.inf, k, ())


def capability(quantity, start, end, expanded):
    return Capability.model_validate(
        {"quantity": quantity, "from": start, "to": end, "U": expanded}
    )


def repeat(value, start, own=1.0, common=3.0, reference="S1"):
    lines = (
        BudgetLine("scatter", value, "Ω", own, 30, 1.0, "A"),
        BudgetLine("reference", 0.0, "Ω", common, math.inf, 1.0, "B", shared=reference),
    )
    u, dof = combine(lines)
    what = Measurand("resistance", "Ω", "X", start, start + 600)
    one = Result(what, value, u, dof, coverage_factor(dof), lines)
    return Repeat(one, Origin.of(one, "method", {}))


def test_k_follows_the_table_of_ea_4_02_and_rounds_the_degrees_of_freedom_down():
    assert {dof: k_for_two_sigma(dof) for dof in EA_4_02_TABLE_E1} == EA_4_02_TABLE_E1
    assert (k_for_two_sigma(4.9), k_for_two_sigma(200)) == (2.87, 2.0)
    assert k_for_two_sigma(0.5) > 13.97


def test_no_raised_uncertainty_is_below_its_floor_as_printed_or_as_u():
    random = np.random.default_rng(17)
    for u, k, least in random.uniform((0.1, 1.96, 1), (20, 5, 30), (2000, 3)).tolist():
        one = result(1e6, u, k)
        stated = raised_to(one, least) if falls_short(one, least) else one
        printed, before = (float(round_to_uncertainty(0, r.U)[1]) for r in (stated, one))
        assert printed >= max(least, before)
        assert stated.u >= least / 2
        assert printed <= 1.1 * max(least, one.U, 2 * u)


def test_a_floor_that_has_two_digits_is_stated_as_it_is():
    assert raised_to(result(1e9), 25e-6 * 1e9).U == 25_000


@pytest.mark.parametrize(
    ("one", "nominal", "least"),
    [
        (result(0.99998e9), 1e9, 24_999.5),
        (result(0.99998e9), None, 24_999.5),
        (result(10.3e9), 1e10, 257_500),
        (result(0.9e9), 0.9e9, None),
        (result(5e9), 5e9, 50_000),
        (result(-10.0, quantity="mean voltage", unit="V"), None, 5.05e-6),
        (result(11.0, quantity="voltage", unit="V"), None, None),
        (result(1e4, quantity="scale factor", unit="", voltage_V=-1e3), 1e4, 0.2),
        (result(-3e-5, quantity="error", unit="", voltage_V=1e5), None, 20e-6),
        (result(-3e-5, quantity="error", unit="", voltage_V=2e5), None, None),
        (result(3e-6, quantity="linearity", unit=""), None, None),
    ],
)
def test_a_capability_covers_its_range_with_both_ends_and_polarities(one, nominal, least):
    listed = [
        capability("resistance", "1 GΩ", "10 GΩ", "25 ppm"),
        capability("resistance", "5 GΩ", "", "10 µΩ/Ω"),
        capability("DC voltage", 0, "10 V", "0.5 ppm + 50 nV"),
        capability("scale factor", "1 kV", "100 kV", "20 ppm"),
    ]
    assert least_uncertainty(listed, one, nominal) == (least and pytest.approx(least))


def test_where_two_ranges_meet_the_larger_uncertainty_holds():
    listed = [
        capability("resistance", "1 Ω", "10 Ω", "1 ppm"),
        capability("resistance", "10 Ω", "100 Ω", "2 ppm"),
    ]
    assert least_uncertainty(listed, result(10.0), 10.0) == pytest.approx(20e-6)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (("resistance", "1 V", "2 V", "1 ppm"), "wrong unit"),
        (("resistance", "10 GΩ", "1 GΩ", "1 ppm"), "below its start"),
        (("resistance", "1 Ω", "2 Ω", "1 µV"), "wrong unit"),
        (("resistance", "1 Ω", "2 Ω", "25"), "no unit"),
        (("resistance", "1 Ω", "2 Ω", "-1 ppm"), "above zero"),
    ],
)
def test_a_capability_that_makes_no_sense_is_refused(keys, said):
    with pytest.raises(ValidationError, match=said):
        capability(*keys)


def test_a_shared_line_stays_whole_and_the_scatter_averages():
    mean = mean_of([repeat(value, n * DAY) for n, value in enumerate((9.9, 10.0, 10.1, 10.4))])
    assert (mean.result.value, mean.days) == (pytest.approx(10.1), 4)
    assert mean.result.u == pytest.approx(math.sqrt(9 + 1 / 4))


def test_two_references_average_too():
    mean = mean_of([repeat(10.0, 0), repeat(11.0, 700, reference="S2")]).result
    assert (mean.value, mean.u) == pytest.approx((10.5, math.sqrt(10 / 2)))


def test_the_scatter_between_days_counts_days_and_not_runs():
    daily = (0.0, 20.0, 10.0)
    runs = [repeat(value, n * DAY + run * 700) for n, value in enumerate(daily) for run in range(4)]
    mean = mean_of(runs)
    assert mean.result.u == pytest.approx(math.sqrt(9 + statistics.variance(daily) / 3))
    assert (mean.result.budget[-1].dof, mean.disagrees) == (2, True)


def test_the_mean_of_a_standard_that_moves_from_day_to_day_holds_the_truth():
    random, hits = np.random.default_rng(3), 0
    for _ in range(400):
        values = random.normal(0, 1) + random.normal(0, 2, 5) + random.normal(0, 1, 5)
        mean = mean_of([repeat(x, n * DAY, common=1.0) for n, x in enumerate(values)]).result
        hits += abs(mean.value) <= mean.U
    assert 0.92 <= hits / 400 <= 0.99


def test_results_at_other_conditions_are_other_points():
    def at(**conditions):
        return result(1.0, **{"voltage_V": 10.0, "temperature_C": 23.0} | conditions).measurand

    assert is_same_point(at(reference="S1"), at(reference="S2", temperature_C=23.3))
    for other in (at(voltage_V=100.0), at(temperature_C=25.0), at(timing="settled")):
        assert not is_same_point(at(), other)
