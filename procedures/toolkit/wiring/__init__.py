"""A circuit as data, and all that comes from it: words, changes and the drawing."""
