"""Speed, measured beside peers in the same run. `python start.py benchmark` prints every row."""
