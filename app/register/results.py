"""What a job ends on: its table, and its certificate."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from ...analysis.errors import InputError
from ...analysis.quantities import format_quantity
from ...analysis.result import Result
from ...analysis.rounding import change_scale, round_to_uncertainty
from ...recording.errors import RegisterError
from ...recording.hdf5.checksums import check_checksums
from ...recording.overview import is_sealed, read_overview
from ...recording.register import numbers, session_index
from ...recording.register.database import reading, register_path
from ...recording.register.labels import job_named_in, measurement_key
from ...recording.register.numbers import Issued
from ...recording.register.records import Job
from ...recording.register.session_index import IS_SUPERSEDED, Indexed
from ...recording.session import Session
from ..certificates.conformity import decide
from ..certificates.content import Stated
from ..certificates.details import Contact, ItemDetails, Order, Previous, Requirement
from ..certificates.issue import Request, draft_certificate
from ..sessions import summary
from . import customers, index, jobs
from .plans import step_name
from .tolerances import main_result, requirement_of

HEADINGS = ("Point", "Value", "U", "Change", "Tolerance", "Verdict", "Flags")
_RAISED = {"capability": "U is raised to the laboratory's CMC."}
_LEVELS = ("voltage_V", "current_A")


@dataclass(frozen=True)
class Row:
    run: int
    """Its place in the session, from 0."""
    point: str
    result: Result
    previous: Indexed | None
    """The same item's result at this point, last time."""
    tolerance: str
    verdict: str
    """Empty where the point has no tolerance."""
    flags: tuple[str, ...]
    note: str = ""
    """Why U is not the evaluated one, or may not be the certificate's."""

    @property
    def change(self) -> float | None:
        return self.previous and self.result.value - self.previous.value

    @property
    def texts(self) -> tuple[str, ...]:
        """A cell for each of `HEADINGS`."""
        result, unit = self.result, self.result.measurand.unit
        both, _, rest = summary.value_text(result.value, result.U, unit).partition(" ± ")
        value = f"{both.lstrip('(')} {rest.partition(') ')[2]}".strip()
        expanded = summary.relative_text(result.U, result)
        expanded = expanded or summary.uncertainty_text(result.U, result)
        cells = (self.point, value, expanded, self._change_text, self.tolerance, self.verdict)
        return (*cells, " ".join(self.flags))

    @property
    def _change_text(self) -> str:
        if self.previous is None or self.change is None:
            return ""
        scale, per = change_scale(self.result.value, self.result.u, self.result.measurand.unit)
        size = round_to_uncertainty(self.change * scale, self.result.U * scale)[0]
        since = datetime.fromtimestamp(self.previous.time, UTC).date()
        return f"{'+' * (float(size) > 0)}{size} {per} since {since}"


@dataclass(frozen=True)
class _Measured:
    run: int
    point: str
    result: Result
    requirement: Requirement | None = None
    tolerance: str = ""


def job_table(lab: Path, number: int) -> list[Row]:
    """A row for each result so far, in its latest analysis, with U as a certificate states it."""
    job = jobs.job(lab, number)
    if job.file is None:
        return []
    path, session = _session_of(lab, job)
    rows, (certified, note) = [], _as_certified(lab, job)
    for one in _measured(lab, job, session):
        result, stated = one.result, certified.get(_key(one.result))
        if stated:
            result = replace(result, u=stated.result.u, k=stated.result.k, dof=stated.result.dof)
        verdict = decide(one.requirement, result).verdict if one.requirement else ""
        previous, flags = _previous(lab, path, session, one)[0], session.runs[one.run].flags
        said = _RAISED.get(stated.raised, "") if stated else note
        rows.append(Row(one.run, one.point, result, previous, one.tolerance, verdict, flags, said))
    return rows


def session_table(lab: Path, path: Path) -> list[Row]:
    """As `job_table`, for any session. It has no tolerances, and U is as evaluated."""
    session = read_overview(path).session
    _check_unchanged(path)
    titles, rows = summary.run_titles(session), []
    for number, run in enumerate(session.runs):
        for result in map(Result.from_record, run.results):
            point = f"{titles[number]}: " * (len(titles) > 1) + result.name
            previous = _previous(lab, path, session, _Measured(number, point, result))[0]
            rows.append(Row(number, point, result, previous, "", "", run.flags))
    return rows


def job_session(lab: Path, number: int) -> Path:
    """Of a job that has begun: its latest analysis, wherever that lies now."""
    return _session_of(lab, jobs.job(lab, number))[0]


def certificate_request(lab: Path, number: int, justification: str = "") -> tuple[Path, Request]:
    """The job's session, and what makes of it a certificate for the job's item alone."""
    job = jobs.job(lab, number)
    draft = jobs.Draft.of(job)
    if job.status != "finished":
        raise InputError(f"Job {number} is {job.status}. Only a finished job gets a certificate.")
    path, session = _session_of(lab, job)
    item, measured = customers.item(lab, draft.item), _measured(lab, job, session)
    owner, name = customers.customer(lab, item.customer), _item_name(session)
    began = datetime.fromtimestamp(session.header.started, UTC).date()
    # The simulator keeps a calendar of its own.
    is_apart = session.header.simulated and draft.received and draft.received > began
    details = {key: getattr(item, key) for key in ("description", "model", "serial")}
    contact = {key: getattr(owner, key) for key in ("name", "address", "country", "email", "phone")}
    order = Order(
        customer=Contact(**contact),
        items={name: ItemDetails(**details, manufacturer=item.maker, condition=draft.condition)},
        received=None if is_apart else draft.received,
        remarks=draft.remarks,
        justification=justification,
        conformity=[one.requirement for one in measured if one.requirement],
        previous=[*_previous_values(lab, path, session, measured)],
    )
    return path, Request(laboratory=lab, order=order, items=(name,))


def certificates(lab: Path, job: int | None = None) -> list[Issued]:
    """Oldest first."""
    uid = None if job is None else jobs.job(lab, job).uid
    with reading(register_path(lab)) as register:
        return [one for one in numbers.all_issued(register) if uid in (None, one.job)]


def _as_certified(lab: Path, job: Job) -> tuple[dict[object, Stated], str]:
    """The laboratory's k and its CMCs may enlarge U, and so change a verdict."""
    if job.item is None or job.status != "finished":
        return {}, ""
    try:
        draft = draft_certificate(*certificate_request(lab, job.id, "Only for the job's table."))
    except InputError as error:
        return {}, f"U is as evaluated, for no certificate can be drafted yet. {error}"
    return {_key(one.result): one for one in draft.results}, ""


def _key(result: Result) -> object:
    return result.measurand.started, result.measurand.quantity, result.measurand.point


def _session_of(lab: Path, job: Job) -> tuple[Path, Session]:
    """The index knows of a later analysis, and where a file has been moved to."""
    with contextlib.suppress(RegisterError):  # the folder may be read-only
        index.refresh(lab)
    with reading(register_path(lab)) as register:
        known = session_index.select(register, "s.job = ? AND s.problem = ''", (job.uid,))
    known = [one for one in known if one.path.exists()]
    latest = max(known, key=lambda one: (one.analysed, one.analyses), default=None)
    assert job.file
    path = latest.path if latest and (latest.analyses or not index.stamp_of(job.file)) else job.file
    session = read_overview(path).session
    label = job_named_in(session.header.sequence_text)
    if job.item is not None and (label is None or label.uid != job.uid):
        raise InputError(f"{path}: this is not the session of job {job.id}. Put that one back.")
    _check_unchanged(path)
    return path, session


def _check_unchanged(path: Path) -> None:
    if is_sealed(path) and check_checksums(path, readings=False):
        raise InputError(f"{path} was changed after it was sealed. Restore it from a copy.")


def _item_name(session: Session) -> str:
    label = job_named_in(session.header.sequence_text)
    return label.item if label else ""


def _measured(lab: Path, job: Job, session: Session) -> list[_Measured]:
    found = [
        _Measured(number, f"{run.name}: {result.name}", result)
        for number, run in enumerate(session.runs)
        for result in map(Result.from_record, run.results)
    ]
    if job.item is None:
        return found
    plan, item, name = jobs.Draft.of(job).plan, customers.item(lab, job.item), _item_name(session)
    own = [one for one in found if one.result.measurand.artefact == name]
    own = [replace(one, point=one.result.name.removeprefix(f"{name} ")) for one in own]
    for number, point in enumerate(plan.points):
        of_step = [one for one in own if session.runs[one.run].name == step_name(plan, number)]
        what = main_result(plan, number, [one.result.measurand for one in of_step])
        if what is None:
            continue
        at = next(n for n, one in enumerate(own) if one.result.measurand is what)
        one = own[at]
        if point.level and not what.point:
            one = replace(one, point=f"{one.point} at {point.level}")
        if point.is_judged:
            requirement = requirement_of(plan, number, item, what)
            text = f"±{point.tolerance.removeprefix('±').strip()}"
            text = text if point.tolerance else decide(requirement, one.result).limits_text
            requirement = requirement.model_copy(update={"run": one.run + 1})
            one = replace(one, requirement=requirement, tolerance=text)
        own[at] = one
    return own


def _previous(
    lab: Path, path: Path, session: Session, one: _Measured
) -> tuple[Indexed | None, str]:
    """From the latest earlier session, at the nearest level; and that session's certificate."""
    what, header = one.result.measurand, session.header
    serial = dict(index.serials_in(session.runs[one.run].setup)).get(what.artefact, "")
    # A customer's item keeps its name when a mistake in its serial number is corrected.
    where = f"""s.simulated = ? AND s.measurement != ? AND NOT {IS_SUPERSEDED}
        AND (s.started, s.time) < (?, ?) AND s.id IN (
            SELECT r.session FROM results AS r JOIN sessions ON sessions.id = r.session
            WHERE standard = ? AND quantity = ? AND point = ? AND unit = ?
            AND (serial = ? OR (? AND job != '')))"""
    subject = (what.artefact, what.quantity, what.point, what.unit)
    moment = (header.started, path.stat().st_mtime if path.exists() else math.inf)
    values = (header.simulated, measurement_key(header), *moment, *subject, serial)
    with reading(register_path(lab)) as register:
        earlier = session_index.select(register, where, (*values, bool(_item_name(session))), 1)
    fitting = (
        old
        for record in earlier
        for old in record.results
        if (old.standard, old.quantity, old.point, old.unit) == subject
        and old.conditions.get("timing") == what.conditions.get("timing")
    )

    def distance(old: Indexed) -> float:
        pairs = ((old.conditions.get(key, 0), what.conditions.get(key, 0)) for key in _LEVELS)
        return sum(abs(float(then) - float(now)) for then, now in pairs)

    numbers_given = [number for record in earlier for number in record.certificates]
    return min(fitting, key=distance, default=None), "".join(numbers_given[-1:])


def _previous_values(
    lab: Path, path: Path, session: Session, measured: list[_Measured]
) -> Iterator[Previous]:
    for one in measured:
        old, certificate = _previous(lab, path, session, one)
        if old:
            rounded = float(round_to_uncertainty(old.value, old.U)[0])
            yield Previous(
                result=one.result.name,
                run=one.run + 1,
                value=format_quantity(rounded, old.unit) if old.unit else repr(rounded),
                calibrated=datetime.fromtimestamp(old.time, UTC).date(),
                certificate=certificate,
            )
