"""A bench in a script's hands is as safe as in a run."""

import contextlib
import math
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from metrobench.app import api
from metrobench.app.runs import launch
from metrobench.app.simulator.rig import simulated_rig
from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision.signals import handling
from support import at_time, cli, edit, serving

BENCH = Path("benches/log.toml")
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows lacks these signals")
_SCRIPT = """
import sys, time
from metrobench.app import api
with api.connect(sys.argv[1]) as bench:
    source = bench.source("calibrator")
    if "ohms" in sys.argv:
        source.apply_resistance(100)
    else:
        source.apply(5, 1e3 if "ac" in sys.argv else None)
    print("on", flush=True)
    bench.wait(100) if sys.argv[2] == "wait" else time.sleep(100)
"""


@pytest.fixture
def labs(examples, monkeypatch):
    """Each simulated laboratory that the test has connected to."""
    made = []

    def keep(*arguments, **options):
        rig, lab = simulated_rig(*arguments, **options)
        made.append(lab)
        return rig, lab

    monkeypatch.setattr(launch, "simulated_rig", keep)
    yield made
    assert [(lab.live_sources(), lab.abuses) for lab in made] == [({}, [])] * len(made)


@pytest.fixture
def served(examples):
    with serving(examples / BENCH) as (bench, port):
        yield bench, lambda: ask_server(port, "state")["live"]


def test_a_source_is_set_and_a_meter_is_read(labs, capfd):
    with api.connect(BENCH, simulate=True) as bench:
        source, meter = bench.source("calibrator"), bench.meter("dmm_a")
        for written, volts in ((5, 5.0), ("-500 mV", -0.5)):
            assert source.apply(written) == volts
            assert meter.read("voltage", largest=volts) == pytest.approx(volts, rel=30e-6)
        assert bench.ambient().temperature == pytest.approx(23, abs=0.5)
        source.off()
        assert labs[0].live_sources() == {}
        source.apply(1)
    with pytest.raises(api.StoppedError, match="closed"):
        source.apply(1)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("level", [20, -10.001, "1 kV", math.nan, math.inf, "5 A", None])
def test_a_level_beyond_the_limits_is_refused_and_changes_nothing(labs, level):
    with api.connect(BENCH, simulate=True) as bench:
        bench.source("calibrator").apply(5)
        with pytest.raises(api.InputError, match="calibrator"):
            bench.source("calibrator").apply(level)
        assert labs[0].live_sources() == {"calibrator": pytest.approx(5, rel=1e-4)}


def test_every_standard_binds_a_source_unless_its_loads_are_named(labs):
    edit(BENCH, "standards.R", kind="resistor", nominal="100 Ω", limits={"power": "10 mW"})
    with api.connect(BENCH, simulate=True) as bench:
        for loads in (None, ["R"], "R"):
            with pytest.raises(api.InputError, match="beyond the 1 V that the limits of R allow"):
                bench.source("calibrator", loads).apply(1.1)
        assert bench.source("calibrator", loads=[]).apply(5) == 5


def test_ac_and_resistance_are_given_and_read_and_a_peak_is_confirmed(labs):
    edit(BENCH, "instruments.calibrator", limits={"voltage": "100 V", "current": "10 mA"})
    asked = []
    with api.connect(BENCH, simulate=True, ask=lambda p: not asked.append(p.text)) as bench:
        source, meter = bench.source("calibrator"), bench.meter("dmm_a")
        assert (source.apply("35 V", "1 kHz"), asked) == (35, [])
        assert source.apply(40, frequency=1e3) == 40
        assert "up to 56.569 V" in asked[0]
        assert meter.read("ac voltage", 40, frequency="1 kHz") == pytest.approx(40, rel=1e-3)
        with pytest.raises(api.InputError, match="peak is beyond"):
            source.apply(71, 1e3)
        source.apply_current("5 mA", "50 Hz")
        assert meter.read("ac current", "5 mA") == pytest.approx(5e-3, rel=2e-3)
        source.apply_resistance("10 kΩ")
        assert meter.read("resistance", 1e4) == pytest.approx(1e4, rel=1e-4)
        with pytest.raises(api.InputError, match="two wires"):
            source.apply_resistance(1e6)
    assert labs[0].twins["calibrator"].live_function_changes == 0


def test_a_current_needs_its_limit_and_obeys_it(labs):
    with api.connect(BENCH, simulate=True) as bench, pytest.raises(api.InputError, match="limit"):
        bench.source("calibrator").apply_current(1e-3)
    with api.connect("benches/resistance-ratio.toml", simulate=True) as bench:
        source = bench.source("calibrator", loads=["S1", "R1"])
        assert source.apply_current("10 mA") == 0.01
        with pytest.raises(api.InputError, match="beyond"):
            source.apply_current(5)


def test_high_voltage_needs_a_yes_for_each_higher_level(labs):
    edit(BENCH, "instruments.calibrator", limits={"voltage": "500 V"})
    asked = []

    def ask(prompt):
        asked.append((prompt.kind, prompt.text.split("up to ")[1].split(".")[0]))
        return "400 V" not in prompt.text

    with api.connect(BENCH, simulate=True, ask=ask) as bench:
        source = bench.source("calibrator", up_to=200)
        for volts in (50, 60, -200, 300, 100):
            source.apply(volts)
        source.off()
        source.apply(100)
        with pytest.raises(api.StoppedError, match="did not confirm"):
            source.apply(400)
        assert labs[0].live_sources() == {}
    assert asked == [("high voltage", f"{volts} V") for volts in (200, 300, 200, 400)]


def test_an_overload_raises_and_a_larger_range_then_reads(labs):
    with api.connect(BENCH, simulate=True) as bench:
        bench.source("calibrator").apply(5)
        with pytest.raises(api.InstrumentError, match="overloaded"):
            bench.meter("dmm_a").read("voltage", largest=1)
        assert bench.meter("dmm_a").read("voltage", largest=10) == pytest.approx(5, rel=30e-6)


def test_a_source_that_has_tripped_spoils_the_reading_and_stays_off(labs):
    with api.connect(BENCH, simulate=True) as bench:
        bench.source("calibrator").apply(5)
        labs[0].twins["calibrator"].trip()
        with pytest.raises(api.InstrumentError, match="standby by itself"):
            bench.meter("dmm_a").read("voltage", largest=10)
        with pytest.raises(api.StoppedError, match="No source may go on again"):
            bench.source("calibrator").apply(5)
        assert bench.meter("dmm_a").read("voltage", largest=10) == pytest.approx(0, abs=1e-3)


def test_ctrl_c_in_a_call_gives_standby_before_it_reaches_the_script(labs):
    # A shell starts its background jobs with Ctrl-C ignored.
    as_at_a_terminal = handling([signal.SIGINT], signal.default_int_handler)
    with as_at_a_terminal, api.connect(BENCH, simulate=True) as bench:
        bench.source("calibrator").apply(5)
        at_time(labs[0], 50, lambda: signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            bench.wait(100)
        assert labs[0].live_sources() == {}
        assert bench.meter("dmm_a").read("voltage", largest=10) == pytest.approx(0, abs=1e-3)


def test_a_source_that_does_not_confirm_standby_is_never_passed_over(examples, monkeypatch):
    with pytest.raises(api.UnsafeError, match="calibrator MAY STILL BE ON"):  # noqa: SIM117
        with api.connect(BENCH, simulate=True) as bench:
            bench.source("calibrator").apply(5)
            monkeypatch.setattr(
                "metrobench.sim.instruments.fluke5520a.Fluke5520A.listen", lambda *_: None
            )


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda bench: bench.source("calibrater"), "Did you mean 'calibrator'"),
        (lambda bench: bench.source("dmm_a"), "no connected source"),
        (lambda bench: bench.meter("calibrator"), "no connected meter"),
        (lambda bench: bench.meter("dmm_b"), "no connected meter"),
        (lambda bench: bench.source("calibrator", ["R"]), "'R' is no standard"),
        (lambda bench: bench.meter("dmm_a").read("volts", 1), "Did you mean 'voltage'"),
        (lambda bench: bench.meter("dmm_a").read(), "largest"),
        (lambda bench: bench.meter("dmm_a").read("voltage", 1, wires=2), "no option 'wires'"),
    ],
)
def test_a_slip_is_named(labs, call, expected):
    with (
        api.connect(BENCH, simulate=True, instruments=["calibrator", "dmm_a"]) as bench,
        pytest.raises(api.InputError, match=expected),
    ):
        call(bench)


def test_against_a_served_bench_limits_locks_and_standby_hold(served):
    path, live = served
    with contextlib.suppress(ZeroDivisionError), api.connect(path, hang_time=1) as bench:
        bench.source("calibrator").apply(5.0)
        time.sleep(1.5)  # an idle script is no hung one
        assert bench.meter("dmm_a").read("voltage", largest=10.0) == pytest.approx(5, rel=30e-6)
        with pytest.raises(api.InputError, match="20 V is beyond the 10 V"):
            bench.source("calibrator").apply(20)
        other = cli("run", "sequences/log.toml", "--bench", path)
        assert (other.status, "is in use by" in other.err, "script" in other.err) == (2, True, True)
        assert "in a script" not in cli("status").out
        assert list(live()) == ["calibrator"]
        raise ZeroDivisionError
    assert live() == {}
    edit(Path("sequences/log.toml"), "steps.0.settings", duration="2 s", interval="0.5 s")
    session = api.run("sequences/log.toml", "log.h5", bench=path)
    assert session.runs[0].tables["log"].to_pandas()["a"].mean() == pytest.approx(10, rel=30e-6)


def test_safe_switches_a_script_off_for_good(served):
    path, live = served
    with api.connect(path) as bench:
        bench.source("calibrator").apply(5.0)
        assert (cli("safe", path).status, live()) == (0, {})
        with pytest.raises(api.StoppedError, match="switched all sources off"):
            bench.source("calibrator").apply(5.0)


@posix
@pytest.mark.parametrize(
    ("name", "doing"),
    [
        ("SIGTERM", "sleep"),
        ("SIGTERM", "wait"),
        ("SIGKILL", "sleep"),
        ("SIGSTOP", "sleep"),
        ("SIGKILL", "ac"),
        ("SIGKILL", "ohms"),
    ],
)
def test_a_script_that_is_ended_or_frozen_leaves_standby(served, name, doing):
    path, live = served
    command = [sys.executable, "-c", _SCRIPT, path, doing]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as script:
        try:
            assert (script.stdout.readline(), list(live())) == (b"on\n", ["calibrator"])
            script.send_signal(getattr(signal, name))
            errors = script.communicate(timeout=60)[1]  # the guardian holds the pipe to its end
        finally:
            script.kill()
    assert (live(), script.returncode != 0) == ({}, True)
    assert (b"The guardian took over" in errors) == (name != "SIGTERM")
