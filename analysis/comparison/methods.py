"""The names of the methods, apart from the numerics so that the command line starts quickly."""

METHOD_TITLES = {
    "weighted-mean": "Weighted mean, with the χ² test and exclusion",
    "weighted-mean-all": "Weighted mean, without exclusion",
    "mean": "Arithmetic mean",
    "median": "Median",
    "largest-consistent-subset": "Weighted mean of the largest consistent subset",
    "dersimonian-laird": "Random effects, DerSimonian-Laird",
    "mandel-paule": "Random effects, Mandel-Paule",
}
METHODS = tuple(METHOD_TITLES)
PILOT = "pilot"
"""Stands for the method in a bilateral comparison, whose reference is the pilot's value."""
