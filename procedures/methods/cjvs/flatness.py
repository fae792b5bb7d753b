"""Whether the array's voltage stays the same from one side of its step to the other."""

import math
from dataclasses import dataclass

import numpy as np

from ....analysis.quantities import format_quantity
from ....analysis.type_a import Floats
from .settings import Settings, Setup, output_of, step_size
from .steps import robust_scatter

CHECK = "flatness check"
SIDES = {-1: "lower", +1: "upper"}
# In standard uncertainties. They rest on few readings, and a false alarm ends a run.
_LIMIT = 7.0


@dataclass(frozen=True)
class Slope:
    volts: float
    """The change from the lower side of the step to the upper."""
    limit: float

    @property
    def is_seen(self) -> bool:
        return abs(self.volts) > self.limit

    def complaint(self, setup: Setup) -> str:
        return (
            f"The steps of {setup.array.name} are sloped: its voltage changes by "
            f"{format_quantity(abs(self.volts), 'V', 2)} from one side of a step to the other. "
            "Free it of trapped flux, and adjust the microwave power."
        )


def slope_between(lower: Floats, upper: Floats, setup: Setup, settings: Settings) -> Slope:
    """From the detector's readings. Jumps do no harm: whole steps are taken out."""
    step = step_size(setup, setup.array.frequency)
    # Each reading's departure from whole steps, counted from a reading that no jump has spoilt.
    turns = np.concatenate((lower, upper)) / step
    middle = np.angle(np.exp(2j * np.pi * turns).sum()) / (2 * np.pi)
    sides = np.split(step * ((turns - middle + 0.5) % 1 - 0.5), [len(lower)])
    medians = [float(np.median(side)) for side in sides]
    scatter = robust_scatter(np.concatenate([side - np.median(side) for side in sides]))
    # The standard's 1/f noise parts the two sides too. Unless stated, it may be all of the scatter.
    floor = output_of(setup, settings).noise_floor or scatter
    u = math.hypot(scatter * math.sqrt(math.pi / min(map(len, sides))), 2 * floor)
    return Slope(medians[0] - medians[1], _LIMIT * u + 2 * (setup.array.step_flatness or 0.0))
