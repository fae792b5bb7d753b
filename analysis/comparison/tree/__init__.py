"""NIST's Decision Tree: its three tests, and the five methods among which they choose."""
