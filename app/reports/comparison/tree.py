"""The part of a comparison's report that NIST's Decision Tree and its methods add."""

from collections.abc import Iterator

from ....analysis.comparison.alternatives import widening
from ....analysis.comparison.core import PointEvaluation
from ....analysis.comparison.methods import TREE
from ...comparisons.evaluate import Comparison
from ...comparisons.tree_text import dark_table, tree_sentences, way_table
from ...documents.document import Grid, Heading, Part, Text

_TREE = (
    "The method is chosen for each point by NIST's Decision Tree, from tests of whether the "
    "results are homogeneous, symmetric and Gaussian."
)
_LEAVES = {
    "dersimonian-laird": "The adaptive weighted average is the weighted mean after a variance τ², "
    "estimated after DerSimonian and Laird, has been added to every result's. Each U(d) comes "
    "from a seeded bootstrap, or for correlated results from their covariance.",
    "weighted-median": "The weighted median is the value that has at most half of the weights "
    "1/u² on either side; NIST's program takes the midpoint of two neighbours instead. Its "
    "uncertainty comes from a seeded bootstrap.",
    "hierarchical-gauss": "In the hierarchical Gauss model, each laboratory has an unknown effect "
    "from a normal distribution, whose standard deviation is the dark uncertainty τ.",
    "hierarchical-laplace": "In the hierarchical Laplace model, each laboratory has an unknown "
    "effect from a Laplace distribution, whose standard deviation is the dark uncertainty τ.",
    "hierarchical-skew": "In the hierarchical skew Student model, each laboratory has an unknown "
    "effect from a skew Student distribution, whose scale is the dark uncertainty τ. The prior of "
    "its degrees of freedom is a gamma distribution of shape 3 and rate 0.25, and that of its "
    "slant α is normal with a standard deviation of 4. Its consensus value is μ + √(2/π) τδ, "
    "where μ is the location and δ = α/√(1 + α²).",
}
_POSTERIOR = (
    "A hierarchical model is evaluated by quadrature. The reference value is the posterior mean, "
    "and τ the posterior median. The prior of μ is Student's t with 3 degrees of freedom and the "
    "values' mean and standard deviation. Those of τ and of each true uncertainty are half-Cauchy, "
    "with {} and the median uncertainty as their scales."
)
_EQUIVALENCE = (
    "The degree of equivalence d is a result minus the reference value, and En = d/U(d). The U of "
    "the reference value and each U(d) are half-widths that hold 95 %, and are not 2u. U(d) holds "
    "τ where the method has it. The weighted median and the hierarchical models add the reference "
    "value's variance to that of d, where a weighted mean subtracts it. Every other U is 2u, and "
    "the pairs hold no τ."
)
_STAND_IN = (
    "For the columns marked 'full', the weighted mean with the same τ stands in for the method."
)


def tree_procedure(comparison: Comparison) -> Iterator[str]:
    """How the reference values and the degrees of equivalence were found."""
    used = {point.tree.leaf for point in comparison.points if point.tree}
    if comparison.method == TREE:
        yield _TREE
    yield from (text for leaf, text in _LEAVES.items() if leaf in used)
    if any(leaf.startswith("hierarchical") for leaf in used):
        stated = comparison.plan.tau_scale
        scale = stated and f"{stated.value:g} {stated.unit}".rstrip()
        yield _POSTERIOR.format(scale or "the values' median absolute deviation × 1.4826")
    yield _EQUIVALENCE
    if any(point.full for point in comparison.points):
        yield _STAND_IN
    if widened := [point.point for point in comparison.points if widening(point)]:
        where = f" at {', '.join(widened)}" if any(widened) else ""
        yield (
            f"An outlier has only widened the uncertainties{where}. Read the section 'Decision "
            "tree' before you rely on them."
        )


def tree_parts(point: PointEvaluation) -> Iterator[Part]:
    if not point.tree:
        return
    yield Heading("Decision tree", 2)
    if point.tree.way:
        yield Grid(*way_table(point), "The tree's three tests of the results in the reference.", 3)
    yield from map(Text, tree_sentences(point))
    if point.reference.tau is not None:
        caption = "Degrees of equivalence, recognising the dark uncertainty τ and ignoring it."
        yield Grid(*dark_table(point), caption)
