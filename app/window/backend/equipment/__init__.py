"""What the Equipment page knows and does, without Qt."""
