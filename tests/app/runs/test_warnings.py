"""What an operator is warned of, and the limits that a resumed session obeys."""

import contextlib
import shutil
from pathlib import Path

import pytest
from support_interface import SESSIONS

from metrobench.app import api
from metrobench.app.cli.commands.control import _status_text
from metrobench.app.runs.preflight import TRIAL, check
from metrobench.app.simulator.rig import simulated_rig
from metrobench.procedures.replay.sittings import transcribed
from metrobench.procedures.sequences.sequence import Sequence
from support import at_time, cli, edit, simulate

BRIDGE, BRIDGE_BENCH = Path("sequences/wheatstone.toml"), Path("benches/wheatstone.toml")
LOG, LOG_BENCH = Path("sequences/log.toml"), Path("benches/log.toml")


@pytest.fixture
def bridge(examples):
    edit(BRIDGE, "steps.0.settings", detection="voltage", cycles=2)


def high_voltage_prompts(path):
    session = api.open_session(path)
    events = (*session.events, *(event for run in session.runs for event in run.events))
    return [
        e.message for e in events if (e.kind, e.details.get("prompt")) == ("prompt", "high voltage")
    ]


@pytest.mark.parametrize("in_advance", [False, True])
def test_a_detector_that_needs_a_clamp(bridge, in_advance):
    edit(BRIDGE, "", high_voltage_in_advance=in_advance)
    checked = cli("check", BRIDGE, "--sim", "--json")
    (warning,) = checked.json["warnings"]
    assert (checked.status, "needs a clamp" in warning, "1 kV" in warning) == (0, True, True)
    assert warning in cli("check", BRIDGE, "--sim").out
    assert all(warning in p["text"] for p in checked.json["prompts"] if p["kind"] == "high voltage")
    ran = cli("run", BRIDGE, "--sim", "--out", "s.h5")
    assert (ran.status, f"Warning: {warning}" in ran.err) == (0, True)
    assert [warning in text for text in high_voltage_prompts("s.h5")] == [True]
    assert warning in cli("show", "s.h5").out


@pytest.mark.parametrize(
    ("settings", "clamp", "warns"),
    [
        ({}, "200 V", False),
        ({}, "400 V", True),
        ({"voltage": "250 V"}, None, False),
        ({"voltage": "251 V"}, None, True),
        ({"detection": "current"}, None, False),
    ],
)
def test_no_warning_where_the_detector_is_safe(bridge, settings, clamp, warns):
    edit(BRIDGE, "steps.0.settings", **settings)
    edit(BRIDGE_BENCH, "instruments.electrometer", clamp=clamp)
    assert bool(cli("check", BRIDGE, "--sim", "--json").json["warnings"]) == warns


@pytest.mark.parametrize(("clamp", "is_harmed"), [(None, True), ("200 V", False)])
def test_only_a_clamp_saves_the_detector_from_an_open_lead(bridge, examples, clamp, is_harmed):
    def open_a_lead(execution, lab):
        at_time(lab, 150, lambda: lab.twins["bridge"].hidden.update(open_lead="reference"))

    edit(BRIDGE_BENCH, "instruments.electrometer", clamp=clamp)
    _, lab = simulate(examples / BRIDGE, prepare=open_a_lead, abuse_expected=True)
    assert any("over 250 V" in abuse for abuse in lab.abuses) == is_harmed


def test_a_standard_with_no_limits(vi_sequence, vi_bench):
    edit(vi_bench, "standards.R2G", limits=None)
    for command in ("check", "run"):
        outcome = cli(command, vi_sequence, "--sim")
        assert (outcome.status, "R2G has no limits" in outcome.out + outcome.err) == (0, True)


def test_no_example_earns_a_warning(examples):
    for path in Path("sequences").glob("*.toml"):
        warnings = check(path, None, TRIAL).warnings
        if path.stem == "divider-live":  # the hazard of its method is always named
            assert warnings.pop().startswith("Under voltage and with no further question")
        assert warnings == [], path.name


@pytest.fixture
def stopped(examples):
    """Stopped in its second step, of 5 V. The first had 10 V."""
    edit(LOG, "steps.0.settings", duration="1 min", voltage=None)
    edit(LOG, "steps.0", sweep={"voltage": ["10 V", "5 V"]})
    sequence = Sequence.read(LOG)
    rig, lab = simulated_rig(sequence.bench, 1)
    with contextlib.closing(transcribed(sequence, rig)) as execution:
        execution.connect()
        at_time(lab, 100, lambda: execution.control.stop("Stopped."))
        execution.record(Path("s.h5"))
    return Path("s.h5")


@pytest.mark.parametrize("named", [False, True])
def test_resume_refuses_a_step_beyond_a_limit_that_has_been_lowered(stopped, named):
    bench = Path(shutil.copy(LOG_BENCH, "other.toml")) if named else LOG_BENCH
    edit(bench, "instruments.calibrator", limits={"voltage": "4 V"})
    before = stopped.read_bytes()
    outcome = cli("resume", stopped, *["--bench", bench] * named)
    assert outcome.status == 2
    assert "calibrator.limits.voltage is 4 V in" in outcome.err
    assert "5 V is beyond the 4 V" in outcome.err
    assert stopped.read_bytes() == before


@pytest.mark.parametrize("named", [False, True])
def test_resume_obeys_the_stricter_of_each_limit_and_records_it(stopped, named):
    bench = Path(shutil.copy(LOG_BENCH, "other.toml")) if named else LOG_BENCH
    edit(bench, "instruments.calibrator", limits={"voltage": "6 V", "ramp": "0.1 V/s"})
    edit(LOG_BENCH, "instruments.dmm_a", limits={"voltage": "a slip"})
    outcome = cli("resume", stopped, *["--bench", bench] * named)
    assert outcome.status == 0, outcome.err
    session = api.open_session(stopped)
    assert len([event for event in session.runs[1].events if event.kind == "bench"]) == 3
    began = [event.time for event in session.runs[1].events if event.details.get("level") == 5][-1]
    times = session.runs[1].tables["log"]["time"]
    assert times[times > began][0] - began >= 5 / 0.1
    assert cli("replay", stopped, "--transcript", "--json").json["differences"] == []


def test_a_raised_limit_and_other_changes_are_only_told_of(stopped):
    edit(LOG_BENCH, "instruments.calibrator", limits={"voltage": "100 V"})
    edit(LOG_BENCH, "instruments.dmm_a", linearity="1 ppm")
    outcome = cli("resume", stopped)
    assert (outcome.status, "The stricter holds: 10 V." in outcome.err) == (0, True)
    assert "has other data for dmm_a" in outcome.err


@pytest.mark.parametrize("text", [None, "not TOML", "instruments = 3"])
def test_a_bench_file_that_is_gone_or_spoilt_does_not_keep_a_session_from_its_end(stopped, text):
    LOG_BENCH.write_text(text) if text else LOG_BENCH.unlink()
    assert cli("resume", stopped).status == 0


def test_a_standards_limit_binds_a_released_session_too(examples):
    shutil.copy(SESSIONS / "interrupted.h5.journal", examples)
    Path("bench.toml").write_text(api.open_session("interrupted.h5").header.bench_text, "utf-8")
    edit(Path("bench.toml"), "standards.R2G", limits={"power": "1 nW"})
    outcome = cli("resume", "interrupted.h5", "--bench", "bench.toml")
    assert (outcome.status, "that the limits of R2G allow" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    "written", [r"C:\Users\lab\bench.toml", r"..\lab\log.toml", r"..\benches\bench.toml", "C:\\"]
)
def test_a_windows_path_between_double_quotes_gets_the_right_advice(examples, written):
    LOG.write_text(f'bench = "{written}"\n[[steps]]\nprocedure = "log"\n', "utf-8")
    outcome = cli("run", LOG, "--sim")
    assert (outcome.status, "forward slashes" in outcome.err) == (2, True)
    assert outcome.err.rstrip("\n").isprintable()


def test_another_slip_in_a_file_with_backslashes_gets_its_own_advice(examples):
    LOG.write_text("bench = '..\\benches\\log.toml'\nname = 8 V\n", "utf-8")
    assert "straight quotes" in cli("run", LOG, "--sim").err


def test_status_rounds_its_voltages():
    status = {"file": "s.h5", "state": "running", "simulated": False, "prompt": None}
    status |= {"step": "", "step_number": 1, "steps": 1, "fraction": 0, "time_left": 0}
    status |= {"readings": 0, "sources": {"s": -49.020713456789}, "units": {"s": "V"}}
    assert "s at -49.0207 V" in _status_text(status | {"hazard": "live", "hazard_text": ""})
