"""A reference for each level, the live connection, and a supply that cannot tell its state."""

import contextlib
import dataclasses
import math
from datetime import date

import pytest
from support_wiring import assert_drawn_truly, nets

from metrobench.analysis.errors import InputError
from metrobench.app.runs.briefing import with_prompts
from metrobench.app.simulator.rig import simulated_rig
from metrobench.app.supervision import hazards, standby
from metrobench.procedures.engine.execution import Execution
from metrobench.procedures.exposure import course_of, warmth
from metrobench.procedures.methods.divider import circuit
from metrobench.procedures.results import reduce_record
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.files import open_session
from metrobench.recording.session import Table
from metrobench.sim.laboratory import Laboratory
from support import at_time, cli, edit, simulate

SETTINGS, ROLES = "steps.0.settings", "roles.divider"
QUICK = {"cool_down": "10 s", "starts_cold": True, "readings": 10, "delay": "3 s"}


@pytest.fixture
def bench(examples):
    path = examples / "benches" / "divider-references.toml"
    edit(path, "instruments.supply.limits", ramp="50 kV/s")
    edit(path, "simulation.hidden.supply", discharge_time="1 s")
    return path


@pytest.fixture
def levels(examples, bench):
    path = examples / "sequences" / "divider-references.toml"
    edit(path, SETTINGS, levels=["+1 kV", "+10 kV", "+60 kV"], **QUICK)
    return path


@pytest.fixture
def live(examples, bench):
    path = examples / "sequences" / "divider-live.toml"
    times = {"warm_up": "3 min", "stability_interval": "30 s", "stability_duration": "1 min"}
    edit(path, SETTINGS, **QUICK, **times)
    return path


def results(run, quantity):
    return [result for result in run.results if result["quantity"] == quantity]


def is_near_the_truth(run):
    judged = [result for result in run.results if result["name"] in run.truths]
    return judged and all(abs(r["value"] - run.truths[r["name"]]) < 4 * r["u"] for r in judged)


def share_one_meter(bench):
    """As MIKES did: one 3458A alone at 1 kV, and then on each of two dividers."""
    edit(bench, "standards.HVREF50", meter="dmm_reference")
    edit(bench, ROLES, other_references=["dmm_reference", "HVREF50"])


def forget(monkeypatch, item, meter=None):
    """An operator who leaves this on the high-voltage side. It keeps `meter` while that is free."""
    wire = Laboratory.wire

    def carelessly(lab, circuit, parts):
        if parts["supply"] == "supply" and item not in parts["dividers"]:
            if meter is None:
                parts = parts | {"reference": item}
            elif meter not in (*parts["meters"], parts.get("reference")):
                parts = parts | {"dividers": [*parts["dividers"], item]}
                parts["meters"] = [*parts["meters"], meter]
        wire(lab, circuit, parts)

    monkeypatch.setattr(Laboratory, "wire", carelessly)


def highest_level(session, since=0):
    events = (event for run in session.runs for event in run.events if event.time > since)
    return max(abs(e.details["level"] or 0) for e in events if e.kind == "source")


@pytest.mark.parametrize("low", ["calibrator", "dmm_reference"])
def test_each_level_takes_the_smallest_reference_that_bears_it(levels, bench, low):
    if low == "dmm_reference":
        share_one_meter(bench)
    run = simulate(levels)[0].runs[0]
    errors = results(run, "error")
    assert (run.status, run.flags) == ("finished", ())
    assert [error["conditions"]["reference"] for error in errors] == [low, "HVREF50", "HVREF"]
    assert is_near_the_truth(run)
    lines = [{line["quantity"] for line in error["budget"]} for error in errors]
    assert [sorted(q for q in one if q.endswith("calibration")) for one in lines] == [
        [],
        ["HVREF50 calibration"],
        ["HVREF calibration"],
    ]


@pytest.mark.parametrize(
    ("low", "volts", "line", "ppm"),
    [
        ("calibrator", 1000.0 * (1 + 1.2e-6), "calibrator offset at 1000 V", 0.5),
        ("dmm_reference", 1000.0 / (1 + 0.8e-6), "dmm_reference self-heating", 6),
    ],
)
def test_1_kv_agrees_with_a_hand_calculation(levels, bench, low, volts, line, ppm):
    """With no reference divider and no high-voltage supply at all."""
    edit(bench, ROLES, supply="calibrator", reference=low, other_references=None, switch=None)
    edit(levels, SETTINGS, levels=["+1 kV"])
    run = simulate(levels)[0].runs[0]

    def ideal(name, reference, test):
        table, nothing = run.tables[name], 0 * run.tables[name]["elapsed"]
        outputs = {"reference": reference + nothing, "test1": test + 3e-6 + nothing}
        return Table(table.columns, {**table.data, **outputs})

    tables = {**run.tables, "level": ideal("level", 1000.0, 0.1), "zero": ideal("zero", 0, 0)}
    factor = reduce_record(dataclasses.replace(run, tables=tables)).results[1]
    unloaded = 0.1 / (1 - 1.1e-6) * (1 + 47e3 / 20e9)
    assert factor.value == pytest.approx(volts / unloaded, rel=1e-10)
    parts = {one.quantity: one.contribution / factor.value * 1e6 for one in factor.budget}
    assert parts[line] == pytest.approx(ppm / math.sqrt(3), rel=1e-3)


def test_a_level_may_name_its_reference_and_an_unused_one_raises_no_flag(levels, bench):
    edit(bench, "standards.HVREF50", due=date(2026, 3, 1))
    edit(levels, SETTINGS, levels=["+10 kV"])
    edit(levels, SETTINGS, level_references=[{"level": "10 kV", "reference": "HVREF"}])
    run = simulate(levels)[0].runs[0]
    assert (run.flags, run.results[0]["conditions"]["reference"]) == ((), "HVREF")


@pytest.mark.parametrize(
    ("level", "reference", "words"),
    [
        ("10 kV", "calibrator", "beyond the 1 kV"),
        ("60 kV", "HVREF50", "HVREF50 is rated for 50 kV"),
        ("20 kV", "HVREF", "no level of the step"),
        ("10 kV", "HV200", "not among the step's references"),
    ],
)
def test_a_wrong_choice_of_reference_is_refused(levels, level, reference, words):
    edit(levels, SETTINGS, level_references=[{"level": level, "reference": reference}])
    with pytest.raises(InputError, match=words):
        Sequence.read(levels)


@pytest.mark.parametrize(
    ("table", "keys", "words"),
    [
        (ROLES, {"reference": "dmm_reference", "other_references": None}, "rated for 1 kV"),
        (ROLES, {"other_references": ["supply"]}, "is no reference"),
        (ROLES, {"other_references": ["dmm_test"]}, "two roles"),
        ("instruments.calibrator", {"stability": None}, "missing"),
        ("instruments.supply", {"polarity": None}, "cannot be reversed"),
        ("instruments.hv_switch", {"live_voltage": "300 kV"}, "above its voltage limit"),
    ],
)
def test_a_bench_that_cannot_do_it_is_refused(levels, bench, table, keys, words):
    edit(bench, table, **keys)
    with pytest.raises(InputError, match=words):
        Sequence.read(levels)


@pytest.mark.parametrize(
    ("item", "meter"),
    [
        ("calibrator", None),
        ("dmm_small", None),
        ("dmm_reference", None),
        ("HVREF50", "dmm_small"),
        ("HVREF50", "dmm_reference"),
    ],
)
def test_a_forgotten_reference_never_sees_a_higher_level(levels, bench, monkeypatch, item, meter):
    if "dmm_reference" in (item, meter):
        share_one_meter(bench)
    elif item == "dmm_small":
        edit(bench, ROLES, other_references=[item])
    edit(levels, SETTINGS, levels=["+60 kV"])
    forget(monkeypatch, item, meter)
    session, _ = simulate(levels)
    assert session.status == "failed"
    assert highest_level(session) <= 500
    assert item == "dmm_reference" or f"{item} is still on the high-voltage" in session.message


def test_a_reference_that_is_put_back_before_a_resume_is_found(levels, monkeypatch):
    edit(levels, SETTINGS, levels=["+10 kV", "+60 kV"])

    apply = circuit.Circuit._apply

    def stop_after_the_first_level(execution, lab):
        def stopping(one, level):
            if level > 10e3:
                execution.control.stop("Stopped.")
            apply(one, level)

        monkeypatch.setattr(circuit.Circuit, "_apply", stopping)

    stopped, _ = simulate(levels, prepare=stop_after_the_first_level)
    assert stopped.status == "stopped"
    monkeypatch.setattr(circuit.Circuit, "_apply", apply)
    forget(monkeypatch, "HVREF50", "dmm_small")
    resumed = cli("resume", levels.with_name("0.h5"))
    session = open_session(levels.with_name("0.h5"))
    assert (resumed.status, highest_level(session, since=stopped.ended)) == (1, 500)
    assert "HVREF50 is still on the high-voltage" in session.message


def test_a_later_step_must_name_the_small_reference_of_an_earlier_one(levels, bench):
    edit(bench, ROLES, other_references=None)
    low = {"procedure": "divider", "settings": {"levels": ["1 kV"]}}
    high = {"procedure": "divider", "settings": {"levels": ["100 kV"]}}
    low["roles"] = {"reference": "calibrator"}
    edit(levels, "", steps=[high, low])
    assert len(Sequence.read(levels).steps) == 2
    edit(levels, "", repeat=2)
    with pytest.raises(InputError, match="an earlier step wires calibrator"):
        Sequence.read(levels)
    edit(levels, "steps.0.roles", other_references=["calibrator"])
    assert len(Sequence.read(levels).steps) == 4


def test_without_the_proof_a_forgotten_calibrator_would_be_destroyed(levels, monkeypatch):
    edit(levels, SETTINGS, levels=["+10 kV"])
    forget(monkeypatch, "calibrator")
    monkeypatch.setattr(circuit.Circuit, "_prove_idle", lambda self: None)
    _, lab = simulate(levels, abuse_expected=True)
    assert lab.abuses == ["calibrator: more than 1100 V on its terminals"]


def test_the_guard_holds_the_supply_to_the_reference_that_is_wired(levels, bench, monkeypatch):
    share_one_meter(bench)
    monkeypatch.setattr(circuit.Circuit, "energise", lambda self: self._apply(10e3))
    session, _ = simulate(levels)
    assert "beyond the 1 kV that the step's levels with dmm_reference allow" in session.message


def test_a_supply_that_is_far_off_does_not_reach_the_meter_s_limit(levels, bench):
    share_one_meter(bench)
    edit(bench, "simulation.unstated.supply", gain={"value": "15 %", "u": "1 ppm"})
    assert "could be too much for dmm_reference" in simulate(levels)[0].message


def test_every_change_of_reference_is_foreseen_and_drawn(levels, bench):
    share_one_meter(bench)
    volts = ["100 V", "200 V", "300 V", "400 V", "500 V", "2 kV", "51 kV"]
    edit(levels, SETTINGS, levels=volts, nplc=1)
    (step,) = with_prompts(Sequence.read(levels)).steps
    asked = [need.prompt.text for need in step.needs if need.prompt.kind == "wiring"]
    assert asked == [one.text for one in step.schematics]
    alone, _, proof, _ = step.schematics
    assert {"supply HV output", "dmm reference Input HI", "HV200 HV input"} in nets(alone)
    assert {"HVREF50 Output HI", "dmm reference Input HI"} in nets(proof)
    assert {"supply HV output", "HV200 HV input"} in nets(proof)
    for one in step.schematics:
        assert_drawn_truly(one)


def test_the_dividers_show_a_wrong_unit_that_the_supply_hides(levels, bench):
    edit(bench, "instruments.supply.limits", voltage="60 kV")
    edit(bench, "simulation.hidden.supply", other_unit=True, beyond_rating="stored")
    edit(levels, SETTINGS, levels=["+10 kV"])
    seen = []

    def watch(execution, lab):
        drive = lab.twins["supply"].drive
        lab.twins["supply"].drive = lambda volts: (seen.append(volts), drive(volts))

    session, _ = simulate(levels, prepare=watch)
    assert "does not count in the unit" in session.message
    assert max(seen) == pytest.approx(500, rel=2e-3)


def switchings(run):
    kinds = ("switch", "source")
    return [event.message for event in run.events if event.kind in kinds]


@pytest.mark.parametrize(
    ("test", "cold"), [("reference warm", "HV200"), ("test divider warm", "HVREF")]
)
def test_a_rated_switch_adds_the_cold_divider_under_voltage(live, test, cold):
    edit(live, SETTINGS, test=test)
    session, lab = simulate(live)
    run, events = session.runs[0], switchings(session.runs[0])
    assert (run.status, run.flags, lab.twins["hv_switch"].contacts) == ("finished", (), {})
    assert is_near_the_truth(run)
    assert events[events.index("supply set to 200 kV") + 1] == "hv_switch set to “closed”"
    first = run.results[0]["conditions"]
    assert (first["connection"], 3 < first["since_applied_s"] < 10) == ("live", True)
    began = float(run.tables["level"]["elapsed"][0])
    assert warmth(course_of(run, cold), began, 200e3, 100.0)[1] == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize("rating", ["100 kV", None])
def test_a_switch_that_is_not_rated_for_it_stays_out(live, bench, rating):
    edit(bench, "instruments.hv_switch", live_voltage=rating)
    edit(bench, "instruments.hv_switch.limits", voltage="100 kV")
    assert "not rated to close" in Sequence.read(live).warnings_from()[0]
    run = simulate(live)[0].runs[0]
    assert (run.status, switchings(run).count("supply set to 200 kV")) == ("finished", 2)
    assert not any("hv_switch" in event for event in switchings(run))


@pytest.mark.parametrize(
    ("fault", "words"), [("stays_closed", "behind the open switch"), ("stays_open", "the switch,")]
)
def test_a_stuck_switch_is_found_at_1_kv(live, bench, fault, words):
    edit(bench, "simulation.hidden.hv_switch", **{fault: 111})
    session, _ = simulate(live)
    assert words in session.message
    assert highest_level(session) == 1000


def test_the_hazard_is_never_off_while_the_circuit_is_charged(live):
    states = set()

    def watch(execution, lab):
        sleep, supply = lab.clock.sleep, lab.twins["supply"]

        def sleep_and_look(seconds):
            sleep(seconds)
            if supply.output(supply.now, supply.now) > 50:
                states.add((execution.hazard().state, execution.is_discharging))

        lab.clock.sleep = sleep_and_look
        at_time(lab, lab.clock.monotonic() + 280, lambda: execution.control.stop("Stopped."))

    session, lab = simulate(live, prepare=watch)
    assert states == {("live", False), ("live", True)}
    assert switchings(session.runs[0])[-2] == "hv_switch set to “closed”"
    assert lab.twins["hv_switch"].contacts == {}


@pytest.mark.parametrize("is_stuck", [False, True])
def test_what_a_killed_run_left_on_is_made_safe_or_stays_in_doubt(live, monkeypatch, is_stuck):
    """The guardian and `safe` take this way. The calibrator does not wait for the discharge."""
    monkeypatch.setenv("METROBENCH_RUNNING", str(live.with_name("running")))  # no other test's runs
    sequence = Sequence.read(live)
    rig, lab = simulated_rig(sequence.bench, 1)
    supply, switch, off_at = lab.twins["supply"], lab.twins["hv_switch"], []
    with contextlib.closing(Execution(sequence, rig)) as execution:
        execution.connect()
    for command in ("CURR 1", "VOLT 100", "OUTP ON"):
        supply.execute(command)
    lab.clock.sleep(5)
    switch.shift(close=[111])
    supply.hidden["ignores_off"] = is_stuck
    lab.twins["calibrator"].on_change = lambda: off_at.append(supply.output(supply.now, supply.now))
    monkeypatch.setattr(standby, "Connections", lambda library: rig.connections)
    monkeypatch.setattr(standby, "SystemClock", lambda: rig.clock)
    found = standby.make_bench_safe(sequence.bench)
    assert off_at[0] > 50e3
    assert (bool(found["supply"]), bool(switch.contacts)) == (is_stuck, is_stuck)
    assert (supply.output(supply.now, supply.now) > 50) == is_stuck
    assert hazards.overall([], hazards.unaccounted([])) == ("unknown" if is_stuck else "off")
