"""The certificate as a Digital Calibration Certificate: DCC 3.3.0, with D-SI 2.2.1."""

from collections.abc import Iterator
from decimal import Decimal
from importlib.metadata import version

from lxml.etree import tostring

from ...analysis.result import BudgetLine
from ...analysis.rounding import dof_text, format_sensitivity, round_to_uncertainty
from ...analysis.statement.capabilities import kind_of
from .conformity import Decision
from .content import (
    RAISED_TEXTS,
    SIMULATED,
    Certificate,
    Condition,
    Equipment,
    Item,
    Measurement,
    Stated,
    Surrounding,
)
from .details import Contact
from .dsi import dsi_unit
from .elements import Element, dcc, number, optional

_VERDICTS = {"conditional pass": "conditionalPass", "conditional fail": "conditionalFail"}
_CONDITION_TYPES = {"temperature": "basic_temperature", "humidity": "basic_humidityRelative"}


def dcc_xml(certificate: Certificate) -> bytes:
    root = _Writer(certificate).root()
    return tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)


class _Writer:
    def __init__(self, certificate: Certificate) -> None:
        self._certificate, self._say = certificate, certificate.wording

    def root(self) -> Element:
        certificate = self._certificate
        lab, order = certificate.laboratory, certificate.order
        signer = (
            dcc("person", self._name(lab.authoriser.name or self._say("not_authorised"))),
            optional("role", lab.authoriser.function),
            dcc("mainSigner", "true"),
        )
        operator = (dcc("person", self._name(order.operator)), dcc("role", self._say("operator")))
        persons = (dcc("respPerson", *signer), dcc("respPerson", *operator))
        administration = dcc(
            "administrativeData",
            dcc("dccSoftware", self._software(f"v{version('metrobench')}")),
            self._core(),
            dcc("items", *map(self._item, certificate.items)),
            dcc("calibrationLaboratory", self._contact("contact", lab)),
            dcc("respPersons", *persons[: 2 if order.operator else 1]),
            self._contact("customer", order.customer),
            dcc("statements", *self._statements()),
        )
        results = dcc("measurementResults", *map(self._measurement, certificate.measurements))
        return dcc("digitalCalibrationCertificate", administration, results, schemaVersion="3.3.0")

    def _core(self) -> Element:
        certificate, say = self._certificate, self._say
        order = certificate.order
        marks = [
            self._identification("calibrationLaboratory", source.sha256, say("session_hash"))
            for source in certificate.sources
        ]
        if certificate.simulated:
            marks.insert(0, self._identification("other", SIMULATED, say("simulated")))
        replaced = (
            dcc("typeOfChange", "substituted"),
            dcc("replacedUniqueIdentifier", order.replaces),
        )
        return dcc(
            "coreData",
            dcc("countryCodeISO3166_1", certificate.laboratory.country),
            dcc("usedLangCodeISO639_1", say.language),
            dcc("mandatoryLangCodeISO639_1", say.language),
            dcc("uniqueIdentifier", order.number),
            dcc("identifications", *marks),
            optional("receiptDate", str(order.received or "")),
            dcc("beginPerformanceDate", str(certificate.began)),
            dcc("endPerformanceDate", str(certificate.ended)),
            dcc("performanceLocation", "other" if order.location else "laboratory"),
            dcc("issueDate", str(certificate.issued)),
            dcc("reportAmendedSubstituted", *replaced) if order.replaces else None,
        )

    def _statements(self) -> Iterator[Element]:
        certificate, say = self._certificate, self._say
        order = certificate.order

        def statement(key: str, text: str, *before: Element, kind: str = "") -> Element:
            parts = (self._name(say(key)), *before, self._text("declaration", text))
            return dcc("statement", *parts, refType=kind) if text else None

        if notice := certificate.simulation_notice:
            yield dcc("statement", self._name(SIMULATED), self._text("declaration", notice))
        yield statement("accreditation", certificate.accreditation)
        is_traceable = not (certificate.untraced or certificate.simulated)
        traceable = dcc("traceable", "true" if is_traceable else "false")
        yield statement("traceability", certificate.traceability, traceable)
        yield statement("uncertainty", certificate.uncertainty, kind="basic_uncertainty")
        yield statement("scope", say("scope_statement"))
        yield statement("place", order.location)
        yield from (statement("flag", flag) for flag in certificate.flags)
        yield statement("justification", order.justification)
        yield statement("remarks", order.replaces and say("replaces", number=order.replaces))
        yield statement("remarks", order.remarks)
        yield from (statement("reanalysis", revision) for revision in certificate.revisions)
        for source in certificate.sources:
            yield statement("record", f"{certificate.record_of(source)} {source.sha256}.")
        if order.due:
            parts = (self._name(say("next_calibration")), dcc("date", str(order.due)))
            yield dcc("statement", *parts, refType="basic_recalibration")

    def _item(self, item: Item) -> Element:
        details, say = item.details, self._say
        state = details.condition and f"{say('condition_on_receipt')}: {details.condition}"
        return dcc(
            "item",
            self._name(details.description or item.label),
            self._text("description", state),
            self._maker(details.manufacturer),
            optional("model", details.model),
            self._identifications(details.serial, item.label),
            id=f"item{item.number}",
        )

    def _contact(self, tag: str, contact: Contact) -> Element:
        place = (optional("countryCode", contact.country), self._text("further", contact.address))
        reach = (optional("eMail", contact.email), optional("phone", contact.phone))
        return dcc(tag, self._name(contact.name), *reach, dcc("location", *place))

    def _measurement(self, one: Measurement) -> Element:
        title = "; ".join(method.title for method in one.methods)
        methods = (
            dcc(
                "usedMethod",
                self._name(method.title),
                self._text("description", method.description),
                optional("reference", method.document),
            )
            for method in one.methods
        )
        return dcc(
            "measurementResult",
            self._name(f"{SIMULATED}: {title}" if self._certificate.simulated else title),
            self._text("description", " ".join(one.definitions)),
            dcc("usedMethods", *methods),
            dcc("usedSoftware", *map(self._software, one.software)),
            optional("measuringEquipments", *map(self._equipment, one.equipment)),
            optional("influenceConditions", *map(self._surrounding, one.surroundings)),
            dcc("results", *(self._result(stated, one.item) for stated in one.results)),
            refId=f"item{one.item.number}",
        )

    def _software(self, release: str) -> Element:
        return dcc("software", self._name("metrobench"), dcc("release", release))

    def _equipment(self, one: Equipment) -> Element:
        facts = {
            "used_as": one.used_as,
            "certificate": one.certificate,
            "equipment_calibrated": one.calibrated,
            "equipment_due": one.due,
        }
        about = "; ".join(f"{self._say(key)}: {value}" for key, value in facts.items() if value)
        return dcc(
            "measuringEquipment",
            self._name(one.description),
            self._text("description", about),
            optional("model", one.model),
            self._identifications(one.serial, f"[{one.number}]"),
        )

    def _surrounding(self, one: Surrounding) -> Element:
        kind = _CONDITION_TYPES.get(one.quantity)
        ends = (("minimum", "Min", one.lowest), ("maximum", "Max", one.highest))
        quantities = (
            self._quantity(self._say.heading(name), value, one.unit, one.U, kind and kind + end)
            for name, end, value in ends
        )
        return self._influence(one.name, one.role, *quantities, kind=kind)

    def _condition(self, one: Condition) -> Element:
        if isinstance(one.value, str):
            return self._influence(one.name, "", self._text("text", self._say.term(one.value)))
        kind = _CONDITION_TYPES.get(one.name)
        quantity = self._quantity(self._say.heading(one.name), one.value, one.unit, one.U, kind)
        return self._influence(one.name, one.role, quantity, kind=kind)

    def _influence(self, name: str, role: str, *data: Element, kind: str | None = None) -> Element:
        about = self._text("description", role and self._say(f"{role}_condition"))
        parts = (self._name(self._say.heading(name)), about, dcc("data", *data))
        return dcc("influenceCondition", *parts, refType=kind)

    def _result(self, stated: Stated, item: Item) -> Element:
        result = stated.result
        value, expanded = round_to_uncertainty(result.value, result.U)
        is_normal = result.dof > 1e5 or result.k == 2
        shape = "normal" if is_normal else f"t, {result.dof:.1f} dof"
        measured = dcc(
            "quantity",
            self._name(stated.quantity),
            number(value, result.measurand.unit, expanded, result.k, stated.probability, shape),
            optional("influenceConditions", *map(self._condition, stated.conditions)),
            optional("measurementMetaData", *self._metadata(stated)),
            refType="basic_measurementError"
            if kind_of(result) == "error"
            else "basic_measuredValue",
        )
        return dcc(
            "result", self._name(stated.title), dcc("data", measured), refId=f"item{item.number}"
        )

    def _metadata(self, stated: Stated) -> Iterator[Element]:
        """A program which collects results takes nothing in here for one."""
        say, unit = self._say, stated.result.measurand.unit
        notes = (
            ("accreditation", say("not_accredited") if stated.accredited is False else ""),
            ("uncertainty", stated.raised and say(RAISED_TEXTS[stated.raised])),
            ("method", stated.mean),
        )
        for key, text in (note for note in notes if note[1]):
            yield dcc("metaData", self._name(say(key)), self._text("declaration", text))
        if stated.nominal:
            nominal = self._quantity(
                say("nominal"), stated.nominal, unit, kind="basic_nominalValue"
            )
            yield dcc("metaData", self._name(say("nominal")), dcc("data", nominal))
        if earlier := stated.previous:
            yield dcc(
                "metaData",
                self._name(say("previous")),
                optional("reference", earlier.certificate),
                optional("date", str(earlier.calibrated or "")),
                dcc("data", self._quantity(say("previous"), earlier.value, unit)),
            )
        yield from map(self._decision, stated.decisions)
        if self._certificate.budgets is not False:
            lines = (self._contribution(line, unit) for line in stated.result.budget)
            yield dcc("metaData", self._name(say("contributions")), optional("data", *lines))

    def _contribution(self, line: BudgetLine, unit: str) -> Element:
        facts = {
            "type": line.evaluation,
            "dof": dof_text(line.dof),
            "distribution": self._say.term(line.distribution),
            "sensitivity": format_sensitivity(line.sensitivity, unit, line.unit),
        }
        about = "; ".join(f"{self._say(key)}: {value}" for key, value in facts.items() if value)
        # A difference of temperatures takes no offset.
        size = number(round_to_uncertainty(0, line.contribution)[1], unit.replace("°C", "K"))
        return dcc("quantity", self._name(line.quantity), self._text("description", about), size)

    def _decision(self, decision: Decision) -> Element:
        result, say = decision.result, self._say
        band = Decimal(0 if decision.rule == "simple" else round_to_uncertainty(0, result.U)[1])
        limits = []
        for side, limit, inwards in (("lower", decision.lower, 1), ("upper", decision.upper, -1)):
            if limit is not None:
                accepted = float(Decimal(repr(limit)) + inwards * band)
                limits += (
                    (say(f"{side}_limit"), limit, f"basic_toleranceLimit{side.title()}"),
                    (
                        say(f"{side}_acceptance_limit"),
                        accepted,
                        f"basic_acceptanceLimit{side.title()}",
                    ),
                )
        unit = result.measurand.unit
        return dcc(
            "metaData",
            self._name(say("conformity")),
            dcc("reference", decision.specification),
            self._text("declaration", say(decision.rule_key)),
            dcc("conformity", _VERDICTS.get(decision.verdict, decision.verdict)),
            dcc("data", *(self._quantity(name, x, unit, kind=kind) for name, x, kind in limits)),
            refType="basic_conformity",
        )

    def _quantity(
        self, name: str, value: float, unit: str, U: float | None = None, kind: str | None = None
    ) -> Element:
        figures = round_to_uncertainty(value, U) if U else (f"{value:.15g}", "")
        if dsi_unit(unit) is None:
            content = self._text("noQuantity", f"{figures[0]} {unit}")
        else:
            content = number(figures[0], unit, figures[1])
        return dcc("quantity", self._name(name), content, refType=kind)

    def _maker(self, name: str) -> Element:
        return dcc("manufacturer", self._name(name)) if name else None

    def _identifications(self, serial: str, label: str) -> Element:
        own = self._identification("calibrationLaboratory", label, self._say("place_in_list"))
        makers = self._identification("manufacturer", serial, self._say("serial"))
        return dcc("identifications", makers if serial.strip() else None, own)

    def _identification(self, issuer: str, value: str, name: str) -> Element:
        return dcc("identification", dcc("issuer", issuer), dcc("value", value), self._name(name))

    def _name(self, text: str) -> Element:
        return self._text("name", text.strip() or "–")

    def _text(self, tag: str, text: str) -> Element:
        return dcc(tag, dcc("content", text, lang=self._say.language)) if text else None
