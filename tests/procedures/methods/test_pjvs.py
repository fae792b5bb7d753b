import csv
import dataclasses
import math
import re
from datetime import UTC, datetime

import numpy as np
import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.result import Measurand, Result
from metrobench.app.runs.trials import run_trials
from metrobench.app.simulator.coverage import validation_document
from metrobench.app.simulator.rig import simulated_rig
from metrobench.drivers.errors import BusError
from metrobench.procedures.bench import Bench
from metrobench.procedures.errors import NoResultError
from metrobench.procedures.methods.pjvs.quantisation import LEVELS, Visit, judge
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.session import Table
from metrobench.sim.core.noise import Wander
from support import cli, edit, shared_file, simulate

SYSTEM = ("frequency", "leakage", "detector gain", "step flatness", "switch EMF")


@pytest.fixture
def bench(examples):
    return examples / "benches" / "pjvs.toml"


@pytest.fixture
def sequence(examples):
    """One short step at 10 V."""
    path = examples / "sequences" / "short.toml"
    path.write_text('bench = "../benches/pjvs.toml"\n[[steps]]\nprocedure = "pjvs"\n', "utf-8")
    edit(path, "steps.0.settings", cycles=4, readings=2, dither_readings=1, settling="4 s")
    return path


def run_of(sequence, **options):
    return simulate(sequence, **options)[0].runs[0]


def error_in_u(run):
    (result,) = run.results
    return (result["value"] - run.truths[result["name"]]) / result["u"]


def with_columns(run, **tables):
    changed = {
        name: Table(run.tables[name].columns, {**run.tables[name].data, **columns})
        for name, columns in tables.items()
    }
    return dataclasses.replace(run, tables={**run.tables, **changed})


def in_cycle(lab, index, action):
    """Do something when the scanner reverses in this cycle, counted from 0."""
    scanner, closures = lab.twins["scanner"], []
    move = scanner.move

    def counted(line, channel):
        move(line, channel)
        closures.extend([channel] * (channel == 2))
        # The null and the first check share one reversal, or take two.
        if channel == 2 and len(closures) == 3 + index:
            action()

    scanner.move = counted


def test_the_example_reaches_the_published_level(examples):
    session, lab = simulate(examples / "sequences" / "pjvs.toml")
    assert [run.results[0]["point"] for run in session.runs] == ["10 V", "1.018 V"]
    for run in session.runs:
        (result,), sets = run.results, run.tables["sets"]
        system = [line["contribution"] for line in result["budget"] if line["quantity"] in SYSTEM]
        assert len(system) == len(SYSTEM)
        assert math.hypot(*system) <= 5e-9
        assert abs(np.mean(sets["polarity"] * sets["difference"])) < 1e-6
        assert abs(error_in_u(run)) < 4
        assert (result["conditions"]["thermistor_ohm"], run.flags) == (39040, ())
        assert result["conditions"]["pressure_Pa"] == 101325
    assert lab.twins["scanner"].lines == {"A": 0, "B": 0}
    assert lab.twins["scanner"].dropped == []


def ideal(run, volts, ohms, pascals):
    """A run's own timing, with an offset and a drift that must cancel."""
    sets = run.tables["sets"]
    difference = sets["polarity"] * volts - sets["array"] + 4e-7 + 1e-9 * sets["elapsed"]
    return with_columns(
        run,
        sets={"difference": difference},
        thermistor={"thermistor": np.full(len(run.tables["thermistor"]), ohms)},
        ambient={"pressure": np.full(len(run.tables["ambient"]), pascals)},
    )


@pytest.mark.parametrize("polarities", ["+--+", "+-+-"])
def test_the_reduction_agrees_with_a_hand_calculation(sequence, polarities):
    edit(sequence, "steps.0.settings", polarities=polarities)
    run = run_of(sequence)
    microwaves = run.tables["microwaves"]
    array = microwaves["junctions"][-1] * microwaves["frequency"][-1] / 483_597.848_416_984e9
    assert np.abs(run.tables["sets"]["array"]) == pytest.approx(array, rel=1e-14)
    run = ideal(run, 9.999994, 39_140, 100_325)
    (result,) = reduce_record(run).results
    assert result.value == pytest.approx(9.999994 - 190e-9 + 165e-9, abs=1e-12)
    parts = {line.quantity: line.contribution * 1e9 for line in result.budget}
    assert parts["thermistor coefficient"] == pytest.approx(20)
    assert parts["thermistor reading"] == pytest.approx(1.9 * 2 / math.sqrt(3))
    assert parts["pressure coefficient"] == pytest.approx(5)
    assert parts["pressure reading"] == pytest.approx(16.5 * 0.15 / math.sqrt(3))
    old = dataclasses.replace(run, settings={**run.settings, "josephson_constant": "K_J-90"})
    assert reduce_record(old).results[0].value - result.value == pytest.approx(-1067e-9, abs=1e-9)


def test_a_run_that_is_quiet_by_chance_does_not_undercut_the_stated_floor(sequence):
    reduction = reduce_record(ideal(run_of(sequence), 9.999994, 39_040, 101_325))
    (scatter,) = (line for line in reduction.results[0].budget if line.quantity == "scatter")
    assert scatter.contribution == pytest.approx(40e-9, rel=0.02)
    assert "the bench file states 40 nV" in " ".join(reduction.remarks)


def test_a_standard_that_is_noisier_than_stated_gets_its_own_floor(sequence, bench):
    edit(bench, "standards.Z1.outputs.0", noise_floor="4 nV")
    edit(bench, "simulation.hidden.Z1", noise_floor="4 ppb")
    edit(sequence, "steps.0.settings", cycles=30, readings=8)
    budget = run_of(sequence).results[0]["budget"]
    (scatter,) = (line for line in budget if line["quantity"] == "scatter")
    assert scatter["contribution"] == pytest.approx(40e-9, rel=0.4)


@pytest.mark.parametrize(("cycles", "flagged"), [(15, True), (16, False)])
def test_a_short_run_is_flagged_if_the_floor_is_not_stated(sequence, bench, cycles, flagged):
    edit(bench, "standards.Z1.outputs.0", noise_floor=None)
    edit(sequence, "steps.0.settings", cycles=cycles)
    assert any("noise_floor" in flag for flag in run_of(sequence).flags) == flagged


@pytest.mark.parametrize("written", ["40 V", 40, "-40 nV", "40 nA"])
def test_a_noise_floor_that_cannot_be_meant_is_refused(sequence, bench, written):
    edit(bench, "standards.Z1.outputs.0", noise_floor=written)
    outcome = cli("run", sequence, "--sim")
    assert (outcome.status, "noise_floor" in outcome.err) == (2, True), outcome.err


def test_the_corrections_give_the_published_values_of_nmij(sequence):
    """The example's coefficients are those of TZS-2 in APMP.EM.BIPM-K11.5."""
    with shared_file("reference/apmp-k11-5/raw-nmij-10v.csv").open(encoding="utf-8") as file:
        (row,) = (row for row in csv.DictReader(file) if row["artefact"] == "TZS-2")
    volts, ohms, hectopascals = (
        row[key] for key in ("measured_V", "thermistor_ohm", "pressure_hPa")
    )
    run = ideal(run_of(sequence), float(volts), float(ohms), 100 * float(hectopascals))
    (result,) = reduce_record(run).results
    assert result.value == pytest.approx(float(row["published_corrected_V"]), abs=1e-10)


@pytest.mark.parametrize("calibration_errors", [True, False])
def test_the_stated_uncertainty_is_honest(sequence, calibration_errors):
    """At 1.018 V, where type A and type B are alike in size. The bounds suit 25 runs."""
    edit(sequence, "steps.0.settings", voltage="1.018 V", cycles=8, nplc=100)
    trials = list(run_trials(sequence, None, range(1, 26), calibration_errors, jobs=1))
    document = validation_document(trials, calibration_errors)
    scores = document if calibration_errors else document["type_a"]
    assert (document["failed"], document["abuses"]) == ([], [])
    assert scores["coverage"] >= 0.8
    assert 0.6 <= scores["rms"] <= 1.6


@pytest.mark.parametrize("from_the_start", [True, False])
@pytest.mark.parametrize(
    ("item", "fault", "message"),
    [("array", "trapped_flux", "trapped flux"), ("synthesizer", "reference_lost", "reference")],
)
def test_trapped_flux_and_a_lost_reference_give_no_result(
    sequence, item, fault, message, from_the_start
):
    def plant(_, lab):
        def strike():
            lab.twins[item].hidden[fault] = True

        strike() if from_the_start else in_cycle(lab, 3, strike)

    edit(sequence, "steps.0.settings", dither_readings=4)
    run = run_of(sequence, prepare=plant)
    assert (run.status, run.results) == ("failed", ())
    assert message in run.message
    assert from_the_start or sum(b.name == "cycle" and b.complete for b in run.blocks) >= 2
    with pytest.raises(NoResultError):
        reduce_record(run)


def test_a_standards_flicker_does_not_fail_the_quantisation_check(sequence):
    (step,), flicker = Sequence.read(sequence).steps, Wander(1, 40e-9, 2.0)
    plan = [(sign, level * step.settings.dither) for sign in (-1, 1) for level in LEVELS]
    for check in range(1000):
        volts = (flicker(100 * check + 2.2 * n) for n in range(len(plan)))
        visits = [Visit(*where, reading) for where, reading in zip(plan, volts, strict=True)]
        assert judge(visits, step.setup, step.settings).problem == ""


def test_trapped_flux_would_fool_a_procedure_that_did_not_dither(sequence):
    def array_voltage(flux):
        lab = simulated_rig(Sequence.read(sequence).bench, 1)[1]
        bias, synthesizer, array = (lab.twins[name] for name in ("bias", "synthesizer", "array"))
        synthesizer.execute(":FREQ 17.5E9;:POW 5;:OUTP:MOD OFF;:OUTP ON")
        array.follow(bias, synthesizer)
        bias.levels[17:19] = -51 * 3.3e-3, 34816 * 144.748e-6 + 51 * 3.3e-3
        array.hidden["trapped_flux"] = flux
        array.follow(bias, synthesizer)
        return array.voltage()

    assert array_voltage(False) == pytest.approx(34816 * 70e9 / 483_597.848_416_984e9, abs=6e-9)
    assert 2e-7 < abs(array_voltage(True) - array_voltage(False)) < 1e-6


@pytest.mark.parametrize(
    ("item", "hidden", "message"),
    [
        ("array", {"step_shift": "0.35 mA"}, "not quantised"),
        ("scanner", {"stuck": True}, "Check the scanner"),
        ("Z1", {"thermistor_excess": "10 kΩ"}, "oven is warm"),
        ("Z1", {"white_noise": "1 ppm"}, "does not follow|After 6 trims|too noisy"),
    ],
)
def test_other_faults_give_no_result(sequence, bench, item, hidden, message):
    edit(bench, f"simulation.hidden.{item}", **hidden)
    run = run_of(sequence)
    assert (run.status, run.results) == ("failed", ())
    assert re.search(message, run.message)


def test_a_loop_that_reads_zero_whatever_happens_is_no_null(sequence):
    def short_the_detector(_, lab):
        wire = lab.wire

        def wire_badly(**wiring):
            wire(**wiring)
            lab.twins["nanovoltmeter"].voltage = lambda start, end: 0.0

        lab.wire = wire_badly

    assert "reads 0 V and not 10 V" in run_of(sequence, prepare=short_the_detector).message


def test_a_scanner_that_sticks_never_puts_standard_and_array_in_series(sequence):
    def stick(_, lab):
        in_cycle(lab, 1, lambda: lab.twins["scanner"].hidden.update(stuck=True))

    run = run_of(sequence, prepare=stick)
    assert (run.status, "Check the scanner" in run.message) == ("failed", True)
    assert np.abs(run.tables["routing"]["difference"]).max() < 10.1


def test_microwaves_that_fail_while_the_bias_goes_down_stay_off(sequence):
    def cut_the_power(execution, lab):
        def on_event(event):
            if event.message == "bias in standby":
                lab.twins["synthesizer"].power_on()

        execution.on_event = on_event

    run = run_of(sequence, prepare=cut_the_power)
    assert (run.status, "switched its RF output off" in run.message) == ("failed", True)


def test_commands_that_the_scanner_loses_cost_only_a_cycle(sequence):
    def stick_until_noticed(execution, lab):
        hidden = lab.twins["scanner"].hidden
        in_cycle(lab, 1, lambda: hidden.update(stuck=True))
        execution.on_event = lambda event: event.kind == "fault" and hidden.update(stuck=False)

    run = run_of(sequence, prepare=stick_until_noticed)
    assert not all(block.complete for block in run.blocks)
    assert run.results[0]["value"] == pytest.approx(run.truths["Z1 voltage at 10 V"], abs=3e-7)


@pytest.mark.parametrize(
    ("table", "values", "flag"),
    [
        ("standards.Z1", {"off_mains_since": "2026-09-14T07:00:00Z"}, "for 1.0 h, not for 4 h"),
        ("standards.Z1", {"off_mains_since": "2026-08-14T07:00:00Z"}, "out of date"),
        ("standards.Z1", {"off_mains_since": None}, "since when"),
        ("simulation.hidden.array", {"shorted_junctions": 1}, "145 µV above its known value"),
    ],
)
def test_doubts_are_flagged(sequence, bench, table, values, flag):
    edit(bench, table, **values)
    assert re.search(flag.replace("145", r"14\d"), " ".join(run_of(sequence).flags))


@pytest.mark.parametrize(
    ("conditions", "excess", "is_flagged"),
    [
        ({"josephson_constant": "K_J-90"}, -1066e-9, False),  # the volt of 1990 is 0.1066 ppm more
        ({}, -1066e-9, True),
        ({}, 300e-9, False),  # in half a year, a floor of 40 nV adds up to 160 nV
    ],
)
def test_a_known_value_is_in_si_volts_and_has_wandered(bench, conditions, excess, is_flagged):
    exact = {"value": {"value": "10 V", "u": "10 nV"}, "drift": {"value": "0 V/year", "u": 0}}
    edit(bench, "standards.Z1.outputs.0", **exact)
    started = datetime(2026, 9, 14, tzinfo=UTC).timestamp()
    what = Measurand("voltage", "V", "Z1", started, started + 1200, "10 V", conditions)
    result = Result(what, 10 + excess, 40e-9, math.inf, 1.96, ())
    assert bool(Bench.read(bench).items["Z1"].departure_flags(result)) == is_flagged


def test_without_coefficients_the_result_holds_for_what_was_measured(sequence, bench):
    edit(bench, "standards.Z1.outputs.0", thermistor_coefficient=None, pressure_coefficient=None)
    run = run_of(sequence)
    conditions = run.results[0]["conditions"]
    assert conditions["thermistor_ohm"] == pytest.approx(39_052, abs=4)
    assert conditions["pressure_Pa"] == pytest.approx(100_900, abs=200)


@pytest.mark.parametrize(
    ("item", "values"),
    [
        ("scanner", {"model": "manual switch", "address": None}),
        ("nanovoltmeter", {"model": "Keithley 2182A"}),
        ("dmm", {"model": "Fluke 8508A"}),
    ],
)
def test_any_instrument_of_a_role_will_do(sequence, bench, item, values):
    edit(bench, f"instruments.{item}", **values)
    run = run_of(sequence)
    assert run.results[0]["value"] == pytest.approx(run.truths["Z1 voltage at 10 V"], abs=3e-7)


def test_the_one_volt_array_on_a_source_that_sets_one_channel_at_a_time(examples):
    sequence = examples / "sequences" / "pjvs-1v.toml"
    edit(sequence, "steps.0.settings", cycles=2, readings=2, dither_readings=1)
    run = run_of(sequence)
    assert run.results[0]["value"] == pytest.approx(run.truths["Z1 voltage at 1.018 V"], abs=4e-8)


def test_after_an_interruption_the_array_is_checked_again_and_no_cycle_is_redone(sequence):
    def lose_a_reply():
        raise BusError("lost")

    run = run_of(sequence, prepare=lambda _, lab: in_cycle(lab, 2, lose_a_reply))
    complete = [block.name for block in run.blocks if block.complete]
    assert (complete.count("cycle"), len(complete), run.flags) == (4, 7, ())
    assert run.results[0]["value"] == pytest.approx(run.truths["Z1 voltage at 10 V"], abs=3e-7)


@pytest.mark.parametrize(
    ("commands", "abuse"),
    [
        ({"scanner": ["A01", "B02"]}, "Z1: shorted"),
        ({"nanovoltmeter": [":VOLT:RANG 0.001"], "scanner": ["B16", "A01"]}, "overloaded"),
        ({"scanner": ["A01", "B16"], "bias": ["sour19:volt -5"]}, "in series with the array"),
        ({"dmm": ["OHM 1E5", "TARM SGL", "ID?"]}, "too much current in its thermistor"),
        ({"bias": ["sour1:volt 5"]}, "array: beyond its current limit"),
        ({"bias": ["sour1:volt 0.1"], "synthesizer": [":OUTP ON"]}, "switched under bias"),
    ],
)
def test_the_simulator_records_abuse(bench, commands, abuse):
    bench = Bench.read(bench)
    lab = simulated_rig(bench, 1)[1]
    lab.wire("Zener against array", bench.general.roles["pjvs"])
    for name, messages in commands.items():
        for message in messages:
            lab.twins[name].execute(message)
            lab.clock.sleep(1)
    assert abuse in " ".join(lab.abuses)


def test_the_thermistor_heats_itself(bench):
    zener = simulated_rig(Bench.read(bench), 1)[1].twins["Z1"]
    assert 20 < zener.thermistor(0, 1, 5e-6) - zener.thermistor(0, 1, 50e-6) < 40


@pytest.mark.parametrize(
    ("table", "values", "message"),
    [
        ("steps.0.settings", {"voltage": "5 V"}, "no such output. Choose 10 V or 1.018 V"),
        ("steps.0.settings", {"dither": "0.6 mA"}, "narrowest step"),
        ("standards.array", {"channel": 2}, "would be shorted"),
        ("standards.array", {"channel": 17}, "channels 1 to 16"),
        ("standards.array", {"power_dbm": 11}, "beyond the 10 dBm"),
        ("standards.array", {"frequency": "60 GHz", "band": ["59 GHz", "61 GHz"]}, "cannot give"),
        ("standards.array", {"limits": {"current": "3 mA"}}, "in a sub-array is beyond"),
        ("standards.array", {"bias_channels": [1, 2]}, "each of 19 taps"),
        ("standards.array", {"step_flatness": None}, "step_flatness: missing"),
        ("standards.Z1", {"off_mains_since": "2026-09-14T02:00:00"}, "its zone"),
        ("standards.Z1.outputs.1", {"channels": [2, 3]}, "named twice"),
        ("roles.pjvs", {"thermistor_meter": None}, "needs a meter"),
    ],
)
def test_what_cannot_work_is_refused_beforehand(sequence, bench, table, values, message):
    edit(sequence if table.startswith("steps") else bench, table, **values)
    with pytest.raises(InputError, match=message):
        Sequence.read(sequence)


def test_a_sweep_finds_steps_that_have_moved_and_writes_them_into_the_bench(examples, bench):
    sequence = examples / "sequences" / "pjvs-margins.toml"
    edit(bench, "simulation.hidden.array", step_shift="0.4 mA")
    edit(sequence, "steps.0.settings", sub_arrays=[1, 9, 18])
    session, lab = simulate(sequence)
    assert len(session.runs[0].flags) == 3
    file, before = sequence.with_name("0.h5"), Bench.read(bench).items["array"].sub_arrays
    assert [row["sub_array"] for row in cli("margins", file, "--json").json["steps"]] == [1, 9, 18]
    assert cli("margins", file, "--to", bench).status == 0
    after = Bench.read(bench).items["array"].sub_arrays
    assert after[1:8] == before[1:8]
    for index in (0, 8, 17):
        low, high = np.reshape(lab.twins["array"].edges[index], (3, 2)).T
        assert after[index].centres == pytest.approx((low + high) / 2, abs=0.1e-3)
        assert after[index].widths == pytest.approx(high - low - 0.1e-3, abs=0.15e-3)
    assert "# Its last known value." in bench.read_text("utf-8")
    assert "junctions" in cli("margins", file, "--to", bench.with_name("pjvs-1v.toml")).err
    edit(bench, "", example=None)
    outcome = cli("margins", file, "--to", bench)
    assert (outcome.status, "simulated" in outcome.err) == (2, True)


def test_one_reading_a_polarity_gives_the_mean_of_the_reversals(sequence):
    edit(sequence, "steps.0.settings", readings=1, nplc=100)
    run = run_of(sequence)
    sets = run.tables["sets"]
    sets = sets.select(sets["settled"] == 1)
    assert (sets["polarity"].tolist(), run.flags) == ([1, -1, -1, 1] * 4, ())
    assert abs(error_in_u(run)) < 4
    (result,) = reduce_record(ideal(run, 9.999994, 39_040, 101_325)).results
    assert result.value == pytest.approx(9.999994, abs=1e-12)
    # Four cycles of one reading do not average the stated 1/f floor away.
    (scatter,) = (line for line in run.results[0]["budget"] if line["quantity"] == "scatter")
    assert scatter["contribution"] >= 40e-9


def test_the_lines_of_the_comparisons_protocol_are_there_once_stated(sequence, bench):
    edit(bench, "standards.array", uncompensated_offset="3 nV", interference="600 nV")
    run = run_of(sequence)
    parts = {line["quantity"]: line["contribution"] * 1e9 for line in run.results[0]["budget"]}
    assert parts["uncompensated offset"] == pytest.approx(math.sqrt(3))
    assert parts["interference"] == pytest.approx(200 * math.sqrt(3))
    # The simulator has the interference, so a budget without its line would be wrong.
    assert 3 * parts["scatter"] < abs(error_in_u(run)) * run.results[0]["u"] * 1e9 < 800
