"""`scale`: the ratios in files, and the scale that they give as text and as a report."""
