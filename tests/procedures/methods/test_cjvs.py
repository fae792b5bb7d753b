import dataclasses
import math

import numpy as np
import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.josephson import array_voltage
from metrobench.app.simulator.rig import SimulatedOperator
from metrobench.procedures.methods.cjvs import loop, steps
from metrobench.procedures.methods.cjvs.lock import counter_reading
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.procedures.toolkit.zener.cycles import fit_cycle
from metrobench.recording.session import Column, Table
from support import at_time, cli, edit, simulate

STEP = 155.0875386e-6  # at 75 GHz
# Seconds, polarity, the detector's µV, and the step number, worked out apart from this code.
WORKED = np.array(
    [
        (0, +1, 41.923, 64479),
        (30, +1, -113.169, 64480),
        (60, -1, -350.980, -64477),
        (90, -1, -40.795, -64479),
        (120, +1, -423.322, 64482),
        (150, +1, 197.038, 64478),
        (180, -1, 114.299, -64480),
        (210, -1, -195.862, -64478),
    ]
)


@pytest.fixture
def bench(examples):
    path = examples / "benches" / "cjvs.toml"
    edit(path, "simulation.hidden.array", jump_interval="1000 h")
    return path


@pytest.fixture
def sequence(examples, bench):
    """One short step at 10 V. Its cycles take the time from about 200 s to 400 s."""
    path = examples / "sequences" / "short.toml"
    path.write_text('bench = "../benches/cjvs.toml"\n[[steps]]\nprocedure = "cjvs"\n', "utf-8")
    edit(path, "steps.0.settings", cycles=4, readings=6, settling="1 s")
    return path


def run_of(sequence, **options):
    return simulate(sequence, **options)[0].runs[0]


def error_of(run):
    (result,) = run.results
    return result["value"] - run.truths[result["name"]]


def is_right(run):
    return abs(error_of(run)) < 3.5 * run.results[0]["u"] < 0.5e-6 and not run.flags


def careless_error(run, hertz=75e9):
    """Finds the step of every reading near the null, believes it, and takes the mean."""
    sets = run.tables["sets"]
    rows = sets.select(np.abs(sets["difference"]) < 1e-3)
    step, null = hertz * STEP / 75e9, rows["polarity"] * rows["difference"]
    volts = np.round((9.999994 - null) / step) * step + null
    signs = (volts[rows["polarity"] == sign].mean() for sign in (1, -1))
    return sum(signs) / 2 - 9.999994


def worked(estimate, gain=0.0):
    seconds, polarity, microvolts, _ = WORKED.T
    data = {"elapsed": seconds, "time": seconds, "polarity": polarity, "set": np.arange(8) // 2}
    data |= {"block": np.zeros(8), "steering": np.arange(8), "array": np.full(8, estimate)}
    rows = Table(tuple(Column(name, "", "") for name in data), data)
    found = steps.find_steps(rows, microvolts * 1e-6 * (1 + gain), estimate, array_voltage(1, 75e9))
    cycle = fit_cycle(Table(rows.columns, data | {"difference": found.excess}))
    return found, cycle.array + cycle.null, steps.fit_polarities(seconds, polarity, found.excess)


def test_the_worked_example():
    assert array_voltage(1, 75e9) == pytest.approx(STEP, abs=5e-14)
    found, volts, fit = worked(9.99991)
    assert found.numbers.tolist() == WORKED[:, 3].tolist()
    assert found.is_sound.all()
    assert volts == pytest.approx(9.9999307711, abs=5e-11)
    assert 9.99991 + fit.excess == pytest.approx(9.9999307711, abs=5e-11)
    assert (fit.u, fit.residual) == pytest.approx((1.97e-9, 5.02e-9), abs=5e-12)
    assert fit.offset == pytest.approx(551.9e-9, abs=5e-11)
    assert (fit.drift, fit.dof) == (pytest.approx(0.184e-9, abs=5e-13), 5)


@pytest.mark.parametrize(
    ("estimate", "gain", "volts", "residual"),
    [(10.00002, 0.0, 10.0000858586, 5.02e-9), (9.99991, 50e-6, 9.9999307730, 14.15e-9)],
)
def test_a_wrong_estimate_leaves_no_residual_and_a_wrong_gain_does(estimate, gain, volts, residual):
    _, found, fit = worked(estimate, gain)
    assert found == pytest.approx(volts, abs=5e-11)
    assert fit.residual == pytest.approx(residual, abs=5e-12)


@pytest.mark.parametrize(
    ("voltage", "published", "total"),
    [
        ("10 V", (0.13, 0.30, 0.40, 1.93, 2.02), 2.84),
        ("1.018 V", (0.01, 0.03, 1.0, 1.93, 2.02), 2.97),
    ],
)
def test_the_systems_own_lines_are_those_of_kriss(sequence, voltage, published, total):
    """APMP.EM.BIPM-K11.5, appendix C.1, whose detector reads 0.5 mV. The example has its inputs."""
    edit(sequence, "steps.0.settings", voltage=voltage)
    run = run_of(sequence)
    sets = run.tables["sets"]
    readings = 0.5e-3 * sets["polarity"] + np.random.default_rng(0).normal(0, 5e-9, len(sets))
    tables = {**run.tables, "sets": Table(sets.columns, {**sets.data, "difference": readings})}
    (result,) = reduce_record(dataclasses.replace(run, tables=tables)).results
    own = {
        line.quantity: 1e9 * line.contribution
        for line in result.budget
        if not line.quantity.startswith(("scatter", "thermistor", "pressure"))
    }
    names = ("frequency", "probe leakage", "circuit leakage", "switch EMF", "detector gain")
    assert [own[name] for name in names] == pytest.approx(published, rel=0.02, abs=0.005)
    assert math.hypot(*own.values()) == pytest.approx(total, abs=0.005)


def test_the_example_is_right_and_proven(examples):
    session, _ = simulate(examples / "sequences" / "cjvs.toml")
    for run in session.runs:
        assert is_right(run)
        assert run.remarks[0].startswith("The step number is proven")
    assert [run.results[0]["name"] for run in session.runs] == [
        "Z1 voltage at 10 V",
        "Z1 voltage at 1.018 V",
    ]


def test_jumps_are_survived_and_counted_and_their_readings_rejected(sequence, bench):
    edit(bench, "simulation.hidden.array", jump_interval="12 s", falls="0 %")
    edit(sequence, "steps.0.settings", null="5 mV", settling="0 s")
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert is_right(run)
    assert abs(careless_error(run)) > 0.5e-6
    sets, used = run.tables["sets"], reduce_record(run).used["sets"]
    starts = sets["time"] - lab.clock.start
    jumps = np.array([time for time, _ in lab.twins["array"].jumps])
    # A reading of a 2182A takes 0.8 s. A jump at its very end leaves no mark, and does no harm.
    is_hit = ((jumps > starts[:, None] + 0.01) & (jumps < starts[:, None] + 0.79)).any(axis=1)
    assert is_hit.sum() >= 5
    assert not used[is_hit].any()
    same_stay = (np.diff(sets["steering"]) == 0) & (np.diff(sets["block"]) == 0)
    assert not used[1:][is_hit[:-1] & same_stay].any()
    counted = int(run.remarks[1].removeprefix("Jumps of the array: ").partition(".")[0])
    assert abs(counted - is_hit.sum()) <= 2  # two jumps in a row may end where they began


def falling_at(seconds):
    def prepare(execution, lab):
        array, read = lab.twins["array"], lab.twins["array"].mean_voltage

        def fall_once(start, end):
            if start > seconds and lab.twins["nanovoltmeter"].settings["range"] < 1:
                array.mean_voltage, array.hidden["falls"], array._next_jump = read, 1.0, start + 0.1
            return read(start, end)

        array.mean_voltage = fall_once

    return prepare


def test_a_fall_to_zero_opens_the_loop_and_the_set_goes_on(sequence):
    session, lab = simulate(sequence, prepare=falling_at(260))
    (run,) = session.runs
    assert [number for _, number in lab.twins["array"].jumps] == [0]
    assert is_right(run)
    assert all(block.complete for block in run.blocks)
    assert np.isnan(run.tables["sets"]["difference"]).sum() == 1
    assert run.remarks[1].endswith("for which the loop was opened: 1.")
    assert lab.twins["scanner"].lines == {"A": 0, "B": 0}


def test_reading_on_after_a_fall_would_harm_the_detector(sequence, monkeypatch):
    monkeypatch.setattr(loop.Loop, "_is_usable", lambda *_: True)
    edit(sequence, "steps.0.settings", readings=30, cycles=2)
    _, lab = simulate(sequence, prepare=falling_at(400), abuse_expected=True)
    assert lab.abuses == ["nanovoltmeter: overloaded"]


def test_the_loop_is_open_whenever_the_array_is_taken_to_zero_or_retuned(sequence):
    seen = []

    def watch(execution, lab):
        array, operate = lab.twins["array"], lab.twins["array"].operate

        def watched(action, value):
            seen.append((action, any(lab.twins["scanner"].lines.values())))
            assert lab.twins["nanovoltmeter"].settings["range"] >= 10
            return operate(action, value)

        array.operate = watched

    simulate(sequence, prepare=watch)
    assert sum(action == "zero" for action, _ in seen) == 3 + 1 + 2 * 4
    assert not any(is_closed for action, is_closed in seen if action in ("zero", "lock"))


def test_a_scanner_that_stops_hearing_never_puts_the_two_in_series(sequence):
    def stick(execution, lab):
        at_time(lab, 230, lambda: lab.twins["scanner"].hidden.update(stuck=True))

    session, _ = simulate(sequence, prepare=stick)  # which looks for abuse
    assert session.status == "failed"
    assert "Then check the scanner" in session.message


def test_a_sloped_step_is_found_before_the_first_cycle(sequence, bench):
    edit(bench, "simulation.hidden.array", slope="3 µV")
    run = run_of(sequence)
    assert "The steps of array are sloped" in run.message
    assert not run.results and "cycle" not in {block.name for block in run.blocks}


@pytest.mark.parametrize(
    ("hidden", "message"),
    [
        ({"slope": "40 µV", "slope_after": "200 s"}, "The steps of array are sloped"),
        ({"lock_lost_after": "200 s"}, "The microwaves of array are not locked"),
    ],
)
def test_what_goes_wrong_during_the_cycles_leaves_no_result(sequence, bench, hidden, message):
    sound = careless_error(run_of(sequence))
    edit(bench, "simulation.hidden.array", **hidden)
    run = run_of(sequence)
    assert abs(careless_error(run) - sound) > 0.35e-6
    assert (run.status, list(run.results)) == ("failed", [])
    assert message in run.message


def test_a_slip_in_typing_the_frequency_is_asked_again(sequence, monkeypatch):
    answer, slips = SimulatedOperator.answer, ["7.6", "banana"]

    def slipping(operator, prompt, check):
        right = answer(operator, prompt, check)
        return slips.pop() if slips and prompt.kind == "value" else right

    monkeypatch.setattr(SimulatedOperator, "answer", slipping)
    session, _ = simulate(sequence)
    assert is_right(session.runs[0])
    asked = [
        event.message for event in session.runs[0].events if event.message.startswith("That is")
    ]
    assert asked[0].startswith("That is no frequency. Lock the microwaves of array to 76 GHz")
    assert asked[2].startswith("That is 68.4 GHz below 76 GHz.")


@pytest.mark.parametrize(
    "text",
    ["75.000000001", "75 000 000 001", "75,000,000,001", "75,000 000 001 GHz", "75000.000001 mhz"],
)
def test_the_counter_is_read_as_people_type_it(text):
    assert counter_reading(text, 75e9) == pytest.approx(75_000_000_001, abs=1e-3)


@pytest.mark.parametrize("moved", [-3, 1, 2.2, 0.7])
def test_a_wrong_estimate_fools_the_fit_but_not_the_second_frequency(sequence, bench, moved):
    edit(bench, "simulation.hidden.Z1", departure=f"{moved * STEP * 1e5} ppm")
    run = run_of(sequence)
    assert error_of(run) == pytest.approx(-round(moved) * STEP, abs=0.3e-6)
    assert run.flags[0].startswith("THE STEP NUMBER MAY BE WRONG")
    suggested = float(run.flags[0].partition("probably near ")[2].partition(" V")[0])
    assert suggested == pytest.approx(*run.truths.values(), abs=1e-6)
    assert any("over a quarter of a step" in flag for flag in run.flags) == (moved == 0.7)


def test_a_reanalysis_with_a_better_estimate_mends_the_result(sequence, bench):
    edit(bench, "simulation.hidden.Z1", departure="15.5 ppm")
    (truth,) = run_of(sequence).truths.values()
    path, mended = sequence.with_name("0.h5"), sequence.with_name("mended.h5")
    better = ("--set", "estimate=10.00014 V", "--set", "estimate_uncertainty=10 µV")
    assert cli("reanalyse", path, *better, "--reason", "A meter", "--out", mended).status == 0
    (run,) = cli("show", mended, "--json").json["runs"]
    assert run["results"][0]["value"] == pytest.approx(truth, abs=0.3e-6)
    assert [flag for flag in run["flags"] if "known value" not in flag] == []


def test_frequencies_too_close_together_prove_nothing(sequence, bench):
    edit(bench, "standards.array", second_frequency="75.05 GHz")
    assert "so close" in cli("check", sequence, "--sim").out
    (flag,) = run_of(sequence).flags
    assert flag.startswith("The step number is not proven")


def test_a_known_value_that_has_grown_too_uncertain_is_flagged(sequence, bench):
    drift = {"value": "0 µV/year", "u": "50 µV/year"}  # for 0.52 years: 3 u is 78 µV
    edit(bench, "standards.Z1.outputs.0", drift=drift)
    edit(bench, "simulation", calibration_errors=False)
    (flag,) = run_of(sequence).flags
    assert flag.startswith("The estimate is too uncertain")


@pytest.mark.parametrize(
    ("table", "keys", "reason"),
    [
        ("standards.Z1.outputs.0", {"value": None}, "states no value for this output"),
        # A 3458A at its one-year limit of 80.5 µV.
        ("", {"estimate": "10 V", "estimate_uncertainty": "46.5 µV"}, "a whole step wrong"),
        ("", {"estimate": "1.018 V", "estimate_uncertainty": "1 µV"}, "over 0.5 % from this"),
        ("", {"estimate": "10 V"}, "The estimate needs a standard uncertainty below 26 µV"),
        ("", {"null": "200 µV"}, "between two steps"),
        ("standards.array", {"channel": 2}, "would be shorted"),
        ("standards.array", {"second_frequency": "75 GHz"}, "the same as frequency"),
        ("standards.array", {"second_frequency": "7.6 GHz"}, "over 25 %"),
        ("instruments.nanovoltmeter", {"model": "Keithley 6517B"}, "Use a nanovoltmeter"),
    ],
)
def test_what_cannot_work_is_refused_beforehand(sequence, bench, table, keys, reason):
    edit(*((bench, table) if table else (sequence, "steps.0.settings")), **keys)
    with pytest.raises(InputError, match=reason):
        Sequence.read(sequence)
