"""A reduction with the laboratory's own lines in its results."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ...analysis.budget import coverage_factor, effective_dof
from ...analysis.ratio import RATIO_TO, ResistanceRatio
from ...analysis.result import BudgetLine, Result
from ..equipment.resistor import ResistorSpec
from ..items import Spec
from ..toolkit.procedure import Expected, Reduction
from .reach import Stated, factor_to, is_ratio, reach_of

_DIFFERENCES = ("linearity", "difference", "change", "drift")
_LARGEST_DEVIATION = 1e-2
_RATIO_UNITS = {"": 1.0, "V/V": 1.0, "Ω/Ω": 1.0, "A/A": 1.0, "ppb": 1e9}
_RATIO_UNITS |= dict.fromkeys(("ppm", "µV/V", "µΩ/Ω", "µA/A"), 1e6)
_REMEDY = "It is the laboratory's own line: evaluate it anew."


def corrected(
    reduction: Reduction,
    lines: Sequence[Stated],
    expected: Sequence[Expected],
    items: Sequence[Spec],
) -> Reduction:
    """A line that reaches no result gives a flag or a remark. It never costs a result."""
    if not (lines and reduction.results):
        return reduction
    found = described(reduction.results, expected)
    taken: list[list[tuple[Stated, int]]] = [[] for _ in found]
    flags, remarks, cautions = list(reduction.flags), list(reduction.remarks), []
    for stated in lines:
        reach = reach_of(stated, found, items)
        for place, sign in reach.signs.items():
            taken[place].append((stated, sign))
        if reach.signs:
            remarks += _left_out(stated, found, set(reach.signs))
            continue
        # A bench serves many steps, and most of its lines may be meant for others.
        is_measured = stated.item and any(one.artefact == stated.item.name for one in found)
        is_meant = stated.scope not in ("bench", "item") or (is_measured and not reach.is_elsewhere)
        (flags if is_meant else cautions).append(
            f"The laboratory's line '{stated.label}' is not applied: {reach.problem}"
        )
    results = tuple(map(_with_lines, reduction.results, found, taken))
    shifts = {}
    for before, after in zip(reduction.results, results, strict=True):
        shifts[before.name] = after.value - before.value
        flags = _checked_again(flags, before, after, items)
    return replace(
        reduction,
        results=results,
        ratios=tuple(_with_its_lines(ratio, lines, items) for ratio in reduction.ratios),
        flags=tuple(flags),
        remarks=tuple(remarks),
        cautions=(*reduction.cautions, *cautions),
        series=tuple(
            replace(s, values=s.values + shifts.get(s.result, 0)) for s in reduction.series
        ),
    )


def _with_its_lines(
    ratio: ResistanceRatio, lines: Sequence[Stated], items: Sequence[Spec]
) -> ResistanceRatio:
    """It takes the lines that the artefact's resistance would, but none of a third resistor."""
    pair, ohms = (ratio.artefact.name, ratio.reference.name), ratio.reference.nominal
    quantity = f"resistance {ratio.result.measurand.quantity}"
    what = Expected(ratio.artefact.name, quantity, "Ω")
    taken = [
        (stated, 1)
        for stated in lines
        if not (isinstance(stated.item, ResistorSpec) and stated.item.name not in pair)
        and reach_of(stated, [what], items).signs
    ]
    if not taken:
        return ratio
    result = _scaled(_with_lines(_scaled(ratio.result, ohms), what, taken), 1 / ohms)
    measured = ratio.measured * result.value / ratio.result.value
    return replace(ratio, result=result, measured=measured)


def _scaled(result: Result, factor: float) -> Result:
    budget = tuple(replace(x, sensitivity=x.sensitivity * factor) for x in result.budget)
    return replace(result, value=result.value * factor, u=result.u * factor, budget=budget)


def described(results: Sequence[Result], expected: Sequence[Expected]) -> list[Expected]:
    """Each result as its procedure declares it, or else as its name suggests."""
    declared = {(one.artefact, one.quantity): one for one in expected}
    whole = {result.measurand.artefact for result in results if not _is_difference(result)}
    found = []
    for result in results:
        what = result.measurand
        is_apart = _is_difference(result) and what.artefact in whole
        guess = Expected(what.artefact, what.quantity, what.unit, is_apart=is_apart)
        one = declared.get((what.artefact, what.quantity), guess)
        found.append(replace(one, point=what.point, unit=what.unit))
    return found


def _is_difference(result: Result) -> bool:
    return any(word in result.measurand.quantity.casefold() for word in _DIFFERENCES)


def _with_lines(result: Result, what: Expected, lines: Sequence[tuple[Stated, int]]) -> Result:
    if not lines:
        return result
    unit, one = what.unit, _RATIO_UNITS.get(what.unit, 0.0)
    # A small ratio is a deviation from 1, and it is to that whole that a line is relative.
    is_deviation = bool(what.error_of) or abs(result.value) < _LARGEST_DEVIATION * one
    is_deviation &= not what.quantity.startswith(RATIO_TO)
    shift, factor, added = 0.0, 1.0, []
    for stated, sign in lines:
        whole = result.value if not is_deviation else one + result.value * (sign < 0)
        line = _budget_line(stated, what, whole)
        correction = stated.line.correction
        if sign < 0:
            inverse = 1 / (1 + line.value * line.sensitivity / whole)
            shift, factor = shift + whole * (inverse - 1), factor + inverse - 1
            line = replace(line, sensitivity=-line.sensitivity * inverse**2)
        else:
            shift += line.value * line.sensitivity
            if is_ratio(correction.unit, unit) and not is_deviation:
                factor += _ratio(correction.value, correction.unit)
        added.append(line)
    parts = [(result.u * factor, result.dof), *((line.contribution, line.dof) for line in added)]
    u = math.hypot(*(part for part, _ in parts))
    dof = effective_dof(u, parts)
    budget = (*(replace(x, sensitivity=x.sensitivity * factor) for x in result.budget), *added)
    return replace(
        result, value=result.value + shift, u=u, dof=dof, k=coverage_factor(dof), budget=budget
    )


def _budget_line(stated: Stated, what: Expected, whole: float) -> BudgetLine:
    line, item, unit = stated.line, stated.item, what.unit
    correction = line.correction
    figures = ((correction.value, correction.unit), (correction.u, correction.u_unit))
    if all(is_ratio(written, unit) for _, written in figures):
        (value, u), unit, sensitivity = (_ratio(*figure) for figure in figures), "", whole
    else:
        # A reference's ohms reach the result in the ratio of the two.
        own, sensitivity = whole, 1.0
        if isinstance(item, ResistorSpec) and item.name != what.artefact and unit == "Ω":
            own, sensitivity = item.nominal, whole / item.nominal
        value, u = (
            x * factor if (factor := factor_to(written, unit)) else _ratio(x, written) * own
            for x, written in figures
        )
        unit = unit.replace("°C", "K")
    return BudgetLine(
        stated.label,
        value,
        unit,
        abs(u),
        correction.dof or math.inf,
        sensitivity,
        line.type,
        shared="" if line.independent else stated.shared,
        distribution=correction.distribution,
        independent=line.independent and line.type == "B",
        remedy=_REMEDY,
    )


def _ratio(number: float, unit: str) -> float:
    return number / 100 if unit == "%" else number


def _left_out(stated: Stated, found: Sequence[Expected], reached: set[int]) -> Iterator[str]:
    """Names the results that one might expect the line in."""
    artefacts = {found[place].artefact for place in reached}
    others = [one for place, one in enumerate(found) if place not in reached]
    is_chosen = bool(stated.line.result or stated.item)
    missed = [r for r in others if not is_chosen or (r.is_apart and r.artefact in artefacts)]
    if missed:
        names = "; ".join(one.name for one in missed)
        yield f"The laboratory's line '{stated.label}' is not in these results: {names}."


def _checked_again(
    flags: list[str], before: Result, after: Result, items: Sequence[Spec]
) -> list[str]:
    """It is the corrected result that must agree with the standard's known value."""
    what = before.measurand
    item: Any = next((item for item in items if item.name == what.artefact), None)
    if after is before or getattr(item, "known_quantity", None) != what.quantity:
        return flags
    # By its first sentence, since a procedure may give advice of its own.
    stale = tuple(flag.partition(" uncertainties. ")[0] for flag in item.departure_flags(before))
    return [flag for flag in flags if not flag.startswith(stale)] + item.departure_flags(after)
