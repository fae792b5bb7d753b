"""The results that enter a comparison, and their covariance."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggest
from ..repeats import Origin

Floats = NDArray[np.float64]
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Amount:
    """A value, and the signed part of its uncertainty that comes from each independent error."""

    value: float
    parts: Mapping[str, float] = field(default_factory=dict)

    @property
    def u(self) -> float:
        return math.hypot(*self.parts.values())

    def __add__(self, other: "Amount") -> "Amount":
        return weighted_sum((1, 1), (self, other))

    def __sub__(self, other: "Amount") -> "Amount":
        return weighted_sum((1, -1), (self, other))

    def __mul__(self, factor: float) -> "Amount":
        return weighted_sum((factor,), (self,))


def weighted_sum(weights: Iterable[float], amounts: Iterable[Amount]) -> Amount:
    terms: list[float] = []
    parts: dict[str, float] = {}
    for weight, amount in zip(map(float, weights), amounts, strict=True):
        terms.append(weight * amount.value)
        for name, part in amount.parts.items():
            parts[name] = parts.get(name, 0.0) + weight * part
    return Amount(math.fsum(terms), parts)


@dataclass(frozen=True)
class Entry:
    lab: str
    value: float
    u: float
    unit: str = ""
    point: str = ""
    in_reference: bool = True
    shared: Mapping[str, float] = field(default_factory=dict)
    """The signed part of `u` that comes from each error that other entries may have too."""
    source: str = ""
    """Where the entry was read. It serves messages, and tells entries apart."""
    reason: str = ""
    """Why it was decided to leave it out of the reference, or to keep it in."""
    repeat_of: str = ""
    """The laboratory's own name, where `lab` has been changed to tell its results apart."""
    represents: bool = True
    """False for a later visit, which enters the reference but does not stand for its laboratory."""
    artefact: str = ""
    date: float | None = None
    """In Unix seconds."""
    dof: float = math.inf
    conditions: Mapping[str, Amount] = field(default_factory=dict)
    """By the keys of `Measurand.conditions`."""
    itemised: bool = False
    """All of `u` that is not in `shared` is known to be repeatability."""
    from_session: bool = False
    origin: Origin | None = None
    """Of a result that is one run's."""
    nominal: float | None = None
    """What `value` is a deviation from, in its own unit."""
    uncoded: str = ""
    """The laboratory's name, where `participant` is a code. No output may show it."""

    @property
    def participant(self) -> str:
        return self.repeat_of or self.lab

    @property
    def own_name(self) -> str:
        """`lab`, as it would read without a code."""
        return self.lab.replace(self.participant, self.uncoded, 1) if self.uncoded else self.lab

    @property
    def kept(self) -> bool:
        """In the reference by decision: no test may drop it."""
        return self.in_reference and bool(self.reason)

    @property
    def own_u(self) -> float:
        return math.sqrt(max(self.u**2 - sum(part**2 for part in self.shared.values()), 0.0))

    def is_of(self, lab: str) -> bool:
        names = (self.lab, self.participant, self.own_name, self.uncoded or self.lab)
        return lab.casefold() in map(str.casefold, names)

    def amount(self, group: str = "") -> Amount:
        """Entries of one `group` are fully correlated, unless their uncertainty is itemised."""
        name = group if group and not self.itemised else self.source or self.lab
        return Amount(self.value, {**self.shared, name: self.own_u})

    def with_amount(self, amount: Amount) -> "Entry":
        return replace(self, value=amount.value, u=amount.u, shared=amount.parts)

    def renamed(self, lab: str) -> "Entry":
        return replace(self, lab=lab, repeat_of=self.participant)


@dataclass(frozen=True)
class Decision:
    """Leaves a laboratory out of the reference value, or keeps it in whatever a test says."""

    lab: str
    reason: str
    include: bool = False
    point: str = ""
    """Empty for every point."""


def decide(entries: Sequence[Entry], decisions: Iterable[Decision]) -> list[Entry]:
    """The entries, with each decision applied in turn."""
    decided = list(entries)
    for decision in decisions:
        if not decision.reason.strip():
            raise InputError(f"The decision on {decision.lab} has no reason. The report needs one.")
        at_point = [i for i, entry in enumerate(entries) if decision.point in ("", entry.point)]
        if not at_point:
            hint = suggest(decision.point, {entry.point for entry in entries} - {""})
            raise InputError(f"A decision names the unknown point '{decision.point}'. {hint}")
        hits = [i for i in at_point if entries[i].is_of(decision.lab)]
        if not hits:
            hint = suggest(decision.lab, {entries[i].lab for i in at_point})
            raise InputError(
                f"A decision names '{decision.lab}', which has no result"
                f"{at(decision.point)}. {hint}"
            )
        for i in hits:
            reason = decision.reason.strip()
            decided[i] = replace(entries[i], in_reference=decision.include, reason=reason)
    return decided


def covariance_of_amounts(amounts: Sequence[Amount]) -> Floats:
    names = sorted({name for amount in amounts for name in amount.parts})
    columns = {name: column for column, name in enumerate(names)}
    parts = np.zeros((len(amounts), len(names)))
    for row, amount in zip(parts, amounts, strict=True):
        row[[columns[name] for name in amount.parts]] = list(amount.parts.values())
    return parts @ parts.T


def covariance_of(entries: Sequence[Entry]) -> Floats:
    covariance = covariance_of_amounts([Amount(entry.value, entry.shared) for entry in entries])
    np.fill_diagonal(covariance, [entry.u**2 for entry in entries])
    return covariance


def grouped(entries: Iterable[Entry], key: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups: dict[Key, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return groups


def at(point: str) -> str:
    """For messages."""
    return f" at '{point}'" if point else ""
