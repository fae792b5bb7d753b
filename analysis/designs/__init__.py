"""Designs in which standards are compared in pairs."""
