"""The same points before and after a corrective action."""

from collections.abc import Sequence
from typing import TypeVar

from ..core import PointEvaluation
from ..units import factor

P = TypeVar("P", bound=PointEvaluation)


def paired_points(before: Sequence[P], after: Sequence[P]) -> list[tuple[P, P, float]]:
    """Each point before and after, and the factor from its earlier unit to its present one."""
    are_lone = len(before) == len(after) == 1 and "" in (before[0].point, after[0].point)
    return [
        (earlier, later, scale)
        for later in after
        for earlier in before
        if are_lone or earlier.point == later.point
        if (scale := 1.0 if earlier.unit == later.unit else factor(earlier.unit, later.unit))
    ]
