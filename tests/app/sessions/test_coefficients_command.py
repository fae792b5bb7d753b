"""`metrobench coefficients`: from a ramp, a run or several runs, and into the bench file."""

import math
import tomllib

import pytest

from metrobench.analysis.budget import Budget
from metrobench.analysis.result import Measurand
from metrobench.procedures.bench import Bench
from support import cli, edit, shared_file, simulate

RAMP = ("--column", "val4", "--inverse", "--temperature", "dut_temp")


def real_ramp():
    return shared_file("samples/resistance/xdevs_mi6010_tcr_every20th.dsv")


def change_at(resistor, **conditions):
    budget = Budget()
    change = resistor.relative_change(budget, None, conditions)
    return budget.result(change, Measurand("", "", "", 0, 0))


def test_the_real_ramp_gives_its_known_coefficients_with_lag():
    outcome = cli("coefficients", real_ramp(), *RAMP, "--json")
    alpha, beta = outcome.json["results"]
    assert alpha["value"] == pytest.approx(-3.646e-6, abs=1e-9)
    assert beta["value"] == pytest.approx(-0.0964e-6, abs=1e-10)
    assert outcome.json["lag"] == pytest.approx(240, abs=20)
    assert 0.01e-6 < alpha["u"] < 0.1e-6


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        (RAMP[:2], "--temperature"),
        ((*RAMP[:4], "amb_pressure"), "no degrees Celsius"),
        ((*RAMP, "--until", "6 h"), "rise and fall"),
        (("--column", "tec_curr", *RAMP[3:]), "over 5 %"),
    ],
)
def test_a_ramp_that_gives_no_coefficients_is_refused(arguments, why):
    outcome = cli("coefficients", real_ramp(), *arguments)
    assert (outcome.status, why in outcome.err) == (2, True), outcome.err


def test_adopted_coefficients_keep_their_covariance_and_the_old_ones_stay_on_record(examples):
    bench = examples / "benches" / "temperature-coefficient.toml"
    edit(bench, "standards.R10", reference_temperature="25 °C")
    outcome = cli("coefficients", real_ramp(), *RAMP, "--item", "R10", "--bench", bench, "--json")
    alpha, beta = outcome.json["results"]
    assert "# Alpha was -3.6 ppm/K" in bench.read_text("utf-8")
    resistor = Bench.read(bench).items["R10"]
    assert resistor.alpha.value == pytest.approx(alpha["value"] + 4 * beta["value"], rel=1e-3)
    # From 25 to 27 °C the curve about 23 °C changes by 2α + 12β.
    one, other, both = 2 * alpha["u"], 12 * beta["u"], alpha["conditions"]["correlation"]
    by_hand = math.sqrt(one**2 + other**2 + 2 * both * one * other)
    assert change_at(resistor, temperature_C=27.0).u == pytest.approx(by_hand, rel=0.03)
    assert by_hand < math.hypot(one, other) / 2
    assert not any(gap.is_grave for gap in change_at(resistor, temperature_C=27.0).gaps)
    assert any("beyond" in gap.lack for gap in change_at(resistor, temperature_C=20.0).gaps)


def test_a_simulated_run_is_adopted_only_by_an_example(examples):
    bench = examples / "benches" / "temperature-coefficient.toml"
    sequence = examples / "sequences" / "power-coefficient.toml"
    edit(sequence, "steps.0.settings", cycles=1, blocks=3, ratios=3)
    (result,) = simulate(sequence)[0].runs[0].results
    session = sequence.with_name("0.h5")
    assert cli("coefficients", session, "--bench", bench).status == 0
    adopted = Bench.read(bench).items["R10"].power_coefficient
    assert (adopted.value, adopted.u) == pytest.approx((result["value"], result["u"]), rel=0.01)
    edit(bench, "", example=None)
    outcome = cli("coefficients", session, "--bench", bench)
    assert (outcome.status, "SIMULATED" in outcome.err) == (2, True)


def test_a_voltage_coefficient_comes_from_balances_at_several_voltages(examples):
    sequence = examples / "sequences" / "voltage-coefficient.toml"
    for step in range(len(tomllib.loads(sequence.read_text("utf-8"))["steps"])):
        edit(sequence, f"steps.{step}.settings", cycles=4)
    session, lab = simulate(sequence)
    outcome = cli("coefficients", sequence.with_name("0.h5"), "--json")
    (result,) = outcome.json["results"]
    truth = lab.truth(result["artefact"], "voltage coefficient", 0, 0, {})
    assert (abs(result["value"] - truth) < 3 * result["u"], outcome.json["flags"]) == (True, [])
    lines = {line["quantity"] for line in result["budget"]}
    reference = session.runs[0].setup["reference"]["name"]
    assert f"{reference} voltage coefficient" in lines
    assert not {"closure", f"{reference} calibration"} & lines


def test_k13s_corrections_for_power_and_for_its_conditions():
    text = """laboratory = "BIPM"
    [standards.one]
    kind = "resistor"
    nominal = "1 Ω"
    power_coefficient = { value = "-2 ppm/W", u = "2 ppm/W" }
    reference_voltage = "50 mV"
    [standards.B10K09]
    kind = "resistor"
    nominal = "10 kΩ"
    alpha = { value = "-0.040 ppm/K", u = "0 ppm/K" }
    beta = { value = "-0.022 ppm/K^2", u = "0 ppm/K^2" }
    gamma = { value = "-0.00016 ppm/hPa", u = "0 ppm/hPa" }
    """
    items = Bench.parse(text, "k13.toml").items
    assert change_at(items["one"], voltage_V=0.1).value == pytest.approx(-15e-9)
    changes = ({"temperature_C": 22.978}, {"pressure_Pa": 98835.0})
    corrections = [-change_at(items["B10K09"], **one).value for one in changes]
    assert corrections == pytest.approx([-0.001e-6, -0.004e-6], abs=0.0005e-6)
