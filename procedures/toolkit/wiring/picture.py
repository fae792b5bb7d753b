"""A circuit as lines and words, in pixels. The window and the manual only add their colours."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from .instructions import KIND_WORDS, high_voltage_words
from .placement import PADDING, PITCH_X, PITCH_Y, Node, heading_of, text_width
from .routing import Routed, route
from .schematic import EARTH, Box, Lead, Schematic, Terminal

Point = tuple[float, float]
Ink = Literal["text", "quiet", "paper", "box", "high", "earth", "copper", "signal", "changed"]
_MARGIN, _LEGEND_SAMPLE, _NARROWEST = 10, 26, 260
_TRACK = 15
"""Pixels between two upright leads."""
_INKS: dict[str, Ink] = {"earth": "earth", "low-thermal": "copper", "coaxial": "signal"}
_DASHES = {"guard": (7.0, 4.0), "sense": (2.0, 3.0)}


@dataclass(frozen=True)
class Stroke:
    points: tuple[Point, ...]
    ink: Ink
    width: float = 1.6
    dashes: tuple[float, ...] = ()


@dataclass(frozen=True)
class Plate:
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Dot:
    at: Point
    ink: Ink
    is_hollow: bool = False
    radius: float = 3.6


@dataclass(frozen=True)
class Words:
    at: Point
    """Level with the middle of the letters."""
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    ink: Ink = "text"
    is_bold: bool = False

    @property
    def width(self) -> float:
        """The room that it has."""
        return text_width(self.text, self.is_bold)


Shape = Stroke | Plate | Dot | Words


@dataclass(frozen=True)
class Picture:
    title: str
    width: float
    height: float
    shapes: tuple[Shape, ...]
    """Later ones cover earlier ones."""


def draw(schematic: Schematic, new: Collection[frozenset[Terminal]] = ()) -> Picture:
    """The leads whose ends are in `new` are highlighted."""
    routed = route(schematic, sorted(schematic.leads, key=lambda lead: lead.ends in new))
    grid, shapes = _Grid(routed), list[Shape]()
    for lead, way in routed.ways.items():
        if lead.ends in new:
            shapes.append(Stroke(grid.line(way), "changed", 9))
    for lead, way in routed.ways.items():
        # A lead is edged with the ground's colour, so that a crossing cannot pass for a joint.
        shapes.append(Stroke(grid.line(way), "changed" if lead.ends in new else "paper", 7))
        shapes += _strokes(lead, grid.line(way))
    shapes += (
        Dot(grid.at(node), _ink(lead), radius=4.2) for node, lead in routed.junctions.items()
    )
    for box, frame in routed.placement.frames.items():
        corners = (frame.left, frame.top), (frame.right, frame.bottom)
        shapes += _box(box, *map(grid.at, corners))
    shapes += _terminals(schematic, routed, grid)
    width = max(grid.width, _NARROWEST)
    legend, height = _legend(schematic, bool(new), width, grid.height)
    return Picture(schematic.title, width, height, (*shapes, *legend))


class _Grid:
    """From nodes to pixels. Rows and columns in which nothing happens are left out."""

    def __init__(self, routed: Routed) -> None:
        frames, pins = routed.placement.frames.values(), routed.placement.pins.values()
        nodes = [node for way in routed.ways.values() for node in _corners(way)]
        nodes += (pin.out(1) for pin in pins)
        inner = set[int]().union(*(range(f.left + 1, f.right + 1) for f in frames))
        xs = sorted(inner.union((x for x, _ in nodes), (frame.left for frame in frames)))
        ys = {y for _, y in nodes}.union(*(range(f.top, f.bottom + 1) for f in frames))
        steps = (PITCH_X if x in inner else _TRACK for x in xs[1:])
        self._xs = dict(zip(xs, itertools.accumulate(steps, initial=_MARGIN), strict=False))
        self._ys = {y: _MARGIN + PITCH_Y * number for number, y in enumerate(sorted(ys))}
        self.width, self.height = (
            max(one.values(), default=0) + _MARGIN for one in (self._xs, self._ys)
        )

    def at(self, node: Node) -> Point:
        return self._xs[node[0]], self._ys[node[1]]

    def line(self, way: Sequence[Node]) -> tuple[Point, ...]:
        return tuple(map(self.at, _corners(way)))


def _corners(way: Sequence[Node]) -> list[Node]:
    triples = zip(way, way[1:], way[2:], strict=False)
    return [way[0], *(b for a, b, c in triples if a[0] != c[0] and a[1] != c[1]), way[-1]]


def _ink(lead: Lead) -> Ink:
    return "high" if lead.is_high_voltage else _INKS.get(lead.kind, "text")


def _strokes(lead: Lead, points: tuple[Point, ...]) -> list[Stroke]:
    """The kinds differ in their line too, and not in colour alone."""
    if lead.kind in ("coaxial", "cable"):
        core: Ink = "paper" if lead.kind == "coaxial" else "quiet"
        return [Stroke(points, _ink(lead), 4.6), Stroke(points, core, 1.8)]
    width = 3.2 if lead.is_high_voltage else 1.7
    return [Stroke(points, _ink(lead), width, _DASHES.get(lead.kind, ()))]


def _box(box: Box, corner: Point, opposite: Point) -> Iterator[Shape]:
    (left, top), (right, bottom) = corner, opposite
    middle = (left + right) / 2
    yield Plate(left, top, right - left, bottom - top)
    if box == EARTH:
        x, y = middle - text_width(box.title, True) / 2 - 4, top + PITCH_Y
        yield Stroke(((x, y - 9), (x, y)), "earth")
        for half, down in ((8, 0), (5, 4), (2, 8)):
            yield Stroke(((x - half, y + down), (x + half, y + down)), "earth")
        yield Words((x + 14, y), box.title, is_bold=True)
        return
    for number, line in enumerate(heading_of(box)):
        at = (middle, top + 12 + 14.5 * number)
        yield Words(at, line, "middle", "quiet" if number else "text", is_bold=not number)


def _terminals(schematic: Schematic, routed: Routed, grid: _Grid) -> Iterator[Shape]:
    live = {end for lead in schematic.leads if lead.is_high_voltage for end in lead.ends}
    unused = schematic.open_terminals
    for terminal, pin in routed.placement.pins.items():
        (x, y), ink = grid.at(pin.node), "high" if terminal in live else "text"
        yield Dot((x, y), ink, is_hollow=True)
        if terminal.label:
            anchor = "end" if pin.outward > 0 else "start"
            yield Words((x - pin.outward * PADDING, y), terminal.label, anchor, ink)
        if terminal in unused:
            yield from _cross(grid.at(pin.out(1)))


def _cross(at: Point) -> list[Stroke]:
    x, y = at
    return [Stroke(((x - 4, y - rise), (x + 4, y + rise)), "text") for rise in (4, -4)]


def _legend(
    schematic: Schematic, has_changes: bool, width: float, top: float
) -> tuple[list[Shape], float]:
    """Its shapes, and where it ends."""
    samples: dict[str, Lead | None] = {}
    for lead in schematic.leads:
        if lead.is_high_voltage:
            samples[high_voltage_words(schematic.volts)] = replace(lead, kind="plain")
    for lead in schematic.leads:
        # At high voltage, a kind that differs only in its colour is not seen.
        if KIND_WORDS[lead.kind] and not (lead.is_high_voltage and lead.kind == "low-thermal"):
            samples[KIND_WORDS[lead.kind]] = replace(lead, volts=0.0)
    samples |= {"left open": None} if schematic.open_terminals else {}
    samples |= {"new or moved": None} if has_changes else {}
    shapes, x, y = list[Shape](), float(_MARGIN), top + 10
    for words, lead in samples.items():
        length = _LEGEND_SAMPLE + 6 + text_width(words)
        if x > _MARGIN and x + length > width - _MARGIN:
            x, y = _MARGIN, y + PITCH_Y + 2
        shapes += _sample(words, lead, ((x, y), (x + _LEGEND_SAMPLE, y)))
        ink = "high" if lead and lead.is_high_voltage else "quiet"
        shapes.append(Words((x + _LEGEND_SAMPLE + 6, y), words, ink=ink))
        x += length + 14
    return shapes, y + _MARGIN + 2 if samples else top


def _sample(words: str, lead: Lead | None, line: tuple[Point, Point]) -> Iterable[Shape]:
    if lead:
        return _strokes(lead, line)
    if words == "left open":
        return _cross((line[1][0] - 6, line[1][1]))
    return Stroke(line, "changed", 9), Stroke(line, "text")
