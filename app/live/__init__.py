"""Instruments in an operator's hands: what stands behind the window's Live page."""
