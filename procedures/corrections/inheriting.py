"""A reduction in which each value from a scale has given way to its causes."""

import itertools
from collections.abc import Iterable
from dataclasses import replace

from ...analysis.result import Result
from ...analysis.scale.inherited import with_inherited_lines
from ..equipment.resistor import ResistorSpec
from ..items import Spec
from ..toolkit.procedure import Reduction
from ..toolkit.scaling.references import common_calibration_name


def with_scale_lines(reduction: Reduction, items: Iterable[Spec]) -> Reduction:
    """It comes last, when the run's own lines all have the names by which they cancel or add."""
    resistors = [item for item in items if isinstance(item, ResistorSpec)]
    scaled = {item.shared("calibration"): (item, s) for item in resistors if (s := item.from_scale)}
    if not scaled:
        return reduction
    guessed = set(map(common_calibration_name, itertools.combinations(scaled, 2)))

    def renamed(shared: str, u: float) -> str:
        for name, (item, scale) in scaled.items():
            if shared != name and shared.startswith(item.shared("\0").partition("\0")[0]):
                return scale.name_of(shared, u)
        return shared

    def whole(result: Result) -> Result:
        # The mean of two references guesses at what their values have in common. A scale knows.
        kept = (x for x in result.budget if x.shared not in guessed)
        lines = tuple(replace(x, shared=renamed(x.shared, x.u)) for x in kept)
        causes = {name: scale.lines for name, (_, scale) in scaled.items()}
        return with_inherited_lines(replace(result, budget=lines), causes)

    used = {line.shared for result in reduction.results for line in result.budget}
    flags = (
        f"The scale that gives {item.name} its value is flagged. {flag}"
        for name, (item, scale) in scaled.items()
        for flag in (scale.flags if name in used else ())
    )
    ratios = tuple(replace(ratio, result=whole(ratio.result)) for ratio in reduction.ratios)
    results = tuple(map(whole, reduction.results))
    return replace(reduction, results=results, ratios=ratios, flags=(*reduction.flags, *flags))
