"""A linear fit whose terms have names, and the coefficients that come of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..fields import Uncertain
from ..result import Result
from ..type_a import Floats

ALPHA, BETA, HYSTERESIS = "temperature coefficient", "second temperature coefficient", "hysteresis"
BY_POWER, BY_VOLTAGE = "power coefficient", "voltage coefficient"
COEFFICIENT_UNITS = {
    ALPHA: "Ω/Ω/K",
    BETA: "Ω/Ω/K²",
    HYSTERESIS: "",
    BY_POWER: "Ω/Ω/W",
    BY_VOLTAGE: "Ω/Ω/V",
}
ZENER_UNITS = {
    "thermistor coefficient": "V/Ω",
    "pressure coefficient": "V/Pa",
    "humidity coefficient": "V/%",
}
DRIFT, LEVEL = "drift", "level"
_SINGULAR = 1e-7


class UndeterminedError(ValueError):
    """The points cannot tell the terms apart."""


@dataclass(frozen=True)
class Fit:
    """By unweighted least squares. Each term is a weighted sum of the points."""

    columns: Mapping[str, Floats]
    weights: Mapping[str, Floats]
    points: Floats

    @classmethod
    def of(cls, columns: Mapping[str, Floats], points: Floats) -> "Fit":
        """A constant level is fitted beside the `columns`."""
        columns = {LEVEL: np.ones(len(points)), **columns}
        design = np.column_stack(list(columns.values()))
        sizes = np.linalg.norm(design, axis=0)
        if not sizes.all() or np.linalg.matrix_rank(design / sizes, _SINGULAR) < len(columns):
            raise UndeterminedError(f"{len(points)} such points do not give {len(columns)} terms.")
        weights = np.linalg.pinv(design / sizes) / sizes[:, None]
        return cls(columns, dict(zip(columns, weights, strict=True)), points)

    def __getitem__(self, term: str) -> float:
        return float(self.weights[term] @ self.points)

    @property
    def dof(self) -> int:
        return len(self.points) - len(self.columns)

    @property
    def residuals(self) -> Floats:
        return self.points - sum(self[term] * column for term, column in self.columns.items())

    @property
    def deviation(self) -> float:
        """Of a point from the fit. NaN if the fit goes through them all."""
        return math.hypot(*self.residuals) / math.sqrt(self.dof) if self.dof else math.nan

    def covariance(self, one: str, other: str) -> float:
        """For independent points whose variance is 1."""
        return float(self.weights[one] @ self.weights[other])

    def point_error(self, within: Uncertain) -> Uncertain:
        """The standard uncertainty of one point, given that by its own readings.

        What wanders between the points shows only in the residuals, which have few degrees of
        freedom. So the larger of the two holds.
        """
        if not self.dof:
            return within
        if self.deviation >= within.u:
            return Uncertain(value=0.0, u=self.deviation, dof=self.dof)
        return Uncertain(value=0.0, u=within.u, dof=within.dof)


def moved(alpha: float, beta: float, kelvins: float) -> float:
    """α about a temperature that is so much higher."""
    return alpha + 2 * beta * kelvins


def turning_point(alpha: float, beta: float, about: float) -> float:
    """The temperature at which the slope is zero; NaN for a straight line."""
    return about - alpha / (2 * beta) if beta else math.nan


def correlation(one: Result, other: Result, of_scatter: float) -> float:
    """Of two results of one fit. Their type B lines are the same inputs, in the same order."""
    covariance = 0.0
    for first, second in zip(one.budget, other.budget, strict=True):
        product = first.sensitivity * first.u * second.sensitivity * second.u
        covariance += product * (of_scatter if first.evaluation == "A" else 1.0)
    return max(-1.0, min(1.0, covariance / (one.u * other.u))) if one.u and other.u else 0.0
