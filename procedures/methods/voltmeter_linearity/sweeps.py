"""From one range's readings to each sweep's error at each level, and the doubts that they raise."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.budget import coverage_factor
from ....analysis.fields import Uncertain
from ....analysis.josephson import array_voltage
from ....analysis.linearity import Sweeps
from ....analysis.quantities import format_quantity
from ....analysis.type_a import Floats
from ....recording.session import Table
from ...toolkit.selection import blocks_of
from .settings import Setup
from .staircase import Staircase

_CONFIDENCE = 0.9999
# Of one junction's voltage. A sub-array that lacks one has lost all of it.
_MOST_OF_A_JUNCTION = 0.6


@dataclass(frozen=True)
class Swept:
    """One range's complete sweeps."""

    stairs: Staircase
    rows: Table
    sweeps: Sweeps
    times: Floats
    """The middle of each sweep."""
    drift: float
    """Of the offset, in V/s."""

    @classmethod
    def of(cls, stairs: Staircase, rows: Table) -> "Swept":
        blocks = list(blocks_of(rows).values())
        errors, drifts = zip(*map(_errors, blocks), strict=True)
        levels = _by_level(blocks[0], blocks[0]["array"])
        times = np.array([block["time"].mean() for block in blocks])
        sweeps = Sweeps(levels, np.array(errors), _white(rows, len(blocks) * len(levels)))
        return cls(stairs, rows, sweeps, times, float(np.mean(drifts)))


def is_whole(block: Table) -> bool:
    """Every visit has a reading."""
    return len(np.unique(block["set"])) == 2 * (int(block["level"].max()) + 1)


def _by_level(block: Table, values: Floats) -> Floats:
    return np.bincount(block["level"], values) / np.bincount(block["level"])


def _white(rows: Table, means: int) -> Uncertain | None:
    """Of each of so many means of the readings, from their changes within a visit."""
    steps = np.diff(rows["reading"])[np.diff(rows["set"]) == 0]
    if not len(steps):
        return None
    u = math.sqrt(float(np.mean(steps**2)) / 2 * means / len(rows))
    return Uncertain(value=0.0, u=u, dof=max(2 * len(steps) / 3, 1))


def _errors(block: Table) -> tuple[Floats, float]:
    """The drift comes from the two visits to each level, so that no bend can pass for one."""
    errors, time = block["reading"] - block["array"], block["elapsed"] - block["elapsed"].mean()
    means, moments = _by_level(block, errors), _by_level(block, time)
    apart = time - moments[block["level"]]
    drift = float(apart @ (errors - means[block["level"]]) / (apart @ apart))
    return means - drift * moments, drift


def settling_flags(swept: Swept, setup: Setup) -> list[str]:
    """A meter that lags goes on moving in the direction of each step."""
    rows = swept.rows
    firsts = np.flatnonzero(np.diff(rows["set"], prepend=-1))
    lasts = np.append(firsts[1:], len(rows)) - 1
    ways = np.sign(np.diff(rows["level"][firsts], prepend=0)) * (rows["set"][firsts] > 0)
    creeps = ((rows["reading"][lasts] - rows["reading"][firsts]) * ways)[ways != 0]
    u = float(creeps.std(ddof=1)) / math.sqrt(len(creeps))
    if creeps.mean() <= coverage_factor(len(creeps) - 1, _CONFIDENCE) * u:
        return []
    return [
        f"On the {swept.stairs.name}, the readings of {setup.meter.name} went on moving by "
        f"{format_quantity(float(creeps.mean()), 'V', 2)} after each step. Lengthen settling."
    ]


def junction_flags(swept: Swept, setup: Setup) -> list[str]:
    """A shorted junction leaves every step flat, and would pass for an error of the meter."""
    stairs, errors = swept.stairs, swept.sweeps.mean
    x, junction = swept.sweeps.levels / stairs.span, array_voltage(1, stairs.hertz)
    suspects = []
    for number, steps in enumerate(np.array([state.steps for state in stairs.states]).T, 1):
        design = np.column_stack((np.ones(len(x)), x, steps))
        terms, squares, rank, _ = np.linalg.lstsq(design, errors, rcond=None)
        if rank == 3 and abs(terms[2]) > _MOST_OF_A_JUNCTION * junction:
            dof = len(x) - 3
            u = math.sqrt(squares[0] / dof * np.linalg.inv(design.T @ design)[2, 2])
            if abs(terms[2]) > coverage_factor(dof, 0.999) * u:
                suspects.append((float(squares[0]), number, abs(terms[2]) / junction))
    if not suspects:
        return []
    least, _, count = min(suspects)
    # Sub-arrays that are always on together cannot be told apart.
    names = " or ".join(str(number) for squares, number, _ in suspects if squares <= 2 * least)
    return [
        f"On the {stairs.name}, the error jumps by {count:.1f} times one junction's voltage "
        f"wherever sub-array {names} of {setup.array.name} is on. Check its count of junctions."
    ]
