"""The measurements, and the engine that runs them."""
