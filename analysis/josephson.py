"""The voltage of a programmable Josephson array, and the bias that sets it."""

import itertools
import math
from collections.abc import Sequence

ELEMENTARY_CHARGE = 1.602176634e-19
PLANCK = 6.62607015e-34
K_J = 2 * ELEMENTARY_CHARGE / PLANCK
K_J_90 = 483_597.9e9


def array_voltage(junctions: int, hertz: float) -> float:
    return junctions * hertz / K_J


def net_junctions(sizes: Sequence[int], steps: Sequence[int]) -> int:
    return sum(size * step for size, step in zip(sizes, steps, strict=True))


def choose_steps(sizes: Sequence[int], junctions: float) -> tuple[int, ...]:
    """A step, −1, 0 or +1, for each sub-array, so that the net count is close to `junctions`.

    Sub-arrays are set against each other only where that comes closer.
    """
    unit = math.gcd(*sizes)
    wanted = unit * round(junctions / unit)
    choices = (_fill(sizes, wanted, share) for share in (1.0, 0.5))
    return min(choices, key=lambda steps: abs(net_junctions(sizes, steps) - wanted))


def bias_voltages(
    sizes: Sequence[int],
    steps: Sequence[int],
    currents: Sequence[float],
    hertz: float,
    resistances: Sequence[float],
) -> list[float]:
    """The setting of each tap's channel, low end first, with the low end at 0 V."""
    counts = (size * step for size, step in zip(sizes, steps, strict=True))
    taps = itertools.accumulate(counts, initial=0)
    return [
        array_voltage(count, hertz) + ohms * amperes
        for count, ohms, amperes in zip(taps, resistances, tap_currents(currents), strict=True)
    ]


def tap_currents(currents: Sequence[float]) -> list[float]:
    """What each channel supplies: the difference of its two neighbours' currents."""
    return [below - above for below, above in itertools.pairwise([0.0, *currents, 0.0])]


def _fill(sizes: Sequence[int], wanted: int, share: float) -> tuple[int, ...]:
    """Largest first. One is used if `share` of it is wanted, or if the rest could not do it."""
    steps, rest = [0] * len(sizes), sum(sizes)
    for index in sorted(range(len(sizes)), key=lambda index: -sizes[index]):
        rest -= sizes[index]
        if abs(wanted) >= share * sizes[index] or abs(wanted) > rest:
            steps[index] = 1 if wanted > 0 else -1
            wanted -= steps[index] * sizes[index]
    return tuple(steps)
