"""Each standard over time, from sessions and from earlier certificates."""
