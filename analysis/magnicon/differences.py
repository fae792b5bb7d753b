"""From the samples to the bridge's voltage differences, one for each cycle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..type_a import Floats
from .run import BridgeState

# Each ramp's phase, and that of the plateau into which it leads.
_PLATEAU_AFTER = {4: 2, 3: 1}


class Difference(NamedTuple):
    volts: float
    """NaN where one of its three half cycles is damaged."""
    rows: NDArray[np.intp]
    """The samples that it rests on."""


def differences(volts: Floats, phases: NDArray[np.integer], state: BridgeState) -> list[Difference]:
    """Each half cycle of phase 1, less the nearer halves of its neighbours. A drift cancels."""
    begins = np.isin(phases, list(_PLATEAU_AFTER)) & (np.diff(phases, prepend=0) != 0)
    starts = np.flatnonzero(begins).tolist()
    spans = list(zip(starts, [*starts[1:], len(phases)], strict=False))
    if spans and spans[-1][1] - spans[-1][0] < state.per_half_cycle:
        spans.pop()  # the run was ended within it

    def used(start: int, end: int, ramp: int) -> NDArray[np.intp] | None:
        rows = np.arange(start + state.ignored[0], start + state.per_half_cycle - state.ignored[1])
        is_whole = end - start == state.per_half_cycle or end == len(phases)
        is_sound = is_whole and phases[start] == ramp
        return rows if is_sound and (phases[rows] == _PLATEAU_AFTER[ramp]).all() else None

    found = []
    for trio in zip(spans, spans[1:], spans[2:], strict=False):
        if phases[trio[1][0]] != 3:
            continue
        before, middle, after = (
            used(*span, ramp) for span, ramp in zip(trio, (4, 3, 4), strict=True)
        )
        if before is None or middle is None or after is None:
            found.append(Difference(np.nan, np.empty(0, np.intp)))
            continue
        half = max(len(middle) // 2, 1)
        around = np.concatenate((before[-half:], after[:half]))
        value = float(volts[middle].mean() - volts[around].mean())
        found.append(Difference(value, np.concatenate((middle, around))))
    return found
