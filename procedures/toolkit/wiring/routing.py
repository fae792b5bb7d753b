"""Finds a way for each lead on the grid. Leads cross at right angles, and never share a track."""

import contextlib
import heapq
import itertools
import math
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .placement import Node, Pin, Placement, place
from .schematic import Lead, Schematic, Terminal, nets_of

_BEND, _CROSSING = 4.0, 7.0
# What a junction costs for each step that it lies from the terminal where its lead really ends.
_DETOUR, _DETOUR_OF_SENSE = 0.4, 3.0
_ACROSS, _DOWN = 1, 2
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1))
# Small circuits are routed in several orders, and the tidiest is kept.
_MOST_ORDERS, _LEADS_ROUTED = 6, 90


@dataclass(frozen=True)
class Routed:
    placement: Placement
    ways: dict[Lead, list[Node]]
    """Every node, from a terminal to the other one or to a junction with a lead of its net."""
    cost: float

    @property
    def junctions(self) -> dict[Node, Lead]:
        pins = {pin.node for pin in self.placement.pins.values()}
        return {way[-1]: lead for lead, way in self.ways.items() if way[-1] not in pins}


class _BlockedError(Exception):
    pass


def route(schematic: Schematic, leads: Sequence[Lead]) -> Routed:
    """`leads` are the schematic's. Within a net, later ones branch off earlier ones."""
    shuffler, found = random.Random(0), list[Routed]()
    orders = max(1, min(_MOST_ORDERS, _LEADS_ROUTED // max(len(leads), 1)))
    for room in (0, 1, 2, 4, 8, 16, 32):
        placement, nets = place(schematic, room), nets_of(leads)
        for _ in range(orders):
            with contextlib.suppress(_BlockedError):
                found.append(_Board(placement, 2 + room // 2).route(nets))
            nets = shuffler.sample(nets, len(nets))
        if found:
            return min(found, key=lambda one: one.cost)
    raise ValueError(f"The circuit '{schematic.name}' is too tangled to be drawn.")


class _Board:
    def __init__(self, placement: Placement, lane: int) -> None:
        """For `lane` steps from a terminal that is not yet joined, other leads may only cross."""
        self._lane = lane
        self._placement, frames = placement, placement.frames.values()
        self._solid = {
            (x, y)
            for frame in frames
            for x in range(frame.left, frame.right + 1)
            for y in range(frame.top, frame.bottom + 1)
        }
        margin = lane + 1 + len(placement.pins) // 4
        self._xs = range(-margin, max(frame.right for frame in frames) + margin + 1)
        top, bottom = min(frame.top for frame in frames), max(frame.bottom for frame in frames)
        self._ys = range(top - margin, bottom + margin + 1)
        self._taken: dict[Node, int] = {}
        """The directions in which finished nets use a node; both, at a corner or a junction."""
        self._waiting = dict(placement.pins)
        self._cost = 0.0

    def route(self, nets: Sequence[Sequence[Lead]]) -> Routed:
        ways: dict[Lead, list[Node]] = {}
        for net in nets:
            ways |= self._route_net(net)
        return Routed(self._placement, ways, self._cost)

    def _route_net(self, net: Sequence[Lead]) -> dict[Lead, list[Node]]:
        pins, ways = self._placement.pins, dict[Lead, list[Node]]()
        root = self._waiting.pop(net[0].start)
        arms, axes = Counter([root.out(1)]), {root.out(1): _ACROSS}
        for lead in net:
            new: Terminal = lead.end if lead.end in self._waiting else lead.start
            if new not in self._waiting:  # it closes a loop, so its ends are joined already
                continue
            (old,) = lead.ends - {new}
            detour = _DETOUR_OF_SENSE if lead.kind == "sense" else _DETOUR
            free = [
                node
                for node, count in arms.items()
                if count < 3 and node not in self._taken and node not in self._solid
            ]
            goals = {node: detour * _distance(node, pins[old].node) for node in free}
            # A junction on a lead that does not go to that terminal would hide a star point.
            near = {node for one, way in ways.items() if old in one.ends for node in way}
            pin, nearer = self._waiting.pop(new), {n: goals[n] for n in goals if n in near}
            try:
                way = self._search(pin, nearer, axes)
            except _BlockedError:
                way = self._search(pin, goals, axes)
            ways[lead] = way = way if ways else [*way, root.node]
            for one, other in itertools.pairwise(way):
                for node in (one, other):
                    arms[node] += other != root.node
                    axes[node] = axes.get(node, 0) | (_ACROSS if one[1] == other[1] else _DOWN)
        for node, used in axes.items():
            self._taken[node] = self._taken.get(node, 0) | used
        return ways

    def _search(self, pin: Pin, goals: dict[Node, float], own: dict[Node, int]) -> list[Node]:
        """The cheapest way from a terminal to one of the goals, each of which has its price.

        The rest of its `own` net is crossed like any other.
        """
        taken = dict(self._taken)
        taken |= {
            node: used | taken.get(node, 0) for node, used in own.items() if node not in goals
        }
        for other in self._waiting.values():  # each keeps its way out
            taken[other.out(1)] = _ACROSS | _DOWN
            for node in map(other.out, range(2, self._lane + 1)):
                taken[node] = taken.get(node, 0) | _ACROSS
        goals = {node: price for node, price in goals.items() if node not in taken}
        if not goals:
            raise _BlockedError
        (west, east), (north, south) = ((min(v), max(v)) for v in zip(*goals, strict=True))
        first = (pin.out(1), (pin.outward, 0))
        best, came, queue = {first: 0.0}, {}, [(0.0, 0.0, first)]
        while queue:
            _, cost, state = heapq.heappop(queue)
            if cost > best[state]:
                continue
            (x, y), heading = node, _ = state
            if node in goals:
                self._cost += cost
                way = [node]
                while state := came.get(state):
                    way.append(state[0])
                return [pin.node, *reversed(way)]
            for step in (heading,) if node in taken else _STEPS:
                to = (x + step[0], y + step[1])
                used = taken.get(to, 0)
                if to in self._solid or to[0] not in self._xs or to[1] not in self._ys:
                    continue
                if used & (_ACROSS if step[0] else _DOWN):
                    continue
                price = cost + 1 + _BEND * (step != heading) + _CROSSING * bool(used)
                price += goals.get(to, 0.0)
                if price < best.get((to, step), math.inf):
                    best[to, step], came[to, step] = price, state
                    ahead = max(west - to[0], 0, to[0] - east) + max(
                        north - to[1], 0, to[1] - south
                    )
                    heapq.heappush(queue, (price + ahead, price, (to, step)))
        raise _BlockedError


def _distance(one: Node, other: Node) -> int:
    return abs(one[0] - other[0]) + abs(one[1] - other[1])
