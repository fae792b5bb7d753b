"""pymeasure's own instrument classes, confined to reading through one of our links."""
