"""What is said of a result for which the bench leaves an input unstated."""

import math
from collections.abc import Iterable

from ...analysis.result import Gap, Result
from ...analysis.rounding import format_relative, format_uncertainty

# As a part of the result's standard uncertainty.
_WORTH_A_REMARK = 1e-3


def gap_flags_and_remarks(results: Iterable[Result]) -> tuple[list[str], list[str]]:
    """Each gap is named once, for the result to which it does most."""
    worst: dict[str, tuple[float, Gap, Result]] = {}
    for result in results:
        for gap in result.gaps:
            share = gap.effect / result.u if result.u else math.inf * gap.effect
            if gap.lack not in worst or share > worst[gap.lack][0]:
                worst[gap.lack] = (share, gap, result)
    flags, slight, unjudged = [], [], []
    for share, gap, result in worst.values():
        if gap.is_grave:
            flags.append(f"{gap.lack}, and the result depends on it. Add it to the bench file.")
        elif share > _WORTH_A_REMARK:
            size = size_text(gap.effect, result)
            if objection := gap.objection(share, f"the result by {size}"):
                flags.append(f"{objection} Add it to the bench file.")
            else:
                slight.append(f"{gap.lack} ({size})")
        elif math.isnan(gap.effect):
            unjudged.append(gap.lack)
    openings = {
        "Not in the budget, though a typical value would have the small effect shown": slight,
        "Not in the budget, and of unknown size": unjudged,
    }
    return flags, [f"{text}: {'; '.join(some)}." for text, some in openings.items() if some]


def size_text(change: float, result: Result) -> str:
    """A change of this result, in parts in a million where that makes sense."""
    unit = result.measurand.unit
    if not unit:  # a ratio, or a relative error
        return f"{change / max(abs(result.value), 1.0) * 1e6:.2g} ppm"
    if not change:
        return f"0 {unit}"
    if unit == "V" or abs(result.value) < 1000 * change:
        return format_uncertainty(change, unit)
    return format_relative(change, result.value, unit)
