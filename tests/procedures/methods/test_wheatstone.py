import dataclasses

import numpy as np
import pytest

from metrobench.app.runs.trials import run_trials
from metrobench.app.simulator.coverage import validation_document
from metrobench.procedures.errors import NoResultError
from metrobench.procedures.methods.wheatstone import bridge
from metrobench.procedures.methods.wheatstone.ratio import Point, bridge_ratio, sensitivity
from metrobench.procedures.methods.wheatstone.tables import Stage
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.session import Table
from support import at_time, cli, edit, simulate

# 100 kΩ against 10 kΩ, from the example data of MSL's bridge program (github.com/tblawson/HRBC).
MSL_ROWS = [
    Point(10.000023067, -1.0003009423, -3.0451918842e-4),
    Point(-10.000020509, 1.0003017304, 3.0350254677e-4),
    Point(10.000023470, -1.0003009775, -3.0446364501e-4),
    Point(10.000024109, -1.0103043347, -9.3983150759e-3),
]
UNMETERED = {"unknown_meter": None, "reference_meter": None}


@pytest.fixture
def bench(examples):
    path = examples / "benches" / "wheatstone.toml"
    for source in ("source_x", "source_s"):
        edit(path, f"instruments.{source}.limits", ramp=None)
    return path


@pytest.fixture
def sequence(examples, bench):
    path = examples / "sequences" / "wheatstone.toml"
    edit(path, "steps.0.settings", cycles=2, dwell="52 s", interval="4 s")
    return path


def run_of(sequence, **arguments):
    return simulate(sequence, **arguments)[0].runs[0]


def error_in_ppm(run):
    return (run.results[0]["value"] / run.truths["R2G resistance"] - 1) * 1e6


def exactly_calibrated(bench):
    edit(bench, "simulation", calibration_errors=False)


def lines_in_ppm(result):
    return {line.quantity: line.contribution / result.value * 1e6 for line in result.budget}


def rewritten(run, **columns):
    table = run.tables["balance"]
    tables = {**run.tables, "balance": Table(table.columns, {**table.data, **columns})}
    return dataclasses.replace(run, tables=tables)


def test_real_readings_give_the_known_ratio():
    slope = sensitivity(MSL_ROWS[2], MSL_ROWS[3])
    assert slope == pytest.approx(0.90907995, abs=5e-9)
    assert bridge_ratio(MSL_ROWS[:3], slope) == pytest.approx(10.00035246, abs=5e-9)


def test_the_reduction_agrees_with_a_hand_calculation(sequence):
    """An ideal bridge of ratio 20.4, with a detector that is 3 % out and whose zero drifts."""
    run = run_of(sequence)
    table = run.tables["balance"]
    unknown, reference = table["unknown_set"], table["reference_set"]
    detector = 1.03 * (unknown / 2.04e9 + reference / 1e8) + 3e-12 + 1e-15 * table["elapsed"]
    ambient = run.tables["ambient"]
    warm = Table(ambient.columns, {**ambient.data, "temperature": np.full(len(ambient), 24.0)})
    run = dataclasses.replace(run, tables={**run.tables, "ambient": warm})
    ideal = {"unknown_voltage": unknown + 2e-4, "reference_voltage": reference - 1e-5}
    result = reduce_record(rewritten(run, detector=detector, **ideal)).results[0]
    # 133.34 days of drift, 1 K, 49.025 V where 100 V were certified, and the two meters' gains.
    ppm = 1.2 * 133.34 / 365.25 + 0.25 - 0.005 * (49.025 - 100) - 1.3 - 0.6
    assert result.value == pytest.approx(20.4 * 100.00816e6 * (1 + ppm * 1e-6), rel=1e-10)


def test_a_quarter_of_the_polarities_difference_and_of_the_zeros_change_are_limits(sequence):
    run = run_of(sequence)
    table = run.tables["balance"]
    unknown, reference = table["unknown_set"], table["reference_set"]
    ppm = 1e-6 * 1000 / 2.04e9
    # The zero rises by 2 ppm at each balance; under voltage of either sign, 4 ppm more flow.
    is_zero = table["stage"] == Stage.ZERO
    zero = 2 * ppm * np.cumsum(np.abs(np.diff(is_zero.astype(int), prepend=1))) / 2
    detector = unknown / 2.04e9 + reference / 1e8 + 4 * ppm * ~is_zero
    ideal = {"unknown_voltage": unknown, "reference_voltage": reference}
    lines = lines_in_ppm(reduce_record(rewritten(run, detector=detector, **ideal)).results[0])
    assert lines["polarity difference"] == pytest.approx(0.25 * 8 / 3**0.5, rel=1e-3)
    drifting = rewritten(run, detector=detector + zero, **ideal)
    lines = lines_in_ppm(reduce_record(drifting).results[0])
    assert lines["change of the zero"] == pytest.approx(0.25 * 2 / 3**0.5, rel=1e-2)


def test_the_example_reaches_the_published_level(examples):
    outcome = cli("run", "sequences/wheatstone.toml", "--sim", "--seed", 1, "--json")
    (run,) = outcome.json["runs"]
    (result,) = run["results"]
    assert (outcome.status, run["flags"], result["name"]) == (0, [], "R2G resistance")
    assert result["U"] / result["value"] <= 2.5e-6
    assert abs(result["value"] - result["truth"]) < result["U"]


@pytest.mark.parametrize("detection", ["current", "voltage"])
@pytest.mark.parametrize("reference", ["R10M", "R100M", "R1G"])
def test_balances_with_each_reference_and_detection(sequence, bench, reference, detection):
    exactly_calibrated(bench)
    edit(bench, "roles.wheatstone", reference=reference)
    edit(bench, "simulation.hidden.electrometer", current_offset_drift="2 fA/s")
    edit(bench, "simulation.hidden.electrometer", voltage_offset_drift="0.2 µV/s")
    edit(sequence, "steps.0.settings", detection=detection)
    run = run_of(sequence)
    assert (run.status, list(run.flags)) == ("finished", [])
    assert abs(error_in_ppm(run)) < 0.3


@pytest.mark.parametrize(
    ("item", "model", "settings"),
    [
        ("electrometer", "Keithley 6514", {}),
        ("electrometer", "HP 3458A", {"detection": "voltage"}),
        ("electrometer", "Keithley 2182A", {"detection": "voltage", "voltage": "100 V"}),
        ("electrometer", "Agilent 34420A", {"detection": "voltage", "voltage": "100 V"}),
        ("source_x", "Fluke 5720A", {}),
        ("source_s", "Fluke 5720A", {}),
        ("source_x", "Datron 4708", {}),
        ("source_s", "Wavetek 4808", {}),
    ],
)
def test_an_instrument_is_swapped_by_one_line(sequence, bench, item, model, settings):
    exactly_calibrated(bench)
    edit(bench, f"instruments.{item}", model=model)
    edit(sequence, "steps.0.settings", **settings)
    run = run_of(sequence)
    assert run.status == "finished"
    assert abs(error_in_ppm(run)) < 0.5


def test_voltages_from_the_sources_calibration_are_corrected_by_it(sequence, bench):
    exactly_calibrated(bench)
    edit(bench, "roles.wheatstone", **UNMETERED)
    edit(bench, "instruments.source_x.gain", value="40 ppm")
    edit(bench, "instruments.source_s.gain", value="-30 ppm")
    run = run_of(sequence)
    assert abs(error_in_ppm(run)) < 7  # the sources flicker by several ppm
    lines = lines_in_ppm(reduce_record(run).results[0])
    assert lines["Vx source gain"] == pytest.approx(1, rel=1e-3)
    assert lines["Vs source drift"] == pytest.approx(0.4 / 3**0.5, rel=1e-3)


def test_a_distant_null_is_approached_and_the_approach_recorded(sequence, bench):
    exactly_calibrated(bench)
    edit(bench, "standards.R2G", value=None, voltage_coefficient={"value": "-1 ppm/V", "u": 0})
    edit(bench, "simulation.hidden.R2G", value="2.05 GΩ")
    run = run_of(sequence)
    approach = run.tables["approach"]
    assert approach["unbalance"][0] == pytest.approx(2.04 / 2.05 - 1, rel=0.02)
    assert approach["unbalance"][1] == pytest.approx(990e-6, rel=0.05)
    assert approach["step"][:3].tolist() == [0, 0, 1]
    assert abs(approach["unbalance"][-1]) < 20e-6
    assert abs(error_in_ppm(run)) < 0.3


def test_a_floating_shield_is_flagged(sequence, bench):
    edit(bench, "simulation.hidden.R2G", floating_shield=True)
    run = run_of(sequence)
    assert error_in_ppm(run) == pytest.approx(65, abs=4)
    assert any("above its known value" in flag and "shield" in flag for flag in run.flags)


def test_a_trial_step_across_a_change_of_range_is_flagged(sequence, bench):
    """The reference's source stands just above 33 V, and its two ranges differ by 40 ppm."""

    def mismatch(execution, lab):
        source = lab.twins["source_s"]
        drive = source.drive
        source.drive = lambda volts: drive(volts * (1 + 40e-6 * (abs(volts) < 33)))

    exactly_calibrated(bench)
    edit(bench, "roles.wheatstone", **UNMETERED)
    edit(sequence, "steps.0.settings", voltage="673.2 V", cycles=4)
    assert any("change its range" in flag for flag in run_of(sequence, prepare=mismatch).flags)


def test_a_trip_is_not_taken_for_an_open_lead(sequence):
    run = run_of(sequence, prepare=lambda _, lab: at_time(lab, 122, lab.twins["source_s"].trip))
    assert "source_s (Fluke 5520A) went to standby by itself" in run.message


def test_the_duration_is_foreseen(sequence, bench):
    edit(bench, "instruments.source_x.limits", ramp="100 V/s")
    for detection in ("current", "voltage"):
        edit(sequence, "steps.0.settings", detection=detection)
        (step,) = Sequence.read(sequence).steps
        foreseen = step.procedure.duration(step.setup, step.settings)
        assert simulate(sequence)[1].clock.monotonic() == pytest.approx(foreseen, rel=0.05)


def test_slow_absorption_is_flagged(sequence, bench):
    edit(bench, "simulation.hidden.R2G", slow_absorption="20 ppm")
    edit(sequence, "steps.0.settings", cycles=4)
    assert any("had not settled" in flag for flag in run_of(sequence).flags)


@pytest.mark.parametrize("detection", ["current", "voltage"])
@pytest.mark.parametrize(
    ("lead", "named"), [("unknown", "at R2G"), ("reference", "R100M"), ("detector", "open lead")]
)
def test_an_open_lead_is_found_at_low_voltage(sequence, bench, lead, named, detection):
    edit(bench, "simulation.hidden.bridge", open_lead=lead)
    edit(sequence, "steps.0.settings", detection=detection)
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert (run.status, list(run.results)) == ("failed", [])
    assert named in run.message
    assert run.tables["balance"]["unknown_set"].max() == 10
    assert len(run.blocks) <= 2  # an overload earns a second try
    assert np.bincount(run.tables["balance"]["block"]).max() <= 2 * 9  # two searches
    assert lab.twins["electrometer"].shunted


@pytest.mark.parametrize(
    ("detection", "seconds"), [("current", 50), ("current", 110), ("voltage", 50)]
)
@pytest.mark.parametrize("lead", ["unknown", "reference", "detector"])
def test_a_lead_that_opens_later_stops_the_bridge(sequence, lead, detection, seconds):
    def open_later(execution, lab):
        at_time(lab, seconds, lambda: lab.twins["bridge"].hidden.update(open_lead=lead))

    edit(sequence, "steps.0.settings", detection=detection)
    session, lab = simulate(sequence, prepare=open_later)
    assert (session.status, list(session.runs[0].results)) == ("failed", [])
    assert "open lead" in session.runs[0].message
    assert lab.clock.monotonic() < seconds + 150


def test_corrections_are_bounded(sequence):
    edit(sequence, "steps.0.settings", null_tolerance="0.0001 ppm", most_steps=3)
    run = run_of(sequence)
    assert "after 3 corrections" in run.message
    assert run.tables["approach"]["step"].tolist() == [0, *(0, 1, 2, 3) * 2]  # the second try waits


@pytest.mark.parametrize("time_constant", ["10 s", "3 s"])
def test_absorption_that_outlasts_a_glance_is_not_taken_for_a_wrong_resistor(
    sequence, bench, time_constant
):
    share = {"10 s": "4 %", "3 s": "30 %"}[time_constant]
    edit(bench, "simulation.hidden.R2G", slow_absorption=share, slow_time_constant=time_constant)
    edit(sequence, "steps.0.settings", settling="170 s", dwell="230 s", interval="10 s")
    run = run_of(sequence)
    assert any("whole settling time" in event.message for event in run.events)
    assert abs(error_in_ppm(run)) < 3e6 * run.results[0]["u"] / run.results[0]["value"]


def test_a_wrong_resistor_is_not_chased(sequence, bench):
    edit(bench, "simulation.hidden.R2G", value="2.2 GΩ")
    run = run_of(sequence)
    assert "The null lies -7.2" in run.message
    assert run.tables["balance"]["unknown_set"].max() == 10


def test_the_simulator_catches_a_detector_left_unprotected(sequence, monkeypatch):
    monkeypatch.setattr(bridge.Bridge, "_protect", lambda self: None)
    _, lab = simulate(sequence, abuse_expected=True)
    assert lab.abuses == ["electrometer: overloaded by a change of a source, with zero check off"]


@pytest.mark.parametrize("seconds", [12, 60, 120, 175, 330])
def test_goes_on_after_the_detector_lost_power(sequence, bench, seconds):
    exactly_calibrated(bench)
    run = run_of(
        sequence, prepare=lambda _, lab: at_time(lab, seconds, lab.twins["electrometer"].power_on)
    )
    assert run.status == "finished"
    assert [block.name for block in run.blocks if block.complete] == ["search", "cycle", "cycle"]
    assert not all(block.complete for block in run.blocks)
    assert abs(error_in_ppm(run)) < 0.3


def test_a_meter_that_is_not_on_its_source_is_found_at_low_voltage(sequence):
    def unplug(execution, lab):
        at_time(lab, 20, lambda: setattr(lab.twins["dmm_s"], "voltage", lambda start, end: 0.0))

    run = run_of(sequence, prepare=unplug)
    assert not run.results
    assert "dmm_s" in run.message
    assert run.tables["balance"]["unknown_set"].max() == 10


def test_a_meter_that_came_off_during_a_balance_gives_no_result(sequence):
    run = run_of(sequence)
    volts = run.tables["balance"]["reference_voltage"].copy()
    volts[np.flatnonzero(run.tables["balance"]["stage"] == Stage.TRIAL)[-1]] = 0.0
    with pytest.raises(NoResultError, match="dmm_s did not read"):
        reduce_record(rewritten(run, reference_voltage=volts))


@pytest.mark.parametrize(
    ("table", "change", "settings", "complaint"),
    [
        ("standards.R100M", {"value": None}, {}, "R100M.value"),
        ("standards.R100M.limits", {"voltage": "49.1 V"}, {}, "limits of R100M"),
        ("instruments.dmm_x", {"gain": None}, {}, "dmm_x.gain"),
        ("instruments.source_s", {"polarity": "negative"}, {}, "can reverse"),
        ("roles.wheatstone", {"reference_source": "source_x"}, {}, "two roles"),
        ("roles.wheatstone", UNMETERED, {"voltage": "5 V"}, "add the role reference_meter"),
        ("instruments.electrometer", {"model": "34420A"}, {}, 'detection = "voltage"'),
        ("instruments.electrometer", {"model": "34420A"}, {"detection": "voltage"}, "no zero"),
        ("", {}, {"dwell": "40 s"}, "Lengthen it to 52 s or more"),
        ("", {}, {"trial_step": "10 ppm"}, "twice null_tolerance"),
        ("simulation.hidden.bridge", {"open_lead": "left"}, {}, "open_lead must be"),
    ],
)
def test_refusals(sequence, bench, table, change, settings, complaint):
    edit(bench, table, **change)
    edit(sequence, "steps.0.settings", **settings)
    outcome = cli("run", sequence, "--sim")
    assert outcome.status == 2
    assert complaint in " ".join(outcome.err.split())


@pytest.mark.parametrize(("calibration_errors", "cycles"), [(True, 2), (False, 6)])
def test_the_uncertainty_is_honest(sequence, calibration_errors, cycles):
    """The bounds hold 99 % of honest sets of 20: normal scores, or Student's with 5 dof."""
    edit(sequence, "steps.0.settings", cycles=cycles)
    trials = list(run_trials(sequence, None, range(20), calibration_errors, jobs=1))
    document = validation_document(trials, calibration_errors)
    scores = document if calibration_errors else document["type_a"]
    assert (document["failed"], document["abuses"]) == ([], [])
    assert scores["coverage"] >= 0.8
    lowest, highest = (0.61, 1.42) if calibration_errors else (0.68, 2.44)
    assert lowest < scores["rms"] < highest


def test_a_meter_whose_ranges_end_below_their_names_is_on_the_range_of_the_budget(examples, bench):
    """49 V belongs on an 8508A's 200 V range, which does not hold 200 V."""
    edit(bench, "instruments.dmm_s", model="Fluke 8508A")
    sequence = examples / "sequences" / "wheatstone.toml"
    edit(sequence, "steps.0.settings", cycles=2)
    settings = simulate(sequence)[0].runs[0].instruments["dmm_s"]["settings"]
    assert "DCV 100," in str(settings)
