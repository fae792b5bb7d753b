"""Other programs' tables: how they are read, and what is made of them."""
