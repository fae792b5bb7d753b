import contextlib
import json
import shutil
import signal
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest
from support_register import new_item, vi_draft

from metrobench.app import api
from metrobench.app.register import jobs, queue, runner, today
from metrobench.app.register.needs import Needs
from metrobench.app.supervision import control_socket
from metrobench.app.supervision.standby import switch_everything_off
from metrobench.drivers.errors import SourceTrippedError
from support import BRIEF_VI, cli, edit, serving, started

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


def statuses():
    return [job["status"] for job in cli("queue", "list", "--json").json["jobs"]]


def add(*arguments):
    outcome = cli("queue", "add", *arguments)
    assert outcome.status == 0, outcome.err
    return outcome


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture
def log(lab):
    edit(path := Path("sequences/one-meter.toml"), "steps.0.settings", duration=None, count=5)
    return path


def test_looking_makes_no_register_and_no_laboratory_file_is_bad_input(lab, log):
    before = sorted(lab.parent.rglob("*"))
    for command in ("queue list", "queue run", "queue release", "due", "register log"):
        assert cli(*command.split()).status == 0
    for command in ("queue remove 1", "queue add nothing.toml", "register backup"):
        assert cli(*command.split()).status == 2
    assert cli("queue", "add", log).status == 2  # its bench is made up
    assert cli("queue", "add", log, "--sim", "--at", "2001-01-01 10:00").status == 2
    assert cli("register", "rebuild").status == 0
    assert today.today(lab).results == ()
    assert sorted(lab.parent.rglob("*")) == before
    lab.unlink()
    assert "--laboratory" in cli("queue", "list").err


def test_jobs_run_in_turn_as_they_were_queued_and_a_failure_loses_none(lab, log, vi_sequence):
    for sequence in (vi_sequence, log, log):
        add(sequence, "--sim")
    add(log, "--sim", "--now")
    assert cli("queue", "remove", log).status == 2
    assert cli("queue", "remove", 3).status == 0
    edit(log, "steps.0.settings", count=7)
    edit(Path("benches/vi-reversal.toml"), "instruments.calibrator", limits={"voltage": "1 V"})
    listed = cli("queue", "list", "--json").json["jobs"]
    assert [(job["id"], job["file"]) for job in listed] == [(1, None), (2, None), (4, None)]
    assert "has changed" in listed[1]["note"]

    assert cli("queue", "run").status == 1
    failed, second, first = jobs.jobs(lab)
    assert statuses() == ["failed", "finished", "finished"]
    assert first.started < second.started
    assert "1 V" in failed.message
    assert cli("show", second.file, "--json").json["readings"] == 5
    assert {one.path for one in today.today(lab).results} == {first.file, second.file}
    assert cli("queue", "remove", 2).status == 2
    assert cli("queue", "again", 2).status == cli("queue", "run").status == 0


def test_a_job_waits_for_its_time_and_lets_the_others_pass(lab, log):
    moment = time.time() + 1.5
    timed = queue.add_sequence(lab, log, True, moment)
    other = queue.add_sequence(lab, log, True)
    assert [entry.job.id for entry in queue.outlook(lab).entries] == [other.id, timed.id]
    runner.run_queue(lab)
    assert jobs.job(lab, timed.id).started >= moment


def test_after_a_trip_nothing_starts_on_that_address_until_it_is_released(lab, log, vi_sequence):
    renamed = Path("benches/renamed.toml")
    text = Path("benches/vi-reversal.toml").read_text("utf-8")
    renamed.write_text(text.replace("calibrator", "fluke"), "utf-8")
    trip = {"kind": "trip", "item": "calibrator", "at": "2 min"}
    edit(Path("benches/vi-reversal.toml"), "simulation", faults=[trip])
    add(vi_sequence, "--sim")
    add(vi_sequence, "--sim", "--bench", renamed)
    add(log, "--sim")
    for _ in range(2):
        outcome = cli("queue", "run")
        assert outcome.status == 1
        assert "calibrator has tripped in job 1" in outcome.out
        assert statuses() == ["failed", "queued", "finished"]
    assert not runner.start(lab)
    assert cli("queue", "release").status == cli("queue", "run").status == 0
    assert statuses() == ["failed", "finished", "finished"]


def test_all_sources_off_holds_the_queue_even_as_a_job_is_starting(lab, log):
    class Presser(runner.Listener):
        def for_run(self, person):
            switch_everything_off([], None)
            return super().for_run(person)

    add(log, "--sim")
    runner.run_queue(lab, Presser())
    assert cli("queue", "run", "--unattended").status == 1
    assert (statuses(), list(lab.parent.glob("sessions/*"))) == (["queued"], [])
    assert cli("queue", "run").status == 0
    switch_everything_off([], None)
    add(log, "--sim")  # by a person, since
    assert cli("queue", "run", "--unattended").status == 0


def test_a_real_bench_says_when_a_person_is_needed_and_a_doubt_holds_it(lab, vi_sequence):
    edit(Path("benches/vi-reversal.toml"), "", example=False)
    told = add(vi_sequence, "--at", "22:00").out
    assert "A PERSON IS NEEDED" in told
    assert "22:00, job 1: to confirm the wiring" in told
    note = {"holder": "old.h5", "bench": "other.toml", "simulated": False, "sources": {"x": "hv"}}
    (control_socket.private_folder() / "1.sources").write_text(json.dumps(note))
    assert "hv may still be on" in queue.outlook(lab).entries[0].held


def test_a_wait_until_a_time_of_day_takes_up_a_late_start():
    def at(hour, day=1):
        return datetime(2027, 6, day, hour).astimezone().timestamp()

    needs = Needs(7 * 3600, [(6 * 3600, "rewire")], [(3600, 5 * 3600, "02:00")])
    assert list(needs.visits_from(at(22))) == [(at(2, day=2), "rewire")]
    assert needs.moment(at(22), needs.duration) == at(3, day=2)


def test_a_moved_folder_goes_on_and_a_copy_or_a_backup_waits_for_a_person(lab, log, tmp_path):
    add(log, "--sim")
    assert cli("register", "backup", "old.sqlite").status == 0
    assert cli("register", "backup", "old.sqlite").status == 2
    shutil.copytree(lab.parent, copy := tmp_path.with_name(f"{tmp_path.name}-copy"))
    assert "is a copy of" in cli("queue", "run", "--laboratory", copy).out
    assert cli("queue", "run").status == 0
    Path("old.sqlite").replace("register.sqlite")
    assert "restored from a backup" in cli("queue", "run").out
    assert statuses() == ["queued"]

    assert cli("queue", "release", "--laboratory", copy).status == 0
    moved = copy.rename(tmp_path.with_name(f"{tmp_path.name}-moved"))
    assert cli("queue", "run", "--laboratory", moved).status == 0
    assert jobs.job(moved / lab.name, 1).file.parent == moved / "sessions"


@needs_signals
def test_a_killed_job_is_interrupted_and_goes_on_only_by_resume(lab, log):
    queue.add_job(lab, vi_draft(lab, new_item(lab), speed=20))
    add(log, "--sim")
    with started("queue", "run") as process:
        file = until(lambda: jobs.job(lab, 1).file)
        until(lambda: any(one.fraction > 0 for one in today.today(lab).running))
        assert "running already" in cli("queue", "run").err
        assert cli("queue", "remove", 1).status == 2
        process.kill()
        process.wait()
    assert statuses() == ["interrupted", "queued"]
    assert cli("queue", "run").status == 0
    assert statuses() == ["interrupted", "finished"]
    resumed = cli("resume", file, "--bench", "benches/vi-reversal.toml")
    assert (resumed.status, "other data" in resumed.err) == (0, False)
    assert cli("verify", file).status == 0
    assert statuses() == ["finished", "finished"]


@needs_signals
def test_the_detached_runner_starts_nothing_after_a_stop(lab, log, vi_sequence):
    add(vi_sequence, "--sim", "--speed", 3)
    add(log, "--sim")
    assert runner.start(lab)
    file = until(lambda: jobs.job(lab, 1).file)
    assert not runner.start(lab)
    assert cli("stop", file).status == 0
    until(lambda: not queue.outlook(lab).has_runner)
    assert statuses() == ["stopped", "queued"]
    assert not runner.start(lab)


@needs_signals
def test_a_queue_waits_for_another_run_and_heeds_its_stop(lab, vi_sequence, vi_bench):
    edit(vi_sequence, "steps.0.settings", **BRIEF_VI | {"cycles": 100})
    with serving(vi_bench) as (served, _), started("run", vi_sequence, "--bench", served) as run:
        until(control_socket.running_sessions)
        add(vi_sequence, "--bench", served)
        with started("queue", "run") as process:
            until(lambda: "Job 1 waits" in process.stdout.readline())
            run.send_signal(signal.SIGINT)
            assert "was stopped" in process.communicate(timeout=60)[0]
    assert statuses() == ["queued"]


@needs_signals
def test_a_prompt_of_a_real_bench_waits_for_a_person(lab, vi_sequence, vi_bench, monkeypatch):
    with contextlib.ExitStack() as stack:
        with monkeypatch.context() as patch:  # so that nothing knows it for a simulator
            patch.setenv("METROBENCH_RUNNING", str(lab.with_name("apart")))
            served, _ = stack.enter_context(serving(vi_bench))
        edit(served, "simulation", server=None)
        edit(served, "", example=None)
        for _ in range(2):
            add(vi_sequence, "--bench", served)
        process = stack.enter_context(started("queue", "run"))
        (waiting,) = until(lambda: today.today(lab).waiting)
        time.sleep(1)
        assert (today.today(lab).waiting[0].prompt, waiting.job.id) == (waiting.prompt, 1)
        assert cli("answer", waiting.file, "no").status == 0
        assert process.wait(60) == 1
        assert statuses() == ["stopped", "queued"]
        assert cli("queue", "release").status == cli("safe", served).status == 0
        assert queue.outlook(lab).entries[0].held == "The bench was made safe."


@needs_signals
@pytest.mark.parametrize("way", ["run", "script"])
def test_a_trip_outside_the_queue_holds_it_too(lab, vi_sequence, vi_bench, way):
    edit(vi_sequence, "steps.0.settings", **BRIEF_VI)
    edit(vi_bench, "simulation", faults=[{"kind": "trip", "at": f"{n} s"} for n in range(60)])
    with serving(vi_bench) as (served, _):
        if way == "run":
            assert cli("run", vi_sequence, "--bench", served).status == 1
        else:
            with pytest.raises(SourceTrippedError), api.connect(served) as bench:
                bench.source("calibrator").apply(1.0)
                bench.wait(30)
        add(vi_sequence, "--bench", served)
        assert "calibrator has tripped" in cli("queue", "run").out
    assert statuses() == ["queued"]
