"""A comparison's tables and sentences, for the terminal, the window and the reports alike."""

import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from ...analysis.comparison.alternatives import by_every_method, dropped_by_test
from ...analysis.comparison.core import COVERAGE_FACTOR, Pair, PointEvaluation, Reference
from ...analysis.comparison.corrections import INFLUENCES, Standard, condition_of
from ...analysis.comparison.entries import Amount, Entry
from ...analysis.comparison.evaluation import Point
from ...analysis.comparison.methods import PILOT
from ...analysis.comparison.units import factor
from ...analysis.quantities import format_quantity, prefix_exponent, prefixed
from ...analysis.rounding import format_result, round_to_uncertainty
from ..documents.workbook import Number

Rows = tuple[tuple[str, ...], list[tuple[str, ...]]]
"""Headings, and rows. A cell that is a `Number` also knows its unrounded value."""
_SMALLEST_PLAIN = 1e-3


class Scale:
    """The power of ten in which numbers of a size read best, and that unit."""

    def __init__(self, size: float, unit: str) -> None:
        self.exponent = prefix_exponent(size, unit)
        self.unit = prefixed(unit, self.exponent)
        if not self.exponent and 0 < size < _SMALLEST_PLAIN:
            self.exponent = 3 * math.floor(math.log10(size) / 3)
            self.unit = _smaller_unit(unit, self.exponent)

    def heading(self, name: str) -> str:
        return f"{name} ({self.unit})" if self.unit else name

    def pair(self, value: float, uncertainty: float) -> tuple[Number, Number]:
        texts = round_to_uncertainty(value, uncertainty, self.exponent)
        size = 10.0**self.exponent
        return Number(value / size, texts[0]), Number(uncertainty / size, texts[1])

    def expanded(self, value: float, u: float) -> tuple[Number, Number]:
        return self.pair(value, COVERAGE_FACTOR * u)


def difference_scale(point: PointEvaluation) -> Scale:
    return Scale(max(lab.U_d for lab in point.labs), point.unit)


def value_scale(point: PointEvaluation) -> Scale:
    size = max(max(abs(entry.value), entry.u) for entry in point.entries)
    if size < 1000 * max(lab.U_d for lab in point.labs):
        return difference_scale(point)
    return Scale(size, point.unit)


def difference_unit(point: PointEvaluation) -> tuple[int, str]:
    scale = difference_scale(point)
    return scale.exponent, scale.unit


def p_text(p: float) -> str:
    return "p < 0.1 %" if p < 0.0005 else f"p = {100 * p:.1f} %"


def reference_text(point: PointEvaluation) -> str:
    reference = point.reference
    value = format_result(reference.value, reference.U, point.unit)
    test = f"χ² = {reference.chi2:.2f}, {reference.dof} dof, {p_text(reference.p)}"
    if reference.tau is not None:
        scale = difference_scale(point)
        test += f"; τ = {scale.pair(0, reference.tau)[1]} {scale.unit}".rstrip()
    return f"Reference value {value} ({'95 %' if point.tree else 'k = 2'}); {test}"


def bilateral_text(point: PointEvaluation) -> str:
    pilot, guest = sorted(point.labs, key=lambda lab: not lab.in_reference)
    difference = format_result(guest.d, guest.U_d, point.unit)
    return f"{guest.entry.lab} − {pilot.entry.lab} = {difference} (k = 2)"


def link_text(point: Point) -> str:
    assert point.link
    link, scale = point.link, difference_scale(point)
    through = ", ".join(dict.fromkeys(visit.key.lab for visit in link.visits))
    value = format_result(link.value, COVERAGE_FACTOR * link.u, point.unit)
    sentence = f"Link through {through}: {value} (k = 2)"
    if point.fit or not point.full or point.full.u_link is None:
        return sentence
    full = f"{scale.expanded(0, point.full.u_link)[1]} {scale.unit}".rstrip()
    return f"{sentence}; with full covariance, U = {full}"


def decisions_text(point: PointEvaluation) -> list[str]:
    """A sentence for each reason for which results were left out or kept in."""
    labs: dict[tuple[bool, str], list[str]] = {}
    for entry in point.entries:
        if point.method != PILOT and (entry.reason or not entry.in_reference):
            reason = entry.reason or "No reason is recorded."
            labs.setdefault((entry.in_reference, reason), []).append(entry.lab)
    return [
        f"{'In' if kept else 'Outside'} the reference by decision: {', '.join(names)}. {reason}"
        for (kept, reason), names in labs.items()
    ]


def equivalence_table(point: PointEvaluation) -> Rows:
    values, scale = value_scale(point), difference_scale(point)
    rows = [
        (
            lab.entry.lab,
            *values.expanded(lab.entry.value, lab.entry.u),
            *scale.pair(lab.d, lab.U_d),
            fixed(lab.En, 2),
            "yes" if lab.in_reference else "no",
        )
        for lab in point.labs
    ]
    numbers = (*map(values.heading, ("Result", "U")), *map(scale.heading, ("d", "U(d)")))
    return ("Laboratory", *numbers, "En", "In reference"), rows


def full_table(point: Point) -> Rows:
    """The published form, and beside it the full covariance."""
    assert point.full
    scale, link, full = difference_scale(point), point.link, point.full
    rows = []
    for i, lab in enumerate(point.labs):
        row = (lab.entry.lab, *scale.pair(lab.d, lab.U_d), scale.expanded(0, full.u_d[i])[1])
        if link:
            row += (
                *scale.expanded(link.d[i], link.u_d[i]),
                scale.expanded(0, full.u_d_linked[i])[1],
            )
        rows.append(row)
    names = ("d", "U(d)", "U(d), full", *(("Linked d", "U", "U, full") if link else ()))
    return ("Laboratory", *map(scale.heading, names)), rows


def claims_table(point: Point) -> Rows:
    scale = difference_scale(point)
    rows = [
        (one.lab, *scale.pair(one.d, one.U_d), scale.pair(0, one.U_claimed)[1], one.verdict)
        for one in point.claims
    ]
    names = ("Linked d" if point.link else "d", "U(d)", "Claimed U")
    return ("Laboratory", *map(scale.heading, names), "The claim is"), rows


def rounds_table(point: PointEvaluation) -> Rows:
    scale = value_scale(point)
    rows = [
        (str(number), one.reason, *_test(scale, one.reference))
        for number, one in enumerate(point.rounds, start=1)
    ]
    return ("Round", "Outcome", *_test_headings(scale)), rows


def methods_table(point: PointEvaluation, with_tree: bool = False) -> Rows:
    scale, rows = value_scale(point), []
    taus = difference_scale(point)
    for method, other in by_every_method(point, with_tree).items():
        if other is None:
            rows.append((method, "too many subsets", *[""] * 6))
            continue
        tau = "" if other.reference.tau is None else taus.pair(0, other.reference.tau)[1]
        rows.append(
            (method, ", ".join(dropped_by_test(other)), *_test(scale, other.reference), tau)
        )
    return ("Method", "Drops", *_test_headings(scale), taus.heading("τ")), rows


def pair_matrix(point: PointEvaluation, pairs: Sequence[Pair] = ()) -> Rows:
    """Row minus column, as d ± U."""
    scale, cells = difference_scale(point), {}
    for pair in pairs or point.pairs:
        cells[pair.a, pair.b] = " ± ".join(scale.expanded(pair.d, pair.u))
        cells[pair.b, pair.a] = " ± ".join(scale.expanded(-pair.d, pair.u))
    labs = [entry.lab for entry in point.entries if entry.represents]
    rows = [(a, *(cells.get((a, b), "") for b in labs)) for a in labs]
    return (scale.heading("d ± U"), *labs), rows


def pairs_table(point: Point) -> Rows:
    scale = difference_scale(point)
    rows = [(pair.a, pair.b, *scale.expanded(pair.d, pair.u)) for pair in point.pairs]
    headings = ("Laboratory a", "Laboratory b", scale.heading("a − b"), scale.heading("U"))
    if not point.full:
        return headings, rows
    full = (scale.expanded(0, pair.u)[1] for pair in point.full.pairs)
    return (*headings, scale.heading("U, full")), [(*r, u) for r, u in zip(rows, full, strict=True)]


def inputs_table(point: Point) -> Rows:
    rows = []
    for entry in (one.before for one in point.measurements):
        scale = Scale(max(abs(entry.value), entry.u), entry.unit)
        conditions = (
            f"{name} {format_quantity(stated.value, influence.unit, 7)}"
            for name, influence in INFLUENCES.items()
            if influence.key in entry.conditions
            and (stated := condition_of(entry, name, Standard()))
        )
        text = (entry.lab, entry.artefact, day(entry.date), ", ".join(conditions))
        rows.append((*text, *as_reported(scale, entry), scale.unit))
    return without_empty(
        ("Laboratory", "Artefact", "Date", "Conditions", "Value", "u", "Unit"), rows
    )


def corrections_table(point: Point) -> Rows:
    names = list(dict.fromkeys(name for one in point.measurements for name in one.corrections))
    rows = []
    for one in point.measurements:
        entry = one.after
        small, large = Scale(entry.u, entry.unit), Scale(max(abs(entry.value), entry.u), entry.unit)
        corrections = (
            small.pair(one.corrections[name], entry.u / 10)[0] if name in one.corrections else ""
            for name in names
        )
        row = (entry.lab, entry.artefact, day(entry.date), *corrections)
        row += (small.pair(one.u, entry.u / 10)[0], small.unit)
        rows.append((*row, *large.pair(entry.value, entry.u), large.unit))
    headings = ("Laboratory", "Artefact", "Date", *(name.capitalize() for name in names))
    return without_empty((*headings, "u(corr.)", "Unit", "Corrected", "u", "Unit"), rows)


def differences_table(point: Point, against: str) -> Rows:
    small, rows = difference_scale(point), []
    for one in point.reduced.differences:
        scale = Scale(max(abs(one.own.value), one.own.u), one.unit)
        sides = (cell for side in (one.own, one.against) for cell in _amount(scale, side, one.own))
        text = (one.lab, one.artefact, day(one.date))
        rows.append((*text, *sides, scale.unit, *small.pair(one.d.value, one.d.u)))
    headings = ("Laboratory", "Artefact", "Date", "Value", "u", against, "u", "Unit")
    return without_empty((*headings, small.heading("Difference"), small.heading("u")), rows)


def day(seconds: float | None) -> str:
    return "" if seconds is None else f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"


def _smaller_unit(unit: str, exponent: int) -> str:
    """Such as kΩ for 1e-6 GΩ."""
    base = next((base for base in ("Ω", "V", "A", "W", "F", "Hz") if factor(unit, base)), None)
    if base:
        power = round(math.log10(factor(unit, base) or 1)) + exponent
        if prefix_exponent(2 * 10.0**power, base) == power:
            return prefixed(base, power)
    return f"1e{exponent} {unit}".strip()


def as_reported(scale: Scale, entry: Entry, k: float = 1.0) -> tuple[Number, ...]:
    """With up to two digits more than a result would keep, if they were written."""
    cells = []
    for plain, finer in zip(
        scale.pair(entry.value, k * entry.u), (entry.u / 100, entry.u / 10), strict=True
    ):
        longer = round_to_uncertainty(plain.value, finer / 10.0**scale.exponent)[0]
        longer = longer.rstrip("0").rstrip(".") if "." in longer else longer
        exact = not entry.from_session and math.isclose(float(longer), plain.value, rel_tol=1e-12)
        cells.append(Number(plain.value, longer) if exact else plain)
    return tuple(cells)


def _amount(scale: Scale, amount: Amount, beside: Amount) -> tuple[Number, Number]:
    """A line through exact points has no uncertainty to round by."""
    if amount.u > beside.u / 1000:
        return scale.pair(amount.value, amount.u)
    return scale.pair(amount.value, beside.u)[0], scale.pair(amount.u, beside.u)[0]


def _test(scale: Scale, reference: Reference) -> tuple[str, ...]:
    test = (fixed(reference.chi2, 2), fixed(reference.dof, 0), fixed(100 * reference.p, 1))
    return *scale.pair(reference.value, reference.U), *test


def _test_headings(scale: Scale) -> tuple[str, ...]:
    return scale.heading("Reference"), scale.heading("U"), "χ²", "dof", "p (%)"


def fixed(value: float, decimals: int) -> Number:
    return Number(value, f"{value:z.{decimals}{'f' if abs(value) < 1e7 else 'e'}}")


def without_empty(headings: Sequence[str], rows: Iterable[tuple[str, ...]]) -> Rows:
    columns = [column for column in zip(headings, *rows, strict=True) if any(column[1:])]
    kept, *body = zip(*columns, strict=True)
    return kept, body
