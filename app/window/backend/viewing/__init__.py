"""The parts from which `viewer` makes a frame."""
