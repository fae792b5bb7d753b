"""A simulated laboratory carries 100 Ω down to 1 Ω and up to 1 GΩ, and on to a certificate."""
