"""Forms made from the models that validate users' files."""
