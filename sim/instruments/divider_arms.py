"""The resistors that a divider is made of. They alone decide its scale factor."""

import math
from collections.abc import Sequence
from typing import Any


class Arms:
    def __init__(self, high: Sequence[Any], low: Any) -> None:
        self._chain = (*high, low)

    def scale_factor(
        self, time: float, volts: float, load: float, celsius: float, heated_by: float
    ) -> float:
        """The arms are as warm as the voltage `heated_by` would keep them."""
        ohms = [arm.at_reference_conditions(time) for arm in self._chain]
        ohms[-1] = _parallel(ohms[-1], load)
        shares = [one / sum(ohms) for one in ohms]
        *high, low = (
            arm.while_warming(time, share * volts, celsius, share * heated_by)
            for arm, share in zip(self._chain, shares, strict=True)
        )
        tap = _parallel(low, load)
        return (math.fsum(high) + tap) / tap


def _parallel(one: float, other: float) -> float:
    return 1 / (1 / one + 1 / other)
