"""The link to a key comparison, and uncertainties with every correlation kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, suggest
from .core import Pair, PointEvaluation, covariance_of_equivalences, pairs_of, root
from .entries import Entry, Floats, at


@dataclass(frozen=True)
class LinkVisit:
    place: int
    """Among the point's results."""
    key: Entry
    """The laboratory's degree of equivalence in the key comparison."""
    value: float
    u: float
    weight: float


@dataclass(frozen=True)
class Link:
    """`link_point` gives the published form, which takes all its terms as independent."""

    value: float
    u: float
    visits: tuple[LinkVisit, ...]
    d: tuple[float, ...]
    u_d: tuple[float, ...]


@dataclass(frozen=True)
class FullCovariance:
    """The uncertainties of the same values, propagated from the independent errors."""

    u_d: tuple[float, ...]
    pairs: tuple[Pair, ...]
    u_link: float | None = None
    u_d_linked: tuple[float, ...] = ()


def linking_places(point: PointEvaluation, keys: Sequence[Entry]) -> list[tuple[int, Entry]]:
    """Each result of a linking laboratory, with its key result."""
    found: list[tuple[int, Entry]] = []
    for key in keys:
        places = [i for i, e in enumerate(point.entries) if e.is_of(key.lab)]
        if not places:
            hint = suggest(key.lab, {entry.participant for entry in point.entries})
            raise InputError(f"{key.source}: {key.lab} has no result{at(point.point)}. {hint}")
        if any(place in places for place, _ in found):
            raise InputError(f"{key.source}: a duplicate: {key.lab} links twice. Remove one row.")
        found += ((place, key) for place in places)
    return found


def link_point(point: PointEvaluation, keys: Sequence[Entry]) -> Link:
    found = [
        (i, key, key.value - point.labs[i].d, math.hypot(key.u, point.labs[i].u_d))
        for i, key in linking_places(point, keys)
    ]
    u = math.fsum(u_visit**-2 for *_, u_visit in found) ** -0.5
    visits = tuple(LinkVisit(*visit, weight=(u / visit[3]) ** 2) for visit in found)
    value = math.fsum(visit.weight * visit.value for visit in visits)
    d = tuple(lab.d + value for lab in point.labs)
    return Link(value, u, visits, d, tuple(math.hypot(lab.u_d, u) for lab in point.labs))


def with_every_correlation(point: PointEvaluation, covariance: Floats, link: Link) -> Link:
    full = full_covariance(point, covariance, link)
    return replace(link, u=full.u_link or 0.0, u_d=full.u_d_linked)


def full_covariance(
    point: PointEvaluation, covariance: Floats, link: Link | None
) -> FullCovariance:
    """`covariance` is that of the point's results, with what the published form leaves out."""
    of_d = covariance_of_equivalences(point, covariance)
    u_d, pairs = tuple(map(root, np.diag(of_d))), pairs_of(point.entries, covariance)
    if link is None:
        return FullCovariance(u_d, pairs)
    weights, from_keys = np.zeros(len(of_d)), {}
    for visit in link.visits:
        weights[visit.place] = visit.weight
        from_keys[visit.key.lab] = from_keys.get(visit.key.lab, 0.0) + visit.weight * visit.key.u
    keys = math.fsum(part**2 for part in from_keys.values())
    to_linked = np.eye(len(of_d)) - weights
    linked = np.diag(to_linked @ of_d @ to_linked.T) + keys
    return FullCovariance(
        u_d, pairs, root(float(weights @ of_d @ weights) + keys), tuple(map(root, linked))
    )
