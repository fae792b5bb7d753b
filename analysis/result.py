"""A measurement result with its budget."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal

from .rounding import format_result, format_sensitivity, format_uncertainty


@dataclass(frozen=True)
class BudgetLine:
    quantity: str
    value: float
    unit: str
    u: float
    dof: float
    sensitivity: float
    evaluation: Literal["A", "B"]
    shared: str = ""
    """Names an error that other results have too. Lines with one name are fully correlated."""
    distribution: str = ""
    """Such as "normal" or "rectangular". Empty in files from before it was recorded."""
    independent: bool = False
    """True for a type B error that is new in every run, and so averages away."""
    wanders: bool = False
    """True for a shared error that changes slowly, so that runs share half its variance."""
    remedy: str = field(default="", compare=False)
    """What would shrink it. It is not stored."""

    @property
    def contribution(self) -> float:
        """The standard uncertainty that this line alone gives the result."""
        return abs(self.sensitivity * self.u)


@dataclass(frozen=True)
class Gap:
    """An input that a result needs and nobody has stated, so that it has no line."""

    lack: str
    """Such as "R1 states no alpha"."""
    effect: float
    """What a typical value would do to the result. NaN if that cannot be said."""
    is_grave: bool = False
    """It casts doubt on the result whatever its effect."""
    sign: int = field(default=1, compare=False)
    """-1 where the result falls as the input rises."""
    may_be_poor: bool = field(default=False, compare=False)
    """It is a property of a standard, and a poor standard's is ten times the typical."""

    def objection(self, share: float, moves: str) -> str:
        """Why it earns a flag, if so. Its effect is this `share` of the standard uncertainty.

        `moves` is such as "the result by 2 µΩ/Ω".
        """
        start = f"{self.lack}. A typical value would move {moves}"
        if share > 0.5:
            return f"{start}, which is over half of its standard uncertainty."
        if self.may_be_poor and 10 * share > 2:
            return f"{start}, and a poor standard's by over twice its standard uncertainty."
        return ""


@dataclass(frozen=True)
class Measurand:
    """What was measured, when, and under which conditions."""

    quantity: str
    unit: str
    artefact: str
    started: float
    """The first reading used, in Unix seconds."""
    ended: float
    point: str = ""
    """Tells apart the results of one artefact, such as "+10 kV"."""
    conditions: Mapping[str, float | str] = field(default_factory=dict)
    """Each key ends in its unit: `temperature_C`, `humidity_percent`, `voltage_V`."""


@dataclass(frozen=True)
class Result:
    measurand: Measurand
    value: float
    u: float
    dof: float
    k: float
    """The coverage factor for 95 %."""
    budget: tuple[BudgetLine, ...]
    gaps: tuple[Gap, ...] = field(default=(), compare=False)
    """They are stored as the run's flags and remarks."""

    @property
    def U(self) -> float:
        return self.k * self.u

    @property
    def name(self) -> str:
        what = self.measurand
        return f"{what.artefact} {what.quantity}" + (f" at {what.point}" if what.point else "")

    def __repr__(self) -> str:
        stated = format_result(self.value, self.U, self.measurand.unit)
        return f"<Result {self.name} = {stated}, k = {self.k:.2f}>"

    def _repr_html_(self) -> str:
        """For Jupyter: the result above its budget."""
        rows = (
            (
                line.quantity,
                line.evaluation,
                format_result(line.value, line.u, line.unit),
                line.distribution,
                format_sensitivity(line.sensitivity, self.measurand.unit, line.unit),
                format_uncertainty(line.contribution, self.measurand.unit),
            )
            for line in self.budget
        )
        body = "".join(f"<tr><td>{'</td><td>'.join(map(escape, row))}</td></tr>" for row in rows)
        titles = ("Quantity", "Type", "Estimate ± u", "Distribution", "Sensitivity", "Contribution")
        head = f"<tr><th>{'</th><th>'.join(titles)}</th></tr>"
        return f"<table><caption>{escape(repr(self))}</caption>{head}{body}</table>"

    def to_record(self) -> dict[str, Any]:
        """As strict JSON holds it: infinite degrees of freedom are None."""
        budget = [
            {key: value for key, value in vars(line).items() if key != "remedy"}
            | {"dof": stored_dof(line.dof), "contribution": line.contribution}
            for line in self.budget
        ]
        numbers = {"value": self.value, "u": self.u, "dof": stored_dof(self.dof), "k": self.k}
        measurand = dataclasses.asdict(self.measurand)
        return {"name": self.name, **numbers, "U": self.U, **measurand, "budget": budget}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Result":
        measurand = Measurand(**_fields_of(Measurand, record))
        budget = tuple(BudgetLine(**_fields_of(BudgetLine, line)) for line in record["budget"])
        return cls(**_fields_of(cls, record) | {"measurand": measurand, "budget": budget})


def stored_dof(dof: float) -> float | None:
    """Strict JSON has no infinity."""
    return dof if math.isfinite(dof) else None


def _fields_of(kind: type, record: Mapping[str, Any]) -> dict[str, Any]:
    values = {f.name: record[f.name] for f in dataclasses.fields(kind) if f.name in record}
    if values.get("dof", 0) is None:
        values["dof"] = math.inf
    return values
