"""A result of an earlier run, kept with the causes of its uncertainty for a later calculation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from pydantic import Field

from ...analysis.fields import Model
from ...analysis.result import Result
from ...analysis.scale.inherited import ScaleLine

THIS_SESSION = "this session"


class EarlierResult(Model):
    artefact: str
    """What was measured."""
    source: str
    """The session that holds the result."""
    time: float
    """The middle of its readings, in Unix seconds."""
    value: float = Field(gt=0)
    """In the result's unit."""
    conditions: dict[str, float | str]
    """Those that it holds for."""
    lines: tuple[ScaleLine, ...]
    """The causes of its uncertainty."""
    flags: tuple[str, ...] = ()
    """Its run's doubts."""
    traced_to: tuple[str, ...] = ()
    """The certificates of its run's equipment; none if a reference had none."""

    @classmethod
    def of(
        cls,
        result: Result,
        artefact: str,
        source: str,
        flags: tuple[str, ...],
        further: Mapping[str, float],
        traced_to: tuple[str, ...] = (),
    ) -> "EarlierResult":
        what = result.measurand
        return cls(
            artefact=artefact,
            source=source,
            time=(what.started + what.ended) / 2,
            value=result.value,
            conditions={**what.conditions, **further},
            lines=tuple(_causes(result)),
            flags=flags,
            traced_to=traced_to,
        )

    @property
    def u(self) -> float:
        return math.hypot(*(line.effect for line in self.lines))


def _causes(result: Result) -> Iterator[ScaleLine]:
    """Even its scatter is one and the same error in all that is calculated from it."""
    own = f"{result.name} = {result.value:.12g} from {result.measurand.started:.0f} s"
    for number, line in enumerate(x for x in result.budget if x.contribution):
        if line.wanders:  # only half its variance is in common with other runs
            line = replace(line, u=line.u * math.sqrt(0.5))
        if line.shared:
            yield ScaleLine.of(line)
        if line.wanders or not line.shared:
            yield ScaleLine.of(replace(line, shared=f"{own}: line {number + 1}"))
