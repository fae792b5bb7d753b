"""What a certificate says. The PDF and the XML are both written from this."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from ...analysis.result import Measurand, Result
from .conformity import Decision
from .details import ItemDetails, Laboratory, Order
from .wording import Wording

SIMULATED = "SIMULATED"
"""The mark that no translation replaces."""

Role = Literal["reference", "measured", "stated", "set"]
Raised = Literal["", "capability", "declared"]
RAISED_TEXTS = {"capability": "raised_to_capability", "declared": "raised_as_declared"}


@dataclass(frozen=True)
class Condition:
    """One that a result holds for."""

    key: str
    """As in the result, such as "temperature_C"."""
    name: str
    value: float | str
    unit: str
    role: Role
    U: float | None = None


@dataclass(frozen=True)
class Surrounding:
    """The room's or the bath's state during the work."""

    name: str
    quantity: str
    unit: str
    lowest: float
    highest: float
    role: Role
    U: float | None


@dataclass(frozen=True)
class Item:
    number: int
    label: str
    """Such as "Item 1"."""
    details: ItemDetails


@dataclass(frozen=True)
class Equipment:
    number: int
    description: str
    model: str
    serial: str
    certificate: str
    calibrated: date | None
    due: date | None
    used_as: str

    @property
    def label(self) -> str:
        return f"{self.model or self.description} [{self.number}]"


@dataclass(frozen=True)
class Method:
    title: str
    description: str
    document: str
    """The laboratory's own description of the method."""


@dataclass(frozen=True)
class Earlier:
    value: float
    calibrated: date | None
    certificate: str
    written: str = ""
    """As the order gives it, where it does."""


@dataclass(frozen=True)
class Stated:
    """A result as it is certified."""

    result: Result
    """With the stated U and k, and with no name from the bench in its budget."""
    evaluated_U: float
    """Before it was raised."""
    probability: float
    quantity: str
    point: str
    title: str
    conditions: tuple[Condition, ...]
    nominal: float | None
    previous: Earlier | None
    capability: float | None
    """The CMC at this point."""
    accredited: bool | None
    """None where the laboratory lists no capabilities."""
    raised: Raised
    mean: str
    """How several runs became this one result, if they did."""
    decisions: tuple[Decision, ...]


@dataclass(frozen=True)
class Measurement:
    """One item's results by one method."""

    item: Item
    methods: tuple[Method, ...]
    """More than one where a mean joins them."""
    began: date
    ended: date
    results: tuple[Stated, ...]
    surroundings: tuple[Surrounding, ...]
    equipment: tuple[Equipment, ...]
    definitions: tuple[str, ...]
    software: tuple[str, ...]
    """The releases that took the readings."""


@dataclass(frozen=True)
class Source:
    """A session file."""

    name: str
    """Empty where the file holds other items too, which its name might betray."""
    sha256: str


@dataclass(frozen=True)
class Logo:
    format: Literal["png", "jpg"]
    content: bytes


@dataclass(frozen=True)
class Certificate:
    laboratory: Laboratory
    laboratory_file: Path
    order: Order
    wording: Wording
    logo: Logo | None
    issued: date
    simulated: bool
    items: tuple[Item, ...]
    measurements: tuple[Measurement, ...]
    equipment: tuple[Equipment, ...]
    untraced: tuple[Equipment, ...]
    """The references that have no certificate number."""
    sources: tuple[Source, ...]
    flags: tuple[str, ...]
    revisions: tuple[str, ...]
    """What re-analyses changed in these runs, and why."""
    budgets: bool | None
    subject: str
    """What it is about, for the register."""
    job: str
    notes: tuple[str, ...] = ()
    """For whoever issues it: what was done to the results."""
    warnings: tuple[str, ...] = ()
    """For whoever issues it. They are not printed on it."""
    files: tuple[Path, ...] = ()
    """Where it was written."""

    @property
    def number(self) -> str:
        return self.order.number

    @property
    def began(self) -> date:
        return min(measurement.began for measurement in self.measurements)

    @property
    def ended(self) -> date:
        return max(measurement.ended for measurement in self.measurements)

    @property
    def results(self) -> list[Stated]:
        return [stated for one in self.measurements for stated in one.results]

    @property
    def stated_items(self) -> list[ItemDetails | None]:
        """What the order says of them."""
        return [self.order.items.get(one.result.measurand.artefact) for one in self.results]

    @property
    def decisions(self) -> list[Decision]:
        return [decision for stated in self.results for decision in stated.decisions]

    @property
    def simulation_notice(self) -> str:
        return f"{SIMULATED}. {self.wording('simulated')}" if self.simulated else ""

    @property
    def accreditation(self) -> str:
        """It is not claimed for a certificate that has no accredited result."""
        outside = [stated.accredited is False for stated in self.results]
        return self.wording("none_accredited") if all(outside) else self.laboratory.accreditation

    @property
    def traceability(self) -> str:
        if not self.untraced:
            return self.laboratory.traceability
        names = "; ".join(one.label for one in self.untraced)
        return self.wording("no_traceability", references=names)

    @property
    def uncertainty(self) -> str:
        is_two = self.laboratory.coverage_factor or all(stated.raised for stated in self.results)
        return self.wording("uncertainty_k2" if is_two else "uncertainty_95")

    def record_of(self, source: Source) -> str:
        if source.name:
            return self.wording("session_file", file=source.name)
        return self.wording("unnamed_session_file")

    def name_of(self, stated: Stated, item: Item) -> str:
        return f"{item.label}: {stated.title}" if len(self.items) > 1 else stated.title


def manner_of(what: Measurand, wording: Wording) -> str:
    """What tells a divider's results at one level apart: their timing, and their method."""
    stated = (what.conditions.get(key) for key in ("timing", "method"))
    return ", ".join(wording.term(str(text)) for text in stated if text)
