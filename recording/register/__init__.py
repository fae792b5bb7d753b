"""The laboratory's register: one SQLite file for what no session holds."""
