"""Made-up comparisons in which every laboratory states its uncertainty honestly."""
