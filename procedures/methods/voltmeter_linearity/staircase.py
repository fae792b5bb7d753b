"""The array's states for one range, and the ways between them that stay within that range.

Sub-arrays do not switch at one instant. On the way from 0111 to 1000 the array may give 1111.
"""

import functools
import math
from dataclasses import dataclass

from ....analysis.josephson import array_voltage, choose_steps, net_junctions
from ....analysis.quantities import format_quantity
from ...equipment.josephson_array import ArraySpec, ArrayState
from ...equipment.meter import MeterSpec

Steps = tuple[int, ...]
# A range's end leaves the meter this much room for its own error.
_OF_FULL_SCALE = 0.995


@dataclass(frozen=True)
class Staircase:
    span: float
    """The range's name."""
    sizes: tuple[int, ...]
    hertz: float
    most: int
    """The most junctions that may ever be on in one direction."""
    states: tuple[ArrayState, ...]
    """From the most negative to the most positive, with zero in the middle."""

    @classmethod
    def of(cls, array: ArraySpec, meter: MeterSpec, span: float, points: int) -> "Staircase":
        nominal = meter.voltage_range(meter.within_range(span))
        highest = min(nominal, array.limits.voltage or math.inf)
        if meter.voltage_range(nominal / _OF_FULL_SCALE) != nominal:
            highest = min(highest, _OF_FULL_SCALE * nominal)
        return _staircase(tuple(array.sizes), array.frequency, nominal, highest, points // 2)

    @property
    def name(self) -> str:
        return f"{format_quantity(self.span, 'V')} range"

    @property
    def volts(self) -> list[float]:
        return [
            array_voltage(net_junctions(self.sizes, one.steps), self.hertz) for one in self.states
        ]

    @property
    def zero(self) -> ArrayState:
        return self.states[len(self.states) // 2]

    def order(self, sweep: int) -> list[int]:
        """There and back. Sweeps begin at alternate ends, so a curved drift cannot repeat."""
        places = list(range(len(self.states)))[:: -1 if sweep % 2 else 1]
        return places + places[::-1]

    def way(self, start: ArrayState, end: ArrayState) -> list[ArrayState]:
        """Where the direct way could leave the range, what is to change goes to zero first."""
        if _reach(self.sizes, start.steps, end.steps) <= self.most:
            return [end]
        common = tuple(a * (a == b) for a, b in zip(start.steps, end.steps, strict=True))
        return [ArrayState(common, self.hertz), end]

    def to_check(self) -> list[ArrayState]:
        """With their reverses, these put every sub-array that a sweep uses on both its steps."""
        left = {n for state in self.states for n, step in enumerate(state.steps) if step}
        states = []
        while left:
            steps, room = [0] * len(self.sizes), self.most
            for n in sorted(left, key=lambda n: (-self.sizes[n], n)):
                if self.sizes[n] <= room:
                    steps[n], room = 1, room - self.sizes[n]
                    left.remove(n)
            states.append(ArrayState(tuple(steps), self.hertz))
        return states


@functools.lru_cache(maxsize=64)
def _staircase(sizes: Steps, hertz: float, span: float, highest: float, half: int) -> Staircase:
    most = min(int(highest / array_voltage(1, hertz)), sum(sizes))
    top = net_junctions(sizes, _nearest(sizes, most, most))
    chosen = (_nearest(sizes, top * n / half, most) for n in range(half + 1))
    rising = sorted({net_junctions(sizes, steps): steps for steps in chosen}.items())
    states = [ArrayState(steps, hertz) for junctions, steps in rising if junctions >= 0]
    falling = (state.signed(-1) for state in states[:0:-1])
    return Staircase(span, sizes, hertz, most, (*falling, *states))


def _nearest(sizes: Steps, junctions: float, most: int) -> Steps:
    """Opposed sub-arrays serve only if each side alone stays within `most`."""
    steps = choose_steps(sizes, junctions)
    if _reach(sizes, steps, steps) <= most:
        return steps
    alone, room = [0] * len(sizes), min(round(junctions), most)
    for n in sorted(range(len(sizes)), key=lambda n: -sizes[n]):
        if sizes[n] <= room:
            alone[n], room = 1, room - sizes[n]
    return tuple(alone)


def _reach(sizes: Steps, start: Steps, end: Steps) -> int:
    """The most junctions in one direction, if any sub-array may be at either end or at zero."""
    ends = list(zip(sizes, start, end, strict=True))
    return max(sum(size for size, a, b in ends if sign in (a, b)) for sign in (1, -1))
