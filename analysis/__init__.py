"""Numbers in, numbers out: reductions, budgets, comparisons, and the reader of users' files."""
