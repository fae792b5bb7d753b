"""What the tree's methods take, and what they give."""

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..entries import Floats

COVERAGE = 0.95
SEED = 20_210_126


class UnsuitableError(InputError):
    """The method cannot be used on these results."""


@dataclass(frozen=True)
class Settings:
    """A test answers no where its p is below its level."""

    homogeneity: float = 0.10
    symmetry: float = 0.01
    normality: float = 0.05
    tau_scale: float | None = None
    """The scale of τ's prior, in place of the values' median absolute deviation."""


DEFAULT_SETTINGS = Settings()


@dataclass(frozen=True, eq=False)
class Sample:
    """Independent results. Only those `inside` enter the tests, the priors and the fit."""

    x: Floats
    u: Floats
    dof: Floats
    inside: NDArray[np.bool_]

    @property
    def members(self) -> tuple[Floats, Floats, Floats]:
        return self.x[self.inside], self.u[self.inside], self.dof[self.inside]


@dataclass(frozen=True)
class Spread:
    u: float
    U: float
    """The half-width that holds 95 %."""

    @classmethod
    def normal(cls, u: float) -> "Spread":
        return cls(u, u * NormalDist().inv_cdf((1 + COVERAGE) / 2))

    def times(self, factor: float) -> "Spread":
        return Spread(self.u * factor, self.U * factor)


@dataclass(frozen=True)
class Consensus:
    value: float
    spread: Spread
    with_dark: tuple[Spread, ...]
    """Of each result's degree of equivalence, recognising the dark uncertainty τ."""
    without_dark: tuple[Spread, ...]
    tau: float | None = None
    tau_interval: tuple[float, float] | None = None
    location: tuple[float, float] | None = None
    """The skew model's μ, with its standard uncertainty."""
    bootstrap: Spread | None = None
    """Of the adaptive weighted average, beside the `spread` that its formula gives."""


@dataclass(frozen=True)
class Answer:
    question: str
    """homogeneous, symmetric or gaussian."""
    statistic: float
    p: float
    level: float

    @property
    def yes(self) -> bool:
        return self.p >= self.level


@dataclass(frozen=True)
class Way:
    homogeneous: Answer
    symmetric: Answer
    gaussian: Answer

    @property
    def answers(self) -> tuple[Answer, ...]:
        return self.homogeneous, self.symmetric, self.gaussian

    @property
    def asked(self) -> tuple[Answer, ...]:
        """The two or three answers that lead to the leaf."""
        if self.homogeneous.yes:
            return self.homogeneous, self.gaussian
        return self.answers if self.symmetric.yes else self.answers[:2]

    @property
    def leaf(self) -> str:
        if self.homogeneous.yes:
            return "dersimonian-laird" if self.gaussian.yes else "weighted-median"
        if not self.symmetric.yes:
            return "hierarchical-skew"
        return "hierarchical-gauss" if self.gaussian.yes else "hierarchical-laplace"


@dataclass(frozen=True)
class Findings:
    """In the results' own unit and order."""

    leaf: str
    """The method that was used, whether the tree or the user chose it."""
    way: Way | None
    """Two results are too few for the tests."""
    consensus: Consensus
    cautions: tuple[str, ...]
    settings: Settings = field(repr=False)
