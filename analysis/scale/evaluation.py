"""A whole scale: its origin, its date, its fit, and every reason to doubt a value."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import numpy as np

from ..comparison.chi_square import p_value
from ..errors import InputError
from ..quantities import YEAR, format_quantity
from ..ratio import RatioSide
from ..repeats import Floats, too_good_remark
from ..result import Gap
from ..rounding import format_relative
from .causes import at_one_time
from .fit import Fit, Loop, fit_ratios
from .links import OHM, Link, exact_standard
from .standards import Standards

_DAY = 86400
_UNLIKELY = 0.005
_FINEST = 1e-13
# A value rests on a ratio that has at least this weight in it.
_RESTS = 0.01
# As parts of a value's standard uncertainty.
_WORTH_A_NOTE = 0.05
_GROSS_DEPARTURE = 0.1


@dataclass(frozen=True)
class Scale:
    standards: Standards
    links: tuple[Link, ...]
    """Those that were fitted, as they hold on `day`. The origins' certificates come last."""
    numbers: tuple[int, ...]
    """What each is called. Leaving one out changes no number."""
    origins: tuple[str, ...]
    day: date | None
    fit: Fit
    flags: dict[str, tuple[str, ...]]
    """Each doubt, and the standards whose values it concerns."""
    notes: tuple[str, ...]
    left_out: tuple[str, ...] = ()
    """The keys of the ratios that were excluded."""

    @property
    def dof(self) -> int:
        return len(self.fit.loops)

    @property
    def p(self) -> float | None:
        return p_value(self.fit.chi2, self.dof) if self.dof else None

    @property
    def simulated(self) -> bool:
        return any(link.simulated for link in self.links)

    def flags_of(self, name: str) -> list[str]:
        return [flag for flag, names in self.flags.items() if name in names]

    def route(self, loop: Loop) -> str:
        """Such as "R100 → R10 → R1 → R100"."""
        names: list[str] = []
        for place, sign in loop.way:
            start, end = (self.links[place].reference, self.links[place].artefact)[::sign]
            names += [end.name] if names[-1:] == [start.name] else [start.name, end.name]
        return " → ".join(names + names[:1] * (names[0] != names[-1]))


def evaluate_scale(
    links: Sequence[Link],
    origins: Sequence[str] = (),
    day: date | None = None,
    described: Sequence[RatioSide] = (),
    excluded: Sequence[int] = (),
    typical_drift: Callable[[float], float] = lambda ohms: math.nan,
) -> Scale:
    """`excluded` ratios go by their numbers, from 1. A typical drift only judges a missing one."""
    for number in (number for number in excluded if not 1 <= number <= len(links)):
        raise InputError(f"There is no ratio {number} to exclude. They go from 1 to {len(links)}.")
    numbers = [n for n in range(1, len(links) + 1) if n not in excluded]
    if not numbers:
        raise InputError("Every ratio is left out, so that nothing remains to be fitted.")
    standards = Standards([links[n - 1] for n in numbers], described)
    kept = [standards.resolved(links[n - 1]) for n in numbers]
    notes = [
        f"Ratio {n}, {links[n - 1].name} ({links[n - 1].source}), is left out on request."
        for n in sorted(set(excluded))
    ]
    day = day or _mean_day(kept)
    time = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() if day else None
    certified = list({x.name: x for x in map(standards.find, origins)}.values())
    if not certified and not _origins_of(kept):
        certified = [_only_origin(kept, standards)]
        notes.append(
            f"The origin is {certified[0].name}: no other has a value and is never measured."
        )
    kept += map(_certificate, certified)
    numbers += range(len(links) + 1, len(links) + 1 + len(certified))
    kept = [at_one_time(link, time) for link in kept]
    fit = fit_ratios(kept, time or 0.0)
    scale = Scale(standards, tuple(kept), tuple(numbers), _origins_of(kept), day, fit, {}, ())
    lacking, slight = _gap_findings(scale, time, typical_drift)
    notes += (*standards.notes, *slight, *_notes(scale))
    left_out = tuple(links[n - 1].key for n in sorted(set(excluded)))
    return replace(
        scale, flags=dict(_flags(scale)) | lacking, notes=tuple(notes), left_out=left_out
    )


def _mean_day(links: Sequence[Link]) -> date | None:
    """Of the measurements. There the drifts matter least."""
    dated = [link for link in links if link.time is not None]
    times = [link.time or 0 for link in [x for x in dated if x.reference is not OHM] or dated]
    return datetime.fromtimestamp(math.fsum(times) / len(times), UTC).date() if times else None


def _origins_of(links: Sequence[Link]) -> tuple[str, ...]:
    pairs = (pair for x in links for pair in ((x.artefact, x.reference), (x.reference, x.artefact)))
    names = (
        (other if side is OHM else side).name for side, other in pairs if exact_standard(side.name)
    )
    return tuple(dict.fromkeys(names))


def _only_origin(links: Sequence[Link], standards: Standards) -> RatioSide:
    known = [side for side in standards.sides if side.known]
    measured = {link.artefact.name for link in links}
    unmeasured = [side for side in known if side.name not in measured]
    if len(unmeasured) == 1:
        return unmeasured[0]
    names = ", ".join(f"'{side.name}'" for side in known or standards.sides[:20])
    raise InputError(
        f"The scale has no origin. Name it with --origin: {names} have known values."
        if known
        else f"No path leads from an origin to {names}: no ratio is to QHR, and none of them has a "
        "certified value. Add a row with that value as its ratio and Ω as its reference, or give "
        "--origin NAME with --bench FILE."
    )


def _certificate(side: RatioSide) -> Link:
    if side.known is None:
        raise InputError(
            f"{side.name} has no known value, and so cannot be the origin. Name a bench file that "
            "states one with --bench, or add a row with Ω as its reference."
        )
    known, source = side.known, f"the calibration of {side.name}"
    time = known.measurand.started or None
    link = Link(side, OHM, known.value, known.budget, time, source, source, "certificate")
    doubts = known.measurand.conditions
    flags = (str(doubts["flags"]),) if "flags" in doubts else ()
    return replace(link, flags=flags, simulated="simulated" in doubts)


def _flags(scale: Scale) -> Iterator[tuple[str, tuple[str, ...]]]:
    fit, names = scale.fit, list(scale.fit.values)

    def resting_on(places: Sequence[int]) -> tuple[str, ...]:
        rests = np.abs(fit.weights[:, list(places)]).max(axis=1) >= _RESTS
        return tuple(name for name, does in zip(names, rests, strict=True) if does)

    for place, (link, number) in enumerate(zip(scale.links, scale.numbers, strict=True)):
        for flag in link.flags:
            yield f"Ratio {number}, {link.name}, is flagged: {flag}", resting_on([place])
    for number, loop in enumerate(fit.loops, start=1):
        if loop.is_open:
            size = format_relative(loop.closure, 1, "Ω")
            yield (
                f"Loop {number}, {scale.route(loop)}, fails to close by {size}, which is "
                f"{abs(loop.closure) / loop.u:.1f} standard uncertainties.",
                resting_on([place for place, _ in loop.way]),
            )
    if scale.p is not None and scale.p < _UNLIKELY:
        yield (
            f"The ratios disagree: χ² = {fit.chi2:.1f} with {scale.dof} dof, so the "
            f"uncertainties may be too small. {_suspects(scale)}",
            tuple(names),
        )
    for side in scale.standards.sides:
        ohms = fit.values[side.name].value
        if fit.values[side.name].u < _FINEST * ohms:
            remedy = "Give each ratio an uncertainty of its own."
            yield (
                f"Every cause cancels in {side.name}, which leaves it no uncertainty. {remedy}",
                (side.name,),
            )
        if side.nominal and abs(ohms / side.nominal - 1) > _GROSS_DEPARTURE:
            size = format_quantity(ohms, "Ω", 4)
            yield f"{side.name} comes out as {size}, over 10 % from nominal.", (side.name,)


def _suspects(scale: Scale) -> str:
    """The ratios of a single loop all score alike, and nothing tells which of them is wrong."""
    scores = np.abs([score or 0.0 for score in scale.fit.scores])
    worst = np.flatnonzero(scores**2 >= scores.max() ** 2 - 1)
    names = "; ".join(f"{scale.numbers[n]} ({scale.links[n].name})" for n in worst[:12])
    if len(worst) == 1:
        return f"Ratio {names} fits worst."
    return f"These ratios fit worst, and the loops cannot tell them apart: {names}."


def _notes(scale: Scale) -> Iterator[str]:
    fit = scale.fit
    yield from too_good_remark(fit.chi2, scale.dof, scale.p or 0.0)
    alone = [
        n for n, s in enumerate(fit.scores) if s is None and scale.links[n].reference is not OHM
    ]
    if not fit.loops:
        yield "The ratios form no loop, so nothing checks any of them."
    elif alone:
        names = "; ".join(f"{scale.numbers[n]} ({scale.links[n].name})" for n in alone)
        yield f"In no loop, so that nothing checks them, are these ratios: {names}."
    certified = [link.artefact.name for link in scale.links if link.reference is OHM]
    if len(certified) > 1:
        yield (
            f"The certified values of {', '.join(dict.fromkeys(certified))} share only causes of "
            "one name. If they came down one chain, give them as rows with a shared column."
        )
    undated = [n for n, link in zip(scale.numbers, scale.links, strict=True) if link.time is None]
    if scale.day and undated:
        yield f"Undated ratios are taken to hold on {scale.day}: {', '.join(map(str, undated))}."
    sides = (side for side in scale.standards.sides if side.nominal)
    if names := ", ".join(side.name for side in sides if not side.reference_conditions):
        yield f"No reference conditions are known for {names}: the values hold as measured."


def _gap_findings(
    scale: Scale, time: float | None, typical_drift: Callable[[float], float]
) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """What a typical size of each input that nobody has stated would do to the values."""
    values, count = list(scale.fit.values.values()), len(scale.links)
    effects: dict[str, Floats] = defaultdict(lambda: np.zeros(count))
    gaps: dict[str, Gap] = {}
    for place, link in enumerate(scale.links):
        for gap in (*link.gaps, *_drift_gaps(link, scale, time, typical_drift)):
            gaps[gap.lack] = gap
            effects[gap.lack][place] += gap.sign * gap.effect / link.value
    sizes = np.array([result.u / result.value for result in values])
    flags, slight, unjudged = {}, [], []
    for lack, effect in effects.items():
        if np.isnan(effect).any():
            unjudged.append(lack)
            continue
        shifts = np.abs(scale.fit.weights @ effect)
        shares = shifts / np.maximum(sizes, 1e-15)
        worst = int(shares.argmax())
        what = f"{values[worst].measurand.artefact} by {format_relative(shifts[worst], 1, 'Ω')}"
        if flag := gaps[lack].objection(shares[worst], what):
            moved = (n for n, share in enumerate(shares) if gaps[lack].objection(share, what))
            flags[flag] = tuple(values[n].measurand.artefact for n in moved)
        elif shares[worst] > _WORTH_A_NOTE:
            slight.append(f"{lack} ({what})")
    openings = {
        "Not in the budgets, though a typical value would move a standard a little": slight,
        "Not in the budgets, and of unknown size": unjudged,
    }
    return flags, [f"{text}: {'; '.join(some)}." for text, some in openings.items() if some]


def _drift_gaps(
    link: Link, scale: Scale, time: float | None, typical_drift: Callable[[float], float]
) -> Iterator[Gap]:
    if time is None or link.time is None or 0 <= link.time - time < _DAY:
        return
    for side, sign in ((link.artefact, 1), (link.reference, -1)):
        if side.drift is None and not exact_standard(side.name):
            change = typical_drift(scale.fit.values[side.name].value) * (time - link.time) / YEAR
            sign *= 1 if time > link.time else -1
            lack = f"{side.name} states no drift"
            yield Gap(lack, abs(change) * link.value, sign=sign, may_be_poor=True)
