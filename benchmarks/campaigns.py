"""Ill-treats runs many times over: python -m benchmarks.campaigns NAME [N | --tiny]

Prints its figures as JSON, and ends with status 1 if `problems` is not empty. Needs POSIX.
`faults N FIRST PROCESSES` runs N seeds from FIRST on. CAMPAIGN_DETAILS=1 prints each run's events.
`benches N FIRST PROCESSES PROCEDURE` draws N benches for each procedure, or for the one named.
`chain N FIRST PROCESSES` builds a resistance scale from 1 Ω to 1 GΩ for each of N seeds.
`repeats` is like `benches`. CAMPAIGN_RESULTS=FILE appends a line of JSON for each of their results.
"""

import contextlib
import functools
import itertools
import json
import logging
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import tomlkit

from metrobench.analysis.toml_file import TomlFile
from metrobench.app.cli import main as metrobench
from metrobench.app.files import write_examples
from metrobench.app.simulator.served import ask_server
from metrobench.recording.files import open_session
from metrobench.recording.session import Session

from .examples import editing, shortened
from .fault_draws import SCENES, draw, scene_files, undrawn_secrets
from .fault_runs import Verdict, run_with_faults, wrong_results
from .honest_comparisons.trial import honesty_figures
from .queue_kills import kill_the_queue
from .random_benches.campaign import over_procedures
from .random_benches.figures import figures_of
from .random_benches.repeats import repeat_figures, run_repeats
from .random_benches.trials import run_bench
from .scale_chain.trial import chain_figures, run_chain
from .wrong_estimates import estimate_figures, try_estimate

Figures = dict[str, Any]
Campaign = Callable[..., Figures]
CAMPAIGNS: dict[str, tuple[Campaign, dict[str, object]]] = {}
COMMAND = [sys.executable, "-m", "metrobench.app"]
# The command line, with a trap in the sixth reading of the run itself, not of its survey.
_TRAPPED = """
import itertools, sys, time
from metrobench.app.cli import main
from metrobench.drivers.instruments.hp3458a import HP3458A
from metrobench.procedures.engine.inputs.control import InterruptibleClock
calls, fetch = itertools.count(), HP3458A.fetch
def trapped(meter):
    if isinstance(meter.clock, InterruptibleClock) and next(calls) == 5:
        sys.stdout.write('{"event": "trap"}\\n')
        sys.stdout.flush()
        time.sleep(0.5)
        1 / 0 if sys.argv[1] == "exception" else time.sleep(1000)
    return fetch(meter)
HP3458A.fetch = trapped
main(sys.argv[2:])
"""


def campaign(**tiny: object) -> Callable[[Campaign], Campaign]:
    """Marks a campaign. The tests run each once, with the arguments `tiny`."""

    def mark(function: Campaign) -> Campaign:
        CAMPAIGNS[function.__name__] = function, tiny
        return function

    return mark


@campaign(count=4)
def kills(folder: Path, count: int = 200) -> Figures:
    """SIGKILL at a random moment; every fourth while sealing; every third again when resumed."""
    sequence = shortened(folder, "vi-reversal")
    with editing(sequence) as document:
        document["steps"] = [document["steps"][0], {"wait": "20 min"}, document["steps"][0]]
    with open(os.devnull, "w") as nothing, contextlib.redirect_stdout(nothing):  # noqa: PTH123
        _quietly("run", sequence, "--sim", "--out", folder / "imports.h5")
    began = time.perf_counter()
    _killed(folder / "whole.h5", lambda: time.sleep(0), "run", sequence, "--sim", kill=False)
    length, found, problems = time.perf_counter() - began, Counter[str](), []
    for seed in range(count):
        path, chance = folder / f"{seed}.h5", random.Random(seed)

        def moment(path: Path = path, chance: random.Random = chance, seed: int = seed) -> None:
            sealing = seed % 4 == 3
            _await(path.with_name(path.name + (".sealing" if sealing else ".journal")), path)
            time.sleep(0.002 + chance.uniform(0, length / 8 if sealing else length / 2))

        reported = _killed(path, moment, "run", sequence, "--sim", "--seed", seed)
        found[_stage(path)] += 1
        stages = [open_session(path)]
        faults = ["reported readings are lost"] * (stages[0].readings < reported)
        if seed % 3 == 0:
            delay = chance.uniform(0, length)
            reported = _killed(path, lambda delay=delay: time.sleep(delay), "resume", path)
            stages.append(open_session(path))
            faults += ["reported readings are lost"] * (stages[1].readings < reported)
        _killed(path, lambda: None, "resume", path, kill=False)
        problems += (f"seed {seed}: {fault}" for fault in faults + _judge_resumed(path, stages))
    return {"kills": count, "second kills": -(-count // 3), **found, "problems": problems}


def _quietly(*arguments: object) -> None:
    with contextlib.suppress(SystemExit), contextlib.redirect_stderr(sys.stdout):
        metrobench([str(argument) for argument in arguments])


def _killed(path: Path, moment: Callable[[], None], *arguments: object, kill: bool = True) -> int:
    """The last count of readings that a command reported. Forked, to save the imports' time."""
    log = path.with_suffix(".events")
    out = ("--out", path) if arguments[0] == "run" else ()
    log.write_bytes(b"")
    if not (child := os.fork()):
        try:
            sys.stdout = log.open("w", encoding="utf-8")
            sys.modules["metrobench.app.cli.progress"]._REFRESH = 0.01  # type: ignore[attr-defined]
            _quietly(*arguments, *out, "--events")
        finally:
            os._exit(0)
    try:
        moment()
    finally:
        if kill:
            os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    lines = (line for line in log.read_text("utf-8").splitlines(True) if line.endswith("}\n"))
    return max((json.loads(line).get("readings", 0) for line in lines), default=0)


def _await(path: Path, sealed: Path) -> None:
    deadline = time.monotonic() + 120
    while not (sealed.exists() or (path.exists() and (path.stat().st_size or 0))):
        assert time.monotonic() < deadline, f"{path} never came"
        time.sleep(0.001)


def _stage(path: Path) -> str:
    sealing, journal = (path.with_name(f"{path.name}.{end}") for end in ("sealing", "journal"))
    if sealing.exists() or (path.exists() and journal.exists()):
        return "while sealing"
    return "after sealing" if path.exists() else "while measuring"


def _judge_resumed(path: Path, stages: list[Session]) -> list[str]:
    with h5py.File(path) as file:
        faults = ["it did not finish"] * (file.attrs["status"] != "finished")
    final = open_session(path)
    faults += ["it has not two runs"] * (len(final.runs) != 2)
    for earlier, run in (pair for stage in stages for pair in zip(stage.runs, final.runs)):  # noqa: B905
        for name, table in earlier.tables.items():
            for column, values in table.data.items():
                if not np.array_equal(values, run.tables[name][column][: len(values)], True):
                    faults.append(f"{name}.{column} has changed")
    for run in final.runs:
        cycles = [block.index for block in run.blocks if block.complete and block.name == "cycle"]
        faults += [f"its cycles are {cycles}"] * (cycles != list(range(5)))
        faults += wrong_results(run)
    return faults


@campaign(count=5)
def signals(folder: Path, count: int = 7) -> Figures:
    """Each way to end a run that holds 1000 V, and the seconds until the source is in standby."""
    sequence, bench = folder / "sequences" / "log.toml", folder / "benches" / "log.toml"
    with editing(bench) as document:
        document["instruments"]["calibrator"]["limits"] = {"voltage": "1000 V"}
    with editing(sequence) as document:
        settings = document["steps"][0]["settings"]
        settings |= {"voltage": "1000 V", "interval": "0.2 s", "nplc": 1}
        settings["channels"] = [settings["channels"][0] | {"range": "1000 V"}]
    ways = ("SIGKILL", "SIGSTOP", "SIGHUP", "exception", "endless call", "SIGINT", "SIGTERM")
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)  # or the runs would inherit a nohup
    seconds, problems = {}, []
    with _serving(bench) as (served, port):
        for way in ways[:count]:
            path = folder / f"{way}.h5"
            start = COMMAND if way.startswith("SIG") else [sys.executable, "-c", _TRAPPED, way]
            arguments = ["run", sequence, "--bench", served, "--events", "--out", path]
            with _process([*start, *arguments]) as run:
                seconds[way] = _time_to_standby(run, way, port)
                run.communicate(timeout=120)  # the guardian shares its standard error
            session = open_session(path)
            is_guarded = any(event.kind == "guardian" for event in session.events)
            if is_guarded != (way in ("SIGKILL", "SIGSTOP", "endless call")):
                problems.append(f"{way}: the guardian {'acted' if is_guarded else 'did not act'}")
            if seconds[way] is None or not session.readings:
                problems.append(f"{way}: the source stayed on, or the readings are gone")
        problems += ask_server(port, "state")["abuses"]
    return {"seconds to standby": seconds, "problems": problems}


def _time_to_standby(run: Any, way: str, port: int) -> float | None:
    for event in map(json.loads, run.stdout):
        if event.get("readings", 0) > 6 if way.startswith("SIG") else event["event"] == "trap":
            break
    level = ask_server(port, "state")["live"].get("calibrator", 0)
    assert level > 999 or way == "exception", f"{way}: the source was at {level} V"
    began = time.monotonic() + (0 if way.startswith("SIG") else 0.5)
    if way.startswith("SIG"):
        run.send_signal(getattr(signal, way))
    while time.monotonic() < began + 60:
        if not ask_server(port, "state")["live"]:
            return round(max(time.monotonic() - began, 0), 2)
        time.sleep(0.02)
    return None


@campaign(short=True)
def served(folder: Path, short: bool = False) -> Figures:
    """Every procedure without --sim against a server of its own, side by side and in real time."""
    scenes: dict[str, tuple[TomlFile, TomlFile]] = {}
    for file, bench in scene_files(folder):
        scenes.setdefault(file.data["steps"][0]["procedure"], (file, bench))
    if short:
        scenes = {"log": scenes["log"]}
        scenes["log"][0].data["steps"][0]["settings"] |= {"duration": "3 s", "interval": "1 s"}
    endings, problems, runs = {}, [], {}
    with contextlib.ExitStack() as processes:
        for name, (file, bench) in scenes.items():
            file.path.write_text(tomlkit.dumps(file.data), "utf-8")
            served, port = processes.enter_context(_serving(bench.path))
            arguments = ["run", file.path, "--bench", served, "--out", folder / f"{name}.h5"]
            runs[name] = processes.enter_context(_process([*COMMAND, *arguments])), port
        for name, (run, port) in runs.items():
            _, errors = run.communicate()
            state, faults = ask_server(port, "state"), []
            if run.returncode:
                faults.append(f"status {run.returncode}: {errors.decode()[-500:]}")
            else:
                session = open_session(folder / f"{name}.h5")
                ending = f"{session.status}, {session.readings} readings"
                endings[name] = [ending, *session.runs[0].flags]
            faults += (*state["abuses"], *(f"{source} is on" for source in state["live"]))
            problems += (f"{name}: {fault}" for fault in faults)
    return {"endings": endings, "problems": problems}


@contextlib.contextmanager
def _serving(bench: Path) -> Iterator[tuple[Path, int]]:
    """The bench file that leads to the server, and the server's own port."""
    with _process([*COMMAND, "sim", "serve", bench]) as server:
        server.stdout.readline()
        served = bench.with_stem(f"{bench.stem}-served")
        yield served, tomllib.loads(served.read_text("utf-8"))["simulation"]["server"]


@contextlib.contextmanager
def _process(command: list[Any]) -> Iterator[Any]:
    pipes: Any = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([str(part) for part in command], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@campaign(count=len(SCENES))
def faults(
    folder: Path, count: int = 500, first: int = 0, processes: int = 2, scenes: str = ""
) -> Figures:
    """Each scene in turn, with drawn models, link and behaviours, and one to six random faults."""
    seeds, trial = _seeds_of(scenes, count, first), functools.partial(_trial, scene_files(folder))
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        trials = list(pool.map(trial, seeds))

    def tally(key: str) -> dict[str, int]:
        return dict(sorted(Counter(item for one in trials for item in one[key]).items()))

    places, finished = tally("places"), tally("finished")
    refused = {place: why for one in trials for place, why in one["refused"].items()}
    return {
        "runs": count,
        **{key: tally(key) for key in ("endings", "models", "links", "behaviours", "faults")},
        "places": {place: f"{n}, finished {finished.get(place, 0)}" for place, n in places.items()},
        "could not be drawn": {p: why for p, why in sorted(refused.items()) if p not in places},
        "hidden keys that are not drawn": undrawn_secrets(),
        "failures without a trip": [line for one in trials for line in one["failure"]],
        "harm that no program could prevent": tally("excused"),
        "problems": [line for one in trials for line in one["problems"]],
    }


def _seeds_of(scenes: str, count: int, first: int) -> list[int]:
    """Those that draw one of these examples, so that a seed is the same run whatever is chosen."""
    known = [scene[0] for scene in SCENES]
    if unknown := set(names := scenes.split(",") if scenes else known) - set(known):
        sys.exit(f"No scene is called {min(unknown)}. There are: {', '.join(sorted(set(known)))}.")
    seeds = (seed for seed in itertools.count(first) if known[seed % len(known)] in names)
    return list(itertools.islice(seeds, count))


def _trial(scenes: list[Any], seed: int) -> Figures:
    logging.disable()
    drawn = draw(scenes, seed)
    try:
        verdict = run_with_faults(drawn.sequence, seed)
    except Exception:  # one seed must not cost the figures of the others
        verdict = Verdict("crashed", problems=[traceback.format_exc(limit=-3)])
    name = f"seed {seed}, {drawn.sequence.file.path.stem}"
    return {
        "endings": [verdict.ending],
        "models": [place.split(": ")[1] for place in drawn.places],
        "links": [drawn.link],
        "behaviours": drawn.behaviours,
        "faults": verdict.faults,
        "places": drawn.places,
        "finished": drawn.places * verdict.ending.startswith("finished"),
        "refused": drawn.refused,
        "failure": [f"{name}: {verdict.message}"] * bool(verdict.message),
        "excused": verdict.excused,
        "problems": [f"{name}: {problem}" for problem in verdict.problems],
    }


@campaign(count=2, procedure="log")
def benches(
    folder: Path, count: int = 400, first: int = 0, processes: int = 2, procedure: str = ""
) -> Figures:
    """Each procedure on random benches: are its unflagged results honest, and its flags earned?"""
    seeds = range(first, first + count)
    return over_procedures(run_bench, figures_of, folder, seeds, processes, procedure)


@campaign(count=1, procedure="divider")
def repeats(
    folder: Path, count: int = 100, first: int = 0, processes: int = 2, procedure: str = ""
) -> Figures:
    """Nine runs on each random bench: is their mean honest, in `compare` and in `history`?"""
    seeds = range(first, first + count)
    return over_procedures(run_repeats, repeat_figures, folder, seeds, processes, procedure)


@campaign(count=2, short=True)
def week(folder: Path, count: int = 14, short: bool = False) -> Figures:
    """The overnight example once, and `count` times in a row, each in a process of its own."""
    sequence, figures = folder / "sequences" / "overnight.toml", {}
    if short:
        shortened(folder, "overnight")
    for name, repeat in (("night", 1), ("week", count)):
        with editing(sequence) as document:
            document["repeat"] = repeat
            document.pop("closing", None)
        path = folder / f"{name}.h5"
        command = [*COMMAND, "run", sequence, "--sim", "--out", path, "--json"]
        with tempfile.TemporaryFile() as output:
            run = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
            _, run.returncode, usage = os.wait4(run.pid, 0)
        session, seconds = open_session(path), usage.ru_utime + usage.ru_stime
        figures[name] = {
            "status": session.status,
            "hours": round(((session.ended or 0) - session.header.started) / 3600, 1),
            "readings": session.readings,
            "CPU seconds": round(seconds, 1),
            "µs per reading": round(1e6 * seconds / session.readings),
            "peak MB": round(usage.ru_maxrss / 1024),
        }
    night, long = figures["night"], figures["week"]
    problems = ["it did not finish"] * (long["status"] != "finished")
    if not short:  # a short run's time and memory are those of its imports
        problems += ["it needs too much memory"] * (long["peak MB"] > 1.2 * night["peak MB"])
        problems += ["it slows down"] * (long["µs per reading"] > night["µs per reading"])
    return figures | {"problems": problems}


@campaign(count=4)
def queue(folder: Path, count: int = 100) -> Figures:
    """SIGKILL while a job is added, while the queue runs, or while numbers are given."""
    return kill_the_queue(folder, count)


@campaign(count=1)
def chain(folder: Path, count: int = 100, first: int = 0, processes: int = 2) -> Figures:
    """From 100 Ω to 1 Ω and 1 GΩ, and to a certificate: honest values, and loops that can open?"""
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        trials = pool.map(functools.partial(run_chain, folder), range(first, first + count))
        return chain_figures(list(trials))


@campaign(count=2)
def comparisons(folder: Path, count: int = 1000, first: int = 0, scene: str = "") -> Figures:
    """Honest comparisons of every design: are 5 % of the laboratories and χ² tests faulted?"""
    return honesty_figures(folder, range(first, first + count), scene)


@campaign(count=5)
def estimates(folder: Path, count: int = 200, processes: int = 2) -> Figures:
    """A conventional array, with estimates that are up to three steps off, and with right ones."""
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork")) as pool:
        trials = (functools.partial(try_estimate, folder, is_off) for is_off in (True, False))
        return estimate_figures(*(list(pool.map(trial, range(count))) for trial in trials))


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in CAMPAIGNS:
        sys.exit(f"{__doc__}\nNAME is one of: {', '.join(CAMPAIGNS)}.")
    function, tiny = CAMPAIGNS[arguments[0]]
    with tempfile.TemporaryDirectory() as name:
        write_examples(folder := Path(name))
        if arguments[1:] == ["--tiny"]:
            figures = function(folder, **tiny)
        else:
            figures = function(folder, *(int(a) if a.isdecimal() else a for a in arguments[1:]))
    print(json.dumps(figures, indent=2, ensure_ascii=False))
    return 1 if figures["problems"] else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
