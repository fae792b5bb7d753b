"""Puts a circuit's boxes in columns on a grid, with each terminal towards its partners."""

import math
from collections import defaultdict
from dataclasses import dataclass

from .schematic import EARTH, Box, Schematic, Terminal, nets_of

Node = tuple[int, int]
PITCH_X, PITCH_Y = 10, 16
"""Pixels from one node of the grid to the next."""
FONT_SIZE, PADDING = 12, 7
_LONGEST_LINE = 190
_WIDTHS = dict.fromkeys(" .,:;'|ijlI", 0.32) | dict.fromkeys("frt()-", 0.42)
_WIDTHS |= dict.fromkeys("mwMW…", 0.98)


@dataclass(frozen=True)
class Frame:
    """A box on the grid. Its edges lie on nodes."""

    left: int
    top: int
    right: int
    bottom: int


@dataclass(frozen=True)
class Pin:
    node: Node
    outward: int
    """−1 on a left edge, and +1 on a right one."""

    def out(self, steps: int) -> Node:
        return self.node[0] + steps * self.outward, self.node[1]


@dataclass(frozen=True)
class Placement:
    frames: dict[Box, Frame]
    pins: dict[Terminal, Pin]


def text_width(text: str, is_bold: bool = False) -> float:
    """In pixels, for a wide sans-serif font."""

    def em(char: str) -> float:
        return _WIDTHS.get(char, 1.0 if ord(char) > 0x2E7F else 0.72 if char.isupper() else 0.62)

    return FONT_SIZE * sum(map(em, text)) * (1.12 if is_bold else 1.0)


def heading_of(box: Box) -> list[str]:
    """Its lines. A long description is cut short; a name never is, for it tells boxes apart."""
    description = box.description[:80]
    while text_width(description) > _LONGEST_LINE:
        description = description[:-2] + "…"
    return [line for line in (box.title, box.model * box.adds_model, description) if line]


def place(schematic: Schematic, room: int = 0) -> Placement:
    """With `room`, that many more tracks lie between the boxes."""
    columns = _columns(schematic)
    column_of = {box: number for number, boxes in enumerate(columns) for box in boxes}
    sides = _sides(schematic, column_of)
    frames, pins, left = {}, {}, 0
    for number, boxes in enumerate(columns):
        right, top = left + max(_width(box, sides[box]) for box in boxes), 0
        for box in boxes:
            head = 0 if box == EARTH else len(heading_of(box))
            mine = {
                terminal: Pin((right if outward > 0 else left, head + row), outward)
                for outward, terminals in sides[box].items()
                for row, terminal in enumerate(terminals, 1)
            }
            level = _level(schematic, mine, pins)
            top = level if level is not None and (box == boxes[0] or level > top) else top
            pins |= {t: Pin((p.node[0], top + p.node[1]), p.outward) for t, p in mine.items()}
            bottom = top + head + max(map(len, sides[box].values())) + 1
            frames[box], top = Frame(left, top, right, bottom), bottom + 3 + room
        left = right + 5 + room + _nets_passing(schematic, column_of, number)
    return Placement(frames, pins)


def _columns(schematic: Schematic) -> list[list[Box]]:
    """A box with no hint stands to the right of the first that it is joined to."""
    boxes = {box.key: box for box in schematic.boxes}
    found: dict[Box, int] = {}
    for number, keys in enumerate(schematic.columns):
        found |= {boxes[key]: number for key in keys if key in boxes}
    links = [
        (a.box, b.box) for x in schematic.leads for a, b in ((x.start, x.end), (x.end, x.start))
    ]
    while missing := [box for box in boxes.values() if box not in found]:
        reach = [(found[a] + 1, b) for a, b in links if a in found and b not in found]
        number, box = min(reach, key=lambda one: one[0], default=(0, missing[0]))
        found[box] = number
    return [[b for b in found if found[b] == number] for number in sorted(set(found.values()))]


def _sides(schematic: Schematic, column_of: dict[Box, int]) -> dict[Box, dict[int, list[Terminal]]]:
    pull = defaultdict[tuple[Box, str], int](int)
    for lead in schematic.leads:
        for one, other in ((lead.start, lead.end), (lead.end, lead.start)):
            pull[one.box, one.port] += column_of[other.box] - column_of[one.box]
    unused = schematic.open_terminals
    sides = {box: {-1: list[Terminal](), +1: list[Terminal]()} for box in column_of}
    for terminal in schematic.terminals:
        is_first = column_of[terminal.box] == 0
        usual = (1 if is_first else -1) * (1 if terminal in unused else -1)
        wish = {"left": -1, "right": +1}.get(terminal.side) or pull[terminal.box, terminal.port]
        sides[terminal.box][1 if (wish or usual) > 0 else -1].append(terminal)
    return sides


def _width(box: Box, sides: dict[int, list[Terminal]]) -> int:
    title, *others = heading_of(box)
    labels = [max((text_width(t.label) for t in side), default=0) for side in sides.values()]
    both = sum(labels) + 2 * PADDING * all(labels)
    widest = max(text_width(title, True) + 34 * (box == EARTH), *map(text_width, others), both)
    return math.ceil((widest + 2 * PADDING) / PITCH_X)


def _level(
    schematic: Schematic, mine: dict[Terminal, Pin], placed: dict[Terminal, Pin]
) -> int | None:
    """The top at which its first lead from the left runs straight."""
    for lead in (lead for lead in schematic.leads if lead.kind != "earth"):
        for one, other in ((lead.start, lead.end), (lead.end, lead.start)):
            own, far = mine.get(one), placed.get(other)
            if own and far and own.outward < 0 < far.outward and far.node[0] < own.node[0]:
                return far.node[1] - own.node[1]
    return None


def _nets_passing(schematic: Schematic, column_of: dict[Box, int], number: int) -> int:
    spans = (
        [column_of[end.box] for x in net for end in x.ends] for net in nets_of(schematic.leads)
    )
    return sum(min(span) <= number + 1 and number <= max(span) for span in spans)
