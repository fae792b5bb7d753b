"""What a job or a session ends on."""

from dataclasses import dataclass
from pathlib import Path

from .....recording.overview import read_overview
from .....recording.register import records
from .....recording.register.database import reading, register_path
from .....recording.register.labels import job_named_in, measurement_key
from .....recording.register.records import Job
from .....recording.session import Header
from ....register import customers, index, jobs
from ...text.words import in_words
from . import lists
from .lists import FLAG, Entry, Filed


@dataclass(frozen=True)
class Outcome:
    title: str
    state: str
    session: Path | None = None
    job: int | None = None
    simulated: bool = False
    headings: tuple[str, ...] = ()
    rows: tuple[Entry, ...] = ()
    """Each one's key is its standard's name and serial number, and whether it is simulated."""
    notes: tuple[str, ...] = ()
    certificates: tuple[Filed, ...] = ()
    can_be_certified: bool = False


def job_in(lab: Path, header: Header) -> Job | None:
    """The customer's job of this laboratory that a session was measured for."""
    if not (lab.name and (label := job_named_in(header.sequence_text))):
        return None
    with reading(register_path(lab)) as register:
        found = records.select(register, Job, "uid = ? AND item IS NOT NULL", (label.uid,))
    return next(iter(found), None)


def job_number(lab: Path, path: Path) -> int | None:
    job = job_in(lab, read_overview(path).session.header)
    return job and job.id


def of_job(lab: Path, number: int) -> Outcome:
    from ....register.results import job_session

    job = jobs.job(lab, number)
    if job.file:
        return of_session(lab, job_session(lab, number))
    notes = (job.message,) * bool(job.message)
    return Outcome(job.title, f"Job {number}, {job.status}", job=number, notes=notes)


def of_session(lab: Path, path: Path) -> Outcome:
    from ....register import results

    session = read_overview(path).session
    header, notes = session.header, [session.message]
    job, title, state = job_in(lab, header), header.name, f"{path.name}, {session.status}"
    if job and job.item:
        item = customers.item(lab, job.item)
        title = f"{customers.customer(lab, item.customer).name}: {item.title}"
        state = f"Job {job.id}, {session.status}"
    latest = results.job_session(lab, job.id) if job else path
    if job and latest.resolve() == path.resolve():
        rows = results.job_table(lab, job.id)
    else:
        notes += [f"The job itself is judged by {latest.name}."] * bool(job)
        with lists.looking(lab):
            rows = results.session_table(lab, path)
    entries = []
    for row in rows:
        name, cells = row.result.measurand.artefact, list(row.texts)
        serial = dict(index.serials_in(session.runs[row.run].setup)).get(name, "")
        cells[1], cells[-1] = FLAG * bool(row.flags) + cells[1], in_words(cells[-1])
        cells[3], cells[-1] = cells[3] or "no earlier result", cells[-1] or "none"
        flags = tuple(map(in_words, row.flags))
        entries.append(Entry((name, serial, header.simulated), tuple(cells), flags))
    shown = {flag for row in rows for flag in row.flags}
    notes += (flag for run in session.runs for flag in run.flags if flag not in shown)
    key = measurement_key(header)
    return Outcome(
        title,
        state,
        path,
        job and job.id,
        header.simulated,
        results.HEADINGS,
        tuple(entries),
        tuple(dict.fromkeys(filter(None, (*notes, *(row.note for row in rows))))),
        tuple(lists.filed(lab, one) for one in lists.issued(lab) if key in one.measurements),
        bool(rows) and session.status not in ("running", "interrupted"),
    )
