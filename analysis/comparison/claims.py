"""Whether a comparison supports the uncertainty that a laboratory claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..errors import InputError, suggest
from .core import COVERAGE_FACTOR, PointEvaluation
from .entries import Entry, at
from .linking import Link

_MARGIN = 1.1  # a transfer always adds a little to the laboratory's own uncertainty


@dataclass(frozen=True)
class Claim:
    lab: str
    U_claimed: float
    d: float
    U_d: float
    verdict: Literal["supported", "contradicted", "too coarse to tell"]


def check_claims(
    point: PointEvaluation, claimed: Sequence[Entry], link: Link | None
) -> tuple[Claim, ...]:
    """`claimed` holds each laboratory's claim as its `u`."""
    claims = []
    for claim in claimed:
        places = [
            i
            for i, entry in enumerate(point.entries)
            if entry.is_of(claim.lab) and entry.represents
        ]
        if not places:
            hint = suggest(claim.lab, {entry.participant for entry in point.entries})
            raise InputError(f"{claim.source}: {claim.lab} has no result{at(point.point)}. {hint}")
        claims += (_check(point, i, claim.u, link) for i in places)
    return tuple(claims)


def _check(point: PointEvaluation, place: int, u_claimed: float, link: Link | None) -> Claim:
    lab = point.labs[place]
    d, u_d = (link.d[place], link.u_d[place]) if link else (lab.d, lab.u_d)
    factor = COVERAGE_FACTOR if link or not lab.U_95 else lab.U_95 / u_d
    allowed = factor * math.sqrt(u_d**2 + max(u_claimed**2 - lab.entry.u**2, 0.0))
    resolution = max(
        math.hypot(lab.entry.u, point.reference.tau or 0.0),
        math.hypot(point.reference.u, link.u if link else 0.0),
    )
    if abs(d) > allowed:
        verdict = "contradicted"
    else:
        verdict = "supported" if resolution <= _MARGIN * u_claimed else "too coarse to tell"
    return Claim(lab.entry.lab, COVERAGE_FACTOR * u_claimed, d, factor * u_d, verdict)
