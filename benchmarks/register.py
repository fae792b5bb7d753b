"""Today and a search, in a laboratory with 10 000 sessions."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

from metrobench.app.files import write_examples
from metrobench.app.register import customers, index, jobs, queue, results, runner, today
from metrobench.app.window.backend.records import lists
from metrobench.recording.register import numbers, records, session_index
from metrobench.recording.register.database import register_path, writing

from .rows import Row, Size, benchmark, timed

_LIMIT = 0.5
_APART = 3 * 3600.0
_LINKS_A_FILE = 1000
_DAY = date(2026, 1, 1)


@benchmark
def register(folder: Path, size: Size) -> Iterator[Row]:
    count = size.of(10_000)
    lab = _laboratory(folder, count)
    assert index.refresh(lab) == index.Refreshed()
    assert len(today.today(lab).results) >= 8
    assert len(index.search(lab, "customer-7. resistor", limit=count)) == count // 100
    works = {
        "Today": lambda: today.today(lab),
        "A search that finds one customer": lambda: index.search(lab, "customer-7. resistor"),
        "A search that finds nothing": lambda: index.search(lab, "resistor nowhere"),
        "The Records page's sessions": lambda: lists.sessions(lab, ""),
        "The Records page's standards": lambda: lists.standards(lab, "", {}),
        "The Records page's certificates": lambda: lists.certificates(lab, "customer-7."),
        "A look for new sessions": lambda: index.refresh(lab),
    }
    for name, work in works.items():
        (seconds,) = size.best_of_each(lambda work=work: timed(work))
        ours = f"{seconds * 1000:.0f} ms"
        yield Row(f"{name}, {count} sessions", ours, f"{_LIMIT} s", seconds / _LIMIT, at_most=1)


def _laboratory(folder: Path, count: int) -> Path:
    """One job is measured. The others are its like, each with a file and a certificate."""
    write_examples(folder)
    lab, now = folder / "laboratory.toml", time.time()
    owner = customers.save_customer(lab, customers.Customer("First"))
    keys = {"nominal": "2 GΩ", "limits": {"voltage": "10 V"}}
    item = customers.save_item(lab, customers.Item(owner.id, "resistor", serial="0", keys=keys))
    plan = jobs.Plan("vi-reversal", (jobs.Point("8 V"), jobs.Point("4 V")), {"cycles": 4})
    queue.add_job(lab, jobs.Draft(item.id, folder / "benches" / "vi-reversal.toml", plan, True))
    (job,) = runner.run_queue(lab).ended
    (record,), source = index.search(lab), job.file
    assert source and len(results.job_table(lab, job.id)) == 2
    with writing(register_path(lab)) as register:
        names = [f"Customer-{n}." for n in range(100)]
        owners = [records.save(register, customers.Customer(name)) for name in names]
        items = []
        for n in range(max(count // 5, 100)):
            facts = {"customer": owners[n % 100].id, "name": f"R-{n}", "serial": str(n)}
            items.append(records.save(register, replace(item, id=0, interval=12, **facts)))
        for n in range(1, count):
            path, one, moment = source.with_name(f"{n}.h5"), items[n % len(items)], now - n * _APART
            if n % _LINKS_A_FILE:
                os.link(source, path)
            else:
                path.write_bytes(source.read_bytes())
                source = path
            facts = {"uid": f"job {n}", "item": one.id, "ended": moment, "file": path}
            needs = {**job.needs, "is_simulated": False}
            records.save(register, replace(job, id=0, needs=needs, **facts))
            number = f"C-{n:05}"
            about = {"subject": f"{n} {number}", "customer": names[n % 100], "item": one.title}
            numbers.add(register, numbers.Issued(number, _DAY, number, job=f"job {n}", **about))
            own = tuple(replace(r, standard=one.name, serial=one.serial) for r in record.results)
            like = replace(record, path=path, time=moment, measurement=str(n), results=own)
            like = replace(like, job_uid=f"job {n}", customer=names[n % 100])
            words = [like.name, like.customer, one.name, one.title, *like.procedures, *like.flags]
            session_index.put(register, like, index.stamp_of(path), words)
    return lab
