"""A prompt that shows a live null."""

import re

import pytest

from metrobench.app import api
from support import cli, edit, simulate


@pytest.fixture
def sequence(examples):
    path = examples / "sequences" / "cjvs.toml"
    edit(path, "", steps=[{"procedure": "cjvs", "settings": {"cycles": 4, "readings": 5}}])
    return path


def test_a_script_sees_each_new_null_until_it_confirms(sequence):
    nulls = []

    def ask(prompt):
        if prompt.kind == "value":
            return prompt.value
        if prompt.gauge:
            nulls.append(prompt.gauge.value)
            return prompt.gauge.is_near or ""
        return True

    path = sequence.with_suffix(".h5")
    (run,) = api.run(sequence, simulate=True, out=path, ask=ask).runs
    assert (run.status, list(run.flags)) == ("finished", [])
    assert nulls[0] == pytest.approx(10, abs=1e-3)
    assert set(nulls) < set(run.tables["steering"]["difference"].tolist())
    assert cli("replay", path, "--transcript", "--json").json["differences"] == []


def test_the_briefing_says_that_somebody_must_stay(sequence):
    said = cli("run", sequence, "--sim", "--out", sequence.with_suffix(".h5")).err
    assert len(re.findall("throughout, .*: Steer array by the null", said)) == 1
    assert "in every cycle" not in said


def test_a_pause_in_the_middle_of_steering_ends_the_prompt_and_opens_the_loop(sequence):
    ended, lines = [], []

    def prepare(execution, lab):
        operator, control = execution.rig.operator, execution.control
        answer = operator.answer

        def pausing(prompt, check):
            if prompt.gauge and not ended:
                prompt.gauge.when_over.add(lambda: ended.append(prompt.text))
                control.pause("Paused.")
            return answer(prompt, check)

        def go_on():
            lines.append(dict(lab.twins["scanner"].lines))
            control.resume()

        operator.answer, control.idle = pausing, go_on

    (run,) = simulate(sequence, prepare=prepare)[0].runs
    assert (run.status, list(run.flags)) == ("finished", [])
    assert (len(ended), lines) == (1, [{"A": 0, "B": 0}])
