"""The certificate as PDF/A, with the Digital Calibration Certificate attached."""

from pathlib import Path
from typing import Any

from ...analysis.result import Result
from ..documents.pdf import write_pdf
from ..sessions import summary
from .content import SCOPE, SIMULATED, UNCERTAINTY, Certificate, Measurement, RoomCondition
from .dcc import dcc_xml
from .details import Contact, ItemDetails
from .signatures.keys import SigningKey


def write_printed(path: Path, certificate: Certificate, key: SigningKey | None = None) -> None:
    lab, order = certificate.laboratory, certificate.order
    facts = {
        "Customer": _contact(order.customer),
        "Item" + "s" * (len(certificate.items) > 1): "\n".join(
            _item(name, item) for name, item in certificate.items.items()
        ),
        "Date of receipt": str(order.received or ""),
        "Date of calibration": _dates(certificate),
        "Place of calibration": order.location or "At the laboratory",
        "Date of issue": str(certificate.issued),
        "Replaces": order.replaces and f"Certificate {order.replaces}",
    }
    used = dict.fromkeys(item for one in certificate.measurements for item in one.equipment)
    data = {
        "simulated": SIMULATED if certificate.simulated else "",
        "number": order.number,
        "laboratory": lab.name,
        "contact": _contact(lab).removeprefix(lab.name).strip(),
        "accreditation": lab.accreditation,
        "authoriser": ", ".join(filter(None, (lab.authoriser.name, lab.authoriser.function))),
        "facts": [(label, text) for label, text in facts.items() if text],
        "measurements": [_measurement(one) for one in certificate.measurements],
        "uncertainty": UNCERTAINTY,
        "decisions": [
            (d.result.name, d.specification, d.limits_text, d.verdict.capitalize())
            for d in certificate.decisions
        ],
        "rules": _rules(certificate),
        "flags": certificate.flags,
        "justification": order.justification,
        "remarks": [*filter(None, [order.remarks]), *certificate.revisions],
        "traceability": lab.traceability,
        "equipment": [[str(cell or "–") for cell in vars(item).values()] for item in used],
        "record": certificate.record,
        "sha256": certificate.sha256,
        "scope": SCOPE,
        "signer": key.name if key else "",
        "budget_headings": summary.BUDGET_HEADINGS,
    }
    xml = dcc_xml(certificate)
    files = {"dcc.xml": key.sign_xml(xml) if key else xml}
    write_pdf("certificate.typ", path, data, files, "certificate", key.sign_pdf if key else None)


def _measurement(one: Measurement) -> dict[str, Any]:
    # Conditions that every result shares are said once.
    each = [summary.conditions_parts(result) for result in one.results]
    common = [part for part in each[0] if all(part in parts for parts in each)]
    # The room's line has the range of the humidity, which would otherwise fill every row.
    own = [
        ", ".join(part for part in parts if part not in common and not part.startswith("humidity"))
        for parts in each
    ]
    return {
        "name": one.name,
        "method": " ".join(filter(None, (one.description or f"{one.method}.", one.document))),
        "dates": _dates(one),
        "room": ", ".join(map(_room, one.room)),
        "conditions": ", ".join(common),
        "results": [_result(*pair) for pair in zip(one.results, own, strict=True)],
    }


def _result(result: Result, conditions: str) -> dict[str, Any]:
    return {
        "name": result.name,
        "conditions": conditions,
        "value": summary.value_text(result.value, result.U, result.measurand.unit),
        "relative": summary.relative_text(result.U, result) or "–",
        "k": f"{result.k:.2f}",
        "dof": summary.dof_text(result.dof),
        "budget": summary.budget_rows(result),
    }


def _rules(certificate: Certificate) -> list[str]:
    rules: dict[str, list[str]] = {}
    for decision in certificate.decisions:
        rules.setdefault(decision.rule, []).append(
            f"{decision.result.name} ({decision.specification})"
        )
    return [
        f"Decision rule{' for ' + ', '.join(names) if len(rules) > 1 else ''}. {rule}"
        for rule, names in rules.items()
    ]


def _room(condition: RoomCondition) -> str:
    scale, unit, decimals = {"°C": (1, "°C", 2), "%": (1, "%", 1), "Pa": (100, "hPa", 1)}[
        condition.unit
    ]
    ends = (f"{end / scale:.{decimals}f} {unit}" for end in (condition.lowest, condition.highest))
    return f"{condition.name} {' to '.join(dict.fromkeys(ends))}"


def _contact(contact: Contact) -> str:
    reach = " · ".join(filter(None, (contact.email, contact.phone)))
    return "\n".join(dict.fromkeys(filter(None, (contact.name, contact.address, reach))))


def _item(name: str, item: ItemDetails) -> str:
    maker = " ".join(filter(None, (item.manufacturer, item.model)))
    parts = (
        item.description,
        maker,
        item.serial and f"serial number {item.serial}",
        item.condition and f"condition on receipt: {item.condition}",
    )
    return ": ".join(filter(None, (name, "; ".join(filter(None, parts)))))


def _dates(span: Certificate | Measurement) -> str:
    return " to ".join(dict.fromkeys((str(span.began), str(span.ended))))
