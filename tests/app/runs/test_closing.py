"""Whatever befalls a session's files, its result is shown, told and reported."""

import errno
import gc
import io
import json
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from support_disks import Share, hold_like_a_scanner

from metrobench.app import api
from metrobench.app.cli import main
from metrobench.app.simulator.served import ask_server
from metrobench.app.supervision import control_socket
from metrobench.procedures.engine.execution import Execution
from support import at_time, cli, edit, serving, simulate

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows removes no open file")


@pytest.fixture
def sequence(examples, tmp_path_factory):
    """A short log that ends with a report, and with a notification into the file `told`."""
    path = examples / "sequences" / "log.toml"
    edit(path, "steps.0.settings", duration="3 min")
    save = "import sys; open(sys.argv[1], 'wb').write(sys.stdin.buffer.read())"
    command = [sys.executable, "-c", save, str(examples / "told")]
    edit(path, "", notify={"command": command}, closing={"report": "html"})
    return path


@pytest.fixture(autouse=True)
def brief_patience(monkeypatch):
    monkeypatch.setattr("metrobench.recording.disk._HELD_PATIENCE", 0.2)


@posix_only
def test_a_run_whose_current_folder_is_removed_ends_as_usual(sequence, examples, monkeypatch):
    (folder := examples / "sequences").joinpath("work").mkdir()
    monkeypatch.chdir(folder / "work")
    checkpoint, pending = Execution._checkpoint, [folder]

    def remove_once(execution):
        checkpoint(execution)
        if pending and execution.has_begun and Path("s.h5.journal").exists():
            shutil.rmtree(pending.pop(), ignore_errors=True)

    monkeypatch.setattr(Execution, "_checkpoint", remove_once)
    outcome = cli("run", sequence, "--sim", "--out", "s.h5", "--json")
    assert (outcome.status, pending) == (0, []), outcome.err
    assert "has been written anew" in outcome.err
    assert api.verify(outcome.json["file"]) == []
    assert sorted(p.name for p in (folder / "work").iterdir()) == ["s-report.html", "s.h5"]
    assert ": finished." in (examples / "told").read_text("utf-8")


@pytest.mark.parametrize("refusals", [2, 10**6])
@pytest.mark.parametrize("suffix", [".json", ".sealing", ".reopening", ".journal", ".lock"])
def test_a_file_that_is_held_open_skips_nothing(sequence, examples, monkeypatch, suffix, refusals):
    left = hold_like_a_scanner(monkeypatch, suffix, refusals)
    simulate(sequence, prepare=lambda run, lab: at_time(lab, 80, lambda: run.control.stop("Off.")))
    outcome = cli("resume", path := sequence.with_name("0.h5"), "--json")
    assert (outcome.status, left[0] < refusals) == (0, True), outcome.err
    assert outcome.json["runs"][0]["results"]
    assert api.verify(path) == api.verify(f"{path}.before-resume-1") == []
    assert path.with_name("0-report.html").exists()
    assert ": finished." in (examples / "told").read_text("utf-8")
    assert refusals > 2 or not list(path.parent.glob(f"*{suffix}"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_disk_that_fills_during_sealing_still_gives_the_result(sequence, examples):
    script = (
        "import resource, sys; from metrobench.app.cli import main\n"
        "from metrobench.procedures.engine import execution as e; seal = e.seal\n"
        "limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20000, 20000))\n"
        "e.seal = lambda *given: limit() or seal(*given); main(sys.argv[1:])"
    )
    edit(sequence, "", closing=None)
    command = [sys.executable, "-c", script, "run", sequence, "--sim", "--out", "s.h5", "--json"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 1, done.stderr
    assert "Error: s.h5: cannot be written (File too large). Every reading is kept" in done.stderr
    shown = json.loads(done.stdout)
    assert (shown["status"], bool(results := shown["runs"][0]["results"])) == ("failed", True)
    told = (examples / "told").read_text("utf-8")
    assert (": failed." in told, f"{results[0]['name']} = " in told) == (True, True)
    again = cli("resume", "s.h5", "--json")
    assert (again.status, again.json["runs"][0]["results"]) == (0, results)
    assert list(examples.glob("s.h5*")) == [examples / "s.h5"]


@pytest.mark.parametrize("hangs", [False, True])
def test_a_share_that_is_away_neither_ends_a_run_nor_keeps_its_source_on(
    sequence, examples, monkeypatch, request, hangs
):
    gc.disable()  # on a busy computer, collecting all the tests' objects could pass for a hang
    request.addfinalizer(gc.enable)
    edit(sequence, "", hang_time="4 s", patience="1 s", closing=None)
    share, path, seen = Share(examples / "share", monkeypatch), examples / "share" / "s.h5", []

    def eventually(look):
        deadline = time.monotonic() + 60
        while not look():
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def readings():
        return control_socket.send(path, "status")["readings"]

    def interfere():
        try:
            eventually(lambda: ask_server(port, "state")["live"] and readings())
            share.hang() if hangs else share.fail(errno.EIO)
            before = readings()
            time.sleep(5)
            eventually(lambda: readings() > before)
            assert cli("off", path).status == 0
            eventually(lambda: not ask_server(port, "state")["live"])
            seen.append(readings())
        finally:
            share.come_back()
            control_socket.send(path, "stop")

    # In this process, a guardian that took the run for hung would end the tests.
    with serving(examples / "benches" / "log.toml") as (bench, port):
        (thread := threading.Thread(target=interfere)).start()
        session = api.run(sequence, path, bench=bench, ask=lambda prompt: True)
        thread.join()
    assert (session.status, session.readings >= seen[0]) == ("stopped", True)
    assert "fault" not in {event.kind for event in session.runs[0].events}
    assert api.verify(path) == []


def test_redirected_output_is_utf_8_whatever_the_code_page(vi_sequence, monkeypatch):
    api.simulate(vi_sequence, "s.h5")
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit):
        main(["show", "s.h5"])
    pipe.flush()
    assert " GΩ" in pipe.buffer.getvalue().decode("utf-8")
