"""What procedures with a programmable Josephson array share."""
