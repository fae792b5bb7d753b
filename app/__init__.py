"""The command line, the window and the reports: wires the other parts together."""
