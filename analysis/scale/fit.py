"""Generalised least squares, as the best ways from the origin corrected by what the loops show.

No normal equations are formed, and each ratio enters as its small departure from first values. So
parts in 10¹⁰ survive beside parts in 10⁴, over any span of resistance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..budget import combine, coverage_factor, effective_dof
from ..errors import InputError
from ..repeats import Floats
from ..result import Measurand, Result
from .causes import Cause, causes_of
from .links import Link, exact_standard
from .network import Network, Way, network_of

MOST_RATIOS = 1000
_MOST_EFFECTS = 10**7
_WIDEST_SPAN = 1e30
# Of a ratio in a float. With it, a loop whose every cause cancels still has a variance.
_ROUNDING = 1e-15
_NEGLIGIBLE = 1e-6
# A loop is blind to a cause that it sees with under this part of its size in one ratio.
_CANCELLED = 0.1
# The chance that a sound loop counts as open, and that any of many does.
_THREE_SIGMA, _ANY_OPEN = 0.0027, 0.01


@dataclass(frozen=True)
class Loop:
    way: Way
    closure: float
    """By how much the product of the ratios around it exceeds 1, as a logarithm."""
    u: float
    dof: float
    is_open: bool
    blind_to: tuple[tuple[str, float], ...]
    """The causes that cancel around it, with their size in one ratio; the largest first."""


@dataclass(frozen=True)
class Fit:
    values: dict[str, Result]
    """In order of resistance."""
    chi2: float
    loops: tuple[Loop, ...]
    weights: Floats
    """The relative change of each value with that of each ratio."""
    correlations: Floats
    sizes: Floats
    """Each ratio's relative standard uncertainty."""
    residuals: Floats
    """By how much each ratio exceeds that of the fitted values, relative to it."""
    scores: tuple[float | None, ...]
    """Each ratio's distance from what the others give, in its uncertainty; None in no loop."""


def fit_ratios(links: Sequence[Link], time: float = 0.0) -> Fit:
    """Of ratios that hold at one `time`, between standards with names of their own."""
    from scipy.linalg import solve_triangular

    causes, effects = _effects(links)
    sizes = np.linalg.norm(effects, axis=1)
    network = network_of(links, sizes.tolist())
    first = _first_values(links, network)
    names = sorted(network.ways, key=first.__getitem__)
    departures = np.log([x.value * first[x.reference.name] / first[x.artefact.name] for x in links])
    ways = _matrix([network.ways[name] for name in names], len(links))
    around = _matrix(network.loops, len(links))
    closures, in_loops, parts = around @ departures, around @ effects, ways @ effects

    basis, triangle = np.linalg.qr(in_loops.T)
    whitened = solve_triangular(triangle, around, trans=1) if network.loops else around
    misfit, gains = whitened @ departures, parts @ basis
    weights, parts = ways - gains @ whitened, parts - gains @ basis.T
    values = {
        name: _result(name, first[name] * math.exp(shift), row, causes, time)
        for name, shift, row in zip(names, weights @ departures, parts, strict=True)
    }
    unit_parts = parts / np.linalg.norm(parts, axis=1, keepdims=True)
    reach = np.linalg.norm(whitened, axis=0)
    return Fit(
        values,
        float(misfit @ misfit),
        tuple(
            _loop(way, float(closure), row, effects, causes, len(closures))
            for way, closure, row in zip(network.loops, closures, in_loops, strict=True)
        ),
        weights,
        np.clip(unit_parts @ unit_parts.T, -1, 1),
        sizes,
        effects @ (basis @ misfit),
        tuple(float(x / n) if n else None for x, n in zip(misfit @ whitened, reach, strict=True)),
    )


def _effects(links: Sequence[Link]) -> tuple[list[Cause], Floats]:
    """A row for each ratio; a column for each cause, and then one for each ratio's rounding."""
    causes = causes_of(links) if len(links) <= MOST_RATIOS else []
    if len(links) > MOST_RATIOS or len(links) * len(causes) > _MOST_EFFECTS:
        raise InputError(
            f"{len(links)} ratios are too many: the limit is {MOST_RATIOS}, and ten million for "
            "ratios times causes. Fit a shorter period, or the scale in parts."
        )
    effects = np.zeros((len(links), len(causes)))
    for column, cause in enumerate(causes):
        effects[list(cause.effects), column] = list(cause.effects.values())
    return causes, np.hstack([effects, _ROUNDING * np.eye(len(links))])


def _first_values(links: Sequence[Link], network: Network) -> dict[str, float]:
    sides = (side for link in links for side in (link.artefact, link.reference))
    values = {side.name: side.nominal for side in sides if exact_standard(side.name)}
    for name, way in network.ways.items():
        link, sign = links[way[-1][0]], way[-1][1]
        if sign > 0:
            values[name] = values[link.reference.name] * link.value
        else:
            values[name] = values[link.artefact.name] / link.value
        if not 1 / _WIDEST_SPAN < values[name] < _WIDEST_SPAN:
            raise InputError(f"{link.source}: it makes {name} {values[name]:.3g} Ω. Check it.")
    return values


def _matrix(ways: Sequence[Way], count: int) -> Floats:
    matrix = np.zeros((len(ways), count))
    for row, way in zip(matrix, ways, strict=True):
        row[[place for place, _ in way]] = [sign for _, sign in way]
    return matrix


def _result(name: str, ohms: float, parts: Floats, causes: list[Cause], time: float) -> Result:
    own = parts[: len(causes)]
    sizes = np.abs(own)
    order = np.argsort(-sizes, kind="stable")[: np.sum(sizes > _NEGLIGIBLE * np.linalg.norm(own))]
    lines = tuple(
        replace(causes[n].line, sensitivity=float(ohms * own[n] / causes[n].line.u)) for n in order
    )
    u, dof = combine(lines)
    what = Measurand("resistance", "Ω", name, time, time)
    return Result(what, ohms, u, dof, coverage_factor(dof), lines)


def _loop(
    way: Way, closure: float, net: Floats, effects: Floats, causes: list[Cause], count: int
) -> Loop:
    u, net = float(np.linalg.norm(net)), net[: len(causes)]
    dof = effective_dof(u, ((float(net[n]), causes[n].line.dof) for n in np.flatnonzero(net)))
    largest = np.abs(effects[[place for place, _ in way], : len(causes)]).max(axis=0)
    cancelled = np.flatnonzero((np.abs(net) < _CANCELLED * largest) & (largest > _CANCELLED * u))
    blind = ((causes[n].line.quantity, float(largest[n])) for n in cancelled)
    is_open = abs(closure) > u * coverage_factor(dof, 1 - min(_THREE_SIGMA, _ANY_OPEN / count))
    return Loop(way, closure, u, dof, is_open, tuple(sorted(blind, key=lambda one: -one[1])))
