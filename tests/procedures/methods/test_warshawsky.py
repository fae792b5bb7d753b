import dataclasses

import numpy as np
import pytest
from support_substitution import method_score, score, with_a_second_reference

from metrobench.procedures.results import reduce_record
from metrobench.recording.session import Table
from metrobench.sim.circuits import warshawsky as circuit
from metrobench.sim.instruments.scanner import DataProof
from support import cli, edit, simulate

SETTINGS, ROLES, HIDDEN = "steps.0.settings", "roles.warshawsky", "simulation.hidden.bridge"


@pytest.fixture
def bench(examples):
    return examples / "benches" / "warshawsky.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "warshawsky.toml"
    edit(path, SETTINGS, cycles=4, readings=4)
    return path


def error_of(run):
    return run.results[0]["value"] / run.truths["R10K resistance"] - 1


@pytest.mark.parametrize(
    ("scanner", "is_reversed"), [("scanner", True), (None, True), (None, False)]
)
def test_the_sign_is_proved_whichever_way_the_detector_is_wired(
    sequence, bench, scanner, is_reversed
):
    edit(bench, ROLES, scanner=scanner)
    edit(bench, HIDDEN, detector_reversed=is_reversed)
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert (run.status, run.flags, lab.abuses) == ("finished", (), [])
    assert set(run.tables["bridge"]["sign"]) == {-1 if is_reversed else 1}
    assert abs(score(run)) < 3 and abs(error_of(run)) < 0.1e-6
    assert any("move it by -10.000 " in one for one in run.remarks)  # 1 GΩ across 10 kΩ


def test_the_sheets_voltages_give_its_ratio(sequence):
    """E = 2 V, U_X = +1.500 µV and U_S = −0.250 µV, beside an offset that drifts."""
    run = simulate(sequence)[0].runs[0]
    table = run.tables["bridge"]
    volts = table["polarity"] * np.where(table["side"] > 0, 1.5e-6, -0.25e-6)
    data = {"applied": 2.0 * table["polarity"], "unbalance": volts + 3e-6 + 1e-9 * table["elapsed"]}
    tables = {**run.tables, "bridge": Table(table.columns, {**table.data, **data})}
    reduction = reduce_record(dataclasses.replace(run, tables=tables))
    lines = {line.quantity: line for line in reduction.results[0].budget}
    assert (lines["scatter"].value - 1) * 1e6 == pytest.approx(3.500006, abs=1e-6)
    assert {"applied voltage gain", "unbalance voltage gain", "leakage"} <= lines.keys()


def test_a_tare_that_curves_is_corrected_for(sequence, bench):
    edit(bench, HIDDEN, tare_warm_up="50 ppm")
    edit(bench, "simulation", calibration_errors=False)
    run = simulate(sequence)[0].runs[0]
    (line,) = (x for x in run.results[0]["budget"] if x["quantity"] == "curvature of the drift")
    correction = line["u"] * 2 * 3**0.5
    assert correction > 50e-9 > 10 * abs(error_of(run))


def test_leakage_across_one_resistor_is_corrected_for(sequence, bench):
    edit(bench, "standards.R10K", insulation="10 GΩ")
    edit(bench, "simulation", calibration_errors=False)
    run = simulate(sequence)[0].runs[0]
    assert abs(error_of(run)) < 5e-9 and method_score(run, without="leakage") < -20


def test_a_relays_emf_cancels(sequence, bench):
    edit(bench, "instruments.scanner", thermal_emf="2 µV")
    run = simulate(sequence)[0].runs[0]
    table = run.tables["bridge"]
    offsets = [table["unbalance"][table["side"] == side] for side in (1, -1)]
    middles = [(one.max() + one.min()) / 2 for one in offsets]
    assert abs(middles[0] - middles[1]) > 100e-9  # 0.2 µΩ/Ω, with one polarity alone
    assert abs(score(run)) < 3 and run.results[0]["u"] < 0.02e-6 * 1e4


def test_peltier_voltages_that_have_not_settled_are_flagged(sequence, monkeypatch):
    monkeypatch.setattr(circuit, "PELTIER", 5e-6)
    monkeypatch.setattr(circuit, "PELTIER_TIME", 8.0)
    run = simulate(sequence)[0].runs[0]
    assert abs(error_of(run)) > 0.1e-6 and any("settled" in flag for flag in run.flags)


def test_a_shunt_that_moves_the_bridge_wrongly_is_flagged(sequence, bench):
    edit(bench, "simulation.hidden.shunt", value="0.8 GΩ")
    assert "sensitivity is in doubt" in simulate(sequence)[0].runs[0].flags[0]


def test_a_scanner_that_stays_closed_ends_the_run(sequence, monkeypatch):
    move = DataProof.move
    monkeypatch.setattr(DataProof, "move", lambda self, line, to: to and move(self, line, to))
    run = simulate(sequence)[0].runs[0]
    assert run.status == "failed" and "that scanner opens" in run.message


def test_a_resistor_bears_half_of_the_bridges_voltage(sequence, bench):
    edit(bench, "standards.R10K", limits={"voltage": "1 V", "power": "100 µW", "current": "100 µA"})
    assert cli("check", sequence, "--sim").status == 0
    edit(sequence, SETTINGS, voltage="1.01 V")
    assert "limits of R10K" in " ".join(cli("check", sequence, "--sim").err.split())


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        ("instruments.bridge", {"nominal": "1 kΩ"}, "1 kΩ arms"),
        ("instruments.calibrator", {"polarity": "positive"}, "can reverse"),
        ("instruments.nanovoltmeter", {"gain": None}, "gain"),
        ("standards.shunt", {"nominal": "1 MΩ"}, "Choose a shunt"),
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
