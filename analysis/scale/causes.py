"""Each independent cause of error, and its signed, relative effect on each ratio."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from ..quantities import YEAR
from ..result import BudgetLine
from .links import Link, folded

# An estimate this far from those of runs that were made alike is a case of its own.
_OUT_OF_LINE = 4.0
_SAME_SIZE = 1e-6


@dataclass
class Cause:
    line: BudgetLine
    """Its name is `shared`, even where only one ratio has it: later results will share it."""
    effects: dict[int, float] = field(default_factory=dict)
    """Of one standard uncertainty, by the ratio's place."""


def at_one_time(link: Link, time: float | None) -> Link:
    """The ratio as the drift of its standards makes it then."""
    if time is None or link.time is None or time == link.time:
        return link
    years, factor, added = (time - link.time) / YEAR, 1.0, []
    for side, sign in ((link.artefact, 1), (link.reference, -1)):
        if drift := side.drift:
            factor *= (1 + drift.value * years) ** sign
            figures = (drift.value, "1/year", drift.u, drift.dof or math.inf)
            slope, names = sign * years * link.value, (side.drift_name, drift.distribution)
            added.append(BudgetLine(f"{side.name} drift", *figures, slope, "B", *names))
    lines = (replace(x, sensitivity=x.sensitivity * factor) for x in (*link.lines, *added))
    return replace(link, value=link.value * factor, lines=tuple(lines))


def causes_of(links: Sequence[Link]) -> list[Cause]:
    named: dict[str, list[tuple[int, BudgetLine]]] = defaultdict(list)
    own_names = set()
    for place, line, is_own in _named_lines(links):
        if line.contribution:
            named[folded(line.shared)].append((place, line))
            own_names |= {folded(line.shared)} if is_own else set()
    causes = []
    for name, uses in named.items():
        is_whole = name in own_names or not all(links[place].method for place, _ in uses)
        for cause in [_whole(uses, links)] if is_whole else _nested(uses, links):
            causes.append(replace(cause, line=_labelled(cause, links)))
    return causes


def _named_lines(links: Sequence[Link]) -> Iterator[tuple[int, BudgetLine, bool]]:
    """Ratios of one run that have the very same line got it from one budget, and so share it."""
    sizes = _evened_sizes(links)
    numbers: dict[tuple[str, str], dict[object, int]] = defaultdict(dict)
    for place, link in enumerate(links):
        seen: Counter[object] = Counter()
        for position, line in enumerate(link.lines):
            seen[facts := (line.quantity, line.value, line.u)] += 1
            known = numbers[link.key, line.quantity]
            number = known.setdefault((facts, seen[facts]), len(known) + 1)
            own = f"{link.key}: {line.quantity}" + f" ({number})" * (number > 1)
            u = sizes.get((place, position), line.u) * (math.sqrt(0.5) if line.wanders else 1.0)
            plain = replace(line, u=u, wanders=False, independent=False)
            if line.shared:
                yield place, plain, False
            if line.wanders or not line.shared:
                yield place, replace(plain, shared=own), True


def _evened_sizes(links: Sequence[Link]) -> dict[tuple[int, int], float]:
    """Runs that were made alike get the same sizes, so that luck gives none more weight."""
    groups: dict[object, dict[tuple[int, int], float]] = defaultdict(dict)
    for place, link in enumerate(links):
        seen: Counter[str] = Counter()
        for position, line in enumerate(link.lines if link.method else ()):
            seen[line.quantity] += 1
            key = (link.method, link.name, line.quantity, seen[line.quantity], line.shared)
            groups[key][place, position] = line.u
    sizes = {}
    for group in (group for group in groups.values() if len(set(group.values())) > 1):
        usual = statistics.median(group.values())
        alike = {
            at: u for at, u in group.items() if usual / _OUT_OF_LINE <= u <= usual * _OUT_OF_LINE
        }
        sizes |= dict.fromkeys(alike, math.hypot(*alike.values()) / math.sqrt(len(alike) or 1))
    return sizes


def _whole(uses: list[tuple[int, BudgetLine]], links: Sequence[Link]) -> Cause:
    largest = max((line for _, line in uses), key=lambda line: line.u)
    cause = Cause(replace(largest, dof=min(line.dof for _, line in uses)))
    for place, line in uses:
        effect = line.sensitivity * line.u / links[place].value
        cause.effects[place] = cause.effects.get(place, 0.0) + effect
    return cause


def _nested(uses: list[tuple[int, BudgetLine]], links: Sequence[Link]) -> Iterator[Cause]:
    """Where runs size one error differently, two of them share only the smaller size.

    Otherwise least squares would take the sizes for exact, and cancel the error between them.
    """
    below, level = 0.0, 0
    for size in sorted(line.u for _, line in uses):
        if size > below * (1 + _SAME_SIZE):
            u, level = math.sqrt(size**2 - below**2), level + 1
            having = [(place, replace(line, u=u)) for place, line in uses if line.u >= size]
            cause, below = _whole(having, links), size
            if level > 1:
                shared = f"{cause.line.shared}, up to {size:.3g}" + f" ({level})"
                quantity = f"{cause.line.quantity}, where larger"
                cause.line = replace(cause.line, shared=shared, quantity=quantity, value=0.0)
            yield cause


def _labelled(cause: Cause, links: Sequence[Link]) -> BudgetLine:
    """ "scatter" says little in a scale. "scatter in R1 / R10" says enough."""
    line, having = cause.line, [links[place] for place in cause.effects]
    first = having[0]
    is_named = line.quantity.startswith((f"{first.artefact.name} ", f"{first.reference.name} "))
    if is_named or line.quantity == line.shared or any(one.name != first.name for one in having):
        return line
    return replace(line, quantity=f"{line.quantity} in {first.name}")
