"""V/I reversal through a relay switch, and the guard of that switch."""

import dataclasses
import re

import numpy as np
import pytest

from metrobench.analysis.errors import InputError
from metrobench.app import api
from metrobench.app.simulator.rig import simulated_rig
from metrobench.app.supervision.standby import stand_by
from metrobench.drivers.errors import InstrumentError
from metrobench.drivers.roles import RelayBank
from metrobench.procedures.bench import Bench
from metrobench.procedures.engine.instruments.station import Station
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.files import open_session
from support import SHORT_VI, at_time, cli, edit, simulate

MODELS = ("Keysight 34970A", "Keysight 34972A", "Keysight 34980A", "Keithley 3706A")
R2G = {141, 132, 123, 134}


@pytest.fixture
def bench(examples):
    return examples / "benches" / "vi-reversal-switched.toml"


@pytest.fixture
def night(examples):
    return examples / "sequences" / "vi-reversal-switched.toml"


@pytest.fixture
def sequence(night):
    settings = {key: value for key, value in SHORT_VI.items() if value} | {"interval": "1.5 s"}
    edit(night, "", steps=[{"procedure": "vi-reversal", "settings": settings}], on_failure=None)
    return night


def as_model(bench, model):
    text = bench.read_text("utf-8").replace("Keysight 34970A", model)
    if model in MODELS[2:]:
        text = re.sub(r"(?<=[\[ ])1(\d\d)(?=[,\]])", r"11\1", text)
    bench.write_text(text, "utf-8")


def miss(run):
    (result,), (truth,) = run.results, run.truths.values()
    return abs(result["value"] - truth) / result["u"]


def connected(bench):
    read = Bench.read(bench)
    rig, lab = simulated_rig(read, 1)
    station = Station(read, rig.connections, rig.clock)
    station.connect(read.instruments)
    return station, rig, lab


def test_a_night_is_wired_once_and_needs_nobody(night):
    for step in (0, 1, 2, 4, 5, 6):
        edit(night, f"steps.{step}.settings", duration=None, cycles=3)
    assert "Nobody is needed after" in cli("check", night, "--sim").out
    session, lab = simulate(night)
    later = [event for run in session.runs[1:] for event in run.events]
    assert "prompt" not in [event.kind for event in later]
    assert [run.results[0]["artefact"] for run in session.runs] == ["R1G", "R2G", "R10G"] * 2
    assert all(miss(run) < 3 and not run.flags for run in session.runs)
    assert lab.twins["switch"].contacts == {}


@pytest.mark.parametrize("model", MODELS)
def test_each_model_breaks_before_it_makes_and_replays(sequence, bench, model):
    as_model(bench, model)
    states = []

    def watch(execution, lab):
        twin, shift = lab.twins["switch"], lab.twins["switch"].shift
        twin.shift = lambda *a, **k: shift(*a, **k) or states.append(len(twin.contacts))

    session, _ = simulate(sequence, prepare=watch)
    changes = [size for size, before in zip(states, [0, *states], strict=False) if size != before]
    assert (changes, session.runs[0].flags) == ([4, 0] * 4, ())
    assert cli("verify", sequence.with_name("0.h5")).status == 0


def test_the_switch_has_its_lines_and_no_idle_resistor_has_any(sequence):
    run = simulate(sequence)[0].runs[0]
    (result,) = run.results
    parts = {line["quantity"]: abs(line["contribution"]) for line in result["budget"]}
    root3, ohms = 3**0.5, 2.04e9
    assert parts["switch contact resistance"] == pytest.approx(0.5 / root3, rel=1e-3)
    leak = 1e-10 * (2.04 + 0.204 + 2.04)
    assert parts["switch leakage"] == pytest.approx(ohms * leak / root3, rel=1e-3)
    emf = 1.5e-6 / 4 * np.hypot(1 / 8, 2.04 / 8)
    assert parts["switch EMF"] == pytest.approx(ohms * emf / root3, rel=1e-3)
    assert not [name for name in parts if "R1" in name]


def test_a_relays_emf_would_fool_one_polarity(sequence, bench):
    edit(bench, "instruments.switch", thermal_emf="300 µV")
    run = simulate(sequence)[0].runs[0]
    table = run.tables["reversal"]
    sides = [(table["since_change"] > 25) & (table["polarity"] == sign) for sign in (1, -1)]
    up, down = (table["output"][rows].mean() for rows in sides)
    assert abs(up + down) / abs(up - down) > 5e-6
    assert (miss(run) < 3, run.flags) == (True, ())


@pytest.mark.parametrize(
    ("fault", "relay", "finding"),
    [
        ("stays_closed", 111, "may be shorted"),
        ("stays_closed", 133, "may be shorted"),
        ("stays_closed", 123, "may be shorted"),
        ("stays_closed", 141, "may be shorted"),
        ("stays_open", 111, "should read alike"),
        ("stays_open", 141, "should give about"),
        ("stays_open", 123, "should give about"),
    ],
)
def test_a_stuck_relay_that_reads_back_rightly_ends_the_run_unharmed(
    sequence, bench, fault, relay, finding
):
    edit(bench, "simulation.hidden", switch={fault: relay})
    run = simulate(sequence)[0].runs[0]
    assert (run.status, run.results) == ("failed", ())
    assert finding in run.message


def test_a_leak_past_an_idle_resistor_is_flagged(sequence, bench):
    edit(bench, "instruments.switch", insulation="10 TΩ")
    edit(bench, "standards.R2G", value=None)
    edit(bench, "simulation.hidden", switch={"stays_open": 132})
    run = simulate(sequence)[0].runs[0]
    assert miss(run) > 10
    assert "With every resistor earthed" in " ".join(run.flags)


@pytest.mark.parametrize("latches", [True, False])
@pytest.mark.parametrize("model", [MODELS[0], MODELS[3]])
def test_the_run_goes_on_after_the_switch_has_lost_power(sequence, bench, model, latches):
    as_model(bench, model)
    edit(bench, "simulation.hidden", switch={"latches": latches})
    session, _ = simulate(
        sequence, prepare=lambda _, lab: at_time(lab, 200, lab.twins["switch"].power_on)
    )
    assert "fault" in [event.kind for event in session.runs[0].events]
    assert (session.status, miss(session.runs[0]) < 3) == ("finished", True)


def test_a_stop_opens_the_relays_last_and_a_resume_goes_on(sequence):
    def stop(execution, lab):
        at_time(lab, 200, lambda: execution.control.stop("Stopped."))

    session, lab = simulate(sequence, prepare=stop)
    assert (session.status, lab.twins["switch"].contacts) == ("stopped", {})
    assert cli("resume", sequence.with_name("0.h5")).status == 0
    (run,) = open_session(sequence.with_name("0.h5")).runs
    assert (miss(run) < 3, run.flags) == (True, ())


@pytest.mark.parametrize("source", ["answers", "is deaf", "is not reached"])
def test_safe_opens_the_relays_only_once_the_source_is_confirmed_off(bench, source):
    station, rig, lab = connected(bench)
    station.drivers["switch"].close_relays(R2G)
    station.drivers["calibrator"].apply_voltage(8)
    station.close()
    read = Bench.read(bench)
    specs = [s for s in read.instruments if (s.name, source) != ("calibrator", "is not reached")]
    if source == "is deaf":
        lab.twins["calibrator"].listen = lambda data, eoi: None
    stand_by(read, specs, rig.connections, rig.clock)
    assert set(lab.twins["switch"].contacts) == (set() if source == "answers" else R2G)
    assert lab.abuses == []


def test_the_simulator_records_switching_under_voltage(bench):
    station, _, lab = connected(bench)
    station.drivers["calibrator"].apply_voltage(8)
    station.drivers["switch"].close_relays(R2G)
    assert lab.abuses == ["switch: switched under voltage"]


@pytest.mark.parametrize(
    ("misdeed", "refusal"),
    [
        (lambda run, s: run.switch(s.switch).connect("all"), "has no connection 'all'"),
        (lambda run, s: (run.source(s.source).apply(1), run.switch(s.switch).open()), "never sw"),
        (lambda run, s: run.instrument(s.switch, RelayBank), "is no RelayBank"),
        (lambda run, s: run.source(s.source).apply(30), "limits of switch"),
    ],
)
def test_the_guard_binds_any_procedure(sequence, bench, misdeed, refusal):
    edit(bench, "instruments.switch.limits", voltage="20 V")

    def replace_acquire(execution, lab):
        (step,) = execution.sequence.items
        careless = dataclasses.replace(step.procedure, acquire=lambda r, s, _: misdeed(r, s))
        object.__setattr__(step, "procedure", careless)

    assert refusal in simulate(sequence, prepare=replace_acquire)[0].runs[0].message


def test_the_guard_binds_a_script(bench):
    edit(bench, "instruments.switch.limits", voltage="20 V")
    with api.connect(bench, simulate=True) as opened:
        opened.switch("switch", "R2G")
        source = opened.source("calibrator")
        source.apply("5 V")
        for act, refusal in (
            (lambda: opened.switch("switch", "R1G"), "never switches under voltage"),
            (lambda: source.apply("30 V"), "limits of switch"),
            (lambda: (source.off(), opened.switch("switch", "R3G")), "no connection"),
        ):
            with pytest.raises(InputError, match=refusal):
                act()
        opened.switch("switch", None)


@pytest.mark.parametrize(
    ("old", "new", "refusal"),
    [
        ('voltage = "300 V"', 'voltage = "5 V"', "limits of switch"),
        ('voltage = "300 V", ', "", "needs its rating"),
        ("[141, 132, 123, 134]", "[141, 123]", "relays 123, 132, 134, 141, and no others"),
        ("[141, 132, 123, 134]", "[141, 132, 123, 148]", "148 is listed at 0"),
        ("[141, 132, 123, 134]", "[1141]", "has no relay 1141"),
        ('name = "R10G"', 'name = "R1G"', "two connections are named"),
        ('"R2G", "R10G"]', '"R2G"]', "'R10G' on Column 4 has no role"),
        ('"R1G", "R2G", ', '"R1G", ', "not among the resistors"),
        ('item = "earth"', 'item = "ground"', "none has earth"),
        ('insulation = "10 GΩ"', "", "insulation: missing"),
    ],
)
def test_a_wrong_bench_is_refused(sequence, bench, old, new, refusal):
    bench.write_text(bench.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=refusal):
        Sequence.read(sequence)


@pytest.mark.parametrize("model", MODELS)
def test_an_empty_slot_is_named(bench, model):
    as_model(bench, model)
    edit(bench, "simulation.hidden", switch={"empty_slot": 1})
    with pytest.raises((InputError, InstrumentError), match="no card in slot 1"):
        connected(bench)


def test_it_takes_a_scanners_place_in_the_resistance_ratio(examples):
    bench, sequence = (
        examples / part / "resistance-ratio.toml" for part in ("benches", "sequences")
    )
    used = {one.channel for one in Bench.read(bench).items.values() if getattr(one, "channel", 0)}
    connections = [
        {"name": f"{line}{n}", "line": line, "channel": n, "relays": [100 * slot + n]}
        for slot, line in ((1, "A"), (2, "B"))
        for n in sorted(used)
    ]
    limits = {"voltage": "300 V", "current": "1 A"}
    edit(bench, "instruments.scanner", model=MODELS[0], limits=limits, connections=connections)
    edit(sequence, "steps.0.settings", duration=None, cycles=6)
    session, lab = simulate(sequence)
    assert (session.status, lab.twins["scanner"].contacts) == ("finished", {})
    assert all(miss(run) < 3 for run in session.runs[:1])
