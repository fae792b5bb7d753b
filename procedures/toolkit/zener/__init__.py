"""What the procedures that measure a Zener standard share."""
