"""From measured results to the value and U that a laboratory states."""
