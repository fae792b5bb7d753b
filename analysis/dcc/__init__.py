"""Reads Digital Calibration Certificates, as XML or attached to a PDF."""
