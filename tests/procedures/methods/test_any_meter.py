"""Any voltmeter fills a voltmeter's role, in any mix and on any link."""

import numpy as np
import pytest

from metrobench.analysis.budget import Budget
from metrobench.analysis.result import Measurand
from metrobench.procedures.toolkit.skew import skew_error
from metrobench.recording.session import Column, Table
from support import SHORT_VI, Rack, cli, edit, simulate

SETTINGS = "steps.0.settings"
MODELS = ["HP 3458A", "Fluke 8508A", "Keithley 2182A", "Agilent 34420A", "Keithley 6517B"]
SHORT = {
    "vi-reversal": SHORT_VI,
    "divider": {"levels": ["+150 kV"], "starts_cold": True, "readings": 12},
    "resistance-ratio": {"cycles": 4, "nplc": 10},
    "wheatstone": {"cycles": 2},
    "log": {"duration": "20 s", "channels": None},
    "pjvs": {},
    "substitution": {"cycles": 6, "readings": 4},
}
SECOND_METER = {"vi-reversal": "dmm_output", "divider": "dmm_test", "resistance-ratio": "dmm_b"}


def example(folder, name, meters, **settings):
    """Its first step, shortened. `meters` has new keys for some of the bench's meters."""
    sequence = folder / "sequences" / f"{name}.toml"
    sequence.write_text(
        "[[steps]]".join(sequence.read_text("utf-8").split("[[steps]]")[:2]), "utf-8"
    )
    edit(sequence, SETTINGS, **SHORT[name] | settings)
    bench = "warshawsky" if name == "substitution" else name
    for meter, keys in meters.items():
        edit(folder / "benches" / f"{bench}.toml", f"instruments.{meter}", **keys)
    return sequence


def honest_run(sequence):
    session = simulate(sequence)[0]
    (run,) = session.runs
    assert run.status == "finished", run.message
    for result in run.results:
        assert (
            abs(result["value"] - run.truths.get(result["name"], result["value"])) < 4 * result["u"]
        )
    return run


def lines(run):
    return [line["quantity"] for line in run.results[0]["budget"]]


@pytest.mark.parametrize("name", SECOND_METER)
@pytest.mark.parametrize(
    "keys",
    [*({"model": model} for model in MODELS[1:]), {"address": "GPIB1::23::INSTR"}],
    ids=lambda keys: next(iter(keys.values())),
)
def test_meters_that_cannot_be_triggered_together_read_in_turn(examples, name, keys):
    run = honest_run(example(examples, name, {SECOND_METER[name]: keys}))
    assert "skew" in lines(run)
    assert any("with a skew of at most" in remark for remark in run.remarks)


def test_the_stored_skew_holds_an_8508as_delay_and_longer_aperture(examples):
    sequence = example(examples, "divider", {"dmm_test": {"model": "Fluke 8508A"}})
    (skew,) = honest_run(sequence).notes["trigger skew"].values()
    assert 0.6 - 0.2 < skew < 0.5  # the 3458A ceases to sample after 0.2 s
    assert cli("run", sequence, "--sim", "--out", "turn.h5").status == 0
    assert cli("replay", "turn.h5", "--transcript").status == 0


def test_meters_that_read_at_one_instant_have_no_such_line(examples):
    assert "skew" not in lines(honest_run(example(examples, "divider", {})))


@pytest.mark.parametrize(("signs", "rate"), [(None, 2e-6), (np.repeat([1.0, -1.0], 10), 0.0)])
def test_the_line_is_the_skew_times_the_rate_at_which_the_signal_changes(signs, rate):
    class Record:
        notes = {"trigger skew": {"a and b": 0.3}}  # noqa: RUF012

    since = np.tile(np.arange(10.0), 2)
    signal = np.repeat([5.0, -5.0], 10) * (1 + 2e-6 * since)
    data = {"elapsed": np.arange(20.0), "since_change": since, "block": np.zeros(20), "v": signal}
    budget = Budget()
    error = skew_error(budget, Record(), Table(tuple(map(Column, data)), data), "v", signs=signs)
    result = budget.result(error, Measurand("error", "", "", 0.0, 1.0))
    assert result.u == pytest.approx(0.3 * rate / 3**0.5, rel=1e-4, abs=1e-15)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("nplc", [1, 1.5, 11, 30, 1000])
def test_a_model_knows_its_reading_time_without_asking(model, nplc):
    rack = Rack(dmm={"model": model, "address": "GPIB0::22::INSTR"})
    meter = rack.driver("dmm")
    meter.measure_voltage(1.0, nplc)
    began = rack.lab.clock.monotonic()
    meter.start()
    meter.fetch()
    expected = type(meter).timing_at(nplc, 50.0)
    assert meter.timing() == pytest.approx(expected)
    assert rack.lab.clock.monotonic() - began == pytest.approx(expected.total, abs=0.1)


def test_an_8508a_reads_1000_v_in_a_bridge_and_in_a_log(examples):
    assert not honest_run(example(examples, "wheatstone", {"dmm_x": {"model": "8508A"}})).flags
    keys = {"dmm_a": {"model": "8508A"}, "calibrator": {"limits": {"voltage": "1000 V"}}}
    assert not honest_run(example(examples, "log", keys, voltage="1000 V")).flags


def test_8508as_are_compared_below_the_end_of_their_range(examples):
    keys = {name: {"model": "8508A"} for name in ("dmm_input", "dmm_output")}
    run = honest_run(example(examples, "vi-reversal", keys, voltage="3 V"))
    assert 1.9 < run.tables["gain"]["output"].max() < 2


def test_a_dwell_is_held_to_the_models_reading_time(examples):
    sequence = example(examples, "vi-reversal", {"dmm_input": {"model": "8508A"}}, nplc=30)
    outcome = cli("check", sequence, "--sim")
    assert outcome.status == 2
    assert "dmm_input takes 3 s for a reading" in " ".join(outcome.err.split())


@pytest.mark.parametrize(
    ("name", "keys", "settings"),
    [
        ("vi-reversal", {}, {"nplc": 11, "interval": "0.1 s", "dwell": "26.77 s"}),
        ("vi-reversal", {}, {"nplc": 1, "interval": "0.01 s", "dwell": "25.17 s"}),
        ("resistance-ratio", {}, {"nplc": 11, "interval": "0.1 s", "dwell": "13.33 s"}),
        ("wheatstone", {"dmm_x": {"model": "8508A"}}, {"nplc": 26, "dwell": "44.4 s"}),
    ],
)
def test_the_shortest_dwell_that_is_accepted_gives_a_result(examples, name, keys, settings):
    (run,) = simulate(example(examples, name, keys, **settings))[0].runs
    assert run.results, run.message


def test_an_electrometer_is_refused_as_the_detector_of_an_array(examples):
    sequence = example(examples, "pjvs", {"nanovoltmeter": {"model": "Keithley 6517B"}})
    outcome = cli("run", sequence, "--sim")
    assert outcome.status == 2
    assert "Use a nanovoltmeter" in " ".join(outcome.err.split())


def test_an_electrometer_far_down_its_range_is_flagged_on_a_divider(examples):
    keys = {"dmm_test": {"model": "Keithley 6517B"}}
    (run,) = simulate(example(examples, "divider", keys, levels=["+1 kV", "+200 kV"]))[0].runs
    (flag,) = run.flags
    assert flag.startswith("At +1 kV, the zero of dmm_test may wander")


@pytest.mark.parametrize(
    ("name", "models"),
    [
        ("log", {"dmm_a": "34401A", "dmm_b": "8846A"}),
        ("vi-reversal", {"dmm_input": "34470A", "dmm_output": "Keithley 2002"}),
        ("resistance-ratio", {"dmm_a": "DMM7510", "dmm_b": "Keithley 2000"}),
        ("substitution", {"dmm": "8588A"}),
        ("substitution", {"dmm": "34401A"}),
    ],
)
def test_a_procedure_is_honest_with_bench_multimeters(examples, name, models):
    meters = {meter: {"model": model, "offset": "1 µV"} for meter, model in models.items()}
    run = honest_run(example(examples, name, meters))
    assert run.results[0]["name"] in run.truths


def test_a_substitution_with_no_offset_compensation_is_flagged_until_the_offset_is_stated(examples):
    (run,) = simulate(example(examples, "substitution", {"dmm": {"model": "34401A"}}))[0].runs
    assert any("dmm states no offset" in flag for flag in run.flags)


def test_a_log_of_a_manual_meter_counts_its_last_digit_and_the_operators_delay(examples):
    by_hand = {"dmm_a": {"model": "manual meter", "address": None}}
    sequence = example(examples, "log", by_hand, duration="60 s", interval="10 s", together=True)
    edit(examples / "benches" / "log.toml", "roles.log", sensors=None)
    run = honest_run(sequence)
    assert "dmm_a resolution" in lines(run)
    assert min(run.notes["trigger skew"].values()) > 4
    assert cli("run", sequence, "--sim", "--out", "typed.h5").status == 0
    assert cli("replay", "typed.h5", "--transcript").status == 0
