"""Other programs' logs: their channels, their time, and their statistics."""
