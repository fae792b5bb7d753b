"""The values of standards from a network of ratios, with every shared cause kept by name."""
