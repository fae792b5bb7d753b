"""Each cycle's null, and how well their mean is known in spite of the standard's 1/f noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....analysis.fields import Uncertain
from ....analysis.quantities import format_quantity
from ....analysis.type_a import Mean, allan_deviation, mean_of_cycles
from ....recording.session import Table
from ...equipment.zener import ZenerOutput, ZenerSpec

_CYCLES_TO_KNOW_THE_FLOOR = 16


@dataclass(frozen=True)
class ZenerCycle:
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


def fit_cycle(block: Table, variance: float | None = None) -> ZenerCycle:
    """Sets of one reading need the `variance` from reading to reading, which others show."""
    elapsed, sets, volts = block["elapsed"], block["set"], block["difference"]
    design = np.column_stack((block["polarity"], np.ones(len(sets)), elapsed - elapsed.mean()))
    null, offset, _ = np.linalg.lstsq(design, volts, rcond=None)[0].tolist()
    counts = np.bincount(sets)
    signed = np.bincount(sets, block["polarity"] * volts) / counts
    halves = (float(signed[:2].mean()), float(signed[2:].mean()))
    if variance is None:
        variance = float(np.mean(np.diff(volts)[np.diff(sets) == 0] ** 2) / 2)
    white = float(variance * np.mean(1 / counts) / 2)
    times = float(block["time"].mean()), float(elapsed.mean())
    return ZenerCycle(*times, abs(float(block["array"][0])), null, offset, halves, white)


def scatter_of(
    cycles: list[ZenerCycle], array: float, readings: int, known_floor: float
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


def floor_flags(cycles: int, standard: ZenerSpec, output: ZenerOutput) -> list[str]:
    if output.noise_floor is not None or cycles >= _CYCLES_TO_KNOW_THE_FLOOR:
        return []
    return [
        f"{cycles} cycles show too little of the 1/f noise of {standard.name}, so "
        f"the uncertainty may be too small. Take {_CYCLES_TO_KNOW_THE_FLOOR} or more, or state "
        "the output's noise_floor in the bench file."
    ]


def floor_remark(floor: float, output: ZenerOutput) -> str:
    shown = f"a 1/f floor of {format_quantity(floor, 'V', 2)}" if floor else "no 1/f floor"
    if output.noise_floor is None:
        return f"The readings show {shown}."
    stated = format_quantity(output.noise_floor, "V", 2)
    return f"The readings show {shown}, and the bench file states {stated}. The larger counts."
