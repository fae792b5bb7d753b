"""Evaluation of comparisons."""
