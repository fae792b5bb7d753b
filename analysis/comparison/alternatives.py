"""All methods side by side, and which of them the data support."""

from .chi_square import SIGNIFICANCE
from .core import PointEvaluation, evaluate_point
from .entries import at
from .methods import METHODS, PILOT
from .subsets import EnumerationLimitError

_FEW_OUTLIERS = 0.25


def by_every_method(point: PointEvaluation) -> dict[str, PointEvaluation | None]:
    """None stands for an enumeration that is past its limit."""
    found: dict[str, PointEvaluation | None] = {}
    for method in (PILOT,) if point.method == PILOT else METHODS:
        try:
            found[method] = _by(method, point)
        except EnumerationLimitError:
            found[method] = None
    return found


def dropped_by_test(point: PointEvaluation) -> list[str]:
    return [lab.entry.lab for lab in point.labs if lab.entry.in_reference and not lab.in_reference]


def close_repeats_remark(point: PointEvaluation) -> list[str]:
    """The χ² test of repeated runs is far sharper than their uncertainty, which they share."""
    methods = {entry.origin and entry.origin.method for entry in point.entries}
    farthest = max(abs(lab.d) for lab in point.labs if lab.entry.in_reference)
    fails = point.rounds[0].reference.p < SIGNIFICANCE
    if not fails or len(methods) > 1 or None in methods or farthest > point.reference.u:
        return []
    return [
        f"The runs{at(point.point)} scatter more than their own lines allow, but all lie within "
        "the standard uncertainty of their mean. The artefact moves a little, or a line that "
        "counts as shared changes from run to run. `--method weighted-mean-all` keeps every run."
    ]


def verdict(point: PointEvaluation) -> str:
    if point.method == PILOT:
        agree = "agree" if point.consistent else "do not agree"
        return f"The laboratories {agree} within their uncertainties; the pilot is the reference."
    tested = _by("weighted-mean", point)
    dropped, count = dropped_by_test(tested), sum(e.in_reference for e in point.entries)
    if tested.consistent and not dropped:
        return "The results agree within their uncertainties: the data support the weighted mean."
    if count == 2:
        return (
            "Two results disagree, and no statistic can tell which is wrong: the data support no "
            "reference value until the cause is found."
        )
    if tested.consistent and len(dropped) <= max(1, _FEW_OUTLIERS * count) and count > 3:
        return (
            f"The results agree without {', '.join(dropped)}: the data support the weighted mean "
            "of the rest if a technical cause is found, and otherwise the median or a "
            "random-effects estimate."
        )
    return (
        "The results scatter more than their uncertainties allow, and too few agree to single "
        "out the others: the data support a random-effects estimate (mandel-paule or "
        "dersimonian-laird) rather than exclusion."
    )


def _by(method: str, point: PointEvaluation) -> PointEvaluation:
    if method == point.method:
        return point
    return evaluate_point(point.entries, method, point.covariance, point.fit)
