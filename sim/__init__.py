"""The simulated laboratory. It follows the instruments' fact sheets, not the drivers."""
