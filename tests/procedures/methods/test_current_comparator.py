import dataclasses
import math

import numpy as np
import pytest

from metrobench.app.simulator.rig import simulated_rig
from metrobench.app.supervision.standby import stand_by
from metrobench.drivers.links.link import LinkAdapter
from metrobench.procedures.bench import Bench
from metrobench.procedures.catalogue import all_procedures
from metrobench.procedures.results import reduce_record, stored_models
from metrobench.recording.session import Table
from support import at_time, cli, edit, simulate

SETTINGS, ROLES = "steps.0.settings", "roles.current-comparator"
BRIDGE = "simulation.hidden.bridge"


@pytest.fixture
def bench(examples):
    return examples / "benches" / "current-comparator.toml"


@pytest.fixture
def sequence(examples):
    """1 Ω against one reference, in four short blocks."""
    path = examples / "sequences" / "current-comparator.toml"
    text = path.read_text(encoding="utf-8")
    path.write_text(text[: text.rindex("[[steps]]")], encoding="utf-8")
    edit(path, "steps.0", roles=None)
    edit(path, SETTINGS, ratios=6)
    return path


def ten_to_one(sequence, bench):
    edit(bench, ROLES, resistor="R10")
    edit(sequence, SETTINGS, current="5 mA")


def score(run):
    (result,) = run.results
    return (result["value"] - run.truths[result["name"]]) / result["u"]


def first_run(sequence, **keys):
    return simulate(sequence, **keys)[0].runs[0]


def with_ratios(run, ratios):
    table = run.tables["ratios"]
    changed = Table(table.columns, {**table.data, "ratio": np.asarray(ratios, dtype=float)})
    return reduce_record(dataclasses.replace(run, tables={**run.tables, "ratios": changed}))


def careless_error(run, lab, first=4):
    """Of the plain mean of the ratios in the first places, from this number on."""
    table = run.tables["ratios"]
    rows = (table["exchanged"] == 0) & (table["group"] == 0) & (table["number"] >= first)
    resistor, reference = (lab.twins[run.setup[role]["name"]] for role in ("resistor", "reference"))
    true = resistor.resistance(1000, 0.05) / reference.resistance(1000, 0.05)
    return table["ratio"][rows].mean() / true - 1


def prompts(run, kind):
    return [e.message for e in run.events if e.kind == "prompt" and e.details["prompt"] == kind]


def test_the_example_measures_both_resistors(examples):
    runs = simulate(examples / "sequences" / "current-comparator.toml")[0].runs
    assert [len(run.ratios) for run in runs] == [2, 1]
    for run in runs:
        assert (run.status, run.flags) == ("finished", ())
        assert run.results[0]["U"] / run.results[0]["value"] < 0.15e-6
        assert run.results[0]["conditions"]["reversal_time_s"] == 8
        assert abs(score(run)) < 4


def test_the_chart_shows_the_bridges_error_between_the_two_places(sequence, bench):
    edit(bench, BRIDGE, ratio_error="0.5 ppm")
    run, charts = first_run(sequence), all_procedures()["current-comparator"].charts
    (chart,) = charts(run, *stored_models(run)[:2], reduce_record(run))
    first, exchanged, slow = (curve.y.mean() for curve in chart.curves)
    assert (first - exchanged, first - slow) == pytest.approx((1, 0), abs=0.05)
    (empty,) = charts(dataclasses.replace(run, tables={}), *stored_models(run)[:2], None)
    assert (empty.title, empty.curves) == ("Ratios to S1", ())


def test_interchange_gives_the_worked_ratio_and_error(sequence):
    run = first_run(sequence)
    reduction = with_ratios(
        run, np.where(run.tables["ratios"]["exchanged"], 0.999997730, 1.000002350)
    )
    assert reduction.ratios[0].measured == pytest.approx(1.000002310003, abs=1e-12)
    assert any("an error of +0.040 µΩ/Ω" in remark for remark in reduction.remarks)


def test_type_a_comes_from_whole_blocks_and_a_steady_drift_cancels(sequence):
    """Blocks at −3, −1, +1, +3 nΩ/Ω: s² = 20/2 about each place's mean, and u = s/√4."""
    edit(sequence, SETTINGS, check_reversal=False)
    run = first_run(sequence)
    table = run.tables["ratios"]
    assert table["exchanged"][table["number"] == 1].tolist() == [0, 1, 1, 0]
    true = 1 + 2e-9 * (table["block"] - table["block"].mean())
    reduction = with_ratios(run, np.where(table["exchanged"], 1 / true, true))
    (line,) = (line for line in reduction.results[0].budget if line.evaluation == "A")
    assert (line.value, line.dof) == (pytest.approx(1, abs=1e-14), 2)
    assert line.u == pytest.approx(math.sqrt(10) / 2 * 1e-9, rel=1e-4)


def test_a_ratio_error_is_removed_by_interchange_and_flagged_beyond_the_stated_one(sequence, bench):
    edit(bench, BRIDGE, ratio_error="0.5 ppm")
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert careless_error(run, lab) == pytest.approx(0.5e-6, abs=0.05e-6)
    assert abs(score(run)) < 4
    assert "beyond what is stated for bridge at 1:1" in run.flags[0]


def test_the_ten_to_one_error_is_one_shared_line_whose_sign_follows_the_direction(sequence, bench):
    error = {"value": "2 ppm", "u": "0.05 ppm"}
    edit(bench, "instruments.bridge", ratios=[{"ratio": 10, "error": error}])
    ten_to_one(sequence, bench)
    up = first_run(sequence)
    edit(bench, ROLES, resistor="R1", reference="R10")
    edit(sequence, SETTINGS, current="50 mA")
    down = first_run(sequence)
    assert down.results[0]["name"] == "R1 ratio to R10"
    assert down.tables["ratios"]["ratio"][-1] == pytest.approx(10, rel=1e-4)
    levels = [e.details["level"] for e in up.events if e.kind == "source" and e.details["level"]]
    assert max(levels) == pytest.approx(50e-3)
    lines = []
    for run in (up, down):
        assert (run.flags, abs(score(run)) < 4) == ((), True)
        (ratio,) = reduce_record(run).ratios
        (line,) = (line for line in ratio.result.budget if "ratio error" in line.quantity)
        lines.append((line.shared, round(line.sensitivity / ratio.result.value, 3)))
    assert lines == [("Laboratory A: bridge: 10:1 ratio error", sign) for sign in (-1, +1)]


def test_a_certificate_rests_on_the_bridges_own_where_its_ratio_error_counts(sequence, bench):
    ten_to_one(sequence, bench)
    edit(bench, "standards.S1", certificate="C-1")
    simulate(sequence)
    details = ("--customer", "A", "--customer-address", "B", "--operator", "C", "--number", "1")
    outcome = cli("certificate", sequence.with_name("0.h5"), "--to", "c.xml", *details)
    assert "is on record for: MI 6010" in " ".join((outcome.out + outcome.err).split())


def test_wild_ratios_are_recorded_and_not_used(sequence):
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert careless_error(run, lab, first=1) > 0.4e-6
    assert (run.flags, abs(score(run)) < 4) == ((), True)
    ratios = run.tables["ratios"]["ratio"].copy()
    ratios[6] *= 1.00001
    reduction = with_ratios(run, ratios)
    assert reduction.results[0].value == pytest.approx(run.results[0]["value"], abs=5e-9)
    assert any("1 of 42 ratios, which lie far" in remark for remark in reduction.remarks)


def test_leakage_survives_interchange_so_it_is_a_line_or_a_flag(sequence, bench):
    for name in ("R1", "S1"):
        edit(bench, f"standards.{name}", nominal="10 kΩ", value=None, power_coefficient=None)
    edit(bench, "simulation.hidden.R1", value="10.00001 kΩ")
    edit(bench, "instruments.scanner", insulation=None)
    edit(bench, "standards.R1", insulation="5 GΩ")
    edit(bench, "simulation", calibration_errors=False)  # the leak is then half of its limit
    edit(sequence, SETTINGS, current="100 µA")
    session, lab = simulate(sequence)
    (run,) = session.runs
    assert careless_error(run, lab) == pytest.approx(-1e-6, abs=0.05e-6)
    assert abs(score(run)) < 2
    edit(bench, "standards.R1", insulation=None)
    assert any("R1 states no insulation" in flag for flag in first_run(sequence).flags)


def test_a_peltier_voltage_is_found_by_the_slow_block(sequence, bench):
    edit(bench, "simulation.hidden.R1", peltier="1.5 ppm")
    edit(sequence, SETTINGS, blocks=8, check_reversal=False)
    fooled = first_run(sequence)
    assert (fooled.flags, score(fooled) > 5) == ((), True)
    edit(sequence, SETTINGS, check_reversal=True)
    assert "every 32 s in place of 8 s, the ratio moves by -0.5" in first_run(sequence).flags[0]


def test_self_heating_is_corrected_and_flagged_while_it_goes_on(sequence, bench):
    heating = {"power_coefficient": {"value": "2000 ppm/W", "u": "2 ppm/W"}}
    edit(bench, "standards.R1", reference_voltage=None, **heating)
    edit(sequence, SETTINGS, blocks=8)
    run = first_run(sequence)
    careless = reduce_record(run).ratios[0].measured * 0.99999873
    assert careless - run.truths["R1 resistance"] == pytest.approx(5e-6, abs=0.3e-6)
    assert (run.flags, abs(score(run)) < 4) == ((), True)
    for seconds in (60, 200, 600, 3000):
        edit(bench, "simulation.hidden.R1", heating_time=f"{seconds} s")
        run = first_run(sequence)
        is_flagged = any("may still be warming" in flag for flag in run.flags)
        assert is_flagged or abs(score(run)) < 2
    assert score(run) < -5


def stuck_on(first, second, since=0.0):
    def prepare(_, lab):
        scanner = lab.twins["scanner"]

        def stick():
            scanner.lines.update({"A": first, "B": second})
            scanner.hidden["stuck"] = True

        at_time(lab, since, stick)

    return prepare


def test_a_scanner_that_holds_another_pair_of_the_same_ratio_gives_no_result(sequence, bench):
    ten_to_one(sequence, bench)
    edit(sequence, "steps.0", roles={"second_reference": "S2"})
    run = first_run(sequence, prepare=stuck_on(4, 2))
    assert (run.results, "scanner does not open" in run.message) == ((), True)
    edit(sequence, SETTINGS, prove_scanner=False)
    assert "than against S1" in first_run(sequence, prepare=stuck_on(4, 2)).flags[0]


def test_a_scanner_that_sticks_later_is_flagged_and_one_that_stays_open_ends_the_run(
    sequence, bench
):
    run = first_run(sequence, prepare=stuck_on(3, 1, since=250))
    assert abs(score(run)) > 5
    assert "scanner may not switch" in run.flags[0]
    edit(bench, "simulation.hidden.scanner", stuck=True)
    assert "error 13 (check connections)" in first_run(sequence).message


def test_two_references_give_their_mean_and_a_flag_if_one_has_moved(sequence, bench):
    edit(bench, ROLES, second_reference="S2")
    edit(bench, "simulation.hidden.S1", value="0.99999873 Ω")
    edit(bench, "simulation.hidden.S2", value="1.00000441 Ω")
    run = first_run(sequence)
    assert run.results[0]["value"] - 1.00000062 == pytest.approx(-0.5e-6, abs=0.06e-6)
    assert "than against S1" in run.flags[0]


@pytest.mark.parametrize(
    ("table", "keys", "current", "words"),
    [
        ("standards.S1", {}, "20 mA", "20 mA in R10, the bridge drives 200 mA through S1"),
        ("standards.S1", {"limits": {"power": "1 mW"}}, "5 mA", "the limits of S1 allow"),
        ("standards.R10", {"limits": {"voltage": "40 mV"}}, "5 mA", "the limits of R10 allow"),
        ("instruments.bridge", {"limits": {"current": "20 mA"}}, "5 mA", "the limits of bridge"),
        ("instruments.bridge", {"limits": {"voltage": "1 V"}}, "5 mA", "needs a current limit"),
        ("standards.R10", {"nominal": "100 Ω"}, "0.1 mA", "100:1, and the error of bridge is"),
        ("instruments.scanner", {"four_terminal": None}, "5 mA", "switches the current leads"),
        ("standards.R10", {"channel": 1}, "5 mA", "has this channel too"),
        ("standards.R10", {"channel": 17}, "5 mA", "has 1 to 16"),
    ],
)
def test_what_is_refused(sequence, bench, table, keys, current, words):
    ten_to_one(sequence, bench)
    edit(bench, table, **keys)
    edit(sequence, SETTINGS, current=current)
    outcome = cli("check", sequence, "--sim")
    assert outcome.status == 2
    assert words in " ".join(outcome.err.split())


def test_the_guard_holds_any_procedure_to_the_limits_of_the_resistor_on_rs(
    sequence, bench, monkeypatch
):
    def acquire(run, setup, settings):
        reference = setup.reference.model_copy(update={"limits": setup.bridge.limits})
        run.source(setup.bridge).begin(setup.resistor, reference, 9e-3, 8, 5)

    ten_to_one(sequence, bench)
    edit(bench, "standards.S1", limits={"current": "60 mA"})
    procedure = dataclasses.replace(all_procedures()["current-comparator"], acquire=acquire)
    monkeypatch.setitem(all_procedures(), procedure.name, procedure)
    assert "90 mA is beyond the 60 mA that the limits of S1" in first_run(sequence).message


@pytest.mark.parametrize("way_out", ["stop", "pause", "trip"])
def test_no_way_out_switches_under_current(sequence, way_out):
    """`simulate` fails on a live source, and on a scanner that moves under current."""

    def prepare(execution, lab):
        control = execution.control
        execution.on_event = lambda event: event.kind == "paused" and control.resume()
        ask = getattr(control, way_out, lambda reason: lab.twins["bridge"].trip())
        at_time(lab, 600, lambda: ask("Asked."))

    run = first_run(sequence, prepare=prepare)
    assert [block.complete for block in run.blocks][:3] == [True, True, False]
    assert bool(run.results) == (way_out == "pause")
    assert not run.results or abs(score(run)) < 4


def test_safe_and_the_guardian_stop_the_bridge_and_leave_its_scanner_alone(bench):
    whole = Bench.read(bench)
    rig, lab = simulated_rig(whole, 1)
    lab.wire("ratio bridge", {"bridge": "bridge", "resistors": ["R1", "S1"], "scanner": "scanner"})
    lab.twins["scanner"].lines.update({"A": 3, "B": 1})
    spec = whole.items["bridge"]
    link = rig.connections.open(spec.address, None, spec.framing)
    spec.driver(LinkAdapter(link), "bridge", rig.clock).begin_ratios(1, 0.05, 8, 30)
    assert lab.live_sources() == {"bridge": pytest.approx(0.05, rel=1e-4)}
    assert stand_by(whole, whole.instruments, rig.connections, rig.clock) == {"bridge": ""}
    assert (lab.live_sources(), lab.abuses) == ({}, [])


@pytest.mark.parametrize(("wired", "prompts"), [(["S1", "S2", "R1", "R10"], 1), (None, 2)])
def test_resistors_that_stay_on_the_scanner_are_wired_once(examples, bench, wired, prompts):
    sequence = examples / "sequences" / "current-comparator.toml"
    edit(bench, ROLES, resistors=wired)
    for step in (0, 1):
        edit(sequence, f"steps.{step}.settings", ratios=3, blocks=4)
    session, _ = simulate(sequence)
    events = (*session.events, *(event for run in session.runs for event in run.events))
    assert sum(one.kind == "answer" and "to channel" in one.message for one in events) == prompts
    assert [(run.flags, abs(score(run)) < 4) for run in session.runs] == [((), True)] * 2


def test_without_a_scanner_the_operator_exchanges_the_resistors_twice(sequence, bench):
    edit(bench, ROLES, scanner=None)
    edit(sequence, SETTINGS, blocks=7)
    session = simulate(sequence)[0]
    (run,) = session.runs
    table = run.tables["ratios"]
    assert table["exchanged"][table["number"] == 1].tolist() == [0, 0, 1, 1, 1, 1, 0, 0, 0]
    assert ["“S1” to Rx" in text for text in prompts(run, "wiring")][-2:] == [True, False]
    assert (run.flags, abs(score(run)) < 4) == ((), True)


def test_a_bridge_and_a_scanner_with_no_protocol_are_worked_by_hand(sequence, bench):
    edit(bench, "instruments.bridge", model="manual ratio bridge", address=None)
    edit(bench, "instruments.scanner", model="manual switch", address=None)
    slips = ["10.00002", "one"]

    def mistype(execution, lab):
        operate = lab.operate
        lab.operate = lambda item, action, value: (
            slips.pop() if action == "ratio" and slips else operate(item, action, value)
        )

    run = first_run(sequence, prepare=mistype)
    assert (run.flags, len(run.tables["ratios"]), abs(score(run)) < 4) == ((), 5, True)
    assert prompts(run, "value")[2].startswith("'10.00002' is no ratio near 1.")
    assert sum("Line A" in text for text in prompts(run, "action")) == 3


@pytest.mark.parametrize("toggles", [False, True])
@pytest.mark.parametrize("mishap", ["", "lost question", "silence", "later fault", "pause"])
def test_a_trip_just_after_a_blocks_last_ratio_is_never_switched_on_again(
    sequence, bench, mishap, toggles
):
    edit(bench, BRIDGE, standby_toggles=toggles)
    edit(sequence, SETTINGS, prove_scanner=False)
    levels = []

    def prepare(execution, lab):
        twin, control = lab.twins["bridge"], execution.control
        execute, heard = twin.execute, []
        execution.on_event = lambda event: event.kind == "paused" and control.resume()
        lost = {"lost question": [0], "silence": [0, 1, 2], "later fault": [1, 2, 3, 4]}

        def trip():
            twin.trip()
            twin.on_change = lambda: levels.append(twin.amperes)
            levels.append(twin.amperes)

        def hear(message):
            if message == "Q" and twin.operating and not levels:
                trip()
            heard.extend([message] * bool(levels and message == "Q"))
            if message != "Q" or len(heard) - 1 not in lost.get(mishap, ()):
                execute(message)

        twin.execute = hear
        if mishap == "pause":
            at_time(lab, 150, lambda: control.pause("Asked."))

    run = first_run(sequence, prepare=prepare)
    assert (run.status, run.results) == ("failed", ())
    assert "by itself" in run.message or "counts as tripped" in run.message
    # Standby must be sent to a silent bridge, and may toggle it on until the next one.
    assert sum(map(bool, levels)) == (toggles and mishap == "silence")
