"""Carrying a value from one resistor to another."""
