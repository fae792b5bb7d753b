"""Hamon networks in a procedure: their links, their lines, and the stages of a transfer."""
