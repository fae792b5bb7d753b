"""Budgets that users write, as a table or as a model: by the GUM, and by its Supplement 1."""
