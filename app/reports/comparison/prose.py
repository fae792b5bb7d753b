"""How a comparison was evaluated, in words, for its report."""

from collections.abc import Iterator

from ....analysis.comparison.corrections import INFLUENCES
from ....analysis.comparison.study.plan import Plan
from ....analysis.quantities import YEAR, format_quantity
from ...comparisons.evaluate import Comparison
from ...comparisons.text import day
from .fits import joint_procedure
from .tree import tree_procedure

AGAINST = {
    "star": ("Pilot", "Each artefact at home and at the pilot; the difference is home/pilot − 1."),
    "bilateral": ("Pilot", "Each artefact beside the pilot's value on the same date."),
    "circulation": ("Line", "Each result beside the drift line; the last u holds the instability."),
    "joint": ("Line", "Each result beside the fitted line; the difference holds the bias."),
}
FULL_COVARIANCE = (
    "The published form takes its terms as independent. The columns marked 'full' propagate "
    "every correlation through the same values."
)
CLAIMS = (
    "A claim is contradicted if |d| exceeds U(d) even with the claim as the laboratory's "
    "uncertainty, and supported only if the comparison is as fine as the claim."
)
_RANDOM_EFFECTS = (
    "The reference value is the weighted mean after a variance τ², estimated after {}, has been "
    "added to every result's. u(d) holds τ; the pairs do not."
)
_METHODS = {
    "weighted-mean": "The reference value is the weighted mean. While the χ² test gives p < 5 %, "
    "the result with the largest |d|/u(d) is dropped and the test is repeated.",
    "weighted-mean-all": "The reference value is the weighted mean. The χ² test drops no result.",
    "mean": "The reference value is the arithmetic mean, with its uncertainty propagated from "
    "those of the results.",
    "median": "The reference value is the median. Its uncertainty, and each u(d), come from a "
    "seeded Monte Carlo calculation.",
    "largest-consistent-subset": "The reference value is the weighted mean of the largest subset "
    "that passes the χ² test at 5 %.",
    "dersimonian-laird": _RANDOM_EFFECTS.format("DerSimonian and Laird"),
    "mandel-paule": _RANDOM_EFFECTS.format("Mandel and Paule"),
    "pilot": "The pilot's value is the reference.",
}


def procedure(comparison: Comparison) -> Iterator[str]:
    plan = comparison.plan
    if plan.rules.references:
        yield _corrections(plan)
    if plan.design == "joint":
        yield joint_procedure(plan)
    elif plan.design != "plain":
        yield _design(plan, any(point.fit for point in comparison.points))
    if comparison.points[0].tree:
        yield from tree_procedure(comparison)
    else:
        yield (
            f"{_METHODS[comparison.method]} The degree of equivalence d is a result minus the "
            "reference value. u(d) allows for their correlation, and for errors that results "
            "share. u is a standard uncertainty, U = 2u, and En = d/U(d)."
        )
    if "link" in plan.tables and plan.design != "joint":
        yield (
            "The link is the weighted mean, over the linking laboratories' results, of their "
            "degree of equivalence in the key comparison minus that in this one. It is added to d."
        )


def _corrections(plan: Plan) -> str:
    targets = []
    for name, reference in plan.rules.references.items():
        if reference is None:
            targets.append("each standard's reference value of its thermistor")
        elif name == "drift":
            targets.append(day(round(reference * YEAR)))
        else:
            targets.append(format_quantity(reference, INFLUENCES[name].unit))
    fate = "is added to theirs" if plan.rules.propagate else "is shown, but not added to theirs"
    return f"Results are corrected to {' and '.join(targets)}. The corrections' uncertainty {fate}."


def _design(plan: Plan, correlated: bool) -> str:
    if plan.design == "star":
        date = day(plan.date) or "the date of the pilot's measurement"
        return (
            f"Star: each laboratory has its own artefact, and the pilot, {plan.pilot}, measured "
            f"them all. Values from before and after are interpolated to {date}. A laboratory's "
            "result is its value relative to the pilot's."
        )
    if plan.design == "bilateral":
        transport = plan.transport
        return (
            f"Bilateral: the values of the pilot, {plan.pilot}, are interpolated to the other "
            "laboratory's mean date, and the differences are averaged over the artefacts. "
            "Repeatability averages down; systematic terms and corrections do not. "
        ) + (
            f"Transport adds u = {transport.value:g} {transport.unit} to each artefact."
            if transport
            else "Nothing is added for transport."
        )
    basis = (
        f"the results of {plan.pilot}"
        if plan.fit_to_pilot
        else "all results not excluded by decision"
    )
    weighted = "weighted by 1/u²."
    if correlated:
        weighted = (
            "by generalised least squares. A laboratory's systematic error is the same in all its "
            "results. The lines' errors go into u(d) and the χ² test, and a result that the test "
            "drops leaves the lines."
        )
    return (
        f"Circulation: each artefact's drift is a line through {basis}, {weighted} A "
        "visit's result is its weighted mean difference from the lines. Every visit enters the "
        "reference value, and a laboratory's first visit represents it."
    )
