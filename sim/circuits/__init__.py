"""The ways in which an operator wires the twins. Each module lists its `CIRCUITS`."""
