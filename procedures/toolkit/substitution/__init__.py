"""Two resistors that take one place in turn, and what all ways of comparing two share."""
