"""What people call the steps, and the line that tells a run's phase."""

import re

import pytest

from metrobench.app.sessions.summary import run_titles
from metrobench.procedures.engine.phase import Phase, Place
from metrobench.procedures.sequences.sequence import Sequence
from metrobench.procedures.sequences.titles import step_titles, table_titles
from metrobench.recording.session import Block, Event
from support import cli, simulate


def written(examples, bench, *steps):
    path = examples / "sequences" / "own.toml"
    tables = "".join(f"[[steps]]\n{step}\n" for step in steps)
    path.write_text(f'bench = "../benches/{bench}.toml"\n{tables}', "utf-8")
    return path


def vi(voltage="8 V", more="", name=""):
    settings = f'settings = {{ voltage = "{voltage}", cycles = 2{more} }}'
    return f'procedure = "vi-reversal"\nname = "{name}"\n{settings}'


@pytest.mark.parametrize(
    ("steps", "titles"),
    [
        ([vi("2 V"), vi("5000 mV")], ["2.04 GΩ at 2 V", "2.04 GΩ at 5 V"]),
        (
            ['procedure = "vi-reversal"\nsweep = { voltage = ["2 V", "5 V"], nplc = [5, 10] }'],
            [f"2.04 GΩ at {v} V, NPLC {n}" for v in (2, 5) for n in (5, 10)],
        ),
        (
            [vi(more=', dwell = "50 s"'), vi(more=', dwell = "70 s"'), 'wait = "5 s"'],
            ["2.04 GΩ at 8 V, dwell 50 s", "2.04 GΩ at 8 V, dwell 70 s", "Wait 5 s"],
        ),
        ([vi(), vi()], ["2.04 GΩ at 8 V (1 of 2)", "2.04 GΩ at 8 V (2 of 2)"]),
        ([vi() + "\nrepeat = 2"], ["2.04 GΩ at 8 V (1 of 2)", "2.04 GΩ at 8 V (2 of 2)"]),
        ([vi("2 V", name="Mine"), vi("5 V", name="Mine")], ["Mine, at 2 V", "Mine, at 5 V"]),
        ([vi(name="V/I reversal, after lunch")], ["V/I reversal, after lunch"]),
    ],
)
def test_steps_are_called_by_what_differs(examples, steps, titles):
    assert step_titles(Sequence.read(written(examples, "vi-reversal", *steps)).items) == titles


def test_a_sweep_has_one_title_in_the_list_of_steps(examples):
    sweep = 'procedure = "vi-reversal"\nsweep = { voltage = ["2 V", "2.5 V", "5 V"] }\nrepeat = 2'
    sequence = Sequence.read(written(examples, "vi-reversal", 'wait = "5 s"', sweep, vi()))
    assert table_titles(sequence) == {1: "2.04 GΩ at 2 V, 2.5 V and 5 V", 2: "2.04 GΩ at 8 V"}


def test_several_procedures_are_named(examples):
    titles = step_titles(Sequence.read(examples / "sequences" / "overnight.toml").items)
    assert titles[:2] == [
        "V/I reversal: 2.04 GΩ at 8 V",
        "Wheatstone balance: 2.04 GΩ at 500 V (1 of 2)",
    ]
    assert "Zener standard, 10 V (1 of 3)" in titles
    assert titles[-1] == "Divider scale factor: HV200 up to ±200 kV"


def test_a_procedure_says_its_phase_and_may_log_anything():
    phase = Phase(coming="1 GΩ at 10 V")
    for kind in ("step", "source", "autocal", "phase", "wait"):
        assert phase.after(Event(0.0, kind, "a plug-in's own")) == phase
    phase = phase.after(Event(0.0, "phase", "", {"phase": "cooling down", "until": 600.0}))
    place = Place(Block("level", 2), 12)
    assert phase.line(place, 240.0, 3600.0) == (
        "Level 3 of 12, cooling down for 6 min. Next: 1 GΩ at 10 V, in 1 h"
    )
    assert phase.line(place, 601.0, None) == "Level 3 of 12. Next: 1 GΩ at 10 V"


def test_a_run_tells_its_phase_and_keeps_its_stored_names(examples):
    path, lines = written(examples, "vi-reversal", vi("8 V"), vi("5 V")), []

    def listen(execution, lab):
        execution.on_row = lambda row: lines.append(execution.phase())

    session, _ = simulate(path, prepare=listen)
    second = [line for line in lines if line.startswith("Cycle 2 of 2, −8 V")]
    # Its 60 s begin 17.5 s into the cycle of 120 s; then come the gains, and the next step.
    assert second[0] == "Cycle 2 of 2, −8 V, settling. Next: 2.04 GΩ at 5 V, in 2 min"
    assert second[-1].startswith("Cycle 2 of 2, −8 V, measuring. Next: 2.04 GΩ at 5 V, in ")
    assert any(re.match(r"Gain after, .* V, measuring. The run ends", line) for line in lines)
    assert [run.name for run in session.runs] == ["V/I reversal"] * 2
    assert run_titles(session) == step_titles(session.runs) == ["2.04 GΩ at 8 V", "2.04 GΩ at 5 V"]
    assert "2.04 GΩ at 5 V (vi-reversal)" in cli("show", path.with_name("0.h5")).out
