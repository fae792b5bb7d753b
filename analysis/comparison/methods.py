"""The names of the methods, apart from the numerics so that the command line starts quickly."""

METHOD_TITLES = {
    "weighted-mean": "Weighted mean, with the χ² test and exclusion",
    "weighted-mean-all": "Weighted mean, without exclusion",
    "mean": "Arithmetic mean",
    "median": "Median",
    "largest-consistent-subset": "Weighted mean of the largest consistent subset",
    "dersimonian-laird": "Random effects, DerSimonian-Laird",
    "mandel-paule": "Random effects, Mandel-Paule",
    "weighted-median": "Weighted median, with NIST's bootstrap",
    "hierarchical-gauss": "Hierarchical model, Gauss",
    "hierarchical-laplace": "Hierarchical model, Laplace",
    "hierarchical-skew": "Hierarchical model, skew Student",
    "decision-tree": "The method that NIST's Decision Tree chooses",
}
METHODS = tuple(METHOD_TITLES)
TREE = "decision-tree"
TREE_METHODS = METHODS[METHODS.index("weighted-median") :]
"""NIST's. They take the results as independent, and their U is a half-width that holds 95 %."""
PILOT = "pilot"
"""Stands for the method in a bilateral comparison, whose reference is the pilot's value."""
