"""What a scale is fitted to: ratios from any source, and the origins that they lead back to."""

import unicodedata
from dataclasses import dataclass

from ..josephson import ELEMENTARY_CHARGE, PLANCK
from ..ratio import RatioSide
from ..result import BudgetLine, Gap

QHR = RatioSide("QHR", PLANCK / (2 * ELEMENTARY_CHARGE**2))
OHM = RatioSide("Ω", 1.0)
"""A certified value is a ratio to the unit."""


@dataclass(frozen=True)
class Link:
    artefact: RatioSide
    reference: RatioSide
    value: float
    lines: tuple[BudgetLine, ...]
    time: float | None
    """In Unix seconds. Without one, it holds on any day."""
    source: str
    """Where a person finds it."""
    key: str
    """Names the run or the row, wherever its file is kept."""
    method: str = ""
    """Equal for runs that were made alike. Empty for what was typed."""
    gaps: tuple[Gap, ...] = ()
    flags: tuple[str, ...] = ()
    simulated: bool = False

    @property
    def name(self) -> str:
        if self.reference is OHM:
            return f"{self.artefact.name} as certified"
        return f"{self.artefact.name} / {self.reference.name}"


def exact_standard(name: str) -> RatioSide | None:
    return {"qhr": QHR, folded("Ω"): OHM, "ohm": OHM}.get(folded(name))


def likeness(name: str) -> str:
    """Equal for names that a slip of the hand may have made of one."""
    return folded(name).replace(" ", "").strip(".,;:'\"*")


def folded(name: str) -> str:
    """As names compare that people type."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
