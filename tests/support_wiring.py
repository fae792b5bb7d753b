"""Reads a circuit back from its picture, as an operator's eye would."""

import itertools

from metrobench.procedures.toolkit.wiring.picture import Dot, Plate, Stroke, Words, draw


def groups_of(links):
    groups = []
    for link in map(set, links):
        joined = [group for group in groups if group & link]
        groups = [group for group in groups if not group & link] + [link.union(*joined)]
    return {frozenset(group) for group in groups}


def nets(schematic):
    """Each as a set of "item label"."""
    return groups_of(
        [f"{end.box.title} {end.label}".strip() for end in lead.ends] for lead in schematic.leads
    )


def _pixels(points):
    for (x0, y0), (x1, y1) in itertools.pairwise(points):
        assert x0 == x1 or y0 == y1, "a lead runs at a slant"
        xs, ys = (range(int(min(a, b)), int(max(a, b)) + 1) for a, b in ((x0, x1), (y0, y1)))
        yield from itertools.product(xs, ys)


def _span(words):
    left = words.at[0] - words.width * {"start": 0, "middle": 0.5, "end": 1}[words.anchor]
    return left, words.at[1] - 6, left + words.width, words.at[1] + 6


def _overlap(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def assert_drawn_truly(schematic, new=()):
    picture = draw(schematic, new)

    def every(kind):
        return [shape for shape in picture.shapes if isinstance(shape, kind)]

    plates = [(p.x, p.y, p.x + p.width, p.y + p.height) for p in every(Plate)]
    spans = [_span(words) for words in every(Words)]
    assert len(plates) == len(schematic.boxes)
    for things in (plates, spans):
        assert not any(_overlap(*two) for two in itertools.combinations(things, 2))
        assert all(x >= 0 and y >= 0 for x, y, _, _ in things)
        assert all(x <= picture.width and y <= picture.height for _, _, x, y in things)
    for span, plate in itertools.product(spans, plates):
        assert not _overlap(span, plate) or (plate[0] < span[0] and span[2] < plate[2])

    # Every lead lies on a band of this width, which parts it from those that it crosses.
    lines = [stroke.points for stroke in every(Stroke) if stroke.width == 7]
    ways = [set(_pixels(points)) for points in lines]
    for (x, y), (left, top, right, bottom) in itertools.product(set().union(*ways), plates):
        assert not (left < x < right and top <= y <= bottom), "a lead runs through a box"
    dots = {dot.at for dot in every(Dot) if not dot.is_hollow}
    for (one, first), (other, second) in itertools.combinations(zip(ways, lines, strict=True), 2):
        assert not any({(x + 1, y), (x, y + 1)} & one & other for x, y in one & other), "overlap"
        assert not (one & other & {*first, *second}) - dots, "leads touch without a dot"

    def name_at(x, y):
        (plate,) = (p for p in plates if x in (p[0], p[2]) and p[1] < y < p[3])
        inside = [words for words in every(Words) if _overlap(_span(words), plate)]
        (title,) = (words.text for words in inside if words.is_bold)
        label = [w.text for w in inside if w.at[1] == y and abs(w.at[0] - x) < 10]
        return " ".join([title, *label])

    names = {dot.at: name_at(*dot.at) for dot in every(Dot) if dot.is_hollow}
    assert len(names) == len(schematic.terminals)
    seen = groups_of(way & (dots | names.keys()) for way in ways)
    assert {frozenset(names[at] for at in net if at in names) for net in seen} == nets(schematic)
    return picture
