"""Calibration certificates, as PDF and as Digital Calibration Certificate."""
