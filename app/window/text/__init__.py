"""What the operator types and reads, without Qt."""
