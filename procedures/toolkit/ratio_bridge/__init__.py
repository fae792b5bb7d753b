"""Ratios of two resistors on a current-comparator bridge, for any procedure that needs one."""
