"""Benches other than the examples. Each expected figure is a hand calculation."""

import math
from datetime import date

import pytest

from metrobench.app import api
from metrobench.procedures.bench import Bench
from support import SHORT_VI, cli, edit, simulate

SHORT = {
    "vi-reversal": SHORT_VI | {"dwell": "60 s", "interval": "2 s"},
    "wheatstone": {"cycles": 3},
    "resistance-ratio": {"cycles": 4},
    "pjvs": {"cycles": 3, "readings": 4, "dither_readings": 2},
    "log": {"duration": "3 min"},
}
HIGH = ["vi-reversal", "wheatstone"]
ROOT_3 = math.sqrt(3)


class Example:
    """An example's first step, shortened."""

    def __init__(self, folder, name):
        self.sequence = folder / "sequences" / f"{name}.toml"
        self.bench = folder / "benches" / f"{name}.toml"
        first, second, *_ = self.sequence.read_text("utf-8").split("[[steps]]")
        self.sequence.write_text(f"{first}[[steps]]{second}", "utf-8")
        self.set(**SHORT[name])

    def set(self, **settings):
        edit(self.sequence, "steps.0.settings", **settings)

    def state(self, table, **keys):
        edit(self.bench, table, **keys)

    def run(self, seed=1):
        (run,) = simulate(self.sequence, seed)[0].runs
        assert run.status == "finished", run.message
        return run


@pytest.fixture
def example(examples):
    return lambda name: Example(examples, name)


def ppm(run, quantity=None):
    """A line's contribution to the first result, or else its standard uncertainty."""
    result = run.results[0]
    (u,) = [x["contribution"] for x in result["budget"] if x["quantity"] == quantity] or [None]
    return (u if quantity else result["u"]) / abs(result["value"]) * 1e6


def z(run):
    result = run.results[0]
    return (result["value"] - run.truths[result["name"]]) / result["u"]


def says(texts, words):
    return any(words in text for text in texts)


def known(text, u):
    return {"value": text, "u": u}


@pytest.mark.parametrize(("name", "reference"), [("vi-reversal", 0), ("wheatstone", 0.25)])
def test_the_unknowns_temperature_has_a_line(example, name, reference):
    bench = example(name)
    bench.state("standards.R2G", alpha=known("50 ppm/K", "0.1 ppm/K"))
    run = bench.run(seed=6)
    assert ppm(run, "room temperature") == pytest.approx((50 - reference) * 0.2 / ROOT_3, rel=1e-3)
    celsius = run.results[0]["conditions"]["temperature_C"]
    assert abs(z(run)) < 3
    # The simulator's own coefficient is within a few u of the stated one.
    expected = 2.039954e9 * (1 + 50e-6 * (celsius - 23))
    assert run.truths["R2G resistance"] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", HIGH)
def test_a_result_can_be_corrected_to_reference_conditions_also_afterwards(example, name):
    bench = example(name)
    coefficient = known("10 ppm/K", "0.5 ppm/K")
    bench.state("standards.R2G", alpha=coefficient, beta=known("0 ppm/K^2", "0 ppm/K^2"))
    bench.state("standards.R2G", reference_temperature="20 °C", value=None)
    measured = bench.run()
    bench.set(to_reference_conditions=True)
    corrected = bench.run()
    before, after = measured.results[0], corrected.results[0]
    warming = before["conditions"]["temperature_C"] - 20
    assert after["value"] == pytest.approx(before["value"] / (1 + 10e-6 * warming), rel=1e-12)
    assert ppm(corrected, "R2G temperature coefficient") == pytest.approx(0.5 * warming, rel=1e-3)
    assert after["conditions"]["temperature_C"] == 20
    assert abs(z(corrected)) < 3
    first, out = bench.sequence.with_name("0.h5"), bench.sequence.with_name("again.h5")
    assert (
        cli(
            "reanalyse",
            first,
            "--set",
            "to_reference_conditions=true",
            "--reason",
            "asked for",
            "--out",
            out,
        ).status
        == 0
    )
    assert api.open_session(out).runs[0].results[0]["value"] == after["value"]


@pytest.mark.parametrize(
    ("name", "settings", "slow"),
    [
        ("vi-reversal", {"dwell": "10 s", "settling": "7 s", "interval": "0.7 s"}, "0 ppm"),
        ("vi-reversal", {"dwell": "28 s", "interval": "0.7 s", "cycles": 2}, "30 ppm"),
        ("wheatstone", {"cycles": 2}, "30 ppm"),
    ],
)
def test_a_residue_is_flagged_however_little_is_used(example, name, settings, slow):
    bench = example(name)
    bench.set(**settings)
    bench.state("simulation.hidden.R2G", slow_absorption=slow)
    run = bench.run()
    assert says(run.flags, "settled")
    assert abs(z(run)) < 3
    (line,) = [x for x in run.results[0]["budget"] if x["quantity"] == "settling residue"]
    assert line["dof"] == settings.get("cycles", 4) - 1


@pytest.mark.parametrize("name", SHORT)
def test_every_type_b_line_is_shared_or_declared_independent_and_has_a_distribution(example, name):
    run = example(name).run()
    assert run.flags == ()
    for line in run.results[0]["budget"]:
        assert line["distribution"]
        assert line["evaluation"] == "A" or bool(line["shared"]) != line["independent"]


@pytest.mark.parametrize(
    ("name", "table", "keys", "flag"),
    [
        (
            "resistance-ratio",
            "standards.S1",
            {"drift": None, "calibrated": date(2011, 3, 9)},
            "S1 states no drift",
        ),
        (
            "resistance-ratio",
            "standards.S1",
            {"drift": None, "calibrated": None},
            "S1 states no drift and no date",
        ),
        (
            "wheatstone",
            "standards.R100M",
            {"alpha": None, "reference_temperature": "25 °C"},
            "R100M states no alpha",
        ),
        (
            "wheatstone",
            "standards.R100M",
            {"voltage_coefficient": None, "reference_voltage": "300 V"},
            "no voltage_coefficient",
        ),
        (
            "wheatstone",
            "instruments.dmm_x",
            {"calibrated": date(2021, 1, 1)},
            "dmm_x states no drift",
        ),
        ("log", "instruments.dmm_a", {"calibrated": date(2021, 1, 1)}, "dmm_a states no drift"),
        ("vi-reversal", "standards.R2G", {"alpha": None}, "R2G states no alpha"),
        ("pjvs", "instruments.weather", {"pressure_accuracy": None}, "no pressure_accuracy"),
        (
            "resistance-ratio",
            "instruments.weather",
            {"pressure_accuracy": None},
            "no pressure_accuracy",
        ),
        ("vi-reversal", "instruments.ulca", {"calibrated": date(2062, 3, 2)}, "dated 2062-03-02"),
        ("pjvs", "standards.Z1", {"calibrated": date(2026, 9, 16)}, "dated 2026-09-16"),
    ],
)
def test_an_input_that_is_missing_or_impossible_is_flagged(example, name, table, keys, flag):
    bench = example(name)
    bench.state(table, **keys)
    run = bench.run()
    assert says(run.flags, flag)
    assert all(x["u"] or "pressure" not in x["quantity"] for x in run.results[0]["budget"])


def test_check_says_beforehand_what_will_be_flagged_and_what_is_slight(example):
    bench = example("wheatstone")
    bench.state("standards.R100M", drift=None, calibrated=date(2011, 1, 1))
    outcome = cli("check", bench.sequence, "--sim")
    assert outcome.status == 0
    assert "FLAG: R100M states no drift" in outcome.out
    assert "R100M states no gamma" in outcome.out


def test_a_sensor_needs_no_accuracy_for_what_corrects_nothing(example):
    bench = example("vi-reversal")
    bench.state("instruments.weather", pressure_accuracy=None, humidity_accuracy=None)
    assert bench.run().flags == ()


def test_a_meters_warming_since_its_autocal_is_corrected_and_budgeted(example):
    bench = example("wheatstone")
    bench.state("simulation.hidden.dmm_x", autocal_temperature="28 °C")
    bench.state(
        "instruments.dmm_x",
        temperature_coefficient=known("2 ppm/K", "0.1 ppm/K"),
        autocal_coefficient=known("0.15 ppm/K", "0.05 ppm/K"),
    )
    run = bench.run()
    assert ppm(run, "Vx meter temperature coefficient") == pytest.approx(0.8, rel=0.03)
    assert abs(z(run)) < 3
    assert says(run.flags, "run an autocal")


@pytest.mark.parametrize("stated_on", [None, "instruments.scanner", "standards"])
def test_leakage_has_a_line_or_a_flag(example, stated_on):
    bench = example("resistance-ratio")
    bench.set(current="2 µA")
    bench.state("simulation.hidden.R1", value="1 MΩ")
    bench.state("standards.S1", value=known("1 MΩ", "0.03 ppm"))
    for table in ("standards.S1", "standards.R1"):
        bench.state(table, nominal="1 MΩ", reference_voltage="2 V")
        if stated_on:
            bench.state(table if stated_on == "standards" else stated_on, insulation="1 TΩ")
    runs = [bench.run(seed) for seed in range(4)]
    if not stated_on:
        assert says(runs[0].flags, "states no insulation")
        assert max(abs(z(run)) for run in runs) > 3  # the simulator leaks all the same
        return
    # Each leak lies between 0 and 1 µΩ/Ω.
    assert ppm(runs[0], "leakage") == pytest.approx(math.sqrt(2 / 12), rel=1e-3)
    assert all(abs(z(run)) < 3 and not run.flags for run in runs)


@pytest.mark.parametrize(
    ("name", "table", "keys", "place"),
    [
        ("vi-reversal", "instruments.ulca.transresistance", {"dof": 0.5}, "ulca.transresistance"),
        ("wheatstone", "instruments.dmm_x.gain", {"dof": 0.5}, "dmm_x.gain"),
        ("wheatstone", "standards.R100M.drift", {"dof": 0.5}, "R100M.drift"),
        ("resistance-ratio", "standards.oil_bath.temperature", {"dof": 0.5}, "oil_bath"),
        ("pjvs", "standards.Z1.outputs.0.pressure_coefficient", {"dof": 0.5}, "Z1.outputs"),
        ("wheatstone", "instruments.weather", {"model": "Vaisala PTB330"}, "ambient.temperature"),
        (
            "wheatstone",
            "instruments.dmm_x",
            {"gain": None, "ranges": [{"range": "10 V"}]},
            "1000 V range",
        ),
        ("wheatstone", "instruments.dmm_x", {"ranges": [{"range": "20 V"}]}, "no 20 V range"),
        (
            "wheatstone",
            "instruments.dmm_x",
            {"drift": known("1 ppm/year", "1 ppm/year")},
            "needs a date",
        ),
    ],
)
def test_what_a_reduction_cannot_use_is_refused_before_the_run(example, name, table, keys, place):
    bench = example(name)
    bench.state(table, **keys)
    outcome = cli("run", bench.sequence, "--sim", "--out", "r.h5")
    assert (outcome.status, place in outcome.err) == (2, True), outcome.err


def test_few_degrees_of_freedom_do_no_harm_where_they_enter_no_budget(example):
    bench = example("wheatstone")
    for table in ("standards.R1G.value", "instruments.source_x.gain"):
        bench.state(table, dof=0.5)
    assert bench.run().flags == ()


def test_a_meter_is_corrected_by_range_polarity_and_drift(example):
    bench = example("wheatstone")
    bench.state("simulation", calibration_errors=False)
    ranges = [
        {"range": "1000 V", "polarity": "positive", "gain": known("30 ppm", "1 ppm")},
        {"range": "1000 V", "polarity": "Negative", "gain": known("50 ppm", "3 ppm")},
        {"range": "1000 V", "drift": known("20 ppm/year", "2 ppm/year"), "linearity": "0.3 ppm"},
        {"range": "100 V", "gain": known("-900 ppm", "50 ppm")},
    ]
    bench.state("instruments.dmm_x", gain=None, ranges=ranges, calibrated=date(2026, 3, 15))
    run = bench.run()
    lines = {line["quantity"]: line for line in run.results[0]["budget"]}
    assert lines["Vx meter gain"]["value"] == pytest.approx(40e-6)
    assert ppm(run, "Vx meter gain") == pytest.approx(2, rel=1e-3)
    assert ppm(run, "Vx meter drift") == pytest.approx(2 * 183.3 / 365.25, rel=1e-3)
    assert ppm(run, "Vx meter linearity") == pytest.approx(0.3 / ROOT_3, rel=1e-3)
    assert abs(z(run)) * ppm(run) < 0.5


@pytest.fixture
def teraohm(example):
    bench = example("vi-reversal")
    bench.set(voltage="1000 V", settling="50 s", dwell="100 s")
    bench.state("instruments.calibrator", limits={"voltage": "1000 V"})
    bench.state("standards.R2G", nominal="1 TΩ", value=None)
    bench.state("simulation.hidden.R2G", value="1 TΩ")
    return bench


def test_meters_that_can_only_be_compared_far_down_a_range_are_warned_of(teraohm):
    for command in (["check"], ["run", "--out", "r.h5"]):
        outcome = cli(*command, teraohm.sequence, "--sim")
        said = " ".join((outcome.out + outcome.err).split())
        assert outcome.status == 0
        assert "dmm_input reads 1 V on its 1000 V range" in said
        assert "State the calibrated gain of dmm_input" in said


def test_calibrated_gains_are_used_where_they_are_better(teraohm):
    for meter, gain in (("dmm_input", "7 ppm"), ("dmm_output", "-12 ppm")):
        teraohm.state(f"instruments.{meter}", gain=known(gain, "1 ppm"))
    run = teraohm.run()
    assert ppm(run) < 3
    assert abs(z(run)) < 3
    assert (run.flags, says(run.remarks, "from the meters' certificates")) == ((), True)
    teraohm.set(voltage="1 V")
    teraohm.state("standards.R2G", nominal="1 GΩ")
    teraohm.state("simulation.hidden.R2G", value="1 GΩ")
    assert ppm(teraohm.run(), "gain ratio stability") < 1


def test_certificates_that_the_comparison_contradicts_are_flagged(teraohm):
    for meter in ("dmm_input", "dmm_output"):
        teraohm.state(f"instruments.{meter}", gain=known("0 ppm", "1 ppm"))
    session, _ = simulate(teraohm.sequence)
    teraohm.state("instruments.dmm_input", gain=known("600 ppm", "1 ppm"))
    first = teraohm.sequence.with_name("0.h5")
    assert (
        cli("reanalyse", first, "--bench", teraohm.bench, "--reason", "new", "--out", "b.h5").status
        == 0
    )
    assert session.runs[0].flags == ()
    assert says(api.open_session("b.h5").runs[0].flags, "away from what their certificates give")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_sound_balance_of_a_teraohm_is_not_flagged(example, seed):
    bench = example("wheatstone")
    bench.set(cycles=4)
    bench.state("standards.R2G", nominal="1 TΩ", value=None)
    bench.state("simulation.hidden.R2G", value="1 TΩ")
    bench.state("roles.wheatstone", reference="R1G")
    run = bench.run(seed)
    assert (run.flags, abs(z(run)) < 3) == ((), True)


def test_a_bridge_that_noise_keeps_a_little_off_null_is_measured_all_the_same(example):
    bench = example("wheatstone")
    bench.set(cycles=4, voltage="10 V", nplc=5, most_steps=2)
    bench.set(null_tolerance="60 ppm", trial_step="2000 ppm")
    bench.state("standards.R2G", nominal="100 GΩ", value=None)
    bench.state("simulation.hidden.R2G", value="100 GΩ")
    bench.state("roles.wheatstone", reference="R1G")
    run = bench.run()
    approach = run.tables["approach"]
    assert max(abs(approach["unbalance"][approach["step"] == 2])) > 60e-6
    assert abs(z(run)) < 3


def test_a_typed_temperature_is_as_wrong_in_the_simulator_as_it_says(example):
    bench = example("vi-reversal")
    typed = {"value": "23 °C", "half_width": "0.9 K"}
    bench.state("ambient", sensor=None, humidity_window=None, temperature=typed)
    bench.state("standards.R2G", alpha=known("50 ppm/K", "0.1 ppm/K"), value=None)
    runs = [bench.run(seed) for seed in range(6)]
    assert 0.5 < max(abs(z(run)) for run in runs) < 2
    assert not any(run.flags for run in runs)


@pytest.mark.parametrize("written", ["0.095 V/V", "4.75 µV/V", "4.75e-6 V/V", "4.75 ppm"])
def test_a_scale_factors_uncertainty_may_be_absolute_or_relative(examples, written):
    path = examples / "benches" / "divider.toml"
    edit(path, "standards.HVREF", scale_factor={"value": "20000 V/V", "U": written, "k": 2})
    assert Bench.read(path).items["HVREF"].scale_factor.u == pytest.approx(0.0475)
