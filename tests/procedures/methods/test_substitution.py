import dataclasses

import numpy as np
import pytest
from support_substitution import blocks_alone, method_score, score, with_a_second_reference

from metrobench.app.plugin import Substitution
from metrobench.procedures.results import reduce_record
from metrobench.procedures.toolkit.substitution.blocks import line_and_step
from metrobench.recording.session import Table
from metrobench.sim.circuits import substitution as circuit
from support import cli, edit, simulate

SETTINGS, ROLES = "steps.0.settings", "roles.substitution"


@pytest.fixture
def bench(examples):
    return examples / "benches" / "warshawsky.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "substitution.toml"
    edit(path, SETTINGS, cycles=4, readings=6)
    return path


def test_the_sheets_block_gives_its_value():
    logs = np.log([1.00000310, 1.00000535, 1.00000545, 1.00000340])
    step = line_and_step(np.arange(4.0), np.array([-1, 1, 1, -1]), logs)[2]
    assert 10_000.0120 * np.exp(step) == pytest.approx(10_000.03350, abs=1e-6)


def test_a_drift_cancels_at_unequal_spacing():
    time, side = np.array([0, 10, 20, 300.0, 310, 400, 410, 420]), np.tile([-1, 1, 1, -1], 2)
    logs = 3e-6 * (side > 0) + 1e-8 * time
    assert abs(logs[side > 0][:2].mean() - logs[side < 0][:2].mean() - 3e-6) > 1e-6
    found = Substitution.of(time, side, np.repeat([0, 1], 4), logs)
    assert found.ratios - 1 == pytest.approx([3e-6, 3e-6], abs=1e-11)


@pytest.mark.parametrize("scanner", ["scanner", None])
def test_a_run_finds_the_truth_and_its_ratio(sequence, bench, scanner):
    edit(bench, ROLES, scanner=scanner)
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert (run.status, run.flags, lab.abuses, len(run.ratios)) == ("finished", (), [], 1)
    assert abs(score(run)) < 3


def test_the_reduction_agrees_with_a_hand_calculation(sequence, bench):
    """A gain that is 40 ppm off and drifts, and two resistors 12.5 ppm apart."""
    run = simulate(sequence)[0].runs[0]
    table = run.tables["substitution"]
    ohms = np.where(table["side"] > 0, 10_000.125, 10_000) * (1.00004 + 1e-9 * table["elapsed"])
    tables = {
        **run.tables,
        "substitution": Table(table.columns, {**table.data, "resistance": ohms}),
    }
    (ratio,) = reduce_record(dataclasses.replace(run, tables=tables)).ratios
    assert ratio.measured == pytest.approx(1.0000125, abs=1e-11)


def test_a_drift_that_curves_would_fool_the_blocks_alone(sequence, bench, monkeypatch):
    monkeypatch.setattr(circuit, "WARM_UP", 400e-6)
    edit(bench, "simulation", calibration_errors=False)
    run = simulate(sequence)[0].runs[0]
    table = run.tables["substitution"]
    table = table.select(table["elapsed"] - table["connected"] >= 20)
    careless = blocks_alone(table["elapsed"], table["side"], table["block"], table["resistance"])
    error = run.results[0]["value"] / run.truths["R10K resistance"] - 1
    assert abs(careless / run.ratios[0]["measured"] - 1) > 0.2e-6 > 3 * abs(error)
    assert abs(score(run)) < 3


def test_a_peltier_voltage_that_has_not_settled_is_flagged(sequence, monkeypatch):
    monkeypatch.setattr(circuit, "PELTIER", 20e-6)
    monkeypatch.setattr(circuit, "PELTIER_TIME", 10.0)
    run = simulate(sequence)[0].runs[0]
    assert abs(run.results[0]["value"] / run.truths["R10K resistance"] - 1) > 0.3e-6
    assert any("settled" in flag for flag in run.flags)


def test_thermal_voltages_count_where_the_ohmmeter_does_not_compensate(sequence, bench):
    edit(bench, "instruments.dmm", model="Fluke 8508A")
    assert "dmm states no offset" in simulate(sequence)[0].runs[0].flags[0]
    edit(bench, "instruments.dmm", offset="0.2 µV")
    edit(bench, "instruments.scanner", thermal_emf="5 µV")
    run = simulate(sequence)[0].runs[0]
    assert abs(score(run)) < 3 < abs(method_score(run, without="thermal voltages"))


def test_a_scanner_that_stays_closed_ends_the_run(sequence, bench, monkeypatch):
    from metrobench.sim.instruments.scanner import DataProof

    move = DataProof.move
    monkeypatch.setattr(DataProof, "move", lambda self, line, to: to and move(self, line, to))
    run = simulate(sequence)[0].runs[0]
    assert run.status == "failed" and "does not open" in run.message


def test_the_range_keeps_within_the_weaker_resistor(sequence, bench):
    edit(bench, "standards.R10K", limits={"current": "60 µA"})
    session, lab = simulate(sequence)
    assert session.runs[0].results[0]["conditions"]["test_current_A"] == 50e-6
    assert lab.abuses == []
    assert lab.twins["dmm"].function == 1  # left on volts, so that it drives no current


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("standards.S10K", {"limits": {"current": "20 µA"}}, "drives 100 µA"),
        ("standards.R10K", {"limits": {"power": "1 µW"}}, "drives 100 µA"),
        ("standards.R10K", {"nominal": "1 kΩ"}, "within 1 %"),
        ("standards.R10K", {"current_channel": None}, "current_channel"),
        ("standards.R10K", {"current_channel": 1}, "has this channel too"),
        ("standards.R10K", {"channel": 17}, "has 1 to 16"),
        ("instruments.dmm", {"linearity": None}, "linearity"),
        (ROLES, {"meter": "nanovoltmeter"}, "cannot fill this role"),
    ],
)
def test_what_cannot_be_measured_is_refused(sequence, bench, table, keys, words):
    edit(bench, table, **keys)
    result = cli("check", sequence, "--sim")
    assert result.status == 2 and words in " ".join(result.err.split())


@pytest.mark.parametrize("scanner", ["scanner", None])
def test_two_references_give_their_mean_and_two_ratios(sequence, bench, scanner):
    with_a_second_reference(bench, ROLES)
    edit(bench, ROLES, scanner=scanner)
    run = simulate(sequence)[0].runs[0]
    assert (run.flags, len(run.ratios)) == ((), 2) and abs(score(run)) < 3
