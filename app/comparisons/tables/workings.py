"""The steps of one point's evaluation: each round, each linking visit, each pair's index."""

import math
from collections.abc import Iterator

from ....analysis.comparison.core import COVERAGE_FACTOR
from ....analysis.comparison.evaluation import Point
from ....analysis.comparison.methods import PILOT
from ....analysis.comparison.supplements.rounds import round_in_full
from ....analysis.rounding import format_result
from ..text import as_reported, day, difference_scale, fixed, value_scale, without_empty
from .exhibit import Exhibit
from .overview import index_of

_MOST_ROWS = 1000


def rounds_in_full(point: Point) -> Iterator[Exhibit]:
    """Of very many rounds, only the first and the last."""
    if point.method == PILOT:
        return
    count = len(point.rounds)
    for place in range(count) if count * len(point.labs) <= _MOST_ROWS else (0, count - 1):
        yield _round(point, place)


def link_visits(point: Point) -> Exhibit:
    assert point.link
    link, scale, rows = point.link, difference_scale(point), []
    for visit in link.visits:
        lab = point.labs[visit.place]
        sides = (*scale.pair(visit.key.value, visit.key.u), *scale.pair(lab.d, lab.u_d))
        estimate = (*scale.pair(visit.value, visit.u), fixed(100 * visit.weight, 1))
        rows.append((lab.entry.lab, day(lab.entry.date), *sides, *estimate))
    rows.append(("Link", *[""] * 5, *scale.pair(link.value, link.u), ""))
    names = map(scale.heading, ("Key d", "u", "d", "u(d)", "Key d − d", "u"))
    table = without_empty(("Laboratory", "Date", *names, "Weight (%)"), rows)
    caption = "Each linking visit's estimate of the link, with standard uncertainties."
    return Exhibit("Linking visits", table, caption, 1 + ("Date" in table[0]))


def pair_indices(point: Point) -> Exhibit:
    indices = {}
    for pair in point.pairs:
        index = pair.d / pair.u if pair.u else 0.0
        indices[pair.a, pair.b], indices[pair.b, pair.a] = index, -index
    labs = [entry.lab for entry in point.entries if entry.represents]
    rows = [(a, *(fixed(indices[a, b], 2) if a != b else "" for b in labs)) for a in labs]
    marked = frozenset(
        (row, column)
        for row, a in enumerate(labs)
        for column, b in enumerate(labs, start=1)
        if abs(indices.get((a, b), 0.0)) > COVERAGE_FACTOR
    )
    caption = "The pairs' compatibility index d/u(d), row minus column. Red italics are beyond ±2."
    return Exhibit("Pairs' index", (("d/u(d)", *labs), rows), caption, 1, marked)


def _round(point: Point, place: int) -> Exhibit:
    found, reference = round_in_full(point, place), point.rounds[place].reference
    values, scale, state = value_scale(point), difference_scale(point), found.point
    rows = []
    for i, lab in enumerate(state.labs):
        weight = fixed(100 * state.weights[i], 1) if state.weights and lab.in_reference else ""
        term = found.terms and found.terms[i]
        own = (*as_reported(values, lab.entry), weight, *scale.pair(lab.d, lab.u_d))
        test = (fixed(index_of(lab), 2), fixed(term, 2) if isinstance(term, float) else "")
        rows.append((lab.entry.lab, *own, *test, "yes" if lab.in_reference else "no"))
    weights = fixed(100 * math.fsum(state.weights), 1) if state.weights else ""
    total = fixed(reference.chi2, 2) if found.terms else ""
    rows += [("Sum", "", "", weights, "", "", "", total, "")] if weights or total else []
    own = (*map(values.heading, ("Result", "u")), "Weight (%)", *map(scale.heading, ("d", "u(d)")))
    table = without_empty(("Laboratory", *own, "d/u(d)", "χ² term", "In reference"), rows)
    value = format_result(reference.value, reference.U, point.unit)
    caption = f"Round {place + 1}, with standard uncertainties. The reference value is {value}."
    if not found.terms:
        caption += " These results are correlated, and χ² has no term for each."
    elif not state.weights or reference.tau or point.method == "mean":
        caption += " The terms of χ² are taken about the weighted mean."
    return Exhibit(f"Round {place + 1} in full", table, caption)
