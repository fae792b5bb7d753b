"""Simulated instruments and standards. Each module lists its `TWINS`."""
