import contextlib

import h5py
import pytest

from metrobench.app import api
from metrobench.app.simulator.rig import simulated_rig
from metrobench.drivers.instruments import hp3458a
from metrobench.procedures.replay.sittings import transcribed
from metrobench.procedures.sequences.forecast import forecast
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.journal.writer import journal_path
from support import SHORT_VI, at_time, cli, edit

SHORTENED = {
    "vi-reversal": SHORT_VI,
    "wheatstone": {"cycles": 3},
    "pjvs": {"cycles": 4, "readings": 5},
    "cjvs": {"cycles": 4, "readings": 5},
    "divider": {"levels": ["+1 kV", "+10 kV", "-10 kV"], "cool_down": "20 s"},
    "resistance-ratio": {"cycles": 4},
    "log": {"duration": "5 min"},
}


def assert_both_replays_are_exact(path):
    shown = cli("show", path, "--json").json
    assert shown["status"] == "finished"
    for way in ([], ["--transcript"]):
        replayed = cli("replay", path, "--json", *way).json
        assert replayed["differences"] == []
        assert replayed["runs"] == shown["runs"]
    assert replayed["messages"] > shown["readings"] / 3


@pytest.mark.parametrize("name", SHORTENED)
def test_a_session_with_a_pause_a_fault_a_stop_and_a_resume_replays_exactly(examples, name):
    path, file = examples / "s.h5", examples / "sequences" / f"{name}.toml"
    for step in range(file.read_text("utf-8").count("[[steps]]")):
        edit(file, f"steps.{step}.settings", **SHORTENED[name])
    sequence = Sequence.read(file)
    rig, lab = simulated_rig(sequence.bench, 1)
    with contextlib.closing(transcribed(sequence, rig)) as execution:
        execution.connect()
        control, length = execution.control, forecast(sequence, 0.0).duration
        control.idle = control.resume
        meter = next(s.name for s in sequence.instruments if s.kind == "meter")
        at_time(lab, 0.2 * length, lambda: control.pause("Paused."))
        at_time(lab, 0.3 * length, lab.twins[meter].power_on)
        at_time(lab, 0.6 * length, lambda: control.stop("Stopped."))
        assert execution.record(path).status == "stopped"
    assert cli("resume", path).status == 0
    assert "paused" in {event.kind for run in api.open_session(path).runs for event in run.events}
    assert_both_replays_are_exact(path)


@pytest.mark.parametrize("share", [0.15, 0.5, 0.9, 0.995])
def test_a_session_that_was_killed_replays_exactly(vi_sequence, examples, monkeypatch, share):
    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.unlink", lambda path, missing_ok=False: None)
        api.simulate(vi_sequence, "whole.h5")
    journal = journal_path(examples / "whole.h5").read_bytes()
    journal_path(examples / "s.h5").write_bytes(journal[: round(len(journal) * share)])
    assert cli("resume", "s.h5").status == 0
    assert_both_replays_are_exact("s.h5")


def test_a_driver_that_now_sends_something_else_is_reported(vi_sequence, monkeypatch):
    api.simulate(vi_sequence, "s.h5")
    monkeypatch.setitem(hp3458a._TRIGGER_SETUP, "group", ("TRIG HOLD", "TARM AUTO"))
    outcome = cli("replay", "s.h5", "--transcript")
    assert outcome.status == 1
    assert (
        "write 'TARM AUTO' at GPIB0::22::INSTR, where the transcript has: write 'NRDGS"
        in outcome.out
    )


def test_a_stored_reading_that_the_instrument_never_sent_is_named(vi_sequence):
    api.simulate(vi_sequence, "s.h5")
    with h5py.File("s.h5", "r+") as file:
        file["runs/001/readings/reversal/output"][3] = 1.5
    outcome = cli("replay", "s.h5", "--transcript")
    assert outcome.status == 1
    assert "reversal/output[3]" in outcome.out


def test_the_transcript_can_be_switched_off(vi_sequence):
    edit(vi_sequence, "", transcript=False)
    assert not api.simulate(vi_sequence, "s.h5").attachments
    outcome = cli("replay", "s.h5", "--transcript")
    assert (outcome.status, "holds no transcript" in outcome.err) == (2, True)
