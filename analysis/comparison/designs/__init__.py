"""The designs. Each turns the measurements of a point into its results."""
