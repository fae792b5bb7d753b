"""What the Records page reads and writes."""
