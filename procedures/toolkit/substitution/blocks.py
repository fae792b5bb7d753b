"""The ratio from blocks of S X X S, in which the tare, the gain and their drift cancel."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import Budget, UncertainNumber, within
from ....analysis.fields import Uncertain
from ....analysis.type_a import Floats, Mean, mean_of_cycles
from ....recording.session import Column, Table

SIDE = Column("side", "", "+1 with the resistor in place, −1 with the reference", "integer")
SIDES = (-1, +1, +1, -1)
FEWEST_BLOCKS = 4
_HIGHEST_POWER = 4
# No polynomial follows a real drift exactly, so this part of the correction stays in doubt.
_DOUBTFUL_SHARE = 0.5


def is_whole(block: Table) -> bool:
    """It has the reference on both sides of the resistor."""
    return int(np.count_nonzero(np.diff(block["side"]))) == 2 and len(block) >= len(SIDES)


@dataclass(frozen=True)
class Substitution:
    """The blocks of one comparison. All logarithms are natural ones."""

    ratios: Floats
    """Of each block, with the tare's curvature taken out."""
    mean: Mean
    curvature: float
    """What that curvature had added to their logarithms, on average."""

    @classmethod
    def of(cls, time: Floats, side: Floats, block: Floats, logs: Floats) -> "Substitution":
        """`logs` are the logarithms of each reading over any constant."""
        rows = [block == number for number in np.unique(block)]

        def steps(values: Floats) -> Floats:
            return np.array([line_and_step(time[r], side[r], values[r])[2] for r in rows])

        # A line in time leaves the same error of a curved tare in every block, so no scatter
        # shows it. The course of the tare through all blocks does.
        scaled = 2 * (time - time.mean()) / np.ptp(time)
        powers = np.vander(scaled, min(len(rows), _HIGHEST_POWER) + 1)
        terms = np.linalg.lstsq(np.column_stack((powers, side)), logs, rcond=None)[0]
        left = steps(np.asarray(powers @ terms[:-1], dtype=float))
        ratios = np.exp(steps(logs) - left)
        return cls(ratios, mean_of_cycles(ratios), float(left.mean()))

    def ratio(self, budget: Budget, name: str) -> UncertainNumber:
        """`name` is that of the type A line."""
        mean = budget.type_a(name, self.mean.estimate, "Ω/Ω", "Take more cycles.")
        doubt = within(_DOUBTFUL_SHARE * self.curvature)
        remedy = "Let the instruments warm up for longer, or shorten each visit."
        line = name.replace("scatter", "curvature of the drift", 1) if "scatter" in name else ""
        return mean * (1 + budget.type_b(line or f"{name}: curvature", doubt, remedy=remedy))


def line_and_step(time: Floats, side: Floats, values: Floats) -> Floats:
    """The level at the mean time, its slope, and the step from the reference to the resistor."""
    design = np.column_stack((np.ones(len(time)), time - time.mean(), side / 2))
    return np.asarray(np.linalg.lstsq(design, values, rcond=None)[0], dtype=float)


def bend_between(one: float, other: float, span: float, limit: float) -> Uncertain:
    """How a meter's `limit` of linearity, a part of its range, acts between two near readings.

    A scale is taken to need a tenth of its range to depart by the whole limit.
    """
    return within(limit * min(10 * abs(one - other), math.sqrt(2) * span))
