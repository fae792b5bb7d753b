"""What a circulation or a joint fit adds to a point: its lines, its tests, its second reading."""

from ...analysis.comparison.chi_square import SIGNIFICANCE
from ...analysis.comparison.designs.common import Test
from ...analysis.comparison.evaluation import Point
from .text import Rows, Scale, day, difference_scale, fixed, p_text, reference_text


def fit_sentences(point: Point) -> list[str]:
    return [*joint_sentences(point), *correlated_sentences(point)]


def fit_tables(point: Point) -> dict[str, Rows]:
    """Those that apply, by title."""
    tables = {}
    if point.reduced.drifts:
        tables["Drift"] = drifts_table(point)
    if any(drift.steps for drift in point.reduced.drifts):
        tables["Steps"] = steps_table(point)
    if point.link and point.fit:
        tables["Linked"] = linked_table(point)
    if point.correlated:
        tables["Read as correlated"] = correlated_table(point)
    return tables


def joint_sentences(point: Point) -> list[str]:
    joint = point.reduced.joint
    if not joint:
        return []
    drift = "The drift model cannot be tested: it goes through every measurement."
    if joint.drift:
        fits = "fits" if joint.drift.p >= SIGNIFICANCE else "does not fit"
        drift = f"The drift model {fits}, whatever the biases: {_test(joint.drift)}."
    sentences = [drift, f"The same model without biases: {_test(joint.without_biases)}."]
    if joint.link:
        agree = "agree" if joint.link.p >= SIGNIFICANCE else "disagree"
        sentences.append(f"The linking laboratories {agree}: {_test(joint.link)}.")
    return sentences


def correlated_sentences(point: Point) -> list[str]:
    if not point.correlated:
        return []
    text = reference_text(point.correlated)
    return [f"With each laboratory's results read as correlated: {text[0].lower()}{text[1:]}."]


def drifts_table(point: Point) -> Rows:
    drifts = point.reduced.drifts
    values = _scale_of(point, *(one.value for one in drifts))
    slopes = _scale_of(point, *(one.slope for one in drifts))
    # A line through exact points has no uncertainty to round by.
    finest = min(entry.u for entry in point.entries) / 1000
    rows = [
        (
            one.artefact or "The artefact",
            *values.pair(one.value, max(one.u, finest)),
            *slopes.pair(one.slope, max(one.u_slope, finest)),
        )
        for one in drifts
    ]
    per_year = f"({slopes.unit} per year)" if slopes.unit else "(per year)"
    intercept = (values.heading(f"On {day(drifts[0].date)}"), values.heading("u"))
    return ("Artefact", *intercept, f"Slope {per_year}", f"u {per_year}"), rows


def steps_table(point: Point) -> Rows:
    scale = difference_scale(point)
    rows = [
        (one.artefact or "The artefact", day(s.date), s.reason, *scale.pair(s.value, s.u))
        for one in point.reduced.drifts
        for s in one.steps
    ]
    return ("Artefact", "Date", "Reason", scale.heading("Step"), scale.heading("u")), rows


def linked_table(point: Point) -> Rows:
    assert point.link
    scale = difference_scale(point)
    rows = [
        (lab.entry.lab, *scale.pair(lab.d, lab.U_d), *scale.expanded(d, u))
        for lab, d, u in zip(point.labs, point.link.d, point.link.u_d, strict=True)
    ]
    return ("Laboratory", *map(scale.heading, ("d", "U(d)", "Linked d", "U"))), rows


def residuals_table(point: Point) -> Rows:
    assert point.reduced.joint
    scale, rows = difference_scale(point), []
    for one in point.reduced.joint.residuals:
        numbers = (*scale.pair(one.value, one.u), fixed(one.normalised, 2)) if one.u else ("",) * 3
        rows.append((one.entry.lab, one.entry.artefact, day(one.entry.date), *numbers))
    names = (scale.heading("Residual"), scale.heading("u"), "Residual/u")
    return ("Laboratory", "Artefact", "Date", *names), rows


def correlated_table(point: Point) -> Rows:
    assert point.correlated
    scale, rows = difference_scale(point), []
    for one, other in zip(point.labs, point.correlated.labs, strict=True):
        both = (cell for x in (one, other) for cell in (*scale.pair(x.d, x.U_d), fixed(x.En, 2)))
        rows.append((one.entry.lab, *both))
    own = (scale.heading("d"), scale.heading("U(d)"), "En")
    others = (scale.heading("d, corr."), scale.heading("U(d), corr."), "En, corr.")
    return ("Laboratory", *own, *others), rows


def _scale_of(point: Point, *values: float) -> Scale:
    size = max(map(abs, values))
    is_small = size < 1000 * max(lab.U_d for lab in point.labs)
    return difference_scale(point) if is_small else Scale(size, point.unit)


def _test(test: Test) -> str:
    return f"χ² = {test.chi2:.2f}, {test.dof} dof, {p_text(test.p)}"
