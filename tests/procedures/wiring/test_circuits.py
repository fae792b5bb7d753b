"""The built-in procedures' circuits. The expected nets are written out from the methods."""

import contextlib
import dataclasses
import itertools
import runpy
from pathlib import Path

import pytest
from support_wiring import assert_drawn_truly, nets

from metrobench.app.runs.briefing import with_prompts
from metrobench.app.runs.operator import ask_in_notebook
from metrobench.app.simulator.rig import simulated_rig
from metrobench.procedures.catalogue import all_procedures
from metrobench.procedures.engine.execution import Execution
from metrobench.procedures.engine.hazard import HazardWatch, ended_unsafe
from metrobench.procedures.sequences.forecast import forecast
from metrobench.procedures.sequences.prompts import Prompt, Wiring
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.recording.session import Event
from support import edit, simulate

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "app" / "examples" / "sequences"


def step_of(name, number=0):
    return Sequence.read(EXAMPLES / f"{name}.toml").steps[number]


def changed(model, /, **values):
    return model.model_copy(update=values)


def circuits_of(step, roles=None, **settings):
    setup = changed(step.setup, **roles or {})
    return step.procedure.schematics(setup, changed(step.settings, **settings))


def written(text):
    return {frozenset(line.strip().split(", ")) for line in text.strip().splitlines()}


def live(schematic):
    ends = (end for lead in schematic.leads if lead.is_high_voltage for end in lead.ends)
    return {f"{end.box.title} {end.label}" for end in ends}


def prompts_of(path, on_prompt=lambda execution, asked: None):
    sequence, asked = with_prompts(Sequence.read(path)), []
    rig, _ = simulated_rig(sequence.bench, 1)

    class Noting:
        def answer(self, prompt, check):
            if prompt.kind == "wiring":
                asked.append(prompt)
                on_prompt(run, asked)
            return rig.operator.answer(prompt, check)

    with contextlib.closing(
        Execution(sequence, dataclasses.replace(rig, operator=Noting()))
    ) as run:
        run.connect()
        ending = run.rehearse()
    assert ending.status == "finished", ending.message
    return asked


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_every_wiring_prompt_of_the_examples_has_its_circuit(path):
    sequence = Sequence.read(path)
    steps = [
        dataclasses.replace(step, settings=changed(step.settings, prove_addresses=True))
        for step in sequence.steps
    ]
    surveyed = with_prompts(dataclasses.replace(sequence, items=tuple(steps)))
    for step in surveyed.steps:
        asked = [need.prompt for need in step.needs if need.prompt.kind == "wiring"]
        assert list(dict.fromkeys(p.text for p in asked)) == [s.text for s in step.schematics]
        for prompt in asked:
            assert prompt.schematic in step.schematics
            assert "_" not in "".join([prompt.text, *prompt.lines])
            assert_drawn_truly(prompt.schematic, prompt.instructions.new_leads)


def variants():
    vi, bridge, ratio = map(step_of, ("vi-reversal", "wheatstone", "resistance-ratio"))
    sensing = changed(vi.setup.source, model="Fluke 5730A", external_sense=True)
    ulca = changed(vi.setup.ulca, temperature_meter=None)
    yield circuits_of(vi, {"source": sensing, "ulca": ulca}, voltage=1000.0)
    for one, other in itertools.product((None, bridge.setup.unknown_meter), repeat=2):
        roles = {"unknown_meter": one, "reference_meter": other and bridge.setup.reference_meter}
        yield circuits_of(bridge, roles, prove_addresses=True, detection="voltage")
    yield circuits_of(bridge, {"reference_source": sensing})
    yield circuits_of(ratio, {"scanner": None, "bath": None}, prove_addresses=True)
    divider, log, pjvs = map(step_of, ("divider", "log", "pjvs"))
    one = divider.setup.dividers[0]
    many = [changed(one, name=f"D{n}", meter=changed(one.meter, name=f"m{n}")) for n in range(4)]
    yield circuits_of(divider, {"dividers": tuple(many)}, test="reference warm")
    for count in (0, 1, 12):
        meters = tuple(changed(one.meter, name=f"m{n}") for n in range(count))
        yield circuits_of(log, {"meters": meters}, channels=(), prove_addresses=True)[-2:]
    twins = changed(pjvs.setup.standard, outputs=tuple(
        changed(output, nominal=10.0) for output in pjvs.setup.standard.outputs
    ))  # fmt: skip
    direct = changed(pjvs.setup.synthesizer, multiplier=1)
    yield circuits_of(pjvs, {"thermistor_meter": None, "standard": twins, "synthesizer": direct})


def test_every_variant_is_drawn_truly():
    for circuits in variants():
        assert circuits
        for schematic in circuits:
            assert_drawn_truly(schematic)


def test_v_i_reversal():
    gains, measuring = circuits_of(step_of("vi-reversal"), voltage=1000.0)
    assert nets(gains) == written("""
        calibrator NORMAL HI, dmm input Input HI, dmm output Input HI
        calibrator NORMAL LO, dmm input Input LO, dmm output Input LO
    """)
    high = {"calibrator NORMAL HI", "dmm input Input HI", "R2G High end", "R2G Shield high"}
    assert nets(measuring) == {frozenset(high)} | written("""
        calibrator NORMAL LO, dmm input Input LO, ulca Common, R2G Shield low, Earth
        R2G Low end, ulca Input
        ulca Output HI, dmm output Input HI
        ulca Output LO, dmm output Input LO
        ulca Temp. HI, dmm temperature Input HI
        ulca Temp. LO, dmm temperature Input LO
    """)
    assert live(measuring) == high


def test_the_bridge():
    (bridge,) = circuits_of(step_of("wheatstone"), voltage=1000.0)
    lows = ["source x NORMAL LO", "source s NORMAL LO", "dmm x Input LO", "dmm s Input LO"]
    lows += ["R2G Shield low", "R100M Shield low", "electrometer Input LO", "Earth"]
    high = {"source x NORMAL HI", "dmm x Input HI", "R2G High end", "R2G Shield high"}
    assert nets(bridge) == {frozenset(lows), frozenset(high)} | written("""
        source s NORMAL HI, dmm s Input HI, R100M High end, R100M Shield high
        R2G Low end, R100M Low end, electrometer Input HI
    """)
    assert live(bridge) == high  # the reference has 49.5 V at most
    assert "R100M High end" in live(circuits_of(step_of("wheatstone"), voltage=1020.0)[0])


def test_a_divider_that_is_off_the_supply_keeps_its_earth_and_its_meter():
    alone, both = step_of("divider-stability", 1).schematics
    assert nets(alone) == written("""
        supply HV output, HV200 HV input
        supply Return, HV200 Earth, HVREF Earth, Earth
        HV200 Output HI, dmm test Input HI
        HV200 Output LO, dmm test Input LO
        HVREF Output HI, dmm reference Input HI
        HVREF Output LO, dmm reference Input LO
    """)
    assert [str(terminal) for terminal in alone.open_terminals] == ["HV input of divider “HVREF”"]
    assert live(both) == {"supply HV output", "HV200 HV input", "HVREF HV input"}
    assert both.volts == 200e3


def test_the_ratio_through_a_scanner_and_exchanged_by_hand():
    step = step_of("resistance-ratio")
    current = written("""
        calibrator AUX HI, S1 Current HI
        S1 Current LO, R1 Current HI
        R1 Current LO, calibrator AUX LO
    """)

    def pairs(*ends):
        return {frozenset(f"{end} {pole}" for end in two) for two in ends for pole in ("HI", "LO")}

    assert nets(step.schematics[0]) == current | pairs(
        ("S1 Potential", "scanner Channel 1"),
        ("R1 Potential", "scanner Channel 2"),
        ("scanner Line A", "dmm a Input"),
        ("scanner Line B", "dmm b Input"),
    )
    exchanged = circuits_of(step, {"scanner": None})[1]
    assert exchanged.parts["meters"] == ["dmm_b", "dmm_a"]
    assert nets(exchanged) == current | pairs(
        ("S1 Potential", "dmm b Input"), ("R1 Potential", "dmm a Input")
    )


def test_the_zener_against_the_array():
    assert nets(step_of("pjvs").schematics[0]) >= written("""
        Z1 10 V HI, scanner Channel 1 HI, scanner Channel 2 LO
        Z1 10 V LO, scanner Channel 1 LO, scanner Channel 2 HI
        array Output HI, scanner Channel 16 HI
        array Output LO, scanner Channel 16 LO
        scanner Line A HI, nanovoltmeter Channel 1 HI
        scanner Line B HI, nanovoltmeter Channel 1 LO
        scanner Line A LO, scanner Line B LO
    """)


def test_a_run_lists_the_changes_and_after_a_pause_the_whole_circuit(vi_sequence):
    def pause_once(execution, asked):
        if len(asked) == 2:
            execution.on_checkpoint = pause
            paused.append(execution)

    def pause():
        control, paused[0].on_checkpoint = paused[0].control, lambda: None
        paused[0].on_event = lambda event: event.kind == "paused" and control.resume()
        control.pause("Paused.")

    first, second, third = prompts_of(vi_sequence)
    assert [one.instructions.is_change for one in (first, second, third)] == [False, True, True]
    moved = [task for task in second.instructions.tasks if task.verb == "Move"]
    assert {task.lead.start.box.key for task in moved} == {"dmm_output"}
    assert not any("dmm input" in line for line in second.lines + third.lines)
    paused = []
    asked = prompts_of(vi_sequence, pause_once)
    assert [one.instructions.is_change for one in asked] == [False, True, False]
    assert asked[2].lines == first.lines


def test_the_forecast_knows_of_an_exchange_by_hand(examples):
    edit(examples / "benches/resistance-ratio.toml", "roles.resistance-ratio", scanner=None)
    path, settings = examples / "sequences/resistance-ratio.toml", {"cycles": 7, "interval": "4 s"}
    edit(path, "", steps=[{"procedure": "resistance-ratio", "settings": settings, "repeat": 2}])
    visits = forecast(with_prompts(Sequence.read(path)), 0.0).visits
    asked = prompts_of(path)[1:]
    assert [visit.prompt for visit in visits] == asked
    # A cycle is 4 × (3 s + 24 s), and the meters change places after four of the seven.
    assert [visit.after for visit in visits] == pytest.approx([432, 756, 1188], abs=15)
    assert [task.verb for task in asked[0].instructions.tasks] == ["Move"] * 4
    assert str(asked[0].instructions.tasks[0]).startswith(
        "Move the lead that comes from Potential HI of 1 Ω resistor “S1”: off Input HI of HP 3458A "
        "“dmm a”, onto Input HI of HP 3458A “dmm b”"
    )


def test_a_plug_in_that_asks_in_words_alone_is_asked_once_as_before(examples, monkeypatch):
    log = all_procedures()["log"]

    def acquire(run, setup, settings):
        for _ in range(2):
            run.connect("meters in parallel", "Wired", source=setup.source, meters=setup.meters)
        log.acquire(run, setup, settings)

    own = dataclasses.replace(log, acquire=acquire, schematics=lambda setup, settings: ())
    monkeypatch.setitem(all_procedures(), "log", own)
    edit(path := examples / "sequences/log.toml", "steps.0.settings", duration="10 s")
    in_words, drawn = prompts_of(path)
    assert in_words.parts == {"source": "calibrator", "meters": ["dmm_a", "dmm_b"]}
    monkeypatch.setattr("builtins.input", {"Wired. Confirm? [yes/no] ": "yes"}.__getitem__)
    assert ask_in_notebook(in_words) == "yes"
    assert not drawn.instructions.is_change


def test_a_circuit_in_words_alone_leaves_no_leads_to_count_on():
    gains, measuring = step_of("vi-reversal").schematics
    wiring, items = Wiring(), frozenset(gains.items)
    wiring.add(Prompt("wiring", gains.text, gains.name, items=items, schematic=gains))
    assert wiring.leads_under(measuring) == gains.leads
    wiring.add(in_words := Prompt("wiring", "The meter is on it", "own", items=items))
    assert (wiring.leads_under(measuring), in_words.lines) == ((), [])


def test_leads_that_stay_for_a_later_step_are_marked_with_its_voltage(examples, monkeypatch):
    edit(examples / "benches/log.toml", "instruments.calibrator", limits={"voltage": "1000 V"})
    settings = ({"count": 2, "voltage": f"{volts} V"} for volts in (5, -900))
    path = examples / "sequences/log.toml"
    edit(path, "", steps=[{"procedure": "log", "settings": one} for one in settings])
    (prompt,) = prompts_of(path)
    shown = []
    monkeypatch.setattr("builtins.input", lambda question: shown.append(question) or "yes")
    ask_in_notebook(prompt)
    lines = shown[0].splitlines()
    assert lines[1] == (
        "  1. Connect NORMAL HI of Fluke 5520A “calibrator” to Input HI of HP 3458A “dmm a” "
        "(HIGH VOLTAGE, up to 900 V; low-thermal)."
    )
    assert (lines[0], lines[-1]) == (f"{prompt.text}.", "Confirm? [yes/no] ")


def test_a_charge_that_stays_is_told_by_a_detail_of_its_event(examples):
    path = examples / "sequences/divider.toml"
    settings = {"levels": ["10 kV"], "starts_cold": True, "discharge_timeout": "5 s"}
    edit(path, "", steps=[{"procedure": "divider", "settings": settings}])
    edit(examples / "benches/divider.toml", "simulation.hidden.supply", discharge_time="1e5 s")
    session, _ = simulate(path, abuse_expected=True)
    events = sorted([*session.events, *session.runs[0].events], key=lambda event: event.time)
    (wiring,) = (event for event in events if "circuit" in event.details)
    assert (wiring.details["circuit"], len(wiring.details["leads"])) == ("dividers in parallel", 11)
    (error,) = (event for event in events if event.kind == "error")
    reworded, watch = (
        dataclasses.replace(error, message="It is charged."),
        HazardWatch(Sequence.read(path)),
    )
    watch.hear(Event(0, "error", "DANGER is a meter's name.", {"still_live": False}))
    assert not watch.unsafe
    watch.hear(reworded)
    assert watch.unsafe == {"supply"}
    assert ended_unsafe([reworded])
    assert not ended_unsafe([reworded, Event(0, "start", "The sequence is resumed.")])
    assert not ended_unsafe([dataclasses.replace(error, details={"still_live": False})])
    assert ended_unsafe([dataclasses.replace(error, details={})]), "as it was stored before"


def test_the_manuals_figures_are_current():
    script = runpy.run_path(str(ROOT / "docs" / "figures.py"))
    stored = {path.name: path.read_text("utf-8") for path in script["FOLDER"].iterdir()}
    assert stored == script["figures"](), "Run python docs/figures.py"
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").rglob("*.md"))
    assert all(f"figures/{name})" in manual for name in stored)
