"""All points and all laboratories in one table."""

from collections.abc import Callable, Iterator, Sequence

from ....analysis.comparison.core import COVERAGE_FACTOR, Equivalence
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.methods import PILOT
from ..text import Scale, as_reported, difference_scale, fixed, value_scale
from .exhibit import Exhibit

Cell = Callable[[Point, int, Scale], str]
_MOST_ACROSS = 14
"""With more laboratories than this, and fewer points, the laboratories are the rows."""
_OUTSIDE = " Red italics are outside the reference."


def overview(points: Sequence[Point]) -> Iterator[Exhibit]:
    if len(points) < 2 or points[0].method == PILOT:
        return
    yield _across(points, "Results", "The results", _value, value_scale)
    yield _across(points, "Uncertainties", "The results' U", _uncertainty, value_scale)
    yield _references(points)
    yield _across(points, "d", "The degrees of equivalence d", _d, difference_scale)
    yield _across(points, "U(d)", "Their uncertainties U(d)", _expanded_d, difference_scale)
    yield _across(points, "Index", "The compatibility index |d|/u(d)", _index, None)
    if linked := [point for point in points if point.link]:
        yield _across(linked, "Linked d", "The linked d ± U", _linked, difference_scale)


def index_of(lab: Equivalence) -> float:
    return lab.d / lab.u_d if lab.u_d else 0.0


def labs_of(points: Sequence[Point]) -> list[str]:
    """In an order that agrees with each point's own, where there is one."""
    labs: list[str] = []
    for point in sorted(points, key=lambda point: -len(point.labs)):
        place = 0
        for entry in point.entries:
            if entry.lab not in labs:
                labs.insert(place, entry.lab)
            place = labs.index(entry.lab) + 1
    return labs


def _across(
    points: Sequence[Point],
    title: str,
    caption: str,
    cell: Cell,
    scale_of: Callable[[Point], Scale] | None,
) -> Exhibit:
    labs, scales = labs_of(points), [(scale_of or difference_scale)(point) for point in points]
    units = {scale.unit for scale in scales} if scale_of else {""}
    names = ("Point", "Unit") if len(units) > 1 else ("Point",)
    columns = {lab: place for place, lab in enumerate(labs, start=len(names))}
    rows, marked = [], set()
    for number, (point, scale) in enumerate(zip(points, scales, strict=True)):
        row = [*(point.point or "Result", scale.unit)[: len(names)], *[""] * len(labs)]
        for place, lab in enumerate(point.labs):
            row[columns[lab.entry.lab]] = cell(point, place, scale)
            if not lab.in_reference:
                marked.add((number, columns[lab.entry.lab]))
        rows.append(tuple(row))
    unit = f", in {scales[0].unit}" if len(units) == 1 and "" not in units else ""
    caption = f"{caption}{unit}.{_OUTSIDE if marked else ''}"
    if len(points) < _MOST_ACROSS < len(labs):
        tops = (
            s.heading(row[0]) if names[1:] else row[0] for s, row in zip(scales, rows, strict=True)
        )
        turned = [(lab, *(row[columns[lab]] for row in rows)) for lab in labs]
        marks = frozenset((place - len(names), number + 1) for number, place in marked)
        return Exhibit(f"All points: {title}", (("Laboratory", *tops), turned), caption, 1, marks)
    table = ((*names, *labs), rows)
    return Exhibit(f"All points: {title}", table, caption, len(names), frozenset(marked))


def _references(points: Sequence[Point]) -> Exhibit:
    rows = []
    for point in points:
        scale, reference = value_scale(point), point.reference
        test = (fixed(reference.chi2, 2), fixed(reference.dof, 0), fixed(100 * reference.p, 1))
        numbers = (*scale.pair(reference.value, reference.U), *test)
        rows.append((point.point or "Result", scale.unit, *numbers))
    headings = ("Point", "Unit", "Reference", "U", "χ²", "dof", "p (%)")
    return Exhibit("All points: Reference values", (headings, rows), "The reference values.", 2)


def _value(point: Point, place: int, scale: Scale) -> str:
    return as_reported(scale, point.labs[place].entry)[0]


def _uncertainty(point: Point, place: int, scale: Scale) -> str:
    return as_reported(scale, point.labs[place].entry, COVERAGE_FACTOR)[1]


def _d(point: Point, place: int, scale: Scale) -> str:
    return scale.pair(point.labs[place].d, point.labs[place].U_d)[0]


def _expanded_d(point: Point, place: int, scale: Scale) -> str:
    return scale.pair(0, point.labs[place].U_d)[1]


def _index(point: Point, place: int, _: Scale) -> str:
    return fixed(abs(index_of(point.labs[place])), 2)


def _linked(point: Point, place: int, scale: Scale) -> str:
    assert point.link
    return " ± ".join(scale.expanded(point.link.d[place], point.link.u_d[place]))
