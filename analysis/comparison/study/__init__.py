"""What is to be evaluated: the study file, its tables, and the results that they admit."""
