"""The ways through a network of ratios: from the origin to each standard, and around each loop."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import InputError
from ..ratio import RatioSide
from .links import Link, exact_standard, likeness

_ORIGIN = ""
_MOST_NAMED = 20
Way = list[tuple[int, int]]
"""Ratios by their places, each with 1 where the way leads from its reference to its artefact."""
_Neighbours = dict[str, list[tuple[str, int, int]]]


@dataclass(frozen=True)
class Network:
    ways: dict[str, Way]
    """From the origin, along the best ratios. A standard comes after those on its way."""
    loops: list[Way]
    """Independent and short. Each begins with its least certain ratio."""


def network_of(links: Sequence[Link], sizes: Sequence[float]) -> Network:
    """`sizes` are the ratios' uncertainties."""
    every: _Neighbours = defaultdict(list)
    tree: _Neighbours = defaultdict(list)
    loops = []
    for place in sorted(range(len(links)), key=sizes.__getitem__):
        over, under = _node(links[place].artefact), _node(links[place].reference)
        back = _ways_from(over, every, under).get(under)
        if back is not None:
            loops.append([(place, 1), *back])
        for neighbours in [every] if back is not None else [every, tree]:
            neighbours[under].append((over, place, 1))
            neighbours[over].append((under, place, -1))
    ways = _ways_from(_ORIGIN, tree)
    if lost := sorted(every.keys() - ways.keys()):
        raise InputError(_no_path(lost, ways))
    del ways[_ORIGIN]
    return Network(ways, sorted(loops, key=sorted))


def _node(side: RatioSide) -> str:
    return _ORIGIN if exact_standard(side.name) else side.name


def _ways_from(start: str, neighbours: _Neighbours, goal: str | None = None) -> dict[str, Way]:
    """The shortest to each standard, or only that to the `goal`."""
    steps: dict[str, tuple[str, int, int] | None] = {start: None}
    waiting = deque([start])
    while waiting and goal not in steps:
        here = waiting.popleft()
        for there, place, sign in neighbours.get(here, ()):
            if there not in steps:
                steps[there] = here, place, sign
                waiting.append(there)

    def way_to(end: str) -> Way:
        way = []
        while step := steps[end]:
            end = step[0]
            way.append(step[1:])
        return way[::-1]

    return {name: way_to(name) for name in steps if goal in (None, name)}


def _no_path(lost: list[str], reached: dict[str, Way]) -> str:
    names = ", ".join(f"'{name}'" for name in lost[:_MOST_NAMED])
    more = f" and {len(lost) - _MOST_NAMED} more" * (len(lost) > _MOST_NAMED)
    spelt = {likeness(name): name for name in reached}
    twins = ((name, spelt.get(likeness(name))) for name in lost)
    hint = next((f" Is '{name}' meant to be '{twin}'?" for name, twin in twins if twin), "")
    return (
        f"No path of ratios leads from the origin to {names}{more}.{hint} Add a ratio that joins "
        "them to the rest, or name one that has a certified value with --origin."
    )
