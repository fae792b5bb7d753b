"""What the designs share: lines, differences, and results that stand for measurements."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError, suggest
from ...quantities import YEAR
from ..chi_square import p_value
from ..core import Fit, PointEvaluation
from ..entries import Amount, Entry, Floats, at, grouped
from ..linking import Link

FEWEST_FOR_A_LINE = 3


@dataclass(frozen=True)
class Difference:
    """A laboratory's value of one artefact, beside what it is compared with."""

    lab: str
    artefact: str
    date: float | None
    unit: str
    own: Amount
    against: Amount
    d: Amount
    """In the unit of the results."""


@dataclass(frozen=True)
class Trace:
    """An artefact's measurements over time, and the line through them, if one is used."""

    measurements: tuple[Entry, ...]
    line: "Line | None"


@dataclass(frozen=True)
class Jump:
    """The size of a step in an artefact."""

    date: float
    value: float
    u: float
    reason: str = ""


@dataclass(frozen=True)
class Drift:
    """An artefact's line: its value on `date`, and its slope per year."""

    artefact: str
    date: float
    value: float
    u: float
    slope: float
    u_slope: float
    steps: tuple[Jump, ...] = ()

    def at(self, date: float) -> float:
        steps = (s.value * ((date >= s.date) - (self.date >= s.date)) for s in self.steps)
        return self.value + self.slope * (date - self.date) / YEAR + math.fsum(steps)


@dataclass(frozen=True)
class Test:
    chi2: float
    dof: int

    @property
    def p(self) -> float:
        return p_value(self.chi2, self.dof) if self.dof else 1.0

    def beyond(self, wider: "Test") -> "Test":
        """The test of the parameters that a wider model has, and this one lacks."""
        dof = self.dof - wider.dof
        return Test(max(self.chi2 - wider.chi2, 0.0) if dof else 0.0, dof)


@dataclass(frozen=True)
class Residual:
    """What the model leaves of a measurement. Zero, if the model must go through it."""

    entry: Entry
    value: float
    u: float

    @property
    def normalised(self) -> float:
        return self.value / self.u if self.u else 0.0


@dataclass(frozen=True)
class JointFit:
    """The tests of a joint fit. One that has no degree of freedom is None."""

    drift: Test | None
    """Of the lines and steps, whatever the laboratories' biases."""
    without_biases: Test
    """Of the lines and of the laboratories in the reference together."""
    link: Test | None
    """Of the linking laboratories' agreement."""
    residuals: tuple[Residual, ...]


@dataclass(frozen=True)
class Reduced:
    entries: tuple[Entry, ...]
    differences: tuple[Difference, ...] = ()
    traces: tuple[Trace, ...] = ()
    notes: tuple[str, ...] = ()
    full_covariance: Floats | None = field(default=None, compare=False)
    """Of the entries, where the published form leaves correlations out."""
    remarks: tuple[str, ...] = ()
    drifts: tuple[Drift, ...] = ()
    link: Link | None = None
    """Where the design has its own way to link."""
    joint: JointFit | None = None
    fit: Fit | None = field(default=None, compare=False)
    conclude: "Callable[[PointEvaluation, Sequence[Entry]], Reduced] | None" = field(
        default=None, compare=False
    )
    """Gives what depends on the reference value, and on the key comparison's results."""


@dataclass(frozen=True)
class Line:
    """A straight line by least squares."""

    dates: tuple[float, ...]
    values: tuple[float, ...]
    weights: tuple[float, ...]

    @classmethod
    def through(cls, entries: Sequence[Entry], weighted: bool = False) -> "Line":
        weights = tuple(entry.u**-2 if weighted else 1.0 for entry in entries)
        return cls(tuple(map(date_of, entries)), tuple(e.value for e in entries), weights)

    def shares(self, date: float) -> Floats:
        """What each measurement contributes to the line's value at `date`."""
        w, t = np.array(self.weights) / sum(self.weights), np.array(self.dates) - self.dates[0]
        centre = w @ t
        spread = w @ (t - centre) ** 2
        return w * (1 + (date - self.dates[0] - centre) * (t - centre) / spread) if spread else w

    def at(self, date: float) -> float:
        return self.values[0] + float(self.shares(date) @ (np.array(self.values) - self.values[0]))

    def residual_variance(self) -> float:
        """The weighted squares of the residuals, over their degrees of freedom."""
        points = zip(self.dates, self.values, self.weights, strict=True)
        squares = math.fsum(w * (value - self.at(date)) ** 2 for date, value, w in points)
        return squares / (len(self.dates) - (2 if len(set(self.dates)) > 1 else 1))


def date_of(entry: Entry) -> float:
    if entry.date is None:
        raise InputError(f"{entry.source}: no date, and this design needs one. Fill in 'date'.")
    return entry.date


def mean_date(entries: Sequence[Entry]) -> float | None:
    if len(entries) == 1:
        return entries[0].date
    return math.fsum(map(date_of, entries)) / len(entries)


def check_repeats(entries: Sequence[Entry]) -> None:
    for first, *others in grouped(entries, lambda e: (e.participant, e.artefact, e.date)).values():
        if others:
            raise InputError(
                f"{others[0].source}: a duplicate: {first.participant} already has a result for "
                f"this artefact and date ({first.source}). Remove one, or add the time of day."
            )


def of_pilot(entries: Sequence[Entry], pilot: str) -> list[Entry]:
    found = [entry for entry in entries if entry.participant == pilot]
    if not found:
        hint = suggest(pilot, {entry.participant for entry in entries})
        raise InputError(
            f"{entries[0].source}: the pilot, {pilot}, has no result{at(entries[0].point)}. {hint}"
        )
    return found


def as_result(measurements: Sequence[Entry], amount: Amount) -> Entry:
    """One result that stands for a laboratory's measurements."""
    first = measurements[0]
    for other in measurements:
        if other.in_reference != first.in_reference:
            raise InputError(
                f"{other.source}: in_reference differs from {first.source}, but both make one "
                f"result of {first.lab}. Make them agree; remove a row that should not count."
            )
    artefact = first.artefact if len({entry.artefact for entry in measurements}) == 1 else ""
    dated = all(entry.date is not None for entry in measurements)
    date = mean_date(measurements) if dated else None
    plain = replace(first, artefact=artefact, date=date, conditions={}, dof=math.inf, origin=None)
    return plain.with_amount(amount)
