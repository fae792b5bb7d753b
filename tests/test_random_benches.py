"""The campaign of random benches: that it finds what it is there to find, and a small run of it."""

import json
import math
from dataclasses import replace

import pytest
from scipy import stats

from benchmarks.random_benches.draws import declared, draw
from benchmarks.random_benches.figures import figures_of, honesty, misses, write_details
from benchmarks.random_benches.repeats import repeat_figures, run_repeats
from benchmarks.random_benches.trials import Score, Trial, run_bench
from metrobench.app.cli import main
from metrobench.procedures.catalogue import all_procedures, procedure_provider
from metrobench.procedures.equipment.meter_errors import MeterErrors
from metrobench.recording.files import open_session

# It finds the edges of steps, for which the simulator states no truth.
WITHOUT_A_TRUTH = {"pjvs-margins"}
SEEDS = {"pjvs": 2, "wheatstone": 3, "vi-reversal": 3, "divider": 3}


def trial_of(*errors, seed=0, dof=math.inf, flags=(), doubts=()):
    scores = [Score("R", error, 1.0, dof, 1.96, flags, {"scatter": 1.0}) for error in errors]
    return Trial("any", seed, list(doubts), scores=scores)


def normal_trials(count, spread=1.0):
    """Their errors are the quantiles of a normal distribution."""
    return [trial_of(spread * stats.norm.ppf((n + 0.5) / count), seed=n) for n in range(count)]


def test_every_built_in_procedure_with_a_truth_declares_its_ranges():
    built_in = {name for name in all_procedures() if not procedure_provider(name)}
    assert set(declared()) == built_in - WITHOUT_A_TRUTH | {
        "divider-settled",
        "divider-stability",
        "vi-reversal-switched",
    }


def test_a_small_campaign_is_honest(examples):
    trials = []
    for name in declared():
        own = [run_bench(examples, name, seed) for seed in range(SEEDS.get(name, 6))]
        assert any(trial.scores for trial in own), name
        trials += own
    figures = figures_of(trials)
    assert figures["problems"] == []
    assert figures["benches with unflagged results"] >= len(trials) / 3


def test_the_mean_of_nine_repeats_is_honest(examples):
    trials = [run_repeats(examples, name, 0) for name in ("resistance-ratio", "vi-reversal", "log")]
    assert all({s.name[:7] for s in trial.scores} == {"compare", "history"} for trial in trials)
    assert repeat_figures(trials)["problems"] == []


def test_a_reduction_that_forgets_a_correction_is_found(examples, monkeypatch):
    monkeypatch.setattr(MeterErrors, "gain", lambda *_, **__: 0.0)
    trials = [run_bench(examples, "log", seed) for seed in range(15)]
    assert figures_of(trials)["beyond 5 u"]


def test_the_written_files_repeat_a_seed_exactly(examples, tmp_path):
    trial, out = run_bench(examples, "divider", 3), tmp_path / "again.h5"
    sequence = draw(examples, "divider", 3).draft.write(tmp_path / "seed")
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["run", str(sequence), "--sim", "--seed", "3", "--out", str(out)])
    again = [
        (result["value"] - run.truths[result["name"]], result["u"])
        for run in open_session(out).runs
        for result in run.results
        if result["name"] in run.truths
    ]
    assert again
    assert set(again) <= {(score.error, score.u) for score in trial.scores}


def test_a_bench_counts_once_however_many_results_it_has():
    figures = honesty([trial_of(*[3.0] * 12).scores, trial_of(1.0).scores])
    assert (figures["coverage"], figures["RMS z"]) == (0.5, round(math.sqrt(5), 3))


def test_few_degrees_of_freedom_excuse_a_far_result():
    # By a table of Student's t, 6 is exceeded with a probability of 0.009 at 3, and 1e-6 at 30.
    trials = [trial_of(6.0, dof=3), trial_of(6.0, seed=1, dof=30), trial_of(9.0, flags=("No.",))]
    assert [line[:6] for line in figures_of(trials)["beyond 5 u"]] == ["seed 1"]
    assert honesty([trial_of(3.182, dof=3).scores])["RMS normal z"] == pytest.approx(1.96, abs=1e-3)


@pytest.mark.parametrize(
    ("count", "spread", "missed"),
    [(400, 1.0, 0), (400, 0.65, 1), (400, 1.3, 2), (30, 1.3, 0), (30, 2.5, 2), (30, 0.2, 1)],
)
def test_too_wide_and_too_narrow_both_miss_the_bounds(count, spread, missed):
    figures = honesty([trial.scores for trial in normal_trials(count, spread)])
    assert len(list(misses(figures, count))) == missed


def test_flagging_sound_benches_is_a_problem_and_flagging_others_is_not():
    flagged = [trial_of(0.0, flags=("Doubt.",))] * 30
    problems = figures_of(normal_trials(370) + flagged)["problems"]
    assert problems == ["30 of 400 sound and fully stated benches are flagged"]
    doubtful = [replace(trial, doubts=["no drift"]) for trial in flagged]
    assert figures_of(normal_trials(370) + doubtful)["problems"] == []


def test_each_result_is_a_line_of_json(tmp_path):
    write_details(path := tmp_path / "results.jsonl", [trial_of(0.5, -2.0, seed=7)])
    lines = [json.loads(line) for line in path.read_text("utf-8").splitlines()]
    assert [(line["seed"], line["z"], line["dof"]) for line in lines] == [
        (7, 0.5, None),
        (7, -2.0, None),
    ]
