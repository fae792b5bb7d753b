"""From a session file to its certificate, or to the reason why it gets none."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError, suggest
from ...analysis.result import Result
from ...analysis.toml_file import TomlFile
from ...procedures.results import has_reduction
from ...recording.session import Session
from ..files import write_output
from ..sessions.outdated import REMEDY
from ..sessions.verify import verified
from .conformity import Decision, decide
from .content import Certificate, item_of, measurement_of, revisions_of
from .dcc import DCC_MARK, dcc_xml
from .details import ItemDetails, Laboratory, Order, find_laboratory_file, read_details, tidy
from .printed import write_printed
from .signatures.keys import SigningKey

NOT_STATED = "Not stated (simulated)"
_USER_ASSIGNED_COUNTRY = "ZZ"


@dataclass(frozen=True)
class Request:
    """Text given here takes the place of the order file's."""

    laboratory: Path | None = None
    order: Path | None = None
    number: str = ""
    customer: str = ""
    customer_address: str = ""
    justification: str = ""
    runs: tuple[int, ...] = ()
    """Places in `session.runs`; by default every run."""
    items: tuple[str, ...] = ()
    """The items to certify; by default all that were measured."""


class JustificationNeededError(InputError):
    def __init__(self, path: Path, flags: list[str]) -> None:
        super().__init__(
            "\n".join([f"{path}: no certificate, because the results are flagged:", *flags])
            + "\nMeasure again, or say why they stand with --justification TEXT. The flags and "
            "the justification are then printed on the certificate."
        )
        self.flags = flags


def issue_certificate(
    path: Path, to: Path, request: Request | None = None, key: SigningKey | None = None
) -> Certificate:
    if to.suffix.lower() not in (".pdf", ".xml"):
        raise InputError(f"{to}: a certificate is PDF or XML. End its name in .pdf or .xml.")
    certificate = draft_certificate(path, request or Request())
    if to.suffix.lower() == ".xml":
        xml = dcc_xml(certificate)
        write_output(to, key.sign_xml(xml) if key else xml, DCC_MARK)
    else:
        write_printed(to, certificate, key)
    return certificate


def draft_certificate(path: Path, request: Request) -> Certificate:
    session, verification = verified(path)
    if not (sha256 := verification.sha256):
        raise InputError(f"{path}: the session is {session.status}. Let it end, or resume it.")
    chosen = _chosen_results(path, session, request)
    simulated = session.header.simulated
    laboratory_path = request.laboratory or find_laboratory_file(path, session.header)
    laboratory: Laboratory = read_details(laboratory_path, Laboratory, simulated)[0]
    order, order_file = _order(request, simulated)
    items = {
        name: item_of(session.runs[run], name, order.items.get(name, ItemDetails()))
        for run, results in chosen.items()
        for name in (result.measurand.artefact for result in results)
    }
    measured = {result["artefact"] for run in session.runs for result in run.results}
    for name in order.items.keys() - measured:
        assert order_file is not None
        raise order_file.error(("items", name), f"not measured here. {suggest(name, measured)}")
    if simulated:
        laboratory, order = _filled(laboratory, order, session, sha256)
    elif missing := _missing(laboratory, laboratory_path, order, items):
        raise InputError("\n".join([f"{path}: a certificate needs these details too:", *missing]))
    measurements = tuple(measurement_of(session.runs[n], chosen[n], laboratory) for n in chosen)
    certificate = Certificate(
        laboratory=laboratory,
        order=order,
        # A simulated session may be dated in the future.
        issued=order.issued or max(datetime.now(UTC).date(), *(m.ended for m in measurements)),
        simulated=simulated,
        items=items,
        measurements=measurements,
        decisions=_decisions(order, order_file, [r for rs in chosen.values() for r in rs]),
        source=path.name,
        sha256=sha256,
        revisions=revisions_of(session, list(chosen)),
        warnings=_warnings([s for number in chosen for s in verification.outdated.get(number, ())]),
    )
    if order_file:
        _check_dates(certificate, order_file)
    if certificate.flags and not order.justification:
        raise JustificationNeededError(path, certificate.flags)
    return certificate


def _warnings(changes: list[str]) -> tuple[str, ...]:
    start = "The certificate states the stored results. Today's reduction differs from them:"
    return (start, *changes, REMEDY) if changes else ()


def _chosen_results(path: Path, session: Session, request: Request) -> dict[int, list[Result]]:
    runs = session.runs
    good = ", ".join(f"{n + 1} ({run.name})" for n, run in enumerate(runs) if run.results)
    remedy = f"Name finished runs with --run: {good}." if good else "Measure again."
    numbers = request.runs or [
        n for n, run in enumerate(runs) if has_reduction(run) and not _was_retried(session, n)
    ]
    for number in numbers:
        if not 0 <= number < len(runs):
            raise InputError(f"{path} has no run {number + 1}. {remedy}")
        if (run := runs[number]).status != "finished":
            state = "failed" if run.status == "failed" else f"was {run.status}"
            why = f" ({run.message})" if run.message else ""
            raise InputError(
                f"{path}: run {number + 1}, {run.name}, {state}{why}, and gives no certificate. "
                + remedy
            )
    results = {n: list(map(Result.from_record, runs[n].results)) for n in sorted(numbers)}
    measured = {result.measurand.artefact for found in results.values() for result in found}
    if not measured:
        raise InputError(f"{path}: it holds no result to certify. Name a calibration's session.")
    for name in set(request.items) - measured:
        raise InputError(f"{path}: '{name}' was not measured. {suggest(name, measured)}")
    wanted = request.items or measured
    kept = {n: [r for r in found if r.measurand.artefact in wanted] for n, found in results.items()}
    return {number: found for number, found in kept.items() if found}


def _was_retried(session: Session, number: int) -> bool:
    """A failed attempt does not stand in the way of the one that took its place."""
    run, *later = session.runs[number:]
    if run.status == "finished" or not later or later[0].name != run.name:
        return False
    retries = (event.time for event in session.events if event.kind == "retry")
    return any(run.started <= time <= later[0].started for time in retries)


def _order(request: Request, simulated: bool) -> tuple[Order, TomlFile | None]:
    order, file = (
        read_details(request.order, Order, simulated) if request.order else (Order(), None)
    )

    def given(**values: str) -> dict[str, str]:
        return {key: tidy(text) for key, text in values.items() if tidy(text)}

    contact = given(name=request.customer, address=request.customer_address)
    update = given(number=request.number, justification=request.justification)
    customer = order.customer.model_copy(update=contact)
    return order.model_copy(update={**update, "customer": customer}), file


def _missing(lab: Laboratory, path: Path, order: Order, items: dict[str, ItemDetails]) -> list[str]:
    own = ("name", "address", "country", "traceability")
    needed = {f"{key}, in {path}": getattr(lab, key) for key in own} | {
        f"authoriser.name, in {path}": lab.authoriser.name,
        "the certificate's number: --number, or number in an --order file": order.number,
        "the customer: --customer, or customer.name in an --order file": order.customer.name,
        "the customer's address: --customer-address, or customer.address in an --order file": (
            order.customer.address
        ),
    }
    for name, item in items.items():
        needed[f"the serial number of {name}: items.{name}.serial in an --order file"] = item.serial
    return [f"  {what}" for what, value in needed.items() if not value]


def _filled(
    lab: Laboratory, order: Order, session: Session, sha256: str
) -> tuple[Laboratory, Order]:
    """A simulated session's certificate is a rehearsal, and may lack details."""

    def fill(model: Any, **defaults: Any) -> Any:
        return model.model_copy(update={k: v for k, v in defaults.items() if not getattr(model, k)})

    lab = fill(lab, name=session.header.laboratory, address=NOT_STATED, traceability=NOT_STATED)
    lab = fill(lab, country=_USER_ASSIGNED_COUNTRY)
    customer = fill(order.customer, name=NOT_STATED, address=NOT_STATED)
    order = fill(order, number=f"SIMULATED-{sha256[:8]}")
    return lab, order.model_copy(update={"customer": customer})


def _decisions(order: Order, file: TomlFile | None, results: list[Result]) -> tuple[Decision, ...]:
    decisions: list[Decision] = []
    for number, requirement in enumerate(order.conformity):
        assert file is not None
        meant = [r for r in results if requirement.result in ("", r.name, r.measurand.artefact)]
        if not meant:
            hint = suggest(requirement.result, {result.name for result in results})
            raise file.error(("conformity", number, "result"), f"no such result here. {hint}")
        for result in meant:
            try:
                decisions.append(decide(requirement, result))
            except InputError as error:
                raise file.error(("conformity", number), f"for {result.name}: {error}") from None
    return tuple(decisions)


def _check_dates(certificate: Certificate, file: TomlFile) -> None:
    received = certificate.order.received
    if received and received > certificate.began:
        message = f"it lies after the measurement of {certificate.began}. Correct the date."
        raise file.error(("received",), message)
    if certificate.issued < certificate.ended:
        message = f"it lies before the measurement of {certificate.ended}. Correct the date."
        raise file.error(("issued",), message)
