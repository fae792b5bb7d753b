"""A certificate for one item of a job or a session: what may be chosen, its preview, its issue."""

import contextlib
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from .....analysis.errors import InputError
from .....recording.errors import RegisterError
from .....recording.overview import read_overview
from .....recording.register.labels import job_named_in, measurement_key
from .....recording.session import Session
from ....certificates import details
from ....certificates.details import Contact, ItemDetails, Laboratory, Order
from ....certificates.drafting.sources import items_of
from ....files import EXAMPLES
from ....register import customers, index, jobs
from ....sessions import summary
from ...text.words import in_words
from . import lists
from .outcome import job_in

if TYPE_CHECKING:
    from ....certificates.issue import Request

_MOST_FURTHER = 12


@dataclass(frozen=True)
class Candidate:
    """An item that was measured in the session."""

    name: str
    details: dict[str, str]
    runs: tuple[tuple[int, str], ...]
    """Each with its place in the session, and its title."""
    further: tuple[tuple[Path, str], ...]
    """Other sessions of this very item."""
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Basis:
    session: Path
    lab: Path
    simulated: bool
    items: tuple[Candidate, ...]
    customers: tuple[dict[str, str], ...] = ()
    """Those to choose from."""
    job: int | None = None
    title: str = ""
    """Of a job: its customer and item, which are not chosen."""
    remarks: str = ""
    can_sign: bool = False


@dataclass(frozen=True)
class Wishes:
    item: str
    details: dict[str, str] = field(default_factory=dict)
    customer: dict[str, str] | None = None
    """None for the laboratory itself."""
    texts: dict[str, str] = field(default_factory=dict)
    """An order's operator, remarks, justification, number and replaces."""
    uncertainty: str = ""
    budgets: bool | None = None
    runs: tuple[int, ...] = ()
    further: tuple[Path, ...] = ()
    combine: bool = False


@dataclass(frozen=True)
class Previewed:
    pages: tuple[bytes, ...] = ()
    problem: str = ""
    """Why it cannot be issued as it is."""
    flags: tuple[str, ...] = ()
    number: str = ""
    """A sentence on its number."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    lacks_details: bool = False
    """Those of the laboratory."""


@dataclass(frozen=True)
class Written:
    number: str
    replaces: str
    files: tuple[Path, ...]
    signer: str
    warnings: tuple[str, ...]


def basis_of(lab: Path, path: Path) -> Basis:
    """`lab` is the open laboratory's file. A session that has one of its own keeps to that."""
    from ....certificates.signatures.keys import can_sign
    from ....register import results

    session = read_overview(path).session
    own = None
    with contextlib.suppress(InputError):
        own = details.find_laboratory_file(path, session.header).resolve()
    if not (job := job_in(lab, session.header)):
        if not (own or lab.name):
            raise InputError("A certificate needs the laboratory's details. Set them up first.")
        lab = lab if own in (None, lab.resolve()) else own or lab
        job = job_in(lab, session.header)
    if job:
        path, request = results.certificate_request(lab, job.id)
        session, order = read_overview(path).session, request.order
        assert isinstance(order, Order) and job.item
        title = f"{order.customer.name}: {customers.item(lab, job.item).title}"
        items = _candidates(lab, session, request.items)
        facts = (job.id, title, order.remarks, can_sign())
        return Basis(path, lab, session.header.simulated, items, (), *facts)
    names = dict.fromkeys(name for run in session.runs for name in items_of(run))
    if not names:
        raise InputError(f"{path.name} holds no result to certify.")
    items = _candidates(lab, session, tuple(names))
    return Basis(path, lab, session.header.simulated, items, _customers(lab), can_sign=can_sign())


def preview(basis: Basis, wishes: Wishes, ppi: float) -> Previewed:
    from ....certificates.issue import JustificationNeededError, preview_certificate

    if lacking := _lacking(basis):
        return Previewed(problem=lacking, lacks_details=True)
    problem = ""
    try:
        request = _request(basis, wishes)
        try:
            shown = preview_certificate(basis.session, request, ppi)
        except JustificationNeededError:
            problem = "The results are flagged. Say why they stand, or measure again."
            shown = preview_certificate(basis.session, replace(request, justification="…"), ppi)
    except InputError as error:
        return Previewed(problem=_reason(error, basis))
    certificate, number = shown.certificate, shown.number
    said = f"It gets the number {number.text}."
    if not number.is_new:
        said = f"It was issued as {number.text} on {number.issued}, and keeps that number."
    elif number.replaces:
        said = (
            f"It is a correction: it gets the number {number.text}, and replaces {number.replaces}."
        )
    facts = (certificate.flags, said, certificate.warnings, certificate.notes)
    return Previewed(shown.pages, problem, *facts)


def issue(basis: Basis, wishes: Wishes, key: str, password: str) -> Written:
    """`key` is a key file or a token's address, or empty. It is tried before a number is taken."""
    from ....certificates.issue import issue_into
    from ....certificates.signatures.keys import open_key

    request = _request(basis, wishes)
    folder = (basis.lab if _is_kept(basis.lab) else basis.session).with_name(lists.CERTIFICATES)
    with open_key(key, password) if key else contextlib.nullcontext() as opened:
        folder.mkdir(exist_ok=True)
        issued = issue_into(basis.session, folder, request, opened)
    signer = opened.name if opened else ""
    return Written(issued.number, issued.order.replaces, issued.files, signer, issued.warnings)


def check(path: Path, roots: list[Path]) -> tuple[str, str, list[str]]:
    """A verdict in a few words, its role in the theme, and what was found."""
    from ....certificates.signatures.verification import verify_certificate

    found = verify_certificate(path, roots)
    if found.is_broken:
        return "has been CHANGED", "problem", found.lines
    if not found.signed:
        return "is not signed", "warning", found.lines
    if found.trusted is False:
        return "is unchanged, but its signer is NOT trusted", "problem", found.lines
    return "is unchanged since it was signed", "", found.lines


def _is_kept(lab: Path) -> bool:
    """The packaged example stands in for a stray simulated session, and is never written to."""
    return lab.resolve().parent != EXAMPLES.resolve()


def _candidates(lab: Path, session: Session, names: tuple[str, ...]) -> tuple[Candidate, ...]:
    titles, found = summary.run_titles(session), []
    if _is_kept(lab):
        lists.refresh(lab)
    for name in names:
        places = [
            number
            for number, run in enumerate(session.runs)
            if run.status == "finished" and any(one["artefact"] == name for one in run.results)
        ]
        known = (dict(index.serials_in(run.setup)) for run in session.runs)
        serial = next((serials[name] for serials in known if name in serials), "")
        runs = tuple((number, titles[number]) for number in places)
        flags = tuple(dict.fromkeys(flag for n in places for flag in session.runs[n].flags))
        further = _further(lab, session, name, serial)
        found.append(Candidate(name, {"serial": serial}, runs, further, flags))
    return tuple(found)


def _further(lab: Path, session: Session, name: str, serial: str) -> tuple[tuple[Path, str], ...]:
    """A name on a bench passes from one customer's item to the next, so it is not enough."""
    header, label = session.header, job_named_in(session.header.sequence_text)
    own = job_in(lab, header)
    if not (own or (not label and (serial or header.simulated))):
        return ()
    with lists.looking(lab), contextlib.suppress(RegisterError):
        found = [
            (one.path, lists.moment(one.started) + f", job {one.job}" * bool(one.job))
            for one in index.records_of(lab, name, serial)
            if (one.status, one.simulated) == ("finished", header.simulated)
            and one.measurement != measurement_key(header)
            and bool(one.job_uid) == bool(label)
            and (not own or _points_of(lab, one.job) == _points_of(lab, own.id))
        ]
        return tuple(found[:_MOST_FURTHER])
    return ()


def _points_of(lab: Path, job: int | None) -> object:
    """A job's tolerances go by the places of its runs, so only like jobs can be combined."""
    if job is None:
        return None
    plan = jobs.draft_of(lab, job).plan
    return plan.procedure, [point.level for point in plan.points]


def _customers(lab: Path) -> tuple[dict[str, str], ...]:
    with contextlib.suppress(RegisterError):  # the preview will say so
        return tuple(map(_contact, customers.customers(lab)))
    return ()


def _contact(party: Any) -> dict[str, str]:
    return {key: getattr(party, key) for key in Contact.model_fields}


def _lacking(basis: Basis) -> str:
    """A simulated certificate is a rehearsal, and may lack details."""
    try:
        lab, _ = details.read_details(basis.lab, Laboratory, True)
    except InputError as error:
        return f"The laboratory's details cannot be read. {error}"
    if basis.simulated:
        return ""
    if lab.example:
        return "The laboratory's details are made up, and cannot stand on a real certificate."
    own = {key: getattr(lab, key) for key in ("name", "address", "country", "traceability")}
    keys = [key for key, text in (own | {"authoriser": lab.authoriser.name}).items() if not text]
    return f"A certificate needs the laboratory's {', '.join(keys)}." if keys else ""


def _request(basis: Basis, wishes: Wishes) -> "Request":
    from ....certificates.issue import Request
    from ....register import results

    texts = {key: customers.clean_text(text, (key,), True) for key, text in wishes.texts.items()}
    if basis.job:
        path, request = results.certificate_request(basis.lab, basis.job)
        if path != basis.session:
            raise InputError("The job has been analysed anew meanwhile. Begin again.")
        order = request.order
        assert isinstance(order, Order)
    else:
        customer = wishes.customer or _contact(details.read_details(basis.lab, Laboratory, True)[0])
        try:
            item = ItemDetails(**wishes.details)
            order = Order(customer=Contact(**customer), items={wishes.item: item})
        except ValidationError as error:
            raise InputError(str(error.errors()[0]["msg"]).removeprefix("Value error, ")) from None
    kept = {
        key: [
            one
            for one in getattr(order, key)
            if not wishes.runs or (one.run or 0) - 1 in wishes.runs
        ]
        for key in ("conformity", "previous")
    }
    if wishes.further:  # the last value may be one of those that are stated now
        kept["previous"] = []
    return Request(
        basis.lab,
        order.model_copy(update=texts | kept),
        runs=wishes.runs,
        items=(wishes.item,),
        further=wishes.further,
        uncertainty=wishes.uncertainty,
        combine=wishes.combine,
        budgets=wishes.budgets,
        refuse_used_number=True,
    )


def _reason(error: InputError, basis: Basis) -> str:
    text = (
        str(error).removeprefix(f"{basis.session}: ").replace(":\n  ", ": ").replace("\n  ", ", ")
    )
    if error.place[:1] == ("declared",):
        text = f"Larger U: {error.reason}"
    return in_words(text[:1].upper() + text[1:])
