import math
import shutil
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

from metrobench.analysis.errors import InputError
from metrobench.analysis.result import Result
from metrobench.app.certificates.intake.measured import Measured, adoption_of
from metrobench.app.runs.briefing import with_prompts
from metrobench.procedures.bench import Bench
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.forecast import forecast
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.session import Table
from support import at_time, cli, edit, simulate

NIGHTS = 8


@pytest.fixture
def bench(examples):
    return examples / "benches" / "zener-bank.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "zener-bank.toml"
    edit(path, "steps.0.settings", cycles=1, readings=2)
    return path


def widen(bench):
    """As long after a calibration, when the drift lines say little."""
    for name in ("Z1", "Z2", "Z3", "Z4"):
        edit(bench, f"standards.{name}.outputs.0.value", U="2 µV")


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """A session that has repeated itself for eight nights, each with a wait until two o'clock."""
    folder = tmp_path_factory.mktemp("bank") / "lab"
    cli("init", folder)
    widen(folder / "benches" / "zener-bank.toml")
    path = folder / "sequences" / "zener-bank.toml"
    path.write_text(
        f'bench = "../benches/zener-bank.toml"\nrepeat = {NIGHTS}\ntranscript = false\n'
        '[[steps]]\nwait = { until = "02:00Z" }\n'
        '[[steps]]\nprocedure = "zener-bank"\nsettings = { cycles = 1, readings = 2 }\n'
    )
    plan = forecast(with_prompts(Sequence.read(path)), 0.0)
    assert (len(plan.in_advance), plan.visits) == (1, [])
    session, _ = simulate(path)
    assert [run.flags for run in session.runs] == [()] * NIGHTS
    return path.with_name("0.h5")


@pytest.fixture
def next_night(nights, examples, bench, sequence):
    widen(bench)
    (examples / "nights").mkdir()
    shutil.copy(nights, examples / "nights")
    edit(bench, "simulation", start=datetime(2026, 9, 23, 2, tzinfo=UTC))
    return sequence


def run_of(sequence, **options):
    return simulate(sequence, **options)[0].runs[0]


def results_of(run):
    return {result["name"]: Result.from_record(result) for result in run.results}


def error_in_u(run, name="X1 voltage at 10 V"):
    result = results_of(run)[name]
    return (result.value - run.truths[name]) / result.u


def test_the_example_holds_its_truths_and_verifies(examples):
    out = examples / "bank.h5"
    sequence = examples / "sequences" / "zener-bank.toml"
    (run,) = cli("run", sequence, "--sim", "--out", out, "--json").json["runs"]
    voltages = [result for result in run["results"] if "voltage" in result["name"]]
    assert (run["flags"], len(voltages)) == ([], 6)
    assert all(abs(one["value"] - one["truth"]) < 1.5 * one["U"] < 6e-7 for one in voltages)
    assert cli("verify", out).status == cli("replay", out, "--transcript").status == 0


def test_the_worked_example_through_the_whole_reduction(bench, sequence):
    plain = dict.fromkeys(f"{x}_coefficient" for x in ("thermistor", "pressure", "humidity"))
    for name in ("Z1", "Z2", "Z3", "Z4", "X1", "X2"):
        edit(bench, f"standards.{name}.outputs.0", noise_floor=None, drift=None, **plain)
    for name, volts in zip("1234", (9.999988, 10.000003, 10.000026, 9.999995), strict=True):
        edit(bench, f"standards.Z{name}.outputs.0", value={"value": f"{volts} V", "u": "1 µV"})
    run = run_of(sequence)
    microvolts = [-52.33, 19.43, -36.87, 34.94, -14.29, 57.61, -44.54, 27.37]
    microvolts += [44.88, -27.07, 14.55, -57.31, 37.29, -34.63, 52.67, -19.13]
    table = run.tables["pairs"]
    table = Table(table.columns, {**table.data, "difference": 1e-6 * np.repeat(microvolts, 2)})
    results = reduce_record(replace(run, tables={**run.tables, "pairs": table})).results
    values = [40.1775, -31.6863, -12.3644, 3.0981, 25.7656, -4.4994]
    assert [(one.value - 10) * 1e6 for one in results[:6]] == pytest.approx(values, abs=5.1e-5)
    assert results[0].budget[0].contribution == pytest.approx(15.6e-9, abs=5e-11)
    assert [one.value for one in results[6:]] == pytest.approx([-15.4625e-6, 160.6e-9], abs=1e-10)


def test_the_restraint_is_taken_on_the_day_and_shared_by_name(bench, sequence):
    edit(bench, "standards.bank", correlation=1)
    run = run_of(sequence)
    results = list(results_of(run).values())
    years = (run.started - datetime(2026, 6, 15, tzinfo=UTC).timestamp()) / 365.25 / 86400
    mean = (9.9999887 + 10.0000026 + 10.0000251 + 9.9999962 + years * -2.6e-6) / 4
    assert sum(one.value for one in results[2:6]) / 4 == pytest.approx(mean, abs=1e-10)
    restraint = [
        {
            x.shared: x.contribution
            for x in one.budget
            if "calibration" in x.quantity or "drift" in x.quantity
        }
        for one in results[:6]
    ]
    assert all(lines == pytest.approx(restraint[0]) for lines in restraint)
    assert math.hypot(*restraint[0].values()) == pytest.approx(
        math.hypot(1e-7, years * 2.5e-7), 1e-4
    )


def test_a_reference_never_calibrates_itself(nights, sequence):
    found = cli("history", nights, "--standard", "Z1", "--json").json["standards"]
    assert [one["quantity"] for one in found] == ["assigned voltage"]
    result = results_of(run_of(sequence))["Z1 assigned voltage at 10 V"]
    kept = [
        x.contribution
        for x in result.budget
        if "calibration" in x.quantity or "drift" in x.quantity
    ]
    assert found[0]["predicted"]["u"] > math.hypot(*kept)
    with pytest.raises(InputError, match="keeps no assigned voltage"):
        adoption_of(Measured(result, nights, "", False), {"kind": "zener"})


def test_a_sound_night_passes_every_test_and_its_session_needs_no_folder(next_night, examples):
    run = run_of(next_night)
    assert run.flags == () and not any("Not tested" in remark for remark in run.remarks)
    shutil.rmtree(examples / "nights")
    assert cli("verify", next_night.with_name("0.h5")).status == 0


def test_a_small_step_is_seen_by_the_history_alone(next_night, bench, examples):
    edit(bench, "simulation.hidden.Z3", step="0.15 ppm")
    control = Bench.read(bench).items["bank"].control
    run = run_of(next_night)
    (flag,) = run.flags
    assert flag.startswith("Out of control: Z3 is 1.") and "has not been changed" in flag
    shutil.copy(next_night.with_name("0.h5"), examples / "nights" / "stepped.h5")
    assert Bench.read(bench).items["bank"].control == control
    edit(bench, "standards.bank", history_since=date(2026, 9, 23))
    assert run_of(next_night).flags == ()


@pytest.mark.parametrize(
    ("item", "hidden", "words"),
    [
        ("X2", {"white_noise": "0.1 ppm"}, "the pairs scatter by"),
        ("nanovoltmeter", {"offset": "1 µV"}, "the left-right effect is"),
        ("Z2", {"step": "0.2 ppm"}, "the check standard is"),
        ("scanner", {"warm_channel": 4, "channel_emf": "1.5 µV"}, "Z4 is"),
    ],
)
def test_each_test_against_the_history(next_night, bench, item, hidden, words):
    edit(bench, f"simulation.hidden.{item}", **hidden)
    assert f"Out of control: {words}" in " ".join(run_of(next_night).flags)


def test_a_rehearsal_and_a_real_bench_take_nothing_from_simulated_nights(next_night, bench):
    edit(bench, "simulation.hidden.nanovoltmeter", offset="1 µV")
    assert cli("check", next_night, "--sim", "--json").json["steps"][0]["flags"] == []
    edit(bench, "", example=None)
    assert Bench.read(bench).items["bank"].control == ()


def test_a_reference_that_steps_spoils_every_result_and_is_named(bench, sequence):
    edit(bench, "simulation.hidden.Z3", step="0.5 ppm")
    run = run_of(sequence)
    assert error_in_u(run) < -5
    (flag,) = run.flags
    assert flag.startswith("Z3 is 3.") and "above its drift line" in flag


def test_a_channel_s_own_emf_leaves_no_residual_until_the_standard_is_moved(bench, sequence):
    before = results_of(run_of(sequence))
    edit(bench, "simulation.hidden.scanner", warm_channel=5, channel_emf="2 µV")
    after, name = results_of(run_of(sequence)), "X1 voltage at 10 V"
    assert after[name].value - before[name].value == pytest.approx(2e-6, rel=1e-3)
    assert after[name].u == pytest.approx(before[name].u, rel=1e-2)
    edit(bench, "instruments.scanner", thermal_emf="2 µV")
    lines = {x.quantity: x.contribution for x in results_of(run_of(sequence))[name].budget}
    assert lines["EMF of channel 5"] == pytest.approx(2e-6 / 3**0.5)
    assert lines["EMF of channel 1"] == pytest.approx(2e-6 / 3**0.5 / 4)
    edit(bench, "instruments.scanner", thermal_emf="20 nV")
    edit(bench, "standards.X1.outputs.0", channels=[9])
    assert abs(error_in_u(run_of(sequence))) < 3


def test_the_air_is_corrected_for_before_the_design_is_solved(bench, sequence):
    edit(bench, "simulation.hidden.room", pressure="820 hPa")
    edit(bench, "simulation.hidden.Z2", thermistor_excess="400 Ω")
    run = run_of(sequence)
    assert run.flags == () and abs(error_in_u(run)) < 3
    assert results_of(run)["X1 voltage at 10 V"].measurand.conditions["pressure_Pa"] == 101325


def test_a_scanner_that_stays_on_one_pair_is_flagged(bench, sequence):
    def stick(execution, lab):
        lab.twins["scanner"].lines.update(A=1, B=5)
        lab.twins["scanner"].hidden["stuck"] = True

    assert any("read alike" in flag for flag in run_of(sequence, prepare=stick).flags)


def test_one_thermistor_cannot_pass_for_all(sequence):
    def stick(execution, lab):
        lab.twins["oven_scanner"].lines.update(A=2)
        lab.twins["oven_scanner"].hidden["stuck"] = True

    run = run_of(sequence, prepare=stick)
    assert run.status == "failed" and "oven_scanner does not open" in run.message


def test_a_cycle_that_a_step_spoils_is_taken_again(bench, sequence):
    edit(bench, "simulation.hidden.X1", step="10 ppm", step_after="70 s")
    run = run_of(sequence)
    assert [block.complete for block in run.blocks] == [False, True]
    assert run.flags == () and abs(error_in_u(run)) < 3


def test_a_pause_repeats_only_the_open_cycle(sequence):
    def pause(execution, lab):
        execution.control.idle = execution.control.resume
        at_time(lab, 180, lambda: execution.control.pause("Paused."))

    edit(sequence, "steps.0.settings", cycles=2)
    run = run_of(sequence, prepare=pause)
    assert [block.complete for block in run.blocks] == [True, False, True]
    assert abs(error_in_u(run)) < 3


def test_a_design_of_one_s_own_and_a_check_standard_outside_the_restraint(bench, sequence):
    edit(bench, "standards.bank", references=["Z1", "Z2"], check_standard="Z3")
    edit(bench, "roles.zener-bank", unknowns=[])
    pairs = [["Z1", "Z2"], ["Z2", "Z3"], ["Z3", "Z1"], ["Z1", "Z3"]]
    edit(sequence, "steps.0.settings", pairs=pairs)
    run = run_of(sequence)
    assert run.tables["pairs"]["left"][::2].tolist() == [1, 2, 3, 1]
    z3, z1, z2, check, _ = (result["value"] for result in run.results)
    assert check == pytest.approx(z3 - (z1 + z2) / 2, abs=1e-12)
    assert abs(error_in_u(run, "Z3 voltage at 10 V")) < 3


def test_an_overdue_reference_is_flagged_although_it_has_a_result(bench, sequence):
    edit(bench, "standards.Z2", due=date(2026, 9, 1))
    assert run_of(sequence).flags == ("The calibration of Z2 expired on 2026-09-01.",)


ONE_WAY = [[z, x] for z in ("Z1", "Z2", "Z3", "Z4") for x in ("X1", "X2")]


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("steps.0.settings", {"pairs": ONE_WAY}, "singular"),
        ("steps.0.settings", {"pairs": [["Z1", "Z1"]]}, "on both sides"),
        ("steps.0.settings", {"pairs": [["Z1", "Z9"]]}, "'Z9' is not in this step"),
        ("steps.0.settings", {"pairs": [["Z1", "Z2"]]}, "no pair has Z3"),
        ("steps.0.settings", {"voltage": "1.018 V"}, "Z1 has no such output"),
        ("standards.X1.outputs.0", {"channels": [2]}, "Z2 is on channel 2"),
        ("standards.X1.outputs.0", {"channels": [17]}, "has channels 1 to 16"),
        ("standards.X1", {"thermistor_channel": 1}, "Z1 is on channel 1 of oven_scanner"),
        ("standards.Z2.outputs.0", {"value": None}, "a reference needs one"),
        ("standards.Z2.outputs.0.value", {"value": "10.003 V"}, "would overload"),
        ("standards.bank", {"references": ["Z1", "Z1"]}, "named twice"),
        ("standards.bank", {"history": "zener-bank.toml"}, "Name the folder"),
        ("roles.zener-bank", {"unknowns": ["Z1"]}, "among the unknowns too|named twice|two roles"),
        ("roles.zener-bank", {"thermistor_scanner": None}, "would read no thermistor"),
        ("instruments.scanner", {"thermal_emf": None}, "this procedure needs it"),
    ],
)
def test_what_is_refused(bench, sequence, table, keys, words):
    edit(sequence if table.startswith("steps") else bench, table, **keys)
    with pytest.raises(InputError, match=words):
        Sequence.read(sequence)


def test_an_output_with_one_channel_cannot_be_reversed(examples):
    edit(examples / "benches" / "pjvs.toml", "standards.Z1.outputs.0", channels=[1])
    with pytest.raises(InputError, match="Give it a second channel"):
        Sequence.read(examples / "sequences" / "pjvs.toml")


def test_a_certificate_has_the_references_as_its_equipment(bench, sequence, examples):
    edit(bench, "standards.Z3", serial="6950002", certificate="NMI-2026-17")
    edit(bench, "standards.X2", serial="another customer's")
    simulate(sequence)
    out, lab = examples / "c.xml", examples / "laboratory.toml"
    command = ("certificate", sequence.with_name("0.h5"), "--laboratory", lab, "--to", out)
    outcome = cli(*command, "--item", "X1")
    assert outcome.status == 0, outcome.err
    text = out.read_text("utf-8")
    assert "NMI-2026-17" in text and "another customer" not in text and "assigned" not in text
