"""A log's autocals, and the channels that a meter has beside its main one."""

import numpy as np
import pytest

from metrobench.procedures.engine.position import position_of
from metrobench.procedures.sequences.forecast import forecast
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.files import open_session
from support import at_time, cli, edit, simulate

SETTINGS = "steps.0.settings"
A = {"name": "a", "instrument": "dmm_a"}
OWN = [A | {"name": "t", "quantity": "internal temperature"}]
OWN += [A | {"name": "g", "quantity": "gain constant"}]


@pytest.fixture
def bench(examples):
    return examples / "benches" / "log.toml"


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "log.toml"
    edit(path, SETTINGS, duration="50 min", interval="30 s", channels=[*OWN, A], autocal=True)
    edit(path, "autocal", every="25 min", rest="5 min", meters=["dmm_a"])
    return path


def autocals(session):
    return [e.time for e in session.runs[0].events if e.kind == "autocal" and e.details["done"]]


def assert_rests_are_marked(session):
    rows = session.runs[0].tables["log"]
    since = np.array([rows["time"] - time for time in autocals(session)])
    assert rows["resting"].tolist() == ((since > 0) & (since < 300)).any(axis=0).tolist()


def test_autocals_come_on_schedule_with_the_source_off_and_their_rests_do_not_count(sequence):
    session, lab = simulate(sequence)  # a voltage on the input would be an abuse
    run = session.runs[0]
    rows, first, second = run.tables["log"], *autocals(session)
    assert lab.twins["dmm_a"].autocals == ["DCV"] * 3
    assert second - first == pytest.approx(1500 + 165, abs=40)
    assert_rests_are_marked(session)
    assert (len(rows), run.flags) == (100, ())
    assert rows["a"] == pytest.approx(10, abs=1e-3)
    kept = rows.select(rows["resting"] == 0)
    a, t, g = run.results
    assert a["value"] == pytest.approx(kept["a"].mean() / (1 + 0.4e-6), rel=1e-12)
    assert (t["value"], t["u"]) == (pytest.approx(36, abs=0.1), pytest.approx(0.03, abs=0.01))
    assert g["value"] == pytest.approx(1, abs=0.01)
    changes = rows["time"][1:][np.diff(rows["g"]) != 0]
    assert all(min(abs(time - first), abs(time - second)) < 40 for time in changes)
    assert "in the rest after an autocal" in " ".join(run.remarks)
    assert position_of(session).autocals == {"dmm_a": second}
    expected = forecast(Sequence.read(sequence), 0.0).duration
    assert lab.clock.monotonic() == pytest.approx(expected, abs=90)


def test_a_log_with_an_autocal_replays_from_its_transcript(sequence):
    edit(sequence, SETTINGS, duration="30 min", interval="3 min")
    assert cli("run", sequence, "--sim", "--out", "a.h5").status == 0
    assert len(autocals(open_session(sequence.parents[1] / "a.h5"))) == 1
    assert cli("replay", "a.h5", "--transcript").status == 0


def test_without_the_setting_no_autocal_falls_within_the_step(sequence):
    edit(sequence, SETTINGS, autocal=None, duration="30 min", interval="2 min")
    session, lab = simulate(sequence)
    assert lab.twins["dmm_a"].autocals == ["DCV"]
    assert "resting" not in session.runs[0].tables["log"]


def test_a_resume_keeps_the_schedule_and_the_rest(sequence):
    def stop_in_the_rest(execution, lab):
        at_time(lab, 165 + 1500 + 165 + 150, lambda: execution.control.stop("Enough."))

    stopped, _ = simulate(sequence, prepare=stop_in_the_rest)
    assert stopped.runs[0].tables["log"]["resting"][-1] == 1
    assert cli("resume", "sequences/0.h5").status == 0
    session = open_session(sequence.with_name("0.h5"))
    first, second = autocals(session)
    assert second - first > 1500
    assert_rests_are_marked(session)


def test_the_correction_is_for_the_mean_warming_and_not_the_greatest(sequence, bench):
    coefficient = {"value": "20 ppm/K", "u": "0.01 ppm/K"}
    edit(bench, "instruments.dmm_a", temperature_coefficient=coefficient)
    edit(sequence, "autocal", every="24 h", change="0.8 K")

    def warm_up(execution, lab):
        lab.room.temperature = lambda time: 23 + time / 2000

    session, _ = simulate(sequence, prepare=warm_up)
    run = session.runs[0]
    rows, a = run.tables["log"], run.results[0]
    assert len(autocals(session)) == 2
    kept = rows.select(rows["resting"] == 0)
    kelvins = (kept["a"].mean() / a["value"] - 1 - 0.4e-6) / 20e-6
    # The rest ends at about 0.2 K, and the next autocal comes at 0.8 K.
    assert kelvins == pytest.approx(0.5, abs=0.08)
    assert abs(a["value"] - run.truths["a mean voltage"]) < a["U"]


def test_a_meter_with_a_voltage_wired_by_hand_is_left_alone_and_says_so(sequence, bench):
    edit(bench, "roles.log", source=None)
    edit(sequence, SETTINGS, voltage=None, duration="10 min")

    def wire_a_zener(execution, lab):
        lab.twins["dmm_a"].voltage = lambda start, end: 10.0

    session, lab = simulate(sequence, prepare=wire_a_zener)
    run = session.runs[0]
    assert lab.twins["dmm_a"].autocals == []
    assert sum(event.kind == "warning" for event in run.events) == 1
    assert "No autocal of dmm_a" in " ".join(run.remarks)
    assert run.tables["log"]["a"] == pytest.approx(10, abs=1e-4)  # on its own range again


@pytest.mark.parametrize("model", ["Keithley 2182A", "Agilent 34420A"])
def test_both_channels_of_a_nanovoltmeter_keep_their_own_range_and_readings(sequence, bench, model):
    edit(bench, "instruments.dmm_a", model=model)
    edit(sequence, "", autocal=None)
    second = A | {"name": "b", "quantity": "channel 2 voltage", "range": "100 mV"}
    edit(sequence, SETTINGS, autocal=None, duration="3 min", channels=[second, A])

    def wire(execution, lab):
        levels = iter([0.05, -0.05, 0.05, 0.5, -0.05, 0.05])
        lab.twins["dmm_a"].second_voltage = lambda start, end: next(levels)

    session, lab = simulate(sequence, prepare=wire)
    run = session.runs[0]
    rows = run.tables["log"]
    assert rows["a"] == pytest.approx(10, abs=1e-3)
    expected = [0.05, -0.05, 0.05, np.nan, -0.05, 0.05]
    assert rows["b"] == pytest.approx(expected, abs=1e-5, nan_ok=True)
    assert "b mean channel 2 voltage" not in run.truths
    assert [line["quantity"] for line in run.results[1]["budget"]] == ["scatter"]
    assert lab.twins["dmm_a"].settings["channel"] == 1


@pytest.mark.parametrize(
    ("table", "keys", "said"),
    [
        (SETTINGS, {"channels": [A | {"quantity": "channel 2 voltage"}]}, "has no channel 2"),
        (SETTINGS, {"together": True}, "gain constant cannot be triggered"),
        (SETTINGS, {"channels": [{"instrument": "weather", "quantity": "humidity"}]}, "none of"),
        (SETTINGS, {"channels": [A | {"name": "resting"}]}, "cannot name a column"),
        ("autocal", {"rest": "25 min"}, "would never have its rest"),
    ],
)
def test_what_cannot_be_done_is_refused(sequence, table, keys, said):
    edit(sequence, table, **keys)
    outcome = cli("check", sequence, "--sim")
    assert (outcome.status, said in outcome.err) == (2, True)
