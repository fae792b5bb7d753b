"""Links to instruments, and the instruments' drivers."""
