"""The certificate as PDF/A with the Digital Calibration Certificate attached, or as pictures."""

import hashlib
import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...analysis.errors import InputError
from ..documents.pdf import PictureError, pdf_of, pictures_of
from ..sessions import summary
from .content import SIMULATED, Certificate, Item, Measurement, Stated, manner_of
from .details import Contact
from .english import TEXTS
from .tables import measurement_tables, with_budgets

_TEMPLATE = "certificate.typ"
# Beyond this many results, the budgets are printed only if they are asked for.
_FEW_RESULTS = 4
_BUDGET_HEADINGS = ("quantity", "type", "estimate", "distribution", "dof", "sensitivity")
_BUDGET_HEADINGS += ("contribution", "relative_contribution", "share")


def printed_pdf(certificate: Certificate, xml: bytes, signer: str, path: Path) -> bytes:
    """`path` is only for messages."""
    data = _data(certificate) | {"mark": content_mark(certificate)}
    data["signed"] = signer and certificate.wording("signed", signer=signer)
    try:
        return pdf_of(_TEMPLATE, path, data, {"dcc.xml": xml, **_logo(certificate)}, "certificate")
    except PictureError as error:
        raise _bad_logo(certificate, error) from None


def draft_pages(certificate: Certificate, ppi: float) -> tuple[bytes, ...]:
    data = _data(certificate) | {"draft": certificate.wording("draft")}
    try:
        return pictures_of(_TEMPLATE, data, _logo(certificate), ppi)
    except PictureError as error:
        raise _bad_logo(certificate, error) from None


def content_mark(certificate: Certificate) -> str:
    """Among a PDF's keywords. Two files that have the same one say the same."""
    content = json.dumps(_data(certificate)).encode() + b"".join(_logo(certificate).values())
    return f"content {hashlib.sha256(content).hexdigest()}"


def _logo(certificate: Certificate) -> dict[str, bytes]:
    logo = certificate.logo
    return {f"logo.{logo.format}": logo.content} if logo else {}


def _bad_logo(certificate: Certificate, error: PictureError) -> InputError:
    reason = f"the picture is damaged ({error}). Save it again."
    return InputError.at(reason, certificate.laboratory_file, place=("logo",))


def _data(certificate: Certificate) -> dict[str, Any]:
    lab, order, say = certificate.laboratory, certificate.order, certificate.wording
    facts = [
        (say("customer"), _contact(order.customer)),
        *((item.label, _item(item, certificate)) for item in certificate.items),
        (say("received"), str(order.received or "")),
        (say("calibrated"), say.span(certificate.began, certificate.ended)),
        (say("place"), order.location or say("at_laboratory")),
        (say("operator"), order.operator),
        (say("issued"), str(certificate.issued)),
        (say("next_calibration"), str(order.due or "")),
    ]
    outside = [stated.accredited is False for stated in certificate.results]
    partly = say("partly_accredited") if any(outside) and not all(outside) else ""
    rules = list(dict.fromkeys(decision.rule_key for decision in certificate.decisions))
    return {
        "say": {key: say(key) for key, text in TEXTS.items() if "{" not in text},
        "language": say.language,
        "page": say.text.get("page", TEXTS["page"]),
        "watermark": SIMULATED if certificate.simulated else "",
        "simulated": certificate.simulation_notice,
        "draft": "",
        "mark": "",
        "signed": "",
        "number": order.number,
        "numbered": say("number", number=order.number),
        "replaces": order.replaces and say("replaces", number=order.replaces),
        "logo": next(iter(_logo(certificate)), ""),
        "laboratory": lab.name,
        "contact": _contact(lab).removeprefix(lab.name).strip(),
        "accreditation": list(filter(None, (certificate.accreditation, partly))),
        "authoriser": ", ".join(filter(None, (lab.authoriser.name, lab.authoriser.function))),
        "facts": facts,
        "measurements": [_measurement(one, certificate) for one in certificate.measurements],
        "uncertainty": certificate.uncertainty,
        "decisions": _decisions(certificate, rules),
        "rules": [
            say("decision_rule", number=number, rule=say(key))
            for number, key in enumerate(rules, start=1)
        ],
        "flags": certificate.flags,
        "justification": order.justification,
        "remarks": [*filter(None, [order.remarks]), *certificate.revisions],
        "traceability": certificate.traceability,
        "equipment": [
            [
                f"[{one.number}]",
                ", ".join(filter(None, (one.description, one.model))),
                *(
                    str(cell or "–")
                    for cell in (one.used_as, one.serial, one.certificate, one.calibrated, one.due)
                ),
            ]
            for one in certificate.equipment
        ],
        "budgets": _budgets(certificate),
        "budget_headings": [say(key) for key in _BUDGET_HEADINGS],
        "sources": [(certificate.record_of(one), one.sha256) for one in certificate.sources],
        "written_by": say("written_by", software=f"metrobench {version('metrobench')}"),
    }


def _measurement(one: Measurement, certificate: Certificate) -> dict[str, Any]:
    say, item = certificate.wording, one.item
    named = f"{item.label} ({item.details.description})" if item.details.description else item.label
    methods = (
        " ".join(filter(None, (method.description or f"{method.title}.", method.document)))
        for method in one.methods
    )
    is_alone = (one.began, one.ended) == (certificate.began, certificate.ended)
    title = say("results_of", item=named) if len(certificate.items) > 1 else say("results")
    if sum(other.item is item for other in certificate.measurements) > 1:
        manner = manner_of(one.results[0].result.measurand, say)
        title += f": {manner or ', '.join(method.title for method in one.methods)}"
    return {
        "title": title,
        "facts": [
            *((say("method"), method) for method in methods),
            (say("calibrated"), "" if is_alone else say.span(one.began, one.ended)),
        ],
        "definitions": one.definitions,
        **measurement_tables(one, say),
    }


def _decisions(certificate: Certificate, rules: list[str]) -> list[list[str]]:
    say = certificate.wording
    return [
        [
            certificate.name_of(stated, one.item) + " *" * (stated.accredited is False),
            decision.specification,
            say.figure(decision.limits_in(say)),
            str(rules.index(decision.rule_key) + 1),
            say(decision.verdict.replace(" ", "_")),
        ]
        for one in certificate.measurements
        for stated in one.results
        for decision in stated.decisions
    ]


def _budgets(certificate: Certificate) -> list[dict[str, Any]]:
    shown = [(s, one.item) for one in certificate.measurements for s in with_budgets(one)]
    wanted = certificate.budgets
    if not (len(certificate.results) <= _FEW_RESULTS if wanted is None else wanted):
        return []
    return [
        {"name": certificate.name_of(stated, item), "rows": _budget_rows(stated, certificate)}
        for stated, item in shown
    ]


def _budget_rows(stated: Stated, certificate: Certificate) -> list[list[str]]:
    say, (*lines, total) = certificate.wording, summary.budget_rows(stated.result)
    return [
        [name, kind, say.figure(estimate), say.term(shape), *map(say.figure, figures)]
        for name, kind, estimate, shape, *figures in (*lines, (say("combined"), *total[1:]))
    ]


def _contact(contact: Contact) -> str:
    reach = " · ".join(filter(None, (contact.email, contact.phone)))
    return "\n".join(dict.fromkeys(filter(None, (contact.name, contact.address, reach))))


def _item(item: Item, certificate: Certificate) -> str:
    say, details = certificate.wording, item.details
    facts = {
        "manufacturer": details.manufacturer,
        "model": details.model,
        "serial": details.serial or say("not_stated"),
        "condition_on_receipt": details.condition,
    }
    lines = (f"{say(key)}: {text}" for key, text in facts.items() if text)
    return "\n".join(filter(None, (details.description, *lines)))
