"""The ratio of two standards: what a measurement of resistance yields, and a scale is made of."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .fields import Uncertain
from .result import Gap, Result

RATIO_UNIT = "Ω/Ω"
RATIO_TO = "ratio to "
"""With the reference's name, the quantity of a result that is a ratio."""


@dataclass(frozen=True)
class RatioSide:
    """One of the two standards, with all that a scale needs to know of it."""

    name: str
    nominal: float
    """In Ω."""
    laboratory: str = ""
    """Whose it is."""
    serial: str = ""
    conditions: Mapping[str, float] = field(default_factory=dict)
    """As it was measured: `temperature_C`, `pressure_Pa`, `voltage_V`, `power_W`."""
    reference_conditions: Mapping[str, float] = field(default_factory=dict)
    """Those that the ratio's value is corrected to."""
    drift: Uncertain | None = None
    """Its relative change per year."""
    drift_name: str = ""
    """Names the error of that drift, as `BudgetLine.shared` does."""
    known: Result | None = None
    """Its value on the day of its calibration, with which it can be a scale's origin."""

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {
            "conditions": dict(self.conditions),
            "reference_conditions": dict(self.reference_conditions),
            "drift": self.drift and self.drift.model_dump(),
            "known": self.known and self.known.to_record(),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "RatioSide":
        values = {f.name: record[f.name] for f in dataclasses.fields(cls) if f.name in record}
        values["drift"] = record["drift"] and Uncertain(**record["drift"])
        values["known"] = record["known"] and Result.from_record(record["known"])
        return cls(**values)


@dataclass(frozen=True)
class ResistanceRatio:
    """The artefact's resistance over the reference's. It owes nothing to either's known value."""

    artefact: RatioSide
    reference: RatioSide
    result: Result
    """With both at their reference conditions, on the day of the measurement."""
    measured: float
    """With each at the conditions of the measurement."""

    @property
    def deviation(self) -> float:
        """From the ratio of the nominal values, relative to it."""
        return self.result.value / (self.artefact.nominal / self.reference.nominal) - 1

    def to_record(self) -> dict[str, Any]:
        """As strict JSON holds it."""
        gaps = [
            vars(gap) | {"effect": None if math.isnan(gap.effect) else gap.effect}
            for gap in self.result.gaps
        ]
        sides = {"artefact": self.artefact.to_record(), "reference": self.reference.to_record()}
        more = {"reference": self.reference.name, "measured": self.measured}
        return self.result.to_record() | more | {"sides": sides, "gaps": gaps}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "ResistanceRatio":
        gaps = tuple(
            Gap(**gap | {"effect": math.nan if gap["effect"] is None else gap["effect"]})
            for gap in record["gaps"]
        )
        sides = (RatioSide.from_record(record["sides"][key]) for key in ("artefact", "reference"))
        result = Result.from_record({**record, "gaps": gaps})
        return cls(next(sides), next(sides), result, record["measured"])
