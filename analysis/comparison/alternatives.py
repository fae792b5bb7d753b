"""All methods side by side, and which of them the data support."""

from statistics import median

from ..rounding import format_result
from .chi_square import SIGNIFICANCE
from .core import PointEvaluation, evaluate_point
from .entries import at
from .methods import METHODS, PILOT, TREE_METHODS
from .subsets import EnumerationLimitError
from .tree.findings import DEFAULT_SETTINGS, UnsuitableError
from .tree.leaves import strongest_correlation

_FEW_OUTLIERS = 0.25
_WIDENED = 2.0
_MOST_FOR_THE_TREE = 60  # side by side, where nobody asked for a method that takes many seconds


def by_every_method(
    point: PointEvaluation, with_tree: bool = False
) -> dict[str, PointEvaluation | None]:
    """None stands for an enumeration that is past its limit.

    The tree's methods come on request, or beside one of their own, if they suit the results.
    """
    with_tree = (
        (with_tree or point.tree is not None)
        and len(point.labs) <= _MOST_FOR_THE_TREE
        and not point.fit
        and not strongest_correlation(point.entries, point.covariance)
    )
    found: dict[str, PointEvaluation | None] = {}
    for method in (PILOT,) if point.method == PILOT else METHODS:
        if method in TREE_METHODS and not with_tree and method != point.method:
            continue
        try:
            found[method] = _by(method, point)
        except EnumerationLimitError:
            found[method] = None
        except UnsuitableError:
            continue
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


def widening(point: PointEvaluation) -> str:
    """Says so if one of the tree's methods has kept an outlier, and paid for it with a large τ."""
    if not (point.tree and point.reference.tau):
        return ""
    rest = _by("weighted-mean", point)
    if not _has_few_outliers(rest):
        return ""
    pairs = zip(point.labs, rest.labs, strict=True)
    growth = median(wide.U_d / fine.U_d for wide, fine in pairs if fine.in_reference and fine.U_d)
    if growth < _WIDENED:
        return ""
    outliers = dropped_by_test(rest)
    names, them = ", ".join(outliers), "them" if outliers[1:] else "it"
    here, without = (
        format_result(one.reference.value, one.reference.U, point.unit) for one in (point, rest)
    )
    return (
        f"Keeping {names} has only widened everything. The other results agree without {them}, "
        f"and their weighted mean is {without}. This method takes the disagreement for an "
        f"uncertainty that every laboratory has overlooked: it gives {here}, and the others' U(d) "
        f"are typically {growth:.0f} times as large, so that a small En shows little. Look for a "
        f"technical cause at {names}, and if there is one, exclude {them} by decision."
    )


def verdict(point: PointEvaluation) -> str:
    if point.method == PILOT:
        agree = "agree" if point.consistent else "do not agree"
        return f"The laboratories {agree} within their uncertainties; the pilot is the reference."
    if widened := widening(point):
        return widened
    tested = _by("weighted-mean", point)
    dropped, count = dropped_by_test(tested), sum(e.in_reference for e in point.entries)
    if tested.consistent and not dropped:
        return "The results agree within their uncertainties: the data support the weighted mean."
    if count == 2:
        return (
            "Two results disagree, and no statistic can tell which is wrong: the data support no "
            "reference value until the cause is found."
        )
    if _has_few_outliers(tested):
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


def _has_few_outliers(tested: PointEvaluation) -> bool:
    dropped, count = len(dropped_by_test(tested)), sum(e.in_reference for e in tested.entries)
    return tested.consistent and 0 < dropped <= max(1, _FEW_OUTLIERS * count) and count > 3


def _by(method: str, point: PointEvaluation) -> PointEvaluation:
    if method == point.method:
        return point
    settings = point.tree.settings if point.tree else DEFAULT_SETTINGS
    return evaluate_point(point.entries, method, point.covariance, point.fit, settings)
