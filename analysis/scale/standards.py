"""Tells which sides of ratios are one standard, and gives each standard a name of its own."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..errors import InputError, suggest
from ..quantities import format_quantity
from ..ratio import RatioSide
from .links import QHR, Link, exact_standard, likeness

Use = tuple[RatioSide, Link]
_SUFFIXES: tuple[Callable[[RatioSide], str], ...] = (
    lambda side: f"serial {side.serial}" if side.serial else "",
    lambda side: side.laboratory,
    lambda side: format_quantity(side.nominal, "Ω") if side.nominal else "",
)


def may_be_one(one: RatioSide, other: RatioSide) -> bool:
    """Whose it is, its nominal value and its serial number decide; failing that, its name."""
    if one.laboratory and other.laboratory and one.laboratory != other.laboratory:
        return False
    if one.nominal and other.nominal and not math.isclose(one.nominal, other.nominal, rel_tol=0.01):
        return False
    if one.serial and other.serial:
        return one.serial == other.serial
    return one.name in (other.name, other.serial) or other.name == one.serial


class Standards:
    """One side for each standard, with what the latest of its ratios says of it."""

    def __init__(self, links: Sequence[Link], described: Sequence[RatioSide] = ()) -> None:
        """What is `described`, as by a bench file, takes the place of the ratios' own data."""
        self.notes: list[str] = []
        uses = [
            (side, link)
            for link in sorted(links, key=lambda link: -(link.time or 0))
            for side in (link.artefact, link.reference)
            if not exact_standard(side.name)
        ]
        # Those that say most come first, so that one with blanks can find its standard.
        uses.sort(key=lambda use: (not use[0].serial, not use[0].laboratory, not use[0].nominal))
        groups = _grouped(uses)
        merged = [self._merged(group, described) for group in groups]
        self.sides = [replace(s, name=n) for s, n in zip(merged, _labels(merged), strict=True)]
        self._plain = {new.name: old for new, old in zip(self.sides, merged, strict=True)}
        spelt = {likeness(QHR.name): QHR.name}
        for name in self._plain:
            if (twin := spelt.setdefault(likeness(name), name)) != name:
                self.notes.append(f"'{name}' and '{twin}' count as two standards. Are they one?")
        self._of = {
            id(side): standard
            for group, standard in zip(groups, self.sides, strict=True)
            for side, _ in group
        }

    def resolved(self, link: Link) -> Link:
        """The link between standards as they are named here."""
        over, under = (
            exact_standard(side.name) or self._of[id(side)]
            for side in (link.artefact, link.reference)
        )
        if over is under or (exact_standard(over.name) and exact_standard(under.name)):
            raise InputError(
                f"{link.source}: {link.artefact.name} and {link.reference.name} are one standard, "
                "or both exact, so that this ratio says nothing. Check their names and serials."
            )
        return replace(link, artefact=over, reference=under)

    def plain_name(self, label: str) -> str:
        """As a bench file has it."""
        return self._plain[label].name

    def find(self, name: str) -> RatioSide:
        found = [side for side in self.sides if side.name == name]
        found = found or [s for s in self.sides if name in (s.serial, self.plain_name(s.name))]
        if len(found) != 1:
            names = [side.name for side in found or self.sides]
            problem = "Several standards have" if found else "No standard has"
            raise InputError(f"{problem} the name '{name}'. {suggest(name, names)}")
        return found[0]

    def _merged(self, group: list[Use], described: Sequence[RatioSide]) -> RatioSide:
        first = group[0][0]
        latest = [side for side, link in sorted(group, key=lambda use: -(use[1].time or 0))]
        stated = [side for side in described if may_be_one(first, side)]
        if len(stated) > 1:
            raise InputError(f"{first.name} fits several of the bench's standards. Give serials.")
        _check_conditions([*((s, "the bench") for s in stated), *((s, x.source) for s, x in group)])
        if others := sorted({side.name for side in latest if side.nominal} - {first.name}):
            self.notes.append(
                f"{first.name} is also called {', '.join(others)}: they have the same serial "
                "number, owner and nominal value."
            )
        sides = [*stated, *latest]
        drifting = next((side for side in sides if side.drift), first)
        keys = ("nominal", "laboratory", "serial", "reference_conditions", "known")
        facts = {k: v for k in keys for side in reversed(sides) if (v := getattr(side, k))}
        return replace(first, **facts, drift=drifting.drift, drift_name=drifting.drift_name)


def _grouped(uses: list[Use]) -> list[list[Use]]:
    groups: list[list[Use]] = []
    called: dict[str, set[int]] = defaultdict(set)
    for side, link in uses:
        names = {side.name, side.serial} - {""}
        fits = [
            n for n in sorted({n for x in names for n in called[x]}) if _belongs(side, groups[n])
        ]
        if len(fits) > 1 and not link.method:
            kinds = "; ".join(_in_full(groups[n][0][0]) for n in fits)
            raise InputError(
                f"{link.source}: '{side.name}' may be any of: {kinds}. Write its serial number."
            )
        if len(fits) > 1:  # a session's own blank matches the like of it, or stands alone
            fits = [n for n in fits if groups[n][0][0].serial == side.serial]
        if not fits:
            fits, groups = [len(groups)], [*groups, []]
        groups[fits[0]].append((side, link))
        for name in names:
            called[name].add(fits[0])
    return groups


def _belongs(side: RatioSide, group: list[Use]) -> bool:
    """By any of the names that the standard has had."""
    names = {known.name for known, _ in group}
    return any(may_be_one(side, replace(group[0][0], name=name)) for name in names)


def _check_conditions(uses: list[tuple[RatioSide, str]]) -> None:
    seen: dict[str, tuple[float, str]] = {}
    for side, source in uses:
        for key, value in side.reference_conditions.items():
            first, where = seen.setdefault(key, (value, source))
            if first != value:
                quantity, _, unit = key.replace("_C", "_°C").rpartition("_")
                raise InputError(
                    f"{side.name} has the reference {quantity} {first:g} {unit} in {where}, but "
                    f"{value:g} {unit} in {source}. Give both sessions the same with "
                    "`metrobench reanalyse --bench`."
                )


def _in_full(side: RatioSide) -> str:
    return f"{side.name} ({', '.join(filter(None, (suffix(side) for suffix in _SUFFIXES)))})"


def _labels(sides: Sequence[RatioSide]) -> list[str]:
    labels, counts = [], Counter(side.name for side in sides)
    for side in sides:
        namesakes = [one for one in sides if one.name == side.name] if counts[side.name] > 1 else []
        telling = [f(side) for f in _SUFFIXES if len({f(one) for one in namesakes}) > 1]
        suffix = ", ".join(filter(None, telling))
        labels.append(f"{side.name} ({suffix})" if suffix else side.name)
    return labels
