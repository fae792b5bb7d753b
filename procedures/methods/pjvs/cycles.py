"""Each cycle's null, and how well their mean is known in spite of the standard's 1/f noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....analysis.fields import Uncertain
from ....analysis.type_a import Mean, allan_deviation, mean_of_cycles
from ....recording.session import Table


@dataclass(frozen=True)
class Cycle:
    time: float
    elapsed: float
    array: float
    null: float
    """The standard minus the array."""
    offset: float
    halves: tuple[float, float]
    """The null from the first two sets, and from the last two."""
    white: float
    """The variance of a half, if the noise from reading to reading is all white."""


def fit_cycle(block: Table) -> Cycle:
    elapsed, sets, volts = block["elapsed"], block["set"], block["difference"]
    design = np.column_stack((block["polarity"], np.ones(len(sets)), elapsed - elapsed.mean()))
    null, offset, _ = np.linalg.lstsq(design, volts, rcond=None)[0].tolist()
    counts = np.bincount(sets)
    signed = np.bincount(sets, block["polarity"] * volts) / counts
    halves = (float(signed[:2].mean()), float(signed[2:].mean()))
    steps = np.diff(volts)[np.diff(sets) == 0]
    white = float(np.mean(steps**2) / 2 * np.mean(1 / counts) / 2)
    times = float(block["time"].mean()), float(elapsed.mean())
    return Cycle(*times, abs(float(block["array"][0])), null, offset, halves, white)


def scatter_of(
    cycles: list[Cycle], array: float, readings: int, known_floor: float
) -> tuple[Mean, float]:
    """The cycles' mean excess over `array`, and the 1/f floor that they show, or 0.

    Of the Allan variance only the white part averages down. The rest is the standard's 1/f floor.
    It is the same at every averaging time, and half cycles show it with the least doubt. A run
    can still be quiet by chance, so a floor that is known beforehand is never undercut.
    """
    plain = mean_of_cycles(np.array([cycle.array - array + cycle.null for cycle in cycles]))
    halves = [cycle.array - array + half for cycle in cycles for half in cycle.halves]
    allan, white = allan_deviation(halves, 1) ** 2, float(np.mean([c.white for c in cycles]))
    count = len(halves)
    dof = 2 * (count - 1) ** 2 / (3 * count - 4)
    # Successive readings differ by the floor too, so `white` holds a small share of it.
    excess = (allan - white) / (1 - 1 / (2 * readings))
    shown = excess if allan >= white * (1 + math.sqrt(2 / dof)) else 0.0
    floor = max(shown, known_floor**2)
    variance = floor + max(allan - shown, 0.0) / count
    if not floor or variance <= plain.estimate.u**2:
        return plain, math.sqrt(shown)
    dof = max(1.0, dof * (variance / max(allan, variance)) ** 2)
    estimate = Uncertain(value=plain.estimate.value, u=math.sqrt(variance), dof=dof)
    gain = estimate.u / plain.estimate.u if plain.estimate.u else 1.0
    return replace(plain, estimate=estimate, enlargement=plain.enlargement * gain), math.sqrt(shown)
