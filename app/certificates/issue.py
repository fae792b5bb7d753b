"""Gives a certificate its number and writes it, or shows how it would look."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...analysis.errors import InputError
from ...recording.errors import RegisterError
from ..files import check_output
from ..numbering import Number, Numbering
from .content import SIMULATED, Certificate
from .dcc import dcc_xml
from .drafting.draft import JustificationNeededError, draft_certificate
from .keeping import file_stem, write_certificate
from .printed import content_mark, draft_pages, printed_pdf
from .request import Request
from .signatures.keys import SigningKey

__all__ = [
    "JustificationNeededError",
    "NumberUsedError",
    "Preview",
    "Request",
    "draft_certificate",
    "issue_certificate",
    "issue_into",
    "preview_certificate",
]

_SUFFIXES = (".pdf", ".xml")
# These change how a certificate looks, or which number it gets, and not what it certifies.
_NO_SUBSTANCE = {"number", "replaces", "number_pattern", "wording", "logo", "budgets"}
_IN_THE_RESULTS = {"capabilities", "methods", "items", "conformity", "declared", "previous"}


class NumberUsedError(InputError):
    """A typed number belongs to another certificate."""


@dataclass(frozen=True)
class Preview:
    certificate: Certificate
    pages: tuple[bytes, ...]
    """Each is a PNG picture."""
    number: Number
    """What it would get now."""


def issue_certificate(
    path: Path, to: Path, request: Request | None = None, key: SigningKey | None = None
) -> Certificate:
    if to.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{to}: a certificate is PDF or XML. End its name in .pdf or .xml.")
    return _issue(path, lambda number: [to], request or Request(), key)


def issue_into(
    path: Path, folder: Path, request: Request | None = None, key: SigningKey | None = None
) -> Certificate:
    """As PDF and as XML, both named by its number."""

    def targets(number: str) -> list[Path]:
        return [folder / (file_stem(number) + suffix) for suffix in _SUFFIXES]

    return _issue(path, targets, request or Request(), key)


def preview_certificate(path: Path, request: Request | None = None, ppi: float = 90) -> Preview:
    """It takes no number, and writes nothing."""
    request = request or Request()
    draft = draft_certificate(path, request)
    number = _number(draft, request, take=False)
    certificate = _numbered(draft, replace(number, text=draft.number or "…"))
    dcc_xml(certificate)  # what would keep it from being issued shows now
    return Preview(certificate, draft_pages(certificate, min(max(ppi, 20), 300)), number)


def _issue(
    path: Path, targets: Callable[[str], list[Path]], request: Request, key: SigningKey | None
) -> Certificate:
    """The files are made before the number is taken, so that no refusal wastes one."""
    draft = draft_certificate(path, request)
    certificate = _numbered(draft, _number(draft, request, take=False))
    contents = _contents(certificate, targets(certificate.number), key)
    expected, certificate = certificate, _numbered(draft, _number(draft, request, take=True))
    if (certificate.order, certificate.issued) != (expected.order, expected.issued):
        # Somebody else has taken the next number meanwhile.
        contents = _contents(certificate, targets(certificate.number), key)
    for target, (content, unsigned) in contents.items():
        write_certificate(target, content, unsigned)
    warnings = (*certificate.warnings, *(key.warnings if key else ()))
    return replace(certificate, files=tuple(contents), warnings=warnings)


def _contents(
    certificate: Certificate, targets: Sequence[Path], key: SigningKey | None
) -> dict[Path, tuple[bytes, bytes]]:
    """For each file its bytes, and that by which an unsigned copy of it is known."""
    for target in targets:
        check_output(target)
    plain = dcc_xml(certificate)
    xml, contents = key.sign_xml(plain) if key else plain, {}
    for target in targets:
        if target.suffix.lower() == ".xml":
            contents[target] = xml, plain
        else:
            pdf = printed_pdf(certificate, xml, key.name if key else "", target)
            contents[target] = key.sign_pdf(pdf) if key else pdf, content_mark(certificate).encode()
    return contents


def _number(draft: Certificate, request: Request, take: bool) -> Number:
    order, lab = draft.order, draft.laboratory
    numbering = Numbering(draft.laboratory_file, lab.number_pattern, draft.simulated)
    stand_in = f"{SIMULATED}-{draft.sources[0].sha256[:8]}" if draft.simulated else ""
    unregistered = Number(order.number or stand_in, draft.issued, order.replaces)
    if not numbering.is_kept and unregistered.text:
        return unregistered
    wanted = (draft.subject, _substance(draft), draft.issued, order.number, order.replaces)
    items = "; ".join(
        ", ".join(filter(None, (item.details.description, item.details.serial)))
        for item in draft.items
    )
    try:
        if take:
            number = numbering.issue(*wanted, order.customer.name, items, draft.job)
        else:
            number = numbering.preview(*wanted)
    except RegisterError as error:
        if not unregistered.text:
            raise
        warning = f"The number {unregistered.text} is not in the register. {error}"
        return replace(unregistered, warnings=(warning,))
    if number.used_before and request.refuse_used_number and not take:
        raise NumberUsedError(number.warnings[0])
    return number


def _numbered(draft: Certificate, number: Number) -> Certificate:
    order = draft.order.model_copy(update={"number": number.text, "replaces": number.replaces})
    warnings = (*number.warnings, *draft.warnings)
    return replace(draft, order=order, issued=number.issued, warnings=warnings)


def _substance(draft: Certificate) -> str:
    """A digest of what it certifies. In another language or format it is the same certificate."""
    models = (draft.laboratory, draft.order)
    details = [one.model_dump(exclude=_NO_SUBSTANCE | _IN_THE_RESULTS) for one in models]
    results = [
        (
            [f"{x:.11g}" for x in (one.result.value, one.result.U, one.result.k)],
            (one.accredited, one.raised, one.previous),
            [(d.specification, d.rule, d.lower, d.upper) for d in one.decisions],
        )
        for one in draft.results
    ]
    documents = [method.document for one in draft.measurements for method in one.methods]
    facts = (details, results, documents, draft.stated_items, [s.sha256 for s in draft.sources])
    text = json.dumps(facts, default=repr, sort_keys=True)
    # Where a simulated certificate lacks a detail, its wording has filled that in.
    text = text.replace(json.dumps(draft.wording("not_stated")), '""')
    return hashlib.sha256(text.encode()).hexdigest()
