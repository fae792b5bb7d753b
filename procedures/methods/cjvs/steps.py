"""The step that the array was on at each reading, and the readings that a jump has spoilt."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....analysis.type_a import Floats
from ....recording.session import Table

_ROBUST_DEVIATIONS = 5.0
# Where most readings have the same last digit, their median deviation is zero.
_LEAST_SCATTER = 1e-9


@dataclass(frozen=True)
class Steps:
    """An entry for each row."""

    numbers: NDArray[np.int64]
    excess: Floats
    """N·s + D − p·V_e: what the standard and the offset add to the estimate."""
    is_spoilt: NDArray[np.bool_]
    follows_spoilt: NDArray[np.bool_]
    jumps: int

    @property
    def is_sound(self) -> NDArray[np.bool_]:
        return ~(self.is_spoilt | self.follows_spoilt)


@dataclass(frozen=True)
class PolarityFit:
    excess: float
    u: float
    """From the residuals alone, so that it knows nothing of 1/f noise."""
    offset: float
    """At the first reading."""
    drift: float
    residual: float
    dof: int


def step_numbers(
    polarity: Floats, volts: Floats, estimate: float, step: float
) -> NDArray[np.int64]:
    """N = round((p·V_e − D)/s), for the detector's readings D.

    Where that quotient is near a half, noise would round some readings up and some down. So all
    those of one polarity are rounded the way that their mean is.
    """
    turns = (polarity * estimate - volts) / step
    for sign in (+1, -1):
        side = polarity == sign
        turns[side] -= np.angle(np.exp(2j * np.pi * turns[side]).sum()) / (2 * np.pi)
    return np.rint(turns).astype(np.int64)


def find_steps(rows: Table, volts: Floats, estimate: float, step: float) -> Steps:
    """`volts` are the rows' readings, corrected for the detector's gain."""
    numbers = step_numbers(rows["polarity"], volts, estimate, step)
    excess = (numbers * step - rows["polarity"] * estimate) + volts
    new_set = (np.diff(rows["block"]) != 0) | (np.diff(rows["set"]) != 0)
    sets = np.split(excess, np.flatnonzero(new_set) + 1)
    departures = np.concatenate([one - np.median(one) for one in sets])
    # One set is too short to tell its own scatter.
    is_spoilt = np.abs(departures) > _ROBUST_DEVIATIONS * robust_scatter(departures)
    is_unbroken = (np.diff(rows["block"]) == 0) & (np.diff(rows["steering"]) == 0)
    follows = np.concatenate(([False], is_spoilt[:-1] & is_unbroken)) & ~is_spoilt
    stays = np.split(np.arange(len(rows)), np.flatnonzero(~is_unbroken) + 1)
    jumps = sum(_jumps(numbers[stay], is_spoilt[stay]) for stay in stays)
    return Steps(numbers, excess, is_spoilt, follows, jumps)


def robust_scatter(departures: Floats) -> float:
    """A standard deviation that wild values do not enlarge, from departures from medians."""
    sizes = np.abs(departures[departures != 0])
    return max(1.4826 * float(np.median(sizes)) if len(sizes) else 0.0, _LEAST_SCATTER)


def fit_polarities(seconds: Floats, polarity: Floats, excess: Floats) -> PolarityFit:
    """Y − p·V_e = p·(V_Z − V_e) + V₀ + m·t, by least squares."""
    design = np.column_stack((polarity, np.ones(len(excess)), seconds - seconds[0]))
    inverse = np.linalg.pinv(design)
    solution, dof = inverse @ excess, len(excess) - 3
    residual = float(np.sqrt(np.sum((excess - design @ solution) ** 2) / dof))
    value, offset, drift = solution.tolist()
    u = residual * float(np.linalg.norm(inverse[0]))
    return PolarityFit(value, u, offset, drift, residual, dof)


def _jumps(numbers: NDArray[np.int64], is_spoilt: NDArray[np.bool_]) -> int:
    """Between two steerings. A jump in the first or last reading shows only as a spoilt one."""
    return int(np.count_nonzero(np.diff(numbers[~is_spoilt])) + is_spoilt[0] + is_spoilt[-1])
