"""The errors of the measurements of travelling artefacts, each by the name of its cause."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError
from ..corrections import Standards
from ..entries import Amount, Entry, at, grouped
from ..study.plan import Traceability
from ..units import Quantity, difference_in
from .common import FEWEST_FOR_A_LINE, Line

_SYSTEMATIC = ": systematic"
_ROUNDING = 1e-9
NEGLIGIBLE = 1e-4
"""Of u. An independent part is never less, so that every covariance has an inverse."""


@dataclass(frozen=True)
class Errors:
    """Of one measurement."""

    entry: Entry
    independent: float
    """Repeatability, instability and transport."""
    systematic: dict[str, float]
    """The laboratory's own."""
    common: dict[str, float]
    """Of corrections and of traceability."""
    unsplit: bool
    """What counts as systematic holds a repeatability of unknown size."""
    u_systematic: float
    """As stated, with the traceability. The whole u, if that is all that is stated."""
    traced: tuple[str, ...]
    """The names in `common` that are of traceability."""

    @property
    def of_laboratory(self) -> set[str]:
        return {*self.systematic, *self.traced}

    def amount(self, repeatability: float = 0.0) -> Amount:
        """`repeatability` is its share of the variance that is unsplit."""
        share = repeatability if self.unsplit else 0.0
        own = math.hypot(self.independent, math.sqrt(share) * math.hypot(*self.systematic.values()))
        parts = {name: part * math.sqrt(1 - share) for name, part in self.systematic.items()}
        parts[self.entry.source] = max(own, NEGLIGIBLE * self.entry.u)
        return Amount(self.entry.value, parts | self.common)


def instabilities(
    measurements: Sequence[Entry], standards: Standards, history: Sequence[Entry]
) -> dict[str, float | None]:
    """Of each artefact: as given, or else the scatter of the pilot's history about its own line."""
    found: dict[str, float | None] = {}
    for artefact, (first, *_) in grouped(measurements, lambda entry: entry.artefact).items():
        own = [earlier for earlier in history if earlier.artefact == artefact]
        if given := standards.of(first).instability:
            found[artefact] = difference_in(first.unit, given, first)
        elif 0 < len(own) < FEWEST_FOR_A_LINE:
            raise InputError(
                f"{own[0].source}: the history of '{artefact}' needs {FEWEST_FOR_A_LINE} "
                f"results to show a scatter about a line, and has {len(own)}."
            )
        else:
            found[artefact] = math.sqrt(Line.through(own).residual_variance()) if own else None
    return found


def unknown_instabilities(found: dict[str, float | None], point: str) -> tuple[str, ...]:
    return tuple(
        f"The instability of {artefact or 'the artefact'}{at(point)} is not known, and is taken "
        "as zero. Give u_instability in the standards, or a history."
        for artefact, u in found.items()
        if u is None
    )


def with_only_totals(measurements: Sequence[Entry]) -> list[str]:
    """The laboratories for which it matters whether their totals are read as correlated."""
    totals = grouped((e for e in measurements if not e.itemised), lambda e: e.participant)
    return [lab for lab, own in totals.items() if len(own) > 1]


def errors_of(
    measurements: Sequence[Entry],
    instability: dict[str, float | None],
    correlated: bool,
    transport: Quantity | None = None,
    traceability: Sequence[Traceability] = (),
) -> list[Errors]:
    found = []
    for entry in measurements:
        moved = difference_in(entry.unit, transport, entry) if transport else 0.0
        further = math.hypot(instability[entry.artefact] or 0.0, moved)
        found.append(_errors(entry, further, correlated, traceability))
    return found


def _errors(
    entry: Entry, further: float, correlated: bool, traceability: Sequence[Traceability]
) -> Errors:
    systematic = {
        name: part
        for name, part in entry.shared.items()
        if name.endswith(_SYSTEMATIC) or entry.from_session
    }
    common = {name: part for name, part in entry.shared.items() if name not in systematic}
    traced = {
        shared.u.source: difference_in(entry.unit, shared.u, entry)
        for shared in traceability
        if any(map(entry.is_of, shared.labs))
    }
    stated = math.hypot(*systematic.values()) if entry.itemised else entry.own_u
    borrowed = math.hypot(*traced.values())
    if borrowed > stated * (1 + _ROUNDING):
        raise InputError(
            f"{next(iter(traced))}: {borrowed:.3g} {entry.unit} is more than the "
            f"{'systematic ' * entry.itemised}uncertainty of {entry.participant}, {stated:.3g} "
            f"{entry.unit} ({entry.source}). It is a part of that, and is not added to it."
        )
    left = math.sqrt(max(1 - (borrowed / stated) ** 2, 0.0)) if borrowed else 1.0
    if entry.itemised:
        systematic = {name: part * left for name, part in systematic.items()}
        independent = math.hypot(entry.own_u, further)
        unsplit = independent < NEGLIGIBLE * entry.u
    elif correlated:
        systematic = {entry.participant + _SYSTEMATIC: stated * left}
        independent, unsplit = further, True
    else:
        independent, unsplit = math.hypot(stated * left, further), False
    return Errors(entry, independent, systematic, common | traced, unsplit, stated, tuple(traced))
