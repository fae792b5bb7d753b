"""Kills a process that adds jobs, runs them and takes certificate numbers, again and again."""

import contextlib
import os
import random
import secrets
import select
import signal
import sqlite3
import time
import traceback
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

from metrobench.app.numbering import Numbering
from metrobench.app.register import customers, jobs, queue, results, runner
from metrobench.recording.overview import read_overview, session_paths
from metrobench.recording.register.database import register_path
from metrobench.recording.register.labels import job_named_in

_STAGES = ("adding", "running", "numbering")
_NUMBERS_A_ROUND = 10
_PATIENCE = 120.0


def kill_the_queue(folder: Path, count: int) -> dict[str, Any]:
    lab = folder / "laboratory.toml"
    owner = customers.save_customer(lab, customers.Customer("Customer"))
    keys = {"nominal": "2 GΩ", "limits": {"voltage": "10 V"}}
    item = customers.save_item(lab, customers.Item(owner.id, "resistor", serial="1", keys=keys))
    plan = jobs.Plan("vi-reversal", (jobs.Point("8 V"),), {"cycles": 4, "gain_readings": 6})
    draft = jobs.Draft(item.id, folder / "benches" / "vi-reversal.toml", plan, simulate=True)
    told: list[list[str]] = []
    for _ in range(2):  # the first loads what the others need
        began: dict[str, float] = {}

        def note(*words: str, began: dict[str, float] = began) -> None:
            began.setdefault(words[0], time.perf_counter())
            told.append(list(words))

        _round(lab, draft, note)
    lengths = {a: began[b] - began[a] for a, b in zip(_STAGES, [*_STAGES[1:], "done"], strict=True)}
    killed = Counter[str]()
    for seed in range(count):
        chance = random.Random(seed)
        stage = _STAGES[(1, 2, 0, 1)[seed % 4]]
        heard = _killed(lab, draft, stage, chance.uniform(0, lengths[stage]))
        killed[next(words[0] for words in reversed(heard) if words[0] in _STAGES)] += 1
        killed["within a transaction"] += Path(f"{register_path(lab)}-journal").exists()
        told += heard
    runner.run_queue(lab)
    found = jobs.jobs(lab)
    figures = {"kills": count, "killed while": dict(killed)}
    figures["jobs"] = dict(Counter(job.status for job in found))
    figures["numbers"] = len(results.certificates(lab))
    return figures | {"problems": _problems(lab, found, told)}


def _round(lab: Path, draft: jobs.Draft, tell: Any) -> None:
    tell("adding")
    tell("job", queue.add_job(lab, draft).uid)
    tell("running")
    runner.run_queue(lab)
    tell("numbering")
    for _ in range(_NUMBERS_A_ROUND):
        subject = secrets.token_hex(8)
        tell("number", Numbering(lab).issue(subject, "", date(2026, 1, 1)).text, subject)
    tell("done")


def _killed(lab: Path, draft: jobs.Draft, stage: str, delay: float) -> list[list[str]]:
    """What the process had been promised when it died."""
    reader, writer = os.pipe()
    if (process := os.fork()) == 0:
        try:
            while True:
                _round(lab, draft, lambda *words: os.write(writer, f"{' '.join(words)}\n".encode()))
        except BaseException:
            os.write(writer, f"error {traceback.format_exc()!r}\n".encode())
        finally:
            os._exit(1)
    os.close(writer)
    with os.fdopen(reader, "rb", buffering=0) as pipe:
        heard = b""
        while stage.encode() not in heard and select.select([pipe], [], [], _PATIENCE)[0]:
            if not (more := pipe.read(4096)):
                break
            heard += more
        time.sleep(delay)
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
        return [line.split(" ") for line in (heard + pipe.readall()).decode().splitlines()]


def _problems(lab: Path, found: list[jobs.Job], told: list[list[str]]) -> list[str]:
    problems = [" ".join(words) for words in told if words[0] == "error"]
    known = {job.uid for job in found}
    problems += (f"job {w[1]} is lost" for w in told if w[0] == "job" and w[1] not in known)
    for job in found:
        if job.status not in ("finished", "interrupted"):
            problems.append(f"job {job.id} is {job.status}: {job.message}")
    runs = Counter[str]()
    for path in session_paths(lab.parent / "sessions"):
        with contextlib.suppress(Exception):  # killed before its first record
            session = read_overview(path).session
            label = job_named_in(session.header.sequence_text)
            runs[label.uid if label else ""] += 1
            job = next((job for job in found if job.file == path), None)
            if job is None or job.status != session.status:
                problems.append(f"{path.name} is {session.status}, and its job is not")
    problems += (f"job {uid} ran {times} times" for uid, times in runs.items() if times > 1)
    problems += (
        f"job {j.id} has no session" for j in found if j.status == "finished" and not runs[j.uid]
    )
    issued = results.certificates(lab)
    if [one.number for one in issued] != [f"C-2026-{n + 1:04}" for n in range(len(issued))]:
        problems.append("the numbers have a gap, or one comes twice")
    subjects = {one.number: one.subject for one in issued}
    given = (words for words in told if words[0] == "number")
    problems += (f"{n} was given twice" for _, n, subject in given if subjects.get(n) != subject)
    with contextlib.closing(sqlite3.connect(register_path(lab))) as connection:
        if (finding := connection.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            problems.append(finding)
    return problems
