"""How a standard changes with its temperature and its load. Changes are relative ones."""
